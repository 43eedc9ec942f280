//! Reads Zaius objects, and the files that extend one.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::common::{copy_field_settings, copy_setting, name_at, read_type_settings, refuse_field_type};
use super::definition::FieldLayout;
use super::reader::{Located, Reader};
use super::stray_keys::{self, Vocabulary};
use super::{Handler, NamedDocument, blueprints};
use crate::Problem;

pub(super) const HANDLER: Handler = Handler { recognises, split, read };

const FIELD_TYPES: &[&str] = &["string", "text", "number", "boolean", "timestamp", "vector"];

/// Every Zaius account has these objects, so apps extend them without defining them.
const BUILT_IN_OBJECTS: &[&str] = &["customers", "events", "orders", "products"];

const FIELDS: FieldLayout = FieldLayout::List { key: "fields", name_key: "name", marker_key: None };
const RELATIONS: FieldLayout =
    FieldLayout::List { key: "relations", name_key: "name", marker_key: Some("child_object") };

const VOCABULARY: Vocabulary = Vocabulary {
    of_type: "name alias fields identifiers relations",
    of_field: "name type display_name primary primary_key required auto child_object join_fields",
    passed_over: "",
};

/// One of the lists in which a file declares fields.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Fields,
    Identifiers,
    Relations,
}

impl Section {
    const ALL: [Self; 3] = [Self::Fields, Self::Identifiers, Self::Relations];

    fn key(self) -> &'static str {
        match self {
            Self::Fields => "fields",
            Self::Identifiers => "identifiers",
            Self::Relations => "relations",
        }
    }
}

fn recognises(document: &Value) -> bool {
    document.get("name").is_some()
        && document.get("schema").is_none()
        && Section::ALL.iter().any(|section| document[section.key()].is_array())
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    Ok(NamedDocument::single(name_at(document, "name")?, document))
}

fn is_primary(field: &Value) -> bool {
    field["primary"] == true || field["primary_key"] == true
}

/// Whether a file extends an object, which it does if it has no primary key.
pub(super) fn is_extension(document: &Value) -> bool {
    let has_primary_key = document["fields"].as_array().is_some_and(|fields| fields.iter().any(is_primary));
    !has_primary_key
}

/// Whether two files declare a field or a relation of the same name.
pub(super) fn overlap(one: &Value, other: &Value) -> bool {
    !declared_names(one).is_disjoint(&declared_names(other))
}

fn declared_names(document: &Value) -> HashSet<&str> {
    let lists = Section::ALL.iter().filter_map(|section| document[section.key()].as_array());
    lists.flatten().filter_map(|field| field["name"].as_str()).collect()
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    read_type_settings(reader);
    stray_keys::check_type(reader, VOCABULARY);
    reader.definition.make_lenient();
    reader.definition.add_container(&root, RELATIONS);
    reader.definition.add_container(&root, FIELDS);
    read_names(reader, &root);
    if is_extension(root.value) {
        report_missing_base(reader, &root);
    }
    read_fields(reader);
}

/// An object's name is a plural, and its alias is the singular.
fn read_names<'a>(reader: &mut Reader<'a, '_>, root: &Located<'a>) {
    let alias = reader.text(root, "alias").filter(|alias| !alias.is_empty());
    let definition = &mut reader.definition;
    definition.plural = Some(definition.name.clone());
    match alias {
        Some(alias) => {
            definition.singular = alias.to_owned();
            definition.aliases.push(alias.to_owned());
        }
        None => definition.singular = singular(&definition.name),
    }
}

/// Returns the singular of a name in snake case: `bus_routes` gives `bus_route`.
fn singular(name: &str) -> String {
    let last_word_start = name.rfind('_').map_or(0, |index| index + 1);
    let (head, last_word) = name.split_at(last_word_start);
    format!("{head}{}", pluralizer::pluralize(last_word, 1, false))
}

/// Reports an extension of an object that the organisation does not have.
fn report_missing_base(reader: &mut Reader<'_, '_>, root: &Located<'_>) {
    let name = &reader.definition.name;
    if BUILT_IN_OBJECTS.contains(&name.as_str()) {
        let advice = blueprints::advice(name).unwrap_or_default();
        let reason = format!("this extends \"{name}\", which is not defined, so it has no primary key{advice}");
        reader.warning(root, reason);
    } else {
        let reason = format!("a new object needs a primary key, and there is no \"{name}\" to extend");
        reader.problem(&root.get_or_self("fields"), reason);
    }
}

/// Adds the fields of the file at the reader's root to the definition, which may be in any format.
pub(super) fn read_fields(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    let can_take_properties = matches!(reader.definition.schema["properties"], Value::Object(_) | Value::Null);
    if !can_take_properties {
        return;
    }
    for section in Section::ALL {
        for field in reader.list(&root, section.key()) {
            read_field(reader, section, &field);
        }
    }
}

fn read_field<'a>(reader: &mut Reader<'a, '_>, section: Section, field: &Located<'a>) {
    let Some(name) = reader.required_text(field, "name") else { return };
    stray_keys::check_field(reader, field, VOCABULARY);
    let schema = match section {
        Section::Fields => value_schema(reader, field),
        Section::Identifiers => Some(json!({ "type": "string", "x-indexed": true })),
        Section::Relations => relation_schema(reader, field),
    };
    let Some(mut schema) = schema else { return };
    if reader.definition.has_property(name) {
        reader.problem(field, format!("\"{name}\" already exists"));
        return;
    }
    copy_field_settings(field, &mut schema);
    if let Some(title) = reader.text(field, "display_name") {
        schema["title"] = title.into();
    }
    reader.definition.add_property(field, name, schema);

    let is_key = section == Section::Fields && is_primary(field.value);
    if is_key && !reader.definition.external_id.iter().any(|key| key == name) {
        reader.definition.external_id.push(name.to_owned());
    }
    if is_key || (section != Section::Relations && reader.flag(field, "required")) {
        reader.definition.require(name);
    }
}

fn value_schema<'a>(reader: &mut Reader<'a, '_>, field: &Located<'a>) -> Option<Value> {
    let mut schema = match reader.required_text(field, "type")? {
        "string" | "text" => json!({ "type": "string" }),
        "number" => json!({ "type": "number" }),
        "boolean" => json!({ "type": "boolean" }),
        "timestamp" => json!({ "type": "string", "format": "date-time", "x-rule": "epochSeconds" }),
        "vector" => json!({ "type": "array", "items": { "type": "number" } }),
        other => {
            refuse_field_type(reader, field, other, FIELD_TYPES);
            return None;
        }
    };
    if reader.flag(field, "auto") {
        schema["readOnly"] = true.into();
    }
    Some(schema)
}

fn relation_schema<'a>(reader: &mut Reader<'a, '_>, relation: &Located<'a>) -> Option<Value> {
    let name = reader.required_text(relation, "child_object")?;
    let mut pairs = Vec::new();
    for pair in reader.list(relation, "join_fields") {
        let parent_key = reader.required_text(&pair, "parent")?;
        let child_key = reader.required_text(&pair, "child")?;
        pairs.push([parent_key, child_key]);
    }
    if !BUILT_IN_OBJECTS.contains(&name) && reader.find_definition(name).is_none() {
        reader.problem_at_key(relation, "child_object", format!("there is no definition \"{name}\""));
        return None;
    }
    let child = reader.find_target(relation, &[name])?;
    if reader.has_only_extensions(child) {
        let advice = blueprints::advice(child).unwrap_or_default();
        let reason = format!("\"{child}\" has no primary key, so nothing can be linked to it yet{advice}");
        reader.warning(relation, reason);
        return None;
    }
    let mut schema = json!({
        "x-relation": { "form": "joined", "targets": [child] },
        "x-rule": { "join": pairs },
    });
    copy_setting(relation, "inverse", &mut schema, "x-inverse");
    Some(schema)
}
