//! Selections and conditions.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::dialect::not;
use super::{Alias, Builder, Via, all, any, balanced};
use crate::query::{Comparison, Condition, Deleted, Link, Selection, Subject, Test};

/// What paths and subjects are read from.
#[derive(Clone)]
pub(super) struct Place {
    pub record: Alias,
    /// The record's facts, or an item of a list in them.
    pub json: Expr,
    pub link: Option<Alias>,
}

impl Link {
    /// The link table's columns for where the link is followed from, and where it leads.
    pub(super) fn ends(self) -> (&'static str, &'static str) {
        if self.backward { ("target", "source") } else { ("source", "target") }
    }

    pub(super) fn via(self) -> Via {
        if self.backward { Via::LINKS_BY_TARGET } else { Via::LINKS }
    }
}

impl Builder {
    pub(super) fn place(&self, record: &Alias) -> Place {
        Place { json: self.column(record, "facts"), record: record.clone(), link: None }
    }

    /// Tests each record that `select` comes by.
    pub(super) fn keep(&mut self, select: &mut SelectStatement, record: &Alias, selection: &Selection) {
        let of_types =
            |types: &Vec<Id>| self.dialect.is_among(record.col("type_id"), types.iter().map(|id| id.0.into()));
        select.and_where_option(selection.types.as_ref().map(of_types));
        select.and_where_option(match selection.deleted {
            Deleted::Exclude => Some(self.column(record, "deleted_at").is_null()),
            Deleted::Only => Some(self.column(record, "deleted_at").is_not_null()),
            Deleted::Include => None,
        });
        select.and_where_option(self.lens.moment.map(|_| self.column(record, "updated_at").is_not_null()));
        select.and_where(self.condition(&self.place(record), &selection.condition));
    }

    /// The records that `link` leads to from `parent`.
    pub(super) fn follow(&mut self, parent: Expr, link: Link, far: &Selection) -> (SelectStatement, Place) {
        let (mut select, links) = self.links_of(&parent, link);
        let record = self.join(&mut select, Via::RECORDS, [("key", links.col(link.ends().1))]);
        self.keep(&mut select, &record, far);
        (select, Place { link: Some(links), ..self.place(&record) })
    }

    /// The record that the to-one relation at `path` points at.
    pub(super) fn target(&mut self, place: &Place, path: &[Id], far: &Selection) -> (SelectStatement, Place) {
        let (mut select, record) = self.from(Via::RECORDS);
        select.and_where(record.col("key").eq(self.dialect.target(&place.json, path)));
        self.keep(&mut select, &record, far);
        (select, self.place(&record))
    }

    pub(super) fn condition(&mut self, place: &Place, condition: &Condition) -> Expr {
        let dialect = self.dialect;
        match condition {
            Condition::All(parts) => all(parts.iter().map(|part| self.condition(place, part)).collect()),
            Condition::Any(parts) => any(parts.iter().map(|part| self.condition(place, part)).collect()),
            Condition::Not(inner) => not(self.condition(place, inner)),
            Condition::Test(subject, test) => {
                let value = self.subject(place, subject);
                self.test(value, test)
            }
            Condition::Now(inner) => {
                let moment = self.lens.moment.take();
                let holds = self.condition(&self.place(&place.record), inner);
                self.lens.moment = moment;
                holds
            }
            Condition::Item(path, inner) => {
                let item = self.alias("items");
                let within = Place { json: item.col("value"), ..place.clone() };
                let mut select = Query::select();
                select.from_function(self.dialect.items(&place.json, path), item.name());
                dialect.exists(select.and_where(self.condition(&within, inner)).take())
            }
            Condition::ChangedSince => self.has_changed(&place.record),
            Condition::Target(path, far) => dialect.exists(self.target(place, path, far).0),
            Condition::Linked(link, far) => dialect.exists(self.follow(place.record.col("key"), *link, far).0),
        }
    }

    pub(super) fn subject(&mut self, place: &Place, subject: &Subject) -> Expr {
        let dialect = self.dialect;
        let fact = |path, folded| dialect.fact(&place.json, path, folded);
        match subject {
            Subject::Fact { path, .. } => self.dialect.bytewise(fact(path, false)),
            Subject::Folded(path) => {
                self.dialect.bytewise(Func::coalesce([fact(path, true), fact(path, false)]).into())
            }
            Subject::Document => self.column(&place.record, "document"),
            Subject::Score(parts) => {
                let points = |(condition, points): &(Condition, u16)| {
                    Expr::Case(
                        Expr::case(self.condition(place, condition), Expr::cust(points.to_string()))
                            .finally(Expr::cust("0"))
                            .into(),
                    )
                };
                balanced(parts.iter().map(points).collect(), ExprTrait::add)
                    .unwrap_or_else(|| Expr::cust("0"))
                    .cast_as("bigint")
            }
            Subject::Key => place.record.col("key"),
            Subject::Id => place.record.col("id"),
            Subject::Type => place.record.col("type_id"),
            Subject::Version => self.column(&place.record, "version").cast_as("bigint"),
            Subject::CreatedAt => place.record.col("created_at"),
            Subject::UpdatedAt => self.column(&place.record, "updated_at"),
            Subject::LinkPosition => {
                place.link.as_ref().map_or_else(|| Expr::val(0), |link| link.col("position")).cast_as("bigint")
            }
        }
    }

    fn test(&self, value: Expr, test: &Test) -> Expr {
        let length = |text: &str| i32::try_from(text.chars().count()).unwrap_or(i32::MAX);
        match test {
            Test::IsSet => value.is_not_null(),
            Test::Compare(Comparison::Equal, operand) => value.eq(operand),
            Test::Compare(Comparison::Less, operand) => value.lt(operand),
            Test::Compare(Comparison::AtMost, operand) => value.lte(operand),
            Test::Compare(Comparison::Greater, operand) => value.gt(operand),
            Test::Compare(Comparison::AtLeast, operand) => value.gte(operand),
            Test::In(operands) => self.dialect.is_in(value, operands),
            Test::Contains(text) | Test::StartsWith(text) | Test::EndsWith(text) if text.is_empty() => {
                value.is_not_null()
            }
            Test::Contains(text) => self.dialect.contains(value, text),
            Test::StartsWith(text) => Func::cust("substr").arg(value).arg(1).arg(length(text)).eq(text.as_str()),
            Test::EndsWith(text) => self.dialect.end_of(value, length(text)).eq(text.as_str()),
        }
    }
}
