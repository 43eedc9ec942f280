//! Finds the records that edits refer to, and keeps them from being deleted until the transaction ends.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use schema_gen::document::edit::{By, Edit, Reference};
use schema_gen::document::link;
use schema_gen::model::{Model, RecordType};
use schema_gen::{Id, Problem};
use store::query::{Condition, Selection, Subject};
use store::{Lock, Record, RecordKey};

use super::Writer;
use crate::Result;
use crate::plan::{by_external_ids, by_ids};

/// The key of each record that was found, by its type and how it was named.
#[derive(Default)]
pub(super) struct Resolved(HashMap<(Id, By), RecordKey>);

impl Resolved {
    pub fn add(&mut self, ty: Id, by: By, key: RecordKey) {
        self.0.entry((ty, by)).or_insert(key);
    }

    pub fn target(&self, model: &Model, reference: &Reference) -> std::result::Result<RecordKey, Problem> {
        let types = model.targets(&model[reference.relation]);
        let (by, named) = match &reference.by {
            By::Id(id) => (By::Id(id.to_ascii_lowercase()), ("id", id)),
            By::ExternalId(id) => (reference.by.clone(), ("external id", id)),
        };
        let mut found = types.iter().filter_map(|ty| self.0.get(&(ty.id, by.clone())));
        let id: String = named.1.chars().take(100).collect();
        let reason = match (found.next(), found.next(), types.as_slice()) {
            (Some(key), None, _) => return Ok(*key),
            (Some(_), Some(_), _) => format!("records of several types have the external id \"{id}\"; give the id"),
            (None, _, [only]) => format!("there is no {} with the {} \"{id}\"", only.name(), named.0),
            (None, ..) => format!("there is no record of an allowed type with the {} \"{id}\"", named.0),
        };
        Err(Problem::new(&reference.pointer, reason))
    }
}

impl Writer<'_> {
    /// One statement for all ids, and one for each type's external ids.
    pub(super) async fn resolve<'e>(
        &mut self,
        own: &RecordType,
        edits: impl Iterator<Item = &'e Edit>,
    ) -> Result<Resolved> {
        let model = self.model;
        let (mut ids, mut external_ids) = (IndexSet::new(), IndexMap::<Id, (&RecordType, IndexSet<&str>)>::new());
        let mut resolved = Resolved::default();
        for edit in edits {
            edit.references(&mut |reference, _| match &reference.by {
                By::Id(id) => drop(ids.insert(id.as_str())),
                By::ExternalId(id) => {
                    for ty in model.targets(&model[reference.relation]).into_iter().filter(|ty| ty.has_external_id()) {
                        external_ids.entry(ty.id).or_insert_with(|| (ty, IndexSet::new())).1.insert(id);
                    }
                }
            });
        }
        if !ids.is_empty() {
            for record in self
                .read_targets(Selection::of_any_type(by_ids(ids.iter().copied())), ids.len(), Some(Lock::Link))
                .await?
            {
                resolved.add(record.type_id, By::Id(record.id.clone()), record.key);
            }
        }
        for (ty, ids) in external_ids.into_values() {
            let selection = Selection::of(vec![ty.id], by_external_ids(ty, ids.iter().map(|id| (*id).to_owned())));
            for record in self.read_targets(selection, ids.len(), Some(Lock::Link)).await? {
                resolved.add(ty.id, By::ExternalId(ty.external_id(&record.document).unwrap_or_default()), record.key);
            }
            for (id, (key, _)) in
                ids.iter().filter_map(|id| self.promised.get_key_value(*id)).filter(|_| ty.id == own.id)
            {
                resolved.add(ty.id, By::ExternalId(id.clone()), *key);
            }
        }
        Ok(resolved)
    }

    /// Reads what these records already link to, which their public form needs.
    pub(crate) async fn read_links<'r>(&mut self, records: impl Iterator<Item = &'r Record>) -> Result<()> {
        let marks = records.flat_map(|record| record.document.values()).flat_map(link::marks);
        let keys: HashSet<RecordKey> =
            marks.map(|mark| RecordKey(mark.target)).filter(|key| !self.known.contains_key(key)).collect();
        if !keys.is_empty() {
            let count = keys.len();
            self.read_targets(Selection::of_any_type(Condition::among(Subject::Key, keys)), count, None).await?;
        }
        Ok(())
    }

    async fn read_targets(
        &mut self,
        selection: Selection,
        most: usize,
        lock: Option<Lock>,
    ) -> Result<Vec<Arc<Record>>> {
        let records = self.transaction.read().find(&selection, most as u64, lock).await?;
        let records: Vec<Arc<Record>> = records.into_iter().map(Arc::new).collect();
        self.known.extend(records.iter().map(|record| (record.key, record.clone())));
        Ok(records)
    }
}
