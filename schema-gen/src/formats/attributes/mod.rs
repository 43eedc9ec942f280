//! Reads CRM-style attribute definitions, as epilot writes them.

mod choices;
mod files;
mod money;
mod relations;
mod types;

use serde_json::{Value, json};

use super::common::{copy_field_settings, copy_setting, has_any_key, name_at, read_type_settings};
use super::definition::{DuplicateField, FieldLayout};
use super::reader::{Located, Reader};
use super::stray_keys::{self, Vocabulary};
use super::{Handler, NamedDocument};
use crate::Problem;
use crate::values::built_in;

pub(super) const HANDLER: Handler = Handler { recognises, split, read };

const ATTRIBUTES: FieldLayout = FieldLayout::List { key: "attributes", name_key: "name", marker_key: None };

/// The settings that only attributes have, each with its JSON Schema keyword.
const SETTINGS: [(&str, &str); 4] =
    [("label", "title"), ("default_value", "default"), ("readonly", "readOnly"), ("group", "x-group")];

const VOCABULARY: Vocabulary = Vocabulary {
    of_type: "slug name plural attributes capabilities",
    of_field: "name type label required repeatable default_value readonly group sortable options scale data_type \
        currency currency_selector_only allow_any allow_extra_options disable_case_sensitive relation_type allowedSchemas reverse_attributes \
        relation_affinity_mode multiple allowed_extensions file_size_bytes default_access_control topic identifiers \
        columns min_rows max_rows prefix start_number value_formatter amount_field currency_field",
    passed_over: "groups",
};

/// A property that records have though no attribute declares it, such as an amount's currency.
struct ImpliedProperty {
    key: String,
    schema: Value,
}

fn recognises(document: &Value) -> bool {
    document.get("schema").is_none() && has_any_key(document, &["attributes", "slug"])
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    Ok(NamedDocument::single(name_at(document, "slug")?, document))
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    read_type_settings(reader);
    stray_keys::check_type(reader, VOCABULARY);
    reader.definition.add_container(&root, ATTRIBUTES);
    reader.definition.plural = reader.text(&root, "plural").map(str::to_owned);

    let mut attributes = reader.list(&root, "attributes");
    for capability in reader.list(&root, "capabilities") {
        attributes.extend(reader.list(&capability, "attributes"));
    }
    let mut implied = Vec::new();
    for attribute in &attributes {
        read_attribute(reader, attribute, &mut implied);
    }
    implied.extend(files::upload_properties(&reader.definition));
    // These come last, because a definition may declare any of them itself.
    for ImpliedProperty { key, schema } in implied {
        if !reader.definition.has_property(&key) {
            reader.definition.add_property(&root, &key, schema);
        }
    }
}

/// Adds an attribute to the definition, and the properties that it implies to `implied`.
fn read_attribute<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>, implied: &mut Vec<ImpliedProperty>) {
    let Some(name) = read_name(reader, attribute) else { return };
    stray_keys::check_field(reader, attribute, VOCABULARY);
    let ty = reader.text(attribute, "type").unwrap_or("string");
    let mut is_repeatable = reader.flag(attribute, "repeatable") || ty == "ordered_list";
    // The items of a repeatable attribute are objects, which have the value under this key.
    let value_key = if is_repeatable && ty != "ordered_list" { "value" } else { name };
    let Some(mut schema) = types::schema(reader, attribute, ty, value_key) else { return };
    if is_repeatable && matches!(ty, "sequence" | "computed") {
        reader.warning(attribute, format!("a {ty} attribute has one value, so \"repeatable\" is passed over"));
        is_repeatable = false;
    }
    let is_required = reader.flag(attribute, "required") && ty != "computed";

    // A relation repeats by having many targets.
    let is_relation = schema.get("x-relation").is_some() || ty == "relation_user";
    if is_repeatable && !is_relation {
        let item = item_schema(ty, value_key, schema);
        let min_items = u8::from(is_required);
        schema = json!({ "type": "array", "items": item, "x-rule": "items", "minItems": min_items });
    } else {
        implied.extend(money::implied_properties(value_key, &schema));
    }

    read_settings(reader, attribute, &mut schema);
    reader.definition.add_property(attribute, name, schema);
    if is_required {
        reader.definition.require(name);
    }
}

/// Returns an attribute's name, unless it has none or an earlier attribute has the same.
fn read_name<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Option<&'a str> {
    if !attribute.value.is_object() {
        reader.problem(attribute, "an attribute is an object with a \"name\" and a \"type\"");
        return None;
    }
    let name = reader.required_text(attribute, "name")?;
    if reader.definition.has_property(name) {
        let duplicate = DuplicateField { key: name.to_owned(), pointer: attribute.pointer.clone() };
        reader.definition.duplicates.push(duplicate);
        reader.warning(attribute, format!("\"{name}\" is declared twice; the first one counts"));
        return None;
    }
    Some(name)
}

fn read_settings<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>, schema: &mut Value) {
    copy_field_settings(attribute, schema);
    for (key, keyword) in SETTINGS {
        copy_setting(attribute, key, schema, keyword);
    }
    // `sortable` is a display setting in the vendor's files, which have it on types with no order
    // too.
    let has_order = !matches!(schema["type"].as_str(), Some("object" | "array") | None);
    if reader.flag(attribute, "sortable") && has_order {
        schema["x-indexed"] = true.into();
    }
}

/// Returns the schema of one item of a repeatable attribute whose single value has `value_schema`.
fn item_schema(ty: &str, value_key: &str, value_schema: Value) -> Value {
    match ty {
        "email" => built_in::schema("Email"),
        "phone" => built_in::schema("Phone"),
        // These values have the keys of an item already.
        "address" | "payment" => value_schema,
        _ => {
            let implied = money::implied_properties(value_key, &value_schema);
            let mut item = built_in::item(value_key, value_schema);
            for ImpliedProperty { key, schema } in implied {
                item["properties"][key] = schema;
            }
            item
        }
    }
}
