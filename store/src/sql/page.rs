//! Whole statements that read records.
//!
//! A page's row has the record's columns, then its position, then its parent if it has one.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, IntoTableRef, JoinType, Query, SelectStatement, TableRef};

use super::condition::Place;
use super::keys::{self, Hint};
use super::order::{SortKey, bound, order_by};
use super::{Alias, Builder, Dialect};
use crate::query::{Deleted, Index, Link, Operand, Page, Selection, Subject};
use crate::{Record, RecordKey};

/// One way to read a page, or a part of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Plan {
    /// Leaves the way to the database.
    Search,
    /// Reads the first key's index in order. With `whole_values`, texts that have the same start are sorted too.
    Indexed { index: Index, whole_values: bool },
    /// The records that the first key's index lacks.
    Unset,
}

impl Plan {
    /// The parts of a page, in the order in which they are taken.
    pub fn parts(page: &Page) -> Vec<Self> {
        let Some(first) = page.order.first() else { return vec![Self::Search] };
        let usable = first.through.is_empty() && page.selection.deleted == Deleted::Exclude;
        let index = match first.subject {
            Subject::Fact { index: Some(index), .. } if usable && (first.always_set || page.offset == 0) => index,
            _ => return vec![Self::Search],
        };
        let (after, before) = (page.after.as_ref().map(|at| &at[0]), page.before.as_ref().map(|at| &at[0]));
        let is_long = |value: &Option<Operand>| matches!(value, Some(Operand::Text(text)) if keys::is_long(text));
        let whole_values = after.into_iter().chain(before).any(is_long);
        let tested = keys::hints(&page.selection.condition).iter().any(|hint| hint.index == index);
        let mut parts = Vec::new();
        parts.extend(after.is_none_or(Option::is_some).then_some(Self::Indexed { index, whole_values }));
        parts.extend((!first.always_set && !tested && before.is_none_or(Option::is_none)).then_some(Self::Unset));
        if page.from_end {
            parts.reverse();
        }
        parts
    }
}

fn with_record(select: &mut SelectStatement, record: &Alias) {
    select.exprs(Record::COLUMNS.map(|column| record.col(column)));
}

impl Builder {
    /// The records of a selection, in no order.
    pub fn records(&mut self, selection: &Selection) -> (SelectStatement, Alias) {
        let (mut select, record) = self.whole(selection);
        with_record(&mut select, &record);
        (select, record)
    }

    fn whole(&mut self, selection: &Selection) -> (SelectStatement, Alias) {
        let mut select = Query::select();
        let record = self.table(&mut select, "records", true);
        self.search(&mut select, &record, selection, &self.hints(selection));
        (select, record)
    }

    pub fn count(&mut self, selection: &Selection) -> SelectStatement {
        self.whole(selection).0.expr(Expr::cust("count(*)")).take()
    }

    pub fn page(&mut self, page: &Page, plan: Plan, limit: u64) -> SelectStatement {
        let hints = self.hints(&page.selection);
        let by_creation = page.order.len() == 1;
        let equality = hints.iter().position(|hint| hint.is_equality() && !hint.in_list).filter(|_| by_creation);
        let mut select = match (plan, equality) {
            (Plan::Indexed { index, whole_values }, _) => self.in_index_order(page, index, whole_values, hints),
            (_, Some(at)) => self.equal_in_index(page, hints[at].index, hints),
            _ => {
                let (mut select, record) = self.records(&page.selection);
                let keys = self.sort_keys(&Place::of(&record), &page.order);
                bound(&mut select, &keys, page);
                let unset = usize::from(plan == Plan::Unset);
                select.and_where_option((plan == Plan::Unset).then(|| keys[0].value.clone().is_null()));
                keys[unset..].iter().for_each(|key| order_by(&mut select, key, page.from_end));
                select
            }
        };
        select.limit(limit);
        if page.offset > 0 {
            select.offset(page.offset);
        }
        select
    }

    /// Starts from one index. Returns the aliases of the key and of the record.
    fn through_index(&mut self, page: &Page, index: Index, hints: Vec<Hint<'_>>) -> (SelectStatement, Alias, Alias) {
        let mut select = Query::select();
        let key = self.table(&mut select, "record_keys", true);
        let record = self.table(&mut select, "records", false);
        select.and_where(key.col("index_id").eq(index.id.0)).and_where(record.col("key").eq(key.col("record")));
        let (own, others): (Vec<_>, Vec<_>) = hints.into_iter().partition(|hint| hint.index == index);
        select.and_where(super::all(own.iter().map(|hint| hint.on(self.dialect, key.col("value"))).collect()));
        self.search(&mut select, &record, &page.selection, &others);
        with_record(&mut select, &record);
        (select, key, record)
    }

    /// Records with one value stand in the index by creation.
    fn equal_in_index(&mut self, page: &Page, index: Index, hints: Vec<Hint<'_>>) -> SelectStatement {
        let (mut select, key, _) = self.through_index(page, index, hints);
        let value = key.col(if index.unique { "record" } else { "tie" });
        let keys = [SortKey { value, descending: page.order[0].descending, always_set: true }];
        bound(&mut select, &keys, page);
        order_by(&mut select, &keys[0], page.from_end);
        select
    }

    fn in_index_order(
        &mut self,
        page: &Page,
        index: Index,
        whole_values: bool,
        hints: Vec<Hint<'_>>,
    ) -> SelectStatement {
        let (mut select, key, record) = self.through_index(page, index, hints);
        let mut keys = self.sort_keys(&Place::of(&record), &page.order);
        let start = || SortKey { value: key.col("value"), descending: page.order[0].descending, always_set: true };
        let ties_in_index = keys.len() == 2 && !whole_values;
        if !whole_values {
            keys[0] = start();
        }
        bound(&mut select, &keys, page);
        for (position, later) in [(&page.after, true), (&page.before, false)] {
            let Some([Some(Operand::Text(text)), .., Some(tie)]) = position.as_deref() else { continue };
            let (mut ours, mut theirs) = (key.col("value"), Expr::val(keys::start(text)));
            if ties_in_index && !index.unique && !keys[0].descending {
                (ours, theirs) = (Expr::tuple([ours, key.col("tie")]), Expr::tuple([theirs, tie.into()]));
            }
            select.and_where(if keys[0].descending == later { ours.lte(theirs) } else { ours.gte(theirs) });
        }
        if whole_values {
            order_by(&mut select, &start(), page.from_end);
        } else if ties_in_index {
            keys[1].value = key.col("tie");
        }
        keys.iter().for_each(|key| order_by(&mut select, key, page.from_end));
        select
    }

    /// A page for each parent, and `most` rows in all.
    pub fn pages(&mut self, parents: &[RecordKey], link: Link, page: &Page, most: u64) -> SelectStatement {
        let (mut outer, parent) = self.parents(parents);
        let (mut inner, place) = self.follow(parent.clone(), link, &page.selection);
        let mut keys = self.sort_keys(&place, &page.order);
        if let (Some(creation), Some(links)) = (keys.last_mut(), &place.link) {
            // The same key, but the link table's index has it in order.
            creation.value = links.col(link.ends().1);
        }
        if self.dialect == Dialect::Postgres {
            with_record(&mut inner, &place.record);
        }
        bound(&mut inner, &keys, page);
        keys.iter().for_each(|key| order_by(&mut inner, key, page.from_end));
        inner.limit(page.limit);
        if self.dialect == Dialect::Postgres {
            outer.expr(Expr::cust("page.*")).join_lateral(JoinType::InnerJoin, inner, "page", Expr::cust("TRUE"));
        } else {
            // SQLite has no lateral join, but a table function's argument may be a correlated subquery.
            let position = Func::cust("json_array").args((0..keys.len()).map(|at| Expr::col(format!("s{at}"))));
            let positions =
                Query::select().expr(Func::cust("json_group_array").arg(position)).from_subquery(inner, "cut").take();
            outer.cross_join(
                TableRef::FunctionCall(Func::cust("json_each").arg(positions), "page".into()).into_table_ref(),
            );
            let record = self.table(&mut outer, "records", false);
            let part = |at: usize| Expr::cust(format!("page.value ->> {at}"));
            outer.and_where(record.col("key").eq(part(keys.len() - 1)));
            with_record(&mut outer, &record);
            outer.exprs((0..keys.len()).map(part));
        }
        outer.expr(parent).limit(most).take()
    }

    /// Each parent, and how many records its links lead to.
    pub fn counts(&mut self, parents: &[RecordKey], link: Link, selection: &Selection) -> SelectStatement {
        let (mut outer, parent) = self.parents(parents);
        let count = self.follow(parent.clone(), link, selection).0.expr(Expr::cust("count(*)")).take();
        outer.expr(parent).expr(count).take()
    }

    pub fn referrers(&mut self, targets: &[RecordKey], fields: &[Id], sources: &Selection) -> SelectStatement {
        let mut select = Query::select();
        let links = self.table(&mut select, "links", true);
        let source = self.table(&mut select, "records", false);
        select.and_where(self.dialect.is_among(links.col("target"), targets.iter().map(|key| key.0)));
        select.and_where(self.dialect.is_among(links.col("field"), fields.iter().map(|id| id.0.into())));
        select.and_where(source.col("key").eq(links.col("source")));
        self.keep(&mut select, &source, sources);
        select.distinct().expr(source.col("key")).take()
    }

    fn parents(&self, parents: &[RecordKey]) -> (SelectStatement, Expr) {
        let keys: Vec<Operand> = parents.iter().map(|key| Operand::from(*key)).collect();
        let (table, column) = self.dialect.numbers(&keys, "parent");
        (Query::select().from_function(table, "parent").take(), column)
    }
}
