//! The list of the places where a definition names a type, a field or an option.

use serde_json::Value;

use super::Address;
use crate::formats::{EXTENSION, Format, Source};
use crate::{DependantKind, Id, child_pointer};

/// One part of a source document that has names in it.
pub(super) struct Place<S> {
    /// The position of the source.
    pub source: usize,
    pub pointer: String,
    pub address: Address,
    pub kind: DependantKind,
    /// What its owner knows it by, such as `/Contact/title_template`.
    pub name: String,
    pub syntax: S,
}

/// How a part names types.
#[derive(Clone, Copy)]
pub(super) enum TypeSyntax {
    /// A name, or a list of them.
    Names,
    /// The keys of an object.
    Keys,
    /// `schemas/NAME`, which may have `reach:` before it and a fragment after it.
    Reference,
    /// A name that may have `core/` or `entities/` before it, and may lack its `c_`.
    ClarifyTarget,
    /// A name, or its plural.
    Namespace,
}

/// How a keyword of this source names types, if it does. `parent` is the key of the object that has it.
fn type_syntax(source: &Source, parent: &str, keyword: &str) -> Option<TypeSyntax> {
    Some(match (keyword, source.format) {
        ("$ref", _) => TypeSyntax::Reference,
        ("targets", _) if parent == "x-relation" => TypeSyntax::Names,
        ("x-inverse" | "inverse", _) | ("reverse_attributes", Format::Attributes) => TypeSyntax::Keys,
        ("allowedSchemas", Format::Attributes) | ("reference_schemas", Format::Reach) => TypeSyntax::Names,
        ("schemaId", _) if source.is_mappings() => TypeSyntax::Names,
        ("child_object", _) => TypeSyntax::Names,
        ("target", Format::Clarify) => TypeSyntax::ClarifyTarget,
        ("namespace", Format::ActiveCampaign) => TypeSyntax::Namespace,
        _ => return None,
    })
}

/// Keywords whose value has users' names as its keys.
const MAPS: [&str; 6] =
    ["properties", "patternProperties", "$defs", "definitions", "dependentSchemas", "relationships"];

/// Keywords whose value is data, in which nothing is a keyword.
const DATA: [&str; 10] =
    ["const", "enum", "default", "default_value", "examples", "example", "hooks", "x-hooks", "remote", "x-remote"];

/// The places where a source names types. They are found without a model, which cannot be made until they are right.
pub(super) fn of_types(position: usize, source: &Source, ty: Option<Id>) -> Vec<Place<TypeSyntax>> {
    let mut places = Vec::new();
    let mut next = vec![Spot { value: &source.document, key: "", pointer: String::new(), path: String::new() }];
    for (at, value) in source.extensions.iter().enumerate() {
        next.push(Spot { value, key: "", pointer: format!("{EXTENSION}{at}"), path: String::new() });
    }
    while let Some(spot) = next.pop() {
        let has_keywords = spot.value.is_object() && !MAPS.contains(&spot.key);
        for child in spot.children().into_iter().rev() {
            match type_syntax(source, spot.key, child.key).filter(|_| has_keywords) {
                Some(syntax) => places.push(Place {
                    source: position,
                    pointer: child.pointer,
                    name: format!("{}{}", child_pointer("", &source.name), child.path),
                    address: Address { owner: ty, path: child.path },
                    kind: DependantKind::Definition,
                    syntax,
                }),
                None if has_keywords && DATA.contains(&child.key) => {}
                // A user's name is no keyword, even if it is spelled like one.
                None => next.push(Spot { key: if has_keywords { child.key } else { "" }, ..child }),
            }
        }
    }
    places
}

/// A value in a source document.
struct Spot<'s> {
    value: &'s Value,
    /// The key that it stands under.
    key: &'s str,
    pointer: String,
    /// The pointer, with the name of a list's item in place of its position, which other items can shift.
    path: String,
}

impl<'s> Spot<'s> {
    fn children(&self) -> Vec<Spot<'s>> {
        let child = |value, key, step: &str, name: &str| Spot {
            value,
            key,
            pointer: child_pointer(&self.pointer, step),
            path: child_pointer(&self.path, name),
        };
        match self.value {
            Value::Object(entries) => entries.iter().map(|(key, value)| child(value, key.as_str(), key, key)).collect(),
            Value::Array(items) => {
                let item = |(at, value): (usize, &'s Value)| {
                    let position = at.to_string();
                    let name = value["name"].as_str().or(value["id"].as_str()).unwrap_or(&position);
                    child(value, "", &position, name)
                };
                items.iter().enumerate().map(item).collect()
            }
            _ => Vec::new(),
        }
    }
}
