//! Copies a SQLite database that is in use, and reads such a copy. Nothing here migrates or writes.

use std::path::Path;
use std::time::Duration;

use migrations::Migrator;
use sea_orm::sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sea_orm::sqlx::{self, AssertSqlSafe, ConnectOptions as _, Connection as _};

use crate::error::driver_reason;
use crate::migrate::first_unknown;
use crate::{EntryKind, OrgKey, RecordKey};

/// How long a copy waits for a gateway that is recovering or closing the database.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// Why a database could not be copied, or why a copy is of no use.
#[derive(Debug, thiserror::Error)]
pub enum CopyError {
    #[error("it is not a database of schemagate's")]
    Foreign,
    #[error("it is newer than this binary (it has the migration \"{0}\"); upgrade schemagate")]
    Newer(String),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Failed(String),
}

impl From<sqlx::Error> for CopyError {
    fn from(error: sqlx::Error) -> Self {
        Self::Failed(driver_reason(error))
    }
}

/// A whole, sound copy of a SQLite database, in a storage format that this binary knows.
pub struct DatabaseCopy {
    connection: SqliteConnection,
}

impl DatabaseCopy {
    /// Writes the state that `original` has now to a new file. Others may go on writing meanwhile.
    pub async fn make(original: &Path, copy: &Path) -> Result<Self, CopyError> {
        let not_utf8 = || CopyError::Failed(format!("the path {} is not UTF-8", copy.display()));
        let copy_name = copy.to_str().ok_or_else(not_utf8)?;
        let mut connection = read_only(original).busy_timeout(BUSY_TIMEOUT).connect().await?;
        sqlx::query("VACUUM INTO ?").bind(copy_name).execute(&mut connection).await?;
        connection.close().await?;
        Self::open(copy).await
    }

    /// Opens a copy, and checks it.
    pub async fn open(path: &Path) -> Result<Self, CopyError> {
        // Nobody else has the file, so SQLite need not make files beside it for its locks.
        let connection = read_only(path).immutable(true).connect().await?;
        let mut copy = Self { connection };
        copy.require_known_format().await?;
        copy.require_sound_pages().await?;
        Ok(copy)
    }

    /// Whether it has a record, which may be a deleted one.
    pub async fn has_record(&mut self, org: OrgKey, record: RecordKey) -> Result<bool, CopyError> {
        let select = sqlx::query("SELECT 1 FROM records WHERE org = ? AND key = ?").bind(org.0).bind(record.0);
        Ok(select.fetch_optional(&mut self.connection).await?.is_some())
    }

    /// The records that were made by an upload, as far as the feed remembers, and have not been purged.
    pub async fn uploads(&mut self) -> Result<Vec<(OrgKey, RecordKey)>, CopyError> {
        let select = sqlx::query_as(
            "SELECT records.org, records.key FROM activities \
            CROSS JOIN record_versions version ON version.org = activities.org AND version.activity = activities.key \
            CROSS JOIN records ON records.org = activities.org AND records.key = version.record \
            WHERE activities.kind = ?",
        );
        let keys: Vec<(i64, i64)> = select.bind(EntryKind::Upload.name()).fetch_all(&mut self.connection).await?;
        Ok(keys.into_iter().map(|(org, record)| (OrgKey(org), RecordKey(record))).collect())
    }

    /// Whether it has a stored answer that no purge has erased.
    pub async fn has_answer(&mut self, org: OrgKey, key: &str) -> Result<bool, CopyError> {
        let select = sqlx::query("SELECT 1 FROM answers WHERE org = ? AND key = ? AND body IS NOT NULL");
        Ok(select.bind(org.0).bind(key).fetch_optional(&mut self.connection).await?.is_some())
    }

    /// Lets go of the file.
    pub async fn close(self) -> Result<(), CopyError> {
        Ok(self.connection.close().await?)
    }

    async fn require_known_format(&mut self) -> Result<(), CopyError> {
        if !self.has_table("record_keys").await? {
            return Err(CopyError::Foreign);
        }
        // The first storage format has no list of its own.
        if !self.has_table(Migrator::LIST).await? {
            return Ok(());
        }
        let select = sqlx::query_scalar(AssertSqlSafe(format!("SELECT version FROM {}", Migrator::LIST)));
        let applied: Vec<String> = select.fetch_all(&mut self.connection).await?;
        match first_unknown(applied) {
            Some(unknown) => Err(CopyError::Newer(unknown)),
            None => Ok(()),
        }
    }

    async fn has_table(&mut self, name: &str) -> Result<bool, CopyError> {
        let select = sqlx::query("SELECT 1 FROM sqlite_schema WHERE name = ?").bind(name);
        Ok(select.fetch_optional(&mut self.connection).await?.is_some())
    }

    async fn require_sound_pages(&mut self) -> Result<(), CopyError> {
        let verdict: String = sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&mut self.connection).await?;
        if verdict == "ok" { Ok(()) } else { Err(CopyError::Damaged(verdict)) }
    }
}

fn read_only(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new().filename(path).read_only(true).disable_statement_logging()
}
