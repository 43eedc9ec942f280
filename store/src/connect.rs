//! Opens a database and brings its tables up to date.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use migrations::Migrator;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgConnection};
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sea_orm::sqlx::{self, ConnectOptions as _, Connection as _};
use sea_orm::{ConnectOptions, ConnectionTrait, Database, DatabaseConnection, DbErr};
use sea_orm_migration::MigratorTrait;
use url::Url;

use crate::clock::Clock;
use crate::sql::{Dialect, Guard};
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
        let (dialect, writers, readers) = match location {
            Location::Sqlite(path) => {
                let writer = sqlite(path.clone(), options, true).await.map_err(|error| failed(reason(&error)))?;
                let readers = sqlite(path.clone(), options, false).await.map_err(|error| failed(reason(&error)))?;
                (Dialect::Sqlite, writer, readers)
            }
            Location::Postgres(url) => {
                probe(url).await.map_err(failed)?;
                let pool = postgres(url, options).await.map_err(|error| failed(reason(&error)))?;
                (Dialect::Postgres, pool.clone(), pool)
            }
        };
        let store = Self { readers, writers, dialect, clock: Arc::new(Clock::new()) };
        match store.migrate().await {
            Ok(None) => Ok(store),
            Ok(Some(unknown)) => Err(ConnectError::Newer(unknown)),
            Err(error) => Err(failed(error.to_string())),
        }
    }

    /// Returns a migration that the database has and this binary does not, if there is one.
    async fn migrate(&self) -> Result<Option<String>> {
        let transaction = self.start().await?;
        if self.dialect == Dialect::Postgres {
            transaction.execute_unprepared("SET LOCAL statement_timeout = 0").await?;
        }
        self.dialect.lock(&transaction, Guard::Migrations).await?;
        let known = Migrator::migrations();
        let mut applied = Migrator::get_migration_models(&transaction).await?.into_iter().map(|row| row.version);
        let unknown = applied.find(|version| known.iter().all(|migration| migration.name() != version));
        if unknown.is_none() {
            Migrator::up(&transaction, None).await?;
            transaction.commit().await?;
        }
        Ok(unknown)
    }

    pub async fn ping(&self) -> Result<()> {
        Ok(self.readers.ping().await?)
    }

    /// The writer closes last, which lets SQLite fold its log into the database file.
    pub async fn close(&self) -> Result<()> {
        self.readers.close_by_ref().await?;
        Ok(self.writers.close_by_ref().await?)
    }
}

async fn open(mut pool: ConnectOptions, options: Options) -> std::result::Result<DatabaseConnection, DbErr> {
    pool.test_before_acquire(false).sqlx_logging(false).acquire_timeout(options.timeout);
    let mut connection = Database::connect(pool).await?;
    // Parameters hold users' data, so only the text is logged.
    connection
        .set_metric_callback(|info| tracing::debug!(target: "sql", elapsed = ?info.elapsed, "{}", info.statement.sql));
    Ok(connection)
}

async fn sqlite(path: PathBuf, options: Options, writes: bool) -> std::result::Result<DatabaseConnection, DbErr> {
    let mut pool = ConnectOptions::new("sqlite:");
    pool.max_connections(if writes { 1 } else { options.connections });
    // A path is not a URL: it may hold `?` or `%`.
    pool.map_sqlx_sqlite_opts(move |_| {
        let file = SqliteConnectOptions::new().filename(&path).busy_timeout(options.timeout);
        let file = file.statement_cache_capacity(STATEMENTS_KEPT).disable_statement_logging();
        if writes {
            let file = file.create_if_missing(true).pragma("cache_size", "-32000");
            file.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full)
        } else {
            file.pragma("query_only", "ON")
        }
    });
    open(pool, options).await
}

async fn postgres(url: &Url, options: Options) -> std::result::Result<DatabaseConnection, DbErr> {
    let mut pool = ConnectOptions::new(url.as_str());
    pool.max_connections(options.connections).set_application_name("schemagate").statement_timeout(options.timeout);
    pool.map_sqlx_postgres_opts(|server| server.statement_cache_capacity(STATEMENTS_KEPT).options(PLANNING));
    pool.test_before_acquire_if_idle_for(Duration::from_secs(5));
    open(pool, options).await
}

/// A pool would retry a refused connection until it timed out, and then not say why.
async fn probe(url: &Url) -> std::result::Result<(), String> {
    let server = PgConnectOptions::from_url(url).map_err(|error| error.to_string())?.disable_statement_logging();
    let connecting = tokio::time::timeout(CONNECT_TIMEOUT, PgConnection::connect_with(&server));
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

fn reason(error: &DbErr) -> String {
    match error {
        DbErr::Conn(sea_orm::RuntimeErr::SqlxError(driver)) => driver_reason(driver),
        other => other.to_string(),
    }
}

fn driver_reason(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(refusal) => refusal.message().to_owned(),
        sqlx::Error::Io(cause) => cause.to_string(),
        other => other.to_string(),
    }
}
