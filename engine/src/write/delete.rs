//! Deletes records, and does what the relations that point at them ask for.
//!
//! A deleted record stays in its table and keeps its links, and reads pass over it. So "unlink" has nothing to write.

use std::sync::Arc;

use indexmap::IndexMap;
use schema_gen::Id;
use schema_gen::document::facts;
use schema_gen::model::OnDelete;
use store::query::{Condition, Deleted, Selection, Subject};
use store::{Lock, OperationKind, Record, RecordKey, State, Write};

use super::Writer;
use crate::plan::Selector;
use crate::{Code, Error, Result, Right};

type Doomed = IndexMap<RecordKey, Record>;

impl Writer<'_> {
    /// Returns the records that were asked for, without those that went with them. Only the former are purged.
    pub(super) async fn delete(&mut self, selector: &Selector, purge: bool) -> Result<Vec<Arc<Record>>> {
        let mut doomed: Doomed =
            self.select(selector, Lock::Delete).await?.into_iter().map(|record| (record.key, record)).collect();
        let asked = doomed.len();
        self.allowance.spend(asked)?;
        self.cascade(&mut doomed).await?;
        for ty in self.model.types.iter().filter(|_| !self.access.rights.does_all) {
            self.require_on(
                Right::Delete,
                ty,
                doomed.values().filter(|record| record.type_id == ty.id).map(|record| record.key),
            )
            .await?;
        }
        self.restrict(&doomed).await?;
        let model = self.model;
        let write = |(at, record): (usize, Record)| {
            let derived = facts::derive(model, model.by_id(record.type_id)?, &record.document);
            let before = State { record: record.clone(), derived: derived.clone() };
            let kind = if purge && at < asked { OperationKind::Purge } else { OperationKind::Delete };
            Some(Write { kind, before: Some(before), after: State { record, derived } })
        };
        let mut writes: Vec<Write> = doomed.into_values().enumerate().filter_map(write).collect();
        self.transaction.save(&mut writes).await?;
        if purge && asked > 0 {
            let keys: Vec<RecordKey> = writes.iter().take(asked).map(|write| write.after.record.key).collect();
            self.transaction.erase(&keys).await?;
            self.purged_answers.extend(self.transaction.erase_answers(writes[0].after.record.type_id, &keys).await?);
            let is_file = model.file_type().is_some_and(|ty| ty.id == writes[0].after.record.type_id);
            self.purged_files.extend(keys.into_iter().filter(|_| is_file));
        }
        Ok(writes.into_iter().take(asked).map(|write| Arc::new(write.after.record)).collect())
    }

    async fn cascade(&mut self, doomed: &mut Doomed) -> Result<()> {
        let mut done = 0;
        while done < doomed.len() {
            let most = self.allowance.probe() + doomed.len() as u64;
            let mut keys =
                self.referrers(doomed.values().skip(done), OnDelete::Cascade, Deleted::Exclude, most).await?;
            done = doomed.len();
            keys.retain(|key| !doomed.contains_key(key));
            self.allowance.spend(keys.len())?;
            if !keys.is_empty() {
                let (most, selection) =
                    (keys.len() as u64, Selection::of_any_type(Condition::among(Subject::Key, keys)));
                let mut records = self.transaction.read().find(&selection, most, Some(Lock::Delete)).await?;
                records.sort_by_key(|record| record.key);
                doomed.extend(records.into_iter().map(|record| (record.key, record)));
            }
        }
        Ok(())
    }

    async fn restrict(&self, doomed: &Doomed) -> Result<()> {
        let referrers =
            self.referrers(doomed.values(), OnDelete::Restrict, Deleted::Exclude, doomed.len() as u64 + 1).await?;
        let Some(key) = referrers.into_iter().find(|key| !doomed.contains_key(key)) else { return Ok(()) };
        let holder = self
            .transaction
            .read()
            .find(&self.access.restricted(Selection::of_any_type(Condition::equals(Subject::Key, key))), 1, None)
            .await?
            .pop();
        let holder =
            holder.and_then(|record| Some(format!("the {} {}", self.model.by_id(record.type_id)?.name(), record.id)));
        let holder = holder.unwrap_or_else(|| "another record".to_owned());
        Err(Error::new(
            Code::Conflict,
            format!("Nothing was deleted, because {holder} has a relation that restricts it"),
        ))
    }

    /// The records that point at any of `targets` through a relation with this setting.
    pub(super) async fn referrers<'r>(
        &self,
        targets: impl Iterator<Item = &'r Record>,
        on_delete: OnDelete,
        deleted: Deleted,
        most: u64,
    ) -> Result<Vec<RecordKey>> {
        let model = self.model;
        let (keys, types): (Vec<RecordKey>, std::collections::HashSet<Id>) =
            targets.map(|record| (record.key, record.type_id)).unzip();
        let (mut sources, mut fields) = (Vec::new(), Vec::new());
        for ty in &model.types {
            for (field, relation) in model.relations_of(ty).filter(|(_, relation)| relation.on_delete == on_delete) {
                if model.target_ids(relation).iter().any(|target| types.contains(target)) {
                    sources.push(ty.id);
                    fields.push(field.id);
                }
            }
        }
        if fields.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self
            .transaction
            .read()
            .referrers(&keys, &fields, &Selection { deleted, ..Selection::of(sources, Condition::ALWAYS) }, most)
            .await?)
    }
}
