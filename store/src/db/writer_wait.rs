//! Lets work that runs out of time say that it was waiting for SQLite's one writer.
//!
//! The deadline is kept far above the pool, and ends the work by dropping it. So the pool leaves a
//! note with the task while it waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sea_orm::{DbErr, sqlx};

use super::query_error;

tokio::task_local! {
    static NOTE: WriterWait;
}

/// Shows whether some work is waiting for SQLite's writer.
#[derive(Clone, Default)]
pub struct WriterWait(Arc<AtomicBool>);

impl WriterWait {
    /// The note of the work that this is a part of, or else a new one.
    pub fn of_this_task() -> Self {
        NOTE.try_with(Self::clone).unwrap_or_default()
    }

    /// Runs work that reports its waits here.
    pub fn observe<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
        NOTE.scope(self.clone(), work)
    }

    /// Whether the work is waiting, or was when it was dropped.
    pub fn is_waiting(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Notes the wait for as long as it lasts.
pub(super) async fn noted<T>(wait: impl Future<Output = T>) -> T {
    let note = WriterWait::of_this_task();
    note.0.store(true, Ordering::Relaxed);
    let outcome = wait.await;
    note.0.store(false, Ordering::Relaxed);
    outcome
}

/// The pool has given up waiting for the writer. It travels through SeaORM as a driver's error.
#[derive(Debug, thiserror::Error)]
#[error("another write has kept SQLite's one writer for too long")]
pub(crate) struct WriterBusy;

impl From<WriterBusy> for DbErr {
    fn from(cause: WriterBusy) -> Self {
        query_error(sqlx::Error::AnyDriverError(cause.into()))
    }
}
