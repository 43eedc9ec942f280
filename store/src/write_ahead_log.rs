//! Empties SQLite's write-ahead log after a purge.
//!
//! The log keeps earlier forms of pages, and so the values that a purge has erased. Until it is
//! emptied, the database file has the earlier forms too. PostgreSQL's files are its own affair.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sea_orm::{DbBackend, Statement};
use tokio::sync::oneshot;

use crate::sql::Dialect;
use crate::{Result, Store};

/// How long an attempt waits for reads that need the log. Nobody can write meanwhile.
const MAX_WAIT_FOR_READS: Duration = Duration::from_millis(250);
const PAUSE_BETWEEN_ATTEMPTS: Duration = Duration::from_secs(2);

/// What the attempts to empty the log share.
pub(crate) struct WriteAheadLog {
    /// How long the writer usually waits for a lock. This is set again after each attempt.
    busy_timeout: Duration,
    /// Whether a task is pausing before another attempt, which then serves all who want one.
    is_retrying: AtomicBool,
}

impl WriteAheadLog {
    pub fn new(busy_timeout: Duration) -> Arc<Self> {
        Arc::new(Self { busy_timeout, is_retrying: AtomicBool::new(false) })
    }
}

/// The emptying of the log, which goes on in the background even if this is dropped.
pub struct Emptying(oneshot::Receiver<()>);

impl Emptying {
    /// Waits for the first attempt. The log is empty afterwards, unless a long read has kept it.
    pub async fn first_attempt(self) {
        self.0.await.ok();
    }
}

impl Store {
    /// Empties the log once the transaction that is open has ended, and tries again until that
    /// succeeds. On PostgreSQL it does nothing.
    pub fn empty_log(&self) -> Emptying {
        let (first_attempt, receiver) = oneshot::channel();
        if self.dialect == Dialect::Sqlite {
            tokio::spawn(self.clone().checkpoint_until_empty(first_attempt));
        }
        Emptying(receiver)
    }

    async fn checkpoint_until_empty(self, first_attempt: oneshot::Sender<()>) {
        let mut is_empty = self.checkpoint().await.unwrap_or(false);
        drop(first_attempt);
        let is_retrying = &self.write_ahead_log.is_retrying;
        while !is_empty {
            let another_task_retries = is_retrying.swap(true, Ordering::SeqCst);
            if another_task_retries {
                return;
            }
            tokio::time::sleep(PAUSE_BETWEEN_ATTEMPTS).await;
            is_retrying.store(false, Ordering::SeqCst);
            is_empty = self.checkpoint().await.unwrap_or(false);
        }
    }

    /// Returns whether all of the log has gone into the database file.
    async fn checkpoint(&self) -> Result<bool> {
        let short = MAX_WAIT_FOR_READS.as_millis();
        let usual = self.write_ahead_log.busy_timeout.as_millis();
        let sql =
            format!("PRAGMA busy_timeout = {short}; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = {usual}");
        let rows = self.writers.query_all_raw(Statement::from_string(DbBackend::Sqlite, sql)).await?;
        // Each pragma gives one row.
        let Some(checkpoint_row) = rows.get(1) else { return Ok(false) };
        let was_blocked: bool = checkpoint_row.get(0)?;
        Ok(!was_blocked)
    }
}
