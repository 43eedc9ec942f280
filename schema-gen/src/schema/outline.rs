//! One walk over a schema, to find its subschemas, references, ids and anchors.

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

pub(super) struct Reference<'s> {
    pub pointer: String,
    /// `$ref`, `$dynamicRef` or `$recursiveRef`.
    pub keyword: &'static str,
    pub text: &'s str,
    base: Option<Url>,
    /// False under an unknown keyword, which may or may not hold schemas.
    pub certain: bool,
}

/// What a subschema inherits.
#[derive(Clone)]
struct Scope {
    base: Option<Url>,
    draft: Draft,
    certain: bool,
}

/// The root's draft, and that of each subschema whose `$schema` changes it.
pub(super) struct Drafts(pub HashMap<String, Draft>);

impl Drafts {
    pub fn at(&self, pointer: &str) -> Draft {
        let nearest = if self.0.len() == 1 { "" } else { pointer };
        enclosing(nearest).find_map(|outer| self.0.get(outer)).copied().unwrap_or_default()
    }
}

pub(super) struct Outline<'s> {
    schema: &'s Value,
    pub drafts: Drafts,
    pub subschemas: IndexSet<String>,
    pub references: Vec<Reference<'s>>,
    /// The pointer that each `$id` and anchor stands at, by its absolute URL.
    named: HashMap<Url, String>,
    /// The pointers of each dynamic anchor. `$recursiveAnchor` has the empty name.
    dynamic_anchors: HashMap<&'s str, Vec<String>>,
}

impl<'s> Outline<'s> {
    pub fn of(schema: &'s Value) -> Self {
        let base = Url::parse("schemagate:///definition").ok();
        let mut outline = Self {
            schema,
            drafts: Drafts(HashMap::from([(String::new(), Draft::Draft202012)])),
            subschemas: IndexSet::new(),
            references: Vec::new(),
            named: base.iter().map(|base| (base.clone(), String::new())).collect(),
            dynamic_anchors: HashMap::new(),
        };
        outline.visit(schema, String::new(), Scope { base, draft: Draft::Draft202012, certain: true });
        // A reference makes a schema of whatever it leads to, such as an OpenAPI component called `default`.
        let mut next = 0;
        while let Some(reference) = outline.references.get(next) {
            if let Some(pointer) = outline.find(reference).or_else(|| outline.find_in_pasted(reference))
                && let Some(target @ Value::Object(_)) = schema.pointer(&pointer)
            {
                let (base, draft) = (reference.base.clone(), outline.drafts.at(&pointer));
                outline.visit(target, pointer, Scope { base, draft, certain: reference.certain });
            }
            next += 1;
        }
        outline
    }

    /// Where in the schema a reference leads, if it stays inside.
    pub fn find(&self, reference: &Reference<'_>) -> Option<String> {
        let mut url = reference.base.as_ref()?.join(reference.text).ok()?;
        let fragment = percent_decode(url.fragment().unwrap_or_default());
        if !fragment.is_empty() && !fragment.starts_with('/') {
            return self.named.get(&url).cloned();
        }
        url.set_fragment(None);
        let pointer = format!("{}{fragment}", self.named.get(&url)?);
        self.schema.pointer(&pointer).is_some().then_some(pointer)
    }

    /// Where a reference leads if a schema around it was once a file of its own, which `#` still stands for.
    pub fn find_in_pasted(&self, reference: &Reference<'_>) -> Option<String> {
        let fragment = percent_decode(reference.text.strip_prefix('#')?);
        let candidates = enclosing(&reference.pointer).map(|outer| format!("{outer}{fragment}"));
        candidates.take_while(|_| fragment.starts_with('/')).find(|pointer| self.schema.pointer(pointer).is_some())
    }

    /// Every place that a dynamic reference may lead to, given the one that it leads to as a plain reference.
    pub fn dynamic_targets(&self, reference: &Reference<'_>, initial: String) -> Vec<String> {
        let name = reference.text.split_once('#').map_or("", |(_, name)| name);
        self.dynamic_anchors.get(name).filter(|places| places.contains(&initial)).cloned().unwrap_or(vec![initial])
    }

    fn visit(&mut self, schema: &'s Value, pointer: String, mut scope: Scope) {
        let keywords = match schema {
            Value::Object(keywords) if self.subschemas.insert(pointer.clone()) => keywords,
            Value::Array(items) => {
                let each = |(at, item)| self.visit(item, format!("{pointer}/{at}"), scope.clone());
                return items.iter().enumerate().for_each(each);
            }
            _ => return,
        };
        self.enter(schema, &pointer, &mut scope);
        for (keyword, value) in keywords.iter().filter(|(keyword, _)| !DATA.contains(&keyword.as_str())) {
            let inner = child_pointer(&pointer, keyword);
            match value {
                Value::Object(schemas) if SCHEMA_MAPS.contains(&keyword.as_str()) => {
                    for (name, schema) in schemas {
                        self.visit(schema, child_pointer(&inner, name), scope.clone());
                    }
                }
                Value::Object(_) | Value::Array(_) => {
                    let certain = scope.certain && holds_schemas(keyword);
                    self.visit(value, inner, Scope { certain, ..scope.clone() });
                }
                _ => {}
            }
        }
    }

    /// Notes one subschema's draft, names and references.
    fn enter(&mut self, schema: &'s Value, pointer: &str, scope: &mut Scope) {
        let text = |keyword: &str| schema.get(keyword).and_then(Value::as_str);
        let draft = scope.draft.detect(schema);
        if scope.certain && draft != Draft::Unknown && draft != scope.draft {
            scope.draft = draft;
            self.drafts.0.insert(pointer.to_owned(), draft);
        }
        if let Some(mut url) = text(scope.draft.id_keyword()).and_then(|id| scope.base.as_ref()?.join(id).ok())
            && scope.certain
            && (scope.draft > Draft::Draft7 || text("$ref").is_none() || pointer.is_empty())
        {
            if url.fragment() == Some("") {
                url.set_fragment(None);
            }
            self.named.entry(url.clone()).or_insert_with(|| pointer.to_owned());
            url.set_fragment(None);
            self.named.entry(url.clone()).or_insert_with(|| pointer.to_owned());
            scope.base = Some(url);
        }
        for anchor in [text("$anchor"), text("$dynamicAnchor")].into_iter().flatten() {
            let url = scope.base.as_ref().and_then(|base| base.join(&format!("#{anchor}")).ok());
            self.named.extend(url.map(|url| (url, pointer.to_owned())));
        }
        for name in [text("$dynamicAnchor"), (schema["$recursiveAnchor"] == true).then_some("")].into_iter().flatten() {
            self.dynamic_anchors.entry(name).or_default().push(pointer.to_owned());
        }
        let dynamic = match scope.draft {
            Draft::Draft202012 => Some("$dynamicRef"),
            Draft::Draft201909 => Some("$recursiveRef"),
            _ => None,
        };
        for keyword in std::iter::once("$ref").chain(dynamic) {
            let Some(text) = text(keyword) else { continue };
            let (base, certain) = (scope.base.clone(), scope.certain);
            self.references.push(Reference { pointer: pointer.to_owned(), keyword, text, base, certain });
        }
    }
}

fn holds_schemas(keyword: &str) -> bool {
    Draft::Draft202012.is_known_keyword(keyword)
        || Draft::Draft7.is_known_keyword(keyword)
        || keyword == "then"
        || keyword == "else"
}

/// A pointer and each that it stands within, nearest first.
pub(super) fn enclosing(pointer: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(pointer), |pointer| pointer.rsplit_once('/').map(|(outer, _)| outer))
}

pub(super) fn percent_decode(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}
