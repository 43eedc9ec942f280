//! A definition in the terms that all formats share.

use std::sync::OnceLock;

use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::reader::Located;
use super::{Format, Source};
use crate::model::WriteHook;
use crate::{child_pointer, is_within, values};

/// What a format makes of a [`Source`]: a JSON Schema, and the settings of the type.
#[derive(Debug)]
pub struct Definition {
    pub name: String,
    /// The id that the document gives, or else one made from the name.
    pub id: String,
    pub format: Format,
    /// What one record is called, which the GraphQL names are made from.
    pub singular: String,
    pub plural: Option<String>,
    /// The name of its GraphQL object type, if that is not to be made from `singular`.
    pub graphql_object_name: Option<String>,
    pub description: Option<String>,
    pub category: Option<String>,
    /// The keys that together identify a record.
    pub external_id: Vec<String>,
    pub title_template: Option<String>,
    pub hooks: Vec<WriteHook>,
    /// The JSON Schema of a record, with our `x-` keywords.
    pub schema: Value,
    /// What [`Self::assertions`] gives, once it has been asked.
    assertions: OnceLock<Value>,
    /// Other names that its format knows it by, and that no other definition has.
    pub(crate) aliases: Vec<String>,
    /// The pointer of the object in the source that has its top-level settings.
    pub(crate) root: String,
    /// The declarations that are ignored because an earlier one has the same key.
    pub(super) duplicates: Vec<DuplicateField>,
    /// Where each part of `schema` came from.
    origins: Vec<Origin>,
    /// Where the source keeps its fields. A new field goes in the first container that accepts it.
    pub(super) containers: Vec<FieldContainer>,
}

/// A second declaration of a field.
#[derive(Debug)]
pub(super) struct DuplicateField {
    pub key: String,
    /// Where it stands in the source.
    pub pointer: String,
}

/// The pointer of a part of the schema, and that of the part of the source that it was made from.
#[derive(Debug)]
struct Origin {
    in_schema: String,
    in_source: String,
    /// Whether the part was copied unchanged, so that pointers below it hold in both.
    is_verbatim: bool,
}

/// A list or a map of fields in a source document.
#[derive(Debug)]
pub(super) struct FieldContainer {
    /// The pointer of the object that has the container.
    pub parent: String,
    pub layout: FieldLayout,
}

/// How a format writes one collection of fields.
#[derive(Clone, Copy, Debug)]
pub(super) enum FieldLayout {
    /// A map from names to fields under `properties`, as in JSON Schema.
    Properties,
    /// A list of fields that each have their name in them.
    List {
        /// The key of the list.
        key: &'static str,
        /// The key under which each field has its name.
        name_key: &'static str,
        /// A key that only the fields which belong in this list have.
        marker_key: Option<&'static str>,
    },
}

impl FieldLayout {
    /// Whether a new field belongs in a container with this layout.
    pub fn accepts(self, field: &Value) -> bool {
        match self {
            Self::Properties => true,
            Self::List { marker_key, .. } => marker_key.is_none_or(|key| field.get(key).is_some()),
        }
    }
}

impl Definition {
    /// Returns a definition with the source's name and no fields.
    pub(super) fn new(source: &Source) -> Self {
        Self {
            name: source.name.clone(),
            id: Uuid::new_v5(&Uuid::NAMESPACE_OID, source.key().as_bytes()).to_string(),
            format: source.format,
            singular: source.name.clone(),
            plural: None,
            graphql_object_name: None,
            description: None,
            category: None,
            external_id: Vec::new(),
            title_template: None,
            hooks: Vec::new(),
            schema: json!({ "type": "object" }),
            assertions: OnceLock::new(),
            aliases: Vec::new(),
            root: String::new(),
            duplicates: Vec::new(),
            origins: Vec::new(),
            containers: Vec::new(),
        }
    }

    /// Whether this is its id, its name or one of its aliases, in any letter case.
    pub fn answers_to(&self, name: &str) -> bool {
        let folded = values::fold(name);
        self.id.eq_ignore_ascii_case(name) || self.all_names().any(|own| values::fold(own) == folded)
    }

    /// Its schema without the keywords that have no bearing on which documents it accepts.
    pub(crate) fn assertions(&self) -> &Value {
        self.assertions.get_or_init(|| crate::schema::assertions(&self.schema))
    }

    /// Whether its records are uploaded files. Such a definition cannot be embedded.
    pub(crate) fn is_of_files(&self) -> bool {
        let mut properties = self.schema["properties"].as_object().into_iter().flatten();
        properties.any(|(_, property)| property["x-rule"] == "download")
    }

    /// Returns its name and its aliases.
    pub(super) fn all_names(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.name).chain(&self.aliases)
    }

    /// Returns the place in the source document that a place in the schema came from.
    pub(crate) fn source_pointer(&self, pointer: &str) -> String {
        match self.origins.iter().rfind(|origin| is_within(pointer, &origin.in_schema)) {
            Some(origin) if origin.is_verbatim => format!("{}{}", origin.in_source, &pointer[origin.in_schema.len()..]),
            Some(origin) => origin.in_source.clone(),
            None => String::new(),
        }
    }

    /// Takes a part of the source as the schema, unchanged.
    pub(super) fn copy_schema(&mut self, schema: &Located<'_>) {
        self.schema = schema.value.clone();
        self.add_container(schema, FieldLayout::Properties);
        self.origins.push(Origin { in_schema: String::new(), in_source: schema.pointer.clone(), is_verbatim: true });
    }

    /// Notes a place in the source where new fields can go.
    pub(super) fn add_container(&mut self, parent: &Located<'_>, layout: FieldLayout) {
        self.containers.push(FieldContainer { parent: parent.pointer.clone(), layout });
    }

    /// Has values respelled on every write, and cast to their field's type on import.
    pub(super) fn make_lenient(&mut self) {
        if let Some(root) = self.schema.as_object_mut() {
            root.insert("x-lenient".into(), true.into());
        }
    }

    /// Whether the schema declares this key at its top level.
    pub(super) fn has_property(&self, key: &str) -> bool {
        self.schema["properties"].get(key).is_some()
    }

    /// Adds a property that was made from the part of the source at `from`.
    pub(super) fn add_property(&mut self, from: &Located<'_>, key: &str, schema: Value) {
        let in_schema = child_pointer("/properties", key);
        self.origins.push(Origin { in_schema, in_source: from.pointer.clone(), is_verbatim: false });
        let Some(root) = self.schema.as_object_mut() else { return };
        if let Value::Object(properties) = root.entry("properties").or_insert_with(|| Map::new().into()) {
            properties.insert(key.to_owned(), schema);
        }
    }

    /// Makes a property required.
    pub(super) fn require(&mut self, key: &str) {
        let Some(root) = self.schema.as_object_mut() else { return };
        if let Value::Array(keys) = root.entry("required").or_insert_with(|| json!([])) {
            keys.push(key.into());
        }
    }
}
