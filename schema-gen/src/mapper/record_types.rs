//! What a type with records has beyond its shape: a validator, an external id, inverses and indexes.

use std::collections::HashSet;

use super::alternative::{Alternative, Node};
use super::classify::admits_objects;
use super::{Mapper, description};
use crate::document::Template;
use crate::model::{
    Field, Inverse, KeyIndex, Kind, RecordType, Scalar, Shape, ShapeRef, ShapeRole, TypeNames, TypeRef,
};
use crate::problem::Place;
use crate::schema::{Target, Validators};
use crate::{Id, child_pointer, did_you_mean};

const MOST_INDEXES: usize = 256;
/// One shape can be embedded along exponentially many paths.
const MOST_PATHS_TRIED: usize = 20_000;

impl Mapper<'_, '_> {
    pub(super) fn start_record_type(&mut self, source: usize) {
        let definition = &self.set.definitions[source];
        let root = Node { source, pointer: String::new(), value: &definition.schema };
        let mut alternatives = Alternative::expand(self.set, std::slice::from_ref(&root));
        alternatives.retain(admits_objects);
        if alternatives.is_empty() {
            self.problem(&root, "a record is an object, so the schema must allow one; wrap other values in a property");
        }
        self.validators = Validators::new(self.set, source).unwrap_or_else(|reason| {
            self.problem(&root, reason);
            None
        });
        let validator = self.validators.as_ref().map(|validators| validators.record(source, &definition.external_id));
        let validator = validator.and_then(|built| built.map_err(|problem| self.problem(&root, problem.reason)).ok());
        let title = definition.title_template.as_deref().and_then(|template| {
            let place = Place::Source("/title_template".into());
            Template::parse(template).map_err(|reason| self.report.problem(source, place, reason)).ok()
        });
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
        self.unfilled.push_back((shape, alternatives));
        self.model.types.push(RecordType {
            id,
            definition: definition.clone(),
            shape,
            inverses: Vec::new(),
            indexes: Vec::new(),
            external_index: Id::default(),
            lenient: definition.schema["x-lenient"] == true,
            has_rules: false,
            references: self.outside_references(source),
            names: TypeNames::default(),
            former_names: Vec::new(),
            embeds: self.set.embedded_in(source).into_iter().map(TypeRef).collect(),
            title,
            validator,
        });
    }

    pub(super) fn finish_record_type(&mut self, source: usize) {
        self.check_external_id(source);
        self.add_inverses(source);
        self.add_indexes(source);
        self.add_compound_indexes(source);
        self.check_joins(source);
        let (ty, model) = (&self.model.types[source], &self.model);
        let has_rules =
            model.reachable(ty.shape).iter().flat_map(|shape| &model[*shape].fields).any(|field| field.rule.is_some());
        let parts: Vec<Id> =
            ty.definition.external_id.iter().filter_map(|key| Some(model[ty.shape].by_key(key)?.id)).collect();
        let external_index = self.registry.storage_id(format_args!("external:{}:{}", ty.id, dotted(&parts)));
        let ty = &mut self.model.types[source];
        (ty.has_rules, ty.external_index) = (has_rules, external_index);
        let resolved = &self.set.resolved[source];
        for pointer in &resolved.subschemas {
            let to_records = matches!(resolved.references.get(pointer), Some(Target::Records { .. }));
            if to_records && !self.linked.contains(&(source, pointer.clone())) {
                let reason = "this reference is not in a typed field, so it is checked as an id but links to nothing";
                self.report.warning(source, Place::Schema(pointer.clone()), reason);
            }
        }
    }

    fn outside_references(&self, source: usize) -> Vec<(String, TypeRef, Option<String>)> {
        let is_by_name = |pointer: &str| {
            let text = self.set.at(source, pointer).and_then(|schema| schema["$ref"].as_str()).unwrap_or_default();
            text.trim_start_matches("reach:").starts_with("schemas/")
        };
        let outside = |(pointer, target): (&String, &Target)| match target {
            Target::Records { source } => Some((pointer.clone(), TypeRef(*source), None)),
            Target::Schema { source: other, pointer: there } if *other != source || is_by_name(pointer) => {
                Some((pointer.clone(), TypeRef(*other), Some(there.clone())))
            }
            _ => None,
        };
        self.set.resolved[source].references.iter().filter_map(outside).collect()
    }

    fn check_external_id(&mut self, source: usize) {
        let ty = &self.model.types[source];
        let shape = &self.model[ty.shape];
        for key in &ty.definition.external_id {
            let reason = match shape.by_key(key).map(|field| &field.kind) {
                Some(Kind::Scalar(Scalar::Boolean)) => {
                    format!("the external id \"{key}\" must be a string or a number")
                }
                Some(kind) if kind.is_comparable() => continue,
                Some(_) => format!("the external id \"{key}\" must be a string or a number"),
                None => {
                    let hint = did_you_mean(key, shape.fields.iter().map(|field| field.key.as_str()));
                    format!("there is no field \"{key}\"{hint}")
                }
            };
            self.report.problem(source, Place::Source("/external_id_field".into()), reason);
        }
    }

    /// A relation that is embedded from another definition, or a second time through recursion, has no inverse here.
    fn add_inverses(&mut self, source: usize) {
        let mut declared = HashSet::new();
        let own = self.model.relations_of(&self.model.types[source]).filter(|(field, _)| field.origin.0 == source);
        let mut inverses = Vec::new();
        for (field, relation) in own.filter(|(field, _)| declared.insert(&field.origin)) {
            let inverse = |name: &String| Inverse {
                name: name.clone(),
                replaced_by: None,
                source: TypeRef(source),
                field: field.id,
                identity: field.identity,
            };
            inverses.extend(relation.inverses.iter().map(|(target, name)| (*target, inverse(name))));
        }
        for (target, inverse) in inverses {
            self.model.types[target.0].inverses.push(inverse);
        }
    }

    fn add_compound_indexes(&mut self, source: usize) {
        let (ty, mut found) = (&self.model.types[source], Vec::new());
        let shape = &self.model[ty.shape];
        for (field, key) in shape.fields.iter().flat_map(|field| field.sorted_by.iter().map(move |key| (field, key))) {
            let is_usable =
                |order: &&Field| order.kind.is_comparable() && order.required && !order.nullable && !order.loose;
            let reason = match shape.by_key(key).filter(is_usable) {
                _ if !field.kind.is_comparable() => "only a scalar or an enum can have x-sorted-by".to_owned(),
                _ if ty.indexes.len() + found.len() >= MOST_INDEXES => {
                    format!("a definition may have {MOST_INDEXES} indexes")
                }
                None => {
                    format!("x-sorted-by names \"{key}\", which is not a required scalar or enum of this definition")
                }
                Some(order) => {
                    let path = vec![field.id, order.id];
                    let id = self.registry.storage_id(format_args!("compound:{}:{}", ty.id, dotted(&path)));
                    found.push(KeyIndex {
                        id,
                        path,
                        pointer: child_pointer("", &field.key),
                        unique: false,
                        is_compound: true,
                    });
                    continue;
                }
            };
            self.report.problem(field.origin.0, Place::Schema(field.origin.1.clone()), reason);
        }
        self.model.types[source].indexes.extend(found);
    }

    fn add_indexes(&mut self, source: usize) {
        let ty = &self.model.types[source];
        let shapes = self.model.reachable(ty.shape);
        if !shapes.iter().flat_map(|shape| &self.model[*shape].fields).any(|field| field.indexed || field.unique) {
            return;
        }
        let mut found = Vec::new();
        // Breadth first, so that the bound on paths can only cost the deepest ones.
        let mut paths: Vec<(Vec<ShapeRef>, Vec<Id>, String)> = vec![(vec![ty.shape], Vec::new(), String::new())];
        let mut next = 0;
        while let Some((shapes, path, pointer)) = paths.get(next).cloned().filter(|_| next < MOST_PATHS_TRIED) {
            let shape = &self.model[shapes[shapes.len() - 1]];
            for field in &shape.fields {
                let path = [path.as_slice(), &[field.id]].concat();
                let pointer = if shape.is_union() { pointer.clone() } else { child_pointer(&pointer, &field.key) };
                let inner = field.kind.leaf().shape();
                let principal = inner.and_then(|inner| self.model[inner].principal_field());
                if let Some(principal) =
                    principal.filter(|principal| field.indexed && principal.kind.leaf().is_comparable())
                {
                    found.push(([path.as_slice(), &[principal.id]].concat(), pointer.clone(), field.unique));
                }
                match inner {
                    Some(inner) if !shapes.contains(&inner) && paths.len() < MOST_PATHS_TRIED => {
                        paths.push(([shapes.as_slice(), &[inner]].concat(), path, pointer));
                    }
                    None if field.indexed || field.unique => found.push((path, pointer, field.unique)),
                    _ => {}
                }
            }
            next += 1;
        }
        if found.len() > MOST_INDEXES {
            let reason = format!("a definition may have {MOST_INDEXES} indexed or unique fields");
            return self.report.problem(source, Place::Schema(String::new()), reason);
        }
        let type_id = ty.id;
        let index = |(path, pointer, unique): (Vec<Id>, String, bool)| {
            let what = if unique { "unique" } else { "index" };
            let id = self.registry.storage_id(format_args!("{what}:{type_id}:{}", dotted(&path)));
            KeyIndex { id, path, pointer, unique, is_compound: false }
        };
        self.model.types[source].indexes = found.into_iter().map(index).collect();
    }
}

fn dotted(ids: &[Id]) -> String {
    ids.iter().map(Id::to_string).collect::<Vec<_>>().join(".")
}
