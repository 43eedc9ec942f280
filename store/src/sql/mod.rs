//! Turns [`crate::query`] values into SeaQuery statements. Users' values only ever travel as parameters.
//!
//! Statistics say little about tables that all organisations and types share: a new one is estimated at a single
//! row, at which every plan looks as good as any other. So each statement leaves the database one way to run it. It
//! names its index (see [`Via`]), fixes the order of its joins, and starts from a [`Source`] that we choose.

mod condition;
mod dialect;
pub(crate) mod keys;
mod nested;
mod order;
mod page;
mod source;

use sea_orm::sea_query::{Expr, ExprTrait, IntoTableRef, JoinType, Query, SelectStatement};

pub(crate) use dialect::{Dialect, Guard};
pub(crate) use page::{Part, with_record};
pub(crate) use source::Source;

use crate::OrgKey;

/// A table, read through one of its indexes.
///
/// Each index of a table begins with its own spelling of the organisation, so only one of them fits a statement.
#[derive(Clone, Copy)]
pub(crate) struct Via {
    table: &'static str,
    org: &'static str,
}

impl Via {
    pub const RECORDS: Self = Self { table: "records", org: "org" };
    pub const RECORDS_BY_TYPE: Self = Self { table: "records", org: "org + 0" };
    pub const RECORDS_BY_ID: Self = Self { table: "records", org: "org - 0" };
    pub const LINKS: Self = Self { table: "links", org: "org" };
    pub const LINKS_BY_TARGET: Self = Self { table: "links", org: "org + 0" };
    pub const KEYS: Self = Self { table: "record_keys", org: "org" };
    pub const ACTIVITIES: Self = Self { table: "activities", org: "org" };
    pub const ACTIVITIES_BY_POSITION: Self = Self { table: "activities", org: "org + 0" };
    pub const VERSIONS_BY_RECORD: Self = Self { table: "record_versions", org: "org + 0" };
}

/// Builds one statement for one organisation.
pub(crate) struct Builder {
    dialect: Dialect,
    org: OrgKey,
    aliases: u32,
}

/// The name of one use of a table in a statement.
#[derive(Clone)]
pub(crate) struct Alias(String);

impl Alias {
    pub fn name(&self) -> String {
        self.0.clone()
    }

    pub fn col(&self, column: &'static str) -> Expr {
        Expr::col((self.name(), column))
    }

    pub fn all(&self) -> Expr {
        Expr::cust(format!("{}.*", self.0))
    }
}

impl Builder {
    pub fn new(dialect: Dialect, org: OrgKey) -> Self {
        Self { dialect, org, aliases: 0 }
    }

    fn alias(&mut self, table: &str) -> Alias {
        self.aliases += 1;
        Alias(format!("{}{}", &table[..1], self.aliases))
    }

    fn of_org(&self, alias: &Alias, via: Via) -> Expr {
        Expr::cust(format!("{}.{}", alias.0, via.org)).eq(self.org.0)
    }

    /// Starts a statement with the organisation's rows of a table.
    pub fn from(&mut self, via: Via) -> (SelectStatement, Alias) {
        let alias = self.alias(via.table);
        (Query::select().from_as(via.table, alias.name()).and_where(self.of_org(&alias, via)).take(), alias)
    }

    /// For each row of `select` so far, looks up the rows that have these values in these columns.
    pub fn join<const N: usize>(
        &mut self,
        select: &mut SelectStatement,
        via: Via,
        on: [(&'static str, Expr); N],
    ) -> Alias {
        let alias = self.alias(via.table);
        let matches =
            on.into_iter().fold(self.of_org(&alias, via), |all, (column, value)| all.and(alias.col(column).eq(value)));
        if self.dialect == Dialect::Postgres {
            let lookup = Query::select().expr(alias.all()).from_as(via.table, alias.name()).and_where(matches).take();
            select.join_lateral(JoinType::InnerJoin, self.dialect.fenced(lookup), alias.name(), Expr::cust("TRUE"));
        } else {
            select.cross_join(via.table.into_table_ref().alias(alias.name())).and_where(matches);
        }
        alias
    }
}

/// Joins conditions as a balanced tree, because SQLite bounds the depth of an expression.
fn balanced(mut parts: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let second = parts.split_off(parts.len() / 2);
    Some(join(balanced(parts, join)?, balanced(second, join)?))
}

fn all(parts: Vec<Expr>) -> Expr {
    balanced(parts, ExprTrait::and).unwrap_or_else(|| Expr::cust("TRUE"))
}

pub(crate) fn any(parts: Vec<Expr>) -> Expr {
    balanced(parts, ExprTrait::or).unwrap_or_else(|| Expr::cust("FALSE"))
}
