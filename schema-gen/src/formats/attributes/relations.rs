//! Attributes that point at records, as `{"$relation": […]}`, or at items in records, as `{"$relation_ref": […]}`.

use serde_json::{Map, Value, json};

use crate::formats::reader::{At, Reader};

pub(super) fn to_records<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    if attribute.get("relation_type").is_none() {
        reader.warning(attribute, "there is no \"relation_type\", so the relation is taken as \"has_many\"");
    }
    let (many, targets) = (is_many(reader, attribute), targets(reader, attribute));
    if targets.is_none() {
        reader.warning(attribute, "there is no \"allowedSchemas\", so the relation may point at any record");
    }
    wrapped(reader, attribute, many, targets)
}

/// `item` names the built-in value that is pointed at.
pub(super) fn to_items<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, item: &str) -> Value {
    let (many, targets) = (is_many(reader, attribute), targets(reader, attribute));
    let text = json!({ "type": "string" });
    let entry = json!({
        "type": "object",
        "required": ["entity_id", "path"],
        "properties": { "entity_id": text, "path": text, "_id": text },
    });
    let mut schema = holding(reader, attribute, "$relation_ref", entry, many);
    schema["x-relation"] = json!({ "form": "items", "item": item, "many": many, "targets": targets });
    schema
}

pub(super) fn wrapped<'a>(
    reader: &mut Reader<'a, '_>,
    attribute: &At<'a>,
    many: bool,
    targets: Option<Vec<&str>>,
) -> Value {
    let mut inverses = Map::new();
    if let Some(name) = reader.text(attribute, "inverse") {
        inverses.extend(targets.iter().flatten().map(|target| ((*target).to_owned(), name.into())));
    }
    for (target, name) in reader.entries(attribute, "reverse_attributes") {
        inverses.insert(target.to_owned(), name.value.clone());
    }
    let entry = json!({
        "type": "object",
        "required": ["entity_id"],
        "properties": { "entity_id": { "type": "string" }, "_tags": { "type": "array", "items": { "type": "string" } } },
    });
    let strong = reader.text(attribute, "relation_affinity_mode") == Some("strong");
    let mut schema = holding(reader, attribute, "$relation", entry, many);
    schema["x-relation"] = json!({ "form": "entities", "many": many, "targets": targets, "strong": strong });
    schema["x-inverse"] = inverses.into();
    schema
}

fn holding<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, key: &str, entry: Value, many: bool) -> Value {
    let mut entries = json!({ "type": "array", "items": entry });
    if !many {
        entries["maxItems"] = 1.into();
    }
    if reader.flag(attribute, "required") {
        entries["minItems"] = 1.into();
    }
    json!({ "type": "object", "required": [key], "properties": { key: entries } })
}

fn is_many<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> bool {
    match reader.text(attribute, "relation_type") {
        Some("has_one") => reader.flag(attribute, "repeatable"),
        Some("has_many") | None => true,
        Some(other) => {
            reader.problem(attribute, format!("\"relation_type\" is \"has_one\" or \"has_many\", not \"{other}\""));
            true
        }
    }
}

/// `None` for any type.
fn targets<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Option<Vec<&'a str>> {
    let allowed = reader.list(attribute, "allowedSchemas");
    let known = |target: &At<'_>| {
        if !target.value.is_string() {
            reader.problem(target, "must be a definition's name");
        }
        reader.target(target, &[target.value.as_str()?])
    };
    (!allowed.is_empty()).then(|| allowed.iter().filter_map(known).collect())
}
