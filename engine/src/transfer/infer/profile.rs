//! Works out the schema of the values that a file has in one place.

use heck::ToSnakeCase;
use indexmap::IndexMap;
use schema_gen::document::Document;
use serde_json::{Value, json};

use super::texts::Texts;

/// Deeper values are left as they are, in a `JSON` field.
const MAX_DEPTH: usize = 4;
/// An object with more keys is a map, whose keys are data.
const MAX_KEYS_IN_OBJECT: usize = 100;
/// Any further keys of the records stay undeclared.
const MAX_KEYS_IN_RECORD: usize = 1000;
/// The words in names whose values are not to be reckoned with, even if they are digits.
const CODE_WORDS: [&str; 10] = ["zip", "postal", "zipcode", "postcode", "plz", "phone", "mobile", "fax", "ean", "isbn"];
/// The last words of the names that an external id is likely to have, the likeliest first.
const ID_WORDS: [&str; 11] = ["id", "uuid", "code", "ref", "reference", "key", "sku", "number", "no", "nr", "email"];

/// What has been seen in one place.
#[derive(Default)]
pub(super) struct Profile {
    pub texts: Texts,
    booleans: u64,
    integers: u64,
    fractions: u64,
    lists: u64,
    objects: u64,
    items: Option<Box<Profile>>,
    pub properties: IndexMap<String, Profile>,
    /// Whether it has more than fields can show.
    is_shapeless: bool,
}

impl Profile {
    /// Notes one record. Its keys may be added to [`Self::properties`] directly.
    pub fn note_record(&mut self, record: &Document) {
        self.note_object(record, 0);
    }

    fn note_object(&mut self, object: &Document, depth: usize) {
        self.objects += 1;
        let max_keys = if depth == 0 { MAX_KEYS_IN_RECORD } else { MAX_KEYS_IN_OBJECT };
        for (key, value) in object {
            if !self.properties.contains_key(key) && self.properties.len() < max_keys {
                self.properties.insert(key.clone(), Self::default());
            }
            match self.properties.get_mut(key) {
                Some(property) => property.note(value, depth + 1),
                None => self.is_shapeless = true,
            }
        }
    }

    fn note(&mut self, value: &Value, depth: usize) {
        match value {
            Value::Null => {}
            Value::Bool(_) => self.booleans += 1,
            Value::Number(number) if number.is_i64() => {
                self.integers += 1;
                self.texts.note_identity(number.as_str());
            }
            Value::Number(_) => self.fractions += 1,
            Value::String(text) => self.texts.note_string(text),
            Value::Array(_) | Value::Object(_) if depth > MAX_DEPTH => self.is_shapeless = true,
            Value::Array(items) => {
                self.lists += 1;
                for item in items {
                    self.items.get_or_insert_default().note(item, depth + 1);
                }
            }
            Value::Object(object) => self.note_object(object, depth),
        }
    }

    /// The schema of the values, which stand under this name.
    pub fn schema(&self, name: &str) -> Value {
        let counts = [self.texts.count, self.booleans, self.integers + self.fractions, self.lists, self.objects];
        let is_mixed = counts.into_iter().filter(|count| *count > 0).count() > 1;
        if is_mixed || self.is_shapeless || (self.objects > 0 && self.properties.is_empty()) {
            json!({})
        } else if self.objects > 0 {
            let properties = self.properties.iter().map(|(key, inner)| (key.clone(), inner.schema(key)));
            json!({ "type": "object", "properties": properties.collect::<Document>() })
        } else if self.lists > 0 {
            json!({ "type": "array", "items": self.items.as_ref().map_or(json!({}), |items| items.schema(name)) })
        } else if self.booleans > 0 {
            json!({ "type": "boolean" })
        } else if self.fractions > 0 {
            json!({ "type": "number" })
        } else if self.integers > 0 {
            json!({ "type": "integer" })
        } else {
            self.texts.schema(name.to_snake_case().split('_').any(|word| CODE_WORDS.contains(&word)))
        }
    }

    /// The name of the property that most likely tells the records apart, if any does.
    pub fn likely_id(&self) -> Option<&str> {
        let identifies = |(name, property): &(&String, &Profile)| {
            let schema = property.schema(name);
            let is_plain_text = schema["type"] == "string" && matches!(schema["format"].as_str(), None | Some("email"));
            let is_in_every_record = property.texts.count + property.integers == self.objects;
            is_in_every_record && property.texts.are_distinct() && (is_plain_text || schema["type"] == "integer")
        };
        let rank = |(position, (name, property)): (usize, (&String, &Profile))| {
            let by_name = ID_WORDS.iter().position(|word| *word == last_word(name));
            // `customer id` in a later column names another record.
            let is_bare = ID_WORDS.contains(&name.to_lowercase().as_str());
            let is_code = property.texts.count > 0 && !property.texts.has_spaces && property.texts.has_digits;
            match (by_name, position) {
                (Some(rank), 0) => Some(rank),
                (Some(rank), _) if is_bare => Some(rank),
                (None, 0) if is_code && property.schema(name)["type"] == "string" => Some(ID_WORDS.len() - 2),
                _ => None,
            }
        };
        let candidates = self.properties.iter().enumerate().filter(|(_, property)| identifies(property));
        let ranked = candidates.filter_map(|candidate @ (_, (name, _))| Some((rank(candidate)?, name.as_str())));
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, name)| name)
    }
}

fn last_word(name: &str) -> String {
    name.to_snake_case().rsplit('_').next().unwrap_or_default().to_owned()
}
