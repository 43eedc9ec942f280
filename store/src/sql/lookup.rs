//! Has PostgreSQL look up a list of records one by one.
//!
//! Before version 17, it takes `key = ANY(…)` for a filter on all of an organisation's rows whenever it expects few of
//! those or has to keep their order. That makes an import take time by the square of its size.

use sea_orm::sea_query::{Expr, ExprTrait, Func, JoinType, Order, Query, SelectStatement};

use super::keys::{self, Hint};
use super::{Alias, Builder, Dialect, Source, Via};
use crate::query::{Condition, Index, Operand, Selection, Subject, Test};

impl Builder {
    /// What [`Self::search`] gives, where it has a list to start from. The keys are in order, and so are the locks.
    pub(super) fn looked_up(&mut self, selection: &Selection, source: &Source<'_>) -> Option<(SelectStatement, Alias)> {
        if self.dialect != Dialect::Postgres {
            return None;
        }
        let found = match source {
            Source::Listed(_) => self.listed(selection),
            Source::Index(index, hints) => self.with_values(*index, hints).or_else(|| self.keys_of(source, None)),
            _ => self.keys_of(source, None),
        }?;
        let mut keys = Query::select();
        keys.distinct().expr(Expr::cust("found.*")).from_subquery(found, "found");
        keys.order_by_expr(Expr::cust("1"), Order::Asc);

        let (mut lookup, record) = self.from(Via::RECORDS);
        let wanted = self.alias("wanted");
        lookup.expr(record.all()).and_where(record.col("key").eq(Expr::col((wanted.name(), wanted.name()))));
        self.keep(&mut lookup, &record, selection);
        let mut select = Query::select();
        select.from_function(Func::cust("unnest").arg(Expr::cust_with_expr("ARRAY $1", keys)), wanted.name());
        select.join_lateral(JoinType::InnerJoin, self.dialect.fenced(lookup), record.name(), Expr::cust("TRUE"));
        Some((select, record))
    }

    /// The keys of the records whose keys or ids a selection lists, unless it names only one.
    fn listed(&mut self, selection: &Selection) -> Option<SelectStatement> {
        selection.condition.conjuncts().into_iter().find_map(|conjunct| match conjunct {
            Condition::Test(Subject::Key, Test::In(keys)) => {
                let (mut select, key) = self.each_of(keys)?;
                Some(select.expr(key).take())
            }
            Condition::Test(Subject::Id, Test::In(ids)) => {
                let (mut select, id) = self.each_of(ids)?;
                let record = self.join(&mut select, Via::RECORDS_BY_ID, [("id", id)]);
                Some(select.expr(record.col("key")).take())
            }
            _ => None,
        })
    }

    /// The keys of the records that have one of a hint's values in an index.
    fn with_values(&mut self, index: Index, hints: &[Hint<'_>]) -> Option<SelectStatement> {
        let values =
            hints.iter().find_map(|hint| if let Test::In(values) = hint.test { Some(values) } else { None })?;
        let (mut select, value) = self.each_of(&values.iter().map(keys::cut).collect::<Vec<_>>())?;
        let key = self.join(&mut select, Via::KEYS, [("index_id", Expr::val(index.id.0)), ("value", value)]);
        Some(select.expr(key.col("record")).take())
    }

    /// An empty list has no type.
    fn each_of(&self, operands: &[Operand]) -> Option<(SelectStatement, Expr)> {
        let (table, column) = self.dialect.numbers(operands, "listed");
        (!operands.is_empty()).then(|| (Query::select().from_function(table, "listed").take(), column))
    }
}
