//! Gives SQLite's errors the form that PostgreSQL's have, so that one place can sort both.

use std::borrow::Cow;
use std::error::Error;

use rusqlite::ffi;
use sea_orm::sqlx;
use sea_orm::sqlx::error::{DatabaseError, ErrorKind};

/// An error that SQLite itself has reported.
#[derive(Debug, thiserror::Error)]
#[error("(code: {code}) {message}")]
struct Refusal {
    /// SQLite calls this the extended code.
    code: i32,
    message: String,
}

pub(super) fn to_sqlx(error: rusqlite::Error) -> sqlx::Error {
    let (cause, message) = match error {
        rusqlite::Error::SqliteFailure(cause, message) => (cause, message.unwrap_or_else(|| cause.to_string())),
        // The error's own text would quote the whole statement.
        rusqlite::Error::SqlInputError { error, msg, .. } => (error, msg),
        other => return sqlx::Error::AnyDriverError(other.into()),
    };
    sqlx::Error::database(Refusal { code: cause.extended_code, message })
}

impl DatabaseError for Refusal {
    fn message(&self) -> &str {
        &self.message
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        Some(self.code.to_string().into())
    }

    fn kind(&self) -> ErrorKind {
        match self.code {
            ffi::SQLITE_CONSTRAINT_UNIQUE | ffi::SQLITE_CONSTRAINT_PRIMARYKEY => ErrorKind::UniqueViolation,
            _ => ErrorKind::Other,
        }
    }

    fn as_error(&self) -> &(dyn Error + Send + Sync + 'static) {
        self
    }

    fn as_error_mut(&mut self) -> &mut (dyn Error + Send + Sync + 'static) {
        self
    }

    fn into_error(self: Box<Self>) -> Box<dyn Error + Send + Sync + 'static> {
        self
    }
}
