//! CRM-style attribute definitions, as epilot writes them.

mod choices;
mod files;
mod relations;
mod types;

use serde_json::{Value, json};

use super::reader::{At, Reader, copy_settings, name_at};
use super::{Reading, only};
use crate::values::built_in;

pub(super) const READING: Reading =
    Reading { recognises, split: |document| only(name_at(document, "slug")?, document), read };

/// Settings that only attributes have, and their JSON Schema keywords.
const KEYWORDS: [(&str, &str); 4] =
    [("label", "title"), ("default_value", "default"), ("readonly", "readOnly"), ("group", "x-group")];

fn recognises(document: &Value) -> bool {
    document.get("schema").is_none() && (document.get("attributes").is_some() || document.get("slug").is_some())
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    reader.common_keys();
    reader.home(&root, "attributes", Some("name"), None);
    reader.definition.plural = reader.text(&root, "plural").map(str::to_owned);
    let mut attributes = reader.list(&root, "attributes");
    for capability in reader.list(&root, "capabilities") {
        attributes.extend(reader.list(&capability, "attributes"));
    }
    let mut siblings = Vec::new();
    for attribute in &attributes {
        read_attribute(reader, attribute, &mut siblings);
    }
    // Last, because a definition may declare any of these itself.
    for (key, schema) in siblings.into_iter().chain(files::standard_fields(reader)) {
        if !reader.has_property(&key) {
            reader.add_property(&root, &key, schema, false);
        }
    }
}

fn read_attribute<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, siblings: &mut Vec<(String, Value)>) {
    if !attribute.value.is_object() {
        return reader.problem(attribute, "an attribute is an object with a \"name\" and a \"type\"");
    }
    let Some(name) = reader.required_text(attribute, "name") else { return };
    if reader.has_property(name) {
        reader.definition.repeats.push((name.to_owned(), attribute.pointer.clone()));
        return reader.warning(attribute, format!("\"{name}\" is declared twice; the first one counts"));
    }
    let ty = reader.text(attribute, "type").unwrap_or("string");
    let mut repeats = reader.flag(attribute, "repeatable") || ty == "ordered_list";
    let key = match ty {
        "ordered_list" => name,
        _ if repeats => "value",
        _ => name,
    };
    let Some(mut schema) = types::schema(reader, attribute, ty, key) else { return };
    if repeats && matches!(ty, "sequence" | "computed") {
        reader.warning(attribute, format!("a {ty} attribute has one value, so \"repeatable\" is passed over"));
        repeats = false;
    }
    let required = reader.flag(attribute, "required") && ty != "computed";
    // A relation repeats by having many targets.
    if repeats && schema.get("x-relation").is_none() && ty != "relation_user" {
        schema = json!({ "type": "array", "items": item(ty, key, schema), "x-rule": "items", "minItems": u8::from(required) });
    } else {
        siblings.extend(types::siblings(key, &schema));
    }

    copy_settings(attribute, &mut schema);
    for (ours, keyword) in KEYWORDS {
        if let Some(setting) = attribute.get(ours) {
            schema[keyword] = setting.value.clone();
        }
    }
    // `sortable` is a display setting in the vendor's files, and stands on types that have no order too.
    if reader.flag(attribute, "sortable") && !matches!(schema["type"].as_str(), Some("object" | "array") | None) {
        schema["x-indexed"] = true.into();
    }
    reader.add_property(attribute, name, schema, required);
}

/// One item of a repeatable attribute whose single value has this schema.
fn item(ty: &str, key: &str, value: Value) -> Value {
    match ty {
        "email" => built_in::schema("Email"),
        "phone" => built_in::schema("Phone"),
        "address" | "payment" => value,
        _ => {
            let siblings = types::siblings(key, &value);
            let mut item = built_in::item(key, value);
            siblings.into_iter().for_each(|(key, schema)| item["properties"][key] = schema);
            item
        }
    }
}
