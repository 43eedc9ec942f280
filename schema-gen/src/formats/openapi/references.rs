//! Takes schemas out of an OpenAPI document, and makes their references hold without it.

use indexmap::{IndexMap, IndexSet};
use percent_encoding::{percent_decode_str, utf8_percent_encode};
use serde_json::{Map, Value};

use super::dialect;
use crate::Problem;
use crate::schema::{ESCAPED_IN_NAME, subschema_pointers};

/// How many subschemas may be copied in all. A schema that many refer to is copied into each.
const MAX_COPIED_SUBSCHEMAS: usize = 2_000_000;

/// Returns the JSON Pointer in a reference to a part of the same document.
pub(super) fn local_pointer(reference: &str) -> Option<String> {
    let pointer = reference.strip_prefix('#').filter(|pointer| pointer.starts_with('/'))?;
    Some(percent_decode_str(pointer).decode_utf8_lossy().into_owned())
}

/// Converts the schemas of one document.
pub(super) struct Converter<'d> {
    document: &'d Value,
    /// The names of the schemas that become definitions, by their pointers.
    definitions: &'d IndexMap<String, String>,
    warnings: IndexSet<Problem>,
    copied_subschemas: usize,
}

/// The schemas that one definition needs a copy of: each one's key in `$defs`, by its pointer.
#[derive(Default)]
struct Copies {
    keys: IndexMap<String, String>,
    taken_keys: IndexSet<String>,
}

impl Copies {
    /// Returns the key of the copy of the schema at `pointer`, which is its last step if that is free.
    fn key_of(&mut self, pointer: String) -> &str {
        let taken_keys = &mut self.taken_keys;
        self.keys.entry(pointer).or_insert_with_key(|pointer| {
            let last_step = pointer.rsplit('/').next().unwrap_or_default();
            let mut key = last_step.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
            while !taken_keys.insert(key.clone()) {
                key = format!("{key}{}", taken_keys.len());
            }
            key
        })
    }
}

impl<'d> Converter<'d> {
    pub fn new(document: &'d Value, definitions: &'d IndexMap<String, String>) -> Self {
        Self { document, definitions, warnings: IndexSet::new(), copied_subschemas: 0 }
    }

    pub fn into_warnings(self) -> impl Iterator<Item = Problem> {
        self.warnings.into_iter()
    }

    /// Returns the schema at `pointer` as a JSON Schema that stands by itself.
    pub fn schema_at(&mut self, pointer: &str) -> Result<Value, Problem> {
        let mut copies = Copies::default();
        let mut schema = self.converted(pointer, &mut copies)?;
        let mut parts = Map::new();
        // A copy may need more copies.
        while let Some((pointer, key)) = copies.keys.get_index(parts.len()) {
            let pointer = pointer.clone();
            let key = key.clone();
            parts.insert(key, self.converted(&pointer, &mut copies)?);
        }
        if let Some(keywords) = schema.as_object_mut().filter(|_| !parts.is_empty()) {
            keywords.insert("$defs".into(), parts.into());
        }
        Ok(schema)
    }

    fn converted(&mut self, origin: &str, copies: &mut Copies) -> Result<Value, Problem> {
        let mut schema = self.document.pointer(origin).cloned().unwrap_or_default();
        let pointers = subschema_pointers(&schema);
        self.copied_subschemas += pointers.len();
        if self.copied_subschemas > MAX_COPIED_SUBSCHEMAS {
            return Err(Problem::new("", "its schemas are too large to convert at once; pick some with --only"));
        }
        // A subschema comes before what it stands in, while the pointer that leads to it still holds.
        for pointer in pointers.iter().rev() {
            let Some(Value::Object(keywords)) = schema.pointer_mut(pointer) else { continue };
            let place = format!("{origin}{pointer}");
            let mut reasons = dialect::respell(self.document, &place, keywords);
            reasons.extend(self.redirect_reference(keywords, copies));
            self.warnings.extend(reasons.into_iter().map(|reason| Problem::new(&place, reason)));
        }
        Ok(schema)
    }

    /// Points a `$ref` at a definition or at a copy. One that leads nowhere is taken out, with a warning.
    fn redirect_reference(&self, keywords: &mut Map<String, Value>, copies: &mut Copies) -> Option<String> {
        let reference = keywords.get("$ref")?.as_str()?.to_owned();
        let is_schema =
            |pointer: &String| self.document.pointer(pointer).is_some_and(|it| it.is_object() || it.is_boolean());
        let redirected = match local_pointer(&reference).filter(is_schema) {
            Some(pointer) => match self.definitions.get(&pointer) {
                Some(name) => format!("schemas/{}", utf8_percent_encode(name, ESCAPED_IN_NAME)),
                None => format!("#/$defs/{}", copies.key_of(pointer)),
            },
            // It names a definition already.
            None if reference.starts_with("schemas/") && !reference.contains('.') => return None,
            None => {
                keywords.shift_remove("$ref");
                return Some(format!(
                    "\"{reference}\" is not in this document, and nothing is fetched, so any JSON is taken here"
                ));
            }
        };
        keywords.insert("$ref".into(), redirected.into());
        None
    }
}
