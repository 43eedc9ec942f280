//! Reads `x-rule`, and checks that the rule can work where it stands.

use serde::Deserialize;

use super::alternative::Node;
use super::{Mapper, note};
use crate::model::{Field, Form, Kind, Rule, Scalar, ShapeRef, Targets};
use crate::problem::Place;

impl<'d> Mapper<'d, '_> {
    pub(super) fn add_rule(&mut self, shape: ShapeRef, field: &mut Field, notes: &[Node<'d>]) {
        let remote = note(notes, "x-remote").map(|node| (Box::deserialize(node.value).map(Rule::Remote), node));
        let Some((rule, node)) =
            remote.or_else(|| note(notes, "x-rule").map(|node| (Rule::deserialize(node.value), node)))
        else {
            return;
        };
        let rule = match rule {
            Ok(rule) => rule,
            Err(error) => return self.problem(&node, error.to_string()),
        };
        let (is_text, at_top) = (field.kind == Kind::Scalar(Scalar::String), self.model[shape].is_record());
        let fits = match &rule {
            Rule::Items => matches!(field.kind, Kind::List(_)),
            Rule::Caseless(_) | Rule::EpochSeconds | Rule::Consent(_) => true,
            Rule::Money(money) => money.is_at(&field.key),
            Rule::Computed(_) => is_text && !field.required,
            Rule::Download => is_text && at_top && !field.required,
            Rule::Sequence(_) => is_text && at_top,
            Rule::Remote(remote) => {
                if let Some(fault) = remote.fault() {
                    return self.problem(&node, fault);
                }
                let links = matches!(field.kind.leaf(), Kind::Relation(_));
                at_top && !field.required && !links && (is_text || remote.redirect.is_none())
            }
            Rule::Join(_) => at_top && matches!(field.kind, Kind::Relation(to) if self.model[to].form == Form::Joined),
        };
        if !fits {
            return self.problem(&node, "a field of this type, at this place, cannot have this rule");
        }
        if let Rule::Money(_) = rule {
            field.kind = self.built_in("Money", node.source).map(Kind::Object).unwrap_or_default();
        }
        if let Rule::Computed(computed) = &rule
            && let Some(helper) = computed.unknown_helper()
        {
            self.warning(&node, format!("there is no template helper \"{helper}\", so the value is null"));
        }
        // Real definitions say `"readonly": false` and `"default_value": ""` on attributes of any type.
        if rule.is_virtual() || matches!(rule, Rule::Sequence(_)) {
            (field.read_only, field.default) = (true, None);
        }
        field.rule = Some(rule);
    }

    /// A join must cover its target's external id, with fields of the same types.
    pub(super) fn check_joins(&mut self, source: usize) {
        let shape = &self.model[self.model.types[source].shape];
        for field in &shape.fields {
            let (Some(Rule::Join(pairs)), Kind::Relation(relation)) = (&field.rule, &field.kind) else { continue };
            let mut refuse =
                |reason: String| self.report.problem(field.origin.0, Place::Schema(field.origin.1.clone()), reason);
            let Targets::One(target) = self.model[*relation].targets else {
                refuse("a join has one target".into());
                continue;
            };
            let (name, key) = (self.model[target].name(), &self.model[target].definition.external_id);
            if key.is_empty() {
                refuse(format!("\"{name}\" has no primary key to join on"));
            } else if key.len() != pairs.len() || !key.iter().all(|part| pairs.iter().any(|(_, child)| child == part)) {
                refuse(format!("the child fields must be the primary key of \"{name}\": {}", key.join(", ")));
            }
            let class = |field: &Field| field.kind.class(&self.model.relations);
            for (parent, child) in pairs {
                match (shape.by_key(parent), self.model[self.model[target].shape].by_key(child)) {
                    (None, _) => refuse(format!("there is no field \"{parent}\" to join on")),
                    (Some(ours), Some(theirs)) if class(ours) != class(theirs) => {
                        refuse(format!("the type of \"{parent}\" does not match that of \"{child}\" in \"{name}\""));
                    }
                    _ => {}
                }
            }
        }
    }
}
