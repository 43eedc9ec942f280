//! Measures the feed, so that whoever follows it reads no more than a batch at a time.

use std::collections::HashMap;
use std::ops::Range;

use sea_orm::sea_query::{ExprTrait, Order};

use super::{Activity, FeedQuery};
use crate::db::Cells;
use crate::query::{Condition, Deleted, Selection, Subject};
use crate::sql::{TableIndex, bytes_of};
use crate::{BatchSize, FeedScope, FieldSet, Reader, RecordKey, Result};

/// As much of the feed as fits into a batch, counting the records that it is about.
pub struct FeedBatch {
    pub entries: Vec<Activity>,
    /// Which operations of each entry belong to the batch. Only an entry that comes alone can have
    /// others.
    pub ordinals: Range<i64>,
}

/// What is known of an entry without reading its texts.
pub(crate) struct EntryOutline {
    pub key: i64,
    pub position: i64,
    pub at: i64,
    operations: usize,
    /// The record that a custom entry is about.
    record: Option<RecordKey>,
    /// The size of its own texts.
    bytes: usize,
}

/// The sizes in bytes of what some entries bring with them.
struct Sizes {
    /// The size of each operation, in order, by the key of its entry.
    operations: HashMap<i64, Vec<usize>>,
    /// The sizes of the records that custom entries are about.
    records: HashMap<RecordKey, usize>,
}

impl Sizes {
    fn of_operations(&self, entry: &EntryOutline) -> &[usize] {
        self.operations.get(&entry.key).map_or(&[], Vec::as_slice)
    }

    fn of_entry(&self, entry: &EntryOutline) -> usize {
        let record = entry.record.and_then(|key| self.records.get(&key).copied()).unwrap_or(0);
        let operations: usize = self.of_operations(entry).iter().sum();
        entry.bytes + record + operations
    }
}

impl Reader<'_> {
    /// The batch that comes after a position, beginning with the operation `start` of the next
    /// entry. The items that `size` counts are operations.
    pub async fn feed_batch(&self, scope: &FeedScope, after: i64, start: i64, size: BatchSize) -> Result<FeedBatch> {
        let mut ordinals = start..start.saturating_add(size.items as i64);
        // The rest of an entry that has been begun comes alone.
        let max_entries = if start == 0 { size.items as u64 } else { 1 };
        let mut outlines = self.entry_outlines(after, max_entries).await?;
        if outlines.is_empty() {
            return Ok(FeedBatch { entries: Vec::new(), ordinals });
        }
        // The first cut is by count, with an entry's number of operations standing for its size.
        let by_operations = BatchSize { bytes: size.items, ..size };
        outlines.truncate(by_operations.fitting(outlines.iter().map(|entry| entry.operations)));

        // One operation is a batch whatever its size, and is all that a follower who keeps up
        // usually finds. Anything more is measured, and cut by bytes.
        let is_one_operation = matches!(outlines.as_slice(), [only] if only.operations <= 1);
        if !is_one_operation {
            let sizes = Sizes {
                operations: self.operation_sizes(&outlines, ordinals.clone()).await?,
                records: self.record_sizes(&outlines).await?,
            };
            outlines.truncate(size.fitting(outlines.iter().map(|entry| sizes.of_entry(entry))));
            if let [only] = outlines.as_slice() {
                let fitting = size.fitting(sizes.of_operations(only).iter().copied()).max(1);
                ordinals.end = start.saturating_add(fitting as i64);
            }
        }
        let query = FeedQuery {
            types: None,
            scope: scope.clone(),
            after: Some(after),
            before: None,
            from_end: false,
            limit: outlines.len() as u64,
        };
        Ok(FeedBatch { entries: self.feed(&query).await?, ordinals })
    }

    /// The outlines of the first `limit` entries after a position.
    pub(crate) async fn entry_outlines(&self, after: i64, limit: u64) -> Result<Vec<EntryOutline>> {
        let (mut select, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        let size_of = |column| bytes_of(entry.col(column));
        select.exprs(["key", "position", "at", "operations", "record"].map(|column| entry.col(column)));
        select.expr(size_of("title").add(size_of("message")).add(size_of("payload")));
        select.and_where(entry.col("position").gt(after));
        select.order_by_expr(entry.col("position"), Order::Asc).limit(limit);

        let mut outlines = Vec::new();
        for row in self.db.query_all(&select).await? {
            let mut cells = Cells::of(&row);
            outlines.push(EntryOutline {
                key: cells.take()?,
                position: cells.take()?,
                at: cells.take()?,
                operations: cells.take::<i64>()? as usize,
                record: cells.take::<Option<i64>>()?.map(RecordKey),
                bytes: cells.take::<i64>()? as usize,
            });
        }
        Ok(outlines)
    }

    async fn record_sizes(&self, entries: &[EntryOutline]) -> Result<HashMap<RecordKey, usize>> {
        let keys: Vec<RecordKey> = entries.iter().filter_map(|entry| entry.record).collect();
        let limit = keys.len() as u64;
        let is_listed = Condition::among(Subject::Key, keys);
        let selection = Selection { deleted: Deleted::Include, ..Selection::of_any_type(is_listed) };
        let records = self.find_records(&selection, limit, None, &FieldSet::SIZE).await?;
        Ok(records.iter().map(|record| (record.key, record.stored_bytes)).collect())
    }

    /// An operation counts with both of its documents, and with its record as it is now.
    async fn operation_sizes(
        &self,
        entries: &[EntryOutline],
        ordinals: Range<i64>,
    ) -> Result<HashMap<i64, Vec<usize>>> {
        let keys: Vec<i64> = entries.iter().map(|entry| entry.key).collect();
        let mut builder = self.builder();
        let (mut select, version) = builder.select_operations(&keys, None);
        let size_of = |column| bytes_of(version.col(column));
        let record_bytes = builder.record_bytes(version.col("record"));
        select.expr(version.col("activity"));
        select.expr(record_bytes.add(size_of("document")).add(size_of("before_document")));
        select.and_where(version.col("ordinal").gte(ordinals.start));
        select.and_where(version.col("ordinal").lt(ordinals.end));
        select.order_by_expr(version.col("activity"), Order::Asc);
        select.order_by_expr(version.col("ordinal"), Order::Asc);

        let mut sizes = HashMap::<i64, Vec<usize>>::new();
        for row in self.db.query_all(&select).await? {
            let mut cells = Cells::of(&row);
            let entry: i64 = cells.take()?;
            let bytes: i64 = cells.take()?;
            sizes.entry(entry).or_default().push(bytes as usize);
        }
        Ok(sizes)
    }
}
