//! Asks the database which state a statement sees, and what has changed since the cache's own.
//!
//! The answer is one JSON text, or null if the definitions are not at the revision that was given. On
//! PostgreSQL the function `probe_for_changes` writes it. In this example, commit 41 has touched the
//! record 7, and the last entry has the key 900. [`Answer`] names the parts.
//!
//! ```json
//! [0, 0, 0, "0:42:", [1, 900, [[41, [[7], []]]]]]
//! ```

use sea_orm::{DbBackend, DbErr, Statement, Value, Values};
use serde::Deserialize;

use super::contents::{Basis, Identity, News, Report};
use super::state::State;
use super::{OrgCache, Seen, Touched};
use crate::db::{DbRow, Interrupted};

/// A cache that is further behind is cleared.
const MAX_COMMITS: i32 = 1000;

/// Its parameters are the organisation, the stamp, the first unseen position, the key of the last
/// entry that was seen, and the most commits to give.
const ON_SQLITE: &str = "\
    SELECT json_array(0, cache_epoch, dropped_position, \
        '0:' || (1 + coalesce((SELECT max(position) FROM activities WHERE org + 0 = ?1), dropped_position)) || ':', \
        json(CASE WHEN ?3 IS NULL \
            OR ?4 IS NOT (SELECT key FROM activities WHERE org + 0 = ?1 ORDER BY position DESC LIMIT 1) \
        THEN json_array( \
            ?4 IS NULL OR EXISTS (SELECT 1 FROM activities WHERE org = ?1 AND key = ?4), \
            (SELECT key FROM activities WHERE org + 0 = ?1 ORDER BY position DESC LIMIT 1), \
            json((SELECT json_group_array(json_array(position, json(touched))) FROM \
                (SELECT position, touched FROM activities WHERE org + 0 = ?1 AND position >= ?3 LIMIT ?5)))) \
        END)) AS report \
    FROM orgs WHERE key = ?1 AND revision_stamp = ?2";

#[derive(Deserialize)]
struct Answer {
    server: i64,
    epoch: i64,
    dropped_position: i64,
    state: String,
    news: Option<AnswerNews>,
}

#[derive(Deserialize)]
struct AnswerNews {
    /// 1 if the entry that was the last is still there, and otherwise 0.
    has_known_entry: u8,
    last_entry: Option<i64>,
    commits: Option<Vec<(i64, Option<Touched>)>>,
}

/// One question to the database, from what a cache knows when it is made.
pub(crate) struct Probe<'c> {
    cache: &'c OrgCache,
    stamp: i32,
    basis: Basis,
}

impl<'c> Probe<'c> {
    pub fn new(cache: &'c OrgCache, stamp: i32) -> Self {
        Self { cache, stamp, basis: cache.lock().basis() }
    }

    fn last_entry(&self) -> Option<i64> {
        self.basis.known.as_ref().and_then(|known| known.last_entry)
    }

    /// The call of the function, whose parameters are added to `values`.
    fn call_on_postgres(&self, values: &mut Vec<Value>) -> String {
        let state = self.basis.known.as_ref().map(|known| known.state.text.to_string());
        let [org, stamp, known, entry] = [1, 2, 3, 4].map(|number| values.len() + number);
        values.extend([self.cache.org.0.into(), self.stamp.into(), state.into(), self.last_entry().into()]);
        format!("probe_for_changes(${org}, ${stamp}, ${known}, ${entry}, {MAX_COMMITS})")
    }

    /// A statement for PostgreSQL that gives only the report.
    pub fn alone(&self) -> Statement {
        let mut values = Vec::new();
        let sql = format!("SELECT {} AS report", self.call_on_postgres(&mut values));
        Statement::from_sql_and_values(DbBackend::Postgres, sql, values)
    }

    /// A statement for PostgreSQL that gives the rows of a `SELECT`, and one more with the report.
    pub fn beside(&self, select: Statement) -> Statement {
        let mut values = select.values.map(|values| values.0).unwrap_or_default();
        let call = self.call_on_postgres(&mut values);
        let sql = format!("SELECT main.*, report FROM {call} report FULL JOIN ({}) main ON false", select.sql);
        Statement { sql, values: Some(Values(values)), db_backend: DbBackend::Postgres }
    }

    /// Like [`Self::alone`], for either database.
    pub fn as_first_of_transaction(&self, backend: DbBackend) -> Statement {
        let org = self.cache.org.0;
        let known = self.basis.known.as_ref().map(|known| &known.state);
        if backend == DbBackend::Sqlite {
            let first_unseen = known.map(|state| state.first_unseen);
            let values =
                [org.into(), self.stamp.into(), first_unseen.into(), self.last_entry().into(), MAX_COMMITS.into()];
            return Statement::from_sql_and_values(backend, ON_SQLITE, values);
        }
        // There can be no parameters. The state is numbers that PostgreSQL itself has given.
        let state = known.map_or("NULL".to_owned(), |state| format!("'{}'", state.text));
        let entry = self.last_entry().map_or("NULL".to_owned(), |key| key.to_string());
        let call = format!("probe_for_changes({org}, '{}'::int, {state}, {entry}, {MAX_COMMITS})", self.stamp);
        Statement::from_string(backend, format!("SELECT {call} AS report"))
    }

    pub fn is_report(row: &DbRow) -> bool {
        row.get::<Option<&str>>("report").is_ok_and(|report| report.is_some())
    }

    /// Brings the cache up to the state in the report.
    pub fn apply(self, row: &DbRow) -> Result<Seen, DbErr> {
        let text = row.get::<Option<&str>>("report")?.ok_or(Interrupted::RevisionChanged)?;
        let answer: Answer = serde_json::from_str(text).map_err(|error| DbErr::Json(error.to_string()))?;
        let Answer { server, epoch, dropped_position, state, news } = answer;
        let report = Report {
            identity: Identity { server, stamp: self.stamp, epoch, dropped_position },
            state: State::parse(&state).ok_or_else(|| DbErr::Json(format!("{state} is no state")))?,
            news: news.map(read_news),
        };
        Ok(self.cache.grow(|contents| contents.apply(&self.basis, report)))
    }
}

fn read_news(AnswerNews { has_known_entry, last_entry, commits }: AnswerNews) -> News {
    let commits = commits.unwrap_or_default();
    if has_known_entry == 0 || commits.len() >= MAX_COMMITS as usize {
        return News { last_entry, commits: None };
    }
    let commits = commits.into_iter().map(|(number, touched)| Some((number, touched?))).collect();
    News { last_entry, commits }
}
