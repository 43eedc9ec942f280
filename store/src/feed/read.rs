//! Reads the feed.

use std::collections::HashMap;
use std::ops::Range;

use entities::{activity, record_version};
use schema_gen::Id;
use schema_gen::document::Document;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, FromQueryResult, QueryFilter, QueryOrder, QuerySelect};

use super::{Activity, NewActivity, Operation, OperationKind};
use crate::sql::{Alias, Via, any};
use crate::{Reader, RecordKey, Result};

#[derive(Clone, Debug, Default)]
pub struct FeedQuery {
    /// Keeps the entries that concern one of these.
    pub types: Option<Vec<Id>>,
    pub after: Option<i64>,
    pub before: Option<i64>,
    /// Whether entries are taken from the end. They then come last one first.
    pub from_end: bool,
    pub limit: u64,
}

impl Reader<'_> {
    pub async fn feed(&self, query: &FeedQuery) -> Result<Vec<Activity>> {
        let (mut select, entry) = self.builder().from(Via::ACTIVITIES_BY_POSITION);
        self.keep_entries(&mut select, &entry, query);
        select.expr(entry.all());
        select.order_by_expr(entry.col("position"), if query.from_end { Order::Desc } else { Order::Asc });
        self.db.query_all(select.limit(query.limit)).await?.iter().map(read_activity).collect()
    }

    /// The position of the last entry that has one.
    pub async fn feed_head(&self) -> Result<i64> {
        let (mut head, entry) = self.builder().from(Via::ACTIVITIES_BY_POSITION);
        let dropped =
            Query::select().column("dropped_position").from("orgs").and_where(Expr::col("key").eq(self.org.0)).take();
        let head = head.expr(entry.col("position").max()).take();
        let row = self
            .db
            .query_one(Query::select().expr(Func::coalesce([head.into(), dropped.into(), Expr::val(0_i64)])))
            .await?;
        Ok(row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default())
    }

    /// The revision and the document of one version of a record, if history still has it.
    pub async fn version(&self, record: RecordKey, number: i32) -> Result<Option<(i32, Document)>> {
        let (mut select, version) = self.builder().from(Via::VERSIONS_BY_RECORD);
        select
            .and_where(version.col("record").eq(record.0))
            .and_where(version.col("version").between(number, number.saturating_add(1)));
        let rows =
            self.db.query_all(select.expr(version.all()).order_by_expr(version.col("version"), Order::Asc)).await?;
        let Some(row) = rows.first().map(|row| record_version::Model::from_query_result(row, "")).transpose()? else {
            return Ok(None);
        };
        let found = if row.version == number {
            Some(row.revision).zip(row.document)
        } else {
            row.before_revision.zip(row.before_document)
        };
        found.map(|(revision, document)| Ok((revision, serde_json::from_str(&document)?))).transpose()
    }

    pub async fn feed_count(&self, types: Option<Vec<Id>>) -> Result<i64> {
        let (mut select, entry) = self.builder().from(Via::ACTIVITIES_BY_POSITION);
        self.keep_entries(&mut select, &entry, &FeedQuery { types, ..FeedQuery::default() });
        let row = self.db.query_one(select.expr(Expr::cust("count(*)"))).await?;
        Ok(row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default())
    }

    /// A page of each record's entries, and `most` in all.
    pub async fn feeds(
        &self,
        records: &[RecordKey],
        query: &FeedQuery,
        most: u64,
    ) -> Result<HashMap<RecordKey, Vec<Activity>>> {
        let (mut ranked, version, entry) = self.entries_of(records, query);
        let direction = if query.from_end { "DESC" } else { "ASC" };
        let rank = format!(
            "row_number() OVER (PARTITION BY {}.record ORDER BY {}.position {direction})",
            version.name(),
            entry.name()
        );
        ranked.expr(entry.all()).expr(version.col("record")).expr_as(Expr::cust(rank), "place");
        let mut select = Query::select();
        select
            .expr(Expr::cust("*"))
            .from_subquery(ranked, "ranked")
            .and_where(Expr::col("place").lte(query.limit.cast_signed()));
        let mut feeds: HashMap<RecordKey, Vec<Activity>> = HashMap::new();
        for row in self.db.query_all(select.order_by("place", Order::Asc).limit(most)).await? {
            feeds.entry(RecordKey(row.try_get("", "record")?)).or_default().push(read_activity(&row)?);
        }
        Ok(feeds)
    }

    pub async fn feed_counts(&self, records: &[RecordKey], types: Option<Vec<Id>>) -> Result<HashMap<RecordKey, i64>> {
        let (mut select, version, _) = self.entries_of(records, &FeedQuery { types, ..FeedQuery::default() });
        select.expr(version.col("record")).expr(Expr::cust("count(*)")).add_group_by([version.col("record")]);
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| Ok((RecordKey(row.try_get_by_index(0)?), row.try_get_by_index(1)?))).collect()
    }

    /// Some of the operations of each entry, by the entry's key, and `most` in all.
    pub async fn operations(
        &self,
        entries: &[i64],
        range: Range<i64>,
        most: u64,
    ) -> Result<HashMap<i64, Vec<Operation>>> {
        use record_version::Column;
        let select = (record_version::Entity::find().filter(Column::Org.eq(self.org.0)))
            .filter(self.dialect.is_among(Expr::col(Column::Activity), entries.iter().copied()))
            .filter(Column::Ordinal.gte(range.start).and(Column::Ordinal.lt(range.end)));
        let mut operations: HashMap<i64, Vec<Operation>> = HashMap::new();
        for row in select.order_by_asc(Column::Activity).order_by_asc(Column::Ordinal).limit(most).all(&self.db).await?
        {
            operations.entry(row.activity).or_default().push(read_operation(row)?);
        }
        Ok(operations)
    }

    /// One row for each record and entry, however often the entry changed the record.
    fn entries_of(&self, records: &[RecordKey], query: &FeedQuery) -> (SelectStatement, Alias, Alias) {
        let (mut builder, mut select) = (self.builder(), Query::select());
        let (mut versions, version) = builder.from(Via::VERSIONS_BY_RECORD);
        versions.distinct().expr(version.col("record")).expr(version.col("activity"));
        versions.and_where(self.dialect.is_among(version.col("record"), records.iter().map(|key| key.0)));
        select.from_subquery(versions, version.name());
        let entry = builder.join(&mut select, Via::ACTIVITIES, [("key", version.col("activity"))]);
        self.keep_entries(&mut select, &entry, query);
        (select, version, entry)
    }

    fn keep_entries(&self, select: &mut SelectStatement, entry: &Alias, query: &FeedQuery) {
        select.and_where(entry.col("position").gt(query.after.unwrap_or(0)));
        select.and_where_option(query.before.map(|before| entry.col("position").lt(before)));
        let concerns = |id: &Id| self.dialect.contains(entry.col("types"), &format!(",{id},"));
        select.and_where_option(query.types.as_ref().map(|types| any(types.iter().map(concerns).collect())));
    }
}

fn read_activity(row: &sea_orm::QueryResult) -> Result<Activity> {
    let row = activity::Model::from_query_result(row, "")?;
    let about = NewActivity {
        kind: row.kind,
        title: row.title,
        message: row.message,
        payload: row.payload.as_deref().map(serde_json::from_str).transpose()?,
        caller: serde_json::from_str(&row.caller)?,
    };
    Ok(Activity {
        key: row.key,
        position: row.position.unwrap_or_default(),
        id: row.id,
        at: row.at,
        operations: row.operations,
        about,
    })
}

fn read_operation(row: record_version::Model) -> Result<Operation> {
    let kind = OperationKind::ALL.into_iter().find(|kind| *kind as i16 == row.kind).unwrap_or(OperationKind::Update);
    Ok(Operation {
        kind,
        type_id: Id(row.type_id),
        record: RecordKey(row.record),
        record_id: row.record_id,
        version: row.version,
        revision: row.revision,
        before: row
            .before_document
            .filter(|_| row.before_deleted_at.is_none())
            .as_deref()
            .map(serde_json::from_str)
            .transpose()?,
        after: row.document.filter(|_| !kind.removes()).as_deref().map(serde_json::from_str).transpose()?,
    })
}
