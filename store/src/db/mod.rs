//! Runs the statements that SeaORM builds.
//!
//! SQLx's own pool pings a connection each time that it comes back, which doubles the round trips
//! of a read, and lets a statement run on when its caller has gone. So deadpool keeps ours.

mod assumptions;
mod connection;
mod consistent_read;
mod copy;
mod deferred;
mod driver;
mod group_commit;
mod interrupted;
mod lease;
mod pool;
mod postgres;
#[cfg(test)]
mod recorder;
mod row;
mod sqlite;
mod statement_span;
mod transaction;
mod writer_wait;

use std::sync::Arc;

use futures_util::future::BoxFuture;
use sea_orm::sea_query::{InsertStatement, SelectStatement};
use sea_orm::{
    DbBackend, DbErr, EntityTrait, IdenStatic, Iterable, QuerySelect, QueryTrait, RuntimeErr, Select, Statement,
    StatementBuilder, TryIntoModel, sqlx,
};
use tokio::sync::{Mutex, MutexGuard};

pub(crate) use assumptions::Assumptions;
pub(crate) use consistent_read::ConsistentRead;
pub use consistent_read::Statements;
pub(crate) use deferred::Verb;
pub(crate) use driver::ConnectTarget;
pub(crate) use interrupted::Interrupted;
pub use lease::Usage;
pub(crate) use pool::{Pool, Size};
pub(crate) use postgres::{ForMigrations, Postgres, Watchdog};
pub use postgres::{Pooler, PostgresUrl};
#[cfg(test)]
pub(crate) use recorder::Recorder;
pub(crate) use row::{Cells, DbRow};
pub(crate) use sqlite::Sqlite;
pub(crate) use writer_wait::WriterBusy;
pub use writer_wait::WriterWait;

use self::assumptions::Begun;
use self::driver::{Access, Outcome, RunMode};
use self::transaction::{OpenTransaction, Optimistic, Phase};
use crate::{Lock, Record};

/// How many prepared statements each connection keeps.
pub(crate) const STATEMENT_CACHE_SIZE: usize = 256;
/// For fewer rows, `COPY` saves less than its round trips cost.
const MIN_ROWS_TO_COPY: usize = 64;
const MAX_ROWS_OF_SHORT_WRITE: usize = 100;

/// Where statements run.
#[derive(Clone)]
pub(crate) enum Db {
    /// Each statement takes a connection of its own.
    Pool(Pool),
    /// The statements share a transaction. Dropping it rolls it back.
    Transaction(DbBackend, Arc<Mutex<OpenTransaction>>),
    /// The statements only read, and all see one state of the data.
    ConsistentRead(DbBackend, Arc<Mutex<ConsistentRead>>),
    /// Keeps its statements for a test to look at, and runs none.
    #[cfg(test)]
    Recorder(Recorder),
}

impl Db {
    /// Begins a transaction, and runs `first`, which has no parameters, in the same round trip.
    pub async fn begin(pool: &Pool, first: &str) -> Result<(Self, Vec<DbRow>), DbErr> {
        let backend = pool.backend();
        let statement = Statement::from_string(backend, first);
        let (lease, outcome) = pool.run(statement, RunMode::Begin(Access::Write)).await?;
        Ok((Self::transaction(backend, Phase::Begun(Begun { _open_write: None, lease })), outcome.rows))
    }

    /// A transaction that begins only with its first statement, which may be its
    /// commit. The assumptions are checked then. Until it has written, it can read from `unlocked`.
    pub fn begin_optimistic(pool: Pool, assumptions: Assumptions, unlocked: ConsistentRead) -> Self {
        let backend = pool.backend();
        let optimistic = Optimistic { pool, assumptions, unlocked: unlocked.into() };
        Self::transaction(backend, Phase::Optimistic(optimistic))
    }

    fn transaction(backend: DbBackend, phase: Phase) -> Self {
        Self::Transaction(backend, Arc::new(Mutex::new(OpenTransaction::new(phase))))
    }

    pub fn backend(&self) -> DbBackend {
        match self {
            Self::Pool(pool) => pool.backend(),
            Self::Transaction(backend, _) | Self::ConsistentRead(backend, _) => *backend,
            #[cfg(test)]
            Self::Recorder(recorder) => recorder.backend,
        }
    }

    /// Whether it belongs to a [`ConsistentRead`], which alone can read through the cache.
    pub fn is_consistent_read(&self) -> bool {
        matches!(self, Self::ConsistentRead(..))
    }

    /// The read that its statements belong to, if it is one.
    pub async fn consistent_read(&self) -> Option<MutexGuard<'_, ConsistentRead>> {
        let Self::ConsistentRead(_, read) = self else { return None };
        Some(read.lock().await)
    }

    /// Where to run a statement whose answer only chooses how the next one is written, so that any
    /// state of the data will do.
    pub async fn for_estimate(&self) -> Self {
        if let Some(read) = self.consistent_read().await
            && let Some(pool) = read.pool_for_estimate()
        {
            return Self::Pool(pool.clone());
        }
        self.clone()
    }

    /// Where an optimistic transaction can read without beginning.
    pub async fn for_optimistic_read(&self) -> Option<Self> {
        let Self::Transaction(_, transaction) = self else { return None };
        transaction.lock().await.unlocked_reads().cloned()
    }

    /// Has an optimistic transaction take this lock later, and check that the records are as it
    /// found them.
    pub async fn assume_locked(&self, records: &[Record], lock: Lock) {
        if let Self::Transaction(_, transaction) = self
            && let Phase::Optimistic(optimistic) = &mut transaction.lock().await.phase
        {
            optimistic.assumptions.add(records, lock);
        }
    }

    /// Whether this many rows would be written without the transaction having to begin.
    pub async fn writes_optimistically(&self, rows: usize) -> bool {
        let Self::Transaction(_, transaction) = self else { return false };
        rows < MIN_ROWS_TO_COPY && matches!(transaction.lock().await.phase, Phase::Optimistic(_))
    }

    /// Whether it would take this many rows with any [`Verb`].
    pub async fn defers_any_verb(&self, rows: usize) -> bool {
        self.backend() == DbBackend::Postgres && self.writes_optimistically(rows).await
    }

    pub async fn commit(self) -> Result<(), DbErr> {
        let Self::Transaction(backend, transaction) = self else { return Ok(()) };
        Box::pin(transaction.lock().await.commit(backend)).await
    }

    /// Inserts rows into PostgreSQL in the quickest way: many are copied, and a few are deferred.
    pub async fn copy_or_defer<E: EntityTrait>(&self, rows: &[E::Model]) -> Result<(), DbErr> {
        if rows.len() < MIN_ROWS_TO_COPY {
            return self.defer::<E>(Verb::Insert, rows).await;
        }
        self.run(copy::statement::<E>(rows), RunMode::Copy).await?;
        Ok(())
    }

    /// Has the write of some rows go to PostgreSQL with the transaction's next statement.
    pub async fn defer<E: EntityTrait>(&self, verb: Verb, rows: &[E::Model]) -> Result<(), DbErr> {
        match self {
            _ if rows.is_empty() => Ok(()),
            Self::Transaction(_, transaction) => transaction.lock().await.defer::<E>(verb, rows).await,
            _ => Err(DbErr::Custom("a write is deferred outside a transaction".into())),
        }
    }

    /// Runs a statement that writes only the rows which it lists. A failure may be reported later.
    pub async fn write_listed(&self, write: &impl StatementBuilder) -> Result<(), DbErr> {
        let statement = self.backend().build(write);
        match self {
            Self::Transaction(_, transaction) => transaction.lock().await.write(statement).await,
            _ => self.run(statement, RunMode::Any).await.map(drop),
        }
    }

    /// The same for a statement that finds its rows through an index, and is known to find no more
    /// than `rows`.
    pub async fn write_up_to(&self, rows: usize, write: &impl StatementBuilder) -> Result<(), DbErr> {
        if rows <= MAX_ROWS_OF_SHORT_WRITE {
            self.write_listed(write).await
        } else {
            self.execute(write).await.map(drop)
        }
    }

    /// Runs an insert of listed rows, and gives what it returns. The deferred writes go with it, and it
    /// may not see them.
    pub async fn insert_returning(&self, insert: &InsertStatement) -> Result<Vec<DbRow>, DbErr> {
        let Self::Transaction(backend, transaction) = self else { return self.query_all(insert).await };
        let mut transaction = transaction.lock().await;
        Ok(Box::pin(transaction.run_with_deferred(backend.build(insert), RunMode::Any)).await?.rows)
    }

    /// Runs an entity's insert, update or delete, and returns how many rows it has changed.
    pub async fn write(&self, write: impl QueryTrait) -> Result<u64, DbErr> {
        Ok(self.run(write.build(self.backend()), RunMode::Any).await?.changed)
    }

    /// Returns how many rows the statement has changed.
    pub async fn execute(&self, statement: &impl StatementBuilder) -> Result<u64, DbErr> {
        Ok(self.run(self.backend().build(statement), RunMode::Any).await?.changed)
    }

    /// Runs SQL that has no parameters and may be several statements.
    pub async fn execute_unprepared(&self, sql: &str) -> Result<u64, DbErr> {
        Ok(self.run(Statement::from_string(self.backend(), sql), RunMode::Any).await?.changed)
    }

    /// The models that an entity's statement finds.
    pub async fn models<E>(&self, select: Select<E>) -> Result<Vec<E::Model>, DbErr>
    where
        E: EntityTrait<ActiveModel: TryIntoModel<E::Model>>,
    {
        self.query_all(select.as_query()).await?.iter().map(DbRow::model::<E>).collect()
    }

    /// The first of [`Self::models`].
    pub async fn model<E>(&self, select: Select<E>) -> Result<Option<E::Model>, DbErr>
    where
        E: EntityTrait<ActiveModel: TryIntoModel<E::Model>>,
    {
        Ok(self.models(select.limit(1)).await?.pop())
    }

    /// Runs a statement that gives one number, such as a count. With no row, the number is 0.
    pub async fn query_number(&self, select: &SelectStatement) -> Result<i64, DbErr> {
        match self.query_one(select).await? {
            Some(row) => row.get(0),
            None => Ok(0),
        }
    }

    pub async fn query_one(&self, statement: &impl StatementBuilder) -> Result<Option<DbRow>, DbErr> {
        Ok(self.query_all(statement).await?.into_iter().next())
    }

    pub async fn query_all(&self, statement: &impl StatementBuilder) -> Result<Vec<DbRow>, DbErr> {
        self.query_all_raw(self.backend().build(statement)).await
    }

    pub async fn query_all_raw(&self, statement: Statement) -> Result<Vec<DbRow>, DbErr> {
        Ok(self.run(statement, RunMode::Any).await?.rows)
    }

    /// The future is boxed, because it would make those of all its callers large.
    fn run(&self, statement: Statement, mode: RunMode) -> BoxFuture<'_, Result<Outcome, DbErr>> {
        Box::pin(async move {
            match self {
                Self::Pool(pool) => Ok(pool.run(statement, mode).await?.1),
                Self::Transaction(_, transaction) => transaction.lock().await.run(statement, mode).await,
                Self::ConsistentRead(_, read) => read.lock().await.run(statement).await,
                #[cfg(test)]
                Self::Recorder(recorder) => Ok(recorder.run(statement)),
            }
        })
    }
}

impl From<ConsistentRead> for Db {
    fn from(read: ConsistentRead) -> Self {
        Self::ConsistentRead(read.backend(), Arc::new(Mutex::new(read)))
    }
}

/// Wraps a driver's error as SeaORM would.
fn query_error(error: sqlx::Error) -> DbErr {
    DbErr::Query(RuntimeErr::SqlxError(error.into()))
}

/// The names of an entity's columns, with commas between them.
fn column_list<E: EntityTrait>() -> String {
    let names: Vec<&str> = E::Column::iter().map(|column| column.as_str()).collect();
    names.join(", ")
}
