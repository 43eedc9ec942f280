//! Makes sure that the state at an instant is final before it is read.
//!
//! A transaction gets its instant when it begins, and may commit much later. So a read of the past first **seals** its
//! instant in the organisation's row, and every transaction that begins afterwards takes a later one, whatever its own
//! clock says. The read then waits for those that are open with an instant that is not later. No writer waits for it.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use sea_orm::sea_query::{Expr, ExprTrait, Query};
use sea_orm::{ConnectionTrait, DbBackend, Statement};

use crate::sql::{Dialect, Guard};
use crate::{OrgKey, Result, Store};

const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// A transaction that holds the organisation's lock for writing, and has announced an instant that is not later.
/// `pg_locks` shows a key in two halves, and tells one `bigint` from two `int`s by `objsubid`.
const EARLIER_WRITER: &str = "\
    SELECT 1 FROM pg_locks \
    WHERE locktype = 'advisory' AND granted \
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) \
    GROUP BY virtualtransaction \
    HAVING bool_or(objsubid = 1 AND ((classid::bigint << 32) | objid::bigint) = $1) \
        AND bool_or(objsubid = 2 AND ((classid::bigint << 31) | objid::bigint) <= $2)";

/// The organisation and the instant of a transaction, for as long as it is open.
pub(crate) struct OpenWrite {
    org: OrgKey,
    instant: i64,
}

/// The transaction that has SQLite's one writer, if it is of this process.
#[derive(Default)]
pub(crate) struct SoleWriter(Mutex<Weak<OpenWrite>>);

impl SoleWriter {
    pub fn announce(&self, org: OrgKey, instant: i64) -> Arc<OpenWrite> {
        let open = Arc::new(OpenWrite { org, instant });
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Arc::downgrade(&open);
        open
    }

    /// Whether the writer is taken by a transaction that cannot change this state. Those after it cannot either.
    fn is_past(&self, org: OrgKey, instant: i64) -> bool {
        let open = self.0.lock().unwrap_or_else(PoisonError::into_inner).upgrade();
        open.is_some_and(|open| open.org != org || open.instant > instant)
    }
}

impl Dialect {
    /// Text to stand before a writer's lock. Other sessions can see a lock before the commit, so its key carries the
    /// earliest instant that the transaction may get. `confirm_writing` does the same.
    pub(crate) fn announcing(self, instant: i64) -> String {
        let high = instant >> 31;
        let low = instant & i64::from(i32::MAX);
        match self {
            Self::Postgres => format!("SELECT pg_advisory_xact_lock_shared({high}, {low}); "),
            Self::Sqlite => String::new(),
        }
    }
}

impl Store {
    /// Waits until no write can commit at this instant or before it any more. The instant must have passed.
    pub async fn seal(&self, org: OrgKey, instant: i64) -> Result<()> {
        match self.dialect {
            // To write the seal is to wait for the one writer, which may be busy for long with something later.
            Dialect::Sqlite => tokio::select! {
                biased;
                () = self.until_writer_is_past(org, instant) => Ok(()),
                raised = self.raise_seal(org, instant) => raised,
            },
            Dialect::Postgres => {
                self.raise_seal(org, instant).await?;
                let values = [Guard::Writing(org).call().1.into(), instant.into()];
                let earlier = Statement::from_sql_and_values(DbBackend::Postgres, EARLIER_WRITER, values);
                let mut pauses = Pauses::new();
                while self.readers.query_one_raw(earlier.clone()).await?.is_some() {
                    pauses.wait().await;
                }
                Ok(())
            }
        }
    }

    async fn until_writer_is_past(&self, org: OrgKey, instant: i64) {
        let mut pauses = Pauses::new();
        while !self.sole_writer.is_past(org, instant) {
            pauses.wait().await;
        }
    }

    async fn raise_seal(&self, org: OrgKey, instant: i64) -> Result<()> {
        let is_lower = Expr::col("key").eq(org.0).and(Expr::col("sealed_at").lt(instant));
        let lower = Query::select().column("key").from("orgs").and_where(is_lower.clone()).take();
        if self.readers.query_one(&lower).await?.is_some() {
            let raise = Query::update().table("orgs").value("sealed_at", instant).and_where(is_lower).take();
            self.writers.execute(&raise).await?;
        }
        Ok(())
    }
}

/// Each is twice as long as the last, because most transactions end at once and an import does not.
struct Pauses(Duration);

impl Pauses {
    fn new() -> Self {
        Self(FIRST_PAUSE)
    }

    async fn wait(&mut self) {
        tokio::time::sleep(self.0).await;
        self.0 = LONGEST_PAUSE.min(2 * self.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_transaction_holds_up_only_reads_of_its_own_organisation_from_its_instant_on() {
        let writer = SoleWriter::default();
        let open = writer.announce(OrgKey(1), 100);
        assert!(writer.is_past(OrgKey(1), 99));
        assert!(!writer.is_past(OrgKey(1), 100));
        assert!(writer.is_past(OrgKey(2), 100));

        drop(open);
        assert!(!writer.is_past(OrgKey(1), 99), "another process may have the writer now");
    }
}
