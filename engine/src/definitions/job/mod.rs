//! Runs a change that touches many records as a job, in steps that each commit with its progress.
//!
//! Records are checked and staged under the current revision, while others go on writing
//! (`prepare`). The commit migrates those that were written meanwhile (`commit`). From then on
//! reads take the staged form, until it has been moved into place (`finish`).

mod commit;
mod finish;
mod prepare;
mod progress;

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use serde::{Deserialize, Serialize};
use serde_json::json;
use store::query::{Condition, Deleted, Selection};
use store::{
    BatchSize, EntryKind, Identity, Job, JobKind, JobUpdate, NewActivity, NewJob, Restricted, RevisionId, ServerId,
    Transaction,
};

use self::progress::{Phase, Progress};
use super::proposal::Proposal;
use super::{Applied, Apply, Definitions};
use crate::access::Caller;
use crate::base::{Error, RECORDS_PER_BATCH, Result};

/// The lane of these jobs, which makes an organisation's changes run one at a time.
pub(crate) const CHANGE_LANE: &str = "definitions";

/// How often a job's batches are halved at most, which leaves a sixteenth.
const MAX_HALVINGS: usize = 4;

/// What the job is asked to do. Its JSON is stored.
#[derive(Serialize, Deserialize)]
struct Payload {
    apply: Apply,
    author: Identity,
}

/// One instance's attempt at the job. Another may take over from the stored progress.
struct Run<'a> {
    service: &'a Definitions,
    job: &'a Job,
    payload: Payload,
    progress: Progress,
    /// How many steps of the job have committed.
    steps: AtomicI64,
    /// Where this run reads the records that it stages.
    server: Option<ServerId>,
}

impl Definitions {
    /// Whether the records that a change has to look at are more than one batch.
    pub(super) async fn needs_a_job(&self, proposal: &Proposal) -> Result<bool> {
        let types = proposal.affected_type_ids();
        if types.is_empty() {
            return Ok(false);
        }
        let batch = self.limits.batch(RECORDS_PER_BATCH);
        let selection = Selection { deleted: Deleted::Include, ..Selection::of(types, Condition::ALWAYS) };
        let reader = self.store.read(proposal.org);
        let sizes = reader.sizes(&Restricted::for_system(selection), batch.items as u64 + 1).await?;
        Ok(!batch.holds(sizes.len(), sizes.iter().sum()))
    }

    /// Queues the change as a job, and waits until this instance serves its result.
    pub(super) async fn apply_as_job(&self, caller: &Caller, apply: &Apply) -> Result<Applied> {
        let payload = json!(Payload { apply: apply.clone(), author: caller.identity().clone() });
        let job = NewJob { lane: Some(CHANGE_LANE.to_owned()), ..NewJob::new(JobKind::Change, payload) };
        let result = self.jobs.result_of(caller.org, job).await?;
        let applied = Applied::deserialize(&result).map_err(|_| Error::from_json(&result))?;
        self.snapshots.at_least(caller.org, applied.revision).await?;
        Ok(applied)
    }

    /// Runs a job that the worker has claimed, from wherever it has got to.
    pub(crate) async fn run_job(&self, job: &Job) -> Result<()> {
        let payload = Payload::deserialize(&job.payload).map_err(Error::internal)?;
        let progress = Progress::deserialize(&job.progress).unwrap_or_default();
        let server = self.store.server_id(job.org).await?;
        let mut run = Run { service: self, job, payload, progress, steps: AtomicI64::new(job.steps), server };
        match run.progress.phase {
            Phase::Checking | Phase::Preparing => run.commit_or_refuse().await?,
            Phase::Rewriting | Phase::Undoing => {}
        }
        run.finish().await
    }
}

impl Run<'_> {
    /// An error that would come again becomes the job's result. Any other has the job run again.
    async fn commit_or_refuse(&mut self) -> Result<()> {
        let Err(error) = self.prepare_and_commit().await else { return Ok(()) };
        if error.is_transient() {
            return Err(error);
        }
        self.progress.phase = Phase::Undoing;
        let update = JobUpdate { result: Some(error.to_json()), ..self.progress.to_update() };
        self.store_step(update).await
    }

    async fn prepare_and_commit(&mut self) -> Result<()> {
        self.service.jobs.require_few_deaths(self.job)?;
        let (mut proposal, mut impact) = self.prepare().await?;
        loop {
            let Err(error) = self.commit(&proposal, &mut impact).await else { return Ok(()) };
            // What was prepared still serves after a lost race, if the revision is the same.
            if !error.is_race() || !self.is_at_revision(proposal.old.revision_id()).await? {
                return Err(error);
            }
            // This fails if another instance has claimed the job, or the database has gone back.
            self.store_step(JobUpdate::default()).await?;
            proposal = self.propose_again(&proposal).await?;
        }
    }

    async fn is_at_revision(&self, revision: RevisionId) -> Result<bool> {
        let newest = self.service.store.read(self.job.org).revision().await?;
        Ok(newest == Some(revision))
    }

    async fn propose(&self) -> Result<Proposal> {
        let old = self.service.snapshots.newest(self.job.org).await?;
        let apply = Arc::new(self.payload.apply.clone());
        self.service.propose(self.job.org, old, apply, self.progress.renewed.clone()).await
    }

    /// Proposes the change again after its records were checked. If roles have come to test
    /// something else, they must be checked anew, as they are after any lost race.
    async fn propose_again(&self, checked: &Proposal) -> Result<Proposal> {
        let proposal = self.propose().await?;
        if proposal.settings.outcome_checks != checked.settings.outcome_checks {
            return Err(Error::race());
        }
        Ok(proposal)
    }

    /// Batches are halved for each time that an instance has died while it ran the job, because a
    /// job that has committed cannot be given up.
    fn batch_size(&self) -> BatchSize {
        let size = self.service.limits.batch(RECORDS_PER_BATCH);
        BatchSize { bytes: size.bytes >> self.job.deaths.min(MAX_HALVINGS), ..size }
    }

    /// Has an update refused if the database has gone back, and may lack an earlier step or a write
    /// that the job has read. The next run then goes on from the progress that the database has.
    fn as_next_step(&self, update: JobUpdate) -> JobUpdate {
        let after_steps = Some(self.steps.load(Ordering::Relaxed));
        JobUpdate { after_steps, relies_on: Some(self.progress.caught_up_entry()), on_server: self.server, ..update }
    }

    /// Call this once an update from [`Self::as_next_step`] has committed.
    fn count_step(&self) {
        self.steps.fetch_add(1, Ordering::Relaxed);
    }

    /// Stores a step that writes nothing but the job.
    async fn store_step(&self, update: JobUpdate) -> Result<()> {
        self.service.store.update_job(self.job, self.as_next_step(update)).await?;
        self.count_step();
        Ok(())
    }

    /// Commits a transaction together with the progress that it makes.
    async fn commit_step(&self, transaction: Transaction) -> Result<()> {
        transaction.update_job(self.job, self.as_next_step(self.progress.to_update())).await?;
        let activity = NewActivity {
            kind: EntryKind::Migration,
            caller: Some(self.payload.author.clone()),
            ..NewActivity::default()
        };
        transaction.commit(&activity).await?;
        self.count_step();
        Ok(())
    }
}
