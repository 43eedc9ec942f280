//! Compiles one validator for all the definitions that embed many others.
//!
//! A validator has a copy of each schema that it reaches. In a large OpenAPI document hundreds of
//! schemas reach each other, so one for each would take quadratic time and memory.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use serde_json::{Map, json};

use super::{SchemaSet, Validator, Validators};

/// A definition that embeds no more than this has its own validator, which need not copy documents.
const MAX_EMBEDDED_ALONE: usize = 16;

/// The validator of an object that has a document under the position of its definition.
pub(crate) struct SharedValidator {
    sources: HashSet<usize>,
    validators: Validators,
    compiled: Arc<jsonschema::Validator>,
}

impl SharedValidator {
    /// `None` if it is not needed, or if a schema has a problem, which its own validator then finds.
    pub fn new(set: &SchemaSet<'_>) -> Option<Self> {
        let mut sources = HashSet::new();
        let mut needed = BTreeSet::new();
        for source in 0..set.definitions.len() {
            let embedded = set.embedded_in(source);
            // Dynamic references need their ids, which may clash with those of other definitions.
            let can_share = |other: &usize| set.resolved[*other].is_sound && set.resolved[*other].dynamic.is_empty();
            if embedded.len() > MAX_EMBEDDED_ALONE && embedded.iter().all(can_share) {
                sources.insert(source);
                needed.extend(embedded);
            }
        }
        if sources.is_empty() {
            return None;
        }
        let validators = Validators::of_sources(set, Vec::from_iter(needed)).ok()??;
        let schema_of = |source: usize| validators.record_schema(source, &set.definitions[source].external_id);
        let properties: Map<_, _> = sources.iter().map(|&source| (key_of(source), schema_of(source))).collect();
        let compiled = Arc::new(validators.build(&json!({ "properties": properties })).ok()?);
        Some(Self { sources, validators, compiled })
    }

    /// Returns what a definition needs, if it is one of those that share this.
    pub fn part_of(&self, source: usize) -> Option<(Validators, Validator)> {
        let validator = Validator { compiled: self.compiled.clone(), key: Some(key_of(source)) };
        self.sources.contains(&source).then(|| (self.validators.clone(), validator))
    }
}

/// No key of a stored document has a NUL in it, so a problem's path begins so only because of this.
fn key_of(source: usize) -> String {
    format!("\0{source}")
}
