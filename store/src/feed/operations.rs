//! Reads the operations of the feed's entries, which are also the versions of records.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use entities::record_version;
use schema_gen::Id;
use schema_gen::document::Document;
use sea_orm::sea_query::{Expr, ExprTrait, Order, Query, SelectStatement};
use sea_orm::{IdenStatic, Iterable};

use super::{Operation, OperationKind, bytes_in};
use crate::sql::{Alias, TableIndex, count_rows};
use crate::{FeedScope, Reader, RecordKey, Restricted, Result, VisibleFeed};

impl Reader<'_> {
    /// Some of the operations of each entry, by the entry's key, and no more than `total_limit` in
    /// all. `range` counts only the operations that are in the scope.
    pub async fn operations(
        &self,
        entries: &[i64],
        range: Range<i64>,
        scope: &FeedScope,
        total_limit: u64,
    ) -> Result<HashMap<i64, Vec<Operation>>> {
        let (mut select, version) = self.builder().select_operations(entries, scope.as_ref());
        select_all_but_facts(&mut select, &version);
        let mut place_column = "ordinal";
        if scope.is_some() {
            select = with_place_in_entry(select, &version);
            place_column = "place";
        }
        select.and_where(Expr::col(place_column).gte(range.start));
        select.and_where(Expr::col(place_column).lt(range.end));
        select.order_by("activity", Order::Asc).order_by("ordinal", Order::Asc).limit(total_limit);

        let mut operations: HashMap<i64, Vec<Operation>> = HashMap::new();
        for row in self.db.query_all(&select).await? {
            let row = row.model::<record_version::Entity>()?;
            operations.entry(row.activity).or_default().push(read_operation(row)?);
        }
        Ok(operations)
    }

    /// How many operations of each entry a caller sees, by the entry's key.
    pub async fn operation_counts(&self, entries: &[i64], visible: &VisibleFeed) -> Result<HashMap<i64, i64>> {
        let (mut select, version) = self.builder().select_operations(entries, Some(visible));
        select.expr(version.col("activity")).expr(count_rows()).add_group_by([version.col("activity")]);
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
    }

    /// Those of these entries that purge a record which the caller may or may not have seen. That
    /// cannot be told any more, because the purge has erased its values.
    pub async fn with_unjudged_purges(&self, entries: &[i64], visible: &VisibleFeed) -> Result<HashSet<i64>> {
        let sees_no_type_partly = visible.records.types.as_ref().is_some_and(Vec::is_empty);
        if entries.is_empty() || sees_no_type_partly {
            return Ok(HashSet::new());
        }
        let mut builder = self.builder();
        let (mut select, version) = builder.select_operations(entries, None);
        select.distinct().expr(version.col("activity"));
        select.and_where(builder.is_unjudged_purge(&version, visible));
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| Ok(row.get(0)?)).collect()
    }

    /// The revision and the document of one version of a record, if history still has it.
    pub async fn version(&self, record: Restricted<RecordKey>, number: i32) -> Result<Option<(i32, Document)>> {
        let RecordKey(key) = *record;
        let (mut select, version) = self.builder().select_from(TableIndex::VERSIONS_BY_RECORD);
        select.expr(version.all_columns());
        select.and_where(version.col("record").eq(key));
        // If retention has dropped the version's own row, the next row has what it replaced.
        select.and_where(version.col("version").between(number, number.saturating_add(1)));
        select.order_by_expr(version.col("version"), Order::Asc);
        let Some(row) = self.db.query_one(&select).await? else { return Ok(None) };

        let row = row.model::<record_version::Entity>()?;
        let found = if row.version == number {
            Some(row.revision).zip(row.document)
        } else {
            row.before_revision.zip(row.before_document)
        };
        let Some((revision, document)) = found else { return Ok(None) };
        Ok(Some((revision, serde_json::from_str(&document)?)))
    }
}

/// The facts are several times the size of the documents, and an operation does not have them.
fn select_all_but_facts(select: &mut SelectStatement, version: &Alias) {
    for column in record_version::Column::iter() {
        let name = column.as_str();
        let is_facts = matches!(column, record_version::Column::BeforeFacts);
        select.expr_as(if is_facts { Expr::cust("NULL") } else { version.col(name) }, name);
    }
}

/// Adds the column `place`, which numbers from 0 the rows that a statement gives for each entry.
fn with_place_in_entry(mut select: SelectStatement, version: &Alias) -> SelectStatement {
    let place = format!("row_number() OVER (PARTITION BY {0}.activity ORDER BY {0}.ordinal) - 1", version.name());
    select.expr_as(Expr::cust(place), "place");
    Query::select().expr(Expr::cust("*")).from_subquery(select, "seen").take()
}

fn read_operation(row: record_version::Model) -> Result<Operation> {
    let parse = |text: &Option<String>| text.as_deref().map(serde_json::from_str::<Document>).transpose();
    let kind = OperationKind::from_stored(row.kind);
    // A deleted record keeps its document, but an operation shows none for it.
    let before = if row.before_deleted_at.is_some() { None } else { parse(&row.before_document)? };
    let after = if kind.removes() { None } else { parse(&row.document)? };
    Ok(Operation {
        ordinal: row.ordinal,
        at: row.at,
        kind,
        type_id: Id(row.type_id),
        record: RecordKey(row.record),
        record_id: row.record_id,
        version: row.version,
        revision: row.revision,
        before,
        before_written: row.before_revision.zip(row.before_at),
        after,
        stored_bytes: bytes_in(&row.before_document) + bytes_in(&row.document),
    })
}
