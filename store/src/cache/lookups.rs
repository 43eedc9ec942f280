//! Takes items from the cache, and fetches those that it lacks. Each function takes one statement at
//! most, and gives what is true of its read's state.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use sea_orm::sea_query::{Expr, ExprTrait, SelectStatement};
use tokio::sync::MutexGuard;

use super::item::{Entry, LinkEnd, StoredRecord};
use super::{Item, OrgCache, Scope, Seen};
use crate::db::{ConsistentRead, DbRow};
use crate::query::{Condition, Deleted, Link, Selection, Subject};
use crate::sql::bytes_of;
use crate::{Reader, RecordKey, Result};

/// A larger document is read from the database each time.
const MAX_DOCUMENT_BYTES: usize = 16 << 10;
/// The documents of one statement, which a read may not even need. The more they are, the smaller each
/// must be.
const MAX_FETCHED_BYTES: usize = 8 << 20;
/// A page of a longer list is quicker to read through the index.
const MAX_LINKS: usize = 100;

/// Callers cannot choose the keys of records, so a quick hash is safe for them.
pub(super) type ByKey<T> = std::collections::HashMap<RecordKey, T, foldhash::fast::RandomState>;

/// A read that goes through the cache.
pub(super) struct Lookups<'r> {
    reader: &'r Reader<'r>,
    read: MutexGuard<'r, ConsistentRead>,
    cache: Arc<OrgCache>,
    /// Whether records must come with their facts.
    needs_facts: bool,
}

impl<'r> Lookups<'r> {
    /// `None` if the cache is off, or has nothing of what the reader sees: a transaction's own
    /// writes, the past or staged records.
    pub async fn of(reader: &'r Reader<'r>, needs_facts: bool) -> Option<Self> {
        if reader.overlay.moment.is_some() || reader.overlay.staged.is_some() {
            return None;
        }
        let mut read = reader.db.consistent_read().await?;
        let cache = read.start_lookups()?;
        Some(Self { reader, read, cache, needs_facts })
    }

    /// Runs any statement of the read.
    pub async fn query_all(&mut self, select: &SelectStatement) -> Result<Vec<DbRow>> {
        let statement = self.reader.db.backend().build(select);
        Ok(Box::pin(self.read.run(statement)).await?.rows)
    }

    /// The records that have these keys, deleted ones too.
    pub async fn records(&mut self, keys: &[RecordKey]) -> Result<ByKey<Arc<StoredRecord>>> {
        let items: Vec<Item> = keys.iter().copied().map(Item::Record).collect();
        let mut records = ByKey::with_capacity_and_hasher(keys.len(), Default::default());
        let mut missing = Vec::new();
        for (key, entry) in keys.iter().zip(self.cached(&items).await?) {
            match entry {
                Some(Entry::Record(None)) => {}
                Some(Entry::Record(Some(record))) if self.is_complete(&record) => {
                    records.insert(*key, record);
                }
                _ => missing.push(*key),
            }
        }
        self.count(keys.len(), missing.len());
        if missing.is_empty() {
            return Ok(records);
        }

        let is_missing = Condition::among(Subject::Key, missing.iter().copied());
        let selection = Selection { deleted: Deleted::Include, ..Selection::of_any_type(is_missing) };
        let longest = Ord::min(MAX_DOCUMENT_BYTES, MAX_FETCHED_BYTES / missing.len());
        let (fetched, seen) = self.fetch_records(&selection, longest).await?;
        records.extend(fetched.into_iter().map(|record| (record.key, record)));
        if longest < MAX_DOCUMENT_BYTES {
            // A record that was too large only for this statement must not be remembered as too large.
            missing.retain(|key| records.get(key).is_none_or(|record| record.document.is_some()));
        }
        let entries = missing.iter().map(|key| (Item::Record(*key), Entry::Record(records.get(key).cloned())));
        self.keep(&seen, entries.collect())?;
        Ok(records)
    }

    /// The record that has a name. `having_it` finds that record in the database.
    pub async fn named(&mut self, name: Item, having_it: &Selection) -> Result<Option<Arc<StoredRecord>>> {
        if let Some(Some(Entry::Name(key, version))) = self.cached(std::slice::from_ref(&name)).await?.pop()
            && let Some(Some(Entry::Record(Some(record)))) = self.cached(&[Item::Record(key)]).await?.pop()
            && record.version == version
            && self.is_complete(&record)
        {
            self.count(1, 0);
            return Ok(Some(record));
        }

        self.count(1, 1);
        let (mut fetched, seen) = self.fetch_records(having_it, MAX_DOCUMENT_BYTES).await?;
        let Some(record) = fetched.pop() else {
            // Any record may have had the name in the read's own state.
            self.read.require_unchanged(&self.cache, &seen, Scope::Everything)?;
            return Ok(None);
        };
        let of_record = (Item::Record(record.key), Entry::Record(Some(record.clone())));
        self.keep(&seen, vec![of_record, (name, Entry::Name(record.key, record.version))])?;
        Ok(Some(record))
    }

    /// Where `link` leads from each parent. A list that is too long is `None`.
    pub async fn links(
        &mut self,
        parents: &[RecordKey],
        link: Link,
    ) -> Result<Vec<(RecordKey, Option<Arc<[LinkEnd]>>)>> {
        let items: Vec<Item> = parents.iter().map(|parent| Item::Links(*parent, link)).collect();
        let mut lists = Vec::with_capacity(parents.len());
        let mut missing = Vec::new();
        for (parent, entry) in parents.iter().zip(self.cached(&items).await?) {
            match entry {
                Some(Entry::Links(list)) => lists.push((*parent, list)),
                _ => missing.push(*parent),
            }
        }
        self.count(parents.len(), missing.len());
        if missing.is_empty() {
            return Ok(lists);
        }

        let select = self.reader.builder().link_lists(&missing, link, MAX_LINKS as u64 + 1);
        let (rows, seen) = self.fetch(&select).await?;
        let mut entries = Vec::with_capacity(rows.len());
        for row in &rows {
            let parent = RecordKey(row.get(0)?);
            let ends: Vec<LinkEnd> = serde_json::from_str(row.get::<Option<&str>>(1)?.unwrap_or("[]"))?;
            let list = (ends.len() <= MAX_LINKS).then(|| Arc::from(ends));
            entries.push((Item::Links(parent, link), Entry::Links(list.clone())));
            lists.push((parent, list));
        }
        self.keep(&seen, entries)?;
        Ok(lists)
    }

    fn is_complete(&self, record: &StoredRecord) -> bool {
        !(self.needs_facts && record.lacks_facts())
    }

    /// If none of the items is there, no probe is sent yet: the statement that fetches them takes one.
    async fn cached(&mut self, items: &[Item]) -> Result<Vec<Option<Entry>>> {
        if !self.read.has_state() && !self.cache.lock().has_any(items) {
            return Ok(vec![None; items.len()]);
        }
        let seen = self.read.state(&self.cache).await?;
        Ok(self.cache.lock().get(&seen, items))
    }

    async fn fetch(&mut self, select: &SelectStatement) -> Result<(Vec<DbRow>, Seen)> {
        let statement = self.reader.db.backend().build(select);
        Ok(Box::pin(self.read.fetch(&self.cache, statement)).await?)
    }

    /// A record whose document has more than `longest` bytes comes without it.
    async fn fetch_records(&mut self, selection: &Selection, longest: usize) -> Result<(Vec<Arc<StoredRecord>>, Seen)> {
        let (mut select, record) = self.reader.builder().search_from_likeliest(selection);
        let if_small = |column: Expr| Expr::case(bytes_of(record.col("document")).lte(longest as i64), column);
        select.exprs(StoredRecord::COLUMNS.map(|column| record.col(column)));
        select.expr(if_small(record.col("document")));
        if self.needs_facts {
            select.expr(if_small(self.reader.dialect.json_as_text(record.col("facts"))));
        } else {
            select.expr(Expr::cust("CAST(NULL AS text)"));
        }
        let (rows, seen) = self.fetch(&select).await?;
        let records = rows.iter().map(|row| StoredRecord::read(row).map(Arc::new)).collect::<Result<_>>()?;
        Ok((records, seen))
    }

    /// Keeps what has been fetched, and makes sure that it is true of the read's own state too.
    fn keep(&mut self, fetched_in: &Seen, entries: Vec<(Item, Entry)>) -> Result<()> {
        let items: Vec<Item> = entries.iter().map(|(item, _)| item.clone()).collect();
        let checked = self.read.require_unchanged(&self.cache, fetched_in, Scope::Items(&items));
        self.cache.grow(|contents| contents.put(fetched_in, entries));
        Ok(checked?)
    }

    fn count(&self, wanted: usize, missing: usize) {
        self.cache.usage.hits.fetch_add((wanted - missing) as u64, Ordering::Relaxed);
        self.cache.usage.misses.fetch_add(missing as u64, Ordering::Relaxed);
    }
}
