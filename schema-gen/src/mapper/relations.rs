//! Makes relations, from references to other definitions and from `x-relation`.

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::Value;

use super::alternative::Alternative;
use super::node::{Node, find_keyword};
use super::{FieldSite, Mapper};
use crate::model::{Field, Form, Kind, OnDelete, Relation, RelationNames, RelationRef, Targets, TypeRef, Upload};

const MISPLACED_MARK: &str = "\"x-relation\": true stands beside a \"$ref\" to a definition, such as \"schemas/NAME\"";

impl<'d> Mapper<'d, '_> {
    /// Makes the relation of a field whose alternatives all refer to records.
    pub(super) fn referenced_relation(&mut self, alternatives: &[Alternative<'d>], site: &FieldSite) -> Kind {
        let references: Vec<_> = alternatives.iter().filter_map(|alternative| alternative.records.as_ref()).collect();
        self.linked_references.extend(references.iter().map(|reference| reference.referrer.place()));
        let types: IndexSet<TypeRef> = references.iter().map(|reference| TypeRef(reference.definition)).collect();
        let is_to_files = types.iter().all(|ty| self.schemas.definitions[ty.0].is_of_files());

        let by_id = references.iter().any(|reference| reference.by_id);
        if by_id && let Some(other) = references.iter().find(|reference| !reference.by_id) {
            let reason = "another branch links by _id, so this one needs \"x-relation\": true too";
            self.problem(&other.referrer, reason);
        }
        let form = if by_id { Form::Ids } else { Form::ExternalId };
        let mut relation = to_one_relation(targets_of(types), form, site);
        relation.upload = is_to_files.then(Upload::default);
        self.add_relation(relation)
    }

    /// Makes a relation from `x-relation: { form, many, targets }`. That keyword says what `$ref`
    /// cannot: that a value holds records' `_id`s.
    pub(super) fn declared_relation(&mut self, settings: &Node<'d>, site: &FieldSite) -> Kind {
        let Some(form) = self.read_form(settings) else {
            let reason = match settings.value {
                Value::Object(_) => "the \"form\" of a relation is entities, ids, externalIds, joined, or items",
                _ => MISPLACED_MARK,
            };
            self.problem(settings, reason);
            return Kind::Json;
        };
        let mut relation = to_one_relation(self.read_targets(settings), form, site);
        relation.many = settings.value["many"] == true;
        relation.strong = settings.value["strong"] == true;
        relation.upload = self.read_upload(settings);
        self.add_relation(relation)
    }

    fn read_form(&mut self, settings: &Node<'d>) -> Option<Form> {
        match settings.value["form"].as_str()? {
            "entities" => Some(Form::Entities),
            "ids" => Some(Form::Ids),
            "externalIds" => Some(Form::ExternalId),
            "joined" => Some(Form::Joined),
            "items" => self.built_in_value(&settings.get("item")?).map(Form::Items),
            _ => None,
        }
    }

    fn read_targets(&mut self, settings: &Node<'d>) -> Targets {
        let Some(names) = settings.value["targets"].as_array() else { return Targets::Any };
        let mut types = IndexSet::new();
        for name in names {
            if let Some(position) = name.as_str().and_then(|name| self.schemas.find(name)) {
                types.insert(TypeRef(position));
            } else {
                self.problem(settings, format!("there is no definition {name}"));
            }
        }
        targets_of(types)
    }

    fn read_upload(&mut self, settings: &Node<'d>) -> Option<Upload> {
        match Upload::deserialize(settings.value.get("upload")?) {
            Ok(upload) => Some(upload),
            Err(error) => {
                self.problem(settings, format!("the upload's settings are wrong: {error}"));
                None
            }
        }
    }

    /// Returns the kind of a list whose items are this relation. A list of references is one to-many
    /// relation, unless it is inside another list.
    pub(super) fn list_of_relations(&mut self, item: RelationRef, annotations: &[Node<'d>], depth: usize) -> Kind {
        let relation = &mut self.model.relations[item.0];
        let is_reference = relation.form == Form::ExternalId || relation_settings(annotations).is_none();
        if depth > 0 || relation.many || !is_reference {
            return Kind::Json;
        }
        relation.many = true;
        Kind::Relation(item)
    }

    fn add_relation(&mut self, relation: Relation) -> Kind {
        self.model.relations.push(relation);
        Kind::Relation(RelationRef(self.model.relations.len() - 1))
    }

    /// Reads `x-on-delete` and `x-inverse`, which only a relation may have.
    pub(super) fn read_relation_settings(&mut self, field: &Field, settings: &[Node<'d>]) {
        let on_delete = find_keyword(settings, "x-on-delete");
        let inverse = find_keyword(settings, "x-inverse");
        let Kind::Relation(relation) = field.kind else {
            if let Some(mark) = find_keyword(settings, "x-relation").filter(|mark| *mark.value == true) {
                self.problem(&mark, MISPLACED_MARK);
            }
            for node in on_delete.iter().chain(&inverse) {
                let reason = "only a relation can have this: a reference to a definition with an external id, \
                    or one with \"x-relation\": true";
                self.problem(node, reason);
            }
            return;
        };
        self.model.relations[relation.0].on_delete = self.read_on_delete(field, relation, on_delete);
        if let Some(inverse) = inverse {
            self.model.relations[relation.0].inverses = self.read_inverses(relation, &inverse);
        }
    }

    fn read_on_delete(&mut self, field: &Field, relation: RelationRef, setting: Option<Node<'d>>) -> OnDelete {
        let must_stay_set = field.required && !field.nullable;
        let default = if must_stay_set { OnDelete::Restrict } else { OnDelete::Unlink };
        let Some(node) = setting else { return default };
        let reason = match node.value.as_str() {
            Some("restrict") => return OnDelete::Restrict,
            Some("cascade") => return OnDelete::Cascade,
            Some("unlink") if !must_stay_set || self.model[relation].many => return OnDelete::Unlink,
            Some("unlink") => "a required relation cannot unlink; use \"restrict\" or \"cascade\"",
            _ => "what happens on delete is \"restrict\", \"unlink\" or \"cascade\"",
        };
        self.problem(&node, reason);
        default
    }

    /// Returns the name of the inverse on each target that is to have one.
    fn read_inverses(&mut self, relation: RelationRef, setting: &Node<'d>) -> Vec<(TypeRef, String)> {
        let mut inverses = Vec::new();
        for (target, name) in self.inverses_by_target(relation, setting.value) {
            match name.as_str() {
                Some(name) if !name.is_empty() => inverses.push((target, name.to_owned())),
                _ => self.problem(setting, "the name of an inverse must be a string"),
            }
        }
        inverses
    }

    /// `x-inverse` is one name for every target, or an object with a name for each. A key that is
    /// no target of the relation is ignored.
    fn inverses_by_target(&self, relation: RelationRef, setting: &'d Value) -> Vec<(TypeRef, &'d Value)> {
        let targets: Vec<TypeRef> = match &self.model[relation].targets {
            Targets::One(target) => vec![*target],
            Targets::Several(targets) => targets.clone(),
            Targets::Any => (0..self.type_ids.len()).map(TypeRef).collect(),
        };
        let Value::Object(names) = setting else {
            return targets.into_iter().map(|target| (target, setting)).collect();
        };
        let mut named = Vec::new();
        for (definition, name) in names {
            if let Some(target) = self.schemas.find(definition).map(TypeRef)
                && targets.contains(&target)
            {
                named.push((target, name));
            }
        }
        named
    }
}

/// Returns the `x-relation` that describes a relation in full. A boolean only marks a reference.
pub(super) fn relation_settings<'d>(annotations: &[Node<'d>]) -> Option<Node<'d>> {
    find_keyword(annotations, "x-relation").filter(|settings| !settings.value.is_boolean())
}

fn targets_of(types: IndexSet<TypeRef>) -> Targets {
    if types.len() == 1 { Targets::One(types[0]) } else { Targets::Several(types.into_iter().collect()) }
}

/// Returns a to-one relation with the default settings.
fn to_one_relation(targets: Targets, form: Form, site: &FieldSite) -> Relation {
    Relation {
        targets,
        many: false,
        form,
        on_delete: OnDelete::Unlink,
        strong: false,
        upload: None,
        names: RelationNames::default(),
        inverses: Vec::new(),
        stem: site.stem.clone(),
        field: site.identity,
    }
}
