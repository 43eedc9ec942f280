//! A transaction that is open, or an optimistic one that has put off its beginning.
//!
//! An optimistic transaction holds no connection and no lock. It reads records as a query would, and
//! collects its writes. If it needs nothing else, its commit checks its [`Assumptions`] and makes the
//! writes, together with those of others. Any other statement begins a real transaction first, with
//! the same check.

use std::mem::take;

use sea_orm::{DbBackend, DbErr, EntityTrait, Statement};

use super::Db;
use super::assumptions::{Assumptions, Begun};
use super::deferred::{DeferredWrites, Verb};
use super::driver::{Access, Outcome, RunMode};
use super::group_commit::OptimisticWrite;
use super::pool::Pool;

const MAX_DEFERRED_BYTES: usize = 1 << 20;

/// A transaction, and the writes that wait for its next statement.
pub(crate) struct OpenTransaction {
    pub(super) phase: Phase,
    deferred: DeferredWrites,
}

pub(super) enum Phase {
    Optimistic(Optimistic),
    Begun(Begun),
}

/// A transaction that holds no connection and no lock yet.
pub(super) struct Optimistic {
    pub pool: Pool,
    pub assumptions: Assumptions,
    /// Where it reads until it has written.
    pub unlocked: Db,
}

impl OpenTransaction {
    pub(super) fn new(phase: Phase) -> Self {
        Self { phase, deferred: DeferredWrites::default() }
    }

    /// Where it can read without beginning. It can until it has written.
    pub(super) fn unlocked_reads(&self) -> Option<&Db> {
        match &self.phase {
            Phase::Optimistic(optimistic) if self.deferred.is_empty() => Some(&optimistic.unlocked),
            Phase::Optimistic(_) | Phase::Begun(_) => None,
        }
    }

    /// Keeps rows to be written to PostgreSQL with a later statement.
    pub(super) async fn defer<E: EntityTrait>(&mut self, verb: Verb, rows: &[E::Model]) -> Result<(), DbErr> {
        if self.deferred.bytes() > MAX_DEFERRED_BYTES {
            Box::pin(self.flush_rows()).await?;
        }
        self.deferred.add::<E>(verb, rows)
    }

    /// Runs a short write. An optimistic transaction on SQLite keeps it for later instead.
    pub(super) async fn write(&mut self, statement: Statement) -> Result<(), DbErr> {
        let can_wait = statement.db_backend == DbBackend::Sqlite && self.deferred.bytes() <= MAX_DEFERRED_BYTES;
        if can_wait && matches!(self.phase, Phase::Optimistic(_)) {
            self.deferred.add_statement(statement);
            return Ok(());
        }
        Box::pin(self.run(statement, RunMode::Any)).await.map(drop)
    }

    /// Runs a statement that sees everything which the transaction has written.
    pub(super) async fn run(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        self.flush_rows().await?;
        self.run_with_deferred(statement, mode).await
    }

    /// Runs a statement together with the deferred writes, which it may not see.
    pub(super) async fn run_with_deferred(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        loop {
            match &mut self.phase {
                Phase::Begun(Begun { lease, .. }) => return take(&mut self.deferred).run(lease, statement, mode).await,
                Phase::Optimistic(Optimistic { pool, assumptions, .. }) => {
                    let beginning = async { assumptions.begin(pool, pool.lend().await?, Access::Write).await };
                    self.phase = Phase::Begun(Box::pin(beginning).await?);
                }
            }
        }
    }

    /// Sends the deferred rows, with a statement that does nothing else.
    async fn flush_rows(&mut self) -> Result<(), DbErr> {
        if self.deferred.has_rows() {
            let nothing = Statement::from_string(DbBackend::Postgres, "SELECT");
            self.run_with_deferred(nothing, RunMode::Any).await?;
        }
        Ok(())
    }

    pub(super) async fn commit(&mut self, backend: DbBackend) -> Result<(), DbErr> {
        if let Phase::Optimistic(Optimistic { pool, assumptions, .. }) = &self.phase {
            let write = OptimisticWrite { assumptions: assumptions.clone(), writes: take(&mut self.deferred) };
            return write.commit(pool).await;
        }
        self.run(Statement::from_string(backend, "COMMIT"), RunMode::End).await.map(drop)
    }
}
