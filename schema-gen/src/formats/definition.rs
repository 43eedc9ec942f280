//! A definition in the terms that all formats share.

use serde_json::{Value, json};
use uuid::Uuid;

use super::{Format, Source};
use crate::model::WriteHook;
use crate::values;

#[derive(Debug)]
pub struct Definition {
    pub name: String,
    /// The id that the document gives, or else one made from the name.
    pub id: String,
    pub format: Format,
    /// What one record is called, which the GraphQL names are made from.
    pub singular: String,
    pub plural: Option<String>,
    pub description: Option<String>,
    pub category: Option<String>,
    /// The keys that together identify a record.
    pub external_id: Vec<String>,
    pub title_template: Option<String>,
    pub hooks: Vec<WriteHook>,
    pub schema: Value,
    /// Other names that its format knows it by, and that no other definition has.
    pub(crate) aliases: Vec<String>,
    /// Where in the source its top-level settings stand.
    pub(crate) root: String,
    /// The key and the place of each field that the source declares again, and that is passed over.
    pub(super) repeats: Vec<(String, String)>,
    /// Where each part of `schema` came from.
    pub(super) origins: Vec<Origin>,
    /// Where a new field goes in the source: in the first that fits it.
    pub(super) homes: Vec<Home>,
}

#[derive(Debug)]
pub(super) struct Origin {
    pub in_schema: String,
    pub in_source: String,
    /// Whether the two are alike all the way down.
    pub verbatim: bool,
}

/// A list or a map of fields in a source document.
#[derive(Debug)]
pub(super) struct Home {
    pub parent: String,
    pub key: &'static str,
    /// In a list, the key under which each field has its name.
    pub named_by: Option<&'static str>,
    /// A key that only the fields which belong here have.
    pub marked_by: Option<&'static str>,
}

impl Definition {
    pub(super) fn new(source: &Source) -> Self {
        let made_id = Uuid::new_v5(&Uuid::NAMESPACE_OID, source.key().as_bytes()).to_string();
        Self {
            name: source.name.clone(),
            id: made_id,
            format: source.format,
            singular: source.name.clone(),
            plural: None,
            description: None,
            category: None,
            external_id: Vec::new(),
            title_template: None,
            hooks: Vec::new(),
            schema: json!({ "type": "object" }),
            aliases: Vec::new(),
            root: String::new(),
            repeats: Vec::new(),
            origins: Vec::new(),
            homes: Vec::new(),
        }
    }

    pub fn answers_to(&self, name: &str) -> bool {
        let folded = values::fold(name);
        self.id.eq_ignore_ascii_case(name)
            || std::iter::once(&self.name).chain(&self.aliases).any(|own| values::fold(own) == folded)
    }

    /// The place in the source document that a place in the schema came from.
    pub(crate) fn source_pointer(&self, pointer: &str) -> String {
        let within = |origin: &Origin| {
            let rest =
                pointer.strip_prefix(&origin.in_schema).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
            Some(format!("{}{}", origin.in_source, if origin.verbatim { rest } else { "" }))
        };
        self.origins.iter().rev().find_map(within).unwrap_or_default()
    }
}
