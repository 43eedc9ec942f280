//! Reads the entries of the feed.

use std::collections::HashMap;

use entities::activity;
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement, UnionType};

use super::{Activity, NewActivity, bytes_in};
use crate::db::DbRow;
use crate::query::Selection;
use crate::read::read_key;
use crate::sql::{Alias, TableIndex, any, count_rows};
use crate::{EntryKind, FeedScope, Reader, RecordKey, Result};

/// A page of the feed.
#[derive(Clone, Debug)]
pub struct FeedQuery {
    /// Keeps the entries that concern one of these types.
    pub types: Option<Vec<Id>>,
    pub scope: FeedScope,
    /// Keeps the entries after this position.
    pub after: Option<i64>,
    /// Keeps the entries before this position.
    pub before: Option<i64>,
    /// Whether entries are taken from the end. They then come last one first.
    pub from_end: bool,
    pub limit: u64,
}

/// What a caller sees of the feed.
#[derive(Clone, Debug)]
pub struct VisibleFeed {
    /// The types whose records they all see, purged ones too.
    pub open: Vec<Id>,
    /// The records of other types that they see.
    pub records: Selection,
    pub kinds: FeedVisibility,
}

/// Which kinds a caller sees of the entries that are about no record.
#[derive(Clone, Debug)]
pub enum FeedVisibility {
    Only(Vec<EntryKind>),
    Except(Vec<EntryKind>),
}

impl FeedVisibility {
    /// Whether the caller sees entries of this kind.
    pub fn includes(&self, kind: &EntryKind) -> bool {
        match self {
            Self::Only(kinds) => kinds.contains(kind),
            Self::Except(kinds) => !kinds.contains(kind),
        }
    }
}

impl FeedQuery {
    fn without_cursors(&self) -> Self {
        Self { after: None, before: None, ..self.clone() }
    }
}

/// A statement with a row for each record and entry that concerns it, which selects nothing yet.
struct RecordEntries {
    select: SelectStatement,
    /// Its `record` column has the record's key.
    pair: Alias,
    entry: Alias,
}

impl Reader<'_> {
    /// The entries of a page of the feed.
    pub async fn feed(&self, query: &FeedQuery) -> Result<Vec<Activity>> {
        let (mut select, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        select.expr(entry.all_columns());
        self.filter_entries(&mut select, &entry, query);
        let direction = if query.from_end { Order::Desc } else { Order::Asc };
        select.order_by_expr(entry.col("position"), direction).limit(query.limit);
        self.db.query_all(&select).await?.iter().map(read_activity).collect()
    }

    /// The position of the last entry that has one, even if retention has dropped that entry.
    pub async fn feed_head(&self) -> Result<i64> {
        let select = Query::select().expr(self.last_position()).take();
        Ok(self.db.query_number(&select).await?)
    }

    pub(super) fn last_position(&self) -> Expr {
        let (mut last_stored, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        last_stored.expr(entry.col("position").max());
        let mut last_dropped = Query::select();
        last_dropped.column("dropped_position").from("orgs").and_where(Expr::col("key").eq(self.org.0));
        Func::coalesce([last_stored.into(), last_dropped.into(), Expr::val(0_i64)]).into()
    }

    /// How many entries there are on this page and all the others.
    pub async fn feed_count(&self, query: &FeedQuery) -> Result<i64> {
        let (mut select, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        select.expr(count_rows());
        self.filter_entries(&mut select, &entry, &query.without_cursors());
        Ok(self.db.query_number(&select).await?)
    }

    /// A page of each record's entries, and no more than `total_limit` in all.
    pub async fn feeds(
        &self,
        records: &[RecordKey],
        query: &FeedQuery,
        total_limit: u64,
    ) -> Result<HashMap<RecordKey, Vec<Activity>>> {
        let RecordEntries { select: mut ranked, pair, entry } = self.entries_of_records(records, query);
        let direction = if query.from_end { "DESC" } else { "ASC" };
        let window = format!("PARTITION BY {}.record ORDER BY {}.position {direction}", pair.name(), entry.name());
        ranked.expr(entry.all_columns());
        // An entry has a column `record` of its own.
        ranked.expr_as(pair.col("record"), "owner");
        ranked.expr_as(Expr::cust(format!("row_number() OVER ({window})")), "place");

        let mut select = Query::select();
        select.expr(Expr::cust("*")).from_subquery(ranked, "ranked");
        select.and_where(Expr::col("place").lte(query.limit.cast_signed()));
        select.order_by("place", Order::Asc).limit(total_limit);

        let mut feeds: HashMap<RecordKey, Vec<Activity>> = HashMap::new();
        for row in self.db.query_all(&select).await? {
            let owner = RecordKey(row.get("owner")?);
            feeds.entry(owner).or_default().push(read_activity(&row)?);
        }
        Ok(feeds)
    }

    /// How many entries each record has, on this page and all the others.
    pub async fn feed_counts(&self, records: &[RecordKey], query: &FeedQuery) -> Result<HashMap<RecordKey, i64>> {
        let RecordEntries { mut select, pair, .. } = self.entries_of_records(records, &query.without_cursors());
        select.expr(pair.col("record")).expr(count_rows()).add_group_by([pair.col("record")]);
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| Ok((read_key(row)?, row.get(1)?))).collect()
    }

    /// An entry concerns a record if it changed that record, however often, or is about it.
    fn entries_of_records(&self, records: &[RecordKey], query: &FeedQuery) -> RecordEntries {
        let mut builder = self.builder();
        let (mut changes, version) = builder.select_from(TableIndex::VERSIONS_BY_RECORD);
        changes.expr(version.col("record")).expr(version.col("activity"));
        changes.and_where(self.dialect.is_among_records(version.col("record"), records));

        let (mut custom_entries, custom) = builder.select_from(TableIndex::ACTIVITIES_BY_RECORD);
        custom_entries.expr(custom.col("record")).expr(custom.col("key"));
        // The index is partial, and is used only by a statement that repeats its condition.
        custom_entries.and_where(custom.col("record").is_not_null());
        custom_entries.and_where(self.dialect.is_among_records(custom.col("record"), records));

        // The union has the column names of its first part, and takes its alias too.
        changes.union(UnionType::Distinct, custom_entries);
        let pair = version;
        let mut select = Query::select();
        select.from_subquery(changes, pair.name());
        let entry = builder.join(&mut select, TableIndex::ACTIVITIES, [("key", pair.col("activity"))]);
        self.filter_entries(&mut select, &entry, query);
        RecordEntries { select, pair, entry }
    }

    fn filter_entries(&self, select: &mut SelectStatement, entry: &Alias, query: &FeedQuery) {
        select.and_where(entry.col("position").gt(query.after.unwrap_or(0)));
        if let Some(visible) = query.scope.as_ref() {
            select.and_where(self.builder().is_visible_entry(entry, visible));
        }
        if let Some(before) = query.before {
            select.and_where(entry.col("position").lt(before));
        }
        if let Some(types) = &query.types {
            let concerns = |ty: &Id| self.dialect.contains(entry.col("types"), &format!(",{ty},"));
            select.and_where(any(types.iter().map(concerns).collect()));
        }
    }
}

fn read_activity(row: &DbRow) -> Result<Activity> {
    let row = row.model::<activity::Entity>()?;
    let types: Vec<Id> = row.types.split(',').filter_map(|id| id.parse().ok()).map(Id).collect();
    let stored_bytes = bytes_in(&row.title) + bytes_in(&row.message) + bytes_in(&row.payload);
    // The type of the record that a custom entry is about stands first.
    let record = match (types.first(), row.record, row.record_id) {
        (Some(ty), Some(key), Some(id)) => Some((*ty, RecordKey(key), id)),
        _ => None,
    };
    let about = NewActivity {
        id: row.id,
        group: row.group_id,
        record,
        kind: EntryKind::from_name(row.kind),
        title: row.title,
        message: row.message,
        payload: row.payload.as_deref().map(serde_json::from_str).transpose()?,
        caller: serde_json::from_str(&row.caller)?,
    };
    Ok(Activity {
        key: row.key,
        position: row.position.unwrap_or_default(),
        types,
        at: row.at,
        operations: row.operations,
        about,
        stored_bytes,
    })
}
