//! What the cache keeps, and what a write makes it forget.

use std::collections::BTreeSet;
use std::sync::Arc;

use schema_gen::Id;
use schema_gen::document::facts;
use serde::Deserialize;

use crate::db::{Cells, DbRow};
use crate::query::Link;
use crate::{Record, RecordKey, Result, Write};

/// A write that touches more has every cache drop all that it has of the organisation.
const MAX_TOUCHED: usize = 256;
/// What the allocator adds to each piece of memory, on average.
const ALLOCATION_BYTES: usize = 12;

/// Names something that can be kept.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Item {
    Record(RecordKey),
    /// The links that lead from a record.
    Links(RecordKey, Link),
    /// A value in this unique index or, with no index, a record's id.
    Name(Option<Id>, Box<str>),
}

/// What is kept of an item.
#[derive(Clone)]
pub(super) enum Entry {
    /// `None` if there is no such record, as after a purge.
    Record(Option<Arc<StoredRecord>>),
    /// `None` if they are too many to keep.
    Links(Option<Arc<[LinkEnd]>>),
    /// This version of a record has the name. That stays true, so no write touches it.
    Name(RecordKey, i32),
}

/// The record that a link leads to, and the link's position.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct LinkEnd(pub i64, pub i32);

/// A record's row. Its JSON stays text: that takes a quarter of the memory, and a read parses only the
/// keys that it needs.
pub(super) struct StoredRecord {
    pub key: RecordKey,
    type_id: Id,
    pub version: i32,
    revision: i32,
    created_at: i64,
    updated_at: i64,
    deleted_at: Option<i64>,
    id: Box<str>,
    /// `None` if it is too large to keep.
    pub document: Option<Box<str>>,
    /// Few reads need them, so they are fetched only for those.
    pub facts: Option<Box<str>>,
}

impl StoredRecord {
    /// The columns that [`Self::read`] takes before the document and the facts.
    pub const COLUMNS: [&str; 8] =
        ["key", "type_id", "version", "revision", "created_at", "updated_at", "deleted_at", "id"];

    pub fn read(row: &DbRow) -> Result<Self> {
        let mut cells = Cells::of(row);
        Ok(Self {
            key: RecordKey(cells.take()?),
            type_id: Id(cells.take()?),
            version: cells.take()?,
            revision: cells.take()?,
            created_at: cells.take()?,
            updated_at: cells.take()?,
            deleted_at: cells.take()?,
            id: cells.take::<&str>()?.into(),
            document: cells.take::<Option<&str>>()?.map(Box::from),
            facts: cells.take::<Option<&str>>()?.map(Box::from),
        })
    }

    /// The record with no document.
    pub fn outline(&self, with_id: bool) -> Record {
        Record {
            key: self.key,
            id: if with_id { self.id.to_string() } else { String::new() },
            type_id: self.type_id,
            version: self.version,
            revision: self.revision,
            created_at: self.created_at,
            updated_at: self.updated_at,
            deleted_at: self.deleted_at,
            document: Default::default(),
            stored_bytes: 0,
        }
    }

    /// Whether fetching it with its facts would bring more.
    pub fn lacks_facts(&self) -> bool {
        self.facts.is_none() && self.document.is_some()
    }
}

/// The memory that an item takes in the cache.
pub(super) fn bytes_of(item: &Item, entry: &Entry) -> usize {
    const POINTER_BYTES: usize = size_of::<usize>();
    let of_text = |text: &str| text.len() + ALLOCATION_BYTES;
    let of_shared = |bytes: usize| 2 * POINTER_BYTES + bytes + ALLOCATION_BYTES;
    // A node of the map's list, and its place in a table that may be half empty.
    let in_map = size_of::<(Item, Entry, bool)>() + 4 * POINTER_BYTES + ALLOCATION_BYTES;
    let of_item = if let Item::Name(_, name) = item { of_text(name) } else { 0 };
    let of_entry = match entry {
        Entry::Record(Some(record)) => {
            let texts = [Some(&record.id), record.document.as_ref(), record.facts.as_ref()];
            of_shared(size_of::<StoredRecord>()) + texts.into_iter().flatten().map(|text| of_text(text)).sum::<usize>()
        }
        Entry::Links(Some(ends)) => of_shared(size_of_val(&**ends)),
        Entry::Record(None) | Entry::Links(None) | Entry::Name(..) => 0,
    };
    in_map + of_item + of_entry
}

/// The items that a transaction has changed. Its entry in the feed stores them as JSON.
#[derive(Default, Deserialize)]
pub(crate) struct Touched {
    records: Vec<i64>,
    /// The record, the field and whether it is followed backward.
    links: BTreeSet<(i64, i32, bool)>,
}

impl Touched {
    fn is_too_many(&self) -> bool {
        self.records.len() + self.links.len() > MAX_TOUCHED
    }

    pub fn add(&mut self, write: &Write) {
        if self.is_too_many() {
            return;
        }
        let key = write.after.record.key.0;
        self.records.push(key);
        let none = facts::Derived::default();
        let before = write.before.as_ref().map_or(&none.links, |before| &before.derived.links);
        let after = &write.after.derived.links;
        if before.iter().eq(after) {
            return;
        }
        // Any of its own links may have moved. Seen from the other end, they only come and go.
        self.links.extend(before.union(after).map(|link| (key, link.field.0, false)));
        let changed = before.symmetric_difference(after).take(MAX_TOUCHED);
        self.links.extend(changed.map(|link| (link.target, link.field.0, true)));
    }

    pub fn to_column(&self) -> serde_json::Result<Option<String>> {
        if self.is_too_many() { Ok(None) } else { serde_json::to_string(&(&self.records, &self.links)).map(Some) }
    }

    pub(super) fn into_items(self) -> impl Iterator<Item = Item> {
        let records = self.records.into_iter().map(|key| Item::Record(RecordKey(key)));
        let list = |(key, field, backward)| Item::Links(RecordKey(key), Link { field: Id(field), backward });
        records.chain(self.links.into_iter().map(list))
    }
}
