//! Finds what a migration's `field` is about, through objects, lists, unions and maps.

use indexmap::IndexSet;

use super::json::{self, Inside};
use crate::did_you_mean;
use crate::model::{Field, Kind, Model, RecordType, Shape};

/// A field, or a place inside the value of one that is `JSON`.
pub(super) struct Target<'m> {
    pub shape: &'m Shape,
    pub field: &'m Field,
    pub inside: Option<Inside>,
}

/// In a union, a path leads into every member that has its next key, or else into the member that this key names.
pub(super) fn targets<'m>(model: &'m Model, ty: &RecordType, path: &str) -> Vec<Target<'m>> {
    let root = &model[ty.shape];
    if let Some(field) = root.by_key(path) {
        return vec![Target { shape: root, field, inside: None }];
    }
    let keys: Vec<&str> = path.split('.').collect();
    let mut found = Vec::new();
    let mut reached = IndexSet::from([(ty.shape, 0)]);
    let mut next = 0;
    while let Some(&(shape, depth)) = reached.get_index(next) {
        next += 1;
        let shape = &model[shape];
        let Some((key, rest)) = keys[depth..].split_first() else { continue };
        if shape.is_union() {
            let members = shape.fields.iter().filter_map(|member| member.kind.shape());
            let having: Vec<_> = members.filter(|member| called(&model[*member], key).is_some()).collect();
            let named = called(shape, key).filter(|_| having.is_empty()).and_then(|member| member.kind.shape());
            reached.extend(having.into_iter().map(|member| (member, depth)));
            reached.extend(named.map(|member| (member, depth + 1)));
            continue;
        }
        let Some(field) = called(shape, key) else { continue };
        match field.kind.leaf() {
            _ if rest.is_empty() => found.push(Target { shape, field, inside: None }),
            Kind::Json => {
                found.extend(json::inside(model, field, rest).map(|inside| Target {
                    shape,
                    field,
                    inside: Some(inside),
                }));
            }
            kind => reached.extend(kind.shape().map(|inner| (inner, depth + 1))),
        }
    }
    found
}

fn called<'s>(shape: &'s Shape, key: &str) -> Option<&'s Field> {
    shape.by_key(key).or_else(|| shape.by_name(key))
}

pub(super) fn no_field(model: &Model, ty: &RecordType, path: &str) -> String {
    let hint = did_you_mean(path, model[ty.shape].fields.iter().map(|field| field.key.as_str()));
    format!("{} has no field \"{path}\"{hint}", ty.name())
}

/// A field that a definition declares for its own records, as the shapes that embed or extend that definition have it.
pub(super) fn copies<'m>(
    model: &'m Model,
    ty: &RecordType,
    field: &'m Field,
) -> impl Iterator<Item = (&'m Shape, &'m Field)> {
    let is_own = model.types[field.origin.0].id == ty.id && model[ty.shape].by_identity(field.identity).is_some();
    model.shapes.iter().filter(move |shape| is_own && !shape.is_union()).filter_map(|shape| {
        let copy = shape.by_key(&field.key)?;
        (copy.origin == field.origin && copy.identity != field.identity).then_some((shape, copy))
    })
}
