//! Turns an OpenAPI 3.0, 3.1 or Swagger 2 document into definitions.
//!
//! Each of its object schemas becomes a JSON Schema in an envelope, and only those are stored. They
//! refer to each other as `schemas/NAME`. Whatever else one refers to is copied into its `$defs`.

mod dialect;
mod references;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::common::{has_any_key, valid_name};
use crate::problem::did_you_mean;
use crate::{Problem, child_pointer, values};
use references::{Converter, local_pointer};

/// The definitions that a document gives.
pub struct Converted {
    pub definitions: Vec<Component>,
    /// What could not be kept, at its place in the document.
    pub warnings: Vec<Problem>,
}

/// The definition that one of a document's schemas has become.
pub struct Component {
    /// Where that schema stands in the document.
    pub pointer: String,
    pub definition: Value,
}

/// Whether a document is an OpenAPI or a Swagger one.
pub fn recognises(document: &Value) -> bool {
    has_any_key(document, &["openapi", "swagger"]) && !has_any_key(document, &["title", "name", "slug", "schema"])
}

/// Returns the names of a document's schemas.
pub fn schema_names(document: &Value) -> impl Iterator<Item = &str> {
    let schemas = document.pointer(schemas_pointer(document)).and_then(Value::as_object);
    schemas.into_iter().flat_map(Map::keys).map(String::as_str)
}

/// Converts the schemas with these names, in any letter case, or else all the object schemas.
pub fn convert(document: &Value, only: Option<&[String]>) -> Result<Converted, Problem> {
    let mut warnings = Vec::new();
    let names = match only {
        Some(only) => only.iter().map(|name| picked(document, name)).collect::<Result<_, _>>()?,
        None => object_schemas(document)?,
    };
    let names = usable(document, names, &mut warnings);

    let mut converter = Converter::new(document, &names);
    let mut definitions = Vec::new();
    for (pointer, name) in &names {
        let definition = json!({ "name": name, "schema": converter.schema_at(pointer)? });
        definitions.push(Component { pointer: pointer.clone(), definition });
    }
    warnings.extend(converter.into_warnings());
    Ok(Converted { definitions, warnings })
}

fn schemas_pointer(document: &Value) -> &'static str {
    if document.get("swagger").is_some() { "/definitions" } else { "/components/schemas" }
}

fn picked<'d>(document: &'d Value, wanted: &str) -> Result<&'d str, Problem> {
    let exact = schema_names(document).find(|name| *name == wanted);
    exact.or_else(|| schema_names(document).find(|name| name.eq_ignore_ascii_case(wanted))).ok_or_else(|| {
        let hint = did_you_mean(wanted, schema_names(document));
        Problem::new(schemas_pointer(document), format!("there is no schema \"{wanted}\"{hint}"))
    })
}

fn object_schemas(document: &Value) -> Result<Vec<&str>, Problem> {
    let parent = schemas_pointer(document);
    let is_wanted = |name: &&str| {
        let schema = document.pointer(&child_pointer(parent, name)).unwrap_or(&Value::Null);
        // One that is only another name for a schema would give a second type of the same records.
        schema.get("$ref").is_none() && has_properties(document, schema)
    };
    let names: Vec<&str> = schema_names(document).filter(is_wanted).collect();
    if names.is_empty() {
        return Err(Problem::new(parent, "there is no schema of an object with properties here"));
    }
    Ok(names)
}

/// Whether a schema declares properties, itself or through `allOf`.
fn has_properties(document: &Value, schema: &Value) -> bool {
    let mut followed = HashSet::new();
    let mut pending = vec![schema];
    while let Some(schema) = pending.pop() {
        if let Some(reference) = schema["$ref"].as_str() {
            let target = local_pointer(reference).and_then(|pointer| document.pointer(&pointer));
            pending.extend(target.filter(|_| followed.insert(reference)));
        } else if schema["type"].as_str().is_none_or(|ty| ty == "object") {
            if schema["properties"].as_object().is_some_and(|properties| !properties.is_empty()) {
                return true;
            }
            pending.extend(schema["allOf"].as_array().into_iter().flatten());
        }
    }
    false
}

/// Returns the names that definitions can have, by the pointers of their schemas.
fn usable(document: &Value, names: Vec<&str>, warnings: &mut Vec<Problem>) -> IndexMap<String, String> {
    let mut usable = IndexMap::new();
    let mut taken = HashSet::new();
    for name in names {
        let pointer = child_pointer(schemas_pointer(document), name);
        let reason = match valid_name(name) {
            Ok(_) if usable.contains_key(&pointer) => continue,
            Ok(name) if taken.insert(values::fold(&name)) => {
                usable.insert(pointer, name);
                continue;
            }
            Ok(_) => "another schema has this name in other letter case".to_owned(),
            Err(reason) => reason,
        };
        warnings.push(Problem::new(pointer, format!("{reason}, so this one is only embedded where it is used")));
    }
    usable
}
