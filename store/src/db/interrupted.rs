//! The reasons of our own for which work has to start again.

use sea_orm::{DbErr, sqlx};

use super::query_error;

/// It travels as a driver's error.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Interrupted {
    #[error("the definitions have changed")]
    RevisionChanged,
    #[error("a read cannot keep to one state without a transaction")]
    NeedsTransaction,
    #[error("something that an optimistic write took for granted no longer holds")]
    AssumptionFailed,
}

impl From<Interrupted> for DbErr {
    fn from(cause: Interrupted) -> Self {
        query_error(sqlx::Error::AnyDriverError(cause.into()))
    }
}
