//! Keeps the link table in step with records, and remembers the links that have ended.

use std::collections::{BTreeMap, BTreeSet};

use entities::{former_link, link};
use schema_gen::Id;
use sea_orm::DbErr;
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict, Query};

use super::{State, Transaction, Write};
use crate::db::Verb;
use crate::sql::{Dialect, TableIndex};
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

/// The links of one relation of one record, before and after a write that changes them.
struct ChangedList {
    source: RecordKey,
    field: Id,
    before: Vec<i64>,
    after: Vec<i64>,
}

impl ChangedList {
    /// The lists in which a link has come, gone or moved.
    fn all_in(write: &Write) -> Vec<Self> {
        let mut lists: BTreeMap<Id, Self> = BTreeMap::new();
        let source = write.after.record.key;
        let empty = |field| Self { source, field, before: Vec::new(), after: Vec::new() };
        for link in write.before.iter().flat_map(|before| &before.derived.links) {
            lists.entry(link.field).or_insert_with(|| empty(link.field)).before.push(link.target);
        }
        for link in &write.after.derived.links {
            lists.entry(link.field).or_insert_with(|| empty(link.field)).after.push(link.target);
        }
        lists.into_values().filter(|list| list.before != list.after).collect()
    }
}

impl Transaction {
    /// Replaces each list of links that has changed. Positions are compared only within a list, so
    /// the others stay as they are. A deleted record keeps its links, for when it is restored.
    pub(super) async fn store_links(&self, writes: &[Write]) -> Result<()> {
        let mut ending = Vec::new();
        let mut rows = Vec::new();
        for write in writes {
            let lists = ChangedList::all_in(write);
            let links = link_rows(self.org, &write.after, self.now, self.activity);
            rows.extend(links.filter(|row| lists.iter().any(|list| list.field.0 == row.field)));
            ending.extend(lists.into_iter().filter(|list| !list.before.is_empty()));
        }
        let ending_links = ending.iter().map(|list| list.before.len()).sum();
        // One statement cannot delete a row and insert it again.
        let replaces_none = || ending.iter().all(|list| list.before.iter().all(|old| !list.after.contains(old)));
        if self.db.defers_any_verb(ending_links).await && replaces_none() {
            self.defer_ending(&ending).await?;
        } else {
            let fields: BTreeSet<Id> = ending.iter().map(|list| list.field).collect();
            for field in fields {
                let sources = ending.iter().filter(|list| list.field == field).map(|list| list.source);
                self.end_links(field, &Vec::from_iter(sources), ending_links).await?;
            }
        }
        self.insert::<link::Entity>(rows).await
    }

    async fn defer_ending(&self, lists: &[ChangedList]) -> Result<()> {
        let mut rows = Vec::new();
        for ChangedList { source, field, before, .. } in lists {
            // Beside its key, a row has when the link ends.
            rows.extend(before.iter().map(|target| link::Model {
                org: self.org.0,
                source: source.0,
                field: field.0,
                target: *target,
                position: 0,
                at: self.now,
                activity: self.activity,
            }));
        }
        self.db.defer::<link::Entity>(Verb::KeepAsFormerLink, &rows).await?;
        Ok(self.db.defer::<link::Entity>(Verb::Delete, &rows).await?)
    }

    /// Moves these records' links of one field to the table of former links. They are `count` at most.
    async fn end_links(&self, field: Id, sources: &[RecordKey], count: usize) -> Result<()> {
        const COPIED_COLUMNS: [&str; 7] = ["org", "source", "field", "target", "position", "at", "activity"];
        // Given a field to search by, PostgreSQL would go through all of the organisation's links.
        let field_column = if self.dialect == Dialect::Postgres { "field + 0" } else { "field" };
        let is_ending =
            || self.dialect.is_among_records(Expr::col("source"), sources).and(Expr::cust(field_column).eq(field.0));
        let (mut ending, links) = self.builder().select_from(TableIndex::LINKS);
        ending.and_where(is_ending());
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
        self.db.write_up_to(count, &insert).await?;
        Ok(self.db.write_up_to(count, &TableIndex::LINKS.delete(self.org, is_ending())).await?)
    }
}
