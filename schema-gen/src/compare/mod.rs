//! Compares two models of one organisation.

mod fields;
mod misfits;
mod reach;

use serde::Serialize;

pub use misfits::misfits;
pub use reach::{Reach, reach};

use crate::model::Model;
use crate::{Id, child_pointer};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Severity {
    Safe,
    Breaking,
    DataLoss,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    /// The definition's name, then the keys of a field, as a JSON Pointer.
    pub path: String,
    pub message: String,
    pub severity: Severity,
    pub affected_records: i64,
}

impl Change {
    pub fn new(path: &str, severity: Severity, message: impl Into<String>) -> Self {
        Self { path: path.to_owned(), message: message.into(), severity, affected_records: 0 }
    }
}

/// What changes, apart from what only the stored records can tell. `replaced` are the types whose sources differ.
pub fn changes(old: &Model, new: &Model, replaced: &[Id]) -> Vec<Change> {
    let mut changes = Vec::new();
    for ty in &new.types {
        let (path, known) = (child_pointer("", ty.name()), changes.len());
        match old.by_id(ty.id) {
            None => changes.push(Change::new(&path, Severity::Safe, format!("adds the type {}", ty.names.object))),
            Some(before) => fields::compare((old, before.shape), (new, ty.shape), &path, &mut changes),
        }
        if changes.len() == known && replaced.contains(&ty.id) {
            changes.push(Change::new(&path, Severity::Safe, "changes its rules, labels or settings"));
        }
    }
    changes
}
