//! The locks by which transactions on PostgreSQL wait for each other.

use schema_gen::Id;
use sea_orm::sea_query::{Func, Query};

use super::{Dialect, hash};
use crate::db::Db;
use crate::{OrgKey, Result};

/// A lock that is held until the transaction ends. SQLite needs none, because it has one writer.
#[derive(Clone, Copy)]
pub(crate) enum AdvisoryLock<'k> {
    /// Held while the tables are migrated.
    Migrating,
    /// Shared by all who write an organisation's records.
    Writing(OrgKey),
    /// The same lock as `Writing`, taken alone. It waits for everyone who is writing, and holds
    /// back those who come later.
    Revising(OrgKey),
    /// Held while entries of the feed get their positions, or are dropped.
    NumberingFeed(OrgKey),
    /// Held by an upsert of one type.
    Upserting(OrgKey, Id),
    /// Held by a request with this idempotency key.
    Answering(OrgKey, &'k str),
    /// Held while settings are changed.
    Configuring(OrgKey),
    /// Held while a worker claims jobs.
    ClaimingJobs,
}

impl AdvisoryLock<'_> {
    /// The number by which PostgreSQL knows the lock.
    pub fn key(self) -> i64 {
        let name = match self {
            Self::Migrating => "migrations".to_owned(),
            Self::ClaimingJobs => "jobs".to_owned(),
            Self::Writing(org) | Self::Revising(org) => format!("revision {}", org.0),
            Self::NumberingFeed(org) => format!("feed {}", org.0),
            Self::Upserting(org, ty) => format!("upsert {} {ty}", org.0),
            Self::Answering(org, key) => format!("answer {} {key}", org.0),
            Self::Configuring(org) => format!("settings {}", org.0),
        };
        hash(&name)
    }

    /// The organisation whose work takes the lock.
    pub fn org(self) -> OrgKey {
        match self {
            Self::Migrating | Self::ClaimingJobs => OrgKey::INSTALLATION,
            Self::Writing(org)
            | Self::Revising(org)
            | Self::NumberingFeed(org)
            | Self::Upserting(org, _)
            | Self::Answering(org, _)
            | Self::Configuring(org) => org,
        }
    }

    fn function(self) -> &'static str {
        let is_shared = matches!(self, Self::Writing(_));
        if is_shared { "pg_advisory_xact_lock_shared" } else { "pg_advisory_xact_lock" }
    }
}

impl Dialect {
    /// Takes a lock in a transaction that is open.
    pub async fn lock(self, transaction: &Db, lock: AdvisoryLock<'_>) -> Result<()> {
        if self == Self::Postgres {
            let call = Func::cust(lock.function()).arg(lock.key());
            transaction.execute(Query::select().expr(call)).await?;
        }
        Ok(())
    }

    /// SQL that takes a lock, to stand before other statements in the same round trip.
    pub fn lock_sql(self, lock: AdvisoryLock<'_>) -> String {
        match self {
            Self::Postgres => format!("SELECT {}({}); ", lock.function(), lock.key()),
            Self::Sqlite => String::new(),
        }
    }
}
