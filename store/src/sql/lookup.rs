//! Has PostgreSQL look up a list of records one by one.
//!
//! Before version 17, it takes `key = ANY(…)` for a filter on all of an organisation's rows
//! whenever it expects few of those or has to keep their order. That makes an import take time by
//! the square of its size.

use sea_orm::sea_query::{Expr, Func, Order, Query, SelectStatement};

use super::keys::{self, IndexTest};
use super::{Alias, Builder, Source, TableIndex, join_lateral};
use crate::query::{Condition, Index, Operand, Selection, Subject, Test};

/// A statement with one row for each of some records, in the order of their keys.
struct KeyList {
    select: SelectStatement,
    /// The column that has the keys.
    key: Expr,
}

impl Builder {
    /// What [`Self::search`] gives on PostgreSQL, if the source has a list of keys to start from.
    /// The keys are in order, so locks are taken in order too.
    pub(super) fn look_up_each(
        &mut self,
        selection: &Selection,
        source: &Source<'_>,
    ) -> Option<(SelectStatement, Alias)> {
        let list = match source {
            Source::Listed(_) => return self.look_up_listed(selection),
            // The rows of one value are distinct and in order already.
            Source::Index(index, tests) if tests.iter().any(|test| test.is_equality() && !test.in_list) => {
                let (select, key_row) = self.select_key_rows(*index, tests);
                KeyList { select, key: key_row.col("record") }
            }
            Source::Index(index, tests) => {
                let keys = self.keys_with_listed_values(*index, tests).or_else(|| self.keys_of(source, None))?;
                self.sorted_and_distinct(keys)
            }
            Source::Links(..) | Source::Changed(_) | Source::Words(_) | Source::Any(_) => {
                let keys = self.keys_of(source, None)?;
                self.sorted_and_distinct(keys)
            }
        };
        Some(self.look_up(list, selection))
    }

    /// Starts from the part of the condition that lists keys or ids, unless that names only one.
    fn look_up_listed(&mut self, selection: &Selection) -> Option<(SelectStatement, Alias)> {
        for conjunct in selection.condition.conjuncts() {
            if let Some(list) = self.listed_by(conjunct) {
                // To test the list again would go through all of it for each record.
                let condition = selection.condition.without(conjunct);
                let rest = Selection { types: selection.types.clone(), condition, deleted: selection.deleted };
                return Some(self.look_up(list, &rest));
            }
        }
        None
    }

    fn look_up(&mut self, list: KeyList, selection: &Selection) -> (SelectStatement, Alias) {
        let KeyList { mut select, key } = list;
        let (mut lookup, record) = self.select_record(key, selection);
        lookup.expr(record.all_columns());
        join_lateral(&mut select, lookup, &record);
        (select, record)
    }

    /// Makes a list of the keys that a statement of one column gives.
    fn sorted_and_distinct(&mut self, keys: SelectStatement) -> KeyList {
        let mut sorted = Query::select();
        sorted.distinct().expr(Expr::cust("found.*")).from_subquery(keys, "found");
        sorted.order_by_expr(Expr::cust("1"), Order::Asc);

        let table = Func::cust("unnest").arg(Expr::cust_with_expr("ARRAY $1", sorted));
        let name = self.new_alias("wanted").name();
        let select = Query::select().from_function(table, name.clone()).take();
        KeyList { select, key: Expr::col((name.clone(), name)) }
    }

    /// The records whose keys or ids a condition lists.
    fn listed_by(&mut self, condition: &Condition) -> Option<KeyList> {
        match condition {
            Condition::Test(Subject::Key, Test::In(keys)) => {
                let mut keys = keys.clone();
                keys.sort_unstable();
                keys.dedup();
                let (select, key) = self.select_each(&keys)?;
                Some(KeyList { select, key })
            }
            Condition::Test(Subject::Id, Test::In(ids)) => {
                let (mut select, id) = self.select_each(ids)?;
                let record = self.join(&mut select, TableIndex::RECORDS_BY_ID, [("id", id)]);
                select.expr(record.col("key"));
                Some(self.sorted_and_distinct(select))
            }
            _ => None,
        }
    }

    /// The keys of the records that have one of the values that an `In` among these tests lists.
    fn keys_with_listed_values(&mut self, index: Index, tests: &[IndexTest<'_>]) -> Option<SelectStatement> {
        let values = tests.iter().find_map(|index_test| match index_test.test {
            Test::In(values) => Some(values),
            _ => None,
        })?;
        let (mut select, value) = self.select_each(&keys::truncate_all(values))?;
        let on = [("index_id", Expr::val(index.id.0)), ("value", value)];
        let key_row = self.join(&mut select, TableIndex::KEYS, on);
        select.expr(key_row.col("record"));
        Some(select)
    }

    /// Gives `None` for an empty list, because PostgreSQL could not tell its type.
    fn select_each(&self, operands: &[Operand]) -> Option<(SelectStatement, Expr)> {
        if operands.is_empty() {
            return None;
        }
        Some(self.dialect.select_from_list(operands, "listed"))
    }
}
