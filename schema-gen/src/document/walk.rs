//! Visits the typed places of a document.

use serde_json::Value;

use super::Document;
use crate::child_pointer;
use crate::model::{Field, Kind, Model, Shape, ShapeRef};

/// Each method gets the JSON Pointer of what it is shown.
pub trait Visit<'m> {
    /// An object, before its fields are visited.
    fn object(&mut self, _shape: &'m Shape, _object: &mut Document, _pointer: &str) {}

    /// A value of `field` that is not null and has no typed parts. For a list, this is called with each item.
    fn leaf(&mut self, _field: &'m Field, _kind: &'m Kind, _value: &mut Value, _pointer: &str) {}
}

pub fn walk<'m>(model: &'m Model, shape: ShapeRef, document: &mut Document, visitor: &mut impl Visit<'m>) {
    object(model, shape, document, "", visitor);
}

fn object<'m>(model: &'m Model, shape: ShapeRef, entries: &mut Document, pointer: &str, visitor: &mut impl Visit<'m>) {
    visitor.object(&model[shape], entries, pointer);
    for field in &model[shape].fields {
        if let Some(entry) = entries.get_mut(&field.key) {
            value(model, field, &field.kind, entry, &child_pointer(pointer, &field.key), visitor);
        }
    }
}

fn value<'m>(
    model: &'m Model,
    field: &'m Field,
    kind: &'m Kind,
    entry: &mut Value,
    pointer: &str,
    visitor: &mut impl Visit<'m>,
) {
    match (kind, entry) {
        (_, Value::Null) => {}
        (Kind::Object(shape), Value::Object(entries)) => object(model, *shape, entries, pointer, visitor),
        (Kind::Union(union), entry) => {
            if let Some(member) = model[*union].member_of(entry) {
                value(model, member, &member.kind, entry, pointer, visitor);
            }
        }
        (Kind::List(item), Value::Array(items)) => {
            for (at, entry) in items.iter_mut().enumerate() {
                value(model, field, &item.kind, entry, &format!("{pointer}/{at}"), visitor);
            }
        }
        (_, entry) => visitor.leaf(field, kind, entry, pointer),
    }
}
