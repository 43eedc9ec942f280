//! The related records that the calls of a hook or a remote field read.

use schema_gen::document::{Document, link};
use schema_gen::model::{CallPath, Model, RecordType};
use serde_json::Value;
use store::RecordKey;

use super::VisibleTargets;

/// The records that one record's calls read, each by the word that names it in their templates.
#[derive(Default)]
pub(crate) struct RelatedRecords(Vec<RelatedRecord>);

struct RelatedRecord {
    root: String,
    /// `None` if the record links to none.
    key: Option<RecordKey>,
    /// It is null until it is filled in, and stays so if the caller cannot see the record.
    document: Value,
}

impl RelatedRecords {
    /// Finds the links that these paths follow in a stored document, apart from those under keys
    /// that the caller may not see.
    pub fn linked_by(
        model: &Model,
        ty: &RecordType,
        paths: &[CallPath<'_>],
        document: &Document,
        sees_key: impl Fn(&str) -> bool,
    ) -> Self {
        let mut records = Vec::new();
        for (root, related) in model.related_in(ty, paths) {
            let value = document.get(&related.field.key).filter(|_| sees_key(&related.field.key));
            let key = value.and_then(|value| link::stored_links(value).first().map(|link| RecordKey(link.target)));
            records.push(RelatedRecord { root: root.to_owned(), key, document: Value::Null });
        }
        Self(records)
    }

    pub fn keys(&self) -> impl Iterator<Item = RecordKey> {
        self.0.iter().filter_map(|record| record.key)
    }

    /// Takes the documents of the targets. Their own links are left out.
    pub fn fill_in(&mut self, targets: &VisibleTargets) {
        for record in &mut self.0 {
            if let Some(target) = record.key.and_then(|key| targets.get(&key)) {
                let mut document = link::publish(&target.document, &|_| None);
                document.insert("_id".to_owned(), target.id.as_str().into());
                record.document = document.into();
            }
        }
    }

    /// Each word with the document that it stands for.
    pub fn documents(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|record| (record.root.as_str(), &record.document))
    }
}
