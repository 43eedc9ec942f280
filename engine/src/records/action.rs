//! What a write is asked to do.

use schema_gen::document::edit::Edit;
use schema_gen::model::RecordType;
use serde_json::Value;

use super::{KeyPath, Selector};

/// One field of a mutation, with its input read.
pub(crate) enum Action<'m> {
    /// Creates a record for each edit. `many` says that the input was a list.
    Create { ty: &'m RecordType, edits: Vec<Edit>, many: bool },
    /// Changes the record that has each edit's values at `key`, or else creates one. An empty key
    /// stands for the external id.
    Upsert { ty: &'m RecordType, edits: Vec<Edit>, many: bool, key: Vec<KeyPath<'m>> },
    /// Applies one edit to each selected record.
    Update { ty: &'m RecordType, selector: Selector, edit: Edit },
    /// Deletes the selected records. With `purge`, their history is erased too.
    Delete { selector: Selector, purge: bool },
    /// Brings a deleted record back.
    Restore { ty: &'m RecordType, selector: Selector },
    /// Gives a record the document of an earlier version.
    Revert { ty: &'m RecordType, selector: Selector, version: i32 },
    /// Creates a copy of a record, with an edit applied to it.
    Duplicate { ty: &'m RecordType, selector: Selector, edit: Edit },
    /// Replaces or creates the record with this `_id`, or else with the edit's external id.
    Put { ty: &'m RecordType, edit: Edit, id: Option<String> },
    /// Does so with a document that brings its `_id` along, and is matched as a row of an import is.
    PutWithId { ty: &'m RecordType, edit: Edit, id: String },
    /// Gives the request's entry in the feed the caller's own type and words.
    LogActivity(Value),
}

impl Action<'_> {
    /// How many records it names, if it only creates, changes or deletes those and asks no hook.
    pub fn plain_writes(&self) -> Option<usize> {
        let (ty, records) = match self {
            Self::Create { ty, edits, .. } => (ty, edits.len()),
            Self::Upsert { ty, edits, key, .. } if key.is_empty() => (ty, edits.len()),
            Self::Update { ty, selector, .. } if !selector.is_bulk() => (ty, 1),
            Self::Put { ty, .. } | Self::PutWithId { ty, .. } => (ty, 1),
            Self::Delete { selector, purge: false } if !selector.is_bulk() => return Some(1),
            Self::Upsert { .. }
            | Self::Update { .. }
            | Self::Delete { .. }
            | Self::Restore { .. }
            | Self::Revert { .. }
            | Self::Duplicate { .. }
            | Self::LogActivity(_) => return None,
        };
        ty.definition.hooks.is_empty().then_some(records)
    }

    /// Whether the input was a list, so that a problem's path begins with a position in it.
    pub(super) fn has_input_list(&self) -> bool {
        matches!(self, Self::Create { many: true, .. } | Self::Upsert { many: true, .. })
    }
}
