//! Gives the schema of each attribute type's stored value.

use serde_json::{Map, Value, json};

use super::{VOCABULARY, choices, files, money, relations};
use crate::formats::common::{Cardinality, copy_setting};
use crate::formats::reader::{Located, Reader};
use crate::formats::stray_keys;
use crate::problem::type_advice;
use crate::values::built_in;

/// The vendor does not publish the shapes of these types, so any JSON is kept.
const FREE_FORM_TYPES: &[&str] = &[
    "automation",
    "internal",
    "internal_user",
    "message_email_address",
    "partner_organisation",
    "portal_access",
    "price_component",
];

/// The types that are listed for an unknown one.
const SUGGESTED_TYPES: &str = "string number boolean date datetime link select radio multiselect checkbox \
    status tags country email phone address currency payment relation file image sequence computed \
    consent table";

/// The types that a table's column can have.
const COLUMN_TYPES: &[&str] =
    &["string", "number", "boolean", "date", "datetime", "select", "email", "phone", "country"];

/// Returns the schema of one value of type `ty` that stands under `key`, or reports that there is
/// no such type.
pub(super) fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>, ty: &str, key: &str) -> Option<Value> {
    let schema = match ty {
        "string" | "ordered_list" | "partner_status" => json!({ "type": "string" }),
        "boolean" => json!({ "type": "boolean" }),
        "date" => json!({ "type": "string", "format": "date" }),
        "datetime" => json!({ "type": "string", "format": "date-time" }),
        "country" => json!({ "type": "string", "format": "x-country" }),
        "email" | "invitation_email" => json!({ "type": "string", "format": "email" }),
        "phone" => json!({ "type": "string", "format": "x-phone" }),
        "number" => number(reader, attribute),
        "currency" => money::schema(reader, attribute, key),
        "select" | "radio" | "status" => choices::schema(reader, attribute, Cardinality::One),
        "multiselect" | "checkbox" => choices::schema(reader, attribute, Cardinality::Many),
        "tags" | "purpose" => json!({ "type": "array", "items": { "type": "string" } }),
        "link" => built_in::schema("Link"),
        "address" => built_in::schema("Address"),
        "payment" => built_in::schema("Payment"),
        "consent" => consent(reader, attribute),
        "table" => table(reader, attribute),
        "relation" => relations::to_records(reader, attribute),
        "relation_user" => json!({ "type": "array", "items": built_in::schema("User") }),
        "relation_address" => relations::to_items(reader, attribute, "Address"),
        "relation_payment_method" => relations::to_items(reader, attribute, "Payment"),
        "file" => files::file_schema(reader, attribute),
        "image" => files::image_schema(reader, attribute),
        "sequence" => sequence(reader, attribute),
        "computed" => computed(reader, attribute),
        _ if FREE_FORM_TYPES.contains(&ty) => json!({}),
        _ => {
            let hint = type_advice(ty, &Vec::from_iter(SUGGESTED_TYPES.split_whitespace()));
            reader.problem_at_key(attribute, "type", format!("\"{ty}\" is not an attribute type{hint}"));
            return None;
        }
    };
    Some(schema)
}

/// A number is stored as text, unless its `data_type` says otherwise.
fn number<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    let mut schema = match reader.text(attribute, "data_type") {
        Some("number") => json!({ "type": "number" }),
        _ => json!({ "type": "string", "format": "decimal" }),
    };
    copy_setting(attribute, "scale", &mut schema, "x-scale");
    schema
}

fn consent<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    let identifiers = reader.list(attribute, "identifiers");
    let identifiers: Vec<&str> = identifiers.iter().filter_map(|key| key.value.as_str()).collect();
    let topic = reader.required_text(attribute, "topic").unwrap_or_default();
    let mut schema = built_in::schema("Consent");
    schema["x-rule"] = json!({ "consent": { "topic": topic, "identifiers": identifiers } });
    schema
}

/// A table is a list of rows, which are objects with a key for each column.
fn table<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    let mut columns = Map::new();
    let mut required = Vec::new();
    for column in reader.list(attribute, "columns") {
        let Some(name) = reader.required_text(&column, "name") else { continue };
        stray_keys::check_field(reader, &column, VOCABULARY);
        let cell = cell(reader, &column, name);
        if columns.contains_key(name) {
            reader.warning(&column, format!("\"{name}\" is declared twice; the first one counts"));
            continue;
        }
        columns.insert(name.to_owned(), cell);
        if reader.flag(&column, "required") {
            required.push(name);
        }
    }
    let row = json!({ "type": "object", "properties": columns, "required": required });
    let mut rows = json!({ "type": "array", "items": row });
    copy_setting(attribute, "min_rows", &mut rows, "minItems");
    copy_setting(attribute, "max_rows", &mut rows, "maxItems");
    rows
}

fn cell<'a>(reader: &mut Reader<'a, '_>, column: &Located<'a>, name: &str) -> Value {
    let ty = reader.text(column, "type").unwrap_or("string");
    let mut cell = if ty == "number" && column.get("data_type").is_none() {
        // Unlike an attribute, a cell holds a JSON number unless it says otherwise.
        json!({ "type": "number" })
    } else if COLUMN_TYPES.contains(&ty) {
        schema(reader, column, ty, name).unwrap_or_default()
    } else {
        let advice = type_advice(ty, COLUMN_TYPES);
        reader.warning(column, format!("\"{ty}\" is not a column type, so the column takes any JSON{advice}"));
        json!({})
    };
    if let Some(label) = reader.text(column, "label") {
        cell["title"] = label.into();
    }
    cell
}

fn sequence<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    let prefix = reader.text(attribute, "prefix").unwrap_or_default();
    let mut sequence = json!({ "prefix": prefix, "start": 1 });
    copy_setting(attribute, "start_number", &mut sequence, "start");
    json!({ "type": "string", "readOnly": true, "x-unique": true, "x-rule": { "sequence": sequence } })
}

fn computed<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    let formatter = reader.text(attribute, "value_formatter");
    if formatter.is_none() && attribute.get("amount_field").is_none() {
        reader.warning(attribute, "there is no \"value_formatter\", so the value is always null");
    }
    let template = formatter.unwrap_or("{{formatCurrencyAttribute entity attribute}}");
    // The template can read these as `attribute`.
    let mut settings = json!({});
    for key in ["name", "amount_field", "currency_field"] {
        copy_setting(attribute, key, &mut settings, key);
    }
    json!({ "type": "string", "x-rule": { "computed": { "template": template, "attribute": settings } } })
}
