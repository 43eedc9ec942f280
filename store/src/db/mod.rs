//! The connection that SeaORM's statements run on.
//!
//! SQLx's own pool pings a connection each time that it comes back, which doubles the round trips
//! of a read, and lets a statement run on when its caller has gone. So deadpool keeps ours.

mod cells;
mod connection;
mod consistent_read;
mod copy;
mod deferred;
mod driver;
mod group_commit;
mod lease;
mod pool;
mod postgres;
#[cfg(test)]
mod recorder;
mod statement_span;
mod transaction;
mod writer_wait;

use std::sync::Arc;

use sea_orm::prelude::async_trait::async_trait;
use sea_orm::sea_query::{InsertStatement, SelectStatement};
use sea_orm::{
    ConnectionTrait, DbBackend, DbErr, EntityTrait, ExecResult, IdenStatic, Iterable, QueryResult, RuntimeErr,
    Statement, sqlx,
};
use tokio::sync::Mutex;

pub(crate) use cells::Cells;
pub(crate) use consistent_read::ReadInterrupted;
pub use consistent_read::Statements;
pub(crate) use driver::ConnectTarget;
pub use lease::Usage;
pub(crate) use pool::{Pool, Size};
pub(crate) use postgres::{ForMigrations, Postgres, Watchdog};
pub use postgres::{Pooler, PostgresUrl};
#[cfg(test)]
pub(crate) use recorder::Recorder;
pub(crate) use transaction::Assumptions;
pub(crate) use writer_wait::WriterBusy;
pub use writer_wait::WriterWait;

use consistent_read::ConsistentRead;
use driver::{Access, Outcome, RunMode};
use transaction::{OpenTransaction, Phase};

/// How many prepared statements each connection keeps.
pub(crate) const STATEMENT_CACHE_SIZE: usize = 256;
/// For fewer rows, `COPY` saves less than its round trips cost.
const MIN_ROWS_TO_COPY: usize = 64;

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
    pub async fn begin(pool: &Pool, first: &str) -> Result<(Self, Vec<QueryResult>), DbErr> {
        let backend = pool.backend();
        let statement = Statement::from_string(backend, first);
        let (lease, outcome) = pool.run(statement, RunMode::Begin(Access::Write)).await?;
        Ok((Self::transaction(backend, Phase::Begun(lease)), outcome.into_rows()))
    }

    /// A transaction on PostgreSQL that begins only with its first statement, which may be its
    /// commit. The assumptions are checked then.
    pub fn begin_optimistic(pool: &Pool, assumptions: Assumptions) -> Self {
        Self::transaction(DbBackend::Postgres, Phase::Optimistic(pool.clone(), assumptions))
    }

    fn transaction(backend: DbBackend, phase: Phase) -> Self {
        Self::Transaction(backend, Arc::new(Mutex::new(OpenTransaction::new(phase))))
    }

    /// Statements that see one state of the data, and fail unless its definitions have
    /// this stamp.
    pub fn consistent_read(pool: &Pool, org: i64, stamp: i32, expected: Statements) -> Self {
        let read = ConsistentRead::new(pool.clone(), org, stamp, expected);
        Self::ConsistentRead(pool.backend(), Arc::new(Mutex::new(read)))
    }

    /// Whether this is a read that expected one statement and has refused a second.
    pub async fn needs_transaction(&self) -> bool {
        let Self::ConsistentRead(_, read) = self else { return false };
        read.lock().await.needs_transaction()
    }

    /// Where to run a statement whose answer only chooses how the next one is written, so that any
    /// state of the data will do.
    pub async fn for_estimate(&self) -> Self {
        if let Self::ConsistentRead(_, read) = self
            && let Some(pool) = read.lock().await.pool_for_estimate()
        {
            return Self::Pool(pool.clone());
        }
        self.clone()
    }

    /// Where an optimistic transaction can read the targets of its links without beginning.
    pub async fn for_optimistic_read(&self) -> Option<Self> {
        let Self::Transaction(_, transaction) = self else { return None };
        transaction.lock().await.pool_for_optimistic_read().cloned().map(Self::Pool)
    }

    /// Has an optimistic transaction check later that these records still exist.
    pub async fn assume_targets(&self, keys: impl Iterator<Item = i64>) {
        if let Self::Transaction(_, transaction) = self
            && let Phase::Optimistic(_, assumptions) = &mut transaction.lock().await.phase
        {
            assumptions.targets.extend(keys);
        }
    }

    /// Whether this many rows would be inserted without the transaction having to begin.
    pub async fn inserts_optimistically(&self, rows: usize) -> bool {
        let Self::Transaction(_, transaction) = self else { return false };
        rows < MIN_ROWS_TO_COPY && matches!(transaction.lock().await.phase, Phase::Optimistic(..))
    }

    pub async fn commit(self) -> Result<(), DbErr> {
        let Self::Transaction(backend, transaction) = self else { return Ok(()) };
        transaction.lock().await.commit(backend).await
    }

    /// Inserts rows into PostgreSQL in the quickest way: many are copied, and a few wait to go with
    /// the next statement.
    pub async fn copy_or_defer<E: EntityTrait>(&self, rows: &[E::Model]) -> Result<(), DbErr> {
        if rows.is_empty() {
            return Ok(());
        }
        if rows.len() < MIN_ROWS_TO_COPY
            && let Self::Transaction(_, transaction) = self
        {
            return transaction.lock().await.defer::<E>(rows).await;
        }
        self.run(copy::statement::<E>(rows), RunMode::Copy).await?;
        Ok(())
    }

    /// Runs an insert that returns rows. The inserts that are deferred go with it.
    pub async fn insert_returning(&self, insert: &InsertStatement) -> Result<Vec<QueryResult>, DbErr> {
        let Self::Transaction(backend, transaction) = self else { return self.query_all(insert).await };
        let outcome = transaction.lock().await.run_with_deferred(backend.build(insert), RunMode::Rows).await?;
        Ok(outcome.into_rows())
    }

    /// Runs a statement that gives one number, such as a count. With no row, the number is 0.
    pub async fn query_number(&self, select: &SelectStatement) -> Result<i64, DbErr> {
        match self.query_one(select).await? {
            Some(row) => row.try_get_by_index(0),
            None => Ok(0),
        }
    }

    async fn run(&self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        match self {
            Self::Pool(pool) => {
                let (_lease, outcome) = pool.run(statement, mode).await?;
                Ok(outcome)
            }
            Self::Transaction(_, transaction) => transaction.lock().await.run(statement, mode).await,
            Self::ConsistentRead(_, read) => read.lock().await.run(statement, mode).await,
            #[cfg(test)]
            Self::Recorder(recorder) => Ok(recorder.run(statement, mode)),
        }
    }
}

#[async_trait]
impl ConnectionTrait for Db {
    fn get_database_backend(&self) -> DbBackend {
        match self {
            Self::Pool(pool) => pool.backend(),
            Self::Transaction(backend, _) | Self::ConsistentRead(backend, _) => *backend,
            #[cfg(test)]
            Self::Recorder(recorder) => recorder.backend,
        }
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        match self.run(statement, RunMode::Count).await? {
            Outcome::Count(count) => Ok(count),
            Outcome::Rows(_) => Err(DbErr::Custom("a statement gave rows for a count".into())),
        }
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.execute_raw(Statement::from_string(self.get_database_backend(), sql)).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        Ok(self.query_all_raw(statement).await?.into_iter().next())
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        Ok(self.run(statement, RunMode::Rows).await?.into_rows())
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
