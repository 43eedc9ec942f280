//! How values are stored in the key table, and how that table narrows a search.
//!
//! PostgreSQL refuses long index entries, so the table has only the start of each value. What it
//! finds is therefore always tested again against the record's facts.

use schema_gen::document::facts::Key;
use sea_orm::sea_query::{BinOper, DeleteStatement, Expr, ExprTrait, Query};

use super::{Builder, Dialect, TableIndex, all, first_characters, hash};
use crate::RecordKey;
use crate::query::{Comparison, Condition, Index, Operand, Subject, Test};

const MAX_CHARACTERS: usize = 200;

/// The part of a text that the key table has.
pub(crate) fn truncate(text: &str) -> &str {
    first_characters(text, MAX_CHARACTERS)
}

fn truncate_operand(operand: &Operand) -> Operand {
    match operand {
        Operand::Text(text) => Operand::Text(truncate(text).to_owned()),
        Operand::Number(number) => Operand::Number(*number),
    }
}

pub(super) fn truncate_all(operands: &[Operand]) -> Vec<Operand> {
    operands.iter().map(truncate_operand).collect()
}

/// Whether a text fills its row of the key table, so that other texts can have the same row value.
fn is_long(text: &str) -> bool {
    text.len() >= MAX_CHARACTERS && text.chars().nth(MAX_CHARACTERS - 1).is_some()
}

/// Whether a value of a position is so long that the key table cannot tell it from others.
pub(crate) fn may_be_truncated(value: &Option<Operand>) -> bool {
    matches!(value, Some(Operand::Text(text)) if is_long(text))
}

/// The `tie` column, which completes a row's primary key. In a unique index it depends on the value
/// alone, so that a second record with that value is refused.
pub(crate) fn tie(key: &Key, record: RecordKey) -> i64 {
    if !key.unique {
        record.0
    } else if is_long(&key.value) {
        hash(&key.value)
    } else {
        0
    }
}

/// The primary key of a row of the key table, within its organisation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct KeyRowId<'a> {
    pub index: i32,
    pub value: &'a str,
    pub tie: i64,
}

/// A test that every record of a selection passes, and that an index can answer.
#[derive(Clone, Copy)]
pub(crate) struct IndexTest<'q> {
    pub index: Index,
    pub test: &'q Test,
    /// Whether the values are a list's, so that two tests may be passed by different items.
    pub in_list: bool,
}

/// The sides on which a page's cursors bound the values that are read from an index.
#[derive(Clone, Copy, Default)]
pub(super) struct CursorBounds {
    pub lower: bool,
    pub upper: bool,
}

/// The same text, in a form that no index is searched by.
pub(super) fn without_index(value: Expr) -> Expr {
    Expr::tuple([value.binary(BinOper::Custom("||"), Expr::cust("''"))])
}

/// The tests in a condition that must hold, and that an index can answer.
pub(super) fn index_tests(condition: &Condition) -> Vec<IndexTest<'_>> {
    let mut found = Vec::new();
    for conjunct in condition.conjuncts() {
        match conjunct {
            Condition::Test(Subject::Fact { index: Some(index), .. }, test) if narrows_index(test) => {
                found.push(IndexTest { index: *index, test, in_list: false });
            }
            Condition::Item(_, inner) => {
                for test in index_tests(inner) {
                    found.push(IndexTest { in_list: true, ..test });
                }
            }
            _ => {}
        }
    }
    found
}

/// All the parts of a condition, if each is a test that one index answers without the facts.
pub(super) fn deciding_tests(condition: &Condition, index: Index) -> Option<Vec<IndexTest<'_>>> {
    let is_short = |operand: &Operand| matches!(operand, Operand::Text(text) if !is_long(text));
    let is_decided = |test: &Test| match test {
        Test::Compare(_, operand) => is_short(operand),
        Test::In(operands) => operands.iter().all(is_short),
        Test::StartsWith(prefix) => !is_long(prefix),
        Test::IsSet | Test::Contains(_) | Test::EndsWith(_) => false,
    };
    let deciding = |conjunct| match conjunct {
        &Condition::Test(Subject::Fact { index: Some(own), .. }, ref test) if own == index && is_decided(test) => {
            Some(IndexTest { index, test, in_list: false })
        }
        _ => None,
    };
    condition.conjuncts().into_iter().map(deciding).collect()
}

/// Whether the values that pass a test lie together in an index.
fn narrows_index(test: &Test) -> bool {
    match test {
        Test::Compare(..) | Test::In(_) | Test::StartsWith(_) => true,
        Test::IsSet | Test::Contains(_) | Test::EndsWith(_) => false,
    }
}

impl IndexTest<'_> {
    pub fn is_equality(&self) -> bool {
        matches!(self.test, Test::Compare(Comparison::Equal, _))
    }

    /// Whether the test names each value that passes it.
    pub fn lists_values(&self) -> bool {
        self.is_equality() || matches!(self.test, Test::In(_))
    }

    /// A condition on the key table's `value` that holds for the start of every value which passes
    /// the test. No comparison is strict, because values that differ may have the same start.
    pub(super) fn condition_on(&self, dialect: Dialect, value: Expr, cursors: CursorBounds) -> Expr {
        // Given two bounds on one side, a database may start from the wider.
        let bounded = |has_cursor| if has_cursor { without_index(value.clone()) } else { value.clone() };
        let from_below = || bounded(cursors.lower);
        let from_above = || bounded(cursors.upper);
        match self.test {
            Test::Compare(Comparison::Equal, operand) => value.eq(&truncate_operand(operand)),
            Test::Compare(Comparison::Less | Comparison::AtMost, operand) => {
                from_above().lte(&truncate_operand(operand))
            }
            Test::Compare(Comparison::Greater | Comparison::AtLeast, operand) => {
                from_below().gte(&truncate_operand(operand))
            }
            Test::In(operands) => dialect.is_in(value, &truncate_all(operands)),
            Test::StartsWith(prefix) => {
                let prefix = truncate(prefix);
                match end_of_prefix_range(prefix) {
                    Some(end) => from_below().gte(prefix).and(from_above().lt(end)),
                    None => from_below().gte(prefix),
                }
            }
            Test::IsSet | Test::Contains(_) | Test::EndsWith(_) => Expr::cust("TRUE"),
        }
    }
}

/// The least text that is greater than everything that begins with `prefix`, if there is one.
fn end_of_prefix_range(prefix: &str) -> Option<String> {
    let mut text = prefix.to_owned();
    while let Some(last) = text.pop() {
        if let Some(next) = (last..=char::MAX).nth(1) {
            text.push(next);
            return Some(text);
        }
    }
    None
}

impl Builder {
    /// Deletes these rows of the key table.
    pub fn delete_keys(&mut self, rows: &[KeyRowId<'_>]) -> DeleteStatement {
        let values = rows.iter().map(|row| (row.index, row.value, row.tie));
        let mut listed = Query::select().from_values(values, "gone").take();
        // Both databases call the columns of `VALUES` so.
        let listed_columns = ["column1", "column2", "column3"].map(|column| Expr::col(("gone", column)));
        let key_columns = ["index_id", "value", "tie"];

        let mut delete = Query::delete().from_table("record_keys").take();
        match self.dialect {
            // SQLite would first copy the list into a table, which costs more than deleting one row.
            Dialect::Sqlite if rows.len() == 1 => {
                let KeyRowId { index, value, tie } = rows[0];
                delete.and_where(Expr::col("org").eq(self.org.0)).and_where(Expr::col("index_id").eq(index));
                delete.and_where(Expr::col("value").eq(value)).and_where(Expr::col("tie").eq(tie));
            }
            Dialect::Sqlite => {
                listed.exprs(listed_columns);
                delete.and_where(Expr::col("org").eq(self.org.0));
                delete.and_where(Expr::tuple(key_columns.map(Expr::col)).in_subquery(listed));
            }
            Dialect::Postgres => {
                let (mut lookup, key_row) = self.select_from(TableIndex::KEYS);
                let pairs = key_columns.into_iter().zip(listed_columns);
                let matches = pairs.map(|(column, value)| key_row.col(column).eq(value));
                lookup.expr(key_row.col("ctid")).and_where(all(matches.collect()));
                listed.expr(lookup);
                delete.and_where(self.dialect.is_in_result(Expr::col("ctid"), listed));
            }
        }
        delete
    }
}

#[cfg(test)]
mod tests {
    use schema_gen::Id;

    use super::*;

    #[test]
    fn a_prefix_range_ends_at_the_next_character_that_exists() {
        let cases = [
            ("ab", Some("ac")),
            ("a\u{d7ff}", Some("a\u{e000}")),
            ("a\u{10ffff}", Some("b")),
            ("\u{10ffff}", None),
            ("", None),
        ];
        for (prefix, end) in cases {
            assert_eq!(end_of_prefix_range(prefix).as_deref(), end, "{prefix:?}");
        }
    }

    #[test]
    fn only_a_long_unique_value_is_told_apart_by_its_hash() {
        let tie_of = |value: String, unique| tie(&Key { index: Id(1), value, unique }, RecordKey(42));
        assert_eq!(tie_of("é".repeat(200), false), 42);
        assert_eq!(tie_of("é".repeat(199), true), 0);
        assert_eq!(tie_of("é".repeat(200), true), -2_368_696_959_132_046_946);
    }
}
