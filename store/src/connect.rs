//! Opens a database and brings its tables up to date.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use migrations::Migrator;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sea_orm::sqlx::{self, ConnectOptions as _, Connection as _};
use sea_orm::{ConnectionTrait, DatabaseConnection, SqliteTransactionMode, TransactionOptions, TransactionTrait};
use sea_orm_migration::MigratorTrait;
use url::Url;

use crate::clock::Clock;
use crate::db::{Db, Pool, Target, Usage};
use crate::sql::{Dialect, Guard};
use crate::write_ahead_log::WriteAheadLog;
use crate::{Result, Store};

const OLDEST_POSTGRES: u32 = 150_000;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const STATEMENTS_KEPT: usize = 256;

/// Each of our statements is written to have one good plan, which reads an index. So PostgreSQL need only find it once,
/// and must not prefer another because a table was small at the time.
const PLANNING: [(&str, &str); 5] = [
    ("plan_cache_mode", "force_generic_plan"),
    ("enable_seqscan", "off"),
    ("enable_bitmapscan", "off"),
    ("enable_sort", "off"),
    ("jit", "off"),
];

/// Where the database is.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Url),
}

impl FromStr for Location {
    type Err = ConnectError;

    fn from_str(text: &str) -> std::result::Result<Self, ConnectError> {
        if let Some(path) = text.strip_prefix("sqlite://").or_else(|| text.strip_prefix("sqlite:")) {
            let path = path.split('?').next().filter(|path| !path.is_empty() && *path != ":memory:");
            return path.map(|path| Self::Sqlite(path.into())).ok_or(ConnectError::BadUrl);
        }
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "postgres" | "postgresql"));
        url.map(Self::Postgres).ok_or(ConnectError::BadUrl)
    }
}

/// Leaves out the user, the password and the parameters.
impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "SQLite at {}", path.display()),
            Self::Postgres(url) => {
                let host = url.host_str().unwrap_or("localhost");
                write!(f, "PostgreSQL at {host}:{}{}", url.port().unwrap_or(5432), url.path())
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub connections: u32,
    /// How long one statement may run, or wait for a connection.
    pub timeout: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    #[error("the database URL must look like postgres://USER:PASSWORD@HOST/DATABASE or sqlite://PATH")]
    BadUrl,
    #[error("cannot open the database ({location}): {reason}")]
    Failed { location: String, reason: String },
    #[error("the database is newer than this binary (it has the migration \"{0}\"); upgrade schemagate")]
    Newer(String),
}

impl Store {
    pub async fn connect(location: &Location, options: Options) -> std::result::Result<Self, ConnectError> {
        let failed = |reason: String| ConnectError::Failed { location: location.to_string(), reason };
        let usage = Arc::<Usage>::default();
        let pool = |target, size| Pool::new(target, size, options.timeout, usage.clone());
        let (dialect, migrating, writers, readers) = match location {
            Location::Sqlite(path) => {
                let [writer, reader] = [true, false].map(|writes| sqlite(path, options, writes));
                let migrating = SqlitePoolOptions::new().max_connections(1).connect_with(writer.clone()).await;
                let (writers, readers) =
                    (pool(Target::Sqlite(writer.into()), 1), pool(Target::Sqlite(reader.into()), options.connections));
                (Dialect::Sqlite, migrating.map(DatabaseConnection::from), writers, readers)
            }
            Location::Postgres(url) => {
                let server = PgConnectOptions::from_url(url).map_err(|error| failed(error.to_string()))?;
                let server = server.application_name("schemagate").disable_statement_logging();
                probe(&server).await.map_err(failed)?;
                let migrating = PgPoolOptions::new().max_connections(1).connect_with(server.clone()).await;
                let server = server.statement_cache_capacity(STATEMENTS_KEPT).options(PLANNING);
                let server = server.options([("statement_timeout", options.timeout.as_millis())]);
                let pool = pool(Target::Postgres(server.into()), options.connections);
                (Dialect::Postgres, migrating.map(DatabaseConnection::from), pool.clone(), pool)
            }
        };
        let migrating = migrating.map_err(|error| failed(driver_reason(&error)))?;
        let migrated = migrate(&migrating, dialect).await;
        migrating.close().await.ok();
        if let Some(unknown) = migrated.map_err(|error| failed(error.to_string()))? {
            return Err(ConnectError::Newer(unknown));
        }
        let (pools, clock) = ([readers.clone(), writers.clone()], Arc::new(Clock::new()));
        let store = Self {
            readers: Db::Pool(readers),
            writers: Db::Pool(writers),
            pools,
            dialect,
            clock,
            usage,
            committed: None,
            sole_writer: Arc::default(),
            log: WriteAheadLog::new(options.timeout),
        };
        // The last run may have died between a purge and the emptying that follows it.
        store.empty_log().first_attempt().await;
        Ok(store)
    }

    pub async fn ping(&self) -> Result<()> {
        self.readers.execute_unprepared("SELECT 1").await?;
        Ok(())
    }

    /// The writer closes last, which lets SQLite fold its log into the database file.
    pub async fn close(&self) -> Result<()> {
        for pool in &self.pools {
            pool.close().await;
        }
        Ok(())
    }
}

/// Returns a migration that the database has and this binary does not, if there is one.
async fn migrate(connection: &DatabaseConnection, dialect: Dialect) -> Result<Option<String>> {
    let options = TransactionOptions {
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        ..TransactionOptions::default()
    };
    let transaction = connection.begin_with_options(options).await?;
    dialect.lock(&transaction, Guard::Migrations).await?;
    let known = Migrator::migrations();
    let mut applied = Migrator::get_migration_models(&transaction).await?.into_iter().map(|row| row.version);
    let unknown = applied.find(|version| known.iter().all(|migration| migration.name() != version));
    if unknown.is_none() {
        Migrator::up(&transaction, None).await?;
        transaction.commit().await?;
    }
    Ok(unknown)
}

fn sqlite(path: &Path, options: Options, writes: bool) -> SqliteConnectOptions {
    let file = SqliteConnectOptions::new().filename(path).busy_timeout(options.timeout);
    let file = file.statement_cache_capacity(STATEMENTS_KEPT).disable_statement_logging();
    if writes {
        let file = file.create_if_missing(true).pragma("cache_size", "-32000");
        // For every write, because an update frees a copy of the values that a later purge has to erase.
        let file = file.pragma("secure_delete", "ON");
        file.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full)
    } else {
        file.pragma("query_only", "ON")
    }
}

/// A pool would retry a refused connection until it timed out, and then not say why.
async fn probe(server: &PgConnectOptions) -> std::result::Result<(), String> {
    let connecting = tokio::time::timeout(CONNECT_TIMEOUT, PgConnection::connect_with(server));
    let mut connection = connecting.await.map_err(|_| "it does not answer")?.map_err(|error| driver_reason(&error))?;
    let encoding: String = (sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut connection).await)
        .map_err(|error| driver_reason(&error))?;
    let version = connection.server_version_num();
    drop(connection.close().await);
    match (version, encoding.as_str()) {
        (Some(..OLDEST_POSTGRES), _) => Err("PostgreSQL 15 or later is needed".into()),
        (_, "UTF8") => Ok(()),
        (_, other) => Err(format!("its encoding is {other}, and must be UTF8")),
    }
}

fn driver_reason(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(refusal) => refusal.message().to_owned(),
        sqlx::Error::Io(cause) => cause.to_string(),
        other => other.to_string(),
    }
}
