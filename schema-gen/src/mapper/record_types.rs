//! Gives a type with records what it has beyond its shape: a validator, a title, an external id,
//! inverses and indexes.

use std::collections::HashSet;

use super::alternative::Alternative;
use super::classify::admits_objects;
use super::node::{Node, description};
use super::{Mapper, UnfilledShape};
use crate::document::Template;
use crate::model::{Inverse, Kind, RecordType, Scalar, Shape, ShapeRole, TypeNames, TypeRef};
use crate::problem::Place;
use crate::schema::{Target, Validator, Validators};
use crate::{Id, did_you_mean};

impl Mapper<'_, '_> {
    /// Adds the type of the definition at `source` to the model, and queues its shape for filling.
    pub(super) fn start_record_type(&mut self, source: usize) {
        let definition = &self.schemas.definitions[source];
        let root = Node { source, pointer: String::new(), value: &definition.schema };
        let mut alternatives = Alternative::expand_one(self.schemas, &root);
        alternatives.retain(admits_objects);
        if alternatives.is_empty() {
            self.problem(&root, "a record is an object, so the schema must allow one; wrap other values in a property");
        }
        let validator = self.prepare_validators(&root);
        let title = self.title_template(source);

        let id = self.type_ids[source];
        self.registry.type_names.insert(id.to_string(), definition.name.clone());
        let shape = self.add_shape(Shape {
            id,
            role: ShapeRole::Record,
            description: definition.description.clone().or_else(|| description(&[root])),
            stem: definition.singular.clone(),
            source,
            ..Shape::default()
        });
        self.unfilled.push_back(UnfilledShape { shape, alternatives });
        self.model.types.push(RecordType {
            id,
            definition: definition.clone(),
            shape,
            inverses: Vec::new(),
            indexes: Vec::new(),
            external_index: Id::default(),
            lenient: definition.schema["x-lenient"] == true,
            has_rules: false,
            references: self.references_to_definitions(source),
            names: TypeNames::default(),
            former_names: Vec::new(),
            embeds: self.schemas.embedded_in(source).into_iter().map(TypeRef).collect(),
            title,
            validator,
        });
    }

    /// Adds and checks what depends on the fields of this type and of others.
    pub(super) fn finish_record_type(&mut self, source: usize) {
        self.check_external_id(source);
        self.add_inverses(source);
        self.add_field_indexes(source);
        self.add_compound_indexes(source);
        self.check_joins(source);
        self.check_paths(source);
        self.add_external_index(source);
        self.model.types[source].has_rules = self.has_rules(source);
        self.warn_of_unlinked_references(source);
    }

    /// Returns the validator of the definition's records.
    fn prepare_validators(&mut self, root: &Node<'_>) -> Option<Validator> {
        if let Some((validators, validator)) = self.shared_validator.as_ref().and_then(|all| all.part_of(root.source)) {
            self.validators = Some(validators);
            return Some(validator);
        }
        self.validators = match Validators::new(self.schemas, root.source) {
            Ok(validators) => validators,
            Err(reason) => {
                self.problem(root, reason);
                None
            }
        };
        self.record_validator(root)
    }

    fn record_validator(&mut self, root: &Node<'_>) -> Option<Validator> {
        let external_id = &self.schemas.definitions[root.source].external_id;
        match self.validators.as_ref()?.record(root.source, external_id) {
            Ok(validator) => Some(validator),
            Err(problem) => {
                self.problem(root, problem.reason);
                None
            }
        }
    }

    fn title_template(&mut self, source: usize) -> Option<Template> {
        let text = self.schemas.definitions[source].title_template.as_deref()?;
        match Template::parse(text) {
            Ok(template) => Some(template),
            Err(reason) => {
                self.report.problem(source, Place::Source("/title_template".into()), reason);
                None
            }
        }
    }

    /// Returns each `$ref` that names a definition, as [`RecordType::references`] has them.
    fn references_to_definitions(&self, source: usize) -> Vec<(String, TypeRef, Option<String>)> {
        // A definition can refer to its own schema by its name too.
        let is_by_name = |pointer: &str| {
            let reference = self.schemas.at(source, pointer).and_then(|schema| schema["$ref"].as_str());
            reference.is_some_and(|reference| reference.trim_start_matches("reach:").starts_with("schemas/"))
        };
        let mut references = Vec::new();
        for (pointer, target) in &self.schemas.resolved[source].references {
            match target {
                Target::Records { source: other, .. } => references.push((pointer.clone(), TypeRef(*other), None)),
                Target::Schema { source: other, pointer: in_other } if *other != source || is_by_name(pointer) => {
                    references.push((pointer.clone(), TypeRef(*other), Some(in_other.clone())));
                }
                Target::Schema { .. } | Target::Metaschema { .. } => {}
            }
        }
        references
    }

    fn check_external_id(&mut self, source: usize) {
        let ty = &self.model.types[source];
        let shape = &self.model[ty.shape];
        for key in &ty.definition.external_id {
            let reason = match shape.by_key(key) {
                Some(field) if field.kind.is_comparable() && field.kind != Kind::Scalar(Scalar::Boolean) => continue,
                Some(_) => format!("the external id \"{key}\" must be a string or a number"),
                None => {
                    let hint = did_you_mean(key, shape.fields.iter().map(|field| field.key.as_str()));
                    format!("there is no field \"{key}\"{hint}")
                }
            };
            self.report.problem(source, Place::Source("/external_id_field".into()), reason);
        }
    }

    /// Gives the targets of a type's relations their fields for the way back. A relation that is
    /// embedded from another definition, or a second time through recursion, gives none.
    fn add_inverses(&mut self, source: usize) {
        let mut seen_origins = HashSet::new();
        let mut inverses = Vec::new();
        for (field, relation) in self.model.relations_of(&self.model.types[source]) {
            let (declared_in, _) = field.origin;
            if declared_in != source || !seen_origins.insert(&field.origin) {
                continue;
            }
            for (target, name) in &relation.inverses {
                let inverse = Inverse {
                    name: name.clone(),
                    replaced_by: None,
                    source: TypeRef(source),
                    field: field.id,
                    identity: field.identity,
                };
                inverses.push((*target, inverse));
            }
        }
        for (target, inverse) in inverses {
            self.model.types[target.0].inverses.push(inverse);
        }
    }

    /// Whether any field of a type has a rule, at any depth.
    fn has_rules(&self, source: usize) -> bool {
        let shapes = self.model.reachable(self.model.types[source].shape);
        shapes.iter().flat_map(|shape| &self.model[*shape].fields).any(|field| field.rule.is_some())
    }

    fn warn_of_unlinked_references(&mut self, source: usize) {
        let resolved = &self.schemas.resolved[source];
        for pointer in &resolved.subschemas {
            let is_to_records = matches!(resolved.references.get(pointer), Some(Target::Records { .. }));
            if is_to_records && !self.linked_references.contains(&(source, pointer.clone())) {
                let reason = "this reference is not in a typed field, so it is checked as an id but links to nothing";
                self.report.warning(source, Place::Schema(pointer.clone()), reason);
            }
        }
    }
}
