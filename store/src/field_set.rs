//! Reads only as much of a record as is needed. Each column costs both the database and us.

use schema_gen::Id;
use schema_gen::document::Document;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::db::Cells;
use crate::{Record, RecordKey, Result};

/// Each key of a document is compared with all the wanted ones, so beyond this many the whole
/// document is read.
const MAX_KEYS: usize = 24;

/// What a read needs of each record beside its key, type and revision. The rest is left empty.
#[derive(Clone, Debug)]
pub struct FieldSet {
    /// The keys of the document that are needed, or `None` for all.
    pub keys: Option<Vec<String>>,
    /// Whether the id is needed.
    pub id: bool,
    /// Whether the version and the instants are needed.
    pub stamps: bool,
    /// If given, each record is measured, and a document of more bytes than this is left empty.
    pub max_document_bytes: Option<usize>,
}

impl FieldSet {
    /// The whole record.
    pub const WHOLE: Self = Self { keys: None, id: true, stamps: true, max_document_bytes: None };
    /// Only what every read has.
    pub const NOTHING: Self = Self { keys: Some(Vec::new()), id: false, stamps: false, max_document_bytes: None };
    /// Only the size of the document.
    pub(crate) const SIZE: Self =
        Self { keys: Some(Vec::new()), id: false, stamps: false, max_document_bytes: Some(0) };

    /// Adds a key of the document to what is needed.
    pub fn add_key(&mut self, key: &str) {
        let Some(keys) = &mut self.keys else { return };
        if keys.iter().any(|known| known == key) {
            return;
        }
        if keys.len() < MAX_KEYS {
            keys.push(key.to_owned());
        } else {
            self.keys = None;
        }
    }

    pub(crate) fn needs_document(&self) -> bool {
        self.keys.as_ref().is_none_or(|keys| !keys.is_empty())
    }

    /// Whether a record that has been measured was short enough for its document to be read.
    pub(crate) fn takes_document_of(&self, record: &Record) -> bool {
        self.max_document_bytes.is_none_or(|longest| record.stored_bytes <= longest)
    }

    /// The columns that [`Self::read`] takes. The size of a record that is measured follows them.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &'static str> {
        let always: &[&str] = &["key", "type_id", "revision"];
        let document: &[&str] = if self.needs_document() { &["document"] } else { &[] };
        let id: &[&str] = if self.id { &["id"] } else { &[] };
        let stamps: &[&str] = if self.stamps { &["version", "created_at", "updated_at", "deleted_at"] } else { &[] };
        [always, document, id, stamps].into_iter().flatten().copied()
    }

    /// Reads a record from the start of a row.
    pub(crate) fn read(&self, cells: &mut Cells<'_>) -> Result<Record> {
        let key = RecordKey(cells.take()?);
        let type_id = Id(cells.take()?);
        let revision = cells.take()?;
        let text: Option<&str> = if self.needs_document() { cells.take()? } else { None };
        let document = match text {
            Some(text) => self.parse_document(text)?,
            None => Document::new(),
        };
        let id = if self.id { cells.take()? } else { String::new() };

        let mut record = Record { revision, ..Record::new(key, Some(id), type_id, document) };
        if self.stamps {
            record.version = cells.take()?;
            record.created_at = cells.take()?;
            record.updated_at = cells.take()?;
            record.deleted_at = cells.take()?;
        }
        record.stored_bytes = match self.max_document_bytes {
            Some(_) => cells.take::<i64>()? as usize,
            None => text.map_or(0, str::len),
        };
        Ok(record)
    }

    pub(crate) fn parse_document(&self, text: &str) -> serde_json::Result<Document> {
        match &self.keys {
            Some(keys) => serde_json::Deserializer::from_str(text).deserialize_map(PickKeys(keys)),
            None => serde_json::from_str(text),
        }
    }
}

/// Reads the values at some keys of an object, and passes over the others without building them.
struct PickKeys<'k>(&'k [String]);

impl<'de> Visitor<'de> for PickKeys<'_> {
    type Value = Document;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> std::result::Result<Document, A::Error> {
        let mut document = Document::with_capacity(self.0.len());
        while let Some(wanted) = entries.next_key_seed(FindKey(self.0))? {
            if let Some(key) = wanted {
                document.insert(key.clone(), entries.next_value()?);
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        Ok(document)
    }
}

/// Reads a key of an object and finds it among these, without copying it.
struct FindKey<'k>(&'k [String]);

impl<'de, 'k> DeserializeSeed<'de> for FindKey<'k> {
    type Value = Option<&'k String>;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> std::result::Result<Self::Value, D::Error> {
        source.deserialize_str(self)
    }
}

impl<'k> Visitor<'_> for FindKey<'k> {
    type Value = Option<&'k String>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> std::result::Result<Self::Value, E> {
        Ok(self.0.iter().find(|wanted| *wanted == key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_wanted_keys_are_parsed_and_they_keep_their_stored_order() {
        let mut fields = FieldSet::NOTHING;
        for key in ["c", "a\"", "missing", "c"] {
            fields.add_key(key);
        }
        let document = fields.parse_document(r#"{"a\"":1.50,"b":{"c":2},"c":[null]}"#).unwrap();
        assert_eq!(serde_json::to_string(&document).unwrap(), r#"{"a\"":1.50,"c":[null]}"#);
    }

    #[test]
    fn too_many_keys_make_it_read_the_whole_document() {
        let mut fields = FieldSet::NOTHING;
        for number in 0..MAX_KEYS {
            fields.add_key(&number.to_string());
        }
        fields.add_key("0");
        assert!(fields.keys.is_some());
        fields.add_key("one more");
        assert_eq!(fields.keys, None);
    }
}
