//! JSON Schema, bare or in an envelope.

use serde_json::Value;

use super::reader::{Reader, name_at};
use super::{Reading, only};
use crate::Problem;

pub(super) const READING: Reading =
    Reading { recognises: |_| true, split: |document| only(name(document)?, document), read };

fn is_envelope(document: &Value) -> bool {
    document.get("schema").is_some() || (document.get("name").is_some() && document.get("title").is_none())
}

fn name(document: &Value) -> Result<String, Problem> {
    if is_envelope(document) {
        return name_at(document, "name");
    }
    name_at(document, "title").map_err(|problem| match document.get("title") {
        Some(_) => problem,
        None => Problem::new("/title", "give the schema a \"title\", or wrap it as {\"name\": …, \"schema\": …}"),
    })
}

pub(super) fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    reader.common_keys();
    reader.definition.plural = reader.text(&root, "plural_name").map(str::to_owned);
    match root.get("schema") {
        Some(schema) if schema.value.is_object() => reader.take_schema(&schema),
        Some(schema) => reader.problem(&schema, "must be a JSON Schema object"),
        None if is_envelope(root.value) => drop(reader.required_text(&root, "schema")),
        None => reader.take_schema(&root),
    }
}
