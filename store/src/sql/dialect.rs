//! The expressions that SQLite and PostgreSQL spell differently.

use schema_gen::Id;
use schema_gen::document::facts;
use sea_orm::sea_query::{BinOper, Expr, ExprTrait, Func, FunctionCall, Query, SelectStatement};

use crate::RecordKey;
use crate::query::Operand;

/// The database that a statement is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Sqlite,
    Postgres,
}

/// The JSON operator that gives JSON, in both databases.
const AS_JSON: &str = "->";
/// The JSON operator that gives text. SQLite's gives a number as a number.
const AS_TEXT: &str = "->>";

impl Dialect {
    /// The text of the fact at a path in a JSON column.
    pub fn fact(self, json: &Expr, path: &[Id]) -> Expr {
        self.json_at(json, &fact_keys(path), AS_TEXT)
    }

    /// The second form of the fact at a path: a text case-folded, or an instant in seconds.
    pub fn folded_fact(self, json: &Expr, path: &[Id]) -> Expr {
        let Some((last, parents)) = path.split_last() else { return self.fact(json, path) };
        let mut keys = Vec::with_capacity(path.len());
        keys.extend(parents.iter().map(|field| facts::key(*field)));
        keys.push(facts::folded_key(*last));
        self.json_at(json, &keys, AS_TEXT)
    }

    /// The key of the record that the to-one relation at a path points at.
    pub fn target_key(self, json: &Expr, path: &[Id]) -> Expr {
        self.as_integer(self.fact(json, path))
    }

    /// The text of a JSON column.
    pub fn json_as_text(self, json: Expr) -> Expr {
        match self {
            Self::Postgres => json.cast_as("text"),
            Self::Sqlite => json,
        }
    }

    /// The aggregate that makes a JSON array with an array of these columns for each row, as text.
    pub fn json_of_rows(self, columns: &str) -> Expr {
        Expr::cust(match self {
            Self::Postgres => format!("json_agg(json_build_array({columns}))::text"),
            Self::Sqlite => format!("json_group_array(json_array({columns}))"),
        })
    }

    /// Makes an integer of a fact that is a JSON number.
    pub fn as_integer(self, fact: Expr) -> Expr {
        match self {
            Self::Postgres => fact.cast_as("bigint"),
            Self::Sqlite => fact,
        }
    }

    /// A table with a `value` for each item of the list at a path.
    pub fn items(self, json: &Expr, path: &[Id]) -> FunctionCall {
        let function = match self {
            Self::Postgres => "jsonb_array_elements",
            Self::Sqlite => "json_each",
        };
        Func::cust(function).arg(self.json_at(json, &fact_keys(path), AS_JSON))
    }

    /// The keys are made from ids, so they are safe to write into the SQL.
    fn json_at(self, json: &Expr, keys: &[String], last_operator: &'static str) -> Expr {
        let step =
            |json: Expr, operator, key: &str| json.binary(BinOper::Custom(operator), Expr::cust(format!("'{key}'")));
        match self {
            Self::Sqlite => step(json.clone(), last_operator, &format!("$.{}", keys.join("."))),
            Self::Postgres => {
                let mut value = json.clone();
                for (index, key) in keys.iter().enumerate() {
                    let is_last = index + 1 == keys.len();
                    value = step(value, if is_last { last_operator } else { AS_JSON }, key);
                }
                value
            }
        }
    }

    /// Makes text compare by code point, whatever the database's locale.
    pub fn bytewise(self, text: Expr) -> Expr {
        match self {
            Self::Postgres => Expr::cust_with_expr(r#"($1) COLLATE "C""#, text),
            Self::Sqlite => text,
        }
    }

    /// Whether a text has `part` in it. Unlike in `LIKE`, no character has a special meaning.
    pub fn contains(self, text: Expr, part: &str) -> Expr {
        let function = match self {
            Self::Postgres => "strpos",
            Self::Sqlite => "instr",
        };
        Func::cust(function).arg(text).arg(part).gt(Expr::cust("0"))
    }

    /// The last `length` characters of a text. `length` must be one or more.
    pub fn end_of(self, text: Expr, length: i32) -> Expr {
        match self {
            Self::Postgres => Func::cust("right").arg(text).arg(length).into(),
            Self::Sqlite => Func::cust("substr").arg(text).arg(-length).into(),
        }
    }

    /// Whether `subject` is one of `operands`. The whole list is one parameter, so that the
    /// statement stays prepared whatever the list's length.
    pub fn is_in(self, subject: Expr, operands: &[Operand]) -> Expr {
        match (self, operands) {
            (_, []) => Expr::cust("FALSE"),
            (_, [only]) => subject.eq(only),
            (Self::Postgres, _) => subject.eq(Func::cust("ANY").arg(self.list_parameter(operands))),
            (Self::Sqlite, _) => {
                let list = Func::cust("json_each").arg(self.list_parameter(operands));
                subject.in_subquery(Query::select().column("value").from_function(list, "list").take())
            }
        }
    }

    /// Whether `subject` is one of these numbers.
    pub fn is_among(self, subject: Expr, numbers: impl IntoIterator<Item = i64>) -> Expr {
        let operands: Vec<Operand> = numbers.into_iter().map(Operand::Number).collect();
        self.is_in(subject, &operands)
    }

    /// Whether `subject` is the key of one of these records.
    pub fn is_among_records(self, subject: Expr, records: &[RecordKey]) -> Expr {
        self.is_among(subject, records.iter().map(|key| key.0))
    }

    /// Whether `subject` is one of these types or fields.
    pub fn is_among_ids(self, subject: Expr, ids: &[Id]) -> Expr {
        self.is_among(subject, ids.iter().map(|id| id.0.into()))
    }

    /// Whether `subject` is among the values that `select` gives. The database runs `select` once,
    /// and then looks up each value.
    pub fn is_in_result(self, subject: Expr, select: SelectStatement) -> Expr {
        match self {
            Self::Postgres => subject.eq(Func::cust("ANY").arg(Expr::cust_with_expr("ARRAY $1", select))),
            Self::Sqlite => subject.in_subquery(select),
        }
    }

    /// Whether `select` gives a row.
    pub fn exists(self, mut select: SelectStatement) -> Expr {
        select.expr(Expr::cust("1"));
        match self {
            Self::Postgres => Func::cust("EXISTS").arg(optimization_fence(select)).into(),
            Self::Sqlite => Expr::exists(select),
        }
    }

    /// Starts a statement with a row for each operand, and gives the column that has them.
    pub fn select_from_list(self, operands: &[Operand], alias: &'static str) -> (SelectStatement, Expr) {
        let (function, column) = match self {
            Self::Postgres => ("unnest", alias),
            Self::Sqlite => ("json_each", "value"),
        };
        let table = Func::cust(function).arg(self.list_parameter(operands));
        (Query::select().from_function(table, alias).take(), Expr::col((alias, column)))
    }

    /// An array for PostgreSQL, and JSON for SQLite. The operands are all numbers or all texts.
    fn list_parameter(self, operands: &[Operand]) -> Expr {
        let mut numbers = Vec::new();
        let mut texts = Vec::new();
        for operand in operands {
            match operand {
                Operand::Number(number) => numbers.push(*number),
                Operand::Text(text) => texts.push(text.clone()),
            }
        }
        match self {
            Self::Postgres if texts.is_empty() => Expr::val(numbers),
            Self::Postgres => Expr::val(texts),
            Self::Sqlite if texts.is_empty() => Expr::val(serde_json::Value::from(numbers).to_string()),
            Self::Sqlite => Expr::val(serde_json::Value::from(texts).to_string()),
        }
    }
}

fn fact_keys(path: &[Id]) -> Vec<String> {
    path.iter().map(|field| facts::key(*field)).collect()
}

/// Keeps PostgreSQL from merging a subquery into its statement, where it could reorder the joins.
/// The offset is written out because SeaQuery's own is a parameter, which adds a step for each row.
pub(super) fn optimization_fence(select: SelectStatement) -> Expr {
    Expr::cust_with_expr("$1 OFFSET 0", select)
}

/// True where `condition` is false or null. SQL's `NOT` would leave null as null.
pub(super) fn is_not_true(condition: Expr) -> Expr {
    Expr::tuple([condition]).binary(BinOper::IsNot, Expr::Constant(true.into()))
}

impl From<&Operand> for Expr {
    fn from(operand: &Operand) -> Self {
        match operand {
            Operand::Number(number) => Expr::val(*number),
            Operand::Text(text) => Expr::val(text.as_str()),
        }
    }
}
