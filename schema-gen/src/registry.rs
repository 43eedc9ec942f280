//! The ids and GraphQL names that an organisation has given out. It only grows, so neither ever moves.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The stable id of a type, shape, field, enum or index, unique within an organisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Id(pub i32);

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Registry {
    last_id: i32,
    /// What each id stands for.
    ids: BTreeMap<String, Id>,
    /// For each scope, who owns each name.
    names: BTreeMap<String, BTreeMap<String, String>>,
}

impl Registry {
    pub(crate) fn id(&mut self, subject: String) -> Id {
        *self.ids.entry(subject).or_insert_with(|| {
            self.last_id += 1;
            Id(self.last_id)
        })
    }

    /// Gives `owner` the name unless it belongs to another.
    pub(crate) fn claim(&mut self, scope: &str, name: &str, owner: &str) -> bool {
        if let Some(current) = self.names.get(scope).and_then(|names| names.get(name)) {
            return current == owner;
        }
        self.names.entry(scope.to_owned()).or_default().insert(name.to_owned(), owner.to_owned());
        true
    }
}
