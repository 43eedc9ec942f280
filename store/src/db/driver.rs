//! One connection to either database.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sea_orm::sqlx::postgres::{PgConnectOptions, PgConnection};
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sea_orm::sqlx::{self, AssertSqlSafe, Connection, Executor};
use sea_orm::{ExecResult, QueryResult, Statement, Value};
use sea_query_sqlx::SqlxValues;

/// How many of SQLite's steps pass between two looks at whether the statement is still wanted.
const STEPS: i32 = 10_000;
/// How long an abandoned statement may take to end before its connection is closed.
const GRACE: Duration = Duration::from_millis(100);

pub(crate) enum Target {
    Postgres(Box<PgConnectOptions>),
    Sqlite(Box<SqliteConnectOptions>),
}

pub(super) enum Driver {
    Postgres(PgConnection),
    /// Setting the flag interrupts the statement that is running.
    Sqlite(SqliteConnection, Arc<AtomicBool>),
}

#[derive(Clone, Copy)]
pub(crate) enum Want {
    Rows,
    Count,
    /// The statement is a `COPY`, and its one value is the data.
    Copy,
}

pub(crate) enum Outcome {
    Rows(Vec<QueryResult>),
    Count(ExecResult),
}

impl Outcome {
    pub(super) fn rows(self) -> Vec<QueryResult> {
        if let Self::Rows(rows) = self { rows } else { Vec::new() }
    }
}

/// A statement with no list of values is not prepared, and may be several.
macro_rules! run_on {
    ($connection:expr, $statement:expr, $want:expr) => {{
        let sql = AssertSqlSafe($statement.sql);
        let rows = |rows: Vec<_>| Outcome::Rows(rows.into_iter().map(QueryResult::from).collect());
        Ok(match ($statement.values.map(SqlxValues), $want) {
            (Some(values), Want::Rows) => rows($connection.fetch_all(sqlx::query_with(sql, values)).await?),
            (Some(values), _) => Outcome::Count($connection.execute(sqlx::query_with(sql, values)).await?.into()),
            (None, Want::Rows) => rows($connection.fetch_all(sql).await?),
            (None, _) => Outcome::Count($connection.execute(sql).await?.into()),
        })
    }};
}

impl Driver {
    pub async fn open(target: &Target) -> sqlx::Result<Self> {
        match target {
            Target::Postgres(options) => {
                let mut connection = PgConnection::connect_with(options).await?;
                // With this, closing the connection stops its statement. A server on Windows refuses it.
                connection.execute("SET client_connection_check_interval = 250").await.ok();
                Ok(Self::Postgres(connection))
            }
            Target::Sqlite(options) => {
                let (mut connection, stop) =
                    (SqliteConnection::connect_with(options).await?, Arc::<AtomicBool>::default());
                let seen = stop.clone();
                connection.lock_handle().await?.set_progress_handler(STEPS, move || !seen.load(Ordering::Relaxed));
                Ok(Self::Sqlite(connection, stop))
            }
        }
    }

    pub async fn run(&mut self, statement: Statement, want: Want) -> sqlx::Result<Outcome> {
        match self {
            Self::Postgres(connection) if matches!(want, Want::Copy) => {
                let mut copy = connection.copy_in_raw(&statement.sql).await?;
                if let Some(Value::Bytes(Some(data))) = statement.values.and_then(|mut values| values.0.pop()) {
                    copy.send(data).await?;
                }
                copy.finish().await.map(|_| Outcome::Rows(Vec::new()))
            }
            Self::Postgres(connection) => run_on!(connection, statement, want),
            Self::Sqlite(connection, _) => run_on!(connection, statement, want),
        }
    }

    /// Stops what is running and rolls back. Returns whether the connection can be used again.
    pub async fn reset(&mut self) -> bool {
        match self {
            Self::Postgres(connection) => {
                tokio::time::timeout(GRACE, connection.execute("ROLLBACK")).await.is_ok_and(|done| done.is_ok())
            }
            Self::Sqlite(connection, stop) => {
                stop.store(true, Ordering::Relaxed);
                let is_idle = connection.ping().await.is_ok();
                stop.store(false, Ordering::Relaxed);
                let error = connection.execute("ROLLBACK").await.err();
                is_idle && error.is_none_or(|error| error.to_string().contains("no transaction is active"))
            }
        }
    }

    pub async fn close(self) {
        match self {
            Self::Postgres(connection) => drop(connection.close().await),
            Self::Sqlite(connection, _) => drop(connection.close().await),
        }
    }
}
