//! A record as the store hands it out.

use schema_gen::Id;
use schema_gen::document::Document;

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
    /// The size of the document's text when it was read or measured, and otherwise 0.
    pub stored_bytes: usize,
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
        Self {
            key,
            id,
            type_id,
            version: 0,
            revision: 0,
            created_at: 0,
            updated_at: 0,
            deleted_at: None,
            document,
            stored_bytes: 0,
        }
    }
}
