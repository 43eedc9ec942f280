//! Keeps the link table in step with records, and remembers the links that have ended.

use entities::{former_link, link};
use sea_orm::DbErr;
use sea_orm::sea_query::{Expr, OnConflict, Query};

use super::{State, Transaction, Write};
use crate::sql::TableIndex;
use crate::{OrgKey, RecordKey, Result};

/// The rows of a record's links, as written at an instant by an entry of the feed.
pub(super) fn link_rows(org: OrgKey, state: &State, at: i64, activity: i64) -> impl Iterator<Item = link::Model> {
    state.derived.links.iter().zip(0..).map(move |(link, position)| link::Model {
        org: org.0,
        source: state.record.key.0,
        field: link.field.0,
        target: link.target,
        position,
        at,
        activity,
    })
}

impl Transaction {
    /// Replaces all the links of each record in which any has changed or moved. A deleted record
    /// keeps its links, for when it is restored.
    pub(super) async fn store_links(&self, writes: &[Write]) -> Result<()> {
        let mut outdated_sources = Vec::new();
        let mut rows = Vec::new();
        for Write { before, after, .. } in writes {
            if let Some(before) = before {
                if before.derived.links.iter().eq(&after.derived.links) {
                    continue;
                }
                if !before.derived.links.is_empty() {
                    outdated_sources.push(after.record.key);
                }
            }
            rows.extend(link_rows(self.org, after, self.now, self.activity));
        }
        if !outdated_sources.is_empty() {
            self.end_links(&outdated_sources).await?;
        }
        self.insert::<link::Entity>(rows).await
    }

    /// Moves the links of these records to the table of former links.
    async fn end_links(&self, sources: &[RecordKey]) -> Result<()> {
        const COPIED_COLUMNS: [&str; 7] = ["org", "source", "field", "target", "position", "at", "activity"];
        let (mut ending, links) = self.builder().select_from(TableIndex::LINKS);
        ending.and_where(self.dialect.is_among_records(links.col("source"), sources));
        ending.exprs(COPIED_COLUMNS.map(|column| links.col(column)));
        ending.expr(Expr::val(self.now)).expr(Expr::val(self.activity));

        // If one transaction ends a link twice, the first is kept: only that one could be seen.
        let mut keep_first = OnConflict::columns(["org", "source", "field", "target", "until_activity"]);
        keep_first.do_nothing();
        let mut insert = Query::insert();
        insert.into_table(former_link::Entity);
        insert.columns(COPIED_COLUMNS.into_iter().chain(["until_at", "until_activity"]));
        insert.select_from(ending).map_err(|error| DbErr::Custom(error.to_string()))?;
        insert.on_conflict(keep_first);
        self.db.execute(&insert).await?;

        let is_of_source = self.dialect.is_among_records(Expr::col("source"), sources);
        self.db.execute(&TableIndex::LINKS.delete(self.org, is_of_source)).await?;
        Ok(())
    }
}
