//! The copy of a schema that `jsonschema` compiles, in which our extensions are plain JSON Schema.

use std::collections::{HashMap, HashSet};

use jsonschema::Draft;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};

use super::effort::Meter;
use super::outline::enclosing;
use super::{Resolved, SchemaSet, Target};

/// Where the parts of some definitions' schemas are in their copies.
pub(super) struct Addresses {
    /// By source, the subschemas that say `nullable`. Each is moved into an `anyOf` with null.
    nullable: HashMap<usize, HashSet<String>>,
    /// By source, the subschemas that references lead to.
    targets: HashMap<usize, HashSet<String>>,
    /// Whether any has a dynamic reference. No other kind is left to need an `$id`.
    dynamic: bool,
}

impl Addresses {
    pub fn new(set: &SchemaSet<'_>, sources: &[usize]) -> Self {
        let nullable = |source: &usize| {
            let says_so = |pointer: &&String| set.at(*source, pointer).is_some_and(|schema| schema["nullable"] == true);
            (*source, set.resolved[*source].subschemas.iter().filter(says_so).cloned().collect())
        };
        let mut targets: HashMap<usize, HashSet<String>> = HashMap::new();
        for source in sources {
            let resolved = &set.resolved[*source];
            targets.entry(*source).or_default().extend(resolved.dynamic.values().flatten().cloned());
            for target in resolved.references.values() {
                if let Target::Schema { source, pointer } = target {
                    targets.entry(*source).or_default().insert(pointer.clone());
                }
            }
        }
        Self {
            targets,
            nullable: sources.iter().map(nullable).collect(),
            dynamic: sources.iter().any(|source| !set.resolved[*source].dynamic.is_empty()),
        }
    }

    pub fn document(source: usize) -> String {
        format!("schemagate:///definitions/{source}/schema")
    }

    pub fn of(&self, source: usize, pointer: &str) -> String {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'~').remove(b'$').remove(b'_').remove(b'-');
        let (mut moved, mut end) = (String::new(), 0);
        for step in pointer.split('/').skip(1) {
            if self.nullable.get(&source).is_some_and(|nullable| nullable.contains(&pointer[..end])) {
                moved.push_str("/anyOf/0");
            }
            moved.extend(["/", step]);
            end += 1 + step.len();
        }
        format!("{}#{}", Self::document(source), utf8_percent_encode(&moved, ESCAPED))
    }

    /// Every `$ref` is given the address that we found for it, so that types and validation cannot disagree.
    pub fn copy(&self, set: &SchemaSet<'_>, source: usize) -> Value {
        let resolved = &set.resolved[source];
        let mut schema = set.definitions[source].schema.clone();
        for pointer in &resolved.subschemas {
            let Some(Value::Object(keywords)) = schema.pointer_mut(pointer) else { continue };
            let draft = resolved.draft_at(pointer);
            if keywords.get("$schema").is_some_and(Value::is_string) {
                keywords.insert("$schema".into(), draft_uri(draft).into());
            }
            if !self.dynamic && keywords.get(draft.id_keyword()).is_some_and(Value::is_string) {
                keywords.remove(draft.id_keyword());
            }
            Meter::add_to_pattern(keywords);
            if let Some(target) = resolved.references.get(pointer) {
                self.refer(keywords, target);
            }
            if let Some([only]) = resolved.dynamic.get(pointer).map(Vec::as_slice)
                && keywords.get("$dynamicRef").and_then(Value::as_str).is_some_and(|text| text.contains("#/"))
            {
                keywords.insert("$dynamicRef".into(), self.of(source, only).into());
            }
        }
        add_meters(&mut schema, resolved, self.targets.get(&source).into_iter().flatten());
        // The innermost first, while the pointers that lead to it still hold.
        let mut nullable: Vec<&String> = self.nullable.get(&source).into_iter().flatten().collect();
        nullable.sort_by_key(|pointer| std::cmp::Reverse(pointer.len()));
        for pointer in nullable {
            if let Some(inner) = schema.pointer_mut(pointer) {
                *inner = json!({ "anyOf": [inner.take(), { "type": "null" }] });
            }
        }
        schema["$schema"] = draft_uri(resolved.draft_at("")).into();
        schema
    }

    fn refer(&self, keywords: &mut Map<String, Value>, target: &Target) {
        match target {
            Target::Records { .. } => {
                keywords.remove("$ref");
                let nullable =
                    keywords.get("type").and_then(Value::as_array).is_some_and(|t| t.contains(&json!("null")));
                let types = if nullable { json!(["string", "integer", "null"]) } else { json!(["string", "integer"]) };
                keywords.insert("type".into(), types);
            }
            Target::Schema { source, pointer } => {
                drop(keywords.insert("$ref".into(), self.of(*source, pointer).into()))
            }
            Target::Metaschema { draft, fragment } => {
                let address = format!("{}#{fragment}", draft_uri(*draft).trim_end_matches('#'));
                keywords.insert("$ref".into(), address.into());
            }
        }
    }
}

/// Meters whatever a reference stands in or may lead to.
fn add_meters<'t>(schema: &mut Value, resolved: &Resolved, targets: impl Iterator<Item = &'t String>) {
    let referring = resolved.references.keys().chain(resolved.dynamic.keys());
    let is_choice = |pointer: &&str| pointer.ends_with("/anyOf") || pointer.ends_with("/oneOf");
    for choice in referring.flat_map(|pointer| enclosing(pointer)).filter(is_choice).collect::<HashSet<_>>() {
        schema.pointer_mut(choice).and_then(Value::as_array_mut).into_iter().for_each(Meter::add_to_choice);
    }
    for target in targets {
        schema.pointer_mut(target).and_then(Value::as_object_mut).into_iter().for_each(Meter::add_to_target);
    }
}

pub(super) fn draft_uri(draft: Draft) -> &'static str {
    match draft {
        Draft::Draft4 => "http://json-schema.org/draft-04/schema#",
        Draft::Draft6 => "http://json-schema.org/draft-06/schema#",
        Draft::Draft7 => "http://json-schema.org/draft-07/schema#",
        Draft::Draft201909 => "https://json-schema.org/draft/2019-09/schema",
        _ => "https://json-schema.org/draft/2020-12/schema",
    }
}
