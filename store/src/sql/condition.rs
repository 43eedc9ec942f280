//! Writes selections and conditions as SQL. [`Condition::holds`] must give the same answers.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::dialect::is_not_true;
use super::{Alias, Builder, TableIndex, all, any, balanced};
use crate::query::{Comparison, Condition, Deleted, Link, Selection, Subject, Test};

/// What the paths and subjects of a condition are read from.
#[derive(Clone)]
pub(super) struct Scope {
    pub record: Alias,
    /// The record's facts, or an item of a list in them.
    pub json: Expr,
    /// The link that the record was reached by.
    pub link: Option<Alias>,
}

impl Link {
    /// The link table's column for the record that the link is followed from.
    pub(super) fn near_column(self) -> &'static str {
        if self.backward { "target" } else { "source" }
    }

    /// The link table's column for the record that the link leads to.
    pub(super) fn far_column(self) -> &'static str {
        if self.backward { "source" } else { "target" }
    }

    /// The index that finds links by their near end.
    pub(super) fn index(self) -> TableIndex {
        if self.backward { TableIndex::LINKS_BY_TARGET } else { TableIndex::LINKS }
    }

    /// The same index of the links that have ended.
    pub(super) fn former_index(self) -> TableIndex {
        if self.backward { TableIndex::FORMER_LINKS_BY_TARGET } else { TableIndex::FORMER_LINKS }
    }
}

impl Builder {
    pub(super) fn scope_of(&self, record: &Alias) -> Scope {
        Scope { json: self.column(record, "facts"), record: record.clone(), link: None }
    }

    /// Keeps the rows of `select` whose `record` is in the selection.
    pub(super) fn filter_records(&mut self, select: &mut SelectStatement, record: &Alias, selection: &Selection) {
        if let Some(types) = &selection.types {
            select.and_where(self.dialect.is_among_ids(record.col("type_id"), types));
        }
        select.and_where_option(match selection.deleted {
            Deleted::Exclude => Some(self.column(record, "deleted_at").is_null()),
            Deleted::Only => Some(self.column(record, "deleted_at").is_not_null()),
            Deleted::Include => None,
        });
        if self.overlay.moment.is_some() {
            // A record that was created after the moment had no `updated_at` then.
            select.and_where(self.column(record, "updated_at").is_not_null());
        }
        let scope = self.scope_of(record);
        select.and_where(self.condition(&scope, &selection.condition));
    }

    /// Joins the record with this key, and keeps the rows in which it is in the selection.
    pub(super) fn join_record(&mut self, select: &mut SelectStatement, key: Expr, selection: &Selection) -> Alias {
        let record = self.join(select, TableIndex::RECORDS, [("key", key)]);
        self.filter_records(select, &record, selection);
        record
    }

    /// Starts a statement with the record that has this key, if it is in the selection.
    pub(super) fn select_record(&mut self, key: Expr, selection: &Selection) -> (SelectStatement, Alias) {
        let (mut select, record) = self.select_from(TableIndex::RECORDS);
        select.and_where(record.col("key").eq(key));
        self.filter_records(&mut select, &record, selection);
        (select, record)
    }

    /// Starts a statement with the records among `far` that `link` leads to from `parent`.
    pub(super) fn select_linked(&mut self, parent: Expr, link: Link, far: &Selection) -> (SelectStatement, Scope) {
        let (mut select, links) = self.select_links(link, &|near| near.eq(parent.clone()));
        let record = self.join_record(&mut select, links.col(link.far_column()), far);
        (select, Scope { link: Some(links), ..self.scope_of(&record) })
    }

    /// Starts a statement with the record among `far` that the to-one relation at `path` points at.
    pub(super) fn select_target(&mut self, scope: &Scope, path: &[Id], far: &Selection) -> (SelectStatement, Scope) {
        let key = self.dialect.target_key(&scope.json, path);
        let (select, record) = self.select_record(key, far);
        (select, self.scope_of(&record))
    }

    fn condition(&mut self, scope: &Scope, condition: &Condition) -> Expr {
        match condition {
            Condition::All(parts) => all(parts.iter().map(|part| self.condition(scope, part)).collect()),
            Condition::Any(parts) => any(parts.iter().map(|part| self.condition(scope, part)).collect()),
            Condition::Not(inner) => is_not_true(self.condition(scope, inner)),
            Condition::Test(subject, test) => {
                let value = self.subject(scope, subject);
                self.test(value, test)
            }
            Condition::Now(inner) => self.holds_now(&scope.record, inner),
            Condition::Item(path, inner) => self.holds_for_an_item(scope, path, inner),
            Condition::ChangedSince => self.has_changed(&scope.record),
            Condition::Target(path, far) => {
                let (target, _) = self.select_target(scope, path, far);
                self.dialect.exists(target)
            }
            Condition::Linked(link, far) => {
                let (linked, _) = self.select_linked(scope.record.col("key"), *link, far);
                self.dialect.exists(linked)
            }
        }
    }

    /// Tests the record as it is at present, whichever moment the statement reads.
    fn holds_now(&mut self, record: &Alias, condition: &Condition) -> Expr {
        let moment = self.overlay.moment.take();
        let scope = self.scope_of(record);
        let holds = self.condition(&scope, condition);
        self.overlay.moment = moment;
        holds
    }

    fn holds_for_an_item(&mut self, scope: &Scope, path: &[Id], condition: &Condition) -> Expr {
        let item = self.new_alias("items");
        let item_scope = Scope { json: item.col("value"), ..scope.clone() };
        let mut select = Query::select();
        select.from_function(self.dialect.items(&scope.json, path), item.name());
        select.and_where(self.condition(&item_scope, condition));
        self.dialect.exists(select)
    }

    /// The value of a subject, which is null where it is unset.
    pub(super) fn subject(&mut self, scope: &Scope, subject: &Subject) -> Expr {
        let dialect = self.dialect;
        match subject {
            Subject::Fact { path, .. } => dialect.bytewise(dialect.fact(&scope.json, path)),
            Subject::Folded(path) => {
                // The folded text is stored only where it differs.
                let forms = [dialect.folded_fact(&scope.json, path), dialect.fact(&scope.json, path)];
                dialect.bytewise(Func::coalesce(forms).into())
            }
            Subject::Document => self.column(&scope.record, "document"),
            Subject::Score(parts) => self.score(scope, parts),
            Subject::Key => scope.record.col("key"),
            Subject::Id => scope.record.col("id"),
            Subject::Type => scope.record.col("type_id"),
            Subject::Version => self.column(&scope.record, "version").cast_as("bigint"),
            Subject::CreatedAt => scope.record.col("created_at"),
            Subject::UpdatedAt => self.column(&scope.record, "updated_at"),
            Subject::LinkPosition => match &scope.link {
                Some(link) => link.col("position").cast_as("bigint"),
                None => Expr::val(0).cast_as("bigint"),
            },
        }
    }

    fn score(&mut self, scope: &Scope, parts: &[(Condition, u16)]) -> Expr {
        let mut terms = Vec::with_capacity(parts.len());
        for (condition, points) in parts {
            let holds = self.condition(scope, condition);
            let term = Expr::case(holds, Expr::cust(points.to_string())).finally(Expr::cust("0"));
            terms.push(Expr::Case(term.into()));
        }
        let sum = balanced(terms, ExprTrait::add).unwrap_or_else(|| Expr::cust("0"));
        sum.cast_as("bigint")
    }

    pub(super) fn test(&self, value: Expr, test: &Test) -> Expr {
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
