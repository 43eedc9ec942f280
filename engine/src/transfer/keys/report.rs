//! Words what has been done with the keys of a file's rows.

use indexmap::IndexSet;
use schema_gen::did_you_mean;
use schema_gen::model::{Model, RecordType};

use crate::transfer::cells::quoted;

/// A warning names only so many keys.
const MAX_NAMED: usize = 20;

/// The keys that were not simply those of fields.
#[derive(Default)]
pub(in crate::transfer) struct KeyReport {
    /// Whether any key was a field's, however it was spelled.
    pub has_field: bool,
    pub(super) opened: Names,
    /// Each is a sentence such as `"Who" as who`.
    pub(super) respelled: Names,
    pub(super) kept: Names,
    pub(super) left_out: Names,
}

/// The first few of some keys.
#[derive(Default)]
pub(super) struct Names {
    first: IndexSet<String>,
    has_more: bool,
}

impl Names {
    pub fn add(&mut self, key: &str) {
        self.add_words(quoted(key));
    }

    pub fn add_words(&mut self, words: String) {
        if self.first.len() < MAX_NAMED {
            self.first.insert(words);
        } else {
            self.has_more |= !self.first.contains(&words);
        }
    }

    fn list(&self) -> Option<String> {
        let more = if self.has_more { ", and others" } else { "" };
        let all: Vec<&str> = self.first.iter().map(String::as_str).collect();
        (!all.is_empty()).then(|| all.join(", ") + more)
    }
}

impl KeyReport {
    /// Returns a warning for each thing that was done.
    pub fn warnings(&self, model: &Model, ty: &RecordType) -> Vec<String> {
        let name = ty.name();
        let mut warnings = Vec::new();
        if let Some(keys) = self.opened.list() {
            warnings.push(format!("The values of each record are taken from {keys}"));
        }
        if let Some(keys) = self.respelled.list() {
            warnings.push(format!("Keys are read as the fields that they name: {keys}"));
        }
        if let Some(keys) = self.kept.list() {
            let fields = &model[ty.shape].fields;
            let hint =
                |key: &String| did_you_mean(key.trim_matches('"'), fields.iter().map(|field| field.key.as_str()));
            let hint = self.kept.first.iter().map(hint).find(|hint| !hint.is_empty()).unwrap_or_default();
            warnings.push(if self.has_field {
                format!("Keys that are not fields of {name} are kept undeclared: {keys}{hint}")
            } else {
                format!("No key is a field of {name}, so all are kept undeclared: {keys}{hint}")
            });
        }
        if let Some(keys) = self.left_out.list() {
            warnings.push(format!("Keys are left out: {keys}"));
        }
        warnings
    }
}
