//! What the `{{ … }}` in a call to an outside service stand for.

use serde_json::Value;

use super::{Call, Field, Kind, Model, RecordType, Remote, Targets, WriteHook};

/// What templates know the record as, beside its definition's name.
const RECORD_ROOTS: [&str; 3] = ["record", "Entity", "previous"];
/// What else they know, which no definition or relation of the same name hides.
const CONTEXT_ROOTS: [&str; 7] = ["env", "Options", "args", "Scope", "caller", "auth", "AuthResponse"];

/// One expression, such as `record.address.city`.
pub struct CallPath<'c> {
    pub root: &'c str,
    pub steps: Vec<&'c str>,
}

/// What the first word of an expression stands for.
#[derive(Clone, Copy)]
pub enum CallRoot<'m> {
    /// The record that the call is about.
    Record,
    Related(Related<'m>),
    /// Something that is no record, such as the variables.
    Context,
}

/// The record that a to-one relation leads to.
#[derive(Clone, Copy)]
pub struct Related<'m> {
    pub field: &'m Field,
    pub target: &'m RecordType,
}

impl Model {
    /// Finds what a word means in the calls of a type. A related record goes by its relation's key,
    /// or by its type's name if only one relation leads to that type.
    pub fn call_root<'m>(&'m self, ty: &RecordType, root: &str) -> Option<CallRoot<'m>> {
        let is_root = |name: &str| name.eq_ignore_ascii_case(root);
        if CONTEXT_ROOTS.into_iter().any(is_root) {
            return Some(CallRoot::Context);
        }
        if RECORD_ROOTS.into_iter().any(is_root) || is_root(ty.name()) {
            return Some(CallRoot::Record);
        }
        if let Some(related) = self.all_related(ty).find(|related| is_root(&related.field.key)) {
            return Some(CallRoot::Related(related));
        }
        let mut of_type = self.all_related(ty).filter(|related| related.target.definition.answers_to(root));
        let only = of_type.next()?;
        of_type.next().is_none().then_some(CallRoot::Related(only))
    }

    /// The related records that these paths read, each once, with the word that names it.
    pub fn related_in<'c>(&self, ty: &RecordType, paths: &[CallPath<'c>]) -> Vec<(&'c str, Related<'_>)> {
        let mut found: Vec<(&str, Related<'_>)> = Vec::new();
        for path in paths {
            if let Some(CallRoot::Related(related)) = self.call_root(ty, path.root)
                && !found.iter().any(|(root, _)| *root == path.root)
            {
                found.push((path.root, related));
            }
        }
        found
    }

    /// The records that the calls of a type can reach.
    pub(crate) fn all_related<'m>(&'m self, ty: &RecordType) -> impl Iterator<Item = Related<'m>> + use<'m> {
        self[ty.shape].fields.iter().filter_map(|field| self.related_by(field))
    }

    /// `None` unless the field leads to one record of one type.
    pub(crate) fn related_by<'m>(&'m self, field: &'m Field) -> Option<Related<'m>> {
        let Kind::Relation(relation) = field.kind else { return None };
        let relation = &self[relation];
        match relation.targets {
            Targets::One(target) if relation.leads_to_one_record() => Some(Related { field, target: &self[target] }),
            Targets::One(_) | Targets::Several(_) | Targets::Any => None,
        }
    }
}

impl WriteHook {
    /// The expressions in all its calls.
    pub fn paths(&self) -> Vec<CallPath<'_>> {
        self.auth.iter().chain([&self.call]).flat_map(Call::paths).collect()
    }
}

impl Remote {
    /// The expressions in all its calls.
    pub fn paths(&self) -> Vec<CallPath<'_>> {
        [&self.auth, &self.call, &self.redirect].into_iter().flatten().flat_map(Call::paths).collect()
    }
}

impl Call {
    fn paths(&self) -> impl Iterator<Item = CallPath<'_>> {
        self.templates().into_iter().flat_map(expressions).map(|expression| {
            let mut steps = expression.split('.').filter(|step| !step.is_empty());
            CallPath { root: steps.next().unwrap_or_default(), steps: steps.collect() }
        })
    }

    /// Every text that goes into the request, or into the key of its cache.
    fn templates(&self) -> Vec<&str> {
        let mut texts = vec![self.url.as_str()];
        texts.extend(self.headers.values().chain(self.params.values()).map(String::as_str));
        texts.extend(self.cache.as_ref().map(|cache| cache.key.as_str()));
        let mut pending = Vec::from_iter(&self.body);
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(entries) => pending.extend(entries.values()),
                other => texts.extend(other.as_str()),
            }
        }
        texts
    }
}

/// What stands between each `{{` and `}}`.
fn expressions(template: &str) -> impl Iterator<Item = &str> {
    template.split("{{").skip(1).filter_map(|rest| Some(rest.split_once("}}")?.0.trim()))
}
