//! Runs statements on one connection to SQLite.
//!
//! Most reads take a few microseconds, and to hand one to another thread costs several times that. So
//! they run on the caller's thread. One that turns out to be long is stopped, and begins again on a
//! thread of its own. A write cannot be stopped without losing its transaction, so it gets one at once.

mod error;
mod statement;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use sea_orm::{Statement, sqlx};
use tokio::task::{JoinHandle, spawn_blocking};

use self::error::to_sqlx;
use super::STATEMENT_CACHE_SIZE;
use super::driver::{Access, Outcome, RunMode, bytes_of_values};

/// How many of SQLite's steps pass between two looks at the time.
const STEPS_BETWEEN_CHECKS: i32 = 500;
/// How long a read may keep its caller's thread.
const MAX_TIME_IN_PLACE: Duration = Duration::from_millis(2);
/// A longer statement, with its values, may take that long just to be prepared.
const MAX_BYTES_IN_PLACE: usize = 32 << 10;

const READER_PRAGMAS: &str = "PRAGMA query_only = ON";
/// `secure_delete` is for every write, because an update frees a copy of the values that a later
/// purge must erase.
const WRITER_PRAGMAS: &str = "PRAGMA cache_size = -32000; PRAGMA secure_delete = ON; PRAGMA synchronous = FULL; \
    PRAGMA wal_autocheckpoint = 4000";

/// A database file that exists, and how its connections are used.
#[derive(Clone)]
pub(crate) struct Sqlite {
    pub path: PathBuf,
    pub writes: bool,
    /// How long to wait for a lock that another process has.
    pub busy_timeout: Duration,
}

/// A connection to SQLite that has our settings.
pub(crate) struct SqliteSession {
    /// `None` while a thread has it.
    connection: Option<Connection>,
    on_thread: Option<JoinHandle<(Connection, rusqlite::Result<Outcome>)>>,
    deadline: Arc<Deadline>,
    settings: Sqlite,
    /// What kind of transaction it is set up for.
    last_write: Access,
}

/// The time at which the statement that is running is stopped.
struct Deadline {
    origin: Instant,
    micros: AtomicU64,
}

impl Deadline {
    fn set_to_pass_in(&self, time: Duration) {
        self.micros.store((self.origin.elapsed() + time).as_micros() as u64, Ordering::Relaxed);
    }

    fn lift(&self) {
        self.micros.store(u64::MAX, Ordering::Relaxed);
    }

    fn has_passed(&self) -> bool {
        self.origin.elapsed().as_micros() as u64 >= self.micros.load(Ordering::Relaxed)
    }
}

/// How long a statement takes.
#[derive(Debug, PartialEq)]
enum Length {
    Short,
    /// It only reads, so it can be tried.
    Unknown,
    MayBeLong,
}

impl Length {
    fn of(statement: &Statement, mode: RunMode, writes: bool) -> Self {
        if statement.sql.len() + bytes_of_values(statement) > MAX_BYTES_IN_PLACE {
            return Self::MayBeLong;
        }
        match mode {
            RunMode::Begin(_) => Self::Short,
            RunMode::End if !writes => Self::Short,
            RunMode::Any if statement.sql.starts_with("SELECT") => Self::Unknown,
            RunMode::Any | RunMode::End | RunMode::Copy => Self::MayBeLong,
        }
    }
}

fn has_code<T>(outcome: &rusqlite::Result<T>, code: ErrorCode) -> bool {
    outcome.as_ref().is_err_and(|error| error.sqlite_error_code() == Some(code))
}

impl SqliteSession {
    pub async fn open(settings: &Sqlite) -> sqlx::Result<Self> {
        let settings = settings.clone();
        let opening = spawn_blocking(move || Self::open_blocking(settings).map_err(to_sqlx));
        opening.await.unwrap_or(Err(sqlx::Error::WorkerCrashed))
    }

    fn open_blocking(settings: Sqlite) -> rusqlite::Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let mut connection = Connection::open_with_flags(&settings.path, flags)?;
        connection.busy_timeout(settings.busy_timeout)?;
        connection.set_prepared_statement_cache_capacity(STATEMENT_CACHE_SIZE);
        // Without this, a statement with a bound limit is prepared again each time that it runs.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.execute_batch(if settings.writes { WRITER_PRAGMAS } else { READER_PRAGMAS })?;

        let deadline = Arc::new(Deadline { origin: Instant::now(), micros: AtomicU64::new(u64::MAX) });
        let watched = deadline.clone();
        connection.progress_handler(STEPS_BETWEEN_CHECKS, Some(move || watched.has_passed()))?;
        Ok(Self { connection: Some(connection), on_thread: None, deadline, settings, last_write: Access::Write })
    }

    /// Makes some writes and then runs a statement, all on one thread.
    pub async fn run_after(&mut self, writes: Vec<Statement>, statement: Statement) -> sqlx::Result<Outcome> {
        self.stop_abandoned().await;
        let connection = self.connection.take().ok_or(sqlx::Error::WorkerCrashed)?;
        self.on_thread = Some(spawn_blocking(move || {
            let written = writes.iter().try_for_each(|write| statement::run(&connection, write).map(drop));
            let outcome = written.and_then(|()| statement::run(&connection, &statement));
            (connection, outcome)
        }));
        self.wait_for_thread().await
    }

    pub async fn run(&mut self, statement: Statement, mode: RunMode) -> sqlx::Result<Outcome> {
        self.stop_abandoned().await;
        if let RunMode::Begin(access) = mode {
            self.begin(access).await?;
        }
        let connection = self.connection.as_ref().ok_or(sqlx::Error::WorkerCrashed)?;
        match Length::of(&statement, mode, self.settings.writes) {
            Length::Short => return statement::run(connection, &statement).map_err(to_sqlx),
            Length::Unknown => {
                let was_in_transaction = !connection.is_autocommit();
                self.deadline.set_to_pass_in(MAX_TIME_IN_PLACE);
                let outcome = statement::run(connection, &statement);
                self.deadline.lift();
                let has_lost_transaction = was_in_transaction && connection.is_autocommit();
                if !has_code(&outcome, ErrorCode::OperationInterrupted) || has_lost_transaction {
                    return outcome.map_err(to_sqlx);
                }
            }
            Length::MayBeLong => {}
        }
        self.run_on_thread(statement).await
    }

    /// Only a writer has to wait, and only while another process writes.
    async fn begin(&mut self, access: Access) -> sqlx::Result<()> {
        const BEGIN_WRITING: &str = "BEGIN IMMEDIATE";
        let connection = self.connection.as_ref().ok_or(sqlx::Error::WorkerCrashed)?;
        if access == Access::ReadOneState {
            return statement::command(connection, "BEGIN DEFERRED").map_err(to_sqlx);
        }
        if access != self.last_write {
            let place = if access == Access::WriteLittle { "MEMORY" } else { "FILE" };
            connection.pragma_update(None, "temp_store", place).map_err(to_sqlx)?;
            self.last_write = access;
        }
        connection.busy_timeout(Duration::ZERO).map_err(to_sqlx)?;
        let begun = statement::command(connection, BEGIN_WRITING);
        connection.busy_timeout(self.settings.busy_timeout).map_err(to_sqlx)?;
        if !has_code(&begun, ErrorCode::DatabaseBusy) {
            return begun.map_err(to_sqlx);
        }
        self.run_on_thread(Statement::from_string(sea_orm::DbBackend::Sqlite, BEGIN_WRITING)).await.map(drop)
    }

    async fn run_on_thread(&mut self, statement: Statement) -> sqlx::Result<Outcome> {
        self.run_after(Vec::new(), statement).await
    }

    async fn wait_for_thread(&mut self) -> sqlx::Result<Outcome> {
        let Some(thread) = &mut self.on_thread else { return Ok(Outcome::default()) };
        let ended = thread.await;
        self.on_thread = None;
        let (connection, outcome) = ended.map_err(|_| sqlx::Error::WorkerCrashed)?;
        self.connection = Some(connection);
        outcome.map_err(to_sqlx)
    }

    /// Stops the statement whose caller has left, if there is one.
    async fn stop_abandoned(&mut self) {
        if self.on_thread.is_some() {
            self.deadline.set_to_pass_in(Duration::ZERO);
            self.wait_for_thread().await.ok();
            self.deadline.lift();
        }
    }

    /// Ends a transaction that has only read. Returns whether that could be done without waiting.
    pub fn end_reading(&mut self) -> bool {
        self.connection.as_ref().is_some_and(|connection| statement::command(connection, "ROLLBACK").is_ok())
    }

    /// Stops what is running and rolls back. Returns whether the connection can be used again.
    pub async fn reset(&mut self) -> bool {
        self.stop_abandoned().await;
        match &self.connection {
            Some(connection) if connection.is_autocommit() => true,
            _ => self.run_on_thread(Statement::from_string(sea_orm::DbBackend::Sqlite, "ROLLBACK")).await.is_ok(),
        }
    }

    /// The last connection to close folds the log into the database file, which takes a while.
    pub async fn close(mut self) {
        self.stop_abandoned().await;
        let connection = self.connection.take();
        spawn_blocking(move || drop(connection)).await.ok();
    }
}

impl Drop for SqliteSession {
    fn drop(&mut self) {
        if self.on_thread.is_some() {
            self.deadline.set_to_pass_in(Duration::ZERO);
        }
    }
}

#[cfg(test)]
mod tests {
    use sea_orm::DbBackend;

    use super::*;

    async fn session(folder: &tempfile::TempDir) -> SqliteSession {
        let path = folder.path().join("test.db");
        std::fs::write(&path, "").unwrap();
        SqliteSession::open(&Sqlite { path, writes: true, busy_timeout: Duration::ZERO }).await.unwrap()
    }

    fn sql(text: &str) -> Statement {
        Statement::from_string(DbBackend::Sqlite, text)
    }

    fn count_to(end: i64) -> Statement {
        let numbers = format!("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {end})");
        sql(&format!("SELECT ({numbers} SELECT max(i) FROM n) + (SELECT count(*) FROM kept)"))
    }

    #[tokio::test]
    async fn a_long_read_goes_on_in_its_transaction_and_an_abandoned_one_is_stopped() {
        let folder = tempfile::tempdir().unwrap();
        let mut session = session(&folder).await;
        let write = sql("CREATE TABLE kept (a); INSERT INTO kept VALUES (1)");
        session.run(write, RunMode::Begin(Access::Write)).await.unwrap();

        tokio::select! {
            biased;
            _ = session.run(count_to(i64::MAX), RunMode::Any) => panic!("it has ended"),
            () = std::future::ready(()) => {}
        }
        let outcome = session.run(count_to(300_000), RunMode::Any).await.unwrap();
        assert_eq!(outcome.rows[0].get::<i64>(0).unwrap(), 300_001);

        assert!(session.reset().await);
        assert!(session.run(count_to(1), RunMode::Any).await.is_err(), "the table has been rolled back");
    }

    #[test]
    fn only_what_is_bounded_or_can_be_stopped_keeps_the_callers_thread() {
        let long = format!("SELECT '{}'", "a".repeat(MAX_BYTES_IN_PLACE));
        let cases = [
            ("SELECT 1", RunMode::Any, Length::Unknown),
            (&long, RunMode::Any, Length::MayBeLong),
            ("DELETE FROM links", RunMode::Any, Length::MayBeLong),
            ("SELECT 1", RunMode::Begin(Access::Write), Length::Short),
            ("COMMIT", RunMode::End, Length::MayBeLong),
        ];
        for (text, mode, expected) in cases {
            assert_eq!(Length::of(&sql(text), mode, true), expected, "{text}");
        }
    }
}
