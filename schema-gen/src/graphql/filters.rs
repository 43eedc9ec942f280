//! The input types of `filter` and `orderBy`.

use std::collections::HashSet;

use async_graphql::dynamic::InputObject;

use super::parts::{input, with_field, with_inputs};
use super::{Builder, Part};
use crate::model::{Kind, Model, ShapeRef, Targets};

impl Builder<'_> {
    pub(super) fn filter(&mut self, name: &str, position: ShapeRef) -> InputObject {
        let shape = &self.model[position];
        let mut filter = InputObject::new(name);
        for field in shape.fields.iter().filter(|field| field.is_compared()) {
            if let Some(of) = self.filter_type(&field.kind) {
                filter = with_field(filter, field, &of, None);
            }
        }
        if shape.is_record() {
            for inverse in &self.model.types[shape.source].inverses {
                let of = self.name(Part::ListFilter(self.model[inverse.source].shape));
                filter = filter.field(match &inverse.replaced_by {
                    Some(present) => input(&inverse.name, of).deprecation(Some(&format!("Use {present}"))),
                    None => input(&inverse.name, of),
                });
            }
            filter = system_filters(filter);
        }
        logic(filter)
    }

    /// The one table from a field's kind to its filter.
    fn filter_type(&mut self, kind: &Kind) -> Option<String> {
        let part = match kind {
            Kind::Scalar(scalar) => return Some(format!("{}Filter", scalar.name())),
            Kind::Json => return Some("JSONFilter".to_owned()),
            Kind::Enum(options) => Part::EnumFilter(*options),
            Kind::Object(shape) | Kind::Union(shape) => Part::Filter(*shape),
            Kind::List(item) => match item.kind {
                Kind::Scalar(scalar) => return Some(format!("{}ListFilter", scalar.name())),
                Kind::Enum(options) => Part::EnumListFilter(options),
                Kind::Object(shape) | Kind::Union(shape) => Part::ListFilter(shape),
                Kind::List(_) | Kind::Relation(_) | Kind::Json => return None,
            },
            Kind::Relation(relation) => match (&self.model[*relation].targets, self.model[*relation].many) {
                (Targets::One(target), false) => Part::Filter(self.model[*target].shape),
                (Targets::One(target), true) => Part::ListFilter(self.model[*target].shape),
                (_, false) => return Some("AnyRecordFilter".to_owned()),
                (_, true) => return Some("AnyRecordListFilter".to_owned()),
            },
        };
        Some(self.name(part).to_owned())
    }

    pub(super) fn order_by(&mut self, name: &str, position: ShapeRef) -> InputObject {
        let shape = &self.model[position];
        let mut order = InputObject::new(name);
        for field in shape.fields.iter().filter(|field| field.is_compared()) {
            let inner = inner_order(self.model, &field.kind).filter(|inner| self.sortable.contains(inner));
            match inner {
                Some(inner) => order = with_field(order, field, self.name(Part::OrderBy(inner)), None),
                None if field.kind.is_comparable() => order = with_field(order, field, "SortDirection", None),
                None => {}
            }
        }
        if shape.is_record() { system_orders(order) } else { order }
    }
}

/// The shape that an order through a field of this kind goes on in.
fn inner_order(model: &Model, kind: &Kind) -> Option<ShapeRef> {
    match kind {
        Kind::Object(shape) => Some(*shape),
        Kind::Relation(relation) => match model[*relation].targets {
            Targets::One(target) if !model[*relation].many && model[*relation].item().is_none() => {
                Some(model[target].shape)
            }
            _ => None,
        },
        _ => None,
    }
}

/// The shapes that have something to order by. An input type may not be empty.
pub(super) fn sortable_shapes(model: &Model) -> HashSet<ShapeRef> {
    let mut sortable = HashSet::new();
    loop {
        let known = sortable.len();
        for (position, shape) in model.shapes.iter().enumerate().rev() {
            let leads_on = |kind| inner_order(model, kind).is_some_and(|inner| sortable.contains(&inner));
            if shape.is_record() || shape.fields.iter().any(|field| field.kind.is_comparable() || leads_on(&field.kind))
            {
                sortable.insert(ShapeRef(position));
            }
        }
        if sortable.len() == known {
            return sortable;
        }
    }
}

pub(super) fn operators(name: &str, scalar: &str, is_text: bool) -> InputObject {
    let list = format!("[{scalar}!]");
    let mut filter =
        with_inputs(InputObject::new(name), &[("eq", scalar), ("ne", scalar), ("in", &list), ("notIn", &list)]);
    let text: &[&str] = if is_text { &["contains", "startsWith", "endsWith", "ieq", "icontains"] } else { &[] };
    for operator in ["lt", "lte", "gt", "gte"].iter().chain(text) {
        filter = filter.field(input(operator, scalar));
    }
    filter.field(input("isNull", "Boolean"))
}

pub(super) fn json_operators() -> InputObject {
    let path = input("path", "[String!]").description("Keys and positions. `*` stands for any position in an array.");
    let filter = InputObject::new("JSONFilter").field(path);
    let values = ["eq", "ne", "lt", "lte", "gt", "gte", "has"].map(|name| (name, "JSON"));
    let lists = ["in", "notIn", "hasAny", "hasAll"].map(|name| (name, "[JSON!]"));
    let texts = ["contains", "startsWith", "endsWith", "ieq", "icontains"].map(|name| (name, "String"));
    with_inputs(filter, &[&values[..], &lists, &texts, &[("isNull", "Boolean")]].concat())
}

pub(super) fn list_operators(name: &str, scalar: &str) -> InputObject {
    let list = format!("[{scalar}!]");
    with_inputs(InputObject::new(name), &[("has", scalar), ("hasAny", &list), ("hasAll", &list), ("isNull", "Boolean")])
}

pub(super) fn quantifiers(name: &str, filter: &str) -> InputObject {
    with_inputs(InputObject::new(name), &[("some", filter), ("every", filter), ("none", filter)])
}

pub(super) fn logic(filter: InputObject) -> InputObject {
    let (one, list) = (filter.type_name().to_owned(), format!("[{}!]", filter.type_name()));
    with_inputs(filter, &[("_and", &list), ("_or", &list), ("_not", &one), ("_isNull", "Boolean")])
}

pub(super) fn system_filters(filter: InputObject) -> InputObject {
    let fields = [
        ("_id", "IDFilter"),
        ("_externalId", "StringFilter"),
        ("_version", "IntFilter"),
        ("_createdAt", "DateTimeFilter"),
        ("_updatedAt", "DateTimeFilter"),
    ];
    with_inputs(filter, &fields)
}

pub(super) fn system_orders(order: InputObject) -> InputObject {
    with_inputs(
        order,
        &["_id", "_externalId", "_version", "_createdAt", "_updatedAt"].map(|name| (name, "SortDirection")),
    )
}
