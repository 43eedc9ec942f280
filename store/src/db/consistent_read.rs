//! Runs the statements of a read that must see one state of the data, at one revision of the
//! definitions.
//!
//! One statement sees one state by itself, so it needs no transaction, and only takes a check of
//! the revision along. Several share a transaction that only reads.
//!
//! On PostgreSQL, that transaction costs two round trips. So a read that the cache can mostly answer
//! does without. Each of its statements takes a probe along, which shows whether anything that
//! matters has changed since the first. If so, the read starts again in a transaction.

use std::sync::Arc;

use sea_orm::{DbBackend, DbErr, RuntimeErr, Statement, Values};

use super::driver::{Access, Outcome, RunMode};
use super::lease::Lease;
use super::pool::Pool;
use super::{DbRow, Interrupted};
use crate::cache::{OrgCache, Probe, Scope, Seen};

/// How many statements a read expects to need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statements {
    /// It does not use the cache, and so never has to start again.
    One,
    /// One, or whatever the cache needs in its place.
    OneOrLookups,
    /// One at most, and others only to find what the cache may have.
    OneAndLookups,
    Several,
}

/// A read of one state, and how far it has got.
pub(crate) struct ConsistentRead {
    pool: Pool,
    /// The stamp that the organisation's revision must have.
    stamp: i32,
    phase: Phase,
    /// `None` if the cache is off.
    cache: Option<Arc<OrgCache>>,
    /// The state that it reads, once a probe has shown that.
    seen: Option<Seen>,
}

enum Phase {
    /// Nothing has been read, and one statement is expected.
    BeforeOnlyStatement,
    /// The one statement has been run, and the state that it saw is gone.
    Finished,
    /// Each statement takes a connection of its own, and a probe.
    Probing,
    /// Its statements need not agree with each other. None may see a state from before the read.
    Recent,
    BeforeTransaction,
    InTransaction(Lease),
    /// A statement has been refused, because it would not have seen the same state as the others.
    NeedsTransaction,
}

impl ConsistentRead {
    pub fn new(pool: Pool, stamp: i32, cache: Option<Arc<OrgCache>>, expected: Statements) -> Self {
        let mut read = Self { pool, stamp, phase: Phase::BeforeOnlyStatement, cache, seen: None };
        match expected {
            Statements::One => read.cache = None,
            Statements::OneOrLookups => {}
            Statements::OneAndLookups => read.expect_lookups(),
            Statements::Several => read.phase = Phase::BeforeTransaction,
        }
        read
    }

    /// A read for a writer, which checks at its commit whatever it relies on.
    pub fn of_recent_states(pool: Pool, stamp: i32, cache: Option<Arc<OrgCache>>) -> Self {
        Self { pool, stamp, phase: Phase::Recent, cache, seen: None }
    }

    fn expect_lookups(&mut self) {
        let saves_round_trips = self.cache.is_some() && self.backend() == DbBackend::Postgres;
        self.phase = if saves_round_trips { Phase::Probing } else { Phase::BeforeTransaction };
    }

    pub(super) fn backend(&self) -> DbBackend {
        self.pool.backend()
    }

    pub fn needs_transaction(&self) -> bool {
        matches!(self.phase, Phase::NeedsTransaction)
    }

    /// Where a statement that need not see the read's state can run. A read that has a connection
    /// of its own, or is about to take one, runs it there.
    pub(super) fn pool_for_estimate(&self) -> Option<&Pool> {
        match self.phase {
            Phase::BeforeOnlyStatement | Phase::Finished | Phase::Probing | Phase::Recent => Some(&self.pool),
            Phase::BeforeTransaction | Phase::InTransaction(_) | Phase::NeedsTransaction => None,
        }
    }

    /// Gives the cache, for a read that is about to look something up in it.
    pub fn start_lookups(&mut self) -> Option<Arc<OrgCache>> {
        let cache = self.cache.clone()?;
        if let Phase::BeforeOnlyStatement = self.phase {
            self.expect_lookups();
        }
        Some(cache)
    }

    /// Whether a probe has shown its state.
    pub fn has_state(&self) -> bool {
        self.seen.is_some()
    }

    /// The state that it reads. This fixes that state, if nothing has yet.
    pub async fn state(&mut self, cache: &OrgCache) -> Result<Seen, DbErr> {
        match self.phase {
            Phase::Probing | Phase::Recent if self.seen.is_none() => {
                self.seen = Some(Box::pin(cache.share_probe(self.stamp, self.probe_alone(cache))).await?);
            }
            Phase::BeforeTransaction => Box::pin(self.begin()).await?,
            _ => {}
        }
        self.seen.clone().ok_or_else(|| self.give_up())
    }

    /// Runs a statement whose rows are for the cache, and gives the state that they are of. Call
    /// [`Self::require_unchanged`] before using them.
    pub async fn fetch(&mut self, cache: &OrgCache, statement: Statement) -> Result<(Vec<DbRow>, Seen), DbErr> {
        if let Phase::Probing | Phase::Recent = self.phase {
            return self.run_with_probe(cache, statement).await;
        }
        let rows = self.run(statement).await?.rows;
        Ok((rows, self.state(cache).await?))
    }

    /// Gives up unless what a statement has read was the same in its later state as in the read's own.
    pub fn require_unchanged(&mut self, cache: &OrgCache, later: &Seen, scope: Scope<'_>) -> Result<(), DbErr> {
        let Some(own) = &self.seen else { return Ok(()) };
        if matches!(self.phase, Phase::Probing) && !own.is_same_state(later) && cache.has_changed(own, scope) {
            return Err(self.give_up());
        }
        Ok(())
    }

    fn give_up(&mut self) -> DbErr {
        self.phase = Phase::NeedsTransaction;
        Interrupted::NeedsTransaction.into()
    }

    pub async fn run(&mut self, statement: Statement) -> Result<Outcome, DbErr> {
        if let Phase::BeforeTransaction = self.phase {
            self.begin().await?;
        }
        match (&mut self.phase, self.cache.clone()) {
            (Phase::InTransaction(lease), _) => lease.run(statement, RunMode::Any).await,
            (Phase::Recent, _) => Ok(self.pool.run(statement, RunMode::Any).await?.1),
            (Phase::BeforeOnlyStatement, _) => {
                self.phase = Phase::Finished;
                self.run_alone(statement).await
            }
            (Phase::Probing, Some(cache)) => {
                let (rows, seen) = self.run_with_probe(&cache, statement).await?;
                self.require_unchanged(&cache, &seen, Scope::Everything)?;
                Ok(Outcome { rows, changed: 0 })
            }
            (Phase::Probing | Phase::Finished | Phase::BeforeTransaction | Phase::NeedsTransaction, _) => {
                Err(self.give_up())
            }
        }
    }

    /// The state is fixed by the first thing that a transaction reads: the probe, or else the revision.
    async fn begin(&mut self) -> Result<(), DbErr> {
        let probe = self.cache.as_deref().map(|cache| Probe::new(cache, self.stamp));
        let first = match &probe {
            Some(probe) => probe.as_first_of_transaction(self.backend()),
            None => {
                let org = self.pool.org().0;
                let sql = format!("SELECT 1 FROM orgs WHERE key = {org} AND revision_stamp = {}", self.stamp);
                Statement::from_string(self.backend(), sql)
            }
        };
        let (lease, outcome) = self.pool.run(first, RunMode::Begin(Access::ReadOneState)).await?;
        let seen = match (probe, outcome.rows.first()) {
            (_, None) => Err(Interrupted::RevisionChanged.into()),
            (Some(probe), Some(report)) => probe.apply(report).map(Some),
            (None, Some(_)) => Ok(None),
        };
        match seen {
            Ok(seen) => self.seen = seen,
            Err(error) => {
                lease.end_read_only_transaction();
                return Err(error);
            }
        }
        self.phase = Phase::InTransaction(lease);
        Ok(())
    }

    async fn probe_alone(&self, cache: &OrgCache) -> Result<Seen, DbErr> {
        let probe = Probe::new(cache, self.stamp);
        let (_, outcome) = self.pool.run(probe.alone(), RunMode::Any).await?;
        probe.apply(outcome.rows.first().ok_or(Interrupted::RevisionChanged)?)
    }

    async fn run_with_probe(&mut self, cache: &OrgCache, statement: Statement) -> Result<(Vec<DbRow>, Seen), DbErr> {
        let probe = Probe::new(cache, self.stamp);
        let (_, Outcome { mut rows, .. }) = self.pool.run(probe.beside(statement), RunMode::Any).await?;
        let report = rows.iter().position(Probe::is_report).ok_or(Interrupted::RevisionChanged)?;
        let seen = probe.apply(&rows.remove(report))?;
        self.seen.get_or_insert_with(|| seen.clone());
        Ok((rows, seen))
    }

    async fn run_alone(&self, statement: Statement) -> Result<Outcome, DbErr> {
        match self.pool.run(self.with_revision_check(statement), RunMode::Any).await {
            Ok((_, outcome)) => Ok(outcome),
            Err(error) if is_failed_revision_check(&error) => Err(Interrupted::RevisionChanged.into()),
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
        values.extend([self.pool.org().0.into(), self.stamp.into()]);
        let sql = if db_backend == DbBackend::Postgres {
            let stamp_parameter = values.len();
            let org_parameter = stamp_parameter - 1;
            let zero =
                format!("SELECT 0 FROM orgs WHERE key = ${org_parameter} AND revision_stamp = ${stamp_parameter}");
            format!("SELECT * FROM ({sql}) checked OFFSET coalesce(({zero}), -1)")
        } else {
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
