//! The types of aggregates and groups.

use async_graphql::dynamic::{Enum, Field as Output, Object};

use super::parts::{field, input, object, with_arguments};
use super::{Builder, Part};
use crate::model::{Measure, Scalar, TypeRef};

const BY_CURRENCY: &str = "[CurrencyAmount!]!";

fn sum(measure: Measure) -> Option<&'static str> {
    match measure {
        Measure::Number(Scalar::Int) => Some("Long"),
        Measure::Ordered(_) => None,
        _ => extreme(measure),
    }
}

fn average(measure: Measure) -> Option<&'static str> {
    if let Measure::Number(Scalar::Int | Scalar::Long) = measure { Some("Float") } else { sum(measure) }
}

fn extreme(measure: Measure) -> Option<&'static str> {
    match measure {
        Measure::Number(scalar) | Measure::Ordered(scalar) => Some(scalar.name()),
        Measure::Money { .. } => Some(BY_CURRENCY),
    }
}

impl Builder<'_> {
    /// Registers a type's aggregate and group types.
    pub(super) fn summaries(&mut self, position: TypeRef) {
        let (model, names) = (self.model, &self.model[position].names);
        let (mut fields, required) = (vec![("count", "Int!".to_owned())], |name: &str| format!("{name}!"));
        if self.measures(position, &names.sums, sum) && self.measures(position, &names.averages, average) {
            fields.extend([("sum", required(&names.sums)), ("avg", required(&names.averages))]);
        }
        if self.measures(position, &names.extremes, extreme) {
            fields.extend(["min", "max"].map(|name| (name, required(&names.extremes))));
        }
        let with_fields =
            |object: Object| fields.iter().fold(object, |object, (name, of)| object.field(field(name, of)));

        let (facets, mut key) = (model.facets(&model[position]), Object::new(&names.group_key));
        for facet in &facets {
            let of = if facet.period.is_some() { "Date".to_owned() } else { self.output_type(facet.source.kind()) };
            key = key.field(field(&facet.name, &of));
        }
        self.types.extend([
            with_fields(Object::new(&names.aggregate)).into(),
            with_fields(object(&names.group, &[("key", &required(&names.group_key))])).into(),
            key.description("What a group's records share. A period is its first day.").into(),
            Enum::new(&names.group_by).items(facets.iter().map(|facet| &facet.name)).into(),
        ]);
    }

    /// A root field that gives a type's groups.
    pub(super) fn groups(&mut self, name: &str, position: TypeRef) -> Output {
        let ty = &self.model[position];
        let names = &ty.names;
        let by = format!("[{}!]!", names.group_by);
        let filter = self.name(Part::Filter(ty.shape));
        let arguments = [("by", by.as_str()), ("filter", filter), ("search", "String"), ("first", "Int")];
        with_arguments(field(name, &format!("[{}!]!", names.group)), &arguments).argument(
            input("timeZone", "String").description("Where days begin: an IANA name or an offset. UTC by default."),
        )
    }

    /// Registers an object with a field for each that `of` gives a type. Returns whether there are any.
    fn measures(&mut self, position: TypeRef, name: &str, of: fn(Measure) -> Option<&'static str>) -> bool {
        let model = self.model;
        let measured =
            model[model[position].shape].fields.iter().filter_map(|field| Some((field, of(model.measure(field)?)?)));
        let fields: Vec<(&str, &str)> =
            measured.flat_map(|(field, of)| field.names().map(move |name| (name.as_str(), of))).collect();
        self.types.extend((!fields.is_empty()).then(|| object(name, &fields).into()));
        !fields.is_empty()
    }
}
