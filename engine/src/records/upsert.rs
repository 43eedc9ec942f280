//! Writes that change the record that matches, or else create one.

use std::collections::{HashMap, HashSet};

use schema_gen::document::edit::Edit;
use schema_gen::document::{Document, facts};
use schema_gen::model::{Field, Form, Model, RecordType, Relation};
use serde_json::Value;
use store::query::{Condition, Deleted, Selection};
use store::{Lock, Record, RecordKey, Restricted};

use super::draft::external_id;
use super::import::taken_id;
use super::{Draft, KeyPath, Outcome, Writer};
use crate::base::{Code, Error, Result};
use crate::filter::{by_external_ids, by_id};

/// A key that goes through a list finds the records that have the value at any place in it.
const MAX_CANDIDATES: u64 = 1000;

impl Writer<'_> {
    /// Matches each edit by `key`, or by its external id if `key` is empty.
    pub(super) async fn upsert(
        &mut self,
        ty: &RecordType,
        edits: &[Edit],
        key: &[KeyPath<'_>],
    ) -> Result<Vec<Outcome>> {
        let keys = self.store.keys(edits.len());
        if key.is_empty() {
            if edits.iter().any(|edit| external_id(ty, edit).is_none()) {
                let parts = ty.definition.external_id.join(" and ");
                return Err(Error::bad_input(format!("The input lacks the external id, {parts}")));
            }
            let keyed = edits.iter().enumerate().map(|(index, edit)| (edit.clone(), keys.nth(index))).collect();
            return self.upsert_by_external_id(ty, keyed).await;
        }
        self.transaction.lock_upserts(ty.id).await?;
        let mut outcomes = Vec::new();
        for (index, edit) in edits.iter().enumerate() {
            let draft = match self.only_match(ty, edit, key).await? {
                Some(record) => Draft::change(edit.clone(), record),
                None => self.draft_new(edit.clone(), keys.nth(index)),
            };
            outcomes.extend(self.save(ty, vec![draft]).await?);
        }
        Ok(outcomes)
    }

    /// Matches each edit by its external id. One that has none always creates.
    ///
    /// Each edit comes with the key that its record gets if it is new. The edits are halved until
    /// their stored records fit into one batch.
    pub async fn upsert_by_external_id(
        &mut self,
        ty: &RecordType,
        edits: Vec<(Edit, RecordKey)>,
    ) -> Result<Vec<Outcome>> {
        self.allowance.check(edits.len())?;
        let mut outcomes = Vec::with_capacity(edits.len());
        let mut waiting = vec![edits];
        while let Some(mut edits) = waiting.pop() {
            let plain: Vec<&Edit> = edits.iter().map(|(edit, _)| edit).collect();
            // A new record can link to a later one only within a batch.
            if link_to_their_own_type(self.model, ty, &plain) || self.can_upsert_at_once(ty, &plain).await? {
                outcomes.extend(self.upsert_at_once(ty, edits).await?);
            } else {
                let later = edits.split_off(edits.len() / 2);
                waiting.extend([later, edits]);
            }
        }
        Ok(outcomes)
    }

    /// Whether the stored records that have the external ids of these edits fit into one batch, or
    /// have to be one.
    pub(super) async fn can_upsert_at_once(&self, ty: &RecordType, edits: &[&Edit]) -> Result<bool> {
        let ids: Vec<String> = edits.iter().filter_map(|edit| external_id(ty, edit)).collect();
        let count = ids.len();
        if count <= 1 || set_unique_values(self.model, ty, edits) {
            return Ok(true);
        }
        self.fit_one_batch(count, Selection::of(vec![ty.id], by_external_ids(ty, ids))).await
    }

    async fn upsert_at_once(&mut self, ty: &RecordType, edits: Vec<(Edit, RecordKey)>) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::new();
        let mut edits = edits.into_iter().map(|(edit, key)| (external_id(ty, &edit), edit, key)).peekable();
        while edits.peek().is_some() {
            // A second edit of one record must see what the first has done, so it begins a new
            // batch.
            let mut ids = HashSet::new();
            let mut batch = Vec::new();
            while let Some(next) = edits.next_if(|(id, ..)| id.clone().is_none_or(|id| ids.insert(id))) {
                batch.push(next);
            }

            let mut matches = self.lock_by_external_id(ty, ids).await?;
            let mut drafts = Vec::with_capacity(batch.len());
            for (id, edit, key) in batch {
                drafts.push(match id.and_then(|id| matches.remove(&id)) {
                    Some(record) => Draft::change(edit, record),
                    None => Draft { is_unmatched: true, ..self.draft_new(edit, key) },
                });
            }
            outcomes.extend(self.save(ty, drafts).await?);
        }
        Ok(outcomes)
    }

    /// Replaces or creates the record with this `_id`, or else with the edit's external id.
    pub(super) async fn put(&mut self, ty: &RecordType, edit: &Edit, id: Option<&str>) -> Result<Vec<Outcome>> {
        let existing = match id {
            Some(id) => {
                // An id is taken even if its record is hidden. `save` checks the caller's rights to
                // the record before it changes or returns it.
                let selection =
                    Restricted::for_system(Selection::of_any_type(by_id(id))).with_deleted(Deleted::Include);
                self.transaction.read().find(&selection, 1, Some(Lock::Update)).await?.pop()
            }
            None => {
                let ids = HashSet::from_iter(external_id(ty, edit));
                self.lock_by_external_id(ty, ids).await?.into_values().next()
            }
        };
        let draft = match existing {
            Some(record) if record.type_id != ty.id || record.deleted_at.is_some() => {
                let message = format!("The id \"{}\" {}", record.id, taken_id(ty, &record.id));
                return Err(Error::new(Code::Conflict, message));
            }
            Some(record) => Draft::change(edit.clone(), record),
            None => {
                let key = self.store.keys(1).nth(0);
                Draft { id: id.map(str::to_owned), is_unmatched: id.is_none(), ..Draft::new(edit.clone(), key) }
            }
        };
        self.save(ty, vec![draft]).await
    }

    /// Replaces the record that has the edit's external id, or its `_id` if the type has none. A new
    /// record gets that `_id`, unless it is taken.
    pub(super) async fn put_with_id(&mut self, ty: &RecordType, edit: &Edit, id: &str) -> Result<Vec<Outcome>> {
        if !ty.has_external_id() {
            return self.put(ty, edit, Some(id)).await;
        }
        let ids = HashSet::from_iter(external_id(ty, edit));
        if let Some(record) = self.lock_by_external_id(ty, ids).await?.into_values().next() {
            return self.save(ty, vec![Draft::change(edit.clone(), record)]).await;
        }
        let is_free = self.lock_by_id(&HashSet::from([id.to_owned()])).await?.is_empty();
        let draft = Draft::new(edit.clone(), self.store.keys(1).nth(0));
        self.save(ty, vec![Draft { id: is_free.then(|| id.to_owned()), is_unmatched: true, ..draft }]).await
    }

    /// Finds and locks the records that have these external ids.
    pub(super) async fn lock_by_external_id(
        &self,
        ty: &RecordType,
        ids: HashSet<String>,
    ) -> Result<HashMap<String, Record>> {
        if ids.is_empty() {
            return Ok(HashMap::new());
        }
        let count = ids.len() as u64;
        // An external id is unique among hidden records too. `save` checks the caller's rights to a
        // record before it changes or returns it.
        let selection = Restricted::for_system(Selection::of(vec![ty.id], by_external_ids(ty, ids)));
        let records = self.transaction.read().find(&selection, count, Some(Lock::Update)).await?;
        let with_external_id = |record: Record| Some((ty.external_id(&record.document)?, record));
        Ok(records.into_iter().filter_map(with_external_id).collect())
    }

    /// The facts of a record that has only what this edit gives it.
    async fn facts_of_edit(&mut self, ty: &RecordType, edit: &Edit) -> Result<Document> {
        let model = self.model;
        let resolved = self.resolve(std::iter::once(edit)).await?;
        // A missing target matches nothing here, and is reported when the record is saved.
        let applied =
            edit.apply(model, None, &|reference| Some(resolved.target(model, reference).map_or(0, |key| key.0)));
        let document = match applied {
            Some(Value::Object(document)) => document,
            _ => Document::new(),
        };
        Ok(facts::derive(model, ty, &document).facts)
    }

    /// Finds and locks the visible record that has the edit's values at `key`. It is an error if
    /// several do.
    async fn only_match(&mut self, ty: &RecordType, edit: &Edit, key: &[KeyPath<'_>]) -> Result<Option<Record>> {
        let model = self.model;
        let given = self.facts_of_edit(ty, edit).await?;
        let mut conditions = Vec::with_capacity(key.len());
        for path in key {
            let Some(value) = path.value_in(&given) else {
                let message = format!("The input has no value at \"{}\", which is in the key", path.text);
                return Err(Error::bad_input(message));
            };
            conditions.push(path.condition_for(value));
        }
        let selection = self.access.restricted(Selection::of(vec![ty.id], Condition::All(conditions)));
        let reader = self.transaction.read();
        let mut candidates =
            reader.find_batches(&selection, MAX_CANDIDATES, Some(Lock::Update), self.batch_size()).await?;
        let too_many = candidates.len() as u64 == MAX_CANDIDATES;

        let has_key = |record: &Record| {
            let stored = facts::derive(model, ty, &record.document).facts;
            key.iter().all(|path| path.value_in(&stored) == path.value_in(&given))
        };
        let mut matches = Vec::new();
        while matches.len() <= 1
            && let Some(records) = candidates.next(&reader).await?
        {
            matches.extend(records.into_iter().filter(has_key));
        }
        if matches.len() > 1 || too_many {
            return Err(Error::new(Code::Conflict, format!("Several records of {} match the key", ty.name())));
        }
        Ok(matches.pop())
    }
}

/// Whether any edit sets a unique value other than the external id. Records can exchange such
/// values only within a batch.
pub(super) fn set_unique_values(model: &Model, ty: &RecordType, edits: &[&Edit]) -> bool {
    let is_unique =
        |field: &&Field| ty.indexes.iter().any(|index| index.unique && index.path.first() == Some(&field.id));
    let unique = model[ty.shape].fields.iter().filter(is_unique).map(|field| &field.key);
    let keys: Vec<&String> = unique.filter(|key| !ty.definition.external_id.contains(key)).collect();
    edits.iter().flat_map(|edit| edit.entries()).any(|(key, _)| keys.contains(&key))
}

/// Whether any edit may link to a record of its own type. A joined relation can do so without being
/// named in the edit.
fn link_to_their_own_type(model: &Model, ty: &RecordType, edits: &[&Edit]) -> bool {
    let is_own = |relation: &Relation| model.target_ids(relation).contains(&ty.id);
    let mut links = model.relations_of(ty).any(|(_, relation)| relation.form == Form::Joined && is_own(relation));
    for edit in edits {
        edit.references(&mut |reference, _| links = links || is_own(&model[reference.relation]));
    }
    links
}
