//! Prepares records for the next revision while the current one is served, and later moves them
//! into place.
//!
//! A staged record's keys and links go into the usual tables at once, under ids that only the next
//! revision knows.

use std::collections::{HashMap, HashSet};

use entities::{link, org, staged};
use schema_gen::Id;
use schema_gen::document::Document;
use schema_gen::document::facts::Derived;
use sea_orm::sea_query::{Expr, ExprTrait, Order};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use serde_json::Value;

use super::keys::{KeyRow, Owners, key_rows};
use super::links::link_rows;
use super::{State, Transaction, Write};
use crate::query::{Condition, Deleted, Selection, Subject};
use crate::read::read_key;
use crate::sql::keys::KeyRowId;
use crate::sql::{TableIndex, bytes_of};
use crate::{BatchSize, FieldSet, Lock, OperationKind, Record, RecordKey, Result};

/// The version of a staged row that only lists keys. No record has it, so reads pass over the row.
const NO_FORM: i32 = 0;

/// The ids of fields and indexes under which records are being staged.
#[derive(Clone, Copy)]
pub struct Stage {
    /// The last id that the current revision knows. All greater ones are being staged.
    pub above: Id,
}

/// A staged record, and the bytes that it has in both of its forms together.
struct StagedSize {
    record: RecordKey,
    bytes: usize,
}

impl Transaction {
    /// Stages records that have no staged form. Returns those whose unique values are taken, which
    /// are not staged. The records in `same_rows` gain only keys, so no form of theirs is kept.
    pub async fn stage(
        &self,
        stage: Stage,
        states: &[State],
        same_rows: &HashSet<RecordKey>,
    ) -> Result<Vec<RecordKey>> {
        let mut keys = key_rows(states.iter());
        keys.retain(|row| row.id.index > stage.above.0);
        let clashes = self.insert_keys(keys.iter().collect(), Owners::MayExist).await?;
        let refused: HashSet<(RecordKey, Id)> = clashes.iter().map(|clash| (clash.record, clash.index)).collect();

        let accepted = keys.iter().filter(|row| !refused.contains(&(row.record, Id(row.id.index))));
        let rows = self.staged_rows(states, same_rows, accepted)?;
        self.insert::<staged::Entity>(rows).await?;
        self.stage_links(stage, states).await?;

        // An index that refused one of a list's values may have taken others.
        for (record, index) in refused {
            let rows = keys.iter().filter(|row| row.record == record && row.id.index == index.0);
            let is_of_record = Expr::col("index_id").eq(index.0).and(Expr::col("record").eq(record.0));
            let has_value = Expr::col("value").is_in(rows.map(|row| row.id.value));
            self.db.execute(&TableIndex::KEYS.delete(self.org, is_of_record.and(has_value))).await?;
        }
        let not_staged: Vec<RecordKey> = clashes.iter().map(|clash| clash.record).collect();
        self.unstage_batch(stage, &not_staged).await?;
        Ok(not_staged)
    }

    /// Each row lists the keys that were inserted for its record, so that they can be taken back.
    fn staged_rows<'k>(
        &self,
        states: &[State],
        same_rows: &HashSet<RecordKey>,
        inserted_keys: impl Iterator<Item = &'k KeyRow<'k>>,
    ) -> Result<Vec<staged::Model>> {
        let mut keys_by_record = HashMap::<RecordKey, Vec<_>>::new();
        for KeyRow { id, record } in inserted_keys {
            keys_by_record.entry(*record).or_default().push((id.index, id.value, id.tie));
        }
        let mut rows = Vec::with_capacity(states.len());
        for State { record, derived } in states {
            let keys = keys_by_record.remove(&record.key).unwrap_or_default();
            let mut row = staged::Model {
                org: self.org.0,
                record: record.key.0,
                version: NO_FORM,
                revision: self.revision + 1,
                document: "{}".to_owned(),
                facts: Document::new().into(),
                keys: serde_json::to_string(&keys)?,
            };
            if !same_rows.contains(&record.key) {
                row.version = record.version;
                row.document = serde_json::to_string(&record.document)?;
                row.facts = derived.facts.clone().into();
            }
            rows.push(row);
        }
        Ok(rows)
    }

    /// Inserts the links of the new fields, with no instant and no entry, as if they had always
    /// been.
    async fn stage_links(&self, stage: Stage, states: &[State]) -> Result<()> {
        let mut links: Vec<link::Model> = Vec::new();
        for state in states {
            links.extend(link_rows(self.org, state, 0, 0).filter(|link| link.field > stage.above.0));
        }
        // Two writers must not race for a link's row, so the records are locked while it goes in.
        let sources: Vec<RecordKey> = links.iter().map(|link| RecordKey(link.source)).collect();
        let locked: HashSet<i64> = self.lock_stored(&sources).await?.iter().map(|record| record.key.0).collect();
        links.retain(|link| locked.contains(&link.source));
        self.insert::<link::Entity>(links).await
    }

    /// Takes back whatever is staged for these records.
    pub async fn unstage(&self, stage: Stage, records: &[RecordKey], size: BatchSize) -> Result<()> {
        for chunk in records.chunks(size.items) {
            let mut waiting = self.staged_sizes(Some(chunk), chunk.len()).await?;
            while !waiting.is_empty() {
                let batch = take_batch(&mut waiting, size);
                self.unstage_batch(stage, &batch).await?;
            }
        }
        Ok(())
    }

    async fn unstage_batch(&self, stage: Stage, records: &[RecordKey]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let is_listed = |column| self.dialect.is_among_records(Expr::col(column), records);
        let mut delete = TableIndex::STAGED.delete(self.org, is_listed("record"));
        delete.returning_col("keys");
        let mut stored_keys = Vec::<(i32, String, i64)>::new();
        for row in self.db.query_all(&delete).await? {
            let json: String = row.get(0)?;
            stored_keys.extend(serde_json::from_str::<Vec<_>>(&json)?);
        }
        let keys: Vec<KeyRowId<'_>> =
            stored_keys.iter().map(|(index, value, tie)| KeyRowId { index: *index, value, tie: *tie }).collect();
        self.delete_keys(&keys).await?;

        let is_staged_link = is_listed("source").and(Expr::col("field").gt(stage.above.0));
        self.db.execute(&TableIndex::LINKS.delete(self.org, is_staged_link)).await?;
        Ok(())
    }

    /// The first batch of the records that are staged.
    pub async fn staged(&self, size: BatchSize) -> Result<Vec<RecordKey>> {
        let mut waiting = self.staged_sizes(None, size.items).await?;
        Ok(take_batch(&mut waiting, size))
    }

    /// Measures the first `limit` records that are staged, among these or among all.
    async fn staged_sizes(&self, among: Option<&[RecordKey]>, limit: usize) -> Result<Vec<StagedSize>> {
        let mut builder = self.builder();
        let (mut select, staged) = builder.select_from(TableIndex::STAGED);
        let stored_bytes = builder.record_bytes(staged.col("record"));
        let bytes = stored_bytes.add(bytes_of(staged.col("document"))).add(bytes_of(staged.col("keys")));
        select.expr(staged.col("record")).expr(bytes);
        if let Some(records) = among {
            select.and_where(self.dialect.is_among_records(staged.col("record"), records));
        }
        select.order_by_expr(staged.col("record"), Order::Asc).limit(limit as u64);

        let mut sizes = Vec::new();
        for row in self.db.query_all(&select).await? {
            sizes.push(StagedSize { record: RecordKey(row.get(0)?), bytes: row.get::<i64>(1)? as usize });
        }
        Ok(sizes)
    }

    /// Stores whether reads under this revision must look at staged records.
    pub async fn set_has_staged_records(&mut self, reads_staged: bool) -> Result<()> {
        let update = org::Entity::update_many().col_expr(org::Column::Settling, Expr::val(reads_staged));
        self.db.write(update.filter(org::Column::Key.eq(self.org.0))).await?;
        Ok(())
    }

    /// Moves these staged records into place, and drops their links of the `retired` fields.
    pub async fn move_staged_into_place(&mut self, records: &[RecordKey], retired: &[Id]) -> Result<()> {
        let with_form = self.with_staged_form(records).await?;
        let stored = self.lock_stored(&with_form).await?;
        let mut stored_facts = self.stored_facts(&with_form).await?;
        let mut staged_rows = self.take_staged_rows(records).await?;

        let is_of_records = self.dialect.is_among_records(Expr::col("source"), records);
        let is_retired = self.dialect.is_among_ids(Expr::col("field"), retired);
        self.db.execute(&TableIndex::LINKS.delete(self.org, is_of_records.and(is_retired))).await?;

        let mut with_new_version = Vec::new();
        let mut with_same_version = Vec::new();
        for record in stored {
            let Some(staged) = staged_rows.remove(&record.key) else { continue };
            // A write since the record was staged has outdated that form.
            if staged.version != record.version {
                continue;
            }
            let moved = Record { document: serde_json::from_str(&staged.document)?, ..record.clone() };
            let is_new_version = record.deleted_at.is_none() && moved.document != record.document;
            let facts_before = stored_facts.remove(&record.key);
            let write = Write {
                kind: OperationKind::Update,
                before: Some(with_only_facts(record, facts_before)),
                after: with_only_facts(moved, Some(staged.facts)),
            };
            if is_new_version {
                with_new_version.push(write);
            } else {
                with_same_version.push(write);
            }
        }
        self.save(&mut with_new_version).await?;
        self.save_without_version(&mut with_same_version).await?;
        Ok(())
    }

    /// Those of these records for which more than keys is staged.
    async fn with_staged_form(&self, records: &[RecordKey]) -> Result<Vec<RecordKey>> {
        let (mut select, staged) = self.builder().select_from(TableIndex::STAGED);
        select.expr(staged.col("record")).and_where(staged.col("version").ne(NO_FORM));
        select.and_where(self.dialect.is_among_records(staged.col("record"), records));
        self.db.query_all(&select).await?.iter().map(read_key).collect()
    }

    /// Reads and deletes the staged rows of these records.
    async fn take_staged_rows(&self, records: &[RecordKey]) -> Result<HashMap<RecordKey, staged::Model>> {
        let is_listed = || self.dialect.is_among_records(Expr::col("record"), records);
        let select = staged::Entity::find().filter(staged::Column::Org.eq(self.org.0)).filter(is_listed());
        let rows = self.db.models(select).await?;
        self.db.execute(&TableIndex::STAGED.delete(self.org, is_listed())).await?;
        Ok(rows.into_iter().map(|row| (RecordKey(row.record), row)).collect())
    }

    /// Deletes records whose definition is gone. Their keys go when its indexes are swept.
    pub async fn discard(&mut self, records: Vec<Record>) -> Result<()> {
        let keys: Vec<RecordKey> = records.iter().map(|record| record.key).collect();
        let mut stored_facts = self.stored_facts(&keys).await?;
        let mut writes = Vec::with_capacity(records.len());
        for record in records {
            let facts = stored_facts.remove(&record.key);
            writes.push(Write {
                kind: OperationKind::Delete,
                before: Some(with_only_facts(record.clone(), facts.clone())),
                after: with_only_facts(record, facts),
            });
        }
        self.save(&mut writes).await?;
        Ok(())
    }

    /// Deletes up to `limit` rows of an index that no revision uses, and returns how many it did.
    pub async fn delete_index_rows(&self, index: Id, limit: u64) -> Result<u64> {
        let mut builder = self.builder();
        let (mut select, key_row) = builder.select_from(TableIndex::KEYS);
        select.and_where(key_row.col("index_id").eq(index.0));
        let delete = builder.delete_up_to(limit, TableIndex::KEYS, select, &key_row);
        Ok(self.db.execute(&delete).await?)
    }

    /// Locks these records, and reads them as their own rows have them, not as they are staged.
    async fn lock_stored(&self, records: &[RecordKey]) -> Result<Vec<Record>> {
        if records.is_empty() {
            return Ok(Vec::new());
        }
        let is_listed = Condition::among(Subject::Key, records.iter().copied());
        let selection = Selection { deleted: Deleted::Include, ..Selection::of_any_type(is_listed) };
        let reader = self.read().with_staged(None);
        reader.find_records(&selection, records.len() as u64, Some(Lock::Update), &FieldSet::WHOLE).await
    }

    pub(super) async fn stored_facts(&self, records: &[RecordKey]) -> Result<HashMap<RecordKey, Value>> {
        let (mut select, record) = self.builder().select_from(TableIndex::RECORDS);
        select.expr(record.col("key")).expr(record.col("facts"));
        select.and_where(self.dialect.is_among_records(record.col("key"), records));
        let mut facts = HashMap::new();
        for row in self.db.query_all(&select).await? {
            facts.insert(RecordKey(row.get(0)?), row.get(1)?);
        }
        Ok(facts)
    }
}

/// Takes from the front as many records as fit into a batch.
fn take_batch(waiting: &mut Vec<StagedSize>, size: BatchSize) -> Vec<RecordKey> {
    let length = size.fitting(waiting.iter().map(|staged| staged.bytes));
    waiting.drain(..length).map(|staged| staged.record).collect()
}

/// A state with no keys and no links, so that saving it leaves both tables as they are.
fn with_only_facts(record: Record, facts: Option<Value>) -> State {
    let facts = match facts {
        Some(Value::Object(facts)) => facts,
        _ => serde_json::Map::new(),
    };
    State { record, derived: Derived { facts, ..Derived::default() } }
}
