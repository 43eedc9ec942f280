//! Rewrites the parts of definitions that name a type, a field or an option, so that they follow a
//! change.
//!
//! [`places`] lists those parts. One that the change leaves as it was still means what it meant,
//! whatever has the name now. One that is new or edited means what it says in the new definitions.

mod field_names;
mod handlebars;
mod places;
mod search;
mod spot;
mod syntax;
#[cfg(test)]
mod tests;
mod trail;
mod type_names;

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::formats::Source;
use crate::migrate::EACH;
use crate::model::Model;
use crate::{Dependant, Id, Registry};
use places::Place;

/// A part of a definition that is stored in other words than it was sent in. Its file may be sent
/// again as it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rewrite {
    address: Address,
    /// The wordings that a file may still have.
    sent: Vec<Value>,
    stored: Value,
}

/// What tells a part of a definition from the others, in every revision.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Address {
    /// The identity of the field that it belongs to, or else the id of the type. The schema
    /// mappings have neither.
    owner: Option<Id>,
    path: String,
}

/// Which definitions the names in a part are those of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// Those before the change, because the part is left as it was.
    Old,
    /// Those after it, because the part is new or edited.
    New,
}

/// Why a part cannot follow a change, as the end of a sentence about it.
struct CannotFollow(String);

/// Returns the paths that a valid Handlebars template reads, each with dots between its keys.
pub fn paths_in_template(text: &str) -> Vec<String> {
    let mut paths = indexmap::IndexSet::new();
    for mention in handlebars::mentions(text).into_iter().filter(|mention| mention.is_read) {
        let keys = mention.keys.iter().map(|key| key.text.as_str()).skip_while(|key| *key == "entity");
        let is_position = |key: &&str| *key == EACH || key.parse::<usize>().is_ok();
        paths.insert(keys.filter(|key| !is_position(key)).collect::<Vec<_>>().join("."));
    }
    paths.into_iter().filter(|path| !path.is_empty()).collect()
}

/// Carries the definitions' mentions through one change.
pub struct Mentions<'c> {
    old: &'c Model,
    old_sources: &'c [Source],
    /// The keys of the definitions that the call has sent.
    given: HashSet<String>,
    /// The sources of an earlier revision agree with each other, so nothing in them is rewritten.
    is_rollback: bool,
    rewrites: Vec<Rewrite>,
    /// The parts that the change rewrites, or is refused for.
    pub dependants: Vec<Dependant>,
    pub warnings: Vec<String>,
}

impl<'c> Mentions<'c> {
    /// Prepares to follow a change from the model `old`, which was made from `old_sources`.
    pub fn new(
        old: &'c Model,
        old_sources: &'c [Source],
        registry: &Registry,
        given: HashSet<String>,
        is_rollback: bool,
    ) -> Self {
        let rewrites = registry.rewrites.clone();
        Self { old, old_sources, given, is_rollback, rewrites, dependants: Vec::new(), warnings: Vec::new() }
    }

    /// Records in the registry what was rewritten.
    pub fn register(&self, registry: &mut Registry) {
        registry.rewrites.clone_from(&self.rewrites);
    }

    /// Returns what the stored definitions say at each of these places.
    fn stored<S>(&self, places: &[Place<S>]) -> HashMap<Address, &'c Value> {
        let sources = self.old_sources;
        let said = |place: &Place<S>| Some((place.address.clone(), sources[place.source].at(&place.pointer)?));
        places.iter().filter_map(said).collect()
    }

    /// Rewrites one part of `source` as `follow` says. Returns whether that changed it.
    fn carry<S>(
        &mut self,
        source: &mut Source,
        place: &Place<S>,
        stored: Option<&Value>,
        follow: impl Fn(&Value, Reading) -> Result<Value, CannotFollow>,
    ) -> bool {
        let is_given = self.given.contains(&source.key());
        let Some(found) = source.at_mut(&place.pointer) else { return false };
        if self.is_rollback {
            // Nothing is rewritten, but a part that goes back along with a rename is reported as
            // such.
            if let Some(stored) = stored
                && stored != found
                && follow(stored, Reading::Old).is_ok_and(|followed| followed == *found)
            {
                self.dependants.push(Dependant::carried(place.kind, &place.name, format!("becomes {found}")));
            }
            return false;
        }

        let mut sent = self.earlier_wordings(&place.address, stored);
        let followed = match stored {
            Some(stored) if stored == found => follow(stored, Reading::Old),
            // A file that still has its old words, unless the change takes away what they were
            // rewritten to.
            Some(stored) if is_given && sent.contains(found) => {
                follow(stored, Reading::Old).or_else(|_| follow(found, Reading::New))
            }
            _ => follow(found, Reading::New),
        };
        let followed = match followed {
            Ok(followed) => followed,
            Err(CannotFollow(reason)) => {
                self.dependants.push(Dependant::blocking(place.kind, &place.name, reason));
                return false;
            }
        };

        // Earlier words matter only while a file may still have them.
        if is_given || stored != Some(found) {
            sent.clear();
        }
        sent.push(found.clone());
        self.remember(&place.address, sent, &followed);

        if followed == *found {
            return false;
        }
        if stored == Some(&followed) {
            self.warnings.push(format!("{}: has followed an earlier change, and is stored as {followed}", place.name));
        } else {
            self.dependants.push(Dependant::carried(place.kind, &place.name, format!("becomes {followed}")));
        }
        *found = followed;
        true
    }

    /// Returns the wordings that a part was sent in, before it was rewritten to what is stored.
    fn earlier_wordings(&self, address: &Address, stored: Option<&Value>) -> Vec<Value> {
        let rewrite =
            self.rewrites.iter().find(|rewrite| rewrite.address == *address && Some(&rewrite.stored) == stored);
        rewrite.map(|rewrite| rewrite.sent.clone()).unwrap_or_default()
    }

    /// Notes that a part which was sent in these wordings is now stored as `stored`.
    fn remember(&mut self, address: &Address, mut sent: Vec<Value>, stored: &Value) {
        sent.retain(|wording| wording != stored);
        self.rewrites.retain(|rewrite| rewrite.address != *address);
        if !sent.is_empty() {
            self.rewrites.push(Rewrite { address: address.clone(), sent, stored: stored.clone() });
        }
    }
}
