//! The input types of `filter`.

use async_graphql::dynamic::InputObject;

use super::operators::{Connective, FilterKind, JSON_PATH, OperandType, Operator, Quantifier};
use super::parts::{input, renamed_to, with_inputs, with_model_field};
use super::{Builder, Part};
use crate::model::{Kind, ShapeRef, Targets};

const SYSTEM_FILTERS: [(&str, &str); 5] = [
    ("_id", "IDFilter"),
    ("_externalId", "StringFilter"),
    ("_version", "IntFilter"),
    ("_createdAt", "DateTimeFilter"),
    ("_updatedAt", "DateTimeFilter"),
];

impl Builder<'_> {
    /// The filter of a record or of an embedded object.
    pub(super) fn filter(&mut self, name: &str, shape: ShapeRef) -> InputObject {
        let shape = &self.model[shape];
        let mut filter = InputObject::new(name);
        for field in shape.fields.iter().filter(|field| field.is_filterable()) {
            if let Some(ty) = self.filter_type(&field.kind) {
                filter = with_model_field(filter, field, &ty, None);
            }
        }
        if shape.is_record() {
            for inverse in &self.model.types[shape.source].inverses {
                let ty = self.refer_to(Part::ListFilter(self.model[inverse.source].shape));
                let mut field = input(&inverse.name, ty);
                if let Some(present_name) = &inverse.replaced_by {
                    field = field.deprecation(Some(&renamed_to(present_name)));
                }
                filter = filter.field(field);
            }
            filter = with_inputs(filter, &SYSTEM_FILTERS).field(input("_data", "JSONFilter"));
        }
        with_connectives(filter)
    }

    /// The name of the filter for a field of this kind, if such a field can be filtered.
    fn filter_type(&mut self, kind: &Kind) -> Option<String> {
        let part = match kind {
            Kind::Scalar(scalar) => return Some(format!("{}Filter", self.scalar_name(*scalar))),
            Kind::Json => return Some("JSONFilter".to_owned()),
            Kind::Enum(options) => Part::EnumFilter(*options),
            Kind::Object(shape) | Kind::Union(shape) => Part::Filter(*shape),
            Kind::List(item) => match item.kind {
                Kind::Scalar(scalar) => return Some(format!("{}ListFilter", self.scalar_name(scalar))),
                Kind::Enum(options) => Part::EnumListFilter(options),
                Kind::Object(shape) | Kind::Union(shape) => Part::ListFilter(shape),
                Kind::List(_) | Kind::Relation(_) | Kind::Json => return None,
            },
            Kind::Relation(relation) => {
                let relation = &self.model[*relation];
                match relation.targets {
                    Targets::One(target) if relation.many => Part::ListFilter(self.model[target].shape),
                    Targets::One(target) => Part::Filter(self.model[target].shape),
                    Targets::Several(_) | Targets::Any => {
                        let name = if relation.many { "AnyRecordListFilter" } else { "AnyRecordFilter" };
                        return Some(name.to_owned());
                    }
                }
            }
        };
        Some(self.refer_to(part).to_owned())
    }
}

/// A filter with every operator that applies to `kind`, for values of the type `value_type`.
pub(super) fn operators(name: &str, kind: FilterKind, value_type: &str) -> InputObject {
    let mut filter = InputObject::new(name);
    let mut operators: Vec<_> = Operator::ALL.iter().filter(|operator| operator.applies_to(kind)).collect();
    if kind == FilterKind::Json {
        let description = "Keys and positions. `*` stands for any position in an array.";
        filter = filter.field(input(JSON_PATH, "[String!]").description(description));
        operators.sort_by_key(|operator| operator.operand());
    }
    let list_type = format!("[{value_type}!]");
    for operator in operators {
        let ty = match operator.operand() {
            OperandType::Value => value_type,
            OperandType::Values => &list_type,
            OperandType::Text => "String",
            OperandType::Flag => "Boolean",
        };
        filter = filter.field(input(operator.name(), ty));
    }
    filter
}

/// The filter of a list of objects or records, each of which has the filter `item_filter`.
pub(super) fn quantifiers(name: &str, item_filter: &str) -> InputObject {
    let mut filter = InputObject::new(name);
    for quantifier in Quantifier::ALL {
        filter = filter.field(input(quantifier.name(), item_filter));
    }
    filter
}

/// The filter of records that may be of several types. It has only what every record has.
pub(super) fn any_record_filter() -> InputObject {
    let filter = with_inputs(InputObject::new("AnyRecordFilter"), &SYSTEM_FILTERS);
    with_connectives(filter).field(input("_type", "AnyRecordTypeFilter"))
}

fn with_connectives(mut filter: InputObject) -> InputObject {
    let own_type = filter.type_name().to_owned();
    let list_type = format!("[{own_type}!]");
    for connective in Connective::ALL {
        let ty = match connective {
            Connective::And | Connective::Or => list_type.as_str(),
            Connective::Not => own_type.as_str(),
            Connective::IsNull => "Boolean",
        };
        filter = filter.field(input(connective.name(), ty));
    }
    filter
}
