//! CRM-style attribute definitions, as epilot writes them.

mod relation;
mod types;

use serde_json::Value;

use super::reader::{At, Reader, name_at};
use crate::Problem;

/// Our keywords, as an attribute spells them and as JSON Schema does.
const KEYWORDS: [(&str, &str); 10] = [
    ("label", "title"),
    ("description", "description"),
    ("default_value", "default"),
    ("readonly", "readOnly"),
    ("deprecated", "deprecated"),
    ("indexed", "x-indexed"),
    ("unique", "x-unique"),
    ("searchable", "x-searchable"),
    ("graphql_name", "x-graphql-name"),
    ("on_delete", "x-on-delete"),
];

pub(super) fn recognises(document: &Value) -> bool {
    document.get("schema").is_none() && (document.get("attributes").is_some() || document.get("slug").is_some())
}

pub(super) fn name(document: &Value) -> Result<String, Problem> {
    name_at(document, "slug")
}

pub(super) fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    reader.common_keys();
    reader.definition.plural = reader.text(&root, "plural").map(str::to_owned);
    let mut attributes = reader.list(&root, "attributes");
    for capability in reader.list(&root, "capabilities") {
        attributes.extend(reader.list(&capability, "attributes"));
    }
    for attribute in &attributes {
        read_attribute(reader, attribute);
    }
}

fn read_attribute<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) {
    if !attribute.value.is_object() {
        return reader.problem(attribute, "an attribute is an object with a \"name\" and a \"type\"");
    }
    let name = reader.required_text(attribute, "name");
    let (Some(name), Some(mut schema)) = (name, types::schema(reader, attribute)) else { return };
    if reader.has_property(name) {
        return reader.warning(attribute, format!("\"{name}\" is declared twice; the first one counts"));
    }
    for (ours, keyword) in KEYWORDS {
        if let Some(setting) = attribute.get(ours) {
            schema[keyword] = setting.value.clone();
        }
    }
    // `sortable` is a display setting in the vendor's files, and stands on types that have no order too.
    if reader.flag(attribute, "sortable") && !matches!(schema["type"].as_str(), Some("object" | "array") | None) {
        schema["x-indexed"] = true.into();
    }
    let required = reader.flag(attribute, "required");
    reader.add_property(attribute, name, schema, required);
}
