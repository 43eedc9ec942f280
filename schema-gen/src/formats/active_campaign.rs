//! ActiveCampaign's custom object schemas, bare or under `schema` as its API sends them.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::reader::{At, Reader, copy_settings, name_at, relation_by_id};
use super::{Named, Reading, only};
use crate::did_you_mean;
use crate::values::codes;

pub(super) const READING: Reading = Reading { recognises, split, read };

const TYPES: [&str; 8] = ["text", "textarea", "number", "date", "datetime", "currency", "dropdown", "multiselect"];

fn recognises(document: &Value) -> bool {
    let object = document.get("schema").unwrap_or(document);
    let has = |key| object.get(key).is_some();
    has("slug") && (has("labels") || has("fields")) && !has("attributes")
}

fn split(document: &Value) -> Named {
    match document.get("schema") {
        Some(object) => only(name_at(object, "slug").map_err(|problem| problem.under("/schema"))?, document),
        None => only(name_at(document, "slug")?, document),
    }
}

fn read(reader: &mut Reader<'_, '_>) {
    reader.root = reader.root.get("schema").unwrap_or_else(|| reader.root.clone());
    let root = reader.root.clone();
    reader.common_keys();
    reader.be_lenient();
    reader.home(&root, "relationships", Some("id"), Some("namespace"));
    reader.home(&root, "fields", Some("id"), None);
    let slug = &reader.definition.name;
    reader.definition.aliases = other_spellings(slug);

    let (fields, relationships) = (reader.list(&root, "fields"), reader.list(&root, "relationships"));
    let mut ids = HashSet::new();
    for (field, is_relationship) in
        fields.iter().map(|one| (one, false)).chain(relationships.iter().map(|one| (one, true)))
    {
        let Some(id) = reader.required_text(field, "id") else { continue };
        if !id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
            reader.problem(field, "an id may have letters, digits, - and _");
        } else if !ids.insert(id.replace('-', "_")) {
            reader.problem(field, format!("\"{id}\" is declared twice; - and _ count as the same"));
        } else if let Some(mut schema) =
            if is_relationship { relationship(reader, field) } else { value(reader, field, id) }
        {
            copy_settings(field, &mut schema);
            if let Some(label) = field.get("labels").and_then(|labels| reader.text(&labels, "singular")) {
                schema["title"] = label.into();
            }
            schema["x-id"] = id.replace('-', "_").into();
            schema["x-other-keys"] = other_spellings(id).into();
            let required = reader.flag(field, "required") || reader.flag(field, "isRequired");
            reader.add_property(field, id, schema, required);
        }
    }
}

fn other_spellings(id: &str) -> Vec<String> {
    [id.replace('-', "_"), id.replace('_', "-")].into_iter().filter(|other| other != id).collect()
}

fn value<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>, id: &str) -> Option<Value> {
    Some(match reader.required_text(field, "type")? {
        "text" | "textarea" => json!({ "type": "string" }),
        "number" => match field.get("scale") {
            Some(scale) => json!({ "type": "number", "x-scale": scale.value }),
            None => json!({ "type": "number" }),
        },
        "date" => json!({ "type": "string", "format": "date" }),
        "datetime" => json!({ "type": "string", "format": "date-time" }),
        "currency" => {
            let usual = reader.required_text(field, "defaultCurrency")?;
            if !codes::is_currency(usual) {
                reader.problem(&field.get("defaultCurrency")?, "must be an ISO 4217 code in capitals, such as EUR");
            }
            let currency = format!("{id}_currency");
            reader.add_property(
                field,
                &currency,
                json!({ "type": "string", "format": "x-currency", "x-part-of": id }),
                false,
            );
            json!({ "type": "number", "x-rule": { "money": { "amount": id, "currency": currency, "usual": usual, "scale": 2 } } })
        }
        "dropdown" => choice(reader, field),
        "multiselect" => json!({ "type": "array", "items": choice(reader, field), "uniqueItems": true }),
        other => {
            reader
                .problem(&field.get("type")?, format!("\"{other}\" is not a field type{}", did_you_mean(other, TYPES)));
            return None;
        }
    })
}

fn choice<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>) -> Value {
    let (mut options, mut values, mut ids) = (Vec::new(), HashSet::new(), HashSet::new());
    for option in reader.list(field, "options") {
        let (Some(value), id) = (reader.required_text(&option, "value"), reader.text(&option, "id")) else { continue };
        if !values.insert(value) || id.is_some_and(|id| !ids.insert(id)) {
            reader.problem(&option, "another option has this value or id");
        }
        options.push(id.map_or_else(|| json!({ "const": value }), |id| json!({ "const": value, "x-id": id })));
    }
    if options.is_empty() {
        reader.warning(field, "there are no options, so any text is accepted");
        return json!({ "type": "string" });
    }
    json!({ "type": "string", "oneOf": options })
}

/// The namespace of a standard object is its plural.
fn relationship<'a>(reader: &mut Reader<'a, '_>, field: &At<'a>) -> Option<Value> {
    let namespace = reader.required_text(field, "namespace")?;
    let singular = namespace.strip_suffix('s').filter(|_| reader.peer(&[namespace]).is_none()).unwrap_or(namespace);
    let (target, many) = (reader.target(field, &[singular]), reader.flag(field, "hasMany"));
    Some(relation_by_id(field, target, many))
}
