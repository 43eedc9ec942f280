//! The ids and GraphQL names that an organisation has given out, and what it remembers of earlier revisions.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::mentions::Rewrite;
use crate::migrate::{OptionMap, Segment};
use crate::values;

/// Begins the subject of an id that rows of the database are stored under.
const STORED: &str = "stored:";

/// The id of a type, shape, field, enum or index. Within an organisation, it never stands for anything else.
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
    /// Oldest first.
    pub(crate) renames: Vec<Rename>,
    pub(crate) regroupings: Vec<Regrouping>,
    /// The names that renamed fields have had, by their identity.
    pub(crate) former_names: BTreeMap<String, Vec<String>>,
    /// The identities of the fields that earlier versions of records may lack.
    pub(crate) outgrown: BTreeSet<Id>,
    /// The names of the types, deleted ones too, which the feed still speaks of.
    pub(crate) type_names: BTreeMap<String, String>,
    /// Oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) type_renames: Vec<TypeRename>,
    /// Oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    handovers: Vec<Handover>,
    /// The parts of definitions that were rewritten to follow a change.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) rewrites: Vec<Rewrite>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) option_maps: Vec<OptionMap>,
}

/// What a type was called before `revision`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TypeRename {
    pub revision: i32,
    pub ty: Id,
    pub from: String,
    pub to: String,
    /// Whatever else found it: its definition's id, its format's spellings of the name, and its GraphQL name.
    pub(crate) aliases: Vec<String>,
    pub(crate) singular: String,
    pub(crate) plural: Option<String>,
    /// The identity of each of its relations that had an inverse, and the inverse's name.
    pub(crate) inverses: Vec<(Id, String)>,
}

impl TypeRename {
    pub(crate) fn answered_to(&self, name: &str) -> bool {
        let folded = values::fold(name);
        self.aliases.iter().chain([&self.from]).any(|known| values::fold(known) == folded)
    }
}

/// A definition's key that stood for another type, or for none, before `revision`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Handover {
    revision: i32,
    subject: String,
    before: Option<Id>,
}

/// The subject of the id of the type that has this name.
pub(crate) fn type_subject(name: &str) -> String {
    format!("type:{}", values::fold(name))
}

/// A key that documents written before `revision` have under another name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rename {
    pub revision: i32,
    /// The shape of the objects that have it, or the identity of the `JSON` field that it is in.
    pub shape: Id,
    /// In a `JSON` field, the way to the objects that have it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<Segment>>,
    pub from: String,
    pub to: String,
    /// Whether `to` had been another field's key. What earlier documents have under it is then no value of this one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub displaces: bool,
}

/// A field that left a group with `revision`, or was removed. The denies that were made on that group before then follow it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Regrouping {
    pub revision: i32,
    pub ty: Id,
    /// The field's identity.
    pub field: Id,
    pub key: String,
    pub from: Option<String>,
}

impl Registry {
    pub(crate) fn id(&mut self, subject: String) -> Id {
        *self.ids.entry(subject).or_insert_with(|| {
            self.last_id += 1;
            Id(self.last_id)
        })
    }

    /// An id that lasts only as long as a model uses it, so that rows left under it never come back to life.
    pub(crate) fn storage_id(&mut self, subject: fmt::Arguments<'_>) -> Id {
        self.id(format!("{STORED}{subject}"))
    }

    /// Every id given from now on is greater.
    pub fn last_id(&self) -> Id {
        Id(self.last_id)
    }

    /// Has the next model use new ids in place of these storage ids.
    pub fn retire(&mut self, ids: &BTreeSet<Id>) {
        self.ids.retain(|subject, id| !(subject.starts_with(STORED) && ids.contains(id)));
    }

    pub(crate) fn retire_all_but(&mut self, used: &HashSet<Id>) {
        self.ids.retain(|subject, id| !subject.starts_with(STORED) || used.contains(id));
    }

    /// Whether a field of a shape has this key, or had it until it was removed.
    pub(crate) fn knows_field(&self, shape: Id, key: &str) -> bool {
        self.ids.contains_key(&format!("{shape}/{key}"))
    }

    /// Has the field `to` of a shape be the one that was `from`. The names of an earlier `to` pass to it as well.
    pub(crate) fn move_field(&mut self, shape: Id, from: &str, to: &str) {
        let Some(identity) = self.ids.remove(&format!("{shape}/{from}")) else { return };
        if let Some(earlier) = self.ids.insert(format!("{shape}/{to}"), identity) {
            let owners = self.names.get_mut(&shape.to_string()).into_iter().flat_map(BTreeMap::values_mut);
            owners.filter(|owner| **owner == earlier.to_string()).for_each(|owner| *owner = identity.to_string());
        }
    }

    /// The type that has this name, though its definition may have been deleted.
    pub(crate) fn type_called(&self, name: &str) -> Option<Id> {
        self.ids.get(&type_subject(name)).copied()
    }

    /// Has a name stand for this type, or for none, from `revision` on.
    pub(crate) fn hand_over(&mut self, name: &str, ty: Option<Id>, revision: i32) {
        let subject = type_subject(name);
        let before = self.set_id(subject.clone(), ty);
        self.handovers.push(Handover { revision, subject, before });
    }

    fn set_id(&mut self, subject: String, id: Option<Id>) -> Option<Id> {
        match id {
            Some(id) => self.ids.insert(subject, id),
            None => self.ids.remove(&subject),
        }
    }

    /// The registry with the types and the fields under the names and keys that they had at a revision.
    #[must_use]
    pub fn at_revision(&self, revision: i32) -> Self {
        let mut past = self.clone();
        while let Some(rename) = past.renames.pop_if(|rename| rename.revision > revision) {
            past.move_field(rename.shape, &rename.to, &rename.from);
        }
        while let Some(handover) = past.handovers.pop_if(|handover| handover.revision > revision) {
            past.set_id(handover.subject, handover.before);
        }
        past.type_renames.retain(|rename| rename.revision <= revision);
        past.former_names.retain(|_, _| !past.renames.is_empty());
        past
    }

    /// A name that `owner` was given before a field or a type was renamed, which would otherwise change with theirs.
    pub(crate) fn kept_name(&self, scope: &str, owner: &str) -> Option<String> {
        let has_renames = !self.renames.is_empty() || !self.type_renames.is_empty();
        let names = self.names.get(scope).filter(|_| has_renames)?;
        names.iter().find(|(_, known)| *known == owner).map(|(name, _)| name.clone())
    }

    pub(crate) fn owns(&self, scope: &str, name: &str, owner: &str) -> bool {
        self.names.get(scope).and_then(|names| names.get(name)).is_some_and(|known| known == owner)
    }

    /// Its ids and names, for an organisation with no history. `None` if they do not hang together.
    pub fn portable(mut self) -> Option<Self> {
        let (ids, is_name): (HashSet<&Id>, _) = (self.ids.values().collect(), |name: &String| {
            !name.starts_with("__")
                && crate::names::is_user_name(&format!("a{name}"))
                && name.starts_with(|first: char| !first.is_ascii_digit())
        });
        let is_owned = |(owner, names): (&String, &Vec<String>)| {
            names.iter().all(|name| self.names.values().any(|scope| scope.get(name) == Some(owner)))
        };
        let is_sound = ids.len() == self.ids.len()
            && ids.iter().all(|id| (1..=self.last_id).contains(&id.0))
            && (0..100_000_000).contains(&self.last_id)
            && self.names.values().flat_map(BTreeMap::keys).all(is_name)
            && self.former_names.iter().all(is_owned);
        self.renames.iter_mut().for_each(|rename| rename.revision = 0);
        self.type_renames.iter_mut().for_each(|rename| rename.revision = 0);
        self.regroupings.clear();
        self.outgrown.clear();
        self.handovers.clear();
        self.rewrites.clear();
        self.option_maps.clear();
        is_sound.then_some(self)
    }

    /// A warning for each type that has another GraphQL name in `other`.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let theirs = other.object_names();
        let differing = |(definition, ours): (&String, Vec<&String>)| {
            let theirs = theirs.get(definition).filter(|theirs| theirs.iter().all(|name| !ours.contains(name)))?;
            let theirs = theirs.last()?;
            let ours = ours.last()?;
            Some(format!("{definition}: the GraphQL name is \"{theirs}\" here, and \"{ours}\" in the blueprint"))
        };
        self.object_names().into_iter().filter_map(differing).collect()
    }

    /// By each definition's name, the names that its GraphQL type has had.
    fn object_names(&self) -> BTreeMap<&String, Vec<&String>> {
        let mut given: BTreeMap<&String, Vec<&String>> = BTreeMap::new();
        for (name, owner) in self.names.get("types").into_iter().flatten() {
            if let Some(definition) = owner.strip_suffix(":output").and_then(|id| self.type_names.get(id)) {
                given.entry(definition).or_default().push(name);
            }
        }
        given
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
