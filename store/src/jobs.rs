//! Jobs, and the leases under which they run.

use entities::job::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, Order, Query};
use sea_orm::{ConnectionTrait, EntityTrait, FromQueryResult, IntoActiveModel};
use serde_json::Value;

use crate::db::Db;
use crate::sql::{Guard, Via};
use crate::{Error, OrgKey, Reader, Result, Store, Transaction, now};

/// The numbers are stored.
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
    /// Removes the content of an upload that never got its record.
    Upload = 5,
}

impl JobKind {
    pub const ALL: [Self; 6] = [Self::Change, Self::Sweep, Self::Task, Self::Delivery, Self::Erasure, Self::Upload];

    /// Whether a job of this kind can be given up. The others have to be done whatever happens, or never end.
    pub fn counts_deaths(self) -> bool {
        match self {
            Self::Change | Self::Task => true,
            Self::Sweep | Self::Delivery | Self::Erasure | Self::Upload => false,
        }
    }
}

pub struct NewJob {
    pub id: String,
    pub kind: JobKind,
    /// Jobs in one lane run one at a time, in order.
    pub lane: Option<String>,
    pub run_at: i64,
    pub payload: Value,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub org: OrgKey,
    pub key: i64,
    pub id: String,
    pub kind: JobKind,
    /// How often it has been claimed.
    pub attempts: i32,
    /// For whoever has claimed it: how many earlier runs were not ended with [`Store::end_run`].
    pub deaths: usize,
    pub payload: Value,
    pub progress: Value,
    pub result: Option<Value>,
    pub created_at: i64,
    pub finished_at: Option<i64>,
}

/// What is `None` stays as it is.
#[derive(Default)]
pub struct JobUpdate {
    pub payload: Option<Value>,
    pub progress: Option<Value>,
    pub result: Option<Value>,
    /// When the lease ends, and it may be claimed again.
    pub run_at: Option<i64>,
    pub finished: bool,
}

impl NewJob {
    pub fn new(kind: JobKind, payload: Value) -> Self {
        Self { id: uuid::Uuid::now_v7().to_string(), kind, lane: None, run_at: now(), payload }
    }

    pub(crate) fn row(self, org: OrgKey, key: i64) -> job::ActiveModel {
        let Self { id, kind, lane, run_at, payload } = self;
        let (org, kind, payload) = (org.0, kind as i16, payload.to_string());
        job::Model {
            org,
            key,
            id,
            kind,
            lane,
            run_at,
            attempts: 0,
            unended_runs: 0,
            payload,
            progress: None,
            result: None,
            created_at: now(),
            finished_at: None,
        }
        .into_active_model()
    }
}

fn read(row: &sea_orm::QueryResult) -> Result<Job> {
    let row = job::Model::from_query_result(row, "")?;
    let json = |text: Option<String>| text.as_deref().map(serde_json::from_str::<Value>).transpose();
    Ok(Job {
        org: OrgKey(row.org),
        key: row.key,
        id: row.id,
        kind: JobKind::ALL.into_iter().find(|kind| *kind as i16 == row.kind).unwrap_or(JobKind::Sweep),
        attempts: row.attempts,
        deaths: usize::try_from(row.unended_runs - 1).unwrap_or_default(),
        payload: serde_json::from_str(&row.payload)?,
        progress: json(row.progress)?.unwrap_or_default(),
        result: json(row.result)?,
        created_at: row.created_at,
        finished_at: row.finished_at,
    })
}

/// A job that has started keeps its lane until it ends. One that has not waits for all that have, and all before it.
const IS_ITS_TURN: &str = "(jobs.lane IS NULL OR jobs.attempts > 0 OR NOT EXISTS (SELECT 1 FROM jobs other \
    WHERE other.org - 0 = jobs.org AND other.lane = jobs.lane AND other.finished_at IS NULL \
    AND (other.key < jobs.key OR other.attempts > 0)))";

impl Store {
    pub async fn enqueue(&self, org: OrgKey, jobs: Vec<NewJob>) -> Result<()> {
        let rows: Vec<_> = jobs.into_iter().map(|job| job.row(org, self.clock.key())).collect();
        job::Entity::insert_many(rows).exec_without_returning(&self.writers).await?;
        Ok(())
    }

    /// Adds several jobs as a part of a transaction.
    pub async fn enqueue_in(&self, transaction: &Transaction, jobs: Vec<NewJob>) -> Result<()> {
        let rows: Vec<_> = jobs.into_iter().map(|job| job.row(transaction.org, self.clock.key())).collect();
        job::Entity::insert_many(rows).exec_without_returning(&transaction.db).await?;
        Ok(())
    }

    /// Leases up to `most` jobs that are due, apart from those with these keys.
    pub async fn claim(&self, kind: JobKind, apart_from: &[i64], most: u64, until: i64) -> Result<Vec<Job>> {
        let mut due = Query::select();
        due.from(job::Entity).expr(Expr::cust("*")).and_where(Expr::col(Column::FinishedAt).is_null());
        due.and_where(Expr::col(Column::Kind).eq(kind as i16)).and_where(Expr::col(Column::RunAt).lte(now()));
        due.and_where(self.dialect.is_among(Expr::col(Column::Key), apart_from.iter().copied()).not());
        due.and_where(Expr::cust(IS_ITS_TURN)).order_by(Column::RunAt, Order::Asc).limit(most);
        if self.readers.query_one(&due).await?.is_none() {
            return Ok(Vec::new());
        }
        let transaction = self.start(Guard::Claiming).await?;
        let mut claimed = Vec::new();
        for row in transaction.query_all(&due).await? {
            let job = read(&row)?;
            let is_due = is_leased(&job).and(Expr::col(Column::RunAt).lte(now()));
            let mut lease = Via::JOBS.update(job.org, is_due);
            lease.value(Column::Attempts, job.attempts + 1).value(Column::RunAt, until).returning_all();
            if kind.counts_deaths() {
                lease.value(Column::UnendedRuns, Expr::col(Column::UnendedRuns).add(1));
            }
            claimed.extend(transaction.query_one(&lease).await?.as_ref().map(read).transpose()?);
        }
        transaction.commit().await?;
        Ok(claimed)
    }

    /// Fails with [`Error::LeaseLost`] if another has claimed the job since.
    pub async fn update_job(&self, job: &Job, update: JobUpdate) -> Result<()> {
        update_job(&self.writers, job, update).await
    }

    /// Says that a run has stopped while its process lives, whether or not another has claimed the job since.
    pub async fn end_run(&self, job: &Job) -> Result<()> {
        if !job.kind.counts_deaths() {
            return Ok(());
        }
        let unended = || Expr::col(Column::UnendedRuns);
        let is_open = Expr::col(Column::FinishedAt).add(0).is_null().and(unended().gt(0));
        let mut update = Via::JOBS.update(job.org, Expr::col(Column::Key).eq(job.key).and(is_open));
        self.writers.execute(update.value(Column::UnendedRuns, unended().sub(1))).await?;
        Ok(())
    }

    /// How many jobs of a kind have not finished, in all organisations.
    pub async fn backlog(&self, kind: JobKind) -> Result<i64> {
        let mut open = Query::select();
        open.from(job::Entity).expr(Expr::cust("count(*)")).and_where(Expr::col(Column::FinishedAt).is_null());
        let row = self.readers.query_one(open.and_where(Expr::col(Column::Kind).eq(kind as i16))).await?;
        Ok(row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default())
    }

    /// Forgets the jobs that finished before an instant.
    pub async fn forget_jobs(&self, before: i64) -> Result<()> {
        let mut delete = Query::delete();
        self.writers
            .execute(delete.from_table(job::Entity).and_where(Expr::col(Column::FinishedAt).lt(before)))
            .await?;
        Ok(())
    }
}

impl Transaction {
    pub async fn enqueue(&self, job: NewJob) -> Result<()> {
        job::Entity::insert(job.row(self.org, self.activity)).exec_without_returning(&self.db).await?;
        Ok(())
    }

    /// Makes the transaction a step of the job: it fails if another has claimed that since.
    pub async fn update_job(&self, job: &Job, update: JobUpdate) -> Result<()> {
        update_job(&self.db, job, update).await
    }
}

fn is_leased(job: &Job) -> Expr {
    let is_open = Expr::col(Column::Attempts).eq(job.attempts).and(Expr::col(Column::FinishedAt).add(0).is_null());
    Expr::col(Column::Key).eq(job.key).and(is_open)
}

async fn update_job(db: &Db, job: &Job, update: JobUpdate) -> Result<()> {
    let mut statement = Via::JOBS.update(job.org, is_leased(job));
    statement.value(Column::FinishedAt, update.finished.then(now));
    statement.values(update.run_at.map(|at| (Column::RunAt, at.into())));
    statement.values(update.payload.map(|payload| (Column::Payload, payload.to_string().into())));
    statement.values(update.progress.map(|progress| (Column::Progress, progress.to_string().into())));
    statement.values(update.result.map(|result| (Column::Result, result.to_string().into())));
    if db.execute(&statement).await?.rows_affected() == 0 { Err(Error::LeaseLost) } else { Ok(()) }
}

impl Reader<'_> {
    /// In the order that they were added.
    pub async fn jobs_with_id(&self, id: &str) -> Result<Vec<Job>> {
        let (mut select, job) = self.builder().from(Via::JOBS_BY_ID);
        let rows = self.db.query_all(select.expr(job.all()).and_where(job.col("id").eq(id))).await?;
        let mut jobs = rows.iter().map(read).collect::<Result<Vec<_>>>()?;
        jobs.sort_by_key(|job| job.key);
        Ok(jobs)
    }

    /// Newest first.
    pub async fn jobs_of_kind(&self, kind: JobKind, most: u64) -> Result<Vec<Job>> {
        let (mut select, job) = self.builder().from(Via::JOBS);
        select.expr(job.all()).and_where(job.col("kind").eq(kind as i16)).order_by_expr(job.col("key"), Order::Desc);
        self.db.query_all(select.limit(most)).await?.iter().map(read).collect()
    }

    /// Whether a lane has a job that has not finished.
    pub async fn is_busy(&self, lane: &str) -> Result<bool> {
        let (mut select, job) = self.builder().from(Via::JOBS_BY_LANE);
        select.expr(job.col("key")).and_where(job.col("lane").eq(lane)).and_where(job.col("finished_at").is_null());
        Ok(self.db.query_one(select.limit(1)).await?.is_some())
    }
}
