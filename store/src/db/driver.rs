//! Runs statements on one connection to either database.

use std::sync::Arc;
use std::time::Duration;

use sea_orm::sqlx::postgres::{PgDatabaseError, PgSeverity};
use sea_orm::{Statement, Value, sqlx};

use super::DbRow;
use super::postgres::{Postgres, Session};
use super::sqlite::{Sqlite, SqliteSession};
use crate::error::is_read_only;

/// How long an abandoned statement may take to end before its connection is closed.
const ROLLBACK_TIMEOUT: Duration = Duration::from_millis(100);

/// The database to connect to, and the settings of each connection.
pub(crate) enum ConnectTarget {
    Postgres(Arc<Postgres>),
    Sqlite(Sqlite),
}

pub(super) enum Driver {
    Postgres(Box<Session>),
    Sqlite(Box<SqliteSession>),
}

/// What kind of statement is run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RunMode {
    Any,
    /// The statement is a `COPY`, and its one value is the data.
    Copy,
    /// A transaction begins before it. It is short, and on PostgreSQL it has no parameters.
    Begin(Access),
    /// It is a `COMMIT` or a `ROLLBACK`.
    End,
}

/// What a connection is given at once.
pub(super) struct Batch {
    /// These are made first. Only a transaction on SQLite that has begun has any.
    pub writes: Vec<Statement>,
    pub statement: Statement,
    pub mode: RunMode,
}

/// What a transaction does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Write,
    /// It writes so little that SQLite can keep the journals of its savepoints in memory.
    WriteLittle,
    ReadOneState,
}

/// What a statement gave.
#[derive(Default)]
pub(crate) struct Outcome {
    pub rows: Vec<DbRow>,
    /// How many rows it has changed, if it is a write.
    pub changed: u64,
}

/// Counts only the values that can be large.
pub(super) fn bytes_of_values(statement: &Statement) -> usize {
    statement.values.iter().flat_map(|values| &values.0).map(bytes_in).sum()
}

fn bytes_in(value: &Value) -> usize {
    match value {
        Value::String(Some(text)) => text.len(),
        Value::Bytes(Some(bytes)) => bytes.len(),
        Value::Json(Some(json)) => bytes_in_json(json),
        Value::Array(_, Some(items)) => items.iter().map(bytes_in).sum(),
        _ => 0,
    }
}

fn bytes_in_json(json: &serde_json::Value) -> usize {
    const PUNCTUATION_BYTES: usize = 8;
    let of_parts = match json {
        serde_json::Value::String(text) => text.len(),
        serde_json::Value::Array(items) => items.iter().map(bytes_in_json).sum(),
        serde_json::Value::Object(entries) => entries.values().map(bytes_in_json).sum(),
        _ => 0,
    };
    PUNCTUATION_BYTES + of_parts
}

/// A connection is of further use only after an error that the database itself reports. Even then
/// it is not if PostgreSQL has ended the session, or no longer takes writes.
pub(super) fn breaks_connection(error: &sqlx::Error) -> bool {
    let Some(refusal) = error.as_database_error() else { return true };
    let severity = refusal.try_downcast_ref().map(PgDatabaseError::severity);
    matches!(severity, Some(PgSeverity::Fatal | PgSeverity::Panic)) || is_read_only(refusal)
}

impl Driver {
    pub async fn open(target: &ConnectTarget) -> sqlx::Result<Self> {
        Ok(match target {
            ConnectTarget::Postgres(postgres) => Self::Postgres(Session::open(postgres).await?.into()),
            ConnectTarget::Sqlite(sqlite) => Self::Sqlite(SqliteSession::open(sqlite).await?.into()),
        })
    }

    /// `in_transaction` says whether one was open before this statement.
    pub async fn run(&mut self, batch: Batch, in_transaction: bool) -> sqlx::Result<Outcome> {
        let Batch { writes, statement, mode } = batch;
        match self {
            Self::Postgres(session) => Box::pin(session.run(statement, mode, in_transaction)).await,
            Self::Sqlite(session) if writes.is_empty() => session.run(statement, mode).await,
            Self::Sqlite(session) => session.run_after(writes, statement).await,
        }
    }

    /// Has PostgreSQL answer a message that does nothing. Nothing comes between us and SQLite.
    pub async fn ping(&mut self) -> sqlx::Result<()> {
        match self {
            Self::Postgres(session) => session.ping().await,
            Self::Sqlite(_) => Ok(()),
        }
    }

    /// Ends a transaction that has only read, if that takes no waiting. Returns whether it has.
    pub fn end_reading_at_once(&mut self) -> bool {
        match self {
            Self::Postgres(_) => false,
            Self::Sqlite(session) => session.end_reading(),
        }
    }

    /// Stops what is running and rolls back. Returns whether the connection can be used again.
    pub async fn reset(&mut self) -> bool {
        match self {
            Self::Postgres(session) => {
                let rollback = tokio::time::timeout(ROLLBACK_TIMEOUT, session.roll_back()).await;
                matches!(rollback, Ok(Ok(())))
            }
            Self::Sqlite(session) => session.reset().await,
        }
    }

    /// Nothing can be done about a connection that does not close, so errors are ignored.
    pub async fn close(self) {
        match self {
            Self::Postgres(session) => drop(session.close().await),
            Self::Sqlite(session) => session.close().await,
        }
    }
}
