//! The names, settings and relations that several formats write in the same way.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::reader::{Located, Reader};
use crate::document::Template;
use crate::model::WriteHook;
use crate::names::is_pascal_case;
use crate::problem::type_advice;
use crate::values::number;
use crate::{Problem, child_pointer};

const MAX_NAME_LENGTH: usize = 128;

/// The settings that a field takes in every format: the plain key, and the JSON Schema keyword.
const FIELD_SETTINGS: [(&str, &str); 10] = [
    ("sorted_by", "x-sorted-by"),
    ("remote", "x-remote"),
    ("description", "description"),
    ("default", "default"),
    ("deprecated", "deprecated"),
    ("indexed", "x-indexed"),
    ("unique", "x-unique"),
    ("searchable", "x-searchable"),
    ("graphql_name", "x-graphql-name"),
    ("on_delete", "x-on-delete"),
];

/// How many records a relation links to, or how many options a field holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cardinality {
    One,
    Many,
}

impl Cardinality {
    /// Returns `Many` if a flag such as `hasMany` is set.
    pub fn many_if(is_many: bool) -> Self {
        if is_many { Self::Many } else { Self::One }
    }

    /// Returns the value of `many` in `x-relation`.
    pub fn is_many(self) -> bool {
        self == Self::Many
    }
}

/// Whether an object has one of these keys, even with null under it.
pub(super) fn has_any_key(object: &Value, keys: &[&str]) -> bool {
    keys.iter().any(|key| object.get(key).is_some())
}

/// Whether a text has only ASCII letters, digits, `-` and `_`.
pub(super) fn is_url_safe(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_')
}

/// Returns the definition's name that stands under `key`, or what is wrong with it.
pub(super) fn name_at(document: &Value, key: &str) -> Result<String, Problem> {
    let name = document[key].as_str().unwrap_or_default();
    valid_name(name).map_err(|reason| Problem::new(child_pointer("", key), reason))
}

/// Returns a definition's name without the spaces around it, or why it cannot be one.
pub(super) fn valid_name(name: &str) -> Result<String, String> {
    let name = name.trim();
    if name.is_empty() {
        return Err("a definition needs a name here".into());
    }
    if name.chars().count() > MAX_NAME_LENGTH {
        return Err(format!("a name may be {MAX_NAME_LENGTH} characters long"));
    }
    if name.contains(char::is_control) {
        return Err("a name may not have control characters".into());
    }
    Ok(name.to_owned())
}

/// Reads the keys that mean the same at the top of every format.
pub(super) fn read_type_settings(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    reader.definition.root.clone_from(&root.pointer);
    if let Some(id) = root.value["id"].as_str()
        && uuid::Uuid::try_parse(id).is_ok()
    {
        reader.definition.id = id.to_owned();
    }
    reader.definition.description = reader.text(&root, "description").map(str::to_owned);
    reader.definition.title_template = reader.text(&root, "title_template").map(str::to_owned);
    read_graphql_object_name(reader, &root);
    read_hooks(reader, &root);
    check_title_helpers(reader, &root);
    let keys = reader.typed(&root, "external_id_field", "a field's name, or an array of them", distinct_texts);
    reader.definition.external_id = keys.unwrap_or_default();
}

/// In an envelope, the keyword may stand beside the schema or in it.
fn read_graphql_object_name(reader: &mut Reader<'_, '_>, root: &Located<'_>) {
    const KEYWORD: &str = "x-graphql-object-name";
    let beside_schema = root.get("graphql_object_name").or_else(|| root.get(KEYWORD));
    let Some(given) = beside_schema.or_else(|| root.get("schema")?.get(KEYWORD)) else { return };
    match given.value.as_str() {
        Some(name) if is_pascal_case(name) => reader.definition.graphql_object_name = Some(name.to_owned()),
        _ => reader.problem(&given, "must be letters and digits that begin with a capital, such as \"Plan\""),
    }
}

fn read_hooks(reader: &mut Reader<'_, '_>, root: &Located<'_>) {
    let Some(hooks) = root.get("hooks").or_else(|| root.get("x-hooks")) else { return };
    for (index, given) in one_or_many(hooks.value).iter().enumerate() {
        match WriteHook::read(given) {
            Ok(hook) => reader.definition.hooks.push(hook),
            Err(reason) => reader.problem(&hooks, format!("the hook at position {index} is not valid: {reason}")),
        }
    }
}

/// Warns if the title uses a helper that does not exist. The mapper reports errors of syntax.
fn check_title_helpers(reader: &mut Reader<'_, '_>, root: &Located<'_>) {
    if let Some(title) = root.get("title_template")
        && let Some(text) = title.value.as_str()
        && let Ok(template) = Template::parse(text)
        && let Some(helper) = template.unknown_helper()
    {
        reader.warning(&title, format!("there is no template helper \"{helper}\", so the title is null"));
    }
}

/// Reads a string, or an array of strings, without repeats.
fn distinct_texts(value: &Value) -> Option<Vec<String>> {
    let texts: IndexSet<&str> = one_or_many(value).iter().map(Value::as_str).collect::<Option<_>>()?;
    Some(texts.into_iter().map(str::to_owned).collect())
}

/// Returns the items of an array, or any other value as the only item.
fn one_or_many(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        other => std::slice::from_ref(other),
    }
}

/// Copies the settings that a field takes in every format to its schema. The field may have each
/// under its plain key or under the JSON Schema keyword.
pub(super) fn copy_field_settings(field: &Located<'_>, schema: &mut Value) {
    for (plain, keyword) in FIELD_SETTINGS {
        if let Some(setting) = field.get(plain).or_else(|| field.get(keyword)) {
            schema[keyword] = setting.value.clone();
        }
    }
}

/// Copies what a field has under `key`, if anything, to a keyword of its schema.
pub(super) fn copy_setting(field: &Located<'_>, key: &str, schema: &mut Value, keyword: &str) {
    if let Some(setting) = field.get(key) {
        schema[keyword] = setting.value.clone();
    }
}

/// Returns a whole number without the fraction that some programs give it, as in `2.0`. Any other
/// value stays as it is.
pub(super) fn without_fraction(value: &Value) -> Value {
    value.as_number().and_then(number::whole).map_or_else(|| value.clone(), Value::from)
}

/// Reports that a field's `type` is none of those that its format knows.
pub(super) fn refuse_field_type(reader: &mut Reader<'_, '_>, field: &Located<'_>, given: &str, known: &[&str]) {
    reader.problem_at_key(field, "type", format!("\"{given}\" is not a field type{}", type_advice(given, known)));
}

/// Returns the schema of a relation whose value is the target's `_id`, or an array of them.
pub(super) fn relation_by_id(field: &Located<'_>, target: Option<&str>, cardinality: Cardinality) -> Value {
    let mut schema = match cardinality {
        Cardinality::One => json!({ "type": "string" }),
        Cardinality::Many => json!({ "type": "array", "items": { "type": "string" } }),
    };
    schema["x-relation"] = json!({ "form": "ids", "many": cardinality.is_many(), "targets": target.as_slice() });
    copy_setting(field, "inverse", &mut schema, "x-inverse");
    schema
}
