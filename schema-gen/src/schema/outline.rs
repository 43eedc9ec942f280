//! One walk over a schema, to find its subschemas, references, ids and anchors.

use std::collections::HashMap;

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
    pub text: &'s str,
    base: Option<Url>,
    /// False under an unknown keyword, which may or may not hold schemas.
    pub certain: bool,
}

pub(super) struct Outline<'s> {
    draft: Draft,
    pub subschemas: Vec<String>,
    pub references: Vec<Reference<'s>>,
    /// The pointer that each `$id` and anchor stands at, by its absolute URL.
    named: HashMap<Url, String>,
}

impl<'s> Outline<'s> {
    pub fn of(schema: &'s Value, draft: Draft) -> Self {
        let base = Url::parse("schemagate:///definition").ok();
        let named = base.iter().map(|base| (base.clone(), String::new())).collect();
        let mut outline = Self { draft, subschemas: Vec::new(), references: Vec::new(), named };
        outline.visit(schema, String::new(), base, true);
        outline
    }

    /// Where in `schema` a reference leads, if it stays inside.
    pub fn find(&self, schema: &Value, reference: &Reference<'_>) -> Option<String> {
        let mut url = reference.base.as_ref()?.join(reference.text).ok()?;
        let fragment = percent_decode(url.fragment().unwrap_or_default());
        if !fragment.is_empty() && !fragment.starts_with('/') {
            return self.named.get(&url).cloned();
        }
        url.set_fragment(None);
        let pointer = format!("{}{fragment}", self.named.get(&url)?);
        schema.pointer(&pointer).is_some().then_some(pointer)
    }

    fn visit(&mut self, schema: &'s Value, pointer: String, mut base: Option<Url>, certain: bool) {
        let keywords = match schema {
            Value::Object(keywords) => keywords,
            Value::Array(items) => {
                let each = |(at, item)| self.visit(item, format!("{pointer}/{at}"), base.clone(), certain);
                return items.iter().enumerate().for_each(each);
            }
            _ => return,
        };
        let text = |keyword: &str| keywords.get(keyword).and_then(Value::as_str);
        let id_counts = certain && (self.draft > Draft::Draft7 || text("$ref").is_none());
        if let Some(mut url) = text(self.draft.id_keyword()).and_then(|id| base.as_ref()?.join(id).ok())
            && id_counts
        {
            if url.fragment() == Some("") {
                url.set_fragment(None);
            }
            self.named.entry(url.clone()).or_insert_with(|| pointer.clone());
            url.set_fragment(None);
            self.named.entry(url.clone()).or_insert_with(|| pointer.clone());
            base = Some(url);
        }
        for anchor in [text("$anchor"), text("$dynamicAnchor")].into_iter().flatten() {
            let url = base.as_ref().and_then(|base| base.join(&format!("#{anchor}")).ok());
            self.named.extend(url.map(|url| (url, pointer.clone())));
        }
        if let Some(text) = text("$ref") {
            self.references.push(Reference { pointer: pointer.clone(), text, base: base.clone(), certain });
        }
        for (keyword, value) in keywords.iter().filter(|(keyword, _)| !DATA.contains(&keyword.as_str())) {
            let inner = child_pointer(&pointer, keyword);
            match value {
                Value::Object(schemas) if SCHEMA_MAPS.contains(&keyword.as_str()) => {
                    for (name, schema) in schemas {
                        self.visit(schema, child_pointer(&inner, name), base.clone(), certain);
                    }
                }
                _ => self.visit(value, inner, base.clone(), certain && holds_schemas(keyword)),
            }
        }
        self.subschemas.push(pointer);
    }
}

fn holds_schemas(keyword: &str) -> bool {
    Draft::Draft202012.is_known_keyword(keyword)
        || Draft::Draft7.is_known_keyword(keyword)
        || keyword == "then"
        || keyword == "else"
}

pub(super) fn percent_decode(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}
