//! Jobs, and the leases under which they run.
//!
//! A worker claims a job by giving it a new `lease` and moving its `run_at` to the end of that. Each
//! later update requires the same `lease`, so it fails once another worker has the job, or the
//! database has gone back to before the claim.

use std::borrow::Cow;

use entities::job::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};
use sea_orm::{EntityTrait, IntoActiveModel};
use serde_json::Value;

use crate::clock::Clock;
use crate::db::{Db, DbRow};
use crate::sql::{AdvisoryLock, Dialect, TableIndex, count_rows};
use crate::{EntryId, Error, OrgKey, Reader, Result, Store, Transaction, now};

/// What a job does. The numbers are stored, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum JobKind {
    /// A change of definitions that touches many records.
    Change = 0,
    /// Empties indexes that are no longer used.
    Sweep = 1,
    /// One operation of a batch.
    Task = 2,
    /// Sends a webhook its events. It lasts as long as the webhook.
    Delivery = 3,
    /// Erases an organisation that has been deleted.
    Erasure = 4,
    /// Removes the content of an upload that never got its record, or of files that were purged.
    Upload = 5,
    /// Derives the facts of all records again. Only a migration adds it.
    Reindex = 6,
}

impl JobKind {
    /// Every kind of job.
    pub const ALL: [Self; 7] =
        [Self::Change, Self::Sweep, Self::Task, Self::Delivery, Self::Erasure, Self::Upload, Self::Reindex];

    /// Whether a job of this kind is given up if its process keeps dying. The others have to be
    /// done whatever happens, or never end.
    pub fn counts_deaths(self) -> bool {
        match self {
            Self::Change | Self::Task => true,
            Self::Sweep | Self::Delivery | Self::Erasure | Self::Upload | Self::Reindex => false,
        }
    }

    fn from_stored(number: i16) -> Self {
        Self::ALL.into_iter().find(|kind| *kind as i16 == number).unwrap_or(Self::Sweep)
    }
}

/// A job that is to be added.
pub struct NewJob {
    /// What callers know it by. The tasks of a batch share one.
    pub id: String,
    pub kind: JobKind,
    /// The name of a queue whose jobs run one at a time, in order.
    pub lane: Option<String>,
    /// When it is due.
    pub run_at: i64,
    pub payload: Value,
}

/// A job as it was read or claimed.
#[derive(Clone, Debug)]
pub struct Job {
    pub org: OrgKey,
    pub key: i64,
    pub id: String,
    pub kind: JobKind,
    /// How often it has been claimed.
    pub attempts: i32,
    /// Tells the last claim from every other.
    lease: i64,
    /// How many updates with [`JobUpdate::after_steps`] have been stored.
    pub steps: i64,
    /// For the worker that has claimed it, how many earlier runs died with their process. Those are
    /// the runs that were not ended with [`Store::end_run`].
    pub deaths: usize,
    /// What it is to do.
    pub payload: Value,
    /// How far it has got, from where the next run goes on.
    pub progress: Value,
    pub result: Option<Value>,
    pub created_at: i64,
    pub finished_at: Option<i64>,
}

/// A number of one organisation's jobs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobCount {
    pub org: OrgKey,
    pub jobs: usize,
}

/// A change to a job. What is `None` stays as it is.
#[derive(Default)]
pub struct JobUpdate {
    pub payload: Option<Value>,
    pub progress: Option<Value>,
    pub result: Option<Value>,
    /// When the lease ends, and the job may be claimed again.
    pub run_at: Option<i64>,
    pub finished: bool,
    /// Counts the update as a step, and refuses it unless so many are stored. The database has
    /// fewer if it has gone back.
    pub after_steps: Option<i64>,
    /// Refuses the update if the database has lost this entry of the feed.
    pub relies_on: Option<EntryId>,
    /// Refuses the update on any other server, which may lack what the job has read on this one.
    pub on_server: Option<ServerId>,
}

/// Tells one run of a PostgreSQL server from all others, of itself or of a replica.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ServerId(i64);

/// The microsecond in which the server started.
const SERVER_ID: &str = "(extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint";

impl NewJob {
    /// A job with a new id that is due at once, and waits for no other.
    pub fn new(kind: JobKind, payload: Value) -> Self {
        Self { id: uuid::Uuid::now_v7().to_string(), kind, lane: None, run_at: now(), payload }
    }

    fn into_row(self, org: OrgKey, key: i64) -> job::ActiveModel {
        let row = job::Model {
            org: org.0,
            key,
            id: self.id,
            kind: self.kind as i16,
            lane: self.lane,
            run_at: self.run_at,
            attempts: 0,
            lease: 0,
            steps: 0,
            unended_runs: 0,
            payload: self.payload.to_string(),
            progress: None,
            result: None,
            created_at: now(),
            finished_at: None,
        };
        row.into_active_model()
    }
}

fn read_job(row: &DbRow) -> Result<Job> {
    let row = row.model::<job::Entity>()?;
    let parse = |text: Option<String>| text.as_deref().map(serde_json::from_str::<Value>).transpose();
    Ok(Job {
        org: OrgKey(row.org),
        key: row.key,
        id: row.id,
        kind: JobKind::from_stored(row.kind),
        attempts: row.attempts,
        lease: row.lease,
        steps: row.steps,
        // One of the runs that have not ended is the reader's own.
        deaths: usize::try_from(row.unended_runs - 1).unwrap_or_default(),
        payload: serde_json::from_str(&row.payload)?,
        progress: parse(row.progress)?.unwrap_or_default(),
        result: parse(row.result)?,
        created_at: row.created_at,
        finished_at: row.finished_at,
    })
}

/// A job that has started keeps its lane until it ends. One that has not started waits for all in
/// its lane that have, and for all that were added before it.
const IS_ITS_TURN: &str = "(jobs.lane IS NULL OR jobs.attempts > 0 OR NOT EXISTS (SELECT 1 FROM jobs other \
    WHERE other.org - 0 = jobs.org AND other.lane = jobs.lane AND other.finished_at IS NULL \
    AND (other.key < jobs.key OR other.attempts > 0)))";

impl Store {
    /// Adds jobs.
    pub async fn enqueue(&self, org: OrgKey, jobs: Vec<NewJob>) -> Result<()> {
        insert_jobs(&self.writers_for(org), &self.clock, org, jobs).await
    }

    /// How many jobs of a kind each organisation has that are due, apart from those with these keys.
    pub async fn due_jobs(&self, kind: JobKind, apart_from: &[i64]) -> Result<Vec<JobCount>> {
        let mut select = self.select_waiting_jobs(kind, apart_from);
        select.and_where(Expr::col(Column::RunAt).lte(now()));
        select.expr(unindexed_org()).expr(count_rows()).add_group_by([unindexed_org()]);
        let mut due = Vec::new();
        for row in self.readers.query_all(&select).await? {
            let org = OrgKey(row.get(0)?);
            let jobs: i64 = row.get(1)?;
            due.push(JobCount { org, jobs: jobs as usize });
        }
        Ok(due)
    }

    /// Claims up to so many of each organisation's jobs that are due, oldest first, apart from those
    /// with these keys. Their leases end at `until`.
    pub async fn claim(&self, kind: JobKind, apart_from: &[i64], wanted: &[JobCount], until: i64) -> Result<Vec<Job>> {
        let transaction = self.begin_with_lock(AdvisoryLock::ClaimingJobs).await?;
        let mut due = Vec::new();
        for JobCount { org, jobs } in wanted {
            // Only the index `jobs_due_by_org` spells these two so.
            let due_at = || Expr::cust("(run_at + 0)");
            let mut select = self.select_waiting_jobs(kind, apart_from);
            select.expr(Expr::cust("*")).and_where(Expr::cust("(org / 1)").eq(org.0));
            select.and_where(due_at().lte(now()));
            select.order_by_expr(due_at(), Order::Asc).limit(*jobs as u64);
            due.extend(transaction.query_all(&select).await?);
        }
        let mut claimed = Vec::new();
        for row in due {
            let job = read_job(&row)?;
            let is_still_due = is_not_claimed_since(&job).and(Expr::col(Column::RunAt).lte(now()));
            let mut lease = TableIndex::JOBS.update(job.org, is_still_due);
            lease.value(Column::Attempts, job.attempts + 1).value(Column::RunAt, until).returning_all();
            lease.value(Column::Lease, self.clock.key());
            if kind.counts_deaths() {
                lease.value(Column::UnendedRuns, Expr::col(Column::UnendedRuns).add(1));
            }
            if let Some(leased) = transaction.query_one(&lease).await? {
                claimed.push(read_job(&leased)?);
            }
        }
        transaction.commit().await?;
        Ok(claimed)
    }

    /// Starts a statement with the jobs that may be claimed once they are due.
    fn select_waiting_jobs(&self, kind: JobKind, apart_from: &[i64]) -> SelectStatement {
        let mut select = select_unfinished_jobs(kind);
        select.and_where(self.dialect.is_among(Expr::col(Column::Key), apart_from.iter().copied()).not());
        select.and_where(Expr::cust(IS_ITS_TURN));
        select
    }

    /// The server that answers now. SQLite has none, and no failover either.
    pub async fn server_id(&self, org: OrgKey) -> Result<Option<ServerId>> {
        if self.dialect == Dialect::Sqlite {
            return Ok(None);
        }
        let select = Query::select().expr(Expr::cust(SERVER_ID)).take();
        Ok(Some(ServerId(self.read(org).db.query_number(&select).await?)))
    }

    /// Updates a job. It fails with [`Error::LeaseLost`] if another worker has claimed it since.
    pub async fn update_job(&self, job: &Job, update: JobUpdate) -> Result<()> {
        let db = Cow::Owned(self.writers_for(OrgKey::LEASES));
        update_job(&Reader { db, ..self.read(job.org) }, job, update).await
    }

    /// Notes that a run has stopped while its process lives, whether or not another worker has
    /// claimed the job since.
    pub async fn end_run(&self, job: &Job) -> Result<()> {
        if !job.kind.counts_deaths() {
            return Ok(());
        }
        let unended_runs = || Expr::col(Column::UnendedRuns);
        let has_unended_run = is_unfinished().and(unended_runs().gt(0));
        let mut update = TableIndex::JOBS.update(job.org, Expr::col(Column::Key).eq(job.key).and(has_unended_run));
        update.value(Column::UnendedRuns, unended_runs().sub(1));
        self.writers.execute(&update).await?;
        Ok(())
    }

    /// How many jobs of a kind have not finished, in all organisations.
    pub async fn backlog(&self, kind: JobKind) -> Result<i64> {
        let mut select = select_unfinished_jobs(kind);
        select.expr(count_rows());
        Ok(self.readers.query_number(&select).await?)
    }

    /// Deletes the jobs that finished before an instant.
    pub async fn forget_jobs(&self, before: i64) -> Result<()> {
        let mut delete = Query::delete();
        delete.from_table(job::Entity).and_where(Expr::col(Column::FinishedAt).lt(before));
        self.writers.execute(&delete).await?;
        Ok(())
    }
}

impl Transaction {
    /// Adds jobs, which exist once the transaction has committed.
    pub async fn enqueue(&self, jobs: Vec<NewJob>) -> Result<()> {
        insert_jobs(&self.db, &self.clock, self.org, jobs).await
    }

    /// Makes the transaction a step of the job. It fails with [`Error::LeaseLost`] if another
    /// worker has claimed that since.
    pub async fn update_job(&self, job: &Job, update: JobUpdate) -> Result<()> {
        update_job(&self.read(), job, update).await
    }
}

/// Each job gets a key of its own.
pub(crate) async fn insert_jobs(db: &Db, clock: &Clock, org: OrgKey, jobs: Vec<NewJob>) -> Result<()> {
    let rows: Vec<_> = jobs.into_iter().map(|job| job.into_row(org, clock.key())).collect();
    db.write(job::Entity::insert_many(rows)).await?;
    Ok(())
}

/// Starts a statement with the unfinished jobs of a kind, in all organisations.
fn select_unfinished_jobs(kind: JobKind) -> SelectStatement {
    let mut select = Query::select();
    select.from(job::Entity);
    select.and_where(Expr::col(Column::FinishedAt).is_null());
    select.and_where(Expr::col(Column::Kind).eq(kind as i16));
    select
}

/// A job's organisation, spelled as no index does. That leaves the database only the index of the
/// jobs that are due, where the others would lead it through finished jobs or jobs of other kinds.
fn unindexed_org() -> Expr {
    Expr::cust("(org * 1)")
}

/// For a statement that finds a job by its key. The sum keeps the database from choosing an index
/// of the unfinished jobs instead.
fn is_unfinished() -> Expr {
    Expr::col(Column::FinishedAt).add(0).is_null()
}

/// Holds for this job's row, if it is unfinished and nobody has claimed it since it was read.
fn is_not_claimed_since(job: &Job) -> Expr {
    let is_unchanged = Expr::col(Column::Lease).eq(job.lease).and(is_unfinished());
    Expr::col(Column::Key).eq(job.key).and(is_unchanged)
}

/// Runs the update on the reader's connection.
async fn update_job(reader: &Reader<'_>, job: &Job, update: JobUpdate) -> Result<()> {
    let JobUpdate { payload, progress, result, run_at, finished, after_steps, relies_on, on_server } = update;
    let mut statement = TableIndex::JOBS.update(job.org, is_not_claimed_since(job));
    statement.value(Column::FinishedAt, finished.then(now));
    if let Some(steps) = after_steps {
        statement.value(Column::Steps, steps + 1).and_where(Expr::col(Column::Steps).eq(steps));
    }
    if let Some(entry) = relies_on {
        statement.and_where(reader.has_not_lost(entry));
    }
    if let Some(ServerId(server)) = on_server {
        statement.and_where(Expr::cust(SERVER_ID).eq(server));
    }
    if let Some(run_at) = run_at {
        statement.value(Column::RunAt, run_at);
    }
    for (column, json) in [(Column::Payload, payload), (Column::Progress, progress), (Column::Result, result)] {
        if let Some(json) = json {
            statement.value(column, json.to_string());
        }
    }
    if reader.db.execute(&statement).await? == 0 {
        return Err(Error::LeaseLost);
    }
    Ok(())
}

impl Reader<'_> {
    /// The jobs that have this id, in the order that they were added.
    pub async fn jobs_with_id(&self, id: &str) -> Result<Vec<Job>> {
        let (mut select, job) = self.builder().select_from(TableIndex::JOBS_BY_ID);
        select.expr(job.all_columns()).and_where(job.col("id").eq(id));
        let mut jobs = self.read_jobs(&select).await?;
        jobs.sort_by_key(|job| job.key);
        Ok(jobs)
    }

    /// Up to `limit` jobs of a kind, newest first.
    pub async fn jobs_of_kind(&self, kind: JobKind, limit: u64) -> Result<Vec<Job>> {
        let (mut select, job) = self.builder().select_from(TableIndex::JOBS);
        select.expr(job.all_columns()).and_where(job.col("kind").eq(kind as i16));
        select.order_by_expr(job.col("key"), Order::Desc).limit(limit);
        self.read_jobs(&select).await
    }

    /// Whether a lane has a job that has not finished.
    pub async fn has_unfinished_job(&self, lane: &str) -> Result<bool> {
        let (mut select, job) = self.builder().select_from(TableIndex::JOBS_BY_LANE);
        select.expr(job.col("key")).limit(1);
        select.and_where(job.col("lane").eq(lane));
        select.and_where(job.col("finished_at").is_null());
        Ok(self.db.query_one(&select).await?.is_some())
    }

    async fn read_jobs(&self, select: &SelectStatement) -> Result<Vec<Job>> {
        self.db.query_all(select).await?.iter().map(read_job).collect()
    }
}
