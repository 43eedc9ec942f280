//! A connection that has been lent. One that comes back with a statement running or a transaction
//! open is stopped and rolled back before it is lent again.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use deadpool::managed::Object;
use sea_orm::{DbErr, Statement, sqlx};
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::connection::Connector;
use super::driver::{Batch, Outcome, RunMode, breaks_connection};
use super::pool::Connections;
use super::{query_error, statement_span};
use crate::Permit;
use crate::error::is_read_only;

/// How long after its own timeout PostgreSQL may stay silent before it counts as unreachable.
const MAX_SILENCE: Duration = Duration::from_secs(5);

/// What has been asked of the database since the start.
#[derive(Default)]
pub struct Usage {
    /// How many statements have been run.
    pub statements: AtomicU64,
    /// How long they took together, in microseconds.
    pub micros: AtomicU64,
    /// How many were stopped because nobody was waiting for them any more.
    pub abandoned: AtomicU64,
}

/// A connection that has been lent. Dropping it gives it back.
pub(crate) struct Lease {
    connections: Arc<Connections>,
    /// `None` once the connection has broken.
    held: Option<Held>,
    is_running: bool,
}

/// The fields are dropped in this order, so whoever gets the permit finds the connection.
struct Held {
    connection: Object<Connector>,
    _permit: Permit,
}

impl Held {
    /// Closes the connection instead of giving it back.
    fn discard(self) {
        drop(Object::take(self.connection));
    }

    async fn reset_and_give_back(mut self) {
        if !self.connection.reset().await {
            self.discard();
        }
    }
}

fn io_error(kind: ErrorKind) -> DbErr {
    query_error(sqlx::Error::Io(kind.into()))
}

impl Lease {
    pub(super) fn new(connections: Arc<Connections>, connection: Object<Connector>, permit: Permit) -> Self {
        Self { connections, held: Some(Held { connection, _permit: permit }), is_running: false }
    }

    pub(super) fn is_broken(&self) -> bool {
        self.held.is_none()
    }

    pub(super) async fn run(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        self.run_batch(Batch { writes: Vec::new(), statement, mode }).await
    }

    /// Each statement of a batch is logged and traced with the time of the whole.
    pub(super) async fn run_batch(&mut self, batch: Batch) -> Result<Outcome, DbErr> {
        let Some(Held { connection, .. }) = &mut self.held else {
            return Err(io_error(ErrorKind::NotConnected));
        };
        let mode = batch.mode;
        let count = batch.writes.len() as u64 + 1;
        // Parameters hold users' data, so only the text is logged.
        let mut logged_sql = Vec::new();
        if tracing::enabled!(target: "sql", tracing::Level::DEBUG) {
            logged_sql.extend(batch.writes.iter().chain([&batch.statement]).map(|statement| statement.sql.clone()));
        }
        let write_spans = Vec::from_iter(batch.writes.iter().map(|write| statement_span::begin(write, RunMode::Any)));
        let span = statement_span::begin(&batch.statement, mode);
        let began = Instant::now();
        // This stays set if the caller leaves, or the database never answers.
        self.is_running = true;
        let answer = timeout(self.connections.timeout + MAX_SILENCE, connection.run(batch)).await;
        for span in write_spans.into_iter().chain([span]) {
            statement_span::end(span, answer.as_ref().ok());
        }

        let usage = &self.connections.usage;
        usage.statements.fetch_add(count, Ordering::Relaxed);
        usage.micros.fetch_add(began.elapsed().as_micros() as u64, Ordering::Relaxed);
        for sql in logged_sql {
            tracing::debug!(target: "sql", elapsed = ?began.elapsed(), "{sql}");
        }

        let Ok(outcome) = answer else { return Err(io_error(ErrorKind::TimedOut)) };
        self.is_running = false;
        if let Err(error) = &outcome {
            let is_broken = breaks_connection(error);
            // The watchdog deals with a server that has become read-only. It may stay so for days,
            // and each refused write must not cost the reads their connections.
            if is_broken && !error.as_database_error().is_some_and(is_read_only) {
                self.connections.generation().end(connection.generation);
            }
            if (is_broken || mode == RunMode::Copy)
                && let Some(held) = self.held.take()
            {
                held.discard();
            }
        }
        outcome.map_err(query_error)
    }

    /// Ends a transaction that has only read, without making its caller wait for that.
    pub(super) fn end_read_only_transaction(mut self) {
        // With a statement running, the lease is dropped here, which stops it and rolls back.
        if self.is_running || self.held.as_mut().is_none_or(|held| held.connection.end_reading_at_once()) {
            return;
        }
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(async move {
                let rollback = Statement::from_string(self.connections.backend(), "ROLLBACK");
                self.run(rollback, RunMode::End).await.ok();
            });
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(held) = self.held.take() else { return };
        if !self.is_running && !held.connection.in_transaction() {
            return;
        }
        if self.is_running {
            self.connections.usage.abandoned.fetch_add(1, Ordering::Relaxed);
        }
        match Handle::try_current() {
            Ok(runtime) => drop(runtime.spawn(held.reset_and_give_back())),
            Err(_) => held.discard(),
        }
    }
}
