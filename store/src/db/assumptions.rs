//! What an optimistic transaction takes for granted, and how each database checks that.
//!
//! On PostgreSQL the function `confirm_writing` does, and takes the locks that a usual transaction
//! would hold. SQLite has one writer, so a `SELECT` is enough there.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sea_orm::{DbBackend, DbErr, Statement};
use serde_json::json;

use super::Interrupted;
use super::driver::{Access, RunMode};
use super::lease::Lease;
use super::pool::{Pool, Purpose};
use crate::finality::OpenWrite;
use crate::sql::AdvisoryLock;
use crate::{Lock, OrgKey, Record, RevisionId};

/// Gives a row if all holds. The targets are a JSON array, and the versions an object by key.
const CONFIRM_ON_SQLITE: &str = "\
    SELECT 1 FROM orgs \
    WHERE key = ?1 AND revision = ?2 AND revision_stamp = ?3 AND NOT settling AND sealed_at < ?4 \
    AND NOT EXISTS (SELECT 1 FROM json_each(?5) target WHERE NOT EXISTS \
        (SELECT 1 FROM records WHERE org = ?1 AND records.key = target.value AND deleted_at IS NULL)) \
    AND NOT EXISTS (SELECT 1 FROM json_each(?6) changed WHERE changed.value IS NOT \
        (SELECT version FROM records WHERE org = ?1 AND records.key = CAST(changed.key AS integer)))";

/// A transaction that holds a connection. The fields are dropped in this order, so it no longer counts
/// as SQLite's writer when the next one begins.
pub(super) struct Begun {
    pub _open_write: Option<Arc<OpenWrite>>,
    pub lease: Lease,
}

/// What an optimistic transaction takes for granted, until it has its locks.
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

    /// The statement that checks them on PostgreSQL.
    pub(super) fn confirmation(&self) -> Statement {
        let RevisionId { number, stamp } = self.revision;
        let mut values =
            vec![self.lock_key().into(), self.org.0.into(), number.into(), stamp.into(), self.instant.into()];
        values.extend(self.lists().map(Into::into));
        let sql = "SELECT confirm_writing($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        Statement::from_sql_and_values(DbBackend::Postgres, sql, values)
    }

    /// The same with no parameters, which the round trip that begins a transaction does not allow. All
    /// the values are numbers, so they are safe to write into the SQL.
    fn confirmation_as_text(&self) -> Statement {
        let Self { org: OrgKey(org), revision: RevisionId { number, stamp }, instant, .. } = self;
        let lists = self.lists().map(|list| format!("ARRAY{list:?}::bigint[]")).join(", ");
        let arguments = format!("{}, {org}, {number}, '{stamp}'::int, {instant}, {lists}", self.lock_key());
        Statement::from_string(DbBackend::Postgres, format!("SELECT confirm_writing({arguments})"))
    }

    /// Begins a transaction on a connection that has just been lent, if they hold.
    pub(super) async fn begin(&self, pool: &Pool, lease: Lease, access: Access) -> Result<Begun, DbErr> {
        let mode = RunMode::Begin(access);
        if pool.backend() == DbBackend::Postgres {
            let (lease, _) = pool.run_on(lease, self.confirmation_as_text(), mode, Purpose::Other).await?;
            return Ok(Begun { _open_write: None, lease });
        }
        let RevisionId { number, stamp } = self.revision;
        let mut values = vec![self.org.0.into(), number.into(), stamp.into(), self.instant.into()];
        values.extend([json!(self.targets), json!(self.versions)].map(|json| json.to_string().into()));
        let confirmation = Statement::from_sql_and_values(DbBackend::Sqlite, CONFIRM_ON_SQLITE, values);
        let (lease, outcome) = pool.run_on(lease, confirmation, mode, Purpose::Other).await?;
        match pool.sqlite_writer().announce_late(self.org, self.instant) {
            Some(open) if !outcome.rows.is_empty() => Ok(Begun { _open_write: Some(open), lease }),
            _ => Err(Interrupted::AssumptionFailed.into()),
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
