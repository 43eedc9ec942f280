//! Has PostgreSQL look up a list of records one by one.
//!
//! Before version 17, it takes `key = ANY(…)` for a filter on all of an organisation's rows whenever it expects few of
//! those or has to keep their order. That makes an import take time by the square of its size.

use sea_orm::sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement};

use super::keys::{self, Hint};
use super::{Alias, Builder, Dialect, Source, Via, look_up};
use crate::query::{Condition, Index, Operand, Selection, Subject, Test};

/// A table of distinct keys in their order, and the column that has them.
type Keys = (SelectStatement, Expr);

impl Builder {
    /// What [`Self::search`] gives, where it has a list to start from. The keys are in order, and so are the locks.
    pub(super) fn looked_up(&mut self, selection: &Selection, source: &Source<'_>) -> Option<(SelectStatement, Alias)> {
        if self.dialect != Dialect::Postgres {
            return None;
        }
        let mut rest = None;
        let (mut select, key) = match source {
            Source::Listed(_) => {
                let conjuncts = selection.condition.conjuncts();
                let (list, keys) = conjuncts.into_iter().find_map(|list| Some((list, self.listed(list)?)))?;
                // To test the list again would go through all of it for each record.
                let condition = selection.condition.without(list);
                rest = Some(Selection { types: selection.types.clone(), condition, deleted: selection.deleted });
                keys
            }
            Source::Index(index, hints) if hints.iter().any(|hint| hint.is_equality() && !hint.in_list) => {
                let (select, key) = self.in_index(*index, hints);
                (select, key.col("record"))
            }
            Source::Index(index, hints) => {
                let found = self.with_values(*index, hints).or_else(|| self.keys_of(source, None))?;
                self.in_order(found)
            }
            _ => self.keys_of(source, None).map(|found| self.in_order(found))?,
        };
        let (mut lookup, record) = self.from(Via::RECORDS);
        lookup.expr(record.all()).and_where(record.col("key").eq(key));
        self.keep(&mut lookup, &record, rest.as_ref().unwrap_or(selection));
        look_up(&mut select, lookup, &record);
        Some((select, record))
    }

    fn in_order(&mut self, found: SelectStatement) -> Keys {
        let (mut keys, wanted) = (Query::select(), self.alias("wanted").name());
        keys.distinct().expr(Expr::cust("found.*")).from_subquery(found, "found");
        keys.order_by_expr(Expr::cust("1"), Order::Asc);
        let table = Func::cust("unnest").arg(Expr::cust_with_expr("ARRAY $1", keys));
        (Query::select().from_function(table, wanted.clone()).take(), Expr::col((wanted.clone(), wanted)))
    }

    /// The records whose keys or ids a condition lists, unless it names only one.
    fn listed(&mut self, condition: &Condition) -> Option<Keys> {
        match condition {
            Condition::Test(Subject::Key, Test::In(keys)) => {
                let mut keys = keys.clone();
                keys.sort_unstable();
                keys.dedup();
                self.each_of(&keys)
            }
            Condition::Test(Subject::Id, Test::In(ids)) => {
                let (mut select, id) = self.each_of(ids)?;
                let record = self.join(&mut select, Via::RECORDS_BY_ID, [("id", id)]);
                Some(self.in_order(select.expr(record.col("key")).take()))
            }
            _ => None,
        }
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
