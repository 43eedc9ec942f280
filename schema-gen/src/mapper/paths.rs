//! Warns of paths that lead nowhere: in the calls of hooks and remote fields, and among the
//! identifiers of a consent.

use super::Mapper;
use crate::did_you_mean;
use crate::model::{CallPath, CallRoot, Field, Form, Kind, Model, RecordType, Rule, Shape};
use crate::problem::Place;

impl Mapper<'_, '_> {
    pub(super) fn check_paths(&mut self, source: usize) {
        let model = &self.model;
        let ty = &model.types[source];
        let shape = &model[ty.shape];
        let in_calls = |paths: Vec<CallPath<'_>>| -> Vec<String> {
            paths.iter().filter_map(|path| call_warning(model, ty, path)).collect()
        };

        for warning in ty.definition.hooks.iter().flat_map(|hook| in_calls(hook.paths())) {
            self.report.warning(source, Place::Source(format!("{}/hooks", ty.definition.root)), warning);
        }
        for field in &shape.fields {
            let warnings = match &field.rule {
                Some(Rule::Remote(remote)) => in_calls(remote.paths()),
                Some(Rule::Consent(consent)) => {
                    let paths = consent.identifier_paths(|key| shape.declares(key));
                    let reasons = paths.iter().filter_map(|path| dead_end(model, shape, path));
                    reasons.map(|reason| format!("an identifier leads nowhere: {reason}")).collect()
                }
                _ => continue,
            };
            let (declared_in, pointer) = &field.origin;
            for warning in warnings {
                self.report.warning(*declared_in, Place::Schema(pointer.clone()), warning);
            }
        }
    }
}

fn call_warning(model: &Model, ty: &RecordType, path: &CallPath<'_>) -> Option<String> {
    let CallPath { root, steps } = path;
    let reason = match model.call_root(ty, root) {
        Some(CallRoot::Context) => return None,
        Some(CallRoot::Record) => dead_end(model, &model[ty.shape], steps)?,
        Some(CallRoot::Related(related)) => {
            let shape = &model[related.target.shape];
            match steps.first().and_then(|key| shape.by_key(key)) {
                Some(Field { kind: Kind::Relation(_), .. }) => "a template follows only one relation".to_owned(),
                _ => dead_end(model, shape, steps)?,
            }
        }
        None => unknown_root(model, ty, root),
    };
    let expression = [&[*root], steps.as_slice()].concat().join(".");
    Some(format!("{{{{{expression}}}}} leads nowhere: {reason}"))
}

fn unknown_root(model: &Model, ty: &RecordType, root: &str) -> String {
    let keys_to = |is_wanted: &dyn Fn(&RecordType) -> bool| -> Vec<&str> {
        let related = model.all_related(ty).filter(|related| is_wanted(related.target));
        related.map(|related| related.field.key.as_str()).collect()
    };
    let rivals = keys_to(&|target| target.definition.answers_to(root));
    if !rivals.is_empty() {
        return format!("several relations lead to \"{root}\", so begin with the key of one: {}", rivals.join(", "));
    }
    let hint = did_you_mean(root, keys_to(&|_| true).into_iter().chain(["record", "previous", "caller"]));
    format!("\"{root}\" is neither the record nor a relation of it to one record of one type{hint}")
}

/// Says why a path from an object of this shape reaches no declared value, if it does not.
fn dead_end(model: &Model, shape: &Shape, path: &[&str]) -> Option<String> {
    let is_position = |step: &str| step.bytes().all(|byte| byte.is_ascii_digit());
    let (key, rest) = path.split_first()?;
    let Some(field) = shape.by_key(key) else {
        if shape.declares(key) || (*key == "_id" && shape.is_record()) {
            return None;
        }
        let hint = did_you_mean(key, shape.fields.iter().map(|field| field.key.as_str()).chain(["_id"]));
        return Some(format!("no field declares \"{key}\"{hint}"));
    };
    if field.rule.as_ref().is_some_and(Rule::is_virtual) {
        return Some(format!("\"{key}\" is not stored, but made when it is read"));
    }
    let inside = &rest[rest.iter().position(|step| !is_position(step))?..];
    match field.kind.leaf() {
        Kind::Object(inner) => dead_end(model, &model[*inner], inside),
        Kind::Json | Kind::Union(_) | Kind::List(_) => None,
        Kind::Relation(relation)
            if matches!(model[*relation].form, Form::Entities | Form::Items(_)) && inside[0].starts_with('$') =>
        {
            None
        }
        Kind::Relation(_) => {
            Some(format!("\"{key}\" holds only an id; to read the related record, begin with \"{key}\""))
        }
        Kind::Scalar(_) | Kind::Enum(_) => Some(format!("\"{key}\" has no parts")),
    }
}
