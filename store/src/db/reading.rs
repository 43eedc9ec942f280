//! The statements of a read that must see one state of the data, at one revision of the definitions.
//!
//! One statement sees one state by itself, so it needs no transaction, and only takes a check of the revision along.
//! Several share a transaction that only reads.

use std::sync::Arc;

use sea_orm::{DbBackend, DbErr, RuntimeErr, Statement, Values};

use super::driver::{Outcome, Want};
use super::pool::{Lease, Pool, Purpose};

/// How many statements a read expects to need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statements {
    One,
    Several,
}

/// Why a read has to start again. It travels through SeaORM as a driver's error.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Interrupted {
    #[error("the definitions have changed")]
    Revised,
    #[error("a read that expected one statement needs another")]
    Outgrown,
}

pub(crate) struct Reading {
    pool: Arc<Pool>,
    org: i64,
    revision: i32,
    stage: Stage,
}

enum Stage {
    /// Nothing has been read, and no connection is held.
    Expecting(Statements),
    /// The one statement has been run, and its state is gone.
    Spent,
    /// A second statement has been refused.
    Outgrown,
    Begun(Lease),
}

impl Reading {
    pub(super) fn new(pool: Arc<Pool>, org: i64, revision: i32, expected: Statements) -> Self {
        Self { pool, org, revision, stage: Stage::Expecting(expected) }
    }

    pub(super) fn is_outgrown(&self) -> bool {
        matches!(self.stage, Stage::Outgrown)
    }

    /// Where a statement that need not see the read's state can run, unless the read has a connection of its own.
    pub(super) fn outside(&self) -> Option<&Arc<Pool>> {
        matches!(self.stage, Stage::Expecting(Statements::One) | Stage::Spent).then_some(&self.pool)
    }

    pub(super) async fn run(&mut self, statement: Statement, want: Want) -> Result<Outcome, DbErr> {
        match &mut self.stage {
            Stage::Begun(lease) => lease.run(statement, want).await,
            Stage::Expecting(Statements::One) => {
                self.stage = Stage::Spent;
                self.run_alone(statement, want).await
            }
            Stage::Expecting(Statements::Several) => {
                let mut lease = self.begin().await?;
                let outcome = lease.run(statement, want).await;
                self.stage = Stage::Begun(lease);
                outcome
            }
            Stage::Spent | Stage::Outgrown => {
                self.stage = Stage::Outgrown;
                Err(Interrupted::Outgrown.into())
            }
        }
    }

    /// The state is fixed by the first thing that a transaction reads, which is the revision.
    async fn begin(&self) -> Result<Lease, DbErr> {
        let backend = self.pool.backend();
        let begin = match backend {
            DbBackend::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            _ => "BEGIN DEFERRED",
        };
        let sql = format!("{begin}; SELECT 1 FROM orgs WHERE key = {} AND revision = {}", self.org, self.revision);
        let (lease, outcome) = self.pool.run(Statement::from_string(backend, sql), Want::Rows, Purpose::Begin).await?;
        if outcome.rows().is_empty() {
            lease.end_reading();
            return Err(Interrupted::Revised.into());
        }
        Ok(lease)
    }

    async fn run_alone(&self, statement: Statement, want: Want) -> Result<Outcome, DbErr> {
        match self.pool.run(self.checking_revision(statement), want, Purpose::Other).await {
            Ok((_, outcome)) => Ok(outcome),
            Err(error) if is_failed_check(&error) => Err(Interrupted::Revised.into()),
            Err(error) => Err(error),
        }
    }

    /// The same `SELECT`, which fails under any other revision. A column could not tell that when there are no rows,
    /// but both databases work out a limit and an offset before they look for any, and refuse one that is not valid.
    fn checking_revision(&self, statement: Statement) -> Statement {
        let Statement { sql, values, db_backend } = statement;
        let mut values = values.map(|values| values.0).unwrap_or_default();
        values.extend([self.org.into(), self.revision.into()]);
        let sql = if db_backend == DbBackend::Postgres {
            let revision = values.len();
            let org = revision - 1;
            let zero = format!("SELECT 0 FROM orgs WHERE key = ${org} AND revision = ${revision}");
            format!("SELECT * FROM ({sql}) checked OFFSET coalesce(({zero}), -1)")
        } else {
            // SQLite prepares a statement again each time that a bare limit is bound, which the check would make dearer.
            let sql = sql.replace(" LIMIT ?", " LIMIT +?");
            format!("SELECT * FROM ({sql}) LIMIT (SELECT -1 FROM orgs WHERE key = ? AND revision = ?)")
        };
        Statement { sql, values: Some(Values(values)), db_backend }
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        if let Stage::Begun(lease) = std::mem::replace(&mut self.stage, Stage::Spent) {
            lease.end_reading();
        }
    }
}

fn is_failed_check(error: &DbErr) -> bool {
    const POSTGRES_NEGATIVE_OFFSET: &str = "2201X";
    const SQLITE_LIMIT_IS_NO_NUMBER: &str = "20";
    let DbErr::Query(RuntimeErr::SqlxError(error)) = error else { return false };
    let code = error.as_database_error().and_then(|refusal| refusal.code());
    matches!(code.as_deref(), Some(POSTGRES_NEGATIVE_OFFSET | SQLITE_LIMIT_IS_NO_NUMBER))
}

impl Interrupted {
    pub fn is_cause_of(error: &sea_orm::sqlx::Error) -> bool {
        matches!(error, sea_orm::sqlx::Error::AnyDriverError(cause) if cause.is::<Self>())
    }
}

impl From<Interrupted> for DbErr {
    fn from(cause: Interrupted) -> Self {
        Self::Query(RuntimeErr::SqlxError(sea_orm::sqlx::Error::AnyDriverError(cause.into()).into()))
    }
}
