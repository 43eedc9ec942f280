//! Zaius objects, and the files that extend one.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::reader::{At, Reader, copy_settings, name_at};
use super::{Reading, blueprints, only};
use crate::did_you_mean;

pub(super) const READING: Reading =
    Reading { recognises, split: |document| only(name_at(document, "name")?, document), read };

const LISTS: [&str; 3] = ["fields", "identifiers", "relations"];
const TYPES: [&str; 6] = ["string", "text", "number", "boolean", "timestamp", "vector"];

/// Every Zaius account has these, so apps extend them without defining them.
const BUILT_IN: [&str; 4] = ["customers", "events", "orders", "products"];

fn recognises(document: &Value) -> bool {
    document.get("name").is_some()
        && document.get("schema").is_none()
        && LISTS.iter().any(|key| document[key].is_array())
}

fn is_primary(field: &Value) -> bool {
    field["primary"] == true || field["primary_key"] == true
}

pub(super) fn is_extension(document: &Value) -> bool {
    !document["fields"].as_array().is_some_and(|fields| fields.iter().any(is_primary))
}

/// Whether two files declare a field or a relation of the same name.
pub(super) fn overlap(one: &Value, other: &Value) -> bool {
    fn names(document: &Value) -> HashSet<&str> {
        let declared = LISTS.iter().filter_map(|key| document[key].as_array()).flatten();
        declared.filter_map(|field| field["name"].as_str()).collect()
    }
    !names(one).is_disjoint(&names(other))
}

fn read(reader: &mut Reader<'_, '_>) {
    let (root, name) = (reader.root.clone(), reader.definition.name.clone());
    reader.common_keys();
    reader.be_lenient();
    reader.home(&root, "relations", Some("name"), Some("child_object"));
    reader.home(&root, "fields", Some("name"), None);
    let alias = reader.text(&root, "alias").filter(|alias| !alias.is_empty()).map(str::to_owned);
    let (head, last_word) = name.split_at(name.rfind('_').map_or(0, |at| at + 1));
    let singular = || format!("{head}{}", pluralizer::pluralize(last_word, 1, false));
    reader.definition.singular = alias.clone().unwrap_or_else(singular);
    reader.definition.plural = Some(name.clone());
    reader.definition.aliases.extend(alias);

    if is_extension(root.value) && BUILT_IN.contains(&name.as_str()) {
        let advice = blueprints::advice(&name).unwrap_or_default();
        reader
            .warning(&root, format!("this extends \"{name}\", which is not defined, so it has no primary key{advice}"));
    } else if is_extension(root.value) {
        let reason = format!("a new object needs a primary key, and there is no \"{name}\" to extend");
        reader.problem(&root.get("fields").unwrap_or_else(|| root.clone()), reason);
    }
    extend(reader);
}

pub(super) fn extend(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    if !reader.definition.schema["properties"].is_object() && !reader.definition.schema["properties"].is_null() {
        return;
    }
    for list in LISTS {
        for field in reader.list(&root, list) {
            let Some(name) = reader.required_text(&field, "name") else { continue };
            let schema = match list {
                "fields" => value(reader, &field),
                "identifiers" => Some(json!({ "type": "string", "x-indexed": true })),
                _ => relation(reader, &field),
            };
            let Some(mut schema) = schema else { continue };
            if reader.has_property(name) {
                reader.problem(&field, format!("\"{name}\" already exists"));
                continue;
            }
            copy_settings(&field, &mut schema);
            if let Some(title) = reader.text(&field, "display_name") {
                schema["title"] = title.into();
            }
            if is_primary(field.value) {
                reader.definition.external_id.push(name.to_owned());
            }
            reader.add_property(&field, name, schema, is_primary(field.value));
        }
    }
}

fn value<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>) -> Option<Value> {
    let mut schema = match reader.required_text(field, "type")? {
        "string" | "text" => json!({ "type": "string" }),
        plain @ ("number" | "boolean") => json!({ "type": plain }),
        "timestamp" => json!({ "type": "string", "format": "date-time", "x-rule": "epochSeconds" }),
        "vector" => json!({ "type": "array", "items": { "type": "number" } }),
        other => {
            reader
                .problem(&field.get("type")?, format!("\"{other}\" is not a field type{}", did_you_mean(other, TYPES)));
            return None;
        }
    };
    if reader.flag(field, "auto") {
        schema["readOnly"] = true.into();
    }
    Some(schema)
}

fn relation<'a>(reader: &mut Reader<'a, '_>, relation: &At<'a>) -> Option<Value> {
    let name = reader.required_text(relation, "child_object")?;
    let pairs = reader.list(relation, "join_fields");
    let pair = |pair: &At<'a>| Some([reader.required_text(pair, "parent")?, reader.required_text(pair, "child")?]);
    let pairs: Vec<[&str; 2]> = pairs.iter().map(pair).collect::<Option<_>>()?;
    if !BUILT_IN.contains(&name) && reader.peer(&[name]).is_none() {
        reader.problem(&relation.get("child_object")?, format!("there is no definition \"{name}\""));
        return None;
    }
    let child = reader.target(relation, &[name])?;
    let mut schema = json!({ "x-relation": { "form": "joined", "targets": [child] }, "x-rule": { "join": pairs } });
    if let Some(inverse) = relation.get("inverse") {
        schema["x-inverse"] = inverse.value.clone();
    }
    Some(schema)
}
