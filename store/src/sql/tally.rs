//! The statement of a tally.
//!
//! SQLite has no exact decimals. So both databases group numbers by their sign and exponent, and add up their digits as
//! integers, nine at a time.

use sea_orm::sea_query::{BinOper, Expr, ExprTrait, Func, Query, SelectStatement, UnionType};

use super::condition::Place;
use super::{Builder, Dialect, Source, Via};
use crate::query::{Link, Selection, Subject};
use crate::{Dimension, RecordKey, Tally};

/// Makes every instant positive before it is divided, because division rounds towards zero.
const DAYS_AHEAD: i64 = 4_000_000;

/// Some records, and the parent that each was reached from.
pub(crate) struct Start(SelectStatement, Place, Expr);

impl Builder {
    pub fn among(&mut self, selection: &Selection, source: Option<&Source<'_>>) -> Start {
        let (select, record) = self.search(selection, source);
        Start(select, self.place(&record), Expr::cust("CAST(NULL AS bigint)"))
    }

    pub fn linked_from(&mut self, parents: &[RecordKey], link: Link, selection: &Selection) -> Start {
        let dialect = self.dialect;
        let (mut select, links) =
            self.links_from(&|near| dialect.is_among(near, parents.iter().map(|key| key.0)), link);
        let record = self.join(&mut select, Via::RECORDS, [("key", links.col(link.ends().1))]);
        self.keep(&mut select, &record, selection);
        Start(select, self.place(&record), links.col(link.ends().0))
    }

    pub fn tally(&mut self, tally: &Tally, starts: Vec<Start>) -> SelectStatement {
        let each = starts.into_iter().map(|start| self.values(tally, start));
        let mut values = each.reduce(|mut all, more| all.union(UnionType::All, more).take()).unwrap_or_default();
        // A subquery with a limit is not merged into its statement, which would read each value many times over.
        values.limit(i64::MAX as u64);

        let (mut groups, mut totals) = (vec![("parent".to_owned(), "parent".to_owned())], Vec::new());
        for (at, dimension) in tally.dimensions.iter().enumerate() {
            let column = format!("k{at}");
            groups.push((
                format!("d{at}"),
                match dimension {
                    Dimension::Day(_, offsets) => {
                        format!(
                            "({column} + {} + {}) / 86400 - {DAYS_AHEAD}",
                            offset(&column, offsets),
                            DAYS_AHEAD * 86_400
                        )
                    }
                    _ => column,
                },
            ));
        }
        for (at, measured) in tally.measured.iter().enumerate() {
            totals.extend(
                ["count", "min", "max"].map(|function| (format!("{function}{at}"), format!("{function}(v{at})"))),
            );
            if measured.summed {
                let digits = format!("replace(substr(v{at}, 6), '~', '{}') || '{}'", "9".repeat(18), "0".repeat(18));
                let sum = |from: u8| format!("CAST(sum(CAST(substr({digits}, {from}, 9) AS bigint)) AS bigint)");
                groups.extend([
                    (format!("head{at}"), format!("substr(v{at}, 1, 5)")),
                    (format!("tail{at}"), format!("substr(v{at}, 24)")),
                ]);
                totals.extend([(format!("high{at}"), sum(1)), (format!("low{at}"), sum(10))]);
            }
        }
        let mut select = Query::select();
        select.add_group_by((1..=groups.len()).map(|position| Expr::cust(position.to_string())));
        for (name, sql) in groups.into_iter().chain(totals) {
            select.expr_as(Expr::cust(sql), name);
        }
        select.expr_as(Expr::cust("count(*)"), "records").from_subquery(values, "measured").take()
    }

    fn values(&mut self, tally: &Tally, Start(mut select, place, parent): Start) -> SelectStatement {
        select.expr_as(parent, "parent");
        for (at, dimension) in tally.dimensions.iter().enumerate() {
            let value = match dimension {
                Dimension::Fact(path) => self.subject(&place, &Subject::fact(path.clone())),
                Dimension::Target(path, far) => {
                    let (mut target, there) = self.target(&place, path, far);
                    target.expr(there.record.col("key")).take().into()
                }
                Dimension::Day(Subject::Fact { path, .. }, _) => {
                    let seconds = self.dialect.fact(&place.json, path, true);
                    if self.dialect == Dialect::Postgres { Func::cast_as(seconds, "bigint").into() } else { seconds }
                }
                Dimension::Day(micros, _) => self.subject(&place, micros).binary(BinOper::Div, Expr::cust("1000000")),
            };
            select.expr_as(value, format!("k{at}"));
        }
        for (at, measured) in tally.measured.iter().enumerate() {
            select.expr_as(self.subject(&place, &Subject::fact(measured.path.clone())), format!("v{at}"));
        }
        select
    }
}

/// The offset that holds at `seconds`, found by halving. SQLite knows no time zones.
fn offset(seconds: &str, offsets: &[(i64, i32)]) -> String {
    match offsets.split_at(offsets.len() / 2) {
        ([], later) => format!("({})", later.first().map_or(0, |(_, offset)| *offset)),
        (earlier, later) => {
            format!(
                "CASE WHEN {seconds} < {} THEN {} ELSE {} END",
                later[0].0,
                offset(seconds, earlier),
                offset(seconds, later)
            )
        }
    }
}
