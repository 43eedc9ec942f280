//! Sorts the drivers' errors by what a caller can do about them.

use sea_orm::sqlx::error::DatabaseError;
use sea_orm::{DbErr, RuntimeErr, sqlx};

use crate::db::{Interrupted, WriterBusy};

/// The result of anything that uses the database.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a read or a write failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The work must start again with the newest definitions.
    #[error("the definitions have changed")]
    Stale,
    #[error("another worker has taken over the job, or the database has gone back under it")]
    LeaseLost,
    /// The same transaction may succeed if it is run again.
    #[error("the transaction lost a race: {0}")]
    Raced(DbErr),
    #[error("the database stopped a statement that took too long")]
    TimedOut,
    #[error("the database is not available: {0}")]
    Unavailable(DbErr),
    #[error("another write has kept SQLite's one writer for too long")]
    WriterBusy,
    #[error("the statement is more complex than the database allows")]
    TooComplex,
    #[error("stored JSON cannot be read: {0}")]
    Corrupt(#[from] serde_json::Error),
    #[error(transparent)]
    Other(DbErr),
}

/// The codes of PostgreSQL's errors, which have five characters.
mod postgres {
    pub const SERIALIZATION_FAILURE: &str = "40001";
    pub const DEADLOCK: &str = "40P01";
    pub const LOCK_NOT_AVAILABLE: &str = "55P03";
    pub const QUERY_CANCELED: &str = "57014";
    pub const STATEMENT_TOO_COMPLEX: &str = "54001";
    pub const TOO_MANY_COLUMNS: &str = "54011";
    pub const READ_ONLY_TRANSACTION: &str = "25006";
    pub const IDLE_IN_TRANSACTION_TIMEOUT: &str = "25P03";
    pub const TOO_MANY_CONNECTIONS: &str = "53300";

    /// Whether a code is of the class for connections, for resources, or for an operator's action.
    pub fn is_outage(code: &str) -> bool {
        code.len() == 5 && ["08", "53", "57"].contains(&&code[..2])
    }
}

/// The codes of SQLite's errors, which are short numbers.
mod sqlite {
    pub const ERROR: &str = "1";
    pub const BUSY: &str = "5";
    pub const INTERRUPT: &str = "9";
    pub const FULL: &str = "13";
    pub const BUSY_RECOVERY: &str = "261";
    pub const BUSY_SNAPSHOT: &str = "517";

    /// SQLite reports its limits with the general code, so only the message tells them apart.
    pub fn is_about_a_limit(message: &str) -> bool {
        let phrases = ["too large", "too many", "overflow", "too complex", "Recursion limit"];
        phrases.iter().any(|phrase| message.contains(phrase))
    }
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        let cause = match &error {
            DbErr::ConnectionAcquire(_) | DbErr::Conn(_) => return Self::Unavailable(error),
            DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause)) => cause.clone(),
            _ => return Self::Other(error),
        };
        match cause_of(&cause) {
            Some(Interrupted::AssumptionFailed) => return Self::Raced(error),
            Some(Interrupted::RevisionChanged | Interrupted::NeedsTransaction) => return Self::Stale,
            None => {}
        }
        if cause_of::<WriterBusy>(&cause).is_some() {
            return Self::WriterBusy;
        }
        match cause.as_ref() {
            sqlx::Error::Database(refusal) => Self::of_refusal(refusal.as_ref(), error),
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed
            | sqlx::Error::WorkerCrashed => Self::Unavailable(error),
            _ => Self::Other(error),
        }
    }
}

impl Error {
    /// Sorts an error that the database itself has reported.
    fn of_refusal(refusal: &dyn DatabaseError, error: DbErr) -> Self {
        if refusal.is_unique_violation() {
            return Self::Raced(error);
        }
        match refusal.code().as_deref().unwrap_or_default() {
            postgres::SERIALIZATION_FAILURE | postgres::DEADLOCK | postgres::LOCK_NOT_AVAILABLE => Self::Raced(error),
            postgres::QUERY_CANCELED | sqlite::INTERRUPT => Self::TimedOut,
            postgres::STATEMENT_TOO_COMPLEX | postgres::TOO_MANY_COLUMNS => Self::TooComplex,
            sqlite::ERROR if sqlite::is_about_a_limit(refusal.message()) => Self::TooComplex,
            sqlite::BUSY | sqlite::FULL | sqlite::BUSY_RECOVERY | sqlite::BUSY_SNAPSHOT => Self::Unavailable(error),
            postgres::READ_ONLY_TRANSACTION | postgres::IDLE_IN_TRANSACTION_TIMEOUT => Self::Unavailable(error),
            code if postgres::is_outage(code) => Self::Unavailable(error),
            _ => Self::Other(error),
        }
    }
}

/// Whether PostgreSQL has refused a write because it is a standby or has been made read-only.
pub(crate) fn is_read_only(refusal: &dyn DatabaseError) -> bool {
    refusal.code().as_deref() == Some(postgres::READ_ONLY_TRANSACTION)
}

pub(crate) fn is_too_many_connections(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(DatabaseError::code);
    code.as_deref() == Some(postgres::TOO_MANY_CONNECTIONS)
}

/// What the database or the system said, without the driver's words around it.
pub(crate) fn driver_reason(error: sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(refusal) => refusal.message().to_owned(),
        sqlx::Error::Io(cause) => cause.to_string(),
        other => other.to_string(),
    }
}

/// The error of ours that has travelled as a driver's, if it is of this type.
pub(crate) fn cause_of<E: std::error::Error + 'static>(error: &sqlx::Error) -> Option<&E> {
    if let sqlx::Error::AnyDriverError(cause) = error { cause.downcast_ref() } else { None }
}
