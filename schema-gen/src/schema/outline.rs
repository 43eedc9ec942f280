//! Walks a schema once, to find its subschemas, references, ids and anchors.

use std::cmp::Reverse;
use std::collections::HashMap;

use indexmap::IndexSet;
use jsonschema::Draft;
use serde_json::Value;
use url::Url;

use crate::child_pointer;

/// Keywords whose value maps names to schemas.
const SCHEMA_MAPS: [&str; 6] =
    ["properties", "patternProperties", "$defs", "definitions", "dependencies", "dependentSchemas"];
/// Keywords whose value is data, where `$ref` is an ordinary key.
const DATA: [&str; 5] = ["const", "enum", "default", "examples", "example"];

/// A reference as it stands in a schema.
pub(super) struct Reference<'s> {
    /// The pointer of the subschema that has it.
    pub pointer: String,
    /// `$ref`, `$dynamicRef` or `$recursiveRef`.
    pub keyword: &'static str,
    pub text: &'s str,
    /// What `text` is relative to.
    base: Option<Url>,
    /// False under an unknown keyword, which may or may not hold schemas.
    pub is_in_schema: bool,
}

impl Reference<'_> {
    pub fn is_dynamic(&self) -> bool {
        self.keyword != "$ref"
    }
}

/// What a subschema inherits.
#[derive(Clone)]
struct Scope {
    base: Option<Url>,
    draft: Draft,
    is_in_schema: bool,
}

impl Scope {
    fn resolve(&self, relative: &str) -> Option<Url> {
        self.base.as_ref()?.join(relative).ok()
    }
}

/// The root's draft, and that of each subschema whose `$schema` changes it.
pub(super) struct Drafts(HashMap<String, Draft>);

impl Drafts {
    /// Returns the draft that the subschema at `pointer` is written in.
    pub fn at(&self, pointer: &str) -> Draft {
        // Most schemas have only the root's.
        let nearest = if self.0.len() == 1 { "" } else { pointer };
        enclosing(nearest).find_map(|outer| self.0.get(outer)).copied().unwrap_or_default()
    }

    /// Returns each pointer with its draft, before any pointer that it stands within.
    pub fn innermost_first(&self) -> Vec<(&str, Draft)> {
        let mut parts: Vec<_> = self.0.iter().map(|(pointer, draft)| (pointer.as_str(), *draft)).collect();
        parts.sort_by_key(|(pointer, _)| Reverse(*pointer));
        parts
    }
}

/// What one walk over a schema finds.
pub(super) struct Outline<'s> {
    schema: &'s Value,
    pub drafts: Drafts,
    pub subschemas: IndexSet<String>,
    /// Those of `subschemas` that stand under no unknown keyword.
    pub certain_subschemas: Vec<String>,
    pub references: Vec<Reference<'s>>,
    /// The pointer that each `$id` and anchor stands at, by its absolute URL.
    named: HashMap<Url, String>,
    /// The pointers of each dynamic anchor. `$recursiveAnchor` has the empty name.
    dynamic_anchors: HashMap<&'s str, Vec<String>>,
}

impl<'s> Outline<'s> {
    /// Walks a schema, and whatever its references lead to within it.
    pub fn of(schema: &'s Value) -> Self {
        let base = Url::parse("schemagate:///definition").ok();
        let mut outline = Self {
            schema,
            drafts: Drafts(HashMap::from([(String::new(), Draft::Draft202012)])),
            subschemas: IndexSet::new(),
            certain_subschemas: Vec::new(),
            references: Vec::new(),
            named: base.iter().map(|base| (base.clone(), String::new())).collect(),
            dynamic_anchors: HashMap::new(),
        };
        outline.visit(schema, String::new(), Scope { base, draft: Draft::Draft202012, is_in_schema: true });
        // A reference makes a schema of whatever it leads to, such as an OpenAPI component called
        // `default`.
        let mut next = 0;
        while let Some(reference) = outline.references.get(next) {
            if let Some(pointer) = outline.find(reference).or_else(|| outline.find_in_pasted(reference))
                && let Some(target @ Value::Object(_)) = schema.pointer(&pointer)
            {
                let draft = outline.drafts.at(&pointer);
                let scope = Scope { base: reference.base.clone(), draft, is_in_schema: reference.is_in_schema };
                outline.visit(target, pointer, scope);
            }
            next += 1;
        }
        outline
    }

    /// Returns where in the schema a reference leads, if it stays inside.
    pub fn find(&self, reference: &Reference<'_>) -> Option<String> {
        let mut url = reference.base.as_ref()?.join(reference.text).ok()?;
        let fragment = percent_decode(url.fragment().unwrap_or_default());
        let is_anchor = !fragment.is_empty() && !fragment.starts_with('/');
        if is_anchor {
            return self.named.get(&url).cloned();
        }
        url.set_fragment(None);
        let pointer = format!("{}{fragment}", self.named.get(&url)?);
        self.schema.pointer(&pointer).is_some().then_some(pointer)
    }

    /// Returns where a reference leads if a schema around it was once a file of its own, which `#`
    /// still stands for.
    pub fn find_in_pasted(&self, reference: &Reference<'_>) -> Option<String> {
        let fragment = percent_decode(reference.text.strip_prefix('#')?);
        if !fragment.starts_with('/') {
            return None;
        }
        let mut candidates = enclosing(&reference.pointer).map(|outer| format!("{outer}{fragment}"));
        candidates.find(|pointer| self.schema.pointer(pointer).is_some())
    }

    /// Returns every place that a dynamic reference may lead to, given the one that it leads to as
    /// a plain reference.
    pub fn dynamic_targets(&self, reference: &Reference<'_>, initial: String) -> Vec<String> {
        let name = reference.text.split_once('#').map_or("", |(_, name)| name);
        match self.dynamic_anchors.get(name) {
            Some(anchors) if anchors.contains(&initial) => anchors.clone(),
            _ => vec![initial],
        }
    }

    fn visit(&mut self, schema: &'s Value, pointer: String, mut scope: Scope) {
        if let Value::Array(items) = schema {
            for (index, item) in items.iter().enumerate() {
                self.visit(item, format!("{pointer}/{index}"), scope.clone());
            }
        }
        let Value::Object(keywords) = schema else { return };
        let is_new = self.subschemas.insert(pointer.clone());
        if !is_new {
            return;
        }
        if scope.is_in_schema {
            self.certain_subschemas.push(pointer.clone());
            self.note_draft(schema, &pointer, &mut scope);
            self.note_id(schema, &pointer, &mut scope);
        }
        self.note_anchors(schema, &pointer, &scope);
        self.note_references(schema, &pointer, &scope);

        for (keyword, value) in keywords.iter().filter(|(keyword, _)| !DATA.contains(&keyword.as_str())) {
            let inner = child_pointer(&pointer, keyword);
            match value {
                Value::Object(schemas) if SCHEMA_MAPS.contains(&keyword.as_str()) => {
                    for (name, schema) in schemas {
                        self.visit(schema, child_pointer(&inner, name), scope.clone());
                    }
                }
                Value::Object(_) | Value::Array(_) => {
                    let is_in_schema = scope.is_in_schema && holds_schemas(keyword);
                    self.visit(value, inner, Scope { is_in_schema, ..scope.clone() });
                }
                _ => {}
            }
        }
    }

    fn note_draft(&mut self, schema: &Value, pointer: &str, scope: &mut Scope) {
        let draft = scope.draft.detect(schema);
        if draft != Draft::Unknown && draft != scope.draft {
            scope.draft = draft;
            self.drafts.0.insert(pointer.to_owned(), draft);
        }
    }

    /// An id names its subschema, and is the base of the references within it.
    fn note_id(&mut self, schema: &Value, pointer: &str, scope: &mut Scope) {
        // Up to draft 7, the keywords beside `$ref` are ignored. The root's id counts all the same.
        let is_hidden_by_ref = scope.draft <= Draft::Draft7 && schema["$ref"].is_string() && !pointer.is_empty();
        if is_hidden_by_ref {
            return;
        }
        let Some(id) = schema[scope.draft.id_keyword()].as_str() else { return };
        let Some(mut url) = scope.resolve(id) else { return };
        // An id with a fragment is an anchor too.
        if url.fragment().is_some_and(|fragment| !fragment.is_empty()) {
            self.named.entry(url.clone()).or_insert_with(|| pointer.to_owned());
        }
        url.set_fragment(None);
        self.named.entry(url.clone()).or_insert_with(|| pointer.to_owned());
        scope.base = Some(url);
    }

    fn note_anchors(&mut self, schema: &'s Value, pointer: &str, scope: &Scope) {
        for keyword in ["$anchor", "$dynamicAnchor"] {
            if let Some(anchor) = schema[keyword].as_str()
                && let Some(url) = scope.resolve(&format!("#{anchor}"))
            {
                self.named.insert(url, pointer.to_owned());
            }
        }
        if let Some(name) = schema["$dynamicAnchor"].as_str() {
            self.dynamic_anchors.entry(name).or_default().push(pointer.to_owned());
        }
        if schema["$recursiveAnchor"] == true {
            self.dynamic_anchors.entry("").or_default().push(pointer.to_owned());
        }
    }

    fn note_references(&mut self, schema: &'s Value, pointer: &str, scope: &Scope) {
        let keywords: &[&'static str] = match scope.draft {
            Draft::Draft202012 => &["$ref", "$dynamicRef"],
            Draft::Draft201909 => &["$ref", "$recursiveRef"],
            _ => &["$ref"],
        };
        for &keyword in keywords {
            let Some(text) = schema[keyword].as_str() else { continue };
            self.references.push(Reference {
                pointer: pointer.to_owned(),
                keyword,
                text,
                base: scope.base.clone(),
                is_in_schema: scope.is_in_schema,
            });
        }
    }
}

fn holds_schemas(keyword: &str) -> bool {
    Draft::Draft202012.is_known_keyword(keyword)
        || Draft::Draft7.is_known_keyword(keyword)
        || keyword == "then"
        || keyword == "else"
}

/// Returns a pointer and each that it stands within, nearest first.
pub(super) fn enclosing(pointer: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(pointer), |pointer| pointer.rsplit_once('/').map(|(outer, _)| outer))
}

/// Decodes a part of a URL.
pub(super) fn percent_decode(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}
