//! Writes records and their versions.

use entities::{record, record_version};
use schema_gen::document::facts::Derived;
use sea_orm::sea_query::OnConflict;

use super::{Clash, Transaction};
use crate::sql::words;
use crate::{OperationKind, Record, Result};

/// A record, and what is derived from its document.
pub struct State {
    pub record: Record,
    pub derived: Derived,
}

/// One change to one record, which the transaction has locked if it exists.
pub struct Write {
    pub kind: OperationKind,
    pub before: Option<State>,
    /// Saving sets its version, revision and instants.
    pub after: State,
}

impl Transaction {
    /// Saves changes to distinct records. After a clash, the transaction must not be committed.
    pub async fn save(&mut self, writes: &mut [Write]) -> Result<Vec<Clash>> {
        writes.iter_mut().for_each(|write| self.stamp(write));
        let mut versions = Vec::with_capacity(writes.len());
        for write in writes.iter() {
            versions.push(self.version(write)?);
        }
        let documents = versions.iter().map(|version| version.document.clone().unwrap_or_default()).collect();
        self.insert::<record_version::Entity>(versions, None).await?;
        self.put(writes, documents, true).await
    }

    /// Saves records anew under this revision, with no new version.
    pub async fn rederive(&mut self, writes: &mut [Write]) -> Result<Vec<Clash>> {
        writes.iter_mut().for_each(|write| write.after.record.revision = self.revision);
        let documents = writes.iter().map(|write| serde_json::to_string(&write.after.record.document));
        self.put(writes, documents.collect::<serde_json::Result<_>>()?, false).await
    }

    fn stamp(&mut self, write: &mut Write) {
        let before = write.before.as_ref().map(|state| &state.record);
        // A record's versions must be in order of time, whoever got its lock first and whatever their clock says.
        if let Some(before) = before.filter(|before| before.updated_at > self.now) {
            self.now = before.updated_at + 1;
        }
        let record = &mut write.after.record;
        record.version = before.map_or(1, |before| before.version.saturating_add(1));
        record.revision = self.revision;
        record.created_at = before.map_or(self.now, |before| before.created_at);
        record.updated_at = self.now;
        record.deleted_at = write.kind.removes().then_some(self.now);
    }

    fn version(&mut self, write: &Write) -> Result<record_version::Model> {
        let (record, before) = (&write.after.record, write.before.as_ref());
        *self.written.entry((record.type_id, write.kind)).or_default() += 1;
        self.operations += 1;
        Ok(record_version::Model {
            org: self.org.0,
            activity: self.activity,
            ordinal: self.operations - 1,
            record: record.key.0,
            record_id: record.id.clone(),
            type_id: record.type_id.0,
            version: record.version,
            revision: record.revision,
            kind: write.kind as i16,
            at: record.updated_at,
            document: Some(serde_json::to_string(&record.document)?),
            before_deleted_at: before.and_then(|state| state.record.deleted_at),
            before_at: before.map(|state| state.record.updated_at),
            before_revision: before.map(|state| state.record.revision),
            before_document: before.map(|state| serde_json::to_string(&state.record.document)).transpose()?,
            before_facts: before.map(|state| state.derived.facts.clone().into()),
        })
    }

    async fn put(&self, writes: &[Write], documents: Vec<String>, is_version: bool) -> Result<Vec<Clash>> {
        use record::Column;
        let (mut created, mut changed) = (Vec::new(), Vec::new());
        for (write, document) in writes.iter().zip(documents) {
            let State { record, derived } = &write.after;
            if write.before.is_some() { &mut changed } else { &mut created }.push(record::Model {
                org: self.org.0,
                key: record.key.0,
                id: record.id.clone(),
                type_id: record.type_id.0,
                version: record.version,
                revision: record.revision,
                created_at: record.created_at,
                updated_at: record.updated_at,
                deleted_at: record.deleted_at,
                activity: self.activity,
                document,
                facts: derived.facts.clone().into(),
                words: words::column(self.org, &derived.facts),
            });
        }
        let changing = [
            Column::Version,
            Column::Revision,
            Column::UpdatedAt,
            Column::DeletedAt,
            Column::Document,
            Column::Facts,
            Column::Words,
        ];
        let changing = changing.into_iter().chain(is_version.then_some(Column::Activity));
        let replace = OnConflict::columns([Column::Org, Column::Key]).update_columns(changing).to_owned();
        self.insert::<record::Entity>(created, None).await?;
        self.insert::<record::Entity>(changed, Some(replace)).await?;
        self.put_links(writes).await?;
        self.put_keys(writes).await
    }
}
