//! Maps JSON Schemas to the model. What has no GraphQL shape becomes `JSON`, at the smallest
//! possible place.
//!
//! A schema is first expanded into [`Alternative`]s, each of which is classified. A field's kind is
//! the one that holds the values of all its alternatives.

mod alternative;
mod built_ins;
mod classify;
mod embeddings;
mod fields;
mod generated;
mod indexes;
mod kinds;
mod node;
mod objects;
mod paths;
mod record_types;
mod relations;
mod rules;
#[cfg(test)]
mod tests;
mod views;

use std::collections::{HashMap, HashSet, VecDeque};

use serde_json::Value;

use crate::model::{EnumRef, Field, Model, Shape, ShapeRef};
use crate::problem::{Place, Report};
use crate::registry::type_subject;
use crate::schema::{SchemaSet, SharedValidator, Validators};
use crate::{Bounds, Id, Refusal, Registry};
use alternative::Alternative;
use embeddings::Embeddings;
use kinds::EnumKey;
use node::{Node, SchemaPlace};
use objects::ObjectKey;

/// The state of mapping one organisation's definitions.
struct Mapper<'d, 'm> {
    schemas: &'m SchemaSet<'d>,
    registry: &'m mut Registry,
    report: &'m mut Report,
    model: Model,
    /// The id of each definition's type, by the definition's position.
    type_ids: Vec<Id>,
    /// The validators of the definition that is being mapped, unless it has problems.
    validators: Option<Validators>,
    shared_validator: Option<SharedValidator>,
    /// The shapes that have no fields yet. It is a queue, so that long chains of references cost no
    /// stack.
    unfilled: VecDeque<UnfilledShape<'d>>,
    /// The objects by the subschemas that they were made from, which is what lets recursion end.
    objects: HashMap<ObjectKey, ShapeRef>,
    /// The unions by their members.
    unions: HashMap<Vec<ShapeRef>, ShapeRef>,
    /// The enums that were made from the target of a `$ref`.
    enums: HashMap<EnumKey, EnumRef>,
    /// The registry's subjects for the targets of `$ref` that a type has been named after.
    used_subjects: HashSet<String>,
    /// The references to records that became relations.
    linked_references: HashSet<SchemaPlace>,
    /// The shapes of built-in values, by name.
    built_ins: HashMap<&'static str, ShapeRef>,
    embeddings: Embeddings<'m>,
}

/// A shape that is in the model, and the alternatives that its fields will be made from.
struct UnfilledShape<'d> {
    shape: ShapeRef,
    alternatives: Vec<Alternative<'d>>,
}

/// The field whose kind is being worked out.
struct FieldSite {
    identity: Id,
    /// What a type made for the field would be called.
    stem: String,
    /// Where the field is declared.
    origin: SchemaPlace,
}

impl FieldSite {
    /// Returns the position of the definition that declares the field.
    fn source(&self) -> usize {
        self.origin.0
    }
}

/// The id of a new enum, object or union, and what its names will be made from.
struct TypeIdentity {
    id: Id,
    stem: String,
}

/// Makes a model, without GraphQL names yet. `mappings` is the document of Reach's schema mappings.
pub(crate) fn map(
    schemas: &SchemaSet<'_>,
    mappings: Option<&Value>,
    registry: &mut Registry,
    bounds: Bounds,
    report: &mut Report,
) -> Result<Model, Refusal> {
    let mut mapper = Mapper::new(schemas, registry, report);
    for (source, definition) in schemas.definitions.iter().enumerate() {
        mapper.start_record_type(source);
        let mut field_count = 0;
        while let Some(UnfilledShape { shape, alternatives }) = mapper.unfilled.pop_front() {
            let room = bounds.fields.saturating_sub(field_count);
            field_count += mapper.fill_shape(shape, &alternatives, room);
            if field_count > bounds.fields {
                return Err(Refusal::TooManyFields { definition: definition.name.clone() });
            }
        }
    }
    // Inverses, joins and views look at other types, so they wait until all have their fields.
    for source in 0..schemas.definitions.len() {
        mapper.finish_record_type(source);
    }
    if let Some(mappings) = mappings {
        mapper.add_views(mappings);
    }
    Ok(mapper.model)
}

impl<'d, 'm> Mapper<'d, 'm> {
    fn new(schemas: &'m SchemaSet<'d>, registry: &'m mut Registry, report: &'m mut Report) -> Self {
        let type_ids =
            schemas.definitions.iter().map(|definition| registry.id(type_subject(&definition.name))).collect();
        Self {
            schemas,
            registry,
            report,
            model: Model::default(),
            type_ids,
            validators: None,
            shared_validator: SharedValidator::new(schemas),
            unfilled: VecDeque::new(),
            objects: HashMap::new(),
            unions: HashMap::new(),
            enums: HashMap::new(),
            used_subjects: HashSet::new(),
            linked_references: HashSet::new(),
            built_ins: HashMap::new(),
            embeddings: Embeddings::of(schemas),
        }
    }

    fn problem(&mut self, node: &Node<'_>, reason: impl Into<String>) {
        self.report.problem(node.source, Place::Schema(node.pointer.clone()), reason);
    }

    fn warning(&mut self, node: &Node<'_>, reason: impl Into<String>) {
        self.report.warning(node.source, Place::Schema(node.pointer.clone()), reason);
    }

    fn add_shape(&mut self, shape: Shape) -> ShapeRef {
        self.model.shapes.push(shape);
        ShapeRef(self.model.shapes.len() - 1)
    }

    /// Identifies a new type by the `$ref` target that it stands for, or else by its field.
    /// `prefix` begins its subject in the registry: `enum`, `object` or `union`.
    fn identify_type(&mut self, prefix: &str, target: Option<&Node<'_>>, site: &FieldSite) -> TypeIdentity {
        if let Some(target) = target {
            let subject = format!("{prefix}:{}#{}", self.type_ids[target.source], target.pointer);
            if self.used_subjects.insert(subject.clone()) {
                let owner = &self.schemas.definitions[target.source].singular;
                let last_segment = target.pointer.rsplit('/').next().unwrap_or_default();
                return TypeIdentity { id: self.registry.id(subject), stem: format!("{owner} {last_segment}") };
            }
        }
        let id = self.registry.id(format!("{prefix}:{}", site.identity));
        TypeIdentity { id, stem: site.stem.clone() }
    }
}

/// Reports a problem at the declaration of a field.
fn report_field(report: &mut Report, field: &Field, reason: impl Into<String>) {
    let (source, pointer) = &field.origin;
    report.problem(*source, Place::Schema(pointer.clone()), reason);
}
