//! One reader for each definition format.
//!
//! A reader's whole job is to say the same thing in JSON Schema with our `x-` keywords. From there on, nothing asks
//! which format a definition came in.

mod attributes;
mod json_schema;
mod reader;

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::problem::{Place, Report};
use crate::{Problem, values};
use reader::Reader;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Format {
    JsonSchema,
    Attributes,
}

impl Format {
    fn detect(document: &Value) -> Self {
        if attributes::recognises(document) { Format::Attributes } else { Format::JsonSchema }
    }
}

/// A definition as it is stored: the document exactly as it was sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub format: Format,
    pub document: Value,
}

impl Source {
    /// The definitions that a document holds.
    pub fn identify(document: &Value, format: Option<Format>) -> Result<Vec<Self>, Vec<Problem>> {
        if !document.is_object() {
            return Err(vec![Problem::new("", "a definition is a JSON object")]);
        }
        let unstorable = values::unstorable(document);
        if !unstorable.is_empty() {
            return Err(unstorable);
        }
        let format = format.unwrap_or_else(|| Format::detect(document));
        let name = match format {
            Format::JsonSchema => json_schema::name(document),
            Format::Attributes => attributes::name(document),
        };
        Ok(vec![Self { name: name.map_err(|problem| vec![problem])?, format, document: document.clone() }])
    }

    /// What names are compared by.
    pub fn key(&self) -> String {
        values::fold(&self.name)
    }
}

/// A definition in the terms that all formats share.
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
    /// The keys that together identify a record.
    pub external_id: Vec<String>,
    pub title_template: Option<String>,
    pub schema: Value,
    /// Where each part of `schema` came from.
    origins: Vec<Origin>,
}

#[derive(Debug)]
struct Origin {
    in_schema: String,
    in_source: String,
    /// Whether the two are alike all the way down.
    verbatim: bool,
}

impl Definition {
    fn new(source: &Source) -> Self {
        let given_id = source.document.get("id").and_then(Value::as_str).filter(|id| Uuid::try_parse(id).is_ok());
        let made_id = || Uuid::new_v5(&Uuid::NAMESPACE_OID, source.key().as_bytes()).to_string();
        Self {
            name: source.name.clone(),
            id: given_id.map_or_else(made_id, str::to_owned),
            format: source.format,
            singular: source.name.clone(),
            plural: None,
            description: None,
            external_id: Vec::new(),
            title_template: None,
            schema: json!({ "type": "object" }),
            origins: Vec::new(),
        }
    }

    pub fn answers_to(&self, name: &str) -> bool {
        self.id.eq_ignore_ascii_case(name) || values::fold(&self.name) == values::fold(name)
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

/// Reads every source. One with problems still gives a definition, so that others can refer to it and be checked.
pub(crate) fn read_all(sources: &[Source], report: &mut Report) -> Vec<Arc<Definition>> {
    let read = |(position, source): (usize, &Source)| {
        let mut reader = Reader::new(position, sources, report);
        match source.format {
            Format::JsonSchema => json_schema::read(&mut reader),
            Format::Attributes => attributes::read(&mut reader),
        }
        Arc::new(reader.definition)
    };
    let definitions: Vec<Arc<Definition>> = sources.iter().enumerate().map(read).collect();
    let mut ids = HashMap::new();
    for (position, definition) in definitions.iter().enumerate() {
        if let Some(other) = ids.insert(definition.id.to_lowercase(), &definition.name) {
            report.problem(position, Place::Source("/id".into()), format!("\"{other}\" has the same id"));
        }
    }
    definitions
}
