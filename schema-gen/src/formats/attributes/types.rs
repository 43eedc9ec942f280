//! The schema of each attribute type's stored value.

use serde_json::{Value, json};

use super::relation;
use crate::formats::reader::{At, Reader};

pub(super) fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Option<Value> {
    if reader.flag(attribute, "repeatable") {
        reader.problem(attribute, "repeatable attributes are not supported");
    }
    Some(match reader.text(attribute, "type").unwrap_or("string") {
        "string" => json!({ "type": "string" }),
        "boolean" => json!({ "type": "boolean" }),
        "date" => json!({ "type": "string", "format": "date" }),
        "datetime" => json!({ "type": "string", "format": "date-time" }),
        "number" => number(reader, attribute),
        "select" | "radio" | "status" => choice(reader, attribute),
        "multiselect" | "checkbox" => json!({ "type": "array", "items": choice(reader, attribute) }),
        "tags" => json!({ "type": "array", "items": { "type": "string" } }),
        "relation" => relation::schema(reader, attribute),
        other => {
            reader.problem(&attribute.get("type")?, format!("\"{other}\" is not an attribute type"));
            return None;
        }
    })
}

fn number<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let mut schema = match reader.text(attribute, "data_type") {
        Some("number") => json!({ "type": "number" }),
        _ => json!({ "type": "string", "format": "decimal" }),
    };
    if let Some(scale) = attribute.get("scale") {
        schema["x-scale"] = scale.value.clone();
    }
    schema
}

fn choice<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let mut options: Vec<Value> = Vec::new();
    for option in reader.list(attribute, "options") {
        let (value, title) = match option.value {
            Value::Null => continue,
            Value::String(value) => (Some(value.as_str()), None),
            _ => (reader.required_text(&option, "value"), reader.text(&option, "title")),
        };
        if let Some(value) = value.filter(|value| options.iter().all(|known| known["const"] != *value)) {
            options.push(
                title.map_or_else(|| json!({ "const": value }), |title| json!({ "const": value, "title": title })),
            );
        }
    }
    let open = reader.flag(attribute, "allow_any") || reader.flag(attribute, "allow_extra_options");
    if open || options.is_empty() { json!({ "type": "string" }) } else { json!({ "type": "string", "oneOf": options }) }
}
