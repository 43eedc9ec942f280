//! The expressions that SQLite and PostgreSQL spell differently.

use schema_gen::Id;
use schema_gen::document::facts;
use sea_orm::ConnectionTrait;
use sea_orm::sea_query::{BinOper, Expr, ExprTrait, Func, FunctionCall, Query, SelectStatement};
use sha2::{Digest, Sha256};

use crate::query::Operand;
use crate::{OrgKey, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Sqlite,
    Postgres,
}

/// A lock that is held until the transaction ends. SQLite needs none, because it has one writer.
#[derive(Clone, Copy)]
pub(crate) enum Guard<'k> {
    Migrations,
    /// Shared by all who write records.
    Writing(OrgKey),
    /// Waits for everyone who is writing, and holds back those who come later.
    Revising(OrgKey),
    Sequencing(OrgKey),
    Upserting(OrgKey, Id),
    Answering(OrgKey, &'k str),
    Configuring(OrgKey),
    Claiming,
}

impl Guard<'_> {
    pub fn call(self) -> (&'static str, i64) {
        let subject = match self {
            Self::Migrations => "migrations".to_owned(),
            Self::Claiming => "jobs".to_owned(),
            Self::Writing(org) | Self::Revising(org) => format!("revision {}", org.0),
            Self::Sequencing(org) => format!("feed {}", org.0),
            Self::Upserting(org, ty) => format!("upsert {} {ty}", org.0),
            Self::Answering(org, key) => format!("answer {} {key}", org.0),
            Self::Configuring(org) => format!("settings {}", org.0),
        };
        let shared = matches!(self, Self::Writing(_));
        (if shared { "pg_advisory_xact_lock_shared" } else { "pg_advisory_xact_lock" }, hash(&subject))
    }
}

impl Dialect {
    pub async fn lock(self, transaction: &impl ConnectionTrait, guard: Guard<'_>) -> Result<()> {
        if self == Self::Postgres {
            let (function, key) = guard.call();
            transaction.execute(Query::select().expr(Func::cust(function).arg(key))).await?;
        }
        Ok(())
    }

    /// The same as text, to stand before other statements.
    pub fn locking(self, guard: Guard<'_>) -> String {
        let (function, key) = guard.call();
        if self == Self::Postgres { format!("SELECT {function}({key}); ") } else { String::new() }
    }

    /// The text at a path of fact keys in a JSON column. The keys are made from ids, so they are safe to write out.
    pub fn fact(self, json: &Expr, path: &[Id], folded: bool) -> Expr {
        let key = |(at, field): (usize, &Id)| {
            if folded && at + 1 == path.len() { facts::folded_key(*field) } else { facts::key(*field) }
        };
        self.walk(json, path.iter().enumerate().map(key).collect(), "->>")
    }

    /// The record key at a path.
    pub fn target(self, json: &Expr, path: &[Id]) -> Expr {
        let fact = self.fact(json, path, false);
        if self == Self::Postgres { fact.cast_as("bigint") } else { fact }
    }

    /// A table with a `value` for each item of the list at a path.
    pub fn items(self, json: &Expr, path: &[Id]) -> FunctionCall {
        let function = if self == Self::Postgres { "jsonb_array_elements" } else { "json_each" };
        Func::cust(function).arg(self.walk(json, path.iter().map(|field| facts::key(*field)).collect(), "->"))
    }

    pub fn walk(self, json: &Expr, keys: Vec<String>, last_operator: &'static str) -> Expr {
        let step =
            |json: Expr, operator, key: &str| json.binary(BinOper::Custom(operator), Expr::cust(format!("'{key}'")));
        if self == Self::Sqlite {
            return step(json.clone(), last_operator, &format!("$.{}", keys.join(".")));
        }
        let operator = |at: usize| if at + 1 == keys.len() { last_operator } else { "->" };
        keys.iter().enumerate().fold(json.clone(), |json, (at, key)| step(json, operator(at), key))
    }

    /// Makes text compare by code point.
    pub fn bytewise(self, text: Expr) -> Expr {
        if self == Self::Postgres { Expr::cust_with_expr(r#"($1) COLLATE "C""#, text) } else { text }
    }

    pub fn contains(self, text: Expr, part: &str) -> Expr {
        Func::cust(if self == Self::Postgres { "strpos" } else { "instr" }).arg(text).arg(part).gt(Expr::cust("0"))
    }

    /// The last `length` characters, which must be one or more.
    pub fn end_of(self, text: Expr, length: i32) -> Expr {
        match self {
            Self::Postgres => Func::cust("right").arg(text).arg(length).into(),
            Self::Sqlite => Func::cust("substr").arg(text).arg(-length).into(),
        }
    }

    /// Takes the whole list as one parameter, so that the statement stays prepared whatever its length.
    pub fn is_in(self, subject: Expr, operands: &[Operand]) -> Expr {
        match (self, operands) {
            (_, []) => Expr::cust("FALSE"),
            (_, [only]) => subject.eq(only),
            (Self::Postgres, _) => subject.eq(Func::cust("ANY").arg(self.list(operands))),
            (Self::Sqlite, _) => {
                let each = Func::cust("json_each").arg(self.list(operands));
                subject.in_subquery(Query::select().column("value").from_function(each, "list").take())
            }
        }
    }

    /// Runs `select` once, and then looks up each value that it gave.
    pub fn is_in_result(self, subject: Expr, select: SelectStatement) -> Expr {
        match self {
            Self::Postgres => subject.eq(Func::cust("ANY").arg(Expr::cust_with_expr("ARRAY $1", select))),
            Self::Sqlite => subject.in_subquery(select),
        }
    }

    /// Whether `select` gives a row.
    pub fn exists(self, mut select: SelectStatement) -> Expr {
        select.expr(Expr::cust("1"));
        if self == Self::Postgres { Func::cust("EXISTS").arg(fenced(select)).into() } else { Expr::exists(select) }
    }

    pub fn is_among(self, subject: Expr, numbers: impl IntoIterator<Item = i64>) -> Expr {
        self.is_in(subject, &numbers.into_iter().map(Operand::Number).collect::<Vec<_>>())
    }

    /// A table of these numbers, and the column that has them.
    pub fn numbers(self, numbers: &[Operand], alias: &'static str) -> (FunctionCall, Expr) {
        match self {
            Self::Postgres => (Func::cust("unnest").arg(self.list(numbers)), Expr::col((alias, alias))),
            Self::Sqlite => (Func::cust("json_each").arg(self.list(numbers)), Expr::col((alias, "value"))),
        }
    }

    fn list(self, operands: &[Operand]) -> Expr {
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        for operand in operands {
            match operand {
                Operand::Number(number) => numbers.push(*number),
                Operand::Text(text) => texts.push(text.clone()),
            }
        }
        match (self, texts.is_empty()) {
            (Self::Postgres, true) => Expr::val(numbers),
            (Self::Postgres, false) => Expr::val(texts),
            (Self::Sqlite, true) => Expr::val(serde_json::Value::from(numbers).to_string()),
            (Self::Sqlite, false) => Expr::val(serde_json::Value::from(texts).to_string()),
        }
    }
}

/// Keeps PostgreSQL from merging a subquery into its statement, where it could reorder the joins. SeaQuery's own offset
/// is a parameter, which would add a step for each row.
pub(super) fn fenced(select: SelectStatement) -> Expr {
    Expr::cust_with_expr("$1 OFFSET 0", select)
}

/// True where `condition` is false or unknown.
pub(super) fn not(condition: Expr) -> Expr {
    Expr::tuple([condition]).binary(BinOper::IsNot, Expr::Constant(true.into()))
}

pub(super) fn hash(text: &str) -> i64 {
    let digest: [u8; 32] = Sha256::digest(text).into();
    digest.iter().take(8).fold(0, |hash, byte| (hash << 8) | i64::from(*byte))
}

impl From<&Operand> for Expr {
    fn from(operand: &Operand) -> Self {
        match operand {
            Operand::Number(number) => Expr::val(*number),
            Operand::Text(text) => Expr::val(text.as_str()),
        }
    }
}
