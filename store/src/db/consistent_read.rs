//! Runs the statements of a read that must see one state of the data, at one revision of the
//! definitions.
//!
//! One statement sees one state by itself, so it needs no transaction, and only takes a check of
//! the revision along. Several share a transaction that only reads.

use sea_orm::{DbBackend, DbErr, RuntimeErr, Statement, Values, sqlx};

use super::driver::{Access, Outcome, RunMode};
use super::lease::Lease;
use super::pool::Pool;
use super::query_error;

/// How many statements a read expects to need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statements {
    One,
    Several,
}

/// Why a read has to start again. It travels through SeaORM as a driver's error.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadInterrupted {
    #[error("the definitions have changed")]
    RevisionChanged,
    #[error("a read that expected one statement needs another")]
    NeedsTransaction,
}

/// A read of one state, and how far it has got.
pub(crate) struct ConsistentRead {
    pool: Pool,
    org: i64,
    /// The stamp that the organisation's revision must have.
    stamp: i32,
    phase: Phase,
}

enum Phase {
    /// Nothing has been read, and no connection is held.
    NotStarted(Statements),
    /// The one statement has been run, and the state that it saw is gone.
    Finished,
    /// A second statement has been refused.
    NeedsTransaction,
    InTransaction(Lease),
}

impl ConsistentRead {
    pub(super) fn new(pool: Pool, org: i64, stamp: i32, expected: Statements) -> Self {
        Self { pool, org, stamp, phase: Phase::NotStarted(expected) }
    }

    pub(super) fn needs_transaction(&self) -> bool {
        matches!(self.phase, Phase::NeedsTransaction)
    }

    /// Where a statement that need not see the read's state can run. A read that has a connection
    /// of its own, or is about to take one, runs it there.
    pub(super) fn pool_for_estimate(&self) -> Option<&Pool> {
        match self.phase {
            Phase::NotStarted(Statements::One) | Phase::Finished => Some(&self.pool),
            Phase::NotStarted(Statements::Several) | Phase::NeedsTransaction | Phase::InTransaction(_) => None,
        }
    }

    pub(super) async fn run(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        match &mut self.phase {
            Phase::InTransaction(lease) => lease.run(statement, mode).await,
            Phase::NotStarted(Statements::One) => {
                self.phase = Phase::Finished;
                self.run_alone(statement, mode).await
            }
            Phase::NotStarted(Statements::Several) => {
                let mut lease = self.begin().await?;
                let outcome = lease.run(statement, mode).await;
                self.phase = Phase::InTransaction(lease);
                outcome
            }
            Phase::Finished | Phase::NeedsTransaction => {
                self.phase = Phase::NeedsTransaction;
                Err(ReadInterrupted::NeedsTransaction.into())
            }
        }
    }

    /// The state is fixed by the first thing that a transaction reads, which is the revision.
    async fn begin(&self) -> Result<Lease, DbErr> {
        let backend = self.pool.backend();
        let sql = format!("SELECT 1 FROM orgs WHERE key = {} AND revision_stamp = {}", self.org, self.stamp);
        let statement = Statement::from_string(backend, sql);
        let (lease, outcome) = self.pool.run(statement, RunMode::Begin(Access::ReadOneState)).await?;
        if outcome.into_rows().is_empty() {
            lease.end_read_only_transaction();
            return Err(ReadInterrupted::RevisionChanged.into());
        }
        Ok(lease)
    }

    async fn run_alone(&self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        match self.pool.run(self.with_revision_check(statement), mode).await {
            Ok((_, outcome)) => Ok(outcome),
            Err(error) if is_failed_revision_check(&error) => Err(ReadInterrupted::RevisionChanged.into()),
            Err(error) => Err(error),
        }
    }

    /// Wraps a `SELECT` so that it fails under any other revision.
    ///
    /// An extra column could not tell the revision when there are no rows. But both databases work
    /// out a limit and an offset before they look for any row, and refuse one that is not valid.
    fn with_revision_check(&self, statement: Statement) -> Statement {
        let Statement { sql, values, db_backend } = statement;
        let mut values = values.map(|values| values.0).unwrap_or_default();
        values.extend([self.org.into(), self.stamp.into()]);
        let sql = if db_backend == DbBackend::Postgres {
            let stamp_parameter = values.len();
            let org_parameter = stamp_parameter - 1;
            let zero =
                format!("SELECT 0 FROM orgs WHERE key = ${org_parameter} AND revision_stamp = ${stamp_parameter}");
            format!("SELECT * FROM ({sql}) checked OFFSET coalesce(({zero}), -1)")
        } else {
            // SQLite prepares a statement again each time that a bare limit is bound, which the
            // check would make dearer. With the plus, the limit is an expression.
            let sql = sql.replace(" LIMIT ?", " LIMIT +?");
            format!("SELECT * FROM ({sql}) LIMIT (SELECT -1 FROM orgs WHERE key = ? AND revision_stamp = ?)")
        };
        Statement { sql, values: Some(Values(values)), db_backend }
    }
}

impl Drop for ConsistentRead {
    fn drop(&mut self) {
        if let Phase::InTransaction(lease) = std::mem::replace(&mut self.phase, Phase::Finished) {
            lease.end_read_only_transaction();
        }
    }
}

fn is_failed_revision_check(error: &DbErr) -> bool {
    const POSTGRES_NEGATIVE_OFFSET: &str = "2201X";
    const SQLITE_LIMIT_IS_NO_NUMBER: &str = "20";
    let DbErr::Query(RuntimeErr::SqlxError(error)) = error else { return false };
    let code = error.as_database_error().and_then(|refusal| refusal.code());
    matches!(code.as_deref(), Some(POSTGRES_NEGATIVE_OFFSET | SQLITE_LIMIT_IS_NO_NUMBER))
}

impl From<ReadInterrupted> for DbErr {
    fn from(cause: ReadInterrupted) -> Self {
        query_error(sqlx::Error::AnyDriverError(cause.into()))
    }
}
