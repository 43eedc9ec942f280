//! How values stand in the key table, and how it narrows a search.
//!
//! PostgreSQL refuses long index entries, so the table has only the start of each value. What it finds is therefore
//! always tested again against the record's facts.

use schema_gen::document::facts::Key;
use sea_orm::sea_query::{DeleteStatement, Expr, ExprTrait, Query};

use super::dialect::hash;
use super::{Builder, Dialect, Via, all};
use crate::RecordKey;
use crate::query::{Comparison, Condition, Index, Operand, Subject, Test};

const KEPT_CHARACTERS: usize = 200;

pub(crate) fn start(text: &str) -> &str {
    text.char_indices().nth(KEPT_CHARACTERS).map_or(text, |(end, _)| &text[..end])
}

pub(super) fn cut(operand: &Operand) -> Operand {
    match operand {
        Operand::Text(text) => Operand::Text(start(text).to_owned()),
        number => number.clone(),
    }
}

/// Whether other values can have the same start.
fn is_long(text: &str) -> bool {
    text.len() >= KEPT_CHARACTERS && text.chars().nth(KEPT_CHARACTERS - 1).is_some()
}

pub(crate) fn may_be_cut(value: &Option<Operand>) -> bool {
    matches!(value, Some(Operand::Text(text)) if is_long(text))
}

pub(crate) fn tie(key: &Key, record: RecordKey) -> i64 {
    match (key.unique, is_long(&key.value)) {
        (false, _) => record.0,
        (true, false) => 0,
        (true, true) => hash(&key.value),
    }
}

/// A test that every record found must pass, and that an index can answer.
#[derive(Clone, Copy)]
pub(crate) struct Hint<'q> {
    pub index: Index,
    pub test: &'q Test,
    /// Whether the values are a list's, so that two tests may be passed by different ones.
    pub in_list: bool,
}

pub(super) fn hints(condition: &Condition) -> Vec<Hint<'_>> {
    let mut found = Vec::new();
    for conjunct in condition.conjuncts() {
        match conjunct {
            Condition::Test(
                Subject::Fact { index: Some(index), .. },
                test @ (Test::Compare(..) | Test::In(_) | Test::StartsWith(_)),
            ) => {
                found.push(Hint { index: *index, test, in_list: false });
            }
            Condition::Item(_, inner) => {
                found.extend(hints(inner).into_iter().map(|hint| Hint { in_list: true, ..hint }))
            }
            _ => {}
        }
    }
    found
}

impl Hint<'_> {
    pub fn is_equality(&self) -> bool {
        matches!(self.test, Test::Compare(Comparison::Equal, _))
    }

    pub fn lists_values(&self) -> bool {
        self.is_equality() || matches!(self.test, Test::In(_))
    }

    /// Holds for the start of every value that passes the test.
    pub fn on(&self, dialect: Dialect, value: Expr) -> Expr {
        match self.test {
            Test::Compare(Comparison::Equal, operand) => value.eq(&cut(operand)),
            Test::Compare(Comparison::Less | Comparison::AtMost, operand) => value.lte(&cut(operand)),
            Test::Compare(Comparison::Greater | Comparison::AtLeast, operand) => value.gte(&cut(operand)),
            Test::In(operands) => dialect.is_in(value, &operands.iter().map(cut).collect::<Vec<_>>()),
            Test::StartsWith(prefix) => {
                let end = successor(start(prefix)).map(|end| value.clone().lt(end));
                all(std::iter::once(value.gte(start(prefix))).chain(end).collect())
            }
            Test::IsSet | Test::Contains(_) | Test::EndsWith(_) => all(Vec::new()),
        }
    }
}

/// The least text that is greater than everything that begins with `prefix`.
fn successor(prefix: &str) -> Option<String> {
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
    /// Deletes rows by their index, value and tie.
    pub fn delete_keys<'r>(&mut self, rows: impl Iterator<Item = (i32, &'r str, i64)>) -> DeleteStatement {
        let mut gone = Query::select().from_values(rows, "gone").take();
        let given = ["column1", "column2", "column3"].map(|column| Expr::col(("gone", column)));
        let mut delete = Query::delete().from_table("record_keys").take();
        if self.dialect == Dialect::Sqlite {
            let identity = Expr::tuple(["index_id", "value", "tie"].map(Expr::col));
            return delete
                .and_where(Expr::col("org").eq(self.org.0))
                .and_where(identity.in_subquery(gone.exprs(given).take()))
                .take();
        }
        let (mut row, key) = self.from(Via::KEYS);
        let matches =
            ["index_id", "value", "tie"].into_iter().zip(given).map(|(column, value)| key.col(column).eq(value));
        row.expr(key.col("ctid")).and_where(all(matches.collect()));
        delete.and_where(self.dialect.is_in_result(Expr::col("ctid"), gone.expr(row).take())).take()
    }
}
