//! Makes sure that the state at an instant is final before it is read.
//!
//! A transaction gets its instant when it begins, and may commit much later. So a read of the past
//! takes two steps first:
//!
//! 1. It stores its instant in the organisation's row, as `sealed_at`. Every transaction that
//!    begins afterwards takes a later one, whatever its own clock says.
//! 2. It waits for the transactions that are open with an instant that is not later.
//!
//! No writer ever waits for such a read.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use sea_orm::sea_query::{Expr, ExprTrait, Query};
use sea_orm::{DbBackend, Statement};

use crate::sql::{AdvisoryLock, Dialect};
use crate::{OrgKey, Result, Store};

const FIRST_PAUSE: Duration = Duration::from_millis(2);
const MAX_PAUSE: Duration = Duration::from_millis(200);

/// Finds a transaction that holds the organisation's lock for writing, and has announced an instant
/// that is not later. `pg_locks` shows a key in two halves, and `objsubid` tells whether it was one
/// `bigint` or two `int`s.
const FIND_EARLIER_WRITER: &str = "\
    SELECT 1 FROM pg_locks \
    WHERE locktype = 'advisory' AND granted \
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) \
    GROUP BY virtualtransaction \
    HAVING bool_or(objsubid = 1 AND ((classid::bigint << 32) | objid::bigint) = $1) \
        AND bool_or(objsubid = 2 AND ((classid::bigint << 31) | objid::bigint) <= $2)";

/// The organisation and the instant of a transaction on SQLite, for as long as it is open.
pub(crate) struct OpenWrite {
    org: OrgKey,
    instant: i64,
}

/// The transaction that has SQLite's one writer, if it belongs to this process.
#[derive(Default)]
pub(crate) struct SqliteWriter(Mutex<WriterState>);

#[derive(Default)]
struct WriterState {
    open: Weak<OpenWrite>,
    /// The latest instant that a read has been told is final, without having stored it.
    final_until: i64,
}

impl SqliteWriter {
    fn lock(&self) -> MutexGuard<'_, WriterState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes the transaction that has just begun. It counts as open until the result is dropped.
    pub fn announce(&self, org: OrgKey, instant: i64) -> Arc<OpenWrite> {
        let open = Arc::new(OpenWrite { org, instant });
        self.lock().open = Arc::downgrade(&open);
        open
    }

    /// The same for an optimistic transaction, which got its instant before it had the writer. `None`
    /// if that instant has been made final meanwhile.
    pub fn announce_late(&self, org: OrgKey, instant: i64) -> Option<Arc<OpenWrite>> {
        let open = self.announce(org, instant);
        (instant > self.lock().final_until).then_some(open)
    }

    /// Whether the writer is taken by a transaction that cannot change an organisation's state at
    /// an instant. Then those that come after it cannot either.
    fn is_past(&self, org: OrgKey, instant: i64) -> bool {
        let mut state = self.lock();
        let is_past = state.open.upgrade().is_some_and(|open| open.org != org || open.instant > instant);
        if is_past {
            state.final_until = std::cmp::max(state.final_until, instant);
        }
        is_past
    }
}

impl Dialect {
    /// SQL that announces the earliest instant which a transaction may get, to stand before its
    /// lock for writing. The instant is the key of a lock, because other sessions can see a lock
    /// before the commit. The database function `confirm_writing` does the same.
    pub(crate) fn announce_instant_sql(self, instant: i64) -> String {
        let high = instant >> 31;
        let low = instant & i64::from(i32::MAX);
        match self {
            Self::Postgres => format!("SELECT pg_advisory_xact_lock_shared({high}, {low}); "),
            Self::Sqlite => String::new(),
        }
    }
}

impl Store {
    /// Waits until no write can commit at this instant or before it any more. The instant must have
    /// passed.
    pub async fn wait_until_final(&self, org: OrgKey, instant: i64) -> Result<()> {
        match self.dialect {
            // To store the instant is to wait for the one writer. That may be busy for long with
            // something later, and then there is no need.
            Dialect::Sqlite => tokio::select! {
                biased;
                () = self.wait_until_sqlite_writer_is_past(org, instant) => Ok(()),
                stored = self.forbid_writes_until(org, instant) => stored,
            },
            Dialect::Postgres => {
                self.forbid_writes_until(org, instant).await?;
                self.wait_for_earlier_postgres_writers(org, instant).await
            }
        }
    }

    /// Raises the organisation's `sealed_at` to the instant. It looks first, to spare the writer.
    async fn forbid_writes_until(&self, org: OrgKey, instant: i64) -> Result<()> {
        let is_lower = Expr::col("key").eq(org.0).and(Expr::col("sealed_at").lt(instant));
        let find_lower = Query::select().column("key").from("orgs").and_where(is_lower.clone()).take();
        if self.read(org).db.query_one(&find_lower).await?.is_some() {
            let raise = Query::update().table("orgs").value("sealed_at", instant).and_where(is_lower).take();
            self.writers_for(org).execute(&raise).await?;
        }
        Ok(())
    }

    async fn wait_until_sqlite_writer_is_past(&self, org: OrgKey, instant: i64) {
        let mut backoff = Backoff::new();
        while !self.writer_pool.sqlite_writer().is_past(org, instant) {
            backoff.wait().await;
        }
    }

    async fn wait_for_earlier_postgres_writers(&self, org: OrgKey, instant: i64) -> Result<()> {
        let values = [AdvisoryLock::Writing(org).key().into(), instant.into()];
        let find_earlier = Statement::from_sql_and_values(DbBackend::Postgres, FIND_EARLIER_WRITER, values);
        let mut backoff = Backoff::new();
        while !self.read(org).db.query_all_raw(find_earlier.clone()).await?.is_empty() {
            backoff.wait().await;
        }
        Ok(())
    }
}

/// Pauses that double in length, because most transactions end at once and an import does not.
struct Backoff {
    next_pause: Duration,
}

impl Backoff {
    fn new() -> Self {
        Self { next_pause: FIRST_PAUSE }
    }

    async fn wait(&mut self) {
        tokio::time::sleep(self.next_pause).await;
        self.next_pause = MAX_PAUSE.min(2 * self.next_pause);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_transaction_holds_up_only_reads_of_its_own_organisation_from_its_instant_on() {
        let writer = SqliteWriter::default();
        let open = writer.announce(OrgKey(1), 100);
        assert!(writer.is_past(OrgKey(1), 99));
        assert!(!writer.is_past(OrgKey(1), 100));
        assert!(writer.is_past(OrgKey(2), 100));

        drop(open);
        assert!(!writer.is_past(OrgKey(1), 99), "another process may have the writer now");
    }

    #[test]
    fn an_optimistic_write_cannot_come_in_behind_an_instant_that_was_called_final() {
        let writer = SqliteWriter::default();
        let open = writer.announce(OrgKey(2), 100);
        assert!(writer.is_past(OrgKey(1), 99));
        drop(open);
        assert!(writer.announce_late(OrgKey(1), 99).is_none());
        assert!(writer.announce_late(OrgKey(1), 100).is_some());
    }
}
