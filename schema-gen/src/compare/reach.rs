//! Works out which stored records a change could matter to, so that the others need not be read.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::model::{Field, Kind, Model, RecordType, View};
use crate::schema::assertions;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    None,
    /// Only records that already have one of these keys, which were undeclared.
    WithKeys(Vec<String>),
    All,
}

pub fn reach((old, before): (&Model, &RecordType), (new, after): (&Model, &RecordType)) -> Reach {
    // A field with a rule may have a value though its key is absent.
    let is_new = |field: &&Field| old[before.shape].by_key(&field.key).is_none() && field.rule.is_none();
    let added: Vec<String> = new[after.shape].fields.iter().filter(is_new).map(|field| field.key.clone()).collect();
    let alike = before.external_index == after.external_index
        && views(old, before) == views(new, after)
        && rules(old, before, &[]) == rules(new, after, &added)
        && layout(old, before, &[]) == layout(new, after, &added);
    match (alike, added.is_empty()) {
        (false, _) => Reach::All,
        (true, true) => Reach::None,
        (true, false) => Reach::WithKeys(added),
    }
}

/// What decides whether a document is valid.
pub(super) fn rules(model: &Model, ty: &RecordType, without: &[String]) -> Vec<Value> {
    let mut schemas: Vec<Value> =
        ty.embeds.iter().map(|source| assertions(&model[*source].definition.schema)).collect();
    if let Some(Value::Object(properties)) = schemas.first_mut().and_then(|own| own.get_mut("properties")) {
        properties.retain(|key, _| !without.contains(key));
    }
    schemas
}

/// What decides a document's facts, keys and links.
fn layout(model: &Model, ty: &RecordType, without: &[String]) -> BTreeSet<String> {
    let kept: Vec<&Field> = model[ty.shape].fields.iter().filter(|field| !without.contains(&field.key)).collect();
    let describe = |owner, field: &Field| {
        format!(
            "{owner} {:?} {} {} {} {}",
            field.key,
            field.id,
            field.searchable,
            field.rule_text,
            kind(model, &field.kind)
        )
    };
    let mut layout: BTreeSet<String> = kept.iter().map(|field| describe(ty.id, field)).collect();
    let inner: BTreeSet<_> = kept.iter().filter_map(|field| field.kind.leaf().shape()).collect();
    for shape in inner.into_iter().flat_map(|shape| model.reachable(shape)).collect::<BTreeSet<_>>() {
        layout.extend(model[shape].fields.iter().map(|field| describe(model[shape].id, field)));
    }
    let indexes = ty.indexes.iter().filter(|index| kept.iter().any(|field| index.path.first() == Some(&field.id)));
    layout.extend(indexes.map(|index| index.id.to_string()));
    layout
}

fn views(model: &Model, ty: &RecordType) -> Vec<String> {
    let supplies = |view: &View| Some(format!("{} {:?}", view.id, view.mapping(model, ty.id)?.supplies));
    model.views.iter().filter_map(supplies).collect()
}

fn kind(model: &Model, of: &Kind) -> String {
    match of {
        Kind::Scalar(_) | Kind::Json => format!("{of:?}"),
        Kind::Enum(_) => "enum".to_owned(),
        Kind::Object(shape) | Kind::Union(shape) => model[*shape].id.to_string(),
        Kind::List(item) => format!("[{}]", kind(model, &item.kind)),
        Kind::Relation(relation) => {
            let relation = &model[*relation];
            let targets = (relation.targets != crate::model::Targets::Any).then(|| model.target_ids(relation));
            format!("{:?} {} {targets:?}", std::mem::discriminant(&relation.form), relation.many)
        }
    }
}
