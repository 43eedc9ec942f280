//! Finds and counts records.

use std::borrow::Cow;
use std::collections::HashMap;

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, LockType, Order, Query, SelectStatement};

use crate::db::{Cells, Db, DbRow};
use crate::query::{Condition, Deleted, Link, Moment, Selection};
use crate::sql::{Builder, Dialect, Overlay, Source, TableIndex, count_rows};
use crate::{FieldSet, OrgKey, Record, RecordKey, Restricted, Result};

/// A source with this many records is not small, and is counted no further.
const MIN_LARGE_SOURCE: u64 = 500;
/// How many of the likeliest sources are counted to find a small one.
const MAX_SOURCES_COUNTED: usize = 4;

/// Reads one organisation's data, from the pool, a view or a transaction.
pub struct Reader<'a> {
    pub(crate) db: Cow<'a, Db>,
    pub(crate) dialect: Dialect,
    pub(crate) org: OrgKey,
    pub(crate) overlay: Overlay,
}

/// What a transaction is about to do with the records that it finds. Other transactions then wait
/// where they would interfere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lock {
    /// It links to them, so they must not be deleted.
    Link,
    Update,
    Delete,
}

impl Lock {
    fn postgres_mode(self) -> LockType {
        match self {
            Self::Link => LockType::KeyShare,
            Self::Update => LockType::NoKeyUpdate,
            Self::Delete => LockType::Update,
        }
    }
}

impl Reader<'_> {
    pub(crate) fn builder(&self) -> Builder {
        Builder::new(self.dialect, self.org, self.overlay)
    }

    /// Reads records as they were at a moment.
    #[must_use]
    pub fn at(self, moment: Moment) -> Self {
        Self { overlay: Overlay { moment: Some(moment), ..self.overlay }, ..self }
    }

    /// Reads the records that are staged for a revision in place of the stored ones.
    #[must_use]
    pub fn with_staged(self, revision: Option<i32>) -> Self {
        Self { overlay: Overlay { staged: revision, ..self.overlay }, ..self }
    }

    /// Splits a selection into the records that the key table can find, and the others. It has only
    /// the present, and no deleted records. Gives `None` if there is no need, as for records that are
    /// listed by key or id.
    pub(crate) fn split_for_indexes(&self, selection: &Selection) -> Option<[Selection; 2]> {
        if self.overlay.moment.is_none() && selection.deleted != Deleted::Include {
            return None;
        }
        let sources = Source::all_of(selection, self.overlay);
        if sources.iter().any(|source| matches!(source, Source::Listed(_))) {
            return None;
        }
        if self.overlay.moment.is_none() {
            // Without a view, a record that is deleted or restored between two statements would be
            // in neither part or in both.
            let parts = [Deleted::Exclude, Deleted::Only].map(|deleted| Selection { deleted, ..selection.clone() });
            return self.db.is_consistent_read().then_some(parts);
        }
        let narrowed = |condition: Condition| Selection {
            types: selection.types.clone(),
            condition: condition.and(selection.condition.clone()),
            deleted: selection.deleted,
        };
        let unchanged = narrowed(Condition::ChangedSince.negated());
        let changed = narrowed(Condition::ChangedSince);
        Some([unchanged, changed])
    }

    /// Up to `limit` whole records of a selection, in no particular order.
    pub async fn find(&self, selection: &Restricted<Selection>, limit: u64, lock: Option<Lock>) -> Result<Vec<Record>> {
        // An optimistic transaction takes the lock at its commit, and checks then that the records are
        // as it found them. Of a link's target it only checks that it is not deleted.
        let can_lock_later = lock != Some(Lock::Link) || selection.deleted == Deleted::Exclude;
        if can_lock_later && let Some(unlocked) = self.without_beginning(selection).await {
            let records = unlocked.find_records(selection, limit, None, &FieldSet::WHOLE).await?;
            if let Some(lock) = lock {
                self.db.assume_locked(&records, lock).await;
            }
            return Ok(records);
        }
        self.find_records(selection, limit, lock, &FieldSet::WHOLE).await
    }

    /// The reader of an optimistic transaction that has not written yet. Its statements need not see
    /// one state, so it takes no selection that would be split.
    async fn without_beginning(&self, selection: &Selection) -> Option<Reader<'static>> {
        let db = Cow::Owned(self.db.for_optimistic_read().await?);
        let reader = Reader { db, dialect: self.dialect, org: self.org, overlay: self.overlay };
        reader.split_for_indexes(selection).is_none().then_some(reader)
    }

    /// Like [`Self::find`], with no lock and only some fields of each record.
    pub async fn find_fields(
        &self,
        selection: &Restricted<Selection>,
        limit: u64,
        fields: &FieldSet,
    ) -> Result<Vec<Record>> {
        let unlocked = self.without_beginning(selection).await;
        unlocked.as_ref().unwrap_or(self).find_records(selection, limit, None, fields).await
    }

    pub(crate) async fn find_records(
        &self,
        selection: &Selection,
        limit: u64,
        lock: Option<Lock>,
        fields: &FieldSet,
    ) -> Result<Vec<Record>> {
        if let Some(records) = self.find_in_cache(selection, limit, fields).await? {
            return Ok(records);
        }
        let split = self.split_for_indexes(selection);
        let parts = match &split {
            Some(parts) => parts.as_slice(),
            None => std::slice::from_ref(selection),
        };
        let mut records = Vec::new();
        for part in parts {
            let remaining = limit - records.len() as u64;
            if remaining == 0 {
                break;
            }
            let select = self.select_records(part, remaining, lock, fields);
            let rows = self.db.query_all(&select).await?;
            records.reserve(rows.len());
            for row in &rows {
                records.push(fields.read(&mut Cells::of(row))?);
            }
        }
        Ok(records)
    }

    fn select_records(
        &self,
        selection: &Selection,
        limit: u64,
        lock: Option<Lock>,
        fields: &FieldSet,
    ) -> SelectStatement {
        let mut builder = self.builder();
        let (mut select, record) = builder.search_from_likeliest(selection);
        builder.select_fields(&mut select, &record, fields);
        select.limit(limit);
        if self.dialect == Dialect::Postgres
            && let Some(lock) = lock
        {
            select.lock_with_tables(lock.postgres_mode(), [record.name()]);
            // One order for everyone makes deadlocks rare. To get it from the primary key,
            // PostgreSQL would read all of the organisation's records, so the sum hides that it
            // could.
            select.order_by_expr(record.col("key").add(Expr::cust("0")), Order::Asc);
        }
        select
    }

    /// How many records a selection has.
    pub async fn count(&self, selection: &Restricted<Selection>) -> Result<i64> {
        let select = match self.split_for_indexes(selection) {
            Some([one, other]) => self.select_sum_of_counts(&one, &other),
            None => {
                let source = self.source_for_all(selection).await?;
                let (mut select, _) = self.builder().search(selection, source.as_ref());
                select.expr(count_rows());
                select
            }
        };
        let unlocked = self.without_beginning(selection).await;
        Ok(unlocked.as_ref().unwrap_or(self).db.query_number(&select).await?)
    }

    /// It is one statement, so that a record which changes meanwhile is counted once.
    fn select_sum_of_counts(&self, one: &Selection, other: &Selection) -> SelectStatement {
        let mut builder = self.builder();
        let mut count = |selection| {
            let (mut select, _) = builder.search_from_likeliest(selection);
            select.expr(count_rows());
            Expr::from(select)
        };
        let sum = count(one).add(count(other));
        Query::select().expr(sum).take()
    }

    /// How many records of a type there are, deleted ones too, counted no further than `limit`.
    pub async fn count_stored(&self, ty: Restricted<Id>, limit: u64) -> Result<u64> {
        let Id(type_id) = *ty;
        let (mut keys, record) = self.builder().select_from(TableIndex::RECORDS_BY_TYPE);
        keys.expr(record.col("key")).and_where(record.col("type_id").eq(type_id)).limit(limit);
        let count = Query::select().expr(count_rows()).from_subquery(keys, "counted").take();
        Ok(self.db.query_number(&count).await?.unsigned_abs())
    }

    /// The keys of the records of these types that were written after a position of the feed.
    pub async fn written_after(self, position: i64, types: &Restricted<Vec<Id>>) -> Result<Vec<RecordKey>> {
        let reader = self.at(Moment::Position(position));
        let mut select = reader.builder().changed_records(types);
        select.distinct();
        reader.db.query_all(&select).await?.iter().map(read_key).collect()
    }

    /// How many records of a selection `link` leads to from each parent.
    pub async fn counts(
        &self,
        parents: &[RecordKey],
        link: Link,
        selection: &Restricted<Selection>,
    ) -> Result<HashMap<RecordKey, i64>> {
        let rows = self.db.query_all(&self.builder().counts(parents, link, selection)).await?;
        rows.iter().map(|row| Ok((read_key(row)?, row.get(1)?))).collect()
    }

    /// Up to `limit` records among `sources` whose `fields` point at any of `targets`.
    pub async fn referrers(
        &self,
        targets: &[RecordKey],
        fields: &[Id],
        sources: &Restricted<Selection>,
        limit: u64,
    ) -> Result<Vec<RecordKey>> {
        let mut select = self.builder().referrers(targets, fields, sources);
        select.limit(limit);
        self.db.query_all(&select).await?.iter().map(read_key).collect()
    }

    /// Where to start in order to read every record of a selection. That is a small source if there
    /// is one, or else an index. Following many links would cost more than reading the whole type.
    pub(crate) async fn source_for_all<'q>(&self, selection: &'q Selection) -> Result<Option<Source<'q>>> {
        let sources = Source::all_of(selection, self.overlay);
        let source = match sources.as_slice() {
            [first, ..] if first.is_small() => Some(first),
            [only] if only.is_indexed() => Some(only),
            _ => match self.find_small_source(&sources).await? {
                Some(small) => Some(small),
                None => sources.iter().find(|source| source.is_indexed()),
            },
        };
        Ok(source.cloned())
    }

    /// Counts the likeliest sources in one statement, and gives the smallest if it has few records.
    pub(crate) async fn find_small_source<'s, 'q>(&self, sources: &'s [Source<'q>]) -> Result<Option<&'s Source<'q>>> {
        let sources = &sources[..sources.len().min(MAX_SOURCES_COUNTED)];
        if sources.is_empty() {
            return Ok(None);
        }
        let db = self.db.for_estimate().await;
        let select = self.builder().source_sizes(sources, MIN_LARGE_SOURCE);
        let Some(sizes) = db.query_one(&select).await? else { return Ok(None) };

        let mut smallest = None;
        let mut size_to_beat = MIN_LARGE_SOURCE;
        for (index, source) in sources.iter().enumerate() {
            let size = sizes.get::<i64>(index)?.unsigned_abs();
            if size < size_to_beat {
                smallest = Some(source);
                size_to_beat = size;
            }
        }
        Ok(smallest)
    }
}

/// The record key in a row's first column.
pub(crate) fn read_key(row: &DbRow) -> Result<RecordKey> {
    Ok(RecordKey(row.get(0)?))
}
