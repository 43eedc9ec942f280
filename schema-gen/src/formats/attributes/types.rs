//! The schema of each attribute type's stored value.

use serde_json::{Map, Value, json};

use super::{choices, files, relations};
use crate::did_you_mean;
use crate::formats::reader::{At, Reader};
use crate::values::{built_in, codes};

/// The vendor does not publish the shapes of these, so any JSON is kept.
const FREE_FORM: [&str; 7] = [
    "automation",
    "internal",
    "internal_user",
    "message_email_address",
    "partner_organisation",
    "portal_access",
    "price_component",
];

/// What a misspelled type is compared with.
const COMMON: &str = "string number boolean date datetime link select radio multiselect checkbox status tags country email \
    phone address currency payment relation file image sequence computed consent table";

/// `key` is the key that the value stands under.
pub(super) fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, ty: &str, key: &str) -> Option<Value> {
    let texts = || json!({ "type": "array", "items": { "type": "string" } });
    Some(match ty {
        "string" | "ordered_list" | "partner_status" => json!({ "type": "string" }),
        "boolean" => json!({ "type": "boolean" }),
        "date" => json!({ "type": "string", "format": "date" }),
        "datetime" => json!({ "type": "string", "format": "date-time" }),
        "country" => json!({ "type": "string", "format": "x-country" }),
        "email" | "invitation_email" => json!({ "type": "string", "format": "email" }),
        "phone" => json!({ "type": "string", "format": "x-phone" }),
        "number" => number(reader, attribute),
        "currency" => money(reader, attribute, key),
        "select" | "radio" | "status" => choices::one(reader, attribute),
        "multiselect" | "checkbox" => choices::several(reader, attribute),
        "tags" | "purpose" => texts(),
        "link" => built_in::schema("Link"),
        "address" => built_in::schema("Address"),
        "payment" => built_in::schema("Payment"),
        "consent" => consent(reader, attribute),
        "table" => table(reader, attribute),
        "relation" => relations::to_records(reader, attribute),
        "relation_user" => json!({ "type": "array", "items": built_in::schema("User") }),
        "relation_address" => relations::to_items(reader, attribute, "Address"),
        "relation_payment_method" => relations::to_items(reader, attribute, "Payment"),
        "file" | "image" => files::schema(reader, attribute, ty == "image"),
        "sequence" => sequence(reader, attribute),
        "computed" => computed(reader, attribute),
        _ if FREE_FORM.contains(&ty) => json!({}),
        other => {
            let hint = did_you_mean(other, COMMON.split_whitespace());
            reader.problem(&attribute.get("type")?, format!("\"{other}\" is not an attribute type{hint}"));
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

/// The first currency is the one that an amount has unless it says otherwise.
fn money<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, key: &str) -> Value {
    let mut allowed = Vec::new();
    for currency in reader.list(attribute, "currency") {
        match currency.value.as_str().or_else(|| reader.required_text(&currency, "code")) {
            Some(code) if codes::is_currency(code) => allowed.push(code),
            Some(code) => reader.problem(&currency, format!("\"{code}\" is not an ISO 4217 currency")),
            None => {}
        }
    }
    if reader.flag(attribute, "currency_selector_only") {
        let mut code = json!({ "type": "string", "format": "x-currency" });
        if !allowed.is_empty() {
            code["enum"] = indexmap::IndexSet::<_>::from_iter(allowed).into_iter().collect();
        }
        return code;
    }
    let money = json!({
        "minor": key,
        "amount": format!("{key}_decimal"),
        "currency": format!("{key}_currency"),
        "usual": allowed.first(),
        "allowed": allowed,
    });
    json!({ "type": "integer", "x-rule": { "money": money } })
}

/// The keys that stand beside a value with this schema.
pub(super) fn siblings(key: &str, schema: &Value) -> Vec<(String, Value)> {
    let money = &schema["x-rule"]["money"];
    let sibling = |(role, format): (&str, &str)| {
        Some((money[role].as_str()?.to_owned(), json!({ "type": "string", "format": format, "x-part-of": key })))
    };
    [("amount", "decimal"), ("currency", "x-currency")].into_iter().filter_map(sibling).collect()
}

fn consent<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let identifiers = reader.list(attribute, "identifiers");
    let identifiers: Vec<&str> = identifiers.iter().filter_map(|key| key.value.as_str()).collect();
    let topic = reader.required_text(attribute, "topic").unwrap_or_default();
    let mut schema = built_in::schema("Consent");
    schema["x-rule"] = json!({ "consent": { "topic": topic, "identifiers": identifiers } });
    schema
}

fn table<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let (mut columns, mut required) = (Map::new(), Vec::new());
    for column in reader.list(attribute, "columns") {
        let Some(name) = reader.required_text(&column, "name") else { continue };
        let mut cell = match reader.text(&column, "type").unwrap_or("string") {
            // Unlike an attribute, a cell holds a number as one unless it says otherwise.
            "number" if column.get("data_type").is_none() => json!({ "type": "number" }),
            ty @ ("string" | "number" | "boolean" | "date" | "datetime" | "select" | "email" | "phone" | "country") => {
                schema(reader, &column, ty, name).unwrap_or_default()
            }
            other => {
                reader.warning(&column, format!("\"{other}\" is not a column type, so the column takes any JSON"));
                json!({})
            }
        };
        if let Some(label) = reader.text(&column, "label") {
            cell["title"] = label.into();
        }
        if columns.contains_key(name) {
            reader.warning(&column, format!("\"{name}\" is declared twice; the first one counts"));
        } else {
            columns.insert(name.to_owned(), cell);
            required.extend(reader.flag(&column, "required").then_some(name));
        }
    }
    let mut rows =
        json!({ "type": "array", "items": { "type": "object", "properties": columns, "required": required } });
    for (ours, keyword) in [("min_rows", "minItems"), ("max_rows", "maxItems")] {
        if let Some(bound) = attribute.get(ours) {
            rows[keyword] = bound.value.clone();
        }
    }
    rows
}

fn sequence<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let prefix = reader.text(attribute, "prefix").unwrap_or_default();
    let start = attribute.get("start_number").map_or(json!(1), |start| start.value.clone());
    let rule = json!({ "sequence": { "prefix": prefix, "start": start } });
    json!({ "type": "string", "readOnly": true, "x-unique": true, "x-rule": rule })
}

fn computed<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    let formatter = reader.text(attribute, "value_formatter");
    if formatter.is_none() && attribute.get("amount_field").is_none() {
        reader.warning(attribute, "there is no \"value_formatter\", so the value is always null");
    }
    let template = formatter.unwrap_or("{{formatCurrencyAttribute entity attribute}}");
    let settings = ["name", "amount_field", "currency_field"].into_iter();
    let settings: Map<_, _> =
        settings.filter_map(|key| Some((key.to_owned(), attribute.get(key)?.value.clone()))).collect();
    json!({ "type": "string", "x-rule": { "computed": { "template": template, "attribute": settings } } })
}
