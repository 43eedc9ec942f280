//! Empties SQLite's write-ahead log, which keeps earlier forms of pages, and so the values that a purge has erased.
//!
//! Until then, the database file has the earlier forms too. PostgreSQL's files are its own affair.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sea_orm::{ConnectionTrait, DbBackend, Statement};
use tokio::sync::oneshot;

use crate::sql::Dialect;
use crate::{Result, Store};

/// How long an attempt waits for reads that need the log. Nobody can write meanwhile.
const PATIENCE: Duration = Duration::from_millis(250);
const PAUSE: Duration = Duration::from_secs(2);

pub(crate) struct WriteAheadLog {
    /// The writer's usual patience, which it gets back after an attempt.
    busy_timeout: Duration,
    /// Whether a task is pausing before another attempt, which then does for all.
    is_retrying: AtomicBool,
}

impl WriteAheadLog {
    pub fn new(busy_timeout: Duration) -> Arc<Self> {
        Arc::new(Self { busy_timeout, is_retrying: AtomicBool::new(false) })
    }
}

/// Dropping it stops nothing.
pub struct Emptying(oneshot::Receiver<()>);

impl Emptying {
    /// The log is empty afterwards, unless a long read has kept it.
    pub async fn first_attempt(self) {
        self.0.await.ok();
    }
}

impl Store {
    /// Empties the log once the transaction that is open has ended, and tries again until that succeeds.
    pub fn empty_log(&self) -> Emptying {
        let (attempted, emptying) = oneshot::channel();
        if self.dialect == Dialect::Sqlite {
            let store = self.clone();
            tokio::spawn(async move {
                let mut is_empty = store.checkpoint().await.unwrap_or(false);
                drop(attempted);
                while !is_empty && !store.log.is_retrying.swap(true, Ordering::SeqCst) {
                    tokio::time::sleep(PAUSE).await;
                    store.log.is_retrying.store(false, Ordering::SeqCst);
                    is_empty = store.checkpoint().await.unwrap_or(false);
                }
            });
        }
        Emptying(emptying)
    }

    /// Returns whether all of the log has gone into the database file.
    async fn checkpoint(&self) -> Result<bool> {
        let short = PATIENCE.as_millis();
        let usual = self.log.busy_timeout.as_millis();
        let sql =
            format!("PRAGMA busy_timeout = {short}; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = {usual}");
        let rows = self.writers.query_all_raw(Statement::from_string(DbBackend::Sqlite, sql)).await?;
        let was_blocked = rows.get(1).map(|row| row.try_get_by_index::<bool>(0)).transpose()?;
        Ok(was_blocked == Some(false))
    }
}
