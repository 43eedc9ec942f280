//! Runs statements on one connection to PostgreSQL.
//!
//! Behind a pooler in transaction mode, nothing outlasts a transaction. So each one begins by
//! making our settings, and a statement that comes alone gets a transaction too. It would need one
//! anyway, because SQLx prepares and runs it in separate round trips.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use sea_orm::sqlx::postgres::PgConnection;
use sea_orm::sqlx::{self, AssertSqlSafe, Connection as _, Either, Executor as _};
use sea_orm::{DbBackend, Statement, Value};
use sea_query_sqlx::SqlxValues;
use tokio::time::timeout;

use super::hosts::unusable;
use super::settings::{self, Scope, Work};
use super::watchdog::{Backend, FIRST_SUSPICION, Served};
use super::{PATIENCE, Pooler, Postgres};
use crate::db::DbRow;
use crate::db::driver::{Access, Outcome, RunMode, breaks_connection, bytes_of_values};

/// Two megabits a second.
const SLOW_LINK_BYTES_PER_MILLISECOND: usize = 250;

/// A connection to PostgreSQL that has our settings.
pub(crate) struct Session {
    postgres: Arc<Postgres>,
    connection: PgConnection,
    served: Served,
    /// Behind a pooler in transaction mode, the SQL that makes the settings for one transaction.
    local_settings: Option<String>,
}

fn begin_sql(access: Access) -> &'static str {
    match access {
        Access::Write | Access::WriteLittle => "BEGIN ISOLATION LEVEL READ COMMITTED",
        Access::ReadOneState => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
    }
}

impl Session {
    pub async fn open(postgres: &Arc<Postgres>) -> sqlx::Result<Self> {
        let connection = postgres.hosts.connect().await?.connection;
        let session = Self { postgres: postgres.clone(), connection, served: Served::NotYet, local_settings: None };
        timeout(PATIENCE, session.set_up()).await.unwrap_or_else(|_| Err(unusable("it does not answer")))
    }

    async fn set_up(mut self) -> sqlx::Result<Self> {
        let schema = &self.postgres.schema;
        let work = Work::Requests(self.postgres.timeout);
        match self.postgres.pooler {
            Pooler::Session => {
                let settings = settings::sql(&mut self.connection, schema, work, Scope::Session).await?;
                let sql = format!("{settings}{}", Backend::OF_SESSION);
                self.served = Served::from_row(&self.connection.fetch_one(AssertSqlSafe(sql)).await?)?;
            }
            Pooler::Transaction => {
                let settings = settings::sql(&mut self.connection, schema, work, Scope::Transaction).await?;
                self.local_settings = Some(settings);
            }
        }
        Ok(self)
    }

    /// `in_transaction` says whether one was open before this statement.
    pub async fn run(
        &mut self,
        mut statement: Statement,
        mode: RunMode,
        in_transaction: bool,
    ) -> sqlx::Result<Outcome> {
        if self.local_settings.is_some() && !in_transaction {
            return Box::pin(self.run_on_new_backend(statement, mode)).await;
        }
        if let RunMode::Begin(access) = mode {
            statement.sql = format!("{}; {}", begin_sql(access), statement.sql);
        }
        self.run_watched(statement, mode).await
    }

    async fn run_on_new_backend(&mut self, statement: Statement, mode: RunMode) -> sqlx::Result<Outcome> {
        if let RunMode::Begin(access) = mode {
            self.take_backend(access).await?;
            return self.run_watched(statement, mode).await;
        }
        let outcome = match self.take_backend(Access::Write).await {
            Ok(()) => self.run_watched(statement, mode).await,
            Err(error) => Err(error),
        };
        let end = match &outcome {
            Ok(_) => "COMMIT",
            Err(error) if breaks_connection(error) => return outcome,
            Err(_) => "ROLLBACK",
        };
        self.run_watched(Statement::from_string(DbBackend::Postgres, end), RunMode::End).await?;
        outcome
    }

    /// Begins a transaction with our settings, for which the pooler lends a backend.
    async fn take_backend(&mut self, access: Access) -> sqlx::Result<()> {
        let settings = self.local_settings.as_deref().unwrap_or_default();
        let sql = format!("{}; {settings}{}", begin_sql(access), Backend::OF_TRANSACTION);
        let beginning = self.connection.fetch_one(AssertSqlSafe(sql));
        let row = watched(&self.postgres, &Served::NotYet, FIRST_SUSPICION, beginning).await?;
        self.served = Served::from_row(&row)?;
        Ok(())
    }

    async fn run_watched(&mut self, statement: Statement, mode: RunMode) -> sqlx::Result<Outcome> {
        let trusted_for = FIRST_SUSPICION + time_to_send(&statement);
        let connection = &mut self.connection;
        let running = async {
            match mode {
                RunMode::Copy => copy_in(connection, statement).await,
                _ => fetch(connection, statement).await,
            }
        };
        watched(&self.postgres, &self.served, trusted_for, running).await
    }

    /// Sends a message that does nothing, and waits for its answer.
    pub async fn ping(&mut self) -> sqlx::Result<()> {
        self.connection.ping().await
    }

    pub async fn roll_back(&mut self) -> sqlx::Result<()> {
        self.connection.execute("ROLLBACK").await?;
        Ok(())
    }

    pub async fn close(self) -> sqlx::Result<()> {
        self.connection.close().await
    }
}

/// While a statement is on its way, the server waits for us as it would for a lost one.
fn time_to_send(statement: &Statement) -> Duration {
    Duration::from_millis((bytes_of_values(statement) / SLOW_LINK_BYTES_PER_MILLISECOND) as u64)
}

/// Waits for an answer for as long as the server may be working on it.
async fn watched<T>(
    postgres: &Postgres,
    served: &Served,
    trusted_for: Duration,
    answer: impl Future<Output = sqlx::Result<T>>,
) -> sqlx::Result<T> {
    let mut answer = pin!(answer);
    if let Ok(answer) = timeout(trusted_for, &mut answer).await {
        return answer;
    }
    tokio::select! {
        biased;
        answer = answer => answer,
        () = Box::pin(postgres.reports.wait_until_lost(served)) => Err(unusable("the connection has been lost on the way")),
    }
}

/// A statement with no list of values is not prepared, and may be several.
async fn fetch(connection: &mut PgConnection, statement: Statement) -> sqlx::Result<Outcome> {
    let sql = AssertSqlSafe(statement.sql);
    let mut results = match statement.values {
        Some(values) => connection.fetch_many(sqlx::query_with(sql, SqlxValues(values))),
        None => connection.fetch_many(sql),
    };
    let mut outcome = Outcome::default();
    while let Some(result) = results.try_next().await? {
        match result {
            Either::Left(done) => outcome.changed += done.rows_affected(),
            Either::Right(row) => outcome.rows.push(DbRow::Postgres(row)),
        }
    }
    Ok(outcome)
}

async fn copy_in(connection: &mut PgConnection, statement: Statement) -> sqlx::Result<Outcome> {
    let mut copy = connection.copy_in_raw(&statement.sql).await?;
    let data = statement.values.and_then(|mut values| values.0.pop());
    if let Some(Value::Bytes(Some(data))) = data {
        copy.send(data).await?;
    }
    copy.finish().await?;
    Ok(Outcome::default())
}
