//! Selections and conditions.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::dialect::not;
use super::keys::{self, Hint};
use super::{Alias, Builder, all, any};
use crate::query::{Comparison, Condition, Deleted, Link, Selection, Subject, Test};

/// What paths and subjects are read from.
#[derive(Clone)]
pub(super) struct Place {
    pub record: Alias,
    /// The record's facts, or an item of a list in them.
    pub json: String,
    pub link: Option<Alias>,
}

impl Place {
    pub fn of(record: &Alias) -> Self {
        Self { json: format!("{}.facts", record.name()), record: record.clone(), link: None }
    }
}

impl Link {
    /// The link table's columns for where the link is followed from, and where it leads.
    pub(super) fn ends(self) -> (&'static str, &'static str) {
        if self.backward { ("target", "source") } else { ("source", "target") }
    }
}

impl Builder {
    /// Tests each record that `select` comes by.
    pub(super) fn keep(&mut self, select: &mut SelectStatement, record: &Alias, selection: &Selection) {
        self.keep_types(select, record, selection);
        select.and_where(self.condition(&Place::of(record), &selection.condition));
    }

    /// Like [`Self::keep`], for a search of a whole type: the database may start from an index or from links instead.
    pub(super) fn search(
        &mut self,
        select: &mut SelectStatement,
        record: &Alias,
        selection: &Selection,
        hints: &[Hint<'_>],
    ) {
        self.keep_types(select, record, selection);
        let mut parts = Vec::new();
        let mut hints = hints.to_vec();
        while let Some(first) = hints.pop() {
            let mut keys = Query::select();
            let key = self.table(&mut keys, "record_keys", true);
            keys.expr(key.col("record")).and_where(key.col("index_id").eq(first.index.id.0));
            let alike = hints.extract_if(.., |other| other.index == first.index && !other.in_list);
            keys.and_where(all(alike.chain([first]).map(|hint| hint.on(self.dialect, key.col("value"))).collect()));
            parts.push(record.col("key").in_subquery(keys));
        }
        for conjunct in selection.condition.conjuncts() {
            parts.push(match conjunct {
                Condition::Linked(link, far) => self.reached_from(record, *link, far),
                Condition::Target(path, far) if path.len() == 1 => {
                    self.reached_from(record, Link { field: path[0], backward: false }, far)
                }
                other => self.condition(&Place::of(record), other),
            });
        }
        select.and_where(all(parts));
    }

    /// Deleted records have no keys.
    pub(super) fn hints<'q>(&self, selection: &'q Selection) -> Vec<Hint<'q>> {
        if selection.deleted == Deleted::Exclude { keys::hints(&selection.condition) } else { Vec::new() }
    }

    fn keep_types(&self, select: &mut SelectStatement, record: &Alias, selection: &Selection) {
        select.and_where_option(selection.types.as_deref().map(|types| match types {
            [only] => record.col("type_id").eq(only.0),
            // The sum keeps the database from reading every type's index to find one record.
            several => {
                self.dialect.is_among(record.col("type_id").add(Expr::cust("0")), several.iter().map(|id| id.0.into()))
            }
        }));
        select.and_where_option(match selection.deleted {
            Deleted::Exclude => Some(record.col("deleted_at").is_null()),
            Deleted::Only => Some(record.col("deleted_at").is_not_null()),
            Deleted::Include => None,
        });
    }

    /// Finds the far records first, and follows their links back.
    fn reached_from(&mut self, record: &Alias, link: Link, far: &Selection) -> Expr {
        let (near_end, far_end) = link.ends();
        let mut select = Query::select();
        let other = self.table(&mut select, "records", true);
        let links = self.table(&mut select, "links", false);
        select.expr(links.col(near_end)).and_where(links.col("field").eq(link.field.0));
        select.and_where(links.col(far_end).eq(other.col("key")));
        self.search(&mut select, &other, far, &self.hints(far));
        record.col("key").in_subquery(select)
    }

    /// The records that `link` leads to from `parent`.
    pub(super) fn follow(&mut self, parent: Expr, link: Link, far: &Selection) -> (SelectStatement, Place) {
        let (near_end, far_end) = link.ends();
        let mut select = Query::select();
        let links = self.table(&mut select, "links", true);
        let record = self.table(&mut select, "records", false);
        select.and_where(links.col(near_end).eq(parent)).and_where(links.col("field").eq(link.field.0));
        select.and_where(record.col("key").eq(links.col(far_end)));
        self.keep(&mut select, &record, far);
        (select, Place { link: Some(links), ..Place::of(&record) })
    }

    /// The record that the to-one relation at `path` points at.
    pub(super) fn target(&mut self, place: &Place, path: &[Id], far: &Selection) -> (SelectStatement, Place) {
        let mut select = Query::select();
        let record = self.table(&mut select, "records", true);
        select.and_where(record.col("key").eq(self.dialect.target(&place.json, path)));
        self.keep(&mut select, &record, far);
        (select, Place::of(&record))
    }

    fn condition(&mut self, place: &Place, condition: &Condition) -> Expr {
        let exists = |mut select: SelectStatement| Expr::exists(select.expr(Expr::cust("1")).take());
        match condition {
            Condition::All(parts) => all(parts.iter().map(|part| self.condition(place, part)).collect()),
            Condition::Any(parts) => any(parts.iter().map(|part| self.condition(place, part)).collect()),
            Condition::Not(inner) => not(self.condition(place, inner)),
            Condition::Test(subject, test) => self.test(self.subject(place, subject), test),
            Condition::Item(path, inner) => {
                let item = self.alias("items");
                let within = Place { json: format!("{}.value", item.name()), ..place.clone() };
                let mut select = Query::select();
                select.from_function(self.dialect.items(&place.json, path), item.name());
                exists(select.and_where(self.condition(&within, inner)).take())
            }
            Condition::Target(path, far) => exists(self.target(place, path, far).0),
            Condition::Linked(link, far) => exists(self.follow(place.record.col("key"), *link, far).0),
        }
    }

    pub(super) fn subject(&self, place: &Place, subject: &Subject) -> Expr {
        let fact = |path, folded| self.dialect.fact(&place.json, path, folded);
        match subject {
            Subject::Fact { path, .. } => self.dialect.bytewise(fact(path, false)),
            Subject::Folded(path) => {
                self.dialect.bytewise(Func::coalesce([fact(path, true), fact(path, false)]).into())
            }
            Subject::Key => place.record.col("key"),
            Subject::Id => place.record.col("id"),
            Subject::Type => place.record.col("type_id"),
            Subject::Version => place.record.col("version").cast_as("bigint"),
            Subject::CreatedAt => place.record.col("created_at"),
            Subject::UpdatedAt => place.record.col("updated_at"),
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
