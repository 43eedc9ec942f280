//! Reads JSON Schema, bare or in an envelope such as `{ "name": …, "schema": … }`.

use serde_json::Value;

use super::common::{name_at, read_type_settings, valid_name};
use super::reader::Reader;
use super::{Handler, NamedDocument, stray_keys};
use crate::Problem;

pub(super) const HANDLER: Handler = Handler { recognises: |_| true, split, read };

/// The last two are Reach's.
const ENVELOPE_KEYS: &str = "name schema plural_name category reference_schemas";

fn is_envelope(document: &Value) -> bool {
    let has = |key| document.get(key).is_some();
    has("schema") || (has("name") && !has("title"))
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    let name = if is_envelope(document) {
        name_at(document, "name")?
    } else if document.get("title").is_some() {
        name_at(document, "title")?
    } else if let Some(name) = name_of_root_target(document) {
        valid_name(name).map_err(|reason| Problem::new("/$ref", reason))?
    } else {
        return Err(Problem::new("/title", "give the schema a \"title\", or wrap it as {\"name\": …, \"schema\": …}"));
    };
    Ok(NamedDocument::single(name, document))
}

/// Names a schema that only refers to a part of itself, as generators write a recursive one: by
/// that part's title, or else by its key.
fn name_of_root_target(schema: &Value) -> Option<&str> {
    let reference = schema.get("$ref").unwrap_or(&schema["allOf"][0]["$ref"]);
    let pointer = reference.as_str()?.strip_prefix('#')?;
    let (_, key) = pointer.rsplit_once('/')?;
    Some(schema.pointer(pointer)?["title"].as_str().unwrap_or(key))
}

/// Reads the schema, and the settings beside it.
pub(super) fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    read_type_settings(reader);
    reader.definition.plural = reader.text(&root, "plural_name").map(str::to_owned);
    match root.get("schema") {
        Some(schema) if schema.value.is_object() => {
            stray_keys::check_envelope(reader, ENVELOPE_KEYS);
            stray_keys::check_schema(reader, &schema, "");
            reader.definition.copy_schema(&schema);
        }
        Some(schema) => reader.problem(&schema, "must be a JSON Schema object"),
        None if is_envelope(root.value) => reader.problem_at_key(&root, "schema", "is required"),
        None => {
            stray_keys::check_schema(reader, &root, "plural_name");
            reader.definition.copy_schema(&root);
        }
    }
}
