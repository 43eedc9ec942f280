//! Relation attributes, whose value is `{"$relation": [{"entity_id": …, "_tags": […]}]}`.

use serde_json::{Map, Value, json};

use crate::formats::reader::{At, Reader};

pub(super) fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let many = match reader.text(attribute, "relation_type") {
        Some("has_one") => false,
        Some("has_many") => true,
        Some(other) => {
            reader.problem(attribute, format!("\"relation_type\" is \"has_one\" or \"has_many\", not \"{other}\""));
            true
        }
        None => {
            reader.warning(attribute, "there is no \"relation_type\", so the relation is taken as \"has_many\"");
            true
        }
    };
    let mut relation = json!({ "form": "entities", "many": many });
    let allowed = reader.list(attribute, "allowedSchemas");
    if allowed.is_empty() {
        reader.warning(attribute, "there is no \"allowedSchemas\", so the relation may point at any record");
    } else {
        relation["targets"] = allowed.iter().filter_map(|target| known_target(reader, target)).collect();
    }
    let mut inverses = Map::new();
    if let Some(name) = reader.text(attribute, "inverse") {
        let targets = relation["targets"].as_array().into_iter().flatten().filter_map(Value::as_str);
        inverses.extend(targets.map(|target| (target.to_owned(), name.into())));
    }
    for (target, name) in reader.entries(attribute, "reverse_attributes") {
        inverses.insert(target.to_owned(), name.value.clone());
    }

    let entry = json!({
        "type": "object",
        "required": ["entity_id"],
        "properties": { "entity_id": { "type": "string" }, "_tags": { "type": "array", "items": { "type": "string" } } },
    });
    let mut entries = json!({ "type": "array", "items": entry });
    if !many {
        entries["maxItems"] = 1.into();
    }
    if reader.flag(attribute, "required") {
        entries["minItems"] = 1.into();
    }
    json!({
        "type": "object",
        "required": ["$relation"],
        "properties": { "$relation": entries },
        "x-relation": relation,
        "x-inverse": inverses,
    })
}

/// Real definitions name targets that the organisation lacks. The relation gains them when they are added.
fn known_target(reader: &mut Reader<'_, '_>, target: &At<'_>) -> Option<Value> {
    let Some(name) = target.value.as_str() else {
        reader.problem(target, "must be a definition's name");
        return None;
    };
    let known = reader.peer(name).map(|peer| peer.name.clone().into());
    if known.is_none() {
        reader.warning(target, format!("there is no definition \"{name}\", so nothing can be linked to it yet"));
    }
    known
}
