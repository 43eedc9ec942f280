//! Reads Clarify's objects: one in a document, or several under keys such as `core/person` and
//! `entities/investor`.

use heck::ToSnakeCase;
use serde_json::{Map, Value, json};

use super::common::{
    Cardinality, copy_field_settings, has_any_key, name_at, read_type_settings, relation_by_id, valid_name,
};
use super::definition::FieldLayout;
use super::reader::{Located, Reader};
use super::stray_keys::{self, Vocabulary};
use super::{Handler, NamedDocument};
use crate::problem::type_advice;
use crate::{Problem, child_pointer};

pub(super) const HANDLER: Handler = Handler { recognises, split, read };

/// Begins the name of every custom object.
const CUSTOM_PREFIX: &str = "c_";

/// The types that are listed for an unknown one.
const FIELD_TYPES: &[&str] = &[
    "string",
    "text",
    "number",
    "integer",
    "boolean",
    "date",
    "date-time",
    "email",
    "select",
    "multiselect",
    "collection",
];

const VOCABULARY: Vocabulary = Vocabulary {
    of_type: "name title plural properties relationships required",
    of_field: "name type title required enum items target cardinality x-scale",
    passed_over: "",
};

/// Returns the name in a key such as `core/person`.
pub(crate) fn name_in_key(key: &str) -> Option<&str> {
    key.strip_prefix("core/").or_else(|| key.strip_prefix("entities/"))
}

/// Returns the map of objects, if the document has them under such keys. It may be under `data`.
fn keyed_objects(document: &Value) -> Option<&Map<String, Value>> {
    let objects = document.get("data").unwrap_or(document).as_object()?;
    objects.keys().any(|key| name_in_key(key).is_some()).then_some(objects)
}

/// Returns the name in an `$id` such as `core/person`.
fn name_in_id(document: &Value) -> Option<&str> {
    name_in_key(document["$id"].as_str()?)
}

fn recognises(document: &Value) -> bool {
    let is_named_object = document.get("name").is_some()
        && has_any_key(document, &["plural", "title", "properties"])
        && !has_any_key(document, &["schema", "type", "$schema"]);
    is_named_object || keyed_objects(document).is_some() || name_in_id(document).is_some()
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    if let Some(objects) = keyed_objects(document) {
        return split_keyed(document, objects);
    }
    let name = match name_in_id(document) {
        Some(name) => valid_name(name).map_err(|reason| Problem::new("/$id", reason))?,
        None => slug(document)?,
    };
    Ok(NamedDocument::single(name, document))
}

/// Gives each object a document of its own. The object keeps its place there, so that pointers
/// into the document that was sent still hold.
fn split_keyed(document: &Value, objects: &Map<String, Value>) -> Result<Vec<NamedDocument>, Problem> {
    let is_under_data = document.get("data").is_some();
    let parent = if is_under_data { "/data" } else { "" };
    let mut parts = Vec::new();
    for (key, object) in objects {
        let Some(name) = name_in_key(key).and_then(|name| valid_name(name).ok()) else {
            return Err(Problem::new(child_pointer(parent, key), "the key must be core/NAME or entities/NAME"));
        };
        let document = if is_under_data { json!({ "data": { key: object } }) } else { json!({ key: object }) };
        parts.push(NamedDocument { name, document });
    }
    Ok(parts)
}

/// Makes a slug of the document's `name`: `Sales Lead` gives `c_sales_lead`.
fn slug(document: &Value) -> Result<String, Problem> {
    let name = name_at(document, "name")?;
    // With a title, the name is a slug already.
    let is_titled = document.get("title").is_some() && document.get("plural").is_none();
    let is_slug = name.starts_with(CUSTOM_PREFIX) || (is_titled && name == name.to_snake_case());
    Ok(if is_slug { name } else { format!("{CUSTOM_PREFIX}{}", name.to_snake_case()) })
}

fn read(reader: &mut Reader<'_, '_>) {
    // After `split`, a document with keys has only one.
    if let Some(key) = keyed_objects(reader.root.value).and_then(|objects| objects.keys().next()) {
        let parent = reader.root.get_or_self("data");
        let Some(object) = parent.get(key).filter(|object| object.value.is_object()) else {
            reader.problem(&parent, format!("\"{key}\" must be an object"));
            return;
        };
        reader.root = object;
    }
    let root = reader.root.clone();
    read_type_settings(reader);
    stray_keys::check_type(reader, VOCABULARY);
    reader.definition.add_container(&root, FieldLayout::Properties);
    read_names(reader, &root);

    let fields = declared_fields(reader, &root);
    let required = reader.list(&root, "required");
    for (key, field) in fields {
        read_field(reader, key, &field, &required);
    }
}

fn read_names<'a>(reader: &mut Reader<'a, '_>, root: &Located<'a>) {
    reader.definition.plural = reader.text(root, "plural").map(str::to_owned);
    let definition = &mut reader.definition;
    let name = &definition.name;
    definition.aliases = vec![format!("core/{name}"), format!("entities/{name}")];
    if let Some(plain) = name.strip_prefix(CUSTOM_PREFIX)
        && !plain.is_empty()
    {
        definition.singular = plain.to_owned();
        definition.aliases.push(plain.to_owned());
        if plain.contains('_') {
            definition.aliases.push(plain.replace('_', " "));
        }
    }
}

/// Returns the properties and the relationships with their keys. Relationships are a map or a list.
fn declared_fields<'a>(reader: &mut Reader<'a, '_>, root: &Located<'a>) -> Vec<(&'a str, Located<'a>)> {
    let mut fields = reader.entries(root, "properties");
    if root.value["relationships"].is_object() {
        fields.extend(reader.entries(root, "relationships"));
        return fields;
    }
    for relationship in reader.list(root, "relationships") {
        if let Some(name) = reader.required_text(&relationship, "name") {
            fields.push((name, relationship));
        }
    }
    fields
}

/// Reads a property or a relationship. `required` is the object's list of required keys.
fn read_field<'a>(reader: &mut Reader<'a, '_>, key: &str, field: &Located<'a>, required: &[Located<'a>]) {
    if !field.value.is_object() {
        reader.problem(field, "a field is an object with a \"type\"");
        return;
    }
    if reader.definition.has_property(key) {
        reader.problem(field, format!("\"{key}\" is declared twice"));
        return;
    }
    let is_relationship = field.get("target").is_some();
    let mut schema = if is_relationship { relationship_schema(reader, field) } else { property_schema(reader, field) };
    stray_keys::check_field(reader, field, VOCABULARY);
    copy_field_settings(field, &mut schema);
    if let Some(title) = reader.text(field, "title") {
        schema["title"] = title.into();
    }
    reader.definition.add_property(field, key, schema);
    if field.value["required"] == true || required.iter().any(|listed| *listed.value == key) {
        reader.definition.require(key);
    }
}

/// Turns Clarify's own types into those of JSON Schema. The rest of a field is JSON Schema already.
fn property_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>) -> Value {
    let mut schema = field.value.as_object().cloned().unwrap_or_default();
    // A field may say `"required": true`, but in JSON Schema that keyword is a list of keys.
    schema.retain(|keyword, value| keyword != "required" || value.is_array());
    match field.value["type"].as_str() {
        None | Some("string" | "number" | "integer" | "boolean" | "object" | "array") => {}
        Some("text" | "select") => {
            schema.insert("type".into(), "string".into());
        }
        Some(format @ ("date" | "date-time" | "email")) => {
            schema.insert("type".into(), "string".into());
            schema.insert("format".into(), format.into());
        }
        Some("collection" | "multiselect" | "multi-select") => {
            let options = schema.shift_remove("enum");
            schema.insert("type".into(), "array".into());
            schema.insert("items".into(), item_schema(field, options));
        }
        Some(other) => {
            let advice = type_advice(other, FIELD_TYPES);
            reader
                .warning(field, format!("\"{other}\" is not a known field type, so the field takes any JSON{advice}"));
            schema.clear();
        }
    }
    schema.into()
}

/// Returns the schema of a collection's items, which are strings unless the field says otherwise.
fn item_schema(field: &Located<'_>, options: Option<Value>) -> Value {
    let mut schema = match field.get("items") {
        Some(items) => items.value.clone(),
        None => json!({ "type": "string" }),
    };
    if let Some(options) = options
        && schema.is_object()
    {
        schema["enum"] = options;
    }
    schema
}

fn relationship_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>) -> Value {
    let cardinality = match reader.required_text(field, "cardinality") {
        Some("many") => Cardinality::Many,
        Some("one") | None => Cardinality::One,
        Some(other) => {
            reader.problem(field, format!("\"cardinality\" is \"one\" or \"many\", not \"{other}\""));
            Cardinality::One
        }
    };
    let target = reader.text(field, "target").and_then(|given| {
        let name = name_in_key(given).unwrap_or(given);
        reader.find_target(field, &[name, &format!("{CUSTOM_PREFIX}{name}")])
    });
    relation_by_id(field, target, cardinality)
}
