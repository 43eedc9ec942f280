//! Turns [`crate::query`] values into SeaQuery statements. Users' values only ever travel as parameters.

mod condition;
mod dialect;
pub(crate) mod keys;
mod order;
mod page;

use sea_orm::sea_query::{Expr, ExprTrait, SelectStatement};

pub(crate) use dialect::{Dialect, Guard};
pub(crate) use page::Plan;

use crate::OrgKey;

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
}

impl Builder {
    pub fn new(dialect: Dialect, org: OrgKey) -> Self {
        Self { dialect, org, aliases: 0 }
    }

    fn alias(&mut self, table: &str) -> Alias {
        self.aliases += 1;
        Alias(format!("{}{}", &table[..1], self.aliases))
    }

    /// Adds the organisation's rows of a table to `select`. SQLite joins tables in the order in which they are added.
    pub fn table(&mut self, select: &mut SelectStatement, table: &'static str, first: bool) -> Alias {
        let alias = self.alias(table);
        if first {
            select.from_as(table, alias.name());
        } else {
            select.cross_join(sea_orm::sea_query::IntoTableRef::into_table_ref(table).alias(alias.name()));
        }
        select.and_where(alias.col("org").eq(self.org.0));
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
