//! Writes records and their versions.

use entities::{record, record_version};
use schema_gen::document::Document;
use schema_gen::document::facts::Derived;
use sea_orm::DbErr;
use sea_orm::sea_query::OnConflict;

use super::{Clash, Transaction};
use crate::db::{Interrupted, Verb};
use crate::sql::words;
use crate::{OperationKind, Record, RecordKey, Result};

/// A record, and what is derived from its document.
pub struct State {
    pub record: Record,
    pub derived: Derived,
}

/// One change to one record, which the transaction has locked if it exists.
pub struct Write {
    pub kind: OperationKind,
    /// `None` for a new record.
    pub before: Option<State>,
    /// Saving sets its version, revision and instants.
    pub after: State,
}

/// Whether a write adds to a record's history.
#[derive(Clone, Copy, PartialEq)]
enum Versioning {
    NewVersion,
    SameVersion,
}

impl Transaction {
    /// Saves changes to distinct records, and returns the unique values that other records have.
    /// If there are any, the transaction must not be committed.
    pub async fn save(&mut self, writes: &mut [Write]) -> Result<Vec<Clash>> {
        let began_at = self.now;
        for write in writes.iter_mut() {
            self.set_version_and_instants(write);
        }
        // It has waited for no lock, so it can start again and give all its writes one instant.
        let has_other_writes = self.operations > 0 || writes.len() > 1;
        if self.is_optimistic && self.now != began_at && has_other_writes {
            return Err(DbErr::from(Interrupted::AssumptionFailed).into());
        }
        let mut versions = Vec::with_capacity(writes.len());
        let mut documents = Vec::with_capacity(writes.len());
        for write in writes.iter() {
            let document = serde_json::to_string(&write.after.record.document)?;
            let ordinal = self.count_operation(write);
            self.touched.add(write);
            versions.push(self.version_row(write, ordinal, document.clone())?);
            documents.push(document);
        }
        self.insert::<record_version::Entity>(versions).await?;
        self.store_records(writes, documents, Versioning::NewVersion).await
    }

    /// Saves records again under this revision, with no new version.
    pub async fn save_without_version(&mut self, writes: &mut [Write]) -> Result<Vec<Clash>> {
        let mut documents = Vec::with_capacity(writes.len());
        for write in writes.iter_mut() {
            write.after.record.revision = self.revision;
            documents.push(serde_json::to_string(&write.after.record.document)?);
        }
        self.outdates_caches |= !writes.is_empty();
        self.store_records(writes, documents, Versioning::SameVersion).await
    }

    /// Gives locked records these facts where theirs differ, and changes nothing else.
    pub async fn replace_facts(&mut self, records: Vec<(Record, Document)>) -> Result<()> {
        let keys: Vec<RecordKey> = records.iter().map(|(record, _)| record.key).collect();
        let stored = self.stored_facts(&keys).await?;
        let mut rows = Vec::new();
        for (record, facts) in records {
            if stored.get(&record.key).is_some_and(|stored| stored.as_object() != Some(&facts)) {
                let document = serde_json::to_string(&record.document)?;
                rows.push(
                    self.record_row(&State { record, derived: Derived { facts, ..Derived::default() } }, document),
                );
            }
        }
        self.outdates_caches |= !rows.is_empty();
        self.upsert::<record::Entity>(rows, replace_record(Versioning::SameVersion)).await
    }

    fn set_version_and_instants(&mut self, write: &mut Write) {
        let before = write.before.as_ref().map(|state| &state.record);
        // A record's versions must be in order of time, whoever got its lock first and whatever
        // their clock says.
        if let Some(before) = before
            && before.updated_at > self.now
        {
            self.now = before.updated_at + 1;
        }
        let record = &mut write.after.record;
        record.version = before.map_or(1, |before| before.version.saturating_add(1));
        record.revision = self.revision;
        record.created_at = before.map_or(self.now, |before| before.created_at);
        record.updated_at = self.now;
        record.deleted_at = write.kind.removes().then_some(self.now);
    }

    /// Counts a write among the transaction's operations, and returns its place among them.
    fn count_operation(&mut self, write: &Write) -> i64 {
        *self.written.entry((write.after.record.type_id, write.kind)).or_default() += 1;
        let ordinal = self.operations;
        self.operations += 1;
        ordinal
    }

    fn version_row(&self, write: &Write, ordinal: i64, document: String) -> Result<record_version::Model> {
        let record = &write.after.record;
        let before = write.before.as_ref();
        Ok(record_version::Model {
            org: self.org.0,
            activity: self.activity,
            ordinal,
            record: record.key.0,
            record_id: record.id.clone(),
            type_id: record.type_id.0,
            version: record.version,
            revision: record.revision,
            kind: write.kind as i16,
            at: record.updated_at,
            document: Some(document),
            before_deleted_at: before.and_then(|state| state.record.deleted_at),
            before_at: before.map(|state| state.record.updated_at),
            before_revision: before.map(|state| state.record.revision),
            before_document: before.map(|state| serde_json::to_string(&state.record.document)).transpose()?,
            before_facts: before.map(|state| state.derived.facts.clone().into()),
        })
    }

    /// Writes the records' own rows, their links and their keys. `documents` has the JSON of each.
    async fn store_records(
        &self,
        writes: &[Write],
        documents: Vec<String>,
        versioning: Versioning,
    ) -> Result<Vec<Clash>> {
        let mut created = Vec::new();
        let mut changed = Vec::new();
        for (write, document) in writes.iter().zip(documents) {
            let row = self.record_row(&write.after, document);
            if write.before.is_some() {
                changed.push(row);
            } else {
                created.push(row);
            }
        }
        self.insert::<record::Entity>(created).await?;
        // A later save may be of the same record, and one statement cannot write a row twice.
        let is_first_save = self.operations == writes.len() as i64;
        if versioning == Versioning::NewVersion && is_first_save && self.db.defers_any_verb(changed.len()).await {
            self.db.defer::<record::Entity>(Verb::Replace, &changed).await?;
        } else {
            self.upsert::<record::Entity>(changed, replace_record(versioning)).await?;
        }
        self.store_links(writes).await?;
        self.store_keys(writes).await
    }

    fn record_row(&self, state: &State, document: String) -> record::Model {
        let State { record, derived } = state;
        record::Model {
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
        }
    }
}

/// Turns an insert into an update of the columns that can change, for many records at once.
fn replace_record(versioning: Versioning) -> OnConflict {
    use record::Column;
    let mut replace = OnConflict::columns([Column::Org, Column::Key]);
    replace.update_columns([
        Column::Version,
        Column::Revision,
        Column::UpdatedAt,
        Column::DeletedAt,
        Column::Document,
        Column::Facts,
        Column::Words,
    ]);
    if versioning == Versioning::NewVersion {
        replace.update_column(Column::Activity);
    }
    replace
}
