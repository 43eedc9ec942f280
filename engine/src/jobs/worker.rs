//! Claims the jobs that are due, runs them, and renews their leases meanwhile.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use store::{Job, JobCount, JobKind, JobUpdate, OrgKey, Permit, Store};
use tokio::task::{JoinError, JoinSet};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::BatchJobs;
use super::slots::Slots;
use crate::base::{Code, Error, JobQueue, POLL_INTERVAL, Result, fairly, from_now};
use crate::definitions::Definitions;
use crate::files::{FileStorage, Files};
use crate::graphql::Graphql;
use crate::webhooks::Webhooks;

/// How long after its worker has died a job is taken over.
const LEASE: Duration = Duration::from_secs(5);
/// A claim takes a statement for each organisation, and must end long before its leases do.
const ORGS_PER_CLAIM: usize = 50;
/// Fewer due jobs than this are counted anew each time.
const MIN_BACKLOG: usize = 200;

/// Claims the jobs that are due, and has the service that each belongs to run it.
pub struct Worker {
    pub(crate) store: Store,
    pub(crate) jobs: Arc<JobQueue>,
    pub(crate) storage: Arc<FileStorage>,
    pub(crate) files: Arc<Files>,
    pub(crate) graphql: Arc<Graphql>,
    pub(crate) webhooks: Arc<Webhooks>,
    pub(crate) definitions: Arc<Definitions>,
    pub(crate) batches: Arc<BatchJobs>,
}

/// The jobs that this instance is running, and what it knows of those that wait.
#[derive(Default)]
struct Running {
    tasks: JoinSet<()>,
    jobs: HashMap<tokio::task::Id, (Arc<Job>, Permit)>,
    backlogs: HashMap<JobKind, Backlog>,
}

/// Many jobs that are due. To count them again whenever one has ended would take quadratic time.
struct Backlog {
    due: Vec<JobCount>,
    counted_at: Instant,
}

impl Running {
    /// Frees the slot of a job whose run has ended.
    fn forget(&mut self, ended: std::result::Result<(tokio::task::Id, ()), JoinError>) {
        let task = ended.map_or_else(|error| error.id(), |(id, ())| id);
        self.jobs.remove(&task);
    }
}

impl Worker {
    /// Runs jobs until `stop`, and then hands them over to whichever instance looks next.
    pub async fn work(self: Arc<Self>, stop: CancellationToken) {
        let mut running = Running::default();
        let mut slots = JobKind::ALL.map(Slots::new);
        while !stop.is_cancelled() {
            for slots in &mut slots {
                if let Err(error) = self.start_due_jobs(slots, &mut running).await {
                    tracing::debug!(%error, "cannot look for jobs");
                }
            }
            tokio::select! {
                Some(ended) = running.tasks.join_next_with_id() => running.forget(ended),
                () = self.jobs.job_added() => {}
                () = tokio::time::sleep(POLL_INTERVAL) => {}
                () = stop.cancelled() => {}
            }
            while let Some(ended) = running.tasks.try_join_next_with_id() {
                running.forget(ended);
            }
        }
        self.hand_over(running).await;
    }

    async fn start_due_jobs(self: &Arc<Self>, slots: &mut Slots, running: &mut Running) -> store::Result<()> {
        let kind = slots.kind;
        let own = || running.jobs.values().map(|(job, _)| job).filter(|job| job.kind == kind);
        let own_keys: Vec<i64> = own().map(|job| job.key).collect();
        let busy_orgs: Vec<OrgKey> = own().map(|job| job.org).collect();
        let due = match running.backlogs.get(&kind) {
            Some(backlog) if backlog.counted_at.elapsed() < POLL_INTERVAL => backlog.due.clone(),
            _ => self.count_due_jobs(kind, &own_keys, running).await?,
        };
        // Each would only find that it has to wait.
        if kind == JobKind::Upload && !due.is_empty() && self.storage.is_being_backed_up() {
            return Ok(());
        }
        let mut dealt = slots.deal(&due, &busy_orgs);

        let wanted: Vec<JobCount> =
            dealt.iter().map(|(org, slots)| JobCount { org: *org, jobs: slots.len() }).collect();
        for wanted in wanted.chunks(ORGS_PER_CLAIM) {
            for job in self.store.claim(kind, &own_keys, wanted, from_now(LEASE)).await? {
                let Some(slot) = dealt.get_mut(&job.org).and_then(Vec::pop) else { continue };
                let job = Arc::new(job);
                let task = running.tasks.spawn(self.clone().run_leased(job.clone()));
                running.jobs.insert(task.id(), (job, slot));
            }
        }
        Ok(())
    }

    async fn count_due_jobs(
        &self,
        kind: JobKind,
        own_keys: &[i64],
        running: &mut Running,
    ) -> store::Result<Vec<JobCount>> {
        let due = self.store.due_jobs(kind, own_keys).await?;
        let total: usize = due.iter().map(|count| count.jobs).sum();
        if total >= MIN_BACKLOG {
            running.backlogs.insert(kind, Backlog { due: due.clone(), counted_at: Instant::now() });
        }
        Ok(due)
    }

    /// Stops all jobs. Being stopped like this must not count as a death.
    async fn hand_over(&self, mut running: Running) {
        running.tasks.abort_all();
        while let Some(ended) = running.tasks.join_next_with_id().await {
            if let Err(error) = ended
                && error.is_cancelled()
                && let Some((job, _)) = running.jobs.get(&error.id())
                && job.kind.counts_deaths()
            {
                self.end_run(job).await;
                self.run_again_after(job, Duration::ZERO).await;
            }
        }
    }

    async fn run_leased(self: Arc<Self>, job: Arc<Job>) {
        let mut renewing = AbortOnDropHandle::new(tokio::spawn(renew_until_lost(self.store.clone(), job.clone())));
        let outcome = if job.kind == JobKind::Delivery {
            // Other jobs find out at their next step that the lease is lost, but this one may be
            // waiting for an event.
            tokio::select! {
                outcome = self.run(&job) => outcome,
                _ = &mut renewing => Ok(()),
            }
        } else {
            fairly(job.org, self.run(&job)).await
        };
        drop(renewing);
        self.jobs.wake_waiters();
        if let Err(error) = &outcome {
            tracing::warn!(job = job.id, %error, "a job stopped, and will be taken up again");
        }
        self.end_run(&job).await;
        if let Err(error) = outcome {
            self.run_again_after(&job, pause_after(job.kind, &error)).await;
        }
    }

    async fn run(&self, job: &Job) -> Result<()> {
        match job.kind {
            JobKind::Change => self.definitions.run_job(job).await,
            JobKind::Sweep => self.sweep(job).await,
            JobKind::Task => self.batches.run_task(job).await,
            JobKind::Delivery => self.webhooks.run_deliveries(job).await,
            JobKind::Erasure => self.erase_org(job).await,
            JobKind::Upload => self.files.clean_up_upload(job).await,
            JobKind::Reindex => self.reindex(job).await,
        }
    }

    /// Makes sure that this run does not count as a death, even if the database is away just now.
    async fn end_run(&self, job: &Job) {
        while let Err(error) = self.store.end_run(job).await {
            if !Error::from(error).is_transient() {
                return;
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// If this fails, the job is due when its lease ends.
    async fn run_again_after(&self, job: &Job, pause: Duration) {
        let update = JobUpdate { run_at: Some(from_now(pause)), ..JobUpdate::default() };
        self.store.update_job(job, update).await.ok();
    }
}

/// How long a job that has failed waits before it is run again.
fn pause_after(kind: JobKind, error: &Error) -> Duration {
    if error.is_race() {
        return Duration::ZERO;
    }
    // It has lost a connection. The pause can be stored only if the database is back, and then
    // nothing is gained by holding up the webhook's events.
    if kind == JobKind::Delivery && error.code == Code::Unavailable {
        return POLL_INTERVAL;
    }
    LEASE
}

/// Ends when another instance has taken the job over.
async fn renew_until_lost(store: Store, job: Arc<Job>) {
    loop {
        tokio::time::sleep(LEASE / 4).await;
        let renewal = JobUpdate { run_at: Some(from_now(LEASE)), ..JobUpdate::default() };
        if let Err(store::Error::LeaseLost) = store.update_job(&job, renewal).await {
            return;
        }
    }
}
