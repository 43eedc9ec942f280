//! The connection that SeaORM's statements run on.
//!
//! SQLx's own pool pings a connection each time that it comes back, which doubles the round trips of a read, and lets a
//! statement run on when its caller has gone. So the pool is ours.

mod driver;
mod pool;

use std::sync::Arc;

use sea_orm::prelude::async_trait::async_trait;
use sea_orm::{ConnectionTrait, DbBackend, DbErr, ExecResult, QueryResult, Statement};
use tokio::sync::Mutex;

pub(crate) use driver::Target;
pub(crate) use pool::Pool;
pub use pool::Usage;

use driver::{Outcome, Want};
use pool::Lease;

#[derive(Clone)]
pub(crate) enum Db {
    /// Each statement takes a connection of its own.
    Pool(Arc<Pool>),
    /// Dropping it rolls it back.
    Transaction(DbBackend, Arc<Mutex<Lease>>),
}

impl Db {
    /// Begins a transaction, and runs `first`, which has no parameters, in the same round trip.
    pub async fn begin(pool: &Arc<Pool>, first: &str) -> Result<(Self, Vec<QueryResult>), DbErr> {
        let backend = pool.backend();
        let begin = if backend == DbBackend::Sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" };
        let (lease, outcome) =
            pool.run(Statement::from_string(backend, format!("{begin}; {first}")), Want::Rows, true).await?;
        Ok((Self::Transaction(backend, Arc::new(Mutex::new(lease))), outcome.rows()))
    }

    pub async fn commit(self) -> Result<(), DbErr> {
        self.execute_unprepared("COMMIT").await?;
        if let Self::Transaction(_, lease) = self {
            lease.lock().await.in_transaction = false;
        }
        Ok(())
    }

    async fn run(&self, statement: Statement, want: Want) -> Result<Outcome, DbErr> {
        match self {
            Self::Pool(pool) => Ok(pool.run(statement, want, false).await?.1),
            Self::Transaction(_, lease) => lease.lock().await.run(statement, want).await,
        }
    }
}

#[async_trait]
impl ConnectionTrait for Db {
    fn get_database_backend(&self) -> DbBackend {
        match self {
            Self::Pool(pool) => pool.backend(),
            Self::Transaction(backend, _) => *backend,
        }
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        match self.run(statement, Want::Count).await? {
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
        Ok(self.run(statement, Want::Rows).await?.rows())
    }
}
