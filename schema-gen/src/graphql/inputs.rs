//! The input types of writes.

use async_graphql::dynamic::InputObject;

use super::parts::{input, with_field, with_inputs};
use super::{Builder, Part, text};
use crate::model::{Kind, ShapeRef, Targets, TypeRef};

impl Builder<'_> {
    pub(super) fn input(&mut self, name: &str, position: ShapeRef, is_patch: bool) -> InputObject {
        let shape = &self.model[position];
        let mut object = InputObject::new(name);
        for field in shape.fields.iter().filter(|field| if is_patch { !field.read_only } else { field.in_input() }) {
            // A required object stays optional here, because input types may not require themselves in a cycle.
            // So does a renamed field, which may come under either name.
            let must_come = field.required && !field.nullable && !field.loose && field.default.is_none();
            let is_plain = !matches!(field.kind, Kind::Object(_) | Kind::Union(_) | Kind::Relation(_));
            let required = !is_patch && must_come && is_plain && field.former_names.is_empty();
            let of = self.input_type(&field.kind, is_patch) + if required { "!" } else { "" };
            object = with_field(object, field, &of, field.description.as_deref().map(text));
        }
        if shape.built_in == Some("Money") {
            return object;
        }
        if shape.is_union() {
            return object.oneof();
        }
        object.field(input("_data", "JSON").description("An object of keys that have no field of their own."))
    }

    /// How a write names one record of `target`, or of any type.
    pub(super) fn reference(&mut self, name: &str, target: Option<TypeRef>) -> InputObject {
        let description = "A record, by exactly one of `id`, `externalId` and `create`.";
        let mut reference = InputObject::new(name).description(description).field(input("id", "ID"));
        if target.is_none_or(|target| self.model[target].has_external_id()) {
            reference = reference.field(input("externalId", "String"));
        }
        if let Some(target) = target {
            reference = reference.field(input("create", self.name(Part::Input(self.model[target].shape))));
        }
        reference.field(input("tags", "[String!]").description("The link's tags, in a relation that has them."))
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
                if relation.item().is_some() {
                    return if relation.many { "[ItemRef!]" } else { "ItemRef" }.to_owned();
                }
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
