//! Shows the tables as they were at a moment, or as a revision has them before its records are rewritten.
//!
//! Every record that ever was has its row, so a statement reads the usual rows and only takes some columns from
//! elsewhere: from the first version after the moment, or from the staged record.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement, UnionType};

use super::{Alias, Builder, Via};
use crate::query::{Link, Moment};

#[derive(Clone, Copy, Default)]
pub(crate) struct Lens {
    pub moment: Option<Moment>,
    /// The revision whose staged records count.
    pub staged: Option<i32>,
}

impl Builder {
    /// A column of the records table.
    pub fn column(&self, record: &Alias, name: &'static str) -> Expr {
        let mut value = record.col(name);
        if let (Some(revision), "document" | "facts" | "revision") = (self.lens.staged, name) {
            let (mut select, staged) = self.from_as(Via::STAGED, "next");
            select.and_where(staged.col("record").eq(record.col("key"))).and_where(staged.col("revision").eq(revision));
            select.and_where(staged.col("version").eq(record.col("version"))).expr(staged.col(name));
            value = Func::coalesce([select.into(), value]).into();
        }
        if self.lens.moment.is_none() {
            return value;
        }
        let (mut select, version) = self.from_as(Via::VERSIONS_BY_RECORD, "past");
        select.expr(match name {
            "version" => version.col("version").sub(Expr::cust("1")),
            "revision" => version.col("before_revision"),
            "updated_at" => version.col("before_at"),
            "deleted_at" => version.col("before_deleted_at"),
            "document" => version.col("before_document"),
            "facts" => version.col("before_facts"),
            _ => return value,
        });
        select.and_where(version.col("record").eq(record.col("key")));
        select.and_where(self.is_later(version.col("at"), version.col("activity")));
        select.order_by_expr(version.col("version"), Order::Asc).limit(1);
        Expr::case(self.has_changed(record), select).finally(value).into()
    }

    pub(super) fn has_changed(&self, record: &Alias) -> Expr {
        self.is_later(record.col("updated_at"), record.col("activity"))
    }

    /// Whether what this activity wrote at this instant came after the moment.
    fn is_later(&self, at: Expr, activity: Expr) -> Expr {
        match self.lens.moment {
            None => Expr::cust("FALSE"),
            Some(Moment::Instant(instant)) => at.gt(instant),
            Some(Moment::Position(position)) => self.dialect.is_in_result(activity, self.entries_after(position)),
        }
    }

    /// On PostgreSQL, the newest have no position yet.
    fn entries_after(&self, position: i64) -> SelectStatement {
        let (mut numbered, entry) = self.from_as(Via::ACTIVITIES_BY_POSITION, "later");
        let unnumbered = numbered.expr(entry.col("key")).clone().and_where(entry.col("position").is_null()).take();
        numbered.and_where(entry.col("position").gt(position)).union(UnionType::All, unnumbered).take()
    }

    /// The keys of the records of these types that were written after the moment. Those that were created may be left out.
    pub fn changed_records(&mut self, types: &[Id]) -> SelectStatement {
        let is_position = matches!(self.lens.moment, Some(Moment::Position(_)));
        let (mut select, version) = self.from(if is_position { Via::VERSIONS } else { Via::VERSIONS_REPLACING });
        select.and_where(self.is_later(version.col("at"), version.col("activity")));
        select.and_where(self.dialect.is_among(version.col("type_id"), types.iter().map(|id| id.0.into())));
        select.and_where_option((!is_position).then(|| version.col("before_at").is_not_null()));
        select.expr(version.col("record")).take()
    }

    /// Starts a statement with the links that lead away from `parent`.
    pub(super) fn links_of(&mut self, parent: &Expr, link: Link) -> (SelectStatement, Alias) {
        let start = |builder: &mut Self, via: Via| {
            let (mut select, links) = builder.from(via);
            select
                .and_where(links.col(link.ends().0).eq(parent.clone()))
                .and_where(links.col("field").eq(link.field.0));
            (select, links)
        };
        if self.lens.moment.is_none() {
            return start(self, link.via());
        }
        let [mut current, former] = [link.via(), link.via().former()].map(|via| {
            let (mut select, links) = start(self, via);
            select.and_where(self.is_later(links.col("at"), links.col("activity")).not());
            if via.table != Via::LINKS.table {
                select.and_where(self.is_later(links.col("until_at"), links.col("until_activity")));
            }
            select.exprs(["source", "target", "position"].map(|column| links.col(column))).take()
        });
        let links = self.alias("links");
        (Query::select().from_subquery(current.union(UnionType::All, former).take(), links.name()).take(), links)
    }
}
