//! Sorts the drivers' errors by what a caller can do about them.

use sea_orm::{DbErr, RuntimeErr, sqlx};

use crate::db::Interrupted;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the definitions have changed")]
    Stale,
    #[error("another worker has taken over the job")]
    LeaseLost,
    /// The same transaction may succeed if it is run again.
    #[error("the transaction lost a race: {0}")]
    Raced(DbErr),
    #[error("the database stopped a statement that took too long")]
    TimedOut,
    #[error("the database is not available: {0}")]
    Unavailable(DbErr),
    #[error("the statement is more complex than the database allows")]
    TooComplex,
    #[error("stored JSON cannot be read: {0}")]
    Corrupt(#[from] serde_json::Error),
    #[error(transparent)]
    Other(DbErr),
}

impl From<DbErr> for Error {
    fn from(error: DbErr) -> Self {
        let driver = match &error {
            DbErr::ConnectionAcquire(_) => return Error::Unavailable(error),
            DbErr::Conn(RuntimeErr::SqlxError(driver))
            | DbErr::Exec(RuntimeErr::SqlxError(driver))
            | DbErr::Query(RuntimeErr::SqlxError(driver)) => driver,
            _ => return Error::Other(error),
        };
        match driver.as_ref() {
            cause if Interrupted::is_cause_of(cause) => Error::Stale,
            sqlx::Error::Database(refusal) if refusal.is_unique_violation() => Error::Raced(error),
            sqlx::Error::Database(refusal) => {
                let too_complex = ["too large", "too many", "overflow", "too complex", "Recursion limit"];
                // PostgreSQL's codes have five characters, and SQLite's are short numbers.
                match refusal.code().as_deref().unwrap_or_default() {
                    "40001" | "40P01" | "55P03" => Error::Raced(error),
                    "57014" | "9" => Error::TimedOut,
                    "54001" | "54011" => Error::TooComplex,
                    "1" if too_complex.iter().any(|words| refusal.message().contains(words)) => Error::TooComplex,
                    "5" | "13" | "261" | "517" | "25006" => Error::Unavailable(error),
                    code if code.len() == 5 && ["08", "53", "57"].contains(&&code[..2]) => Error::Unavailable(error),
                    _ => Error::Other(error),
                }
            }
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed
            | sqlx::Error::WorkerCrashed => Error::Unavailable(error),
            _ => Error::Other(error),
        }
    }
}
