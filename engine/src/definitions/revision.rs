//! Stores the next revision, which ends the transaction of a change of definitions.

use serde_json::json;
use store::{EntryKind, Identity, JobKind, NewActivity, NewJob, Revision, Transaction};

use super::impact::Impact;
use super::proposal::Proposal;
use super::rewrite::{discard_batch, rewrite_records};
use super::{Applied, Definitions};
use crate::base::{RECORDS_PER_BATCH, Result};

impl Definitions {
    /// Makes the whole change in one transaction: its records and its revision.
    pub(super) async fn commit_at_once(
        &self,
        proposal: &Proposal,
        mut transaction: Transaction,
        author: &Identity,
    ) -> Result<Applied> {
        let mut impact = Impact::default();
        let size = self.limits.batch(RECORDS_PER_BATCH);
        rewrite_records(proposal, &mut transaction, None, &mut impact, size).await?;
        if !proposal.changes_sources() && impact.records_to_write == 0 {
            return Ok(proposal.applied(&impact, proposal.old.revision));
        }
        let removed_types = proposal.removed_type_ids();
        while discard_batch(&mut transaction, &removed_types, size).await? {}
        let applied = proposal.applied(&impact, proposal.new.revision);
        self.commit_revision(proposal, transaction, author, &applied).await?;
        Ok(applied)
    }

    /// Stores the revision and the settings that follow it, commits, and serves the new schema.
    pub(super) async fn commit_revision(
        &self,
        proposal: &Proposal,
        mut transaction: Transaction,
        author: &Identity,
        applied: &Applied,
    ) -> Result<()> {
        proposal.settings.change.store_with(&transaction).await?;
        let changes = json!(applied.changes);
        let revision = Revision {
            stamp: proposal.new.revision_id().stamp,
            replaced: &proposal.sources.replaced,
            removed: &proposal.sources.removed,
            registry: &proposal.registry,
            author,
            changes: &changes,
        };
        transaction.store_revision(revision).await?;
        if !proposal.retired_indexes.is_empty() {
            transaction.enqueue(vec![self.sweep_job(proposal)]).await?;
        }
        // Writers that find the new revision wait for this snapshot, and do not build their own.
        let installer = self.snapshots.try_installer(proposal.org);
        transaction.commit_with_entry(&announcement(applied, author)).await?;
        match installer {
            Some(installer) => drop(installer.install(proposal.new.clone())),
            // If this fails, the next request builds it.
            None => drop(self.snapshots.at_least(proposal.org, proposal.new.revision).await),
        }
        self.jobs.wake_worker();
        // The change is made, whether or not the settings can be read just now.
        self.settings.reload_and_notify(proposal.org).await.ok();
        Ok(())
    }

    /// The job that drops the retired indexes. It waits until the requests that began under the
    /// last revision, and still read them, have timed out.
    fn sweep_job(&self, proposal: &Proposal) -> NewJob {
        let mut job = NewJob::new(JobKind::Sweep, json!(proposal.retired_indexes));
        job.run_at += 2 * self.limits.time.as_micros() as i64;
        job
    }
}

/// The revision's entry in the feed. Whoever may view the schema can read it, so it says nothing of
/// stored records.
fn announcement(applied: &Applied, author: &Identity) -> NewActivity {
    let of_schema = applied.changes.iter().filter(|change| change.affected_records == 0);
    let changes: Vec<_> = of_schema
        .map(|change| json!({ "path": change.path, "message": change.message, "severity": change.severity }))
        .collect();
    NewActivity {
        kind: EntryKind::Definitions,
        title: Some(format!("Revision {}", applied.revision)),
        payload: Some(json!({ "revision": applied.revision, "changes": changes })),
        message: Some(format!("{} changed the definitions", author.display_name())),
        caller: Some(author.clone()),
        ..NewActivity::default()
    }
}
