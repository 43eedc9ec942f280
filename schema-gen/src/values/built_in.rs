//! The schemas of the values that all definitions share. `x-value` names one, which gives `AddressValue` and so on.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde_json::{Value, json};

const ADDRESS_LINES: &str = "salutation title first_name last_name company_name street street_number postal_code city \
    country additional_info suburb plot_of_land plot_area postbox coordinates start_date end_date";

static ALL: LazyLock<HashMap<&str, Value>> = LazyLock::new(|| {
    let format = |format: &str| json!({ "type": "string", "format": format });
    let list = |item: Value| json!({ "type": "array", "items": item });
    let status = json!({ "enum": ["active", "inactive"], "x-searchable": false });
    let mut all = HashMap::new();
    let mut add = |name: &'static str, mut schema: Value| {
        schema["x-value"] = name.into();
        all.insert(name, schema.clone());
        schema
    };

    add("Email", item("email", format("email")));
    add("Phone", item("phone", format("x-phone")));
    let mut address = object(ADDRESS_LINES, item_keys());
    address["properties"]["country"]["format"] = "x-country".into();
    add("Address", address);

    let mut link = object("title", json!({ "href": format("iri-reference") }));
    (link["required"], link["x-principal"]) = (json!(["href"]), "href".into());
    add("Link", link);

    let account = add("BankAccount", object("bank_name bic_number fullname", json!({ "iban": format("x-iban") })));
    let mut payment = object("", item_keys());
    payment["properties"]["type"] =
        json!({ "enum": ["payment_sepa", "payment_invoice", "payment_cash"], "x-searchable": false });
    payment["properties"]["data"] = account;
    payment["required"] = json!(["type"]);
    payment["if"] = json!({ "required": ["type"], "properties": { "type": { "const": "payment_sepa" } } });
    payment["then"] = json!({ "required": ["data"], "properties": { "data": { "required": ["iban"] } } });
    add("Payment", payment);

    let mut user = object("type user_id display_name email org_id", json!({}));
    user["x-principal"] = "user_id".into();
    add("User", user);

    let typed = json!({ "type": { "enum": ["OPT_IN", "OPT_OUT", "DOUBLE_OPT_IN_REQUEST", "DOUBLE_OPT_IN"] }, "created_at": format("date-time") });
    let mut event = object("identifier topic source organization_id", typed);
    event["required"] = json!(["type"]);
    let events = list(add("ConsentEvent", event));
    let mut trail = object("", json!({ "identifier": { "type": "string" }, "status": status, "events": events }));
    trail["required"] = json!(["identifier"]);
    let identifiers = list(add("ConsentTrail", trail));
    add("Consent", object("", json!({ "status": status, "identifiers": identifiers })));

    let typed = json!({
        "amount": format("decimal"),
        "currency": { "type": "string", "description": "An ISO 4217 code.", "x-searchable": false },
        "minorUnits": { "type": "integer", "description": "The amount in the currency's smallest unit, such as cents." },
    });
    let mut money = object("", typed);
    money["x-principal"] = "amount".into();
    add("Money", money);

    add("StandardContact", object("userId email phone firstName lastName", json!({})));
    let typed = json!({
        "status": { "enum": ["paid", "unpaid", "cancelled"] },
        "amount": format("decimal"),
        "createdDate": format("date-time"),
        "paidDate": format("date-time"),
    });
    add("StandardTransaction", object("transactionId eventType userId currency", typed));
    all
});

/// An object with these properties, and an optional text for each word of `texts`.
fn object(texts: &str, mut properties: Value) -> Value {
    texts.split_whitespace().for_each(|key| properties[key] = json!({ "type": ["string", "null"] }));
    json!({ "type": "object", "properties": properties })
}

fn item_keys() -> Value {
    json!({
        "_id": { "type": "string", "x-searchable": false },
        "_tags": { "type": "array", "items": { "type": "string" }, "x-searchable": false },
    })
}

/// An item of a repeatable attribute, which has its value under `key`.
pub(crate) fn item(key: &str, value: Value) -> Value {
    let mut item = object("", item_keys());
    item["properties"][key] = value;
    (item["required"], item["x-principal"]) = (json!([key]), key.into());
    item
}

pub(crate) fn find(name: &str) -> Option<(&'static str, &'static Value)> {
    ALL.get_key_value(name).map(|(name, schema)| (*name, schema))
}

pub(crate) fn schema(name: &str) -> Value {
    ALL.get(name).cloned().unwrap_or_default()
}

/// The others are the shapes of views, which no field can have.
pub(crate) fn is_value(name: &str) -> bool {
    !name.starts_with("Standard")
}
