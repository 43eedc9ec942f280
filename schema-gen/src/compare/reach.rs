//! Works out which stored records a change could matter to, so that the others need not be read.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde_json::Value;

use crate::Id;
use crate::model::{Field, Kind, Model, RecordType, ShapeRef, Targets};

/// The stored records of one type that a change could matter to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    None,
    /// Only records that already have one of these keys, which were undeclared.
    WithKeys(Vec<String>),
    All,
}

/// Returns the records that could be invalid, or have other facts, once `before` becomes `after`.
pub fn reach((old, before): (&Model, &RecordType), (new, after): (&Model, &RecordType)) -> Reach {
    // A field with a rule may have a value though its key is absent.
    let is_plain_addition = |field: &&Field| old[before.shape].by_key(&field.key).is_none() && field.rule.is_none();
    let added_fields = new[after.shape].fields.iter().filter(is_plain_addition);
    let added: Vec<String> = added_fields.map(|field| field.key.clone()).collect();

    let is_otherwise_alike = before.external_index == after.external_index
        && view_mappings(old, before) == view_mappings(new, after)
        && validation_rules(old, before, &[]) == validation_rules(new, after, &added)
        && storage_layout(old, before, &[]) == storage_layout(new, after, &added);
    if !is_otherwise_alike {
        Reach::All
    } else if added.is_empty() {
        Reach::None
    } else {
        Reach::WithKeys(added)
    }
}

/// Returns what decides whether a document is valid, leaving out the keys in `without`.
pub(super) fn validation_rules<'m>(model: &'m Model, ty: &RecordType, without: &[String]) -> Vec<Cow<'m, Value>> {
    let mut schemas: Vec<_> =
        ty.embeds.iter().map(|source| Cow::Borrowed(model[*source].definition.assertions())).collect();
    if let Some(own_schema) = schemas.first_mut()
        && let Some(Value::Object(properties)) = own_schema.to_mut().get_mut("properties")
    {
        properties.retain(|key, _| !without.contains(key));
    }
    schemas
}

/// Describes what decides a document's facts, keys and links, leaving out the keys in `without`.
/// The texts are only ever compared with each other.
fn storage_layout(model: &Model, ty: &RecordType, without: &[String]) -> BTreeSet<String> {
    let fields: Vec<&Field> = model[ty.shape].fields.iter().filter(|field| !without.contains(&field.key)).collect();
    let mut layout: BTreeSet<String> = fields.iter().map(|field| field_layout(model, ty.id, field)).collect();

    let held_shapes: BTreeSet<ShapeRef> = fields.iter().filter_map(|field| field.kind.leaf().shape()).collect();
    let nested_shapes: BTreeSet<ShapeRef> = held_shapes.into_iter().flat_map(|shape| model.reachable(shape)).collect();
    for shape in nested_shapes {
        let shape = &model[shape];
        layout.extend(shape.fields.iter().map(|field| field_layout(model, shape.id, field)));
    }

    for index in &ty.indexes {
        if fields.iter().any(|field| index.path.first() == Some(&field.id)) {
            layout.insert(index.id.to_string());
        }
    }
    layout
}

fn field_layout(model: &Model, owner: Id, field: &Field) -> String {
    let Field { key, id, searchable, rule_text, .. } = field;
    format!("{owner} {key:?} {id} {searchable} {rule_text} {}", kind_layout(model, &field.kind))
}

fn kind_layout(model: &Model, kind: &Kind) -> String {
    match kind {
        Kind::Scalar(_) | Kind::Json => format!("{kind:?}"),
        Kind::Enum(_) => "enum".to_owned(),
        Kind::Object(shape) | Kind::Union(shape) => model[*shape].id.to_string(),
        Kind::List(item) => format!("[{}]", kind_layout(model, &item.kind)),
        Kind::Relation(relation) => {
            let relation = &model[*relation];
            let targets = (relation.targets != Targets::Any).then(|| model.target_ids(relation));
            format!("{:?} {} {targets:?}", std::mem::discriminant(&relation.form), relation.many)
        }
    }
}

/// Describes what the type supplies to each view, whose fields have facts too.
fn view_mappings(model: &Model, ty: &RecordType) -> Vec<String> {
    let mut descriptions = Vec::new();
    for view in &model.views {
        if let Some(mapping) = view.mapping(model, ty.id) {
            descriptions.push(format!("{} {:?}", view.id, mapping.supplies));
        }
    }
    descriptions
}
