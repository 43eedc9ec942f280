//! Reads ActiveCampaign's custom object schemas, bare or under `schema` as its API sends them.

use std::collections::HashSet;

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::common::{
    Cardinality, copy_field_settings, copy_setting, has_any_key, is_url_safe, name_at, read_type_settings,
    refuse_field_type, relation_by_id,
};
use super::definition::FieldLayout;
use super::reader::{Located, Reader};
use super::stray_keys::{self, Vocabulary};
use super::{Handler, NamedDocument};
use crate::Problem;
use crate::values::codes;

pub(super) const HANDLER: Handler = Handler { recognises, split, read };

const FIELD_TYPES: &[&str] = &["text", "textarea", "number", "date", "datetime", "currency", "dropdown", "multiselect"];

const FIELDS: FieldLayout = FieldLayout::List { key: "fields", name_key: "id", marker_key: None };
const RELATIONSHIPS: FieldLayout =
    FieldLayout::List { key: "relationships", name_key: "id", marker_key: Some("namespace") };

const VOCABULARY: Vocabulary = Vocabulary {
    of_type: "slug labels fields relationships",
    of_field: "type labels required isRequired scale options defaultCurrency namespace hasMany",
    passed_over: "",
};

fn recognises(document: &Value) -> bool {
    let object = document.get("schema").unwrap_or(document);
    object.get("slug").is_some() && has_any_key(object, &["labels", "fields"]) && object.get("attributes").is_none()
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    let name = match document.get("schema") {
        Some(object) => name_at(object, "slug").map_err(|problem| problem.under("/schema"))?,
        None => name_at(document, "slug")?,
    };
    Ok(NamedDocument::single(name, document))
}

fn read(reader: &mut Reader<'_, '_>) {
    reader.root = reader.root.get_or_self("schema");
    let root = reader.root.clone();
    read_type_settings(reader);
    stray_keys::check_type(reader, VOCABULARY);
    reader.definition.make_lenient();
    reader.definition.add_container(&root, RELATIONSHIPS);
    reader.definition.add_container(&root, FIELDS);
    reader.definition.aliases = other_spellings(&reader.definition.name);
    if let Some(labels) = root.get("labels") {
        read_labels(reader, &labels);
    }

    let fields = reader.list(&root, "fields");
    let relationships = reader.list(&root, "relationships");
    let mut taken_ids = HashSet::new();
    for field in &fields {
        if let Some(id) = read_id(reader, field, &mut taken_ids)
            && let Some(schema) = value_schema(reader, field, id)
        {
            add_field(reader, field, id, schema);
        }
    }
    for relationship in &relationships {
        if let Some(id) = read_id(reader, relationship, &mut taken_ids)
            && let Some(schema) = relationship_schema(reader, relationship)
        {
            add_field(reader, relationship, id, schema);
        }
    }
}

fn read_labels<'a>(reader: &mut Reader<'a, '_>, labels: &Located<'a>) {
    let singular = reader.text(labels, "singular").unwrap_or_default();
    let plural = reader.text(labels, "plural");
    // A slug is often the plural, which would make a poor name for one record.
    let slug = reader.definition.name.to_snake_case();
    let slug_is_plural = plural.is_some_and(|plural| plural.to_snake_case() == slug);
    if slug_is_plural && !singular.is_empty() {
        reader.definition.singular = singular.to_owned();
    }
    reader.definition.plural = plural.map(str::to_owned);
}

/// Returns a field's id, if it is valid and not among the `taken` ones.
fn read_id<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>, taken: &mut HashSet<String>) -> Option<&'a str> {
    let id = reader.required_text(field, "id")?;
    if !is_url_safe(id) {
        reader.problem(field, "an id may have letters, digits, - and _");
        return None;
    }
    if !taken.insert(normalise(id)) {
        reader.problem(field, format!("\"{id}\" is declared twice; - and _ count as the same"));
        return None;
    }
    Some(id)
}

/// Adds a field or a relationship, with the settings that both can have.
fn add_field<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>, id: &str, mut schema: Value) {
    stray_keys::check_field(reader, field, VOCABULARY);
    copy_field_settings(field, &mut schema);
    if let Some(labels) = field.get("labels")
        && let Some(label) = reader.text(&labels, "singular")
    {
        schema["title"] = label.into();
    }
    schema["x-id"] = normalise(id).into();
    schema["x-other-keys"] = other_spellings(id).into();
    reader.definition.add_property(field, id, schema);
    if reader.flag(field, "required") || reader.flag(field, "isRequired") {
        reader.definition.require(id);
    }
}

/// Returns an id in the form that ids are compared in, where `-` and `_` are the same.
fn normalise(id: &str) -> String {
    id.replace('-', "_")
}

/// Returns an id with only underscores and with only hyphens, where those differ from it.
fn other_spellings(id: &str) -> Vec<String> {
    let mut spellings = vec![normalise(id), id.replace('_', "-")];
    spellings.retain(|spelling| spelling != id);
    spellings
}

fn value_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>, id: &str) -> Option<Value> {
    let schema = match reader.required_text(field, "type")? {
        "text" | "textarea" => json!({ "type": "string" }),
        "number" => number_schema(field),
        "date" => json!({ "type": "string", "format": "date" }),
        "datetime" => json!({ "type": "string", "format": "date-time" }),
        "currency" => money_schema(reader, field, id)?,
        "dropdown" => choice_schema(reader, field),
        "multiselect" => json!({ "type": "array", "items": choice_schema(reader, field), "uniqueItems": true }),
        other => {
            refuse_field_type(reader, field, other, FIELD_TYPES);
            return None;
        }
    };
    Some(schema)
}

fn number_schema(field: &Located<'_>) -> Value {
    let mut schema = json!({ "type": "number" });
    copy_setting(field, "scale", &mut schema, "x-scale");
    schema
}

/// Returns the schema of an amount, and adds the property that holds its currency.
fn money_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>, id: &str) -> Option<Value> {
    let default_currency = reader.required_text(field, "defaultCurrency")?;
    if !codes::is_currency(default_currency) {
        reader.problem_at_key(field, "defaultCurrency", "must be an ISO 4217 code in capitals, such as EUR");
    }
    let currency_key = currency_key(reader.root.value, id);
    let currency_schema = json!({ "type": "string", "format": "x-currency", "x-part-of": id });
    reader.definition.add_property(field, &currency_key, currency_schema);
    let money = json!({ "amount": id, "currency": currency_key, "usual": default_currency, "scale": 2 });
    Some(json!({ "type": "number", "x-rule": { "money": money } }))
}

/// Returns the key of an amount's currency. That is `ID_currency`, or `ID.currency` if a field has
/// that id already. No id has a dot, so the second is always free.
fn currency_key(object: &Value, id: &str) -> String {
    let preferred = format!("{id}_currency");
    let lists = ["fields", "relationships"].into_iter().filter_map(|key| object[key].as_array());
    let mut declared_ids = lists.flatten().filter_map(|field| field["id"].as_str());
    let is_taken = declared_ids.any(|declared| normalise(declared) == normalise(&preferred));
    if is_taken { format!("{id}.currency") } else { preferred }
}

/// Returns the schema of one of a field's options. Each is a string, or has a `value` and an `id`.
fn choice_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>) -> Value {
    let mut options = Vec::new();
    let mut values = HashSet::new();
    let mut ids = HashSet::new();
    for option in reader.list(field, "options") {
        let value = option.value.as_str().or_else(|| reader.required_text(&option, "value"));
        let id = reader.text(&option, "id");
        let Some(value) = value else { continue };
        let is_new = values.insert(value) && id.is_none_or(|id| ids.insert(id));
        if !is_new {
            reader.problem(&option, "another option has this value or id");
        }
        options.push(match id {
            Some(id) => json!({ "const": value, "x-id": id }),
            None => json!({ "const": value }),
        });
    }
    if options.is_empty() {
        reader.warning(field, "there are no options, so any text is accepted");
        return json!({ "type": "string" });
    }
    json!({ "type": "string", "oneOf": options })
}

fn relationship_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>) -> Option<Value> {
    let namespace = reader.required_text(field, "namespace")?;
    // The namespace of a standard object is its plural: `contacts` means `contact`.
    let name = match reader.find_definition(namespace) {
        Some(_) => namespace,
        None => namespace.strip_suffix('s').unwrap_or(namespace),
    };
    let target = reader.find_target(field, &[name]);
    let cardinality = Cardinality::many_if(reader.flag(field, "hasMany"));
    Some(relation_by_id(field, target, cardinality))
}
