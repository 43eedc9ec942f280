//! Checks the JSON Schemas of all definitions, resolves every `$ref` in them, and builds
//! validators.

mod effort;
mod expansion;
mod outline;
mod plain;
mod reasons;
mod resolve;
mod shared;
#[cfg(test)]
mod tests;
mod validator;

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexSet;
use jsonschema::Draft;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use serde_json::Value;

use crate::formats::Definition;
use crate::problem::{Place, Report};
use expansion::Runaway;
use outline::{Drafts, Outline};
pub(crate) use shared::SharedValidator;
pub(crate) use validator::{Check, Validator, Validators, is_pattern};

/// What is escaped in a definition's name within a `$ref`.
pub(crate) const ESCAPED_IN_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// What a `$ref` leads to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// A place in a definition's schema.
    Schema { source: usize, pointer: String },
    /// The records of a definition, which documents name by their external id or their `_id`.
    Records { source: usize, by_id: bool },
    /// A JSON Schema metaschema, which the validator has built in.
    Metaschema { draft: Draft, fragment: String },
}

/// One definition's schema, with its references resolved.
pub(crate) struct Resolved {
    drafts: Drafts,
    /// The pointer of every subschema.
    pub subschemas: Vec<String>,
    /// What each `$ref` leads to, by the pointer of the subschema that has it.
    pub references: HashMap<String, Target>,
    /// Likewise, the pointers that each `$dynamicRef` or `$recursiveRef` may lead to.
    pub dynamic: HashMap<String, Vec<String>>,
    /// Whether a validator can be made of it.
    is_sound: bool,
}

impl Resolved {
    /// Returns the draft that the subschema at `pointer` is written in.
    pub fn draft_at(&self, pointer: &str) -> Draft {
        self.drafts.at(pointer)
    }
}

/// The schemas of all definitions. A `source` is a position in both lists.
pub(crate) struct SchemaSet<'d> {
    pub definitions: &'d [Arc<Definition>],
    pub resolved: Vec<Resolved>,
}

impl<'d> SchemaSet<'d> {
    /// Resolves the references of every definition, and reports what is wrong with their schemas.
    pub fn resolve(definitions: &'d [Arc<Definition>], report: &mut Report) -> Self {
        let resolved = (0..definitions.len()).map(|source| resolve::definition(definitions, source, report)).collect();
        let mut set = Self { definitions, resolved };
        for Runaway { source, pointer, reason } in expansion::runaways(&set) {
            report.problem(source, Place::Schema(pointer), reason);
            // Later stages must not follow its references.
            let resolved = &mut set.resolved[source];
            resolved.dynamic.clear();
            resolved.references.clear();
            resolved.is_sound = false;
        }
        set
    }

    /// Returns the subschema at `pointer` in a definition's schema.
    pub fn at(&self, source: usize, pointer: &str) -> Option<&'d Value> {
        self.definitions[source].schema.pointer(pointer)
    }

    /// Returns `source`, and then in order every other definition whose schema it reaches.
    pub fn embedded_in(&self, source: usize) -> Vec<usize> {
        let mut found = IndexSet::from([source]);
        let mut next = 0;
        while let Some(&source) = found.get_index(next) {
            for target in self.resolved[source].references.values() {
                if let Target::Schema { source, .. } = target {
                    found.insert(*source);
                }
            }
            next += 1;
        }
        let mut found: Vec<usize> = found.into_iter().collect();
        found[1..].sort_unstable();
        found
    }

    /// Returns the position of the definition that answers to this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.definitions.iter().position(|definition| definition.answers_to(name))
    }
}

/// Returns the pointer of each subschema, apart from what stands under a keyword that is unknown.
pub(crate) fn subschema_pointers(schema: &Value) -> Vec<String> {
    Outline::of(schema).certain_subschemas
}

/// Returns the schema without the keywords that have no bearing on which documents it accepts.
pub(crate) fn assertions(schema: &Value) -> Value {
    const ANNOTATIONS: [&str; 7] =
        ["title", "description", "default", "examples", "deprecated", "readOnly", "$comment"];
    let mut bare = schema.clone();
    for pointer in Outline::of(schema).subschemas {
        if let Some(Value::Object(keywords)) = bare.pointer_mut(&pointer) {
            keywords.retain(|keyword, _| !ANNOTATIONS.contains(&keyword.as_str()) && !keyword.starts_with("x-"));
        }
    }
    bare
}
