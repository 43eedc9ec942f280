//! The full-text index: FTS5 on SQLite, and GIN over a `tsvector` on PostgreSQL.
//!
//! It only finds candidates. Each is then tested against its facts, so both databases find the same records, and a
//! search can keep to some fields.

use std::collections::BTreeSet;

use schema_gen::document::{Document, facts};
use sea_orm::sea_query::{Expr, Func, Query, SelectStatement};
use serde_json::Value;

use super::{Builder, Dialect};
use crate::OrgKey;
use crate::query::{Condition, Subject, Test};

const KEPT_CHARACTERS: usize = 24;
/// A `tsvector` may have 1 MB. A record with more is a candidate in every search.
const MOST_BYTES: usize = 400_000;
/// No word has this letter, because the sharp s is folded to "ss".
const UNINDEXED: &str = "ß";

/// Words that a record must have to satisfy a condition.
#[derive(Clone, PartialEq)]
pub(crate) enum Wanted<'q> {
    Word { word: &'q str, is_start: bool },
    All(Vec<Self>),
    Any(Vec<Self>),
}

fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|word| word.starts_with(|letter: char| letter.is_alphanumeric() || !letter.is_ascii()))
}

/// Each organisation has its own range of the index, so that its searches do not read the others' words.
fn term(org: OrgKey, word: &str) -> String {
    let range = org.0.cast_unsigned().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 44;
    format!("{range:05x}{}", word.char_indices().nth(KEPT_CHARACTERS).map_or(word, |(end, _)| &word[..end]))
}

/// What the index has of a record with these facts.
pub(crate) fn column(org: OrgKey, facts: &Document) -> String {
    let (mut terms, mut next) = (BTreeSet::new(), Vec::from_iter(facts.get(&facts::key(facts::WORDS))));
    while let Some(value) = next.pop() {
        match value {
            Value::Object(fields) => next.extend(fields.values()),
            text => terms.extend(split(text.as_str().unwrap_or_default()).map(|word| term(org, word))),
        }
    }
    Some(Vec::from_iter(terms).join(" ")).filter(|all| all.len() <= MOST_BYTES).unwrap_or_else(|| term(org, UNINDEXED))
}

impl<'q> Wanted<'q> {
    pub fn of(condition: &'q Condition) -> Option<Self> {
        match condition {
            Condition::Test(Subject::Fact { path, .. }, Test::Contains(text))
                if path.first() == Some(&facts::WORDS) =>
            {
                let word = |word| Self::Word { word, is_start: text.ends_with(word) };
                Self::joined(split(text).map(word).collect(), Self::All)
            }
            Condition::All(parts) => Self::joined(parts.iter().filter_map(Self::of).collect(), Self::All),
            Condition::Any(parts) => Self::joined(parts.iter().map(Self::of).collect::<Option<_>>()?, Self::Any),
            _ => None,
        }
    }

    fn joined(mut parts: Vec<Self>, join: fn(Vec<Self>) -> Self) -> Option<Self> {
        parts.dedup();
        if parts.len() > 1 { Some(join(parts)) } else { parts.pop() }
    }

    /// Words have no ASCII but letters and digits, so they need no escaping.
    fn text(&self, dialect: Dialect, org: OrgKey) -> String {
        let [quote, start, and, or] =
            if dialect == Dialect::Postgres { ["'", ":*", " & ", " | "] } else { ["\"", "*", " AND ", " OR "] };
        let list = |parts: &[Self], joint| {
            format!("({})", parts.iter().map(|part| part.text(dialect, org)).collect::<Vec<_>>().join(joint))
        };
        match self {
            Self::Word { word, is_start } => {
                format!("{quote}{}{quote}{}", term(org, word), if *is_start { start } else { "" })
            }
            Self::All(parts) => list(parts, and),
            Self::Any(parts) => list(parts, or),
        }
    }
}

impl Builder {
    /// The candidates, and the column that has their keys. There may be records of other organisations among them.
    pub(super) fn with_words(&self, wanted: &Wanted<'_>, most: Option<u64>) -> (SelectStatement, Expr) {
        let wanted = Wanted::Any(vec![wanted.clone(), Wanted::Word { word: UNINDEXED, is_start: false }]);
        let (text, mut select) = (wanted.text(self.dialect, self.org), Query::select());
        if self.dialect == Dialect::Sqlite {
            select.from_function(Func::cust("record_words").arg(text), "words");
            return (select, Expr::cust("words.rowid"));
        }
        let arguments = [Expr::cust_with_expr("$1::tsquery", text), Expr::val(most.map(u64::cast_signed))];
        select.from_function(Func::cust("records_with_words").args(arguments), "words");
        (select, Expr::cust("words.found"))
    }
}
