//! Shapes: the sets of fields that records, embedded objects and unions have.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use serde_json::Value;

use super::{Field, TypeRef};
use crate::Id;
use crate::document::canonical_key;
use crate::schema::Check;

/// The fields of a record or of an embedded object. In a union, each field is one of the members.
#[derive(Default)]
pub struct Shape {
    pub id: Id,
    pub description: Option<String>,
    pub fields: Vec<Field>,
    /// In a union, each member's keys, and the check that tells it from the others.
    pub(crate) member_checks: Vec<(HashSet<String>, Check)>,
    pub names: ShapeNames,
    /// The key that a bare value stands for. An index on the whole object is an index on this key.
    pub principal: Option<String>,
    /// Its name, if it is one of the values that all definitions share, such as `Money`.
    pub built_in: Option<&'static str>,
    /// The definitions whose whole schema its objects have: a record's own, and those that it
    /// embeds or extends.
    pub instance_of: BTreeSet<TypeRef>,
    /// The definitions that the values of its undeclared keys can hold, at any depth.
    pub undeclared_embeds: BTreeSet<TypeRef>,
    /// The subschemas for the undeclared keys that hold those definitions.
    pub(crate) undeclared_at: BTreeSet<(usize, String)>,
    pub(crate) role: ShapeRole,
    /// What the shape's names are made from.
    pub(crate) stem: String,
    /// The position of the definition that it comes from.
    pub(crate) source: usize,
}

/// What a shape describes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ShapeRole {
    Record,
    #[default]
    Embedded,
    Union,
}

/// The names of a shape's GraphQL types.
#[derive(Clone, Default)]
pub struct ShapeNames {
    pub output: String,
    pub input: String,
    pub patch: String,
    pub filter: String,
    pub list_filter: String,
    pub order_by: String,
}

impl ShapeNames {
    pub(crate) fn all(&self) -> [&String; 6] {
        [&self.output, &self.input, &self.patch, &self.filter, &self.list_filter, &self.order_by]
    }
}

impl Shape {
    /// Whether it is the shape of a whole record.
    pub fn is_record(&self) -> bool {
        self.role == ShapeRole::Record
    }

    /// Whether it is a union, whose fields are its members.
    pub fn is_union(&self) -> bool {
        self.role == ShapeRole::Union
    }

    /// Whether it is the built-in value that has an amount and a currency.
    pub fn is_money(&self) -> bool {
        self.built_in == Some("Money")
    }

    /// The field that has this GraphQL name, or else had it before a rename.
    pub fn by_name(&self, name: &str) -> Option<&Field> {
        let had_name = |field: &&Field| field.former_names.iter().any(|former| former == name);
        let present = self.fields.iter().find(|field| field.name == name);
        present.or_else(|| self.fields.iter().find(had_name))
    }

    /// The field that has this [`Field::identity`].
    pub fn by_identity(&self, identity: Id) -> Option<&Field> {
        self.fields.iter().find(|field| field.identity == identity)
    }

    /// The field that has this key in documents.
    pub fn by_key(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.key == key)
    }

    /// Whether a key is a field's, one of those of a sum of money, or another spelling of either.
    pub fn declares(&self, key: &str) -> bool {
        let has_key = |field: &Field| field.rule.is_some() && field.keys().contains(&key);
        self.by_key(key).is_some() || self.fields.iter().any(has_key) || canonical_key(self, key).is_some()
    }

    /// The field that a bare value stands for, such as the `email` of an email item.
    pub fn principal_field(&self) -> Option<&Field> {
        self.by_key(self.principal.as_ref()?)
    }

    /// The member of this union that `value` is. Of those whose schema accepts it, that is the
    /// first that declares the most of its keys.
    pub fn member_of(&self, value: &Value) -> Option<&Field> {
        self.member_where(value, Check::accepts)
    }

    /// [`Self::member_of`] for a value that may have lost required keys, because they are hidden
    /// from a caller.
    pub fn member_of_part(&self, value: &Value) -> Option<&Field> {
        self.member_of(value).or_else(|| self.member_where(value, Check::accepts_part))
    }

    fn member_where(&self, value: &Value, accepts: fn(&Check, &Value) -> bool) -> Option<&Field> {
        let keys_present = |keys: &HashSet<String>| keys.iter().filter(|key| value.get(key).is_some()).count();
        let mut members: Vec<_> = self.fields.iter().zip(&self.member_checks).collect();
        members.sort_by_cached_key(|(_, (keys, _))| Reverse(keys_present(keys)));
        for (member, (_, check)) in members {
            if accepts(check, value) {
                return Some(member);
            }
        }
        None
    }
}
