//! The input types of writes.

use async_graphql::dynamic::InputObject;

use super::parts::{input, with_inputs};
use super::{Builder, Part};
use crate::model::{Kind, ShapeRef, Targets, TypeRef};

impl Builder<'_> {
    pub(super) fn input(&mut self, name: &str, position: ShapeRef, is_patch: bool) -> InputObject {
        let shape = &self.model[position];
        let mut object = InputObject::new(name);
        for field in shape.fields.iter().filter(|field| if is_patch { !field.read_only } else { field.in_input() }) {
            // A required object stays optional here, because input types may not require themselves in a cycle.
            let required = !is_patch && field.always_set() && field.default.is_none() && field.kind.shape().is_none();
            let of = self.input_type(&field.kind, is_patch) + if required { "!" } else { "" };
            object = object.field(match &field.description {
                Some(description) => input(&field.name, &of).description(self.text(description)),
                None => input(&field.name, &of),
            });
        }
        if shape.is_union() {
            return object.oneof();
        }
        object.field(input("_data", "JSON").description("An object of keys that have no field of their own."))
    }

    /// How a write names one record of `target`, or of any type.
    pub(super) fn reference(&mut self, name: &str, target: Option<TypeRef>) -> InputObject {
        let mut reference =
            InputObject::new(name).description("A record, by exactly one of these.").field(input("id", "ID"));
        if target.is_none_or(|target| self.model[target].has_external_id()) {
            reference = reference.field(input("externalId", "String"));
        }
        reference
    }

    fn input_type(&mut self, kind: &Kind, is_patch: bool) -> String {
        match kind {
            Kind::Scalar(scalar) => scalar.name().to_owned(),
            Kind::Json => "JSON".to_owned(),
            Kind::Enum(options) => self.name(Part::Enum(*options)).to_owned(),
            Kind::Object(shape) if is_patch => self.name(Part::Patch(*shape)).to_owned(),
            Kind::Object(shape) | Kind::Union(shape) => self.name(Part::Input(*shape)).to_owned(),
            Kind::List(item) => {
                format!("[{}{}]", self.input_type(&item.kind, false), if item.nullable { "" } else { "!" })
            }
            Kind::Relation(position) => {
                let relation = &self.model[*position];
                let as_changes = relation.many && is_patch;
                let name = match relation.targets {
                    Targets::One(target) if as_changes => self.name(Part::ReferencesPatch(target)),
                    Targets::One(target) => self.name(Part::Reference(target)),
                    _ if as_changes => "AnyRecordRefsPatch",
                    _ => "AnyRecordRef",
                };
                if relation.many && !is_patch { format!("[{name}!]") } else { name.to_owned() }
            }
        }
    }
}

pub(super) fn references_patch(name: &str, reference: &str) -> InputObject {
    let list = format!("[{reference}!]");
    with_inputs(InputObject::new(name), &[("set", &list), ("add", &list), ("remove", &list)])
        .description("Changes a to-many relation: first `set`, then `add`, then `remove`.")
}
