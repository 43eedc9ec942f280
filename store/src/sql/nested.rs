//! Statements that follow links from many parents at once. The parents' keys are one parameter.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, JoinType, Query, SelectStatement, TableRef};

use super::condition::Scope;
use super::order::{SortKey, filter_by_cursors, order_by, position_column, select_position};
use super::{Builder, Dialect, TableIndex, count_rows};
use crate::RecordKey;
use crate::query::{Link, Operand, Page, Selection};

/// The page of one parent, as a subquery that selects nothing yet.
struct ChildPage {
    select: SelectStatement,
    scope: Scope,
    keys: Vec<SortKey>,
}

impl Builder {
    /// A page for each parent. A row has the record's columns, its position, and then its parent.
    pub fn pages(&mut self, parents: &[RecordKey], link: Link, page: &Page) -> SelectStatement {
        let (mut select, parent) = self.select_parents(parents);
        let children = self.child_page(parent.clone(), link, page);
        match self.dialect {
            Dialect::Postgres => self.join_page_laterally(&mut select, children, page),
            Dialect::Sqlite => self.join_page_through_json(&mut select, children, page),
        }
        select.expr(parent);
        select
    }

    fn child_page(&mut self, parent: Expr, link: Link, page: &Page) -> ChildPage {
        let (mut select, scope) = self.select_linked(parent, link, &page.selection);
        let mut keys = self.sort_keys(&scope, &page.order);
        if let Some(by_creation) = keys.last_mut()
            && let Some(links) = &scope.link
        {
            // This is the record's key too, but the link table's index has it in order.
            by_creation.value = links.col(link.far_column());
        }
        filter_by_cursors(&mut select, &keys, page);
        order_by(&mut select, &keys, page);
        select.limit(page.limit);
        ChildPage { select, scope, keys }
    }

    fn join_page_laterally(&self, parents: &mut SelectStatement, children: ChildPage, page: &Page) {
        let ChildPage { mut select, scope, keys } = children;
        self.select_fields(&mut select, &scope.record, &page.fields);
        select_position(&mut select, &keys);
        parents.expr(Expr::cust("page.*"));
        parents.join_lateral(JoinType::InnerJoin, select, "page", Expr::cust("TRUE"));
    }

    /// SQLite has no lateral join, but a table function's argument may be a correlated subquery. So
    /// the page becomes a JSON array of positions, and each record is then looked up by its key.
    fn join_page_through_json(&mut self, parents: &mut SelectStatement, children: ChildPage, page: &Page) {
        let ChildPage { mut select, keys, .. } = children;
        let last = keys.len() - 1;
        select_position(&mut select, &keys);
        select.expr_as(keys[last].value.clone(), position_column(last));

        let position = Func::cust("json_array").args((0..=last).map(|index| Expr::col(position_column(index))));
        let mut positions = Query::select();
        positions.expr(Func::cust("json_group_array").arg(position)).from_subquery(select, "cut");
        parents.cross_join(TableRef::FunctionCall(Func::cust("json_each").arg(positions), "page".into()));

        let position_value = |index: usize| Expr::cust(format!("page.value ->> {index}"));
        let record = self.join(parents, TableIndex::RECORDS, [("key", position_value(last))]);
        self.select_fields(parents, &record, &page.fields);
        parents.exprs((0..last).map(position_value));
    }

    /// Each parent, and how many records its links lead to.
    pub fn counts(&mut self, parents: &[RecordKey], link: Link, selection: &Selection) -> SelectStatement {
        let (mut select, parent) = self.select_parents(parents);
        let (mut children, _) = self.select_linked(parent.clone(), link, selection);
        children.expr(count_rows());
        select.expr(parent).expr(children);
        select
    }

    /// Each parent, and up to `limit` of its links as JSON: the far record and the position of each.
    pub fn link_lists(&mut self, parents: &[RecordKey], link: Link, limit: u64) -> SelectStatement {
        let (mut select, parent) = self.select_parents(parents);
        let (mut ends, links) = self.select_links(link, &|near| near.eq(parent.clone()));
        ends.expr_as(links.col(link.far_column()), "far").limit(limit);
        // The index that leads backward does not have the position, which no order needs there.
        ends.expr_as(if link.backward { Expr::cust("0") } else { links.col("position") }, "position");
        let list = Query::select().expr(self.dialect.json_of_rows("far, position")).from_subquery(ends, "ends").take();
        select.expr(parent).expr(list);
        select
    }

    /// The keys of the records among `sources` whose `fields` point at any of `targets`.
    pub fn referrers(&mut self, targets: &[RecordKey], fields: &[Id], sources: &Selection) -> SelectStatement {
        let (mut select, links) = self.select_from(TableIndex::LINKS_BY_TARGET);
        select.and_where(self.dialect.is_among_records(links.col("target"), targets));
        select.and_where(self.dialect.is_among_ids(links.col("field"), fields));
        let source = self.join_record(&mut select, links.col("source"), sources);
        select.distinct().expr(source.col("key"));
        select
    }

    fn select_parents(&self, parents: &[RecordKey]) -> (SelectStatement, Expr) {
        let keys: Vec<Operand> = parents.iter().map(|key| Operand::from(*key)).collect();
        self.dialect.select_from_list(&keys, "parent")
    }
}
