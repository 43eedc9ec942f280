//! A transaction that is open, or an optimistic one that has put off its beginning.
//!
//! An optimistic transaction holds no connection and no lock. It reads records as a query would, and
//! collects its writes. If it needs nothing else, its commit is one statement, in which the database
//! function `confirm_writing` takes the locks and checks the assumptions. Any other statement begins
//! a real transaction first, with the same check.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::{replace, take};

use sea_orm::{DbBackend, DbErr, EntityTrait, Statement};

use super::Db;
use super::deferred::{DeferredWrites, Verb};
use super::driver::{Access, Outcome, RunMode};
use super::group_commit::OptimisticWrite;
use super::lease::Lease;
use super::pool::Pool;
use super::sqlite::Membership;
use crate::sql::AdvisoryLock;
use crate::{Lock, OrgKey, Record, RevisionId};

const MAX_DEFERRED_BYTES: usize = 1 << 20;

/// A transaction, and the writes that wait for its next statement.
pub(crate) struct OpenTransaction {
    pub(super) phase: Phase,
    deferred: DeferredWrites,
}

pub(super) enum Phase {
    Optimistic(Optimistic),
    Begun(Lease),
    /// It is a part of a transaction on SQLite.
    InGroup(Membership),
    Ended,
}

/// A transaction that holds no connection and no lock yet.
pub(super) struct Optimistic {
    pub pool: Pool,
    pub assumptions: Assumptions,
    /// Where it reads until it has written.
    pub unlocked: Db,
}

/// What an optimistic transaction takes for granted, and `confirm_writing` locks and checks.
#[derive(Clone)]
pub(crate) struct Assumptions {
    pub(super) org: OrgKey,
    /// The revision that the definitions must be at.
    pub(super) revision: RevisionId,
    /// The instant of its writes, which no read of the past may have made final.
    instant: i64,
    /// The keys of the records that it links to, which must not be deleted.
    targets: BTreeSet<i64>,
    /// The version that each record which it changes must be at.
    versions: BTreeMap<i64, i32>,
    /// Those of them that it deletes.
    deleted: BTreeSet<i64>,
}

impl Assumptions {
    pub fn new(org: OrgKey, revision: RevisionId, instant: i64) -> Self {
        Self { org, revision, instant, targets: BTreeSet::new(), versions: BTreeMap::new(), deleted: BTreeSet::new() }
    }

    pub(super) fn add(&mut self, records: &[Record], lock: Lock) {
        for Record { key, version, .. } in records {
            if lock == Lock::Link {
                self.targets.insert(key.0);
                continue;
            }
            // What was decided on the first reading must still hold.
            self.versions.entry(key.0).or_insert(*version);
            if lock == Lock::Delete {
                self.deleted.insert(key.0);
            }
        }
    }

    /// Whether one's write could make the other's assumptions false. They must not be checked at once.
    pub(super) fn conflict_with(&self, other: &Self) -> bool {
        self.versions.keys().any(|key| other.versions.contains_key(key))
            || !self.deleted.is_disjoint(&other.targets)
            || !self.targets.is_disjoint(&other.deleted)
    }

    /// Adds those of another write of the same organisation and revision.
    pub(super) fn extend(&mut self, other: &Self) {
        self.instant = self.instant.min(other.instant);
        self.targets.extend(&other.targets);
        self.versions.extend(&other.versions);
        self.deleted.extend(&other.deleted);
    }

    fn lock_key(&self) -> i64 {
        AdvisoryLock::Writing(self.org).key()
    }

    /// The last four arguments of `confirm_writing`.
    fn lists(&self) -> [Vec<i64>; 4] {
        [
            self.targets.iter().copied().collect(),
            self.versions.keys().copied().collect(),
            self.versions.values().copied().map(i64::from).collect(),
            self.deleted.iter().copied().collect(),
        ]
    }

    /// The statement that checks them.
    pub(super) fn confirmation(&self) -> Statement {
        let RevisionId { number, stamp } = self.revision;
        let mut values =
            vec![self.lock_key().into(), self.org.0.into(), number.into(), stamp.into(), self.instant.into()];
        values.extend(self.lists().map(Into::into));
        let sql = "SELECT confirm_writing($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        Statement::from_sql_and_values(DbBackend::Postgres, sql, values)
    }

    /// Checks them in the round trip that begins a transaction, which allows no parameters. All
    /// the values are numbers, so they are safe to write into the SQL.
    fn confirmation_as_text(&self) -> Statement {
        let Self { org: OrgKey(org), revision: RevisionId { number, stamp }, instant, .. } = self;
        let lists = self.lists().map(|list| format!("ARRAY{list:?}::bigint[]")).join(", ");
        let arguments = format!("{}, {org}, {number}, '{stamp}'::int, {instant}, {lists}", self.lock_key());
        Statement::from_string(DbBackend::Postgres, format!("SELECT confirm_writing({arguments})"))
    }
}

impl OpenTransaction {
    pub(super) fn new(phase: Phase) -> Self {
        Self { phase, deferred: DeferredWrites::default() }
    }

    /// Where it can read without beginning. It can until it has written.
    pub(super) fn unlocked_reads(&self) -> Option<&Db> {
        match &self.phase {
            Phase::Optimistic(optimistic) if self.deferred.is_empty() => Some(&optimistic.unlocked),
            Phase::Optimistic(_) | Phase::Begun(_) | Phase::InGroup(_) | Phase::Ended => None,
        }
    }

    /// Keeps rows to be written with a later statement.
    pub(super) async fn defer<E: EntityTrait>(&mut self, verb: Verb, rows: &[E::Model]) -> Result<(), DbErr> {
        if self.deferred.bytes() > MAX_DEFERRED_BYTES {
            Box::pin(self.flush()).await?;
        }
        self.deferred.add::<E>(verb, rows)
    }

    /// Runs a statement that sees everything which the transaction has written.
    pub(super) async fn run(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        self.flush().await?;
        self.run_with_deferred(statement, mode).await
    }

    /// Runs a statement together with the deferred writes, which it does not see.
    pub(super) async fn run_with_deferred(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        let statement = take(&mut self.deferred).attach_to(statement);
        loop {
            match &mut self.phase {
                Phase::Begun(lease) => return lease.run(statement, mode).await,
                Phase::InGroup(membership) => return membership.run(statement, mode).await,
                Phase::Ended => return Err(DbErr::Custom("a transaction is used after its end".into())),
                Phase::Optimistic(Optimistic { pool, assumptions, .. }) => {
                    let confirmation = assumptions.confirmation_as_text();
                    let (lease, _) = pool.run(confirmation, RunMode::Begin(Access::Write)).await?;
                    self.phase = Phase::Begun(lease);
                }
            }
        }
    }

    /// Sends the deferred writes, with a statement that does nothing else.
    async fn flush(&mut self) -> Result<(), DbErr> {
        if !self.deferred.is_empty() {
            let nothing = Statement::from_string(DbBackend::Postgres, "SELECT");
            self.run_with_deferred(nothing, RunMode::Any).await?;
        }
        Ok(())
    }

    /// Commits. A transaction that has not begun is sent as a single statement.
    pub(super) async fn commit(&mut self, backend: DbBackend) -> Result<(), DbErr> {
        match replace(&mut self.phase, Phase::Ended) {
            Phase::Optimistic(Optimistic { pool, assumptions, .. }) => {
                OptimisticWrite { assumptions, writes: take(&mut self.deferred) }.commit(&pool).await
            }
            Phase::InGroup(membership) => membership.commit().await,
            phase @ (Phase::Begun(_) | Phase::Ended) => {
                self.phase = phase;
                self.run(Statement::from_string(backend, "COMMIT"), RunMode::End).await.map(drop)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use schema_gen::Id;

    use super::*;
    use crate::RecordKey;

    #[test]
    fn writes_conflict_if_both_change_a_record_or_one_deletes_what_the_other_links_to() {
        let locking = |key, lock| {
            let mut assumptions = Assumptions::new(OrgKey(1), RevisionId::default(), 0);
            assumptions.add(&[Record::new(RecordKey(key), None, Id(1), Default::default())], lock);
            assumptions
        };
        let cases = [
            (Lock::Link, Lock::Link, false),
            (Lock::Link, Lock::Update, false),
            (Lock::Link, Lock::Delete, true),
            (Lock::Delete, Lock::Link, true),
            (Lock::Update, Lock::Update, true),
            (Lock::Update, Lock::Delete, true),
        ];
        for (one, other, expected) in cases {
            assert_eq!(locking(5, one).conflict_with(&locking(5, other)), expected, "{one:?} {other:?}");
            assert!(!locking(5, one).conflict_with(&locking(6, other)));
        }
    }
}
