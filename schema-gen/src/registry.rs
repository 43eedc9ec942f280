//! The ids and GraphQL names that an organisation has given out, and what it remembers of earlier
//! revisions.
//!
//! An id is given to a *subject*, which is a text that says what the id stands for: `type:book`, or
//! `1/title` for a field of shape 1. A name is given to an *owner* within a [`Scope`]: `1:Input`
//! owns `BookInput` among the types. The registry is stored as JSON, so subjects, owners and scopes
//! must keep their spelling.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::mentions::Rewrite;
use crate::migrate::{OptionMap, Segment};
use crate::names::is_graphql_name;
use crate::values;

/// Begins the subject of an id that rows of the database are stored under.
const STORAGE_PREFIX: &str = "stored:";

/// The role of a type's own name, as opposed to the names of its input, its filter and so on.
pub(crate) const OUTPUT_ROLE: &str = "output";

/// The last id of a portable registry is below this, which leaves room for new ones.
const PORTABLE_ID_LIMIT: i32 = 100_000_000;

/// The id of a type, shape, field, enum or index. Within an organisation, it never stands for
/// anything else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Id(pub i32);

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A set of GraphQL names within which each has to be unique.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    Types,
    Queries,
    Mutations,
    Subscriptions,
    /// The fields of the shape, or the options of the enum, that has this id.
    MembersOf(Id),
}

impl Scope {
    /// Returns the key that the scope's names are stored under.
    fn key(self) -> Cow<'static, str> {
        match self {
            Self::Types => "types".into(),
            Self::Queries => "queries".into(),
            Self::Mutations => "mutations".into(),
            Self::Subscriptions => "subscriptions".into(),
            Self::MembersOf(id) => id.to_string().into(),
        }
    }
}

/// What keeps an organisation's ids and names the same from one revision to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Registry {
    last_id: i32,
    /// The id of each subject.
    ids: BTreeMap<String, Id>,
    /// For each scope, who owns each name.
    names: BTreeMap<String, BTreeMap<String, String>>,
    /// The renames of keys, oldest first.
    pub(crate) renames: Vec<Rename>,
    /// The fields that have left a group.
    pub(crate) regroupings: Vec<Regrouping>,
    /// The names that renamed fields have had, by their identity.
    pub(crate) former_names: BTreeMap<String, Vec<String>>,
    /// The identities of the fields that earlier versions of records may lack.
    pub(crate) outgrown: BTreeSet<Id>,
    /// The name of each type's definition, by the type's id. Deleted ones stay, because the feed
    /// still speaks of them.
    pub(crate) type_names: BTreeMap<String, String>,
    /// The renames of types, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) type_renames: Vec<TypeRename>,
    /// The changes of which type a name stands for, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    handovers: Vec<Handover>,
    /// The parts of definitions that were rewritten to follow a change.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) rewrites: Vec<Rewrite>,
    /// The maps of options that migrations have run.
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
    /// Whatever else found it: its definition's id, its format's spellings of the name, and its
    /// GraphQL name.
    pub(crate) aliases: Vec<String>,
    /// The words that its GraphQL names were made from.
    pub(crate) singular: String,
    pub(crate) plural: Option<String>,
    /// The identity of each of its relations that had an inverse, and the inverse's name.
    pub(crate) inverses: Vec<(Id, String)>,
}

impl TypeRename {
    /// Whether this name, in any letter case, found the type before the rename.
    pub(crate) fn answered_to(&self, name: &str) -> bool {
        let folded = values::fold(name);
        self.aliases.iter().chain([&self.from]).any(|known| values::fold(known) == folded)
    }
}

/// A definition's name that stood for another type, or for none, before `revision`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Handover {
    revision: i32,
    subject: String,
    before: Option<Id>,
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
    /// Whether `to` had been another field's key. What earlier documents have under it is then not
    /// a value of this field.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub displaces: bool,
}

/// A field that left a group with `revision`, or was removed. The denies that were made on that
/// group before then still apply to the field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Regrouping {
    pub revision: i32,
    pub ty: Id,
    /// The field's identity.
    pub field: Id,
    pub key: String,
    /// The group that it was in.
    pub from: Option<String>,
}

/// Returns the subject of the id of the type that has this name.
pub(crate) fn type_subject(name: &str) -> String {
    format!("type:{}", values::fold(name))
}

fn field_subject(shape: Id, key: &str) -> String {
    format!("{shape}/{key}")
}

fn is_storage_subject(subject: &str) -> bool {
    subject.starts_with(STORAGE_PREFIX)
}

// Ids.
impl Registry {
    /// Returns the id of a subject, which is a new one the first time.
    pub(crate) fn id(&mut self, subject: String) -> Id {
        *self.ids.entry(subject).or_insert_with(|| {
            self.last_id += 1;
            Id(self.last_id)
        })
    }

    /// Returns the identity of the field that has this key in a shape.
    pub(crate) fn field_identity(&mut self, shape: Id, key: &str) -> Id {
        self.id(field_subject(shape, key))
    }

    /// Returns an id that lasts only as long as a model uses it, so that rows left under it never
    /// come back to life.
    pub(crate) fn storage_id(&mut self, subject: fmt::Arguments<'_>) -> Id {
        self.id(format!("{STORAGE_PREFIX}{subject}"))
    }

    /// Whether a field's facts are stored as those of this class of kinds.
    pub(crate) fn has_storage(&self, field: Id, class: &str) -> bool {
        self.ids.contains_key(&format!("{STORAGE_PREFIX}{field}:{class}"))
    }

    /// Returns the newest id. Every id that is given from now on is greater.
    pub fn last_id(&self) -> Id {
        Id(self.last_id)
    }

    /// Has the next model use new ids in place of these storage ids.
    pub fn retire(&mut self, ids: &BTreeSet<Id>) {
        self.ids.retain(|subject, id| !(is_storage_subject(subject) && ids.contains(id)));
    }

    /// Forgets every storage id that is not among the `used` ones.
    pub(crate) fn retire_all_but(&mut self, used: &HashSet<Id>) {
        self.ids.retain(|subject, id| !is_storage_subject(subject) || used.contains(id));
    }

    /// Whether a field of a shape has this key, or had it until it was removed.
    pub(crate) fn knows_field(&self, shape: Id, key: &str) -> bool {
        self.ids.contains_key(&field_subject(shape, key))
    }

    /// Returns the type that has this name, though its definition may have been deleted.
    pub(crate) fn type_id_by_name(&self, name: &str) -> Option<Id> {
        self.ids.get(&type_subject(name)).copied()
    }
}

// GraphQL names.
impl Registry {
    /// Gives `owner` the name unless it belongs to another. Returns whether `owner` now has it.
    pub(crate) fn claim(&mut self, scope: Scope, name: &str, owner: &str) -> bool {
        if let Some(current) = self.owner_of(scope, name) {
            return current == owner;
        }
        let names = self.names.entry(scope.key().into_owned()).or_default();
        names.insert(name.to_owned(), owner.to_owned());
        true
    }

    /// Whether `owner` has this name.
    pub(crate) fn owns(&self, scope: Scope, name: &str, owner: &str) -> bool {
        self.owner_of(scope, name) == Some(owner)
    }

    /// Returns a name that `owner` was given before a field or a type was renamed. It would
    /// otherwise change with theirs.
    pub(crate) fn kept_name(&self, scope: Scope, owner: &str) -> Option<String> {
        if self.renames.is_empty() && self.type_renames.is_empty() {
            return None;
        }
        let (name, _) = self.names_in(scope)?.iter().find(|(_, known)| *known == owner)?;
        Some(name.clone())
    }

    fn owner_of(&self, scope: Scope, name: &str) -> Option<&str> {
        self.names_in(scope)?.get(name).map(String::as_str)
    }

    fn names_in(&self, scope: Scope) -> Option<&BTreeMap<String, String>> {
        self.names.get(&*scope.key())
    }
}

// Renames.
impl Registry {
    /// Gives the key `to` of a shape the identity that `from` had. If another field had `to`
    /// before, its GraphQL names pass to this one.
    pub(crate) fn move_field(&mut self, shape: Id, from: &str, to: &str) {
        let Some(identity) = self.ids.remove(&field_subject(shape, from)) else { return };
        let Some(displaced) = self.ids.insert(field_subject(shape, to), identity) else { return };
        let Some(names) = self.names.get_mut(&*Scope::MembersOf(shape).key()) else { return };
        let displaced_owner = displaced.to_string();
        for owner in names.values_mut() {
            if *owner == displaced_owner {
                *owner = identity.to_string();
            }
        }
    }

    /// Has a definition's name stand for this type, or for none, from `revision` on.
    pub(crate) fn hand_over(&mut self, name: &str, ty: Option<Id>, revision: i32) {
        let subject = type_subject(name);
        let before = self.replace_id(subject.clone(), ty);
        self.handovers.push(Handover { revision, subject, before });
    }

    /// Sets or removes the id of a subject, and returns the one that it had.
    fn replace_id(&mut self, subject: String, id: Option<Id>) -> Option<Id> {
        match id {
            Some(id) => self.ids.insert(subject, id),
            None => self.ids.remove(&subject),
        }
    }

    /// Returns the registry with the types and the fields under the names and keys that they had at
    /// a revision.
    #[must_use]
    pub fn at_revision(&self, revision: i32) -> Self {
        let mut past = self.clone();
        while let Some(rename) = past.renames.pop_if(|rename| rename.revision > revision) {
            past.move_field(rename.shape, &rename.to, &rename.from);
        }
        while let Some(handover) = past.handovers.pop_if(|handover| handover.revision > revision) {
            past.replace_id(handover.subject, handover.before);
        }
        past.type_renames.retain(|rename| rename.revision <= revision);
        if past.renames.is_empty() {
            past.former_names.clear();
        }
        past
    }
}

// Blueprints, which take a registry from one organisation to another.
impl Registry {
    /// Returns its ids and names for an organisation with no history, or `None` if they are not
    /// consistent.
    pub fn into_portable(mut self) -> Option<Self> {
        if !(self.has_valid_ids() && self.has_valid_names()) {
            return None;
        }
        for rename in &mut self.renames {
            rename.revision = 0;
        }
        for rename in &mut self.type_renames {
            rename.revision = 0;
        }
        self.regroupings.clear();
        self.outgrown.clear();
        self.handovers.clear();
        self.rewrites.clear();
        self.option_maps.clear();
        Some(self)
    }

    /// Whether the ids are distinct, and none is past the last one given.
    fn has_valid_ids(&self) -> bool {
        let distinct: HashSet<&Id> = self.ids.values().collect();
        distinct.len() == self.ids.len()
            && distinct.iter().all(|id| (1..=self.last_id).contains(&id.0))
            && (0..PORTABLE_ID_LIMIT).contains(&self.last_id)
    }

    /// Whether all names are valid in GraphQL, and each field owns its former names.
    fn has_valid_names(&self) -> bool {
        let are_valid = self.names.values().flat_map(BTreeMap::keys).all(|name| is_graphql_name(name));
        let owns = |owner: &String, name: &String| self.names.values().any(|scope| scope.get(name) == Some(owner));
        are_valid && self.former_names.iter().all(|(owner, names)| names.iter().all(|name| owns(owner, name)))
    }

    /// Returns a warning for each type that has one GraphQL name in this registry, a blueprint's,
    /// and another in the organisation's.
    pub fn name_warnings(&self, organisation: &Self) -> Vec<String> {
        let existing_names = organisation.object_names();
        let mut warnings = Vec::new();
        for (definition, own) in self.object_names() {
            let Some(existing) = existing_names.get(definition) else { continue };
            if existing.iter().any(|name| own.contains(name)) {
                continue;
            }
            let (Some(existing), Some(own)) = (existing.last(), own.last()) else { continue };
            warnings
                .push(format!("{definition}: the GraphQL name is \"{existing}\" here, and \"{own}\" in the blueprint"));
        }
        warnings
    }

    /// Returns the names that each type has had in GraphQL, by the name of its definition.
    fn object_names(&self) -> BTreeMap<&String, Vec<&String>> {
        let mut by_definition: BTreeMap<&String, Vec<&String>> = BTreeMap::new();
        for (name, owner) in self.names_in(Scope::Types).into_iter().flatten() {
            if let Some((id, OUTPUT_ROLE)) = owner.rsplit_once(':')
                && let Some(definition) = self.type_names.get(id)
            {
                by_definition.entry(definition).or_default().push(name);
            }
        }
        by_definition
    }
}
