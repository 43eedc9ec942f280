//! Opens a database and brings its tables up to date.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sea_orm::sqlx::{self, ConnectOptions as _};
use sea_orm::{ConnAcquireErr, DbErr};

use crate::clock::Clock;
use crate::db::{ConnectTarget, Db, ForMigrations, Pool, Pooler, Postgres, PostgresUrl, Size, Sqlite, Usage, Watchdog};
use crate::error::driver_reason;
use crate::migrate::{Migrated, migrate};
use crate::sql::Dialect;
use crate::write_ahead_log::WriteAheadLog;
use crate::{OrgKey, RecordCache, Result, Store};

/// Where the database is.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(PostgresUrl),
}

impl FromStr for Location {
    type Err = ConnectError;

    fn from_str(text: &str) -> std::result::Result<Self, ConnectError> {
        if let Some(rest) = text.strip_prefix("sqlite://").or_else(|| text.strip_prefix("sqlite:")) {
            let path = rest.split_once('?').map_or(rest, |(path, _parameters)| path);
            if path.is_empty() || path == ":memory:" {
                return Err(ConnectError::BadUrl);
            }
            return Ok(Self::Sqlite(path.into()));
        }
        let (scheme, rest) = text.trim().split_once("://").ok_or(ConnectError::BadUrl)?;
        if !matches!(scheme.to_ascii_lowercase().as_str(), "postgres" | "postgresql") {
            return Err(ConnectError::BadUrl);
        }
        PostgresUrl::parse(rest).map(Self::Postgres).map_err(ConnectError::BadPostgresUrl)
    }
}

/// Leaves out the user, the password and the parameters.
impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "SQLite at {}", path.display()),
            Self::Postgres(url) => write!(f, "PostgreSQL at {url}"),
        }
    }
}

/// How the database is used.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// How many connections requests and jobs may have. One more checks the database's health, and
    /// SQLite has another that writes.
    pub connections: u32,
    /// How long one statement may run, or wait for a connection.
    pub timeout: Duration,
    pub pooler: Pooler,
    /// The memory for records that have been read. With 0, none are kept.
    pub cache_bytes: usize,
}

/// Why a database could not be opened.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    #[error("the database URL must look like postgres://USER:PASSWORD@HOST/DATABASE or sqlite://PATH")]
    BadUrl,
    #[error("the database URL must look like postgres://USER:PASSWORD@HOST:PORT/DATABASE, but {0}")]
    BadPostgresUrl(String),
    #[error("cannot open the database ({location}): {reason}")]
    Failed { location: String, reason: String },
    #[error("the database is newer than this binary (it has the migration \"{0}\"); upgrade schemagate")]
    Newer(String),
}

/// A way to the database that requests cannot block.
pub(crate) enum Health {
    Postgres(Watchdog),
    /// A pool of one connection.
    Sqlite(Pool),
}

/// A database that has answered, and is not migrated yet.
struct Opened {
    dialect: Dialect,
    for_migrations: ForMigrations,
    readers: Pool,
    writers: Pool,
    health: Health,
}

impl Store {
    /// Opens a database, and runs the migrations that it lacks. A SQLite file is created if need
    /// be.
    pub async fn connect(location: &Location, options: Options) -> std::result::Result<Self, ConnectError> {
        let failed = |reason: String| ConnectError::Failed { location: location.to_string(), reason };
        let usage = Arc::<Usage>::default();
        let opened = match location {
            Location::Sqlite(path) => open_sqlite(path, options, &usage).await,
            Location::Postgres(url) => open_postgres(url, options, &usage).await,
        };
        let Opened { dialect, for_migrations, readers, writers, health } =
            opened.map_err(|error| failed(driver_reason(error)))?;

        let migrated = migrate(&for_migrations.connection, dialect, &for_migrations.settings).await;
        for_migrations.connection.close().await.ok();
        match migrated {
            Ok(Migrated::UpToDate) => {}
            Ok(Migrated::Unknown(migration)) => return Err(ConnectError::Newer(migration)),
            Err(error) => return Err(failed(error.to_string())),
        }

        let store = Self {
            readers: Db::Pool(readers.clone()),
            writers: Db::Pool(writers.for_org(OrgKey::CHORES)),
            reader_pool: readers,
            writer_pool: writers,
            health: Arc::new(health),
            dialect,
            clock: Arc::new(Clock::new()),
            usage,
            on_commit: None,
            numbering_turns: Arc::default(),
            cache: Arc::new(RecordCache::new(options.cache_bytes)),
            write_ahead_log: WriteAheadLog::new(options.timeout),
        };
        // The last run may have died between a purge and the emptying that follows it.
        store.empty_log().first_attempt().await;
        Ok(store)
    }

    /// Checks that the database answers. It does not wait for any connection that requests use.
    pub async fn ping(&self) -> Result<()> {
        match &*self.health {
            Health::Postgres(watchdog) => {
                if !watchdog.server_answers().await {
                    return Err(DbErr::ConnectionAcquire(ConnAcquireErr::Timeout).into());
                }
            }
            Health::Sqlite(pool) => {
                Db::Pool(pool.clone()).execute_unprepared("SELECT 1").await?;
            }
        }
        Ok(())
    }

    /// Waits for the connections that are in use, and closes them all.
    pub async fn close(&self) -> Result<()> {
        self.reader_pool.close().await;
        match &*self.health {
            Health::Postgres(watchdog) => watchdog.stop(),
            Health::Sqlite(pool) => pool.close().await,
        }
        // The writer closes last, which lets SQLite fold its log into the database file.
        self.writer_pool.close().await;
        Ok(())
    }
}

async fn open_sqlite(path: &Path, options: Options, usage: &Arc<Usage>) -> sqlx::Result<Opened> {
    let for_migrations = SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(options.timeout)
        .disable_statement_logging()
        .create_if_missing(true)
        .pragma("secure_delete", "ON")
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full);
    let connection = SqlitePoolOptions::new().max_connections(1).connect_with(for_migrations).await?.into();

    let pool = |size| {
        let writes = matches!(size, Size::SqliteWriter);
        let sqlite = Sqlite { path: path.to_owned(), writes, busy_timeout: options.timeout };
        Pool::new(ConnectTarget::Sqlite(sqlite), size, options.timeout, usage.clone())
    };
    Ok(Opened {
        dialect: Dialect::Sqlite,
        for_migrations: ForMigrations { connection, settings: String::new() },
        readers: pool(Size::UpTo(options.connections))?,
        writers: pool(Size::SqliteWriter)?,
        health: Health::Sqlite(pool(Size::UpTo(1))?),
    })
}

async fn open_postgres(url: &PostgresUrl, options: Options, usage: &Arc<Usage>) -> sqlx::Result<Opened> {
    let postgres = Arc::new(Postgres::discover(url, options.pooler, options.timeout).await?);
    let for_migrations = postgres.for_migrations().await?;
    let target = ConnectTarget::Postgres(postgres.clone());
    let pool = Pool::new(target, Size::UpTo(options.connections), options.timeout, usage.clone())?;
    let health = Health::Postgres(Watchdog::start(postgres, pool.generation()));
    Ok(Opened { dialect: Dialect::Postgres, for_migrations, readers: pool.clone(), writers: pool, health })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_names_a_file_or_a_server_and_is_shown_without_secrets() {
        let cases = [
            ("sqlite://data/app.db", Some("SQLite at data/app.db")),
            ("sqlite:app.db?mode=rwc", Some("SQLite at app.db")),
            ("postgres://ann:secret@db/app?sslmode=require", Some("PostgreSQL at db:5432/app")),
            ("postgresql://db:6543/app", Some("PostgreSQL at db:6543/app")),
            ("sqlite://", None),
            ("sqlite::memory:", None),
            ("mysql://db/app", None),
            ("app.db", None),
        ];
        for (url, shown) in cases {
            let location = url.parse::<Location>().ok().map(|location| location.to_string());
            assert_eq!(location.as_deref(), shown, "{url}");
        }
    }
}
