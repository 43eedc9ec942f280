//! Lends connections, and takes back clean ones.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sea_orm::{ConnAcquireErr, DbBackend, DbErr, RuntimeErr, Statement, sqlx};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::driver::{Driver, Outcome, Target, Want};
use super::group::Lines;

/// How long after its own timeout PostgreSQL may stay silent before it counts as unreachable.
const SILENCE: Duration = Duration::from_secs(5);

pub(crate) struct Pool {
    target: Target,
    size: u32,
    timeout: Duration,
    permits: Arc<Semaphore>,
    idle: Mutex<Vec<Driver>>,
    usage: Arc<Usage>,
    pub(super) lines: Lines,
}

/// What has been asked of the database since the start.
#[derive(Default)]
pub struct Usage {
    pub statements: AtomicU64,
    pub micros: AtomicU64,
    /// Statements that were stopped because nobody was waiting for them any more.
    pub abandoned: AtomicU64,
}

pub(crate) struct Lease {
    pool: Arc<Pool>,
    /// `None` once the connection has broken.
    held: Option<(Driver, OwnedSemaphorePermit)>,
    is_running: bool,
    pub(super) in_transaction: bool,
}

/// A connection, and whether it has been idle.
pub(super) type Lent = (Lease, bool);

/// What a statement that takes a connection is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Begin,
    /// It adds rows under keys of our making, so it fails if it has been run before.
    Insert,
    Other,
}

fn lost(kind: std::io::ErrorKind) -> sqlx::Error {
    sqlx::Error::Io(kind.into())
}

fn breaks_connection(error: &sqlx::Error) -> bool {
    error.as_database_error().is_none_or(|refusal| refusal.code().is_some_and(|code| code.starts_with("57P")))
}

/// Whether it is certain that the statement has written nothing.
pub(super) fn is_refusal(error: &DbErr) -> bool {
    matches!(error, DbErr::Query(RuntimeErr::SqlxError(error)) if !breaks_connection(error))
}

impl Pool {
    pub fn new(target: Target, size: u32, timeout: Duration, usage: Arc<Usage>) -> Arc<Self> {
        let permits = Arc::new(Semaphore::new(size as usize));
        Arc::new(Self { target, size, timeout, permits, idle: Mutex::default(), usage, lines: Lines::default() })
    }

    pub fn backend(&self) -> DbBackend {
        if let Target::Postgres(_) = self.target { DbBackend::Postgres } else { DbBackend::Sqlite }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Driver>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a statement on a connection that it then hands over.
    pub(super) async fn run(
        self: &Arc<Self>,
        statement: Statement,
        want: Want,
        purpose: Purpose,
    ) -> Result<(Lease, Outcome), DbErr> {
        self.run_on(self.lend(purpose == Purpose::Begin).await?, statement, want, purpose).await
    }

    pub(super) async fn run_on(
        self: &Arc<Self>,
        (mut lease, was_idle): Lent,
        statement: Statement,
        want: Want,
        purpose: Purpose,
    ) -> Result<(Lease, Outcome), DbErr> {
        // The server may have closed an idle connection. What cannot write twice can simply run on a new one.
        let again =
            (was_idle && (purpose != Purpose::Other || statement.sql.starts_with("SELECT"))).then(|| statement.clone());
        match (again, lease.run(statement, want).await) {
            (Some(statement), Err(lost)) if lease.held.is_none() => {
                (lease, _) = self.lend(purpose == Purpose::Begin).await?;
                // A refusal may mean that the first try has committed, so it must not pass for a race that was lost.
                lease.run(statement, want).await.map_err(|again| if purpose == Purpose::Insert { lost } else { again })
            }
            (_, outcome) => outcome,
        }
        .map(|outcome| (lease, outcome))
    }

    pub(super) async fn lend(self: &Arc<Self>, in_transaction: bool) -> Result<Lent, DbErr> {
        let lending = async {
            let permit = self.permits.clone().acquire_owned().await;
            let permit = permit.map_err(|_| DbErr::ConnectionAcquire(ConnAcquireErr::ConnectionClosed))?;
            let idle = self.idle().pop();
            let (was_idle, driver) = match idle {
                Some(driver) => (true, driver),
                None => (
                    false,
                    Box::pin(Driver::open(&self.target))
                        .await
                        .map_err(|error| DbErr::Conn(RuntimeErr::SqlxError(error.into())))?,
                ),
            };
            Ok((
                Lease { pool: self.clone(), held: Some((driver, permit)), is_running: false, in_transaction },
                was_idle,
            ))
        };
        timeout(self.timeout, lending).await.unwrap_or(Err(DbErr::ConnectionAcquire(ConnAcquireErr::Timeout)))
    }

    /// Waits for the connections that are lent, and closes them all.
    pub async fn close(&self) {
        let _all = timeout(self.timeout, self.permits.acquire_many(self.size)).await;
        self.permits.close();
        let idle = std::mem::take(&mut *self.idle());
        for driver in idle {
            driver.close().await;
        }
    }
}

impl Lease {
    pub(super) async fn run(&mut self, statement: Statement, want: Want) -> Result<Outcome, DbErr> {
        let failed = |error: sqlx::Error| DbErr::Query(RuntimeErr::SqlxError(error.into()));
        let (driver, _) = self.held.as_mut().ok_or_else(|| failed(lost(std::io::ErrorKind::NotConnected)))?;
        // Parameters hold users' data, so only the text is logged.
        let logged = tracing::enabled!(target: "sql", tracing::Level::DEBUG).then(|| statement.sql.clone());
        let (began, usage) = (Instant::now(), &self.pool.usage);
        self.is_running = true;
        let outcome = timeout(self.pool.timeout + SILENCE, driver.run(statement, want)).await;
        self.is_running = outcome.is_err();
        let outcome = outcome.unwrap_or_else(|_| Err(lost(std::io::ErrorKind::TimedOut)));
        usage.statements.fetch_add(1, Ordering::Relaxed);
        usage.micros.fetch_add(began.elapsed().as_micros() as u64, Ordering::Relaxed);
        if let Some(sql) = logged {
            tracing::debug!(target: "sql", elapsed = ?began.elapsed(), "{sql}");
        }
        let is_broken = |error: &sqlx::Error| matches!(want, Want::Copy) || breaks_connection(error);
        if !self.is_running && outcome.as_ref().is_err_and(is_broken) {
            self.held = None;
            // What broke this one has most likely broken them all.
            self.pool.idle().clear();
        }
        outcome.map_err(failed)
    }

    /// Ends a transaction that has only read, without making its caller wait for that.
    pub(super) fn end_reading(mut self) {
        // Otherwise it is stopped and rolled back as it is dropped.
        if !self.is_running
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(async move {
                let end = Statement::from_string(self.pool.backend(), "ROLLBACK");
                self.in_transaction = self.run(end, Want::Count).await.is_err();
                drop(self);
            });
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some((mut driver, permit)) = self.held.take() else { return };
        if !self.is_running && !self.in_transaction {
            return self.pool.idle().push(driver);
        }
        let pool = self.pool.clone();
        pool.usage.abandoned.fetch_add(self.is_running.into(), Ordering::Relaxed);
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async move {
                if driver.reset().await {
                    pool.idle().push(driver);
                }
                drop(permit);
            });
        }
    }
}
