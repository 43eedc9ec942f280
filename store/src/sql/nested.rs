//! Statements that follow links from many parents at once. The parents' keys are one parameter.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, Func, JoinType, Query, SelectStatement, TableRef};

use super::order::{bound, order_by};

use super::{Builder, Dialect, Via};
use crate::RecordKey;
use crate::query::{Link, Operand, Page, Selection};

impl Builder {
    /// A page for each parent. A row has the record's columns, its position, and then its parent.
    pub fn pages(&mut self, parents: &[RecordKey], link: Link, page: &Page) -> SelectStatement {
        let (mut outer, parent) = self.parents(parents);
        let (mut inner, place) = self.follow(parent.clone(), link, &page.selection);
        let mut keys = self.sort_keys(&place, &page.order);
        if let (Some(creation), Some(links)) = (keys.last_mut(), &place.link) {
            // The same key, but the link table's index has it in order.
            creation.value = links.col(link.ends().1);
        }
        if self.dialect == Dialect::Postgres {
            self.with_record(&mut inner, &place.record, &page.portion);
        }
        bound(&mut inner, &keys, page);
        keys.iter().for_each(|key| order_by(&mut inner, key, page.from_end));
        inner.limit(page.limit);
        if self.dialect == Dialect::Postgres {
            outer.expr(Expr::cust("page.*")).join_lateral(JoinType::InnerJoin, inner, "page", Expr::cust("TRUE"));
        } else {
            let last = keys.len() - 1;
            inner.expr_as(keys[last].value.clone(), format!("s{last}"));
            // SQLite has no lateral join, but a table function's argument may be a correlated subquery.
            let position = Func::cust("json_array").args((0..keys.len()).map(|at| Expr::col(format!("s{at}"))));
            let positions =
                Query::select().expr(Func::cust("json_group_array").arg(position)).from_subquery(inner, "cut").take();
            outer.cross_join(TableRef::FunctionCall(Func::cust("json_each").arg(positions), "page".into()));
            let part = |at: usize| Expr::cust(format!("page.value ->> {at}"));
            let record = self.join(&mut outer, Via::RECORDS, [("key", part(last))]);
            self.with_record(&mut outer, &record, &page.portion);
            outer.exprs((0..last).map(part));
        }
        outer.expr(parent).take()
    }

    /// Each parent, and how many records its links lead to.
    pub fn counts(&mut self, parents: &[RecordKey], link: Link, selection: &Selection) -> SelectStatement {
        let (mut outer, parent) = self.parents(parents);
        let count = self.follow(parent.clone(), link, selection).0.expr(Expr::cust("count(*)")).take();
        outer.expr(parent).expr(count).take()
    }

    pub fn referrers(&mut self, targets: &[RecordKey], fields: &[Id], sources: &Selection) -> SelectStatement {
        let (mut select, links) = self.from(Via::LINKS_BY_TARGET);
        select.and_where(self.dialect.is_among(links.col("target"), targets.iter().map(|key| key.0)));
        select.and_where(self.dialect.is_among(links.col("field"), fields.iter().map(|id| id.0.into())));
        let source = self.join(&mut select, Via::RECORDS, [("key", links.col("source"))]);
        self.keep(&mut select, &source, sources);
        select.distinct().expr(source.col("key")).take()
    }

    fn parents(&self, parents: &[RecordKey]) -> (SelectStatement, Expr) {
        let keys: Vec<Operand> = parents.iter().map(|key| Operand::from(*key)).collect();
        let (table, column) = self.dialect.numbers(&keys, "parent");
        (Query::select().from_function(table, "parent").take(), column)
    }
}
