//! A connection as deadpool keeps it: how one is opened, and when an idle one may be lent again.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use deadpool::managed::{Manager, Metrics, RecycleError, RecycleResult};
use sea_orm::sqlx;
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use super::driver::{Batch, ConnectTarget, Driver, Outcome, RunMode};

/// A connection that has been idle for longer is pinged before it is lent. A busy pool never is.
const MAX_TRUSTED_IDLE_TIME: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(1);
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);

/// Counts the times that all of a pool's connections have been retired. What breaks one has most
/// likely broken them all, and to find that out for each would cost a request or a timeout each.
#[derive(Clone, Default)]
pub(crate) struct Generation(Arc<AtomicU64>);

impl Generation {
    pub(super) fn current(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    /// Retires the connections of a generation, unless that has been done.
    pub(super) fn end(&self, generation: u64) {
        self.0.fetch_max(generation + 1, Ordering::Relaxed);
    }
}

pub(super) struct Connector {
    pub target: ConnectTarget,
    pub generation: Generation,
}

pub(super) struct Connection {
    shared: Arc<Shared>,
    pub generation: u64,
    /// When its last statement ended.
    last_used: Instant,
}

/// What a connection shares with its heartbeat.
struct Shared {
    driver: Mutex<Driver>,
    in_transaction: AtomicBool,
}

impl Manager for Connector {
    type Type = Connection;
    type Error = sqlx::Error;

    async fn create(&self) -> sqlx::Result<Connection> {
        let generation = self.generation.current();
        // Boxed, because this rare future would make that of every statement large.
        let driver = Box::pin(Driver::open(&self.target)).await?;
        let shared = Arc::new(Shared { driver: Mutex::new(driver), in_transaction: AtomicBool::new(false) });
        if let ConnectTarget::Postgres(_) = self.target {
            tokio::spawn(heartbeat(Arc::downgrade(&shared)));
        }
        Ok(Connection { shared, generation, last_used: Instant::now() })
    }

    async fn recycle(&self, connection: &mut Connection, _: &Metrics) -> RecycleResult<sqlx::Error> {
        if connection.generation < self.generation.current() {
            return Err(RecycleError::message("it has been retired"));
        }
        if connection.last_used.elapsed() > MAX_TRUSTED_IDLE_TIME && !Box::pin(connection.answers()).await {
            self.generation.end(connection.generation);
            return Err(RecycleError::message("it does not answer"));
        }
        Ok(())
    }
}

/// Shows PostgreSQL that the owner of a quiet transaction is alive, for example while it waits for a
/// hook. Without that, `idle_in_transaction_session_timeout` would end it.
async fn heartbeat(connection: Weak<Shared>) {
    loop {
        sleep(HEARTBEAT_INTERVAL).await;
        let Some(connection) = connection.upgrade() else { return };
        if connection.in_transaction.load(Ordering::Relaxed)
            && let Ok(mut driver) = connection.driver.try_lock()
        {
            // If it fails, so will the next statement.
            timeout(PING_TIMEOUT, driver.ping()).await.ok();
        }
    }
}

impl Connection {
    pub fn in_transaction(&self) -> bool {
        self.shared.in_transaction.load(Ordering::Relaxed)
    }

    fn set_in_transaction(&self, in_transaction: bool) {
        self.shared.in_transaction.store(in_transaction, Ordering::Relaxed);
    }

    pub async fn run(&mut self, batch: Batch) -> sqlx::Result<Outcome> {
        let mode = batch.mode;
        let was_in_transaction = self.in_transaction();
        if let RunMode::Begin(_) = mode {
            self.set_in_transaction(true);
        }
        let outcome = self.shared.driver.lock().await.run(batch, was_in_transaction).await;
        if mode == RunMode::End && outcome.is_ok() {
            self.set_in_transaction(false);
        }
        self.last_used = Instant::now();
        outcome
    }

    /// Ends a transaction that has only read, if that takes no waiting. Returns whether it has.
    pub fn end_reading_at_once(&mut self) -> bool {
        let has_ended = self.shared.driver.try_lock().is_ok_and(|mut driver| driver.end_reading_at_once());
        if has_ended {
            self.set_in_transaction(false);
        }
        has_ended
    }

    async fn answers(&self) -> bool {
        let mut driver = self.shared.driver.lock().await;
        matches!(timeout(PING_TIMEOUT, driver.ping()).await, Ok(Ok(())))
    }

    /// Stops what is running and rolls back. Returns whether the connection can be used again.
    pub async fn reset(&mut self) -> bool {
        self.set_in_transaction(false);
        self.shared.driver.lock().await.reset().await
    }

    pub async fn close(self) {
        if let Some(shared) = Arc::into_inner(self.shared) {
            shared.driver.into_inner().close().await;
        }
    }
}
