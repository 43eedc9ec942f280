//! Makes relations, from references to other definitions and from `x-relation`.

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::Value;

use super::alternative::{Alternative, Node};
use super::{Mapper, Site, note};
use crate::model::{Field, Form, Kind, OnDelete, Relation, RelationNames, RelationRef, Targets, TypeRef, Upload};
use crate::values::built_in;

impl<'d> Mapper<'d, '_> {
    pub(super) fn referenced_relation(&mut self, alternatives: &[Alternative<'d>], site: &Site) -> Kind {
        let references = || alternatives.iter().filter_map(|alternative| alternative.records.as_ref());
        self.linked.extend(references().map(|(_, node)| node.place()));
        self.add_relation(
            Some(references().map(|(source, _)| TypeRef(*source)).collect()),
            false,
            Form::ExternalId,
            site,
        )
    }

    /// `x-relation: { form, many, targets }` says what `$ref` cannot: that a value holds records' `_id`s.
    pub(super) fn declared_relation(&mut self, settings: &Node<'d>, site: &Site) -> Kind {
        let form = match settings.value["form"].as_str() {
            Some("entities") => Some(Form::Entities),
            Some("ids") => Some(Form::Ids),
            Some("externalIds") => Some(Form::ExternalId),
            Some("joined") => Some(Form::Joined),
            Some("items") => settings.value["item"]
                .as_str()
                .filter(|name| built_in::is_value(name))
                .and_then(|name| self.built_in(name, settings.source))
                .map(Form::Items),
            _ => None,
        };
        let Some(form) = form else {
            self.problem(
                settings,
                "the \"form\" of a relation is entities, ids, externalIds, joined, or items with an \"item\"",
            );
            return Kind::Json;
        };
        let targets = settings.value["targets"].as_array().map(|names| {
            let find = |name: &Value| {
                let found = name.as_str().and_then(|name| self.set.find(name));
                if found.is_none() {
                    self.problem(settings, format!("there is no definition {name}"));
                }
                found.map(TypeRef)
            };
            names.iter().filter_map(find).collect()
        });
        let upload = settings.value.get("upload").map(Upload::deserialize).transpose();
        let upload = upload.unwrap_or_else(|error| {
            self.problem(settings, format!("the upload's settings are wrong: {error}"));
            None
        });
        let kind = self.add_relation(targets, settings.value["many"] == true, form, site);
        if let Some(relation) = self.model.relations.last_mut() {
            (relation.strong, relation.upload) = (settings.value["strong"] == true, upload);
        }
        kind
    }

    /// An array of to-one relations is one to-many relation.
    pub(super) fn list_of_relations(&mut self, item: RelationRef, depth: usize) -> Kind {
        let relation = &mut self.model.relations[item.0];
        if depth > 0 || relation.many || relation.form != Form::ExternalId {
            return Kind::Json;
        }
        relation.many = true;
        Kind::Relation(item)
    }

    fn add_relation(&mut self, targets: Option<IndexSet<TypeRef>>, many: bool, form: Form, site: &Site) -> Kind {
        let targets = match targets {
            None => Targets::Any,
            Some(targets) if targets.len() == 1 => Targets::One(targets[0]),
            Some(targets) => Targets::Several(targets.into_iter().collect()),
        };
        self.model.relations.push(Relation {
            targets,
            many,
            form,
            on_delete: OnDelete::Unlink,
            strong: false,
            upload: None,
            names: RelationNames::default(),
            inverses: Vec::new(),
            stem: site.stem.clone(),
            field: site.field,
        });
        Kind::Relation(RelationRef(self.model.relations.len() - 1))
    }

    pub(super) fn relation_settings(&mut self, field: &Field, settings: &[Node<'d>]) {
        let (on_delete, inverse) = (note(settings, "x-on-delete"), note(settings, "x-inverse"));
        let Kind::Relation(relation) = field.kind else {
            for node in [on_delete, inverse].iter().flatten() {
                self.problem(node, "only a relation can have this: a reference to a definition with an external id");
            }
            return;
        };
        let must_stay_set = field.required && !field.nullable;
        let usual = if must_stay_set { OnDelete::Restrict } else { OnDelete::Unlink };
        let on_delete = on_delete.map_or(usual, |node| match node.value.as_str() {
            Some("restrict") => OnDelete::Restrict,
            Some("cascade") => OnDelete::Cascade,
            Some("unlink") if !must_stay_set || self.model[relation].many => OnDelete::Unlink,
            Some("unlink") => {
                self.problem(&node, "a required relation cannot unlink; use \"restrict\" or \"cascade\"");
                usual
            }
            _ => {
                self.problem(&node, "what happens on delete is \"restrict\", \"unlink\" or \"cascade\"");
                usual
            }
        });
        let inverses = inverse.map(|node| self.inverses(relation, &node)).unwrap_or_default();
        let relation = &mut self.model.relations[relation.0];
        (relation.on_delete, relation.inverses) = (on_delete, inverses);
    }

    /// `x-inverse` is one name for every target, or an object with a name for each.
    fn inverses(&mut self, relation: RelationRef, node: &Node<'d>) -> Vec<(TypeRef, String)> {
        let targets: Vec<TypeRef> = match &self.model[relation].targets {
            Targets::One(target) => vec![*target],
            Targets::Several(targets) => targets.clone(),
            Targets::Any => (0..self.type_ids.len()).map(TypeRef).collect(),
        };
        let named: Vec<(TypeRef, &Value)> = match node.value {
            Value::Object(names) => (names.iter())
                .filter_map(|(target, name)| Some((TypeRef(self.set.find(target)?), name)))
                .filter(|(target, _)| targets.contains(target))
                .collect(),
            name => targets.into_iter().map(|target| (target, name)).collect(),
        };
        let checked = |(target, name): (TypeRef, &Value)| {
            let name = name.as_str().filter(|name| !name.is_empty());
            if name.is_none() {
                self.problem(node, "the name of an inverse must be a string");
            }
            Some((target, name?.to_owned()))
        };
        named.into_iter().filter_map(checked).collect()
    }
}
