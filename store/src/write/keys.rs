//! Keeps the key table in step with records, and finds the unique values that are taken.

use std::collections::{BTreeSet, HashSet};

use entities::key::{self, Column};
use schema_gen::Id;
use sea_orm::sea_query::{OnConflict, Query};
use sea_orm::{EntityTrait, IntoActiveModel, QueryTrait};

use super::{MAX_ROWS_PER_STATEMENT, State, Transaction, Write};
use crate::db::Verb;
use crate::sql::Dialect;
use crate::sql::keys::{self, KeyRowId};
use crate::{RecordKey, Result};

const MAX_ROWS_DELETED_SINGLY: usize = 8;

/// A record that was given a unique value which another record has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clash {
    pub record: RecordKey,
    pub index: Id,
}

/// A row of the key table.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyRow<'w> {
    pub id: KeyRowId<'w>,
    pub record: RecordKey,
}

/// Whether the records whose keys are inserted had a row of their own before.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owners {
    AllNew,
    MayExist,
}

/// The rows that these records have in the key table. A deleted record has none.
pub(super) fn key_rows<'w>(states: impl Iterator<Item = &'w State>) -> BTreeSet<KeyRow<'w>> {
    let live = states.filter(|state| state.record.deleted_at.is_none());
    let rows = live.flat_map(|State { record, derived }| {
        derived.keys.iter().map(|key| {
            let value = keys::truncate(&key.value);
            let id = KeyRowId { index: key.index.0, value, tie: keys::tie(key, record.key) };
            KeyRow { id, record: record.key }
        })
    });
    rows.collect()
}

impl Transaction {
    /// Deletes and inserts the rows that differ. They go in sorted, so that two transactions that
    /// want the same unique values do not deadlock.
    pub(super) async fn store_keys(&self, writes: &[Write]) -> Result<Vec<Clash>> {
        let before = key_rows(writes.iter().filter_map(|write| write.before.as_ref()));
        let after = key_rows(writes.iter().map(|write| &write.after));
        let removed: Vec<&KeyRow<'_>> = before.difference(&after).collect();
        if self.db.defers_any_verb(removed.len()).await {
            let rows: Vec<key::Model> = removed.into_iter().map(|row| self.key_model(row)).collect();
            self.db.defer::<key::Entity>(Verb::Delete, &rows).await?;
        } else {
            self.delete_keys(&Vec::from_iter(removed.into_iter().map(|row| row.id))).await?;
        }

        let are_all_new = writes.iter().all(|write| write.before.is_none());
        let owners = if are_all_new { Owners::AllNew } else { Owners::MayExist };
        self.insert_keys(after.difference(&before).collect(), owners).await
    }

    /// Takes away the keys that these records have before their writes, so that records of other
    /// batches can take them. Each must then be written with a `before` that has no keys.
    pub async fn release_keys(&self, before: &[State]) -> Result<()> {
        let rows: Vec<KeyRowId<'_>> = key_rows(before.iter()).iter().map(|row| row.id).collect();
        self.delete_keys(&rows).await
    }

    pub(super) async fn delete_keys(&self, rows: &[KeyRowId<'_>]) -> Result<()> {
        let deletes_singly = self.dialect == Dialect::Sqlite && rows.len() <= MAX_ROWS_DELETED_SINGLY;
        for chunk in rows.chunks(if deletes_singly { 1 } else { MAX_ROWS_PER_STATEMENT }) {
            self.db.write_listed(&self.builder().delete_keys(chunk)).await?;
        }
        Ok(())
    }

    /// Inserts the rows whose values are free, and returns the others.
    pub(super) async fn insert_keys(&self, rows: Vec<&KeyRow<'_>>, owners: Owners) -> Result<Vec<Clash>> {
        // An optimistic transaction fails as a whole if a value is taken.
        let is_optimistic = self.db.writes_optimistically(rows.len()).await;
        let mut unchecked = Vec::new();
        let mut checked = Vec::new();
        for row in rows {
            // No other row can have a new record's key as its tie.
            let cannot_clash = owners == Owners::AllNew && row.id.tie == row.record.0;
            if is_optimistic || cannot_clash {
                unchecked.push(self.key_model(row));
            } else {
                checked.push(row);
            }
        }
        self.insert::<key::Entity>(unchecked).await?;

        let mut clashes = Vec::new();
        for chunk in checked.chunks(MAX_ROWS_PER_STATEMENT) {
            clashes.extend(self.insert_free_keys(chunk).await?);
        }
        Ok(clashes)
    }

    /// One statement of [`Self::insert_keys`]. The rows that it does not give back are the clashes.
    async fn insert_free_keys(&self, rows: &[&KeyRow<'_>]) -> Result<Vec<Clash>> {
        let mut skip_taken = OnConflict::columns([Column::Org, Column::IndexId, Column::Value, Column::Tie]);
        skip_taken.do_nothing();
        let models = rows.iter().map(|row| self.key_model(row).into_active_model());
        let mut insert = key::Entity::insert_many(models).into_query();
        insert.on_conflict(skip_taken);
        insert.returning(Query::returning().columns([Column::IndexId, Column::Record, Column::Value, Column::Tie]));
        let returned = self.db.insert_returning(&insert).await?;

        let mut clashes = Vec::new();
        if returned.len() == rows.len() {
            return Ok(clashes);
        }
        let mut inserted = HashSet::new();
        for row in &returned {
            inserted.insert((row.get::<i32>(0)?, row.get::<i64>(1)?, row.get::<&str>(2)?, row.get::<i64>(3)?));
        }
        for KeyRow { id, record } in rows {
            if !inserted.contains(&(id.index, record.0, id.value, id.tie)) {
                clashes.push(Clash { record: *record, index: Id(id.index) });
            }
        }
        Ok(clashes)
    }

    fn key_model(&self, row: &KeyRow<'_>) -> key::Model {
        let KeyRowId { index, value, tie } = row.id;
        key::Model { org: self.org.0, index_id: index, value: value.to_owned(), tie, record: row.record.0 }
    }
}
