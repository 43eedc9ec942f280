//! The connection that SeaORM's statements run on.
//!
//! SQLx's own pool pings a connection each time that it comes back, which doubles the round trips of a read, and lets a
//! statement run on when its caller has gone. So the pool is ours.

mod copy;
mod driver;
mod pool;

use std::sync::Arc;

use sea_orm::prelude::async_trait::async_trait;
use sea_orm::{ConnectionTrait, DbBackend, DbErr, EntityTrait, ExecResult, QueryResult, Statement};
use tokio::sync::Mutex;

pub(crate) use driver::Target;
pub(crate) use pool::Pool;
pub use pool::Usage;

use driver::{Outcome, Want};
use pool::Lease;
use sea_orm::sea_query::{CommonTableExpression, InsertStatement, WithClause};

#[derive(Clone)]
pub(crate) enum Db {
    /// Each statement takes a connection of its own.
    Pool(Arc<Pool>),
    /// Dropping it rolls it back.
    Transaction(DbBackend, Arc<Mutex<Open>>),
}

pub(crate) struct Open {
    lease: Lease,
    /// They go to the database with, or before, the next statement.
    deferred: Vec<InsertStatement>,
}

/// One statement that makes all of these inserts, and returns what the last does.
fn together(mut inserts: Vec<InsertStatement>) -> Option<Statement> {
    let (last, mut others) = (inserts.pop()?, WithClause::new());
    if inserts.is_empty() {
        return Some(DbBackend::Postgres.build(&last));
    }
    for (at, insert) in inserts.into_iter().enumerate() {
        others.cte(CommonTableExpression::new().table_name(format!("inserted{at}")).query(insert).to_owned());
    }
    Some(DbBackend::Postgres.build(&last.with(others)))
}

impl Db {
    /// Begins a transaction, and runs `first`, which has no parameters, in the same round trip.
    pub async fn begin(pool: &Arc<Pool>, first: &str) -> Result<(Self, Vec<QueryResult>), DbErr> {
        let backend = pool.backend();
        let begin = if backend == DbBackend::Sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" };
        let (lease, outcome) =
            pool.run(Statement::from_string(backend, format!("{begin}; {first}")), Want::Rows, true).await?;
        Ok((Self::Transaction(backend, Arc::new(Mutex::new(Open { lease, deferred: Vec::new() }))), outcome.rows()))
    }

    pub async fn commit(self) -> Result<(), DbErr> {
        self.execute_unprepared("COMMIT").await?;
        if let Self::Transaction(_, open) = self {
            open.lock().await.lease.in_transaction = false;
        }
        Ok(())
    }

    /// Saves a round trip to PostgreSQL. The insert must not touch a row that another deferred one does.
    pub async fn defer(&self, insert: InsertStatement) -> Result<(), DbErr> {
        match self {
            Self::Transaction(DbBackend::Postgres, open) => open.lock().await.deferred.push(insert),
            _ => {
                self.execute(&insert).await?;
            }
        }
        Ok(())
    }

    /// Runs an insert that returns rows, and those that are deferred with it.
    pub async fn insert_returning(&self, insert: InsertStatement) -> Result<Vec<QueryResult>, DbErr> {
        let Self::Transaction(DbBackend::Postgres, open) = self else { return self.query_all(&insert).await };
        let mut inserts = std::mem::take(&mut open.lock().await.deferred);
        inserts.push(insert);
        self.query_all_raw(together(inserts).ok_or(DbErr::RecordNotInserted)?).await
    }

    /// PostgreSQL's quickest way in for many rows.
    pub async fn copy<E: EntityTrait>(&self, rows: &[E::Model]) -> Result<(), DbErr> {
        self.run(copy::statement::<E>(rows), Want::Copy).await.map(drop)
    }

    async fn run(&self, statement: Statement, want: Want) -> Result<Outcome, DbErr> {
        match self {
            Self::Pool(pool) => Ok(pool.run(statement, want, false).await?.1),
            Self::Transaction(_, open) => {
                let Open { lease, deferred } = &mut *open.lock().await;
                if let Some(inserts) = together(std::mem::take(deferred)) {
                    lease.run(inserts, Want::Count).await?;
                }
                lease.run(statement, want).await
            }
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
