//! The fields of records and of embedded objects.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde_json::Value;

use super::{Kind, Rule, TypeRef};
use crate::Id;
use crate::document::Document;
use crate::values::codes::CodeList;

/// One property of a record or of an embedded object.
#[derive(Default)]
pub struct Field {
    /// The id that its facts and links are stored under. It changes when they would mean something
    /// else, as when a number becomes a text.
    pub id: Id,
    /// The id that names and permissions refer to. It outlasts a rename and a change of kind.
    pub identity: Id,
    /// The key in documents.
    pub key: String,
    /// The name in GraphQL.
    pub name: String,
    /// Its names before it was renamed, which still work.
    pub former_names: Vec<String>,
    /// Other spellings of the key that documents may arrive with.
    pub other_keys: Vec<String>,
    /// The id that its definition gives it, by which a changed key is seen to be a rename.
    pub given_id: Option<String>,
    pub title: Option<String>,
    pub group: Option<String>,
    pub description: Option<String>,
    pub deprecated: bool,
    pub rule: Option<Rule>,
    /// The rule as its schema has it, by which two rules are compared.
    pub(crate) rule_text: String,
    pub searchable: bool,
    /// Whether an earlier version of a record may lack a value that fits. GraphQL then shows the
    /// field as nullable, even if it is required now.
    pub outgrown: bool,
    pub kind: Kind,
    /// The standard's list that its text comes from.
    pub(crate) codes: Option<CodeList>,
    /// The definitions that its value can hold, at any depth.
    pub embeds: BTreeSet<TypeRef>,
    /// Those of `embeds` that `kind` does not lead to, such as the values of a map.
    pub untyped_embeds: BTreeSet<TypeRef>,
    pub required: bool,
    /// Whether documents may hold null here.
    pub nullable: bool,
    /// Whether the schema lets through values that are not of `kind`. They read as null.
    pub loose: bool,
    pub read_only: bool,
    pub default: Option<Value>,
    pub indexed: bool,
    pub unique: bool,
    /// The keys of the fields that it has a compound index with. Records that share a value here
    /// are kept in the order of each.
    pub(crate) sorted_by: Vec<String>,
    /// The GraphQL name that its definition asks for.
    pub(crate) wanted_name: Option<String>,
    /// The definition and the place in its schema where the field is declared.
    pub(crate) origin: (usize, String),
    /// The other places that declare its key, such as in a branch of `allOf`.
    pub(crate) repeats: Vec<(usize, String)>,
    /// The other subschemas that give it a rule or a compound index, such as the target of its
    /// `$ref`.
    pub(crate) settings_at: Vec<(usize, String)>,
}

impl Field {
    /// Its name in GraphQL, and then those that it had before.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.name).chain(&self.former_names)
    }

    /// Whether every stored document has a value of the field's kind here.
    pub fn always_set(&self) -> bool {
        self.required && !self.nullable && !self.loose && !self.outgrown && !matches!(self.kind, Kind::Relation(_))
    }

    /// Whether the input that creates a record has this field. A read-only field is there too if it
    /// is required and nothing else would fill it.
    pub fn is_in_input(&self) -> bool {
        !self.read_only || (self.required && self.default.is_none() && self.rule.is_none())
    }

    /// Its value in `object`, which a rule may make from other keys.
    pub fn read<'d>(&self, object: &'d Document) -> Option<Cow<'d, Value>> {
        match &self.rule {
            Some(Rule::Money(money)) => money.read(object).map(Cow::Owned),
            Some(Rule::Computed(computed)) => computed.render(object).map(|text| Cow::Owned(text.into())),
            _ => object.get(&self.key).map(Cow::Borrowed),
        }
    }

    /// Whether the database knows its value, so that records can be filtered, sorted and grouped by
    /// it.
    pub fn is_filterable(&self) -> bool {
        !matches!(self.rule, Some(Rule::Download | Rule::Remote(_)))
    }

    /// Whether search looks at the text in it.
    pub fn has_words(&self) -> bool {
        let may_hold_text = match self.kind.leaf() {
            Kind::Scalar(scalar) => scalar.is_free_text(),
            Kind::Enum(_) | Kind::Object(_) | Kind::Union(_) => true,
            Kind::List(_) | Kind::Relation(_) | Kind::Json => false,
        };
        self.searchable && may_hold_text
    }

    /// Whether both fields have the same rule, or neither has one.
    pub fn has_same_rule_as(&self, other: &Self) -> bool {
        self.rule_text == other.rule_text
    }

    /// The keys that hold its value in a document. Only money has more than one.
    pub fn keys(&self) -> Vec<&str> {
        match &self.rule {
            Some(Rule::Money(money)) => money.keys().collect(),
            _ => vec![&self.key],
        }
    }
}
