//! Builds the async-graphql dynamic types of a model.
//!
//! The schema that comes out answers introspection and says what is valid. The engine answers all else from the
//! model, so no field here resolves anything.

mod aggregates;
pub mod builtins;
mod filters;
mod inputs;
mod outputs;
mod parts;
mod roots;

use std::collections::HashSet;

use async_graphql::dynamic::{Schema, SchemaError, Type};

use crate::model::{Model, ShapeRef};

pub const QUERY_ROOT: &str = "QueryRoot";
pub const MUTATION_ROOT: &str = "MutationRoot";
pub const SUBSCRIPTION_ROOT: &str = "SubscriptionRoot";

pub fn schema(model: &Model) -> Result<Schema, SchemaError> {
    let mut builder = Builder {
        model,
        types: Vec::new(),
        asked: HashSet::new(),
        wanted: Vec::new(),
        sortable: filters::sortable_shapes(model),
    };
    builder.builtins();
    builder.roots();
    while let Some(part) = builder.wanted.pop() {
        builder.make(part);
    }
    let schema = Schema::build(QUERY_ROOT, Some(MUTATION_ROOT), Some(SUBSCRIPTION_ROOT)).introspection_only();
    builder.types.into_iter().fold(schema, |schema, ty| schema.register(ty)).finish()
}

/// A generated type. Each is made only if another refers to it, and only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Record(crate::model::TypeRef),
    Reference(crate::model::TypeRef),
    ReferencesPatch(crate::model::TypeRef),
    Output(ShapeRef),
    Input(ShapeRef),
    Patch(ShapeRef),
    Filter(ShapeRef),
    ListFilter(ShapeRef),
    OrderBy(ShapeRef),
    Enum(crate::model::EnumRef),
    EnumFilter(crate::model::EnumRef),
    EnumListFilter(crate::model::EnumRef),
    Targets(crate::model::RelationRef),
    TargetsConnection(crate::model::RelationRef),
}

struct Builder<'m> {
    model: &'m Model,
    types: Vec<Type>,
    asked: HashSet<Part>,
    wanted: Vec<Part>,
    sortable: HashSet<ShapeRef>,
}

impl<'m> Builder<'m> {
    /// The name of a part, which will be made.
    fn name(&mut self, part: Part) -> &'m str {
        if self.asked.insert(part) {
            self.wanted.push(part);
        }
        let model = self.model;
        match part {
            Part::Record(ty) => &model[ty].names.object,
            Part::Reference(ty) => &model[ty].names.reference,
            Part::ReferencesPatch(ty) => &model[ty].names.references_patch,
            Part::Output(shape) => &model[shape].names.output,
            Part::Input(shape) => &model[shape].names.input,
            Part::Patch(shape) => &model[shape].names.patch,
            Part::Filter(shape) => &model[shape].names.filter,
            Part::ListFilter(shape) => &model[shape].names.list_filter,
            Part::OrderBy(shape) => &model[shape].names.order_by,
            Part::Enum(options) => &model[options].name,
            Part::EnumFilter(options) => &model[options].filter_name,
            Part::EnumListFilter(options) => &model[options].list_filter_name,
            Part::Targets(relation) => &model[relation].names.union,
            Part::TargetsConnection(relation) => &model[relation].names.connection,
        }
    }

    fn make(&mut self, part: Part) {
        let name = self.name(part);
        let made: Type = match part {
            Part::Record(ty) => self.record(ty).into(),
            Part::Reference(ty) => self.reference(name, Some(ty)).into(),
            Part::ReferencesPatch(ty) => inputs::references_patch(name, self.name(Part::Reference(ty))).into(),
            Part::Output(shape) => self.embedded(shape),
            Part::Input(shape) => self.input(name, shape, false).into(),
            Part::Patch(shape) => self.input(name, shape, true).into(),
            Part::Filter(shape) => self.filter(name, shape).into(),
            Part::ListFilter(shape) => filters::quantifiers(name, self.name(Part::Filter(shape))).into(),
            Part::OrderBy(shape) => self.order_by(name, shape).into(),
            Part::Enum(options) => self.enumeration(options).into(),
            Part::EnumFilter(options) => filters::operators(name, self.name(Part::Enum(options)), false).into(),
            Part::EnumListFilter(options) => filters::list_operators(name, self.name(Part::Enum(options))).into(),
            Part::Targets(relation) => self.targets(relation).into(),
            Part::TargetsConnection(relation) => {
                let node = self.name(Part::Targets(relation));
                self.connection(name, &self.model[relation].names.edge, node, None).into()
            }
        };
        self.types.push(made);
    }
}

/// Users' text as a description.
fn text(text: &str) -> String {
    text.replace("\r\n", "\n").replace(|letter: char| letter.is_control() && letter != '\n', " ").trim().to_owned()
}
