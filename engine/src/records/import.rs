//! Matches the rows of an import with stored records, and saves them.

use std::collections::{HashMap, HashSet};

use schema_gen::Problem;
use schema_gen::document::edit::Edit;
use schema_gen::model::{RecordType, TypeNames};
use store::query::{Deleted, Selection};
use store::{Lock, Record, RecordKey, Restricted};

use super::draft::external_id;
use super::upsert::set_unique_values;
use super::{Cause, Draft, ForwardRef, LinkName, Outcome, Rejection, Writer};
use crate::base::Result;
use crate::filter::by_ids;

/// What a row of an import asks for.
#[derive(Clone)]
pub(crate) struct ImportedRow {
    pub edit: Edit,
    /// The `_id` that it brings along, in lower case.
    pub id: Option<String>,
}

/// Says why a new record cannot have an id, and what to do about that. It does not say which reason
/// holds, since the record that has the id may be hidden.
pub(super) fn taken_id(ty: &RecordType, id: &str) -> String {
    let TypeNames { restore, delete, .. } = &ty.names;
    format!(
        "belongs to a deleted record or to another type; bring a deleted one back with {restore}(id: \"{id}\"), \
         or purge it with {delete}(id: \"{id}\", purge: true)"
    )
}

/// A row that is about to be matched.
struct KeyedRow {
    row: ImportedRow,
    external_id: Option<String>,
    /// The key that its record gets if it is new.
    key: RecordKey,
}

/// The stored records that a row may be about.
struct Matches {
    by_external_id: Option<Record>,
    /// This one may be deleted, or of another type.
    by_id: Option<Record>,
}

impl Writer<'_> {
    /// Whether the stored records that these rows patch fit into one batch. A short row can patch a
    /// large record.
    pub async fn can_import_at_once(&self, ty: &RecordType, rows: &[&ImportedRow]) -> Result<bool> {
        let edits: Vec<&Edit> = rows.iter().map(|row| &row.edit).collect();
        let ids: Vec<&str> = rows.iter().filter_map(|row| row.id.as_deref()).collect();
        if ids.len() > 1 && !set_unique_values(self.model, ty, &edits) {
            let holders =
                Selection { deleted: Deleted::Include, ..Selection::of_any_type(by_ids(ids.iter().copied())) };
            if !self.fit_one_batch(ids.len(), holders).await? {
                return Ok(false);
            }
        }
        self.can_upsert_at_once(ty, &edits).await
    }

    /// Saves rows in their order. Each comes with the key that its record gets if it is new.
    pub async fn import(&mut self, ty: &RecordType, rows: Vec<(ImportedRow, RecordKey)>) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(rows.len());
        let keyed =
            |(row, key): (ImportedRow, RecordKey)| KeyedRow { external_id: external_id(ty, &row.edit), row, key };
        let mut rows = rows.into_iter().map(keyed).peekable();
        while rows.peek().is_some() {
            // A second row of one record must see what the first has done, so it begins a new
            // batch.
            let mut external_ids = HashSet::new();
            let mut ids = HashSet::new();
            let mut is_first_of_its_record = |next: &KeyedRow| {
                next.external_id.clone().is_none_or(|id| external_ids.insert(id))
                    && next.row.id.clone().is_none_or(|id| ids.insert(id))
            };
            let mut batch = Vec::new();
            while let Some(row) = rows.next_if(&mut is_first_of_its_record) {
                batch.push(row);
            }

            let mut by_external_id = self.lock_by_external_id(ty, external_ids).await?;
            let mut by_id = self.lock_by_id(&ids).await?;
            let mut drafts = Vec::with_capacity(batch.len());
            for KeyedRow { row, external_id, key } in batch {
                let matches = Matches {
                    by_external_id: external_id.and_then(|id| by_external_id.remove(&id)),
                    by_id: row.id.as_ref().and_then(|id| by_id.remove(id)),
                };
                drafts.push(self.draft_of_row(ty, row, key, matches));
            }
            outcomes.extend(self.save(ty, drafts).await?);
        }
        Ok(outcomes)
    }

    /// A row is matched by its external id, or by its `_id` if the type has no external id.
    fn draft_of_row(&mut self, ty: &RecordType, row: ImportedRow, key: RecordKey, matches: Matches) -> Draft {
        let ImportedRow { edit, id } = row;
        if let Some(record) = matches.by_external_id {
            return Draft::change(edit, record);
        }
        let id = match matches.by_id {
            None => id,
            // The `_id` is taken, so the new record gets another.
            Some(_) if ty.has_external_id() => None,
            Some(record) if record.type_id == ty.id && record.deleted_at.is_none() => {
                return Draft::change(edit, record);
            }
            Some(record) => {
                let problem = Problem::new("/_id", format!("the id {}", taken_id(ty, &record.id)));
                let rejection = Rejection::new(Cause::Invalid, vec![problem]);
                return Draft { rejection: Some(rejection), ..Draft::new(edit, key) };
            }
        };
        if let Some(id) = &id {
            let external_id = ty.external_id_value(&edit.plain_values(&ty.definition.external_id));
            let target = ForwardRef { key, external_id: external_id.unwrap_or_default() };
            self.forward_refs.insert(LinkName::of_id(ty.id, id), target);
        }
        Draft { id, is_unmatched: true, ..self.draft_new(edit, key) }
    }

    /// Finds and locks the records of any type that have these ids, deleted ones included.
    pub(super) async fn lock_by_id(&self, ids: &HashSet<String>) -> Result<HashMap<String, Record>> {
        if ids.is_empty() {
            return Ok(HashMap::new());
        }
        let condition = by_ids(ids.iter().map(String::as_str));
        // An id is taken even if its record is hidden. `save` checks the caller's rights to a
        // record before it changes or returns it.
        let selection = Restricted::for_system(Selection::of_any_type(condition)).with_deleted(Deleted::Include);
        let records = self.transaction.read().find(&selection, ids.len() as u64, Some(Lock::Update)).await?;
        Ok(records.into_iter().map(|record| (record.id.clone(), record)).collect())
    }
}
