//! Clarify's objects: one in a document, or several under keys such as `core/person` and `entities/investor`.

use heck::ToSnakeCase;
use serde_json::{Map, Value, json};

use super::reader::{At, Reader, copy_settings, name_at, relation_by_id};
use super::{Named, Reading, only};
use crate::{Problem, child_pointer};

pub(super) const READING: Reading = Reading { recognises, split, read };

/// The name in a key such as `core/person`.
fn in_key(key: &str) -> Option<&str> {
    key.strip_prefix("core/").or_else(|| key.strip_prefix("entities/"))
}

fn keyed(document: &Value) -> Option<&Map<String, Value>> {
    let objects = document.get("data").unwrap_or(document).as_object();
    objects.filter(|objects| objects.keys().any(|key| in_key(key).is_some()))
}

fn recognises(document: &Value) -> bool {
    let has = |keys: &[&str]| keys.iter().any(|key| document.get(key).is_some());
    keyed(document).is_some()
        || document["$id"].as_str().and_then(in_key).is_some()
        || (has(&["name"]) && has(&["plural", "title", "properties"]) && !has(&["schema", "type", "$schema"]))
}

/// Each object keeps its place in a document of its own, so that pointers into the one that was sent still hold.
fn split(document: &Value) -> Named {
    let name_in = |key: &str| name_at(&json!({ "name": in_key(key) }), "name");
    if let Some(objects) = keyed(document) {
        let wrapped = document.get("data").is_some();
        let part = |(key, object): (&String, &Value)| {
            let place = child_pointer(if wrapped { "/data" } else { "" }, key);
            let name = name_in(key).map_err(|_| Problem::new(place, "the key must be core/NAME or entities/NAME"))?;
            Ok((name, if wrapped { json!({ "data": { key: object } }) } else { json!({ key: object }) }))
        };
        return objects.iter().map(part).collect();
    }
    if let Some(id) = document["$id"].as_str().filter(|id| in_key(id).is_some()) {
        return only(name_in(id).map_err(|problem| Problem::new("/$id", problem.reason))?, document);
    }
    // With a title, the name is a slug already.
    let name = name_at(document, "name")?;
    let is_slug = name.starts_with("c_") || (document.get("title").is_some() && document.get("plural").is_none());
    only(if is_slug { name } else { format!("c_{}", name.to_snake_case()) }, document)
}

fn read(reader: &mut Reader<'_, '_>) {
    if let Some(key) = keyed(reader.root.value).and_then(|objects| objects.keys().next()) {
        let holder = reader.root.get("data").unwrap_or_else(|| reader.root.clone());
        match holder.get(key).filter(|object| object.value.is_object()) {
            Some(object) => reader.root = object,
            None => return reader.problem(&holder, format!("\"{key}\" must be an object")),
        }
    }
    let (root, name) = (reader.root.clone(), reader.definition.name.clone());
    reader.common_keys();
    reader.home(&root, "properties", None, None);
    let plain = name.strip_prefix("c_").filter(|plain| !plain.is_empty()).unwrap_or(&name);
    plain.clone_into(&mut reader.definition.singular);
    reader.definition.plural = reader.text(&root, "plural").map(str::to_owned);
    reader.definition.aliases = vec![format!("core/{name}"), format!("entities/{name}")];
    if plain != name {
        reader.definition.aliases.extend([plain.to_owned(), plain.replace('_', " ")]);
        reader.definition.aliases.dedup();
    }

    let mut fields = reader.entries(&root, "properties");
    if root.value["relationships"].is_object() {
        fields.extend(reader.entries(&root, "relationships"));
    } else {
        let listed = reader.list(&root, "relationships").into_iter();
        fields.extend(listed.filter_map(|one| Some((reader.required_text(&one, "name")?, one))));
    }
    let required = reader.list(&root, "required");
    for (key, field) in fields {
        if !field.value.is_object() {
            reader.problem(&field, "a field is an object with a \"type\"");
        } else if reader.has_property(key) {
            reader.problem(&field, format!("\"{key}\" is declared twice"));
        } else {
            let mut schema =
                if field.get("target").is_some() { relationship(reader, &field) } else { property(reader, &field) };
            copy_settings(&field, &mut schema);
            if let Some(title) = reader.text(&field, "title") {
                schema["title"] = title.into();
            }
            let required = field.value["required"] == true || required.iter().any(|listed| *listed.value == key);
            reader.add_property(&field, key, schema, required);
        }
    }
}

/// Clarify's own types become those of JSON Schema, and the rest of a field is JSON Schema already.
fn property<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>) -> Value {
    let mut schema = field.value.clone();
    if let Some(keywords) = schema.as_object_mut() {
        keywords.retain(|keyword, value| keyword != "required" || value.is_array());
    }
    let ours = match field.value["type"].as_str() {
        None | Some("string" | "number" | "integer" | "boolean" | "object" | "array") => return schema,
        Some("text" | "select") => json!({ "type": "string" }),
        Some(format @ ("date" | "date-time" | "email")) => json!({ "type": "string", "format": format }),
        Some("collection" | "multiselect" | "multi-select") => {
            let mut items = field.get("items").map_or_else(|| json!({ "type": "string" }), |items| items.value.clone());
            let options = schema.as_object_mut().and_then(|keywords| keywords.shift_remove("enum"));
            if let (Some(options), Some(items)) = (options, items.as_object_mut()) {
                items.insert("enum".into(), options);
            }
            json!({ "type": "array", "items": items })
        }
        Some(other) => {
            reader.warning(field, format!("\"{other}\" is not a known field type, so the field takes any JSON"));
            return json!({});
        }
    };
    ours.as_object().into_iter().flatten().for_each(|(keyword, value)| schema[keyword] = value.clone());
    schema
}

fn relationship<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>) -> Value {
    let many = match reader.required_text(field, "cardinality") {
        Some("many") => true,
        Some("one") | None => false,
        Some(other) => {
            reader.problem(field, format!("\"cardinality\" is \"one\" or \"many\", not \"{other}\""));
            false
        }
    };
    let name = reader.text(field, "target").map(|target| in_key(target).unwrap_or(target));
    let target = name.and_then(|name| reader.target(field, &[name, &format!("c_{name}")]));
    relation_by_id(field, target, many)
}
