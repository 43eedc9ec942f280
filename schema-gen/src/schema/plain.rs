//! Makes the copy of a schema that `jsonschema` compiles, in which our extensions are plain JSON
//! Schema.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use jsonschema::{Draft, Resource};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};

use super::effort::Meter;
use super::outline::enclosing;
use super::{Resolved, SchemaSet, Target};

const BUNDLE_URL: &str = "schemagate:///definitions/all";

/// Where the parts of some definitions' schemas are in their copies.
#[derive(Default)]
pub(super) struct Addresses {
    /// By source, the subschemas that say `nullable`. Each is moved into an `anyOf` with null.
    nullable: HashMap<usize, HashSet<String>>,
    /// By source, the subschemas that references lead to.
    targets: HashMap<usize, HashSet<String>>,
    /// Whether any has a dynamic reference. No other kind is left to need an `$id`.
    has_dynamic_references: bool,
    /// The draft of all the copies, if they are parts of one document.
    ///
    /// `jsonschema` compiles a schema again for each chain of documents that leads to it, which is
    /// exponential where definitions embed each other.
    bundle_draft: Option<Draft>,
}

impl Addresses {
    /// `sources` are the definitions that are compiled together.
    pub fn new(set: &SchemaSet<'_>, sources: &[usize]) -> Self {
        let mut addresses = Self::default();
        for &source in sources {
            let resolved = &set.resolved[source];
            let is_nullable =
                |pointer: &&String| set.at(source, pointer).is_some_and(|schema| schema["nullable"] == true);
            addresses.nullable.insert(source, resolved.subschemas.iter().filter(is_nullable).cloned().collect());

            addresses.has_dynamic_references |= !resolved.dynamic.is_empty();
            addresses.targets.entry(source).or_default().extend(resolved.dynamic.values().flatten().cloned());
            for target in resolved.references.values() {
                if let Target::Schema { source, pointer } = target {
                    addresses.targets.entry(*source).or_default().insert(pointer.clone());
                }
            }
        }
        let drafts: HashSet<Draft> = sources.iter().map(|&source| set.resolved[source].draft_at("")).collect();
        if sources.len() > 1 && drafts.len() == 1 && !addresses.has_dynamic_references {
            addresses.bundle_draft = drafts.into_iter().next();
        }
        addresses
    }

    /// Returns the documents that have the copies of these definitions' schemas, with their URLs.
    pub fn documents(&self, set: &SchemaSet<'_>, sources: &[usize]) -> Vec<(String, Resource)> {
        let copies = sources.iter().map(|&source| (source, self.plain_copy(set, source)));
        let Some(draft) = self.bundle_draft else {
            let document = |(source, copy): (usize, Value)| {
                (own_url(source), set.resolved[source].draft_at("").create_resource(copy))
            };
            return copies.map(document).collect();
        };
        let parts: Map<String, Value> = copies.map(|(source, copy)| (source.to_string(), copy)).collect();
        let bundle = Value::from_iter([("$schema", Value::from(draft_uri(draft))), ("definitions", parts.into())]);
        vec![(BUNDLE_URL.to_owned(), draft.create_resource(bundle))]
    }

    /// Returns the URL, in the copy, of the subschema that the original has at `pointer`.
    pub fn subschema(&self, source: usize, pointer: &str) -> String {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'~').remove(b'$').remove(b'_').remove(b'-');
        let mut moved = String::new();
        let mut parent_end = 0;
        for step in pointer.split('/').skip(1) {
            let parent = &pointer[..parent_end];
            if self.nullable.get(&source).is_some_and(|nullable| nullable.contains(parent)) {
                moved.push_str("/anyOf/0");
            }
            moved.extend(["/", step]);
            parent_end += 1 + step.len();
        }
        let moved = utf8_percent_encode(&moved, ESCAPED);
        match self.bundle_draft {
            Some(_) => format!("{BUNDLE_URL}#/definitions/{source}{moved}"),
            None => format!("{}#{moved}", own_url(source)),
        }
    }

    /// Returns the copy of a definition's schema.
    fn plain_copy(&self, set: &SchemaSet<'_>, source: usize) -> Value {
        let resolved = &set.resolved[source];
        let mut schema = set.definitions[source].schema.clone();
        for pointer in &resolved.subschemas {
            let Some(Value::Object(keywords)) = schema.pointer_mut(pointer) else { continue };
            self.normalise_draft_and_id(keywords, resolved.draft_at(pointer));
            Meter::add_to_pattern(keywords);
            if let Some(target) = resolved.references.get(pointer) {
                self.rewrite_reference(keywords, target);
            }
            if let Some([only]) = resolved.dynamic.get(pointer).map(Vec::as_slice)
                && keywords.get("$dynamicRef").and_then(Value::as_str).is_some_and(|text| text.contains("#/"))
            {
                keywords.insert("$dynamicRef".into(), self.subschema(source, only).into());
            }
        }
        add_meters(&mut schema, resolved, self.targets.get(&source).into_iter().flatten());
        self.wrap_nullable(&mut schema, source);
        schema["$schema"] = draft_uri(resolved.draft_at("")).into();
        schema
    }

    fn normalise_draft_and_id(&self, keywords: &mut Map<String, Value>, draft: Draft) {
        if keywords.get("$schema").is_some_and(Value::is_string) {
            keywords.insert("$schema".into(), draft_uri(draft).into());
        }
        if !self.has_dynamic_references && keywords.get(draft.id_keyword()).is_some_and(Value::is_string) {
            keywords.remove(draft.id_keyword());
        }
    }

    /// Every `$ref` is given the address that we found for it, so that types and validation cannot
    /// disagree. One to records stands for an id or an external id.
    fn rewrite_reference(&self, keywords: &mut Map<String, Value>, target: &Target) {
        match target {
            Target::Records { .. } => {
                keywords.remove("$ref");
                let given_types = keywords.get("type").and_then(Value::as_array);
                let is_nullable = given_types.is_some_and(|types| types.contains(&json!("null")));
                let types =
                    if is_nullable { json!(["string", "integer", "null"]) } else { json!(["string", "integer"]) };
                keywords.insert("type".into(), types);
            }
            Target::Schema { source, pointer } => {
                keywords.insert("$ref".into(), self.subschema(*source, pointer).into());
            }
            Target::Metaschema { draft, fragment } => {
                let address = format!("{}#{fragment}", draft_uri(*draft).trim_end_matches('#'));
                keywords.insert("$ref".into(), address.into());
            }
        }
    }

    fn wrap_nullable(&self, schema: &mut Value, source: usize) {
        let mut pointers: Vec<&String> = self.nullable.get(&source).into_iter().flatten().collect();
        // The innermost goes first, while the pointers that lead to it still hold.
        pointers.sort_by_key(|pointer| Reverse(pointer.len()));
        for pointer in pointers {
            if let Some(inner) = schema.pointer_mut(pointer) {
                *inner = json!({ "anyOf": [inner.take(), { "type": "null" }] });
            }
        }
    }
}

fn own_url(source: usize) -> String {
    format!("schemagate:///definitions/{source}/schema")
}

/// Meters each choice that a reference stands in, and each schema that one may lead to.
fn add_meters<'t>(schema: &mut Value, resolved: &Resolved, targets: impl Iterator<Item = &'t String>) {
    let referring = resolved.references.keys().chain(resolved.dynamic.keys());
    let is_choice = |pointer: &&str| pointer.ends_with("/anyOf") || pointer.ends_with("/oneOf");
    let choices: HashSet<&str> = referring.flat_map(|pointer| enclosing(pointer)).filter(is_choice).collect();
    for choice in choices {
        if let Some(Value::Array(branches)) = schema.pointer_mut(choice) {
            Meter::add_to_choice(branches);
        }
    }
    for target in targets {
        if let Some(Value::Object(keywords)) = schema.pointer_mut(target) {
            Meter::add_to_target(keywords);
        }
    }
}

/// Returns the `$schema` that stands for a draft.
pub(super) fn draft_uri(draft: Draft) -> &'static str {
    match draft {
        Draft::Draft4 => "http://json-schema.org/draft-04/schema#",
        Draft::Draft6 => "http://json-schema.org/draft-06/schema#",
        Draft::Draft7 => "http://json-schema.org/draft-07/schema#",
        Draft::Draft201909 => "https://json-schema.org/draft/2019-09/schema",
        _ => "https://json-schema.org/draft/2020-12/schema",
    }
}
