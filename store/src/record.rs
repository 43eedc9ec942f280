//! A record as the store hands it out.

use schema_gen::Id;
use schema_gen::document::Document;
use sea_orm::QueryResult;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::Result;

/// A record's key in every table. It rises with the time of creation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RecordKey(pub i64);

#[derive(Clone, Debug)]
pub struct Record {
    pub key: RecordKey,
    pub id: String,
    pub type_id: Id,
    pub version: i32,
    pub revision: i32,
    pub created_at: i64,
    pub updated_at: i64,
    pub deleted_at: Option<i64>,
    /// In its stored form.
    pub document: Document,
}

impl RecordKey {
    /// Stands for all records of a type where an answer has values, such as a `min`, whose records are not known.
    pub fn any_of(ty: Id) -> Self {
        Self(-i64::from(ty.0))
    }
}

impl Record {
    /// A record that has not been saved.
    pub fn new(key: RecordKey, id: Option<String>, type_id: Id, document: Document) -> Self {
        let id = id.unwrap_or_else(|| uuid::Uuid::now_v7().to_string());
        Self { key, id, type_id, version: 0, revision: 0, created_at: 0, updated_at: 0, deleted_at: None, document }
    }

    /// The columns that [`Self::read`] expects at the start of a row.
    pub(crate) const COLUMNS: [&str; 9] =
        ["key", "id", "type_id", "version", "revision", "created_at", "updated_at", "deleted_at", "document"];

    pub(crate) fn read(row: &QueryResult) -> Result<Self> {
        Self::read_keys(row, None)
    }

    /// With `keys`, the document has only those.
    pub(crate) fn read_keys(row: &QueryResult, keys: Option<&[String]>) -> Result<Self> {
        let text: String = row.try_get_by_index(8)?;
        let document = match keys {
            Some([]) => Document::new(),
            Some(keys) => serde_json::Deserializer::from_str(&text).deserialize_map(Only(keys))?,
            None => serde_json::from_str(&text)?,
        };
        Ok(Self {
            key: RecordKey(row.try_get_by_index(0)?),
            id: row.try_get_by_index(1)?,
            type_id: Id(row.try_get_by_index(2)?),
            version: row.try_get_by_index(3)?,
            revision: row.try_get_by_index(4)?,
            created_at: row.try_get_by_index(5)?,
            updated_at: row.try_get_by_index(6)?,
            deleted_at: row.try_get_by_index(7)?,
            document,
        })
    }
}

/// Reads the values at some keys of an object, and passes over the others without building them.
struct Only<'k>(&'k [String]);

impl<'de> Visitor<'de> for Only<'_> {
    type Value = Document;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> std::result::Result<Document, A::Error> {
        let mut document = Document::with_capacity(self.0.len());
        while let Some(key) = entries.next_key_seed(Among(self.0))? {
            match key {
                Some(key) => drop(document.insert(key.clone(), entries.next_value()?)),
                None => entries.next_value().map(|IgnoredAny| ())?,
            }
        }
        Ok(document)
    }
}

/// Finds a key among these, with no copy of it.
struct Among<'k>(&'k [String]);

impl<'de, 'k> DeserializeSeed<'de> for Among<'k> {
    type Value = Option<&'k String>;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> std::result::Result<Self::Value, D::Error> {
        source.deserialize_str(self)
    }
}

impl<'k> Visitor<'_> for Among<'k> {
    type Value = Option<&'k String>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> std::result::Result<Self::Value, E> {
        Ok(self.0.iter().find(|wanted| *wanted == key))
    }
}
