//! A stand-in for a database, with which tests see the statements that the store sends.

use std::sync::{Arc, Mutex};

use sea_orm::{DbBackend, Statement};

use super::driver::Outcome;

/// Keeps each statement, and answers it with no rows. Clones share what they keep.
#[derive(Clone)]
pub(crate) struct Recorder {
    pub backend: DbBackend,
    statements: Arc<Mutex<Vec<Statement>>>,
}

impl Recorder {
    pub fn new(backend: DbBackend) -> Self {
        Self { backend, statements: Arc::default() }
    }

    /// Takes the statements that have been sent so far.
    pub fn take(&self) -> Vec<Statement> {
        std::mem::take(&mut self.statements.lock().unwrap())
    }

    pub(super) fn run(&self, statement: Statement) -> Outcome {
        self.statements.lock().unwrap().push(statement);
        Outcome::default()
    }
}
