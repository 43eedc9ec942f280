//! The job's work before the commit: it checks the records and stages their next form, while others
//! go on writing.

use std::collections::{HashMap, HashSet};

use store::query::{Condition, Selection, Subject};
use store::{EntryId, JobUpdate, Record, RecordKey, Restricted, Scan};

use super::Run;
use super::progress::{Phase, Progress, StagingCursor};
use crate::base::Result;
use crate::definitions::impact::Impact;
use crate::definitions::migrator::RecordMigrator;
use crate::definitions::proposal::Proposal;
use crate::definitions::unique_values::UniqueValues;

/// If writers are quicker than the job, it stops after this many rounds, and the commit catches up
/// with them under the lock.
const MAX_CATCH_UPS: usize = 10;

impl Run<'_> {
    /// Gets the change ready to be committed. Checking writes nothing, so a job that is taken over
    /// checks again, and then goes on staging where it was.
    pub(super) async fn prepare(&mut self) -> Result<(Proposal, Impact)> {
        let feed_head = self.feed_head().await?;
        let mut proposal = self.propose().await?;
        let has_begun_staging = self.progress.phase != Phase::Checking;
        if !has_begun_staging {
            self.begin_checking(&proposal, feed_head).await?;
        }
        let mut impact = self.service.assess(&proposal, |done| self.report_checked(done)).await?;
        impact.require_acceptable(&proposal)?;

        if !has_begun_staging {
            if self.batch_size().holds(impact.records_to_write as usize, impact.bytes_to_write) {
                // So few are not worth staging.
                for key in &impact.first_to_write {
                    self.progress.defer(*key);
                }
                return Ok((proposal, impact));
            }
            self.progress.phase = Phase::Preparing;
            self.progress.done = 0;
            self.progress.total = impact.records_read;
            self.progress.renewed = std::mem::take(&mut impact.contested_ids);
            proposal = self.propose_again(&proposal).await?;
        }
        self.stage_all(&proposal, &mut impact.unique_values).await?;
        self.catch_up(&proposal, &mut impact.unique_values).await?;
        Ok((proposal, impact))
    }

    /// The entry of the last write so far.
    async fn feed_head(&self) -> Result<EntryId> {
        let store = &self.service.store;
        store.number_feed_entries(self.job.org).await?;
        Ok(store.read(self.job.org).last_entry().await?)
    }

    async fn begin_checking(&mut self, proposal: &Proposal, feed_head: EntryId) -> Result<()> {
        let store = &self.service.store;
        let total = proposal.count_records(&store.read(self.job.org)).await?;
        self.progress = Progress { total, last_old_id: proposal.stage.above, ..Progress::default() };
        self.progress.catch_up_to(feed_head);
        self.store_step(self.progress.to_update()).await
    }

    /// Stores how many records have been checked, unless that would overwrite how many are staged.
    async fn report_checked(&self, done: u64) -> Result<()> {
        let update = if self.progress.phase == Phase::Checking {
            Progress { done, ..self.progress.clone() }.to_update()
        } else {
            JobUpdate::default()
        };
        self.store_step(update).await
    }

    /// Stages the records of every scope, from the cursor on.
    async fn stage_all(&mut self, proposal: &Proposal, unique_values: &mut UniqueValues) -> Result<()> {
        while let Some(scope) = proposal.scopes.get(self.progress.cursor.scope) {
            let migrator = RecordMigrator::new(proposal, scope.type_id, self.batch_size())?;
            let selection = Restricted::for_system(scope.selection.clone());
            let mut scan = Scan::new(&selection, self.progress.cursor.after, migrator.batch_size());
            while let Some(records) = scan.next(&self.service.store.read(proposal.org)).await? {
                self.progress.done += records.len() as u64;
                self.progress.cursor.after = records.last().map(|last| last.key);
                self.stage_batch(proposal, &migrator, records, unique_values).await?;
            }
            self.progress.cursor = StagingCursor { scope: self.progress.cursor.scope + 1, after: None };
        }
        Ok(())
    }

    /// Stages again what has been written meanwhile, until little is left for the commit.
    async fn catch_up(&mut self, proposal: &Proposal, unique_values: &mut UniqueValues) -> Result<()> {
        let few_enough = self.batch_size().items / 4;
        for _ in 0..MAX_CATCH_UPS {
            let feed_head = self.feed_head().await?;
            let types = Restricted::for_system(proposal.scoped_type_ids());
            let since = self.progress.caught_up_to;
            let written = self.service.store.read(proposal.org).written_after(since, &types).await?;
            if written.len() <= few_enough {
                break;
            }
            unique_values.release(&written);
            // All are unstaged first, because one may now have a unique value that another was
            // staged with.
            self.unstage(proposal, &written).await?;
            self.stage_again(proposal, &written, unique_values).await?;
            self.progress.catch_up_to(feed_head);
        }
        Ok(())
    }

    async fn unstage(&self, proposal: &Proposal, written: &[RecordKey]) -> Result<()> {
        let size = self.batch_size();
        for keys in written.chunks(size.items) {
            let transaction = self.service.store.begin(proposal.org, proposal.old.revision_id()).await?;
            transaction.unstage(proposal.stage, keys, size).await?;
            self.commit_step(transaction).await?;
        }
        Ok(())
    }

    async fn stage_again(
        &mut self,
        proposal: &Proposal,
        written: &[RecordKey],
        unique_values: &mut UniqueValues,
    ) -> Result<()> {
        let reader = self.service.store.read(proposal.org);
        let size = self.batch_size();
        for scope in &proposal.scopes {
            let migrator = RecordMigrator::new(proposal, scope.type_id, size)?;
            for keys in written.chunks(size.items) {
                let condition = Condition::among(Subject::Key, keys.iter().copied());
                let selection = Restricted::for_system(Selection { condition, ..scope.selection.clone() });
                let limit = keys.len() as u64;
                let mut batches = reader.find_batches(&selection, limit, None, migrator.batch_size()).await?;
                while let Some(records) = batches.next(&reader).await? {
                    self.stage_batch(proposal, &migrator, records, unique_values).await?;
                }
            }
        }
        Ok(())
    }

    /// Stages some records in one step. It refuses nothing: a record that no longer fits was
    /// written since the check, and is deferred for the commit to judge.
    async fn stage_batch(
        &mut self,
        proposal: &Proposal,
        migrator: &RecordMigrator<'_>,
        records: Vec<Record>,
        unique_values: &mut UniqueValues,
    ) -> Result<()> {
        let store = &self.service.store;
        // To look an id up goes through the whole model, so the answers are remembered.
        let mut answers = HashMap::new();
        let mut is_shared = |id| *answers.entry(id).or_insert_with(|| proposal.keeps_id(id));

        let mut states = Vec::new();
        let mut same_rows = HashSet::new();
        for migrated in migrator.migrate(store.read(proposal.org), records, unique_values).await? {
            let contested_ids = migrated.contested_ids(proposal.stage.above);
            if migrated.is_refused || contested_ids.into_iter().any(&mut is_shared) {
                self.progress.defer(migrated.before.record.key);
            } else if migrated.needs_writing() {
                if migrated.changes_only_keys() {
                    same_rows.insert(migrated.after.record.key);
                }
                states.push(migrated.after);
            }
        }
        let transaction = store.begin(proposal.org, proposal.old.revision_id()).await?;
        let clashing = transaction.stage(proposal.stage, &states, &same_rows).await?;
        for key in clashing {
            self.progress.defer(key);
        }
        self.commit_step(transaction).await
    }
}
