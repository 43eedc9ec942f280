//! Inserts that wait for a later statement, and go to PostgreSQL in its round trip.
//!
//! A table's rows are one parameter, in JSON, so that the statement is the same for any number of them.

use std::collections::BTreeMap;
use std::fmt::Write;

use sea_orm::{DbErr, EntityTrait, IdenStatic, Iterable, ModelTrait, Statement, Value, Values};

/// By table.
#[derive(Default)]
pub(super) struct Deferred(BTreeMap<&'static str, Rows>);

struct Rows {
    columns: fn() -> String,
    /// Each has a comma before it.
    objects: Vec<u8>,
}

fn columns<E: EntityTrait>() -> String {
    Vec::from_iter(E::Column::iter().map(|column| column.as_str())).join(", ")
}

impl Deferred {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.0.values().map(|rows| rows.objects.len()).sum()
    }

    fn objects(&mut self, table: &'static str, columns: fn() -> String) -> &mut Vec<u8> {
        &mut self.0.entry(table).or_insert_with(|| Rows { columns, objects: Vec::with_capacity(1024) }).objects
    }

    pub fn add<E: EntityTrait>(&mut self, rows: &[E::Model]) -> Result<(), DbErr> {
        let json = self.objects(E::default().table_name(), columns::<E>);
        for row in rows {
            for (at, column) in E::Column::iter().enumerate() {
                for part in [if at == 0 { ",{\"" } else { ",\"" }, column.as_str(), "\":"] {
                    json.extend_from_slice(part.as_bytes());
                }
                write(row.get(column), json).map_err(|error| DbErr::Json(error.to_string()))?;
            }
            json.push(b'}');
        }
        Ok(())
    }

    pub fn extend(&mut self, other: &Self) {
        for (table, rows) in &other.0 {
            self.objects(table, rows.columns).extend_from_slice(&rows.objects);
        }
    }

    /// One statement that makes the inserts too. `main` does not see their rows.
    ///
    /// PostgreSQL runs `main` first and then the tables from last to first, so an activity arrives once the locks are
    /// held. It does not promise that order, and no write's validity depends on it.
    pub fn before(&self, main: Statement) -> Statement {
        if self.is_empty() {
            return main;
        }
        let (mut sql, mut values) = (String::with_capacity(2048), main.values.map(|all| all.0).unwrap_or_default());
        for (at, (table, rows)) in self.0.iter().enumerate() {
            let objects = String::from_utf8_lossy(&rows.objects);
            values.push(["[", objects.trim_start_matches(','), "]"].concat().into());
            let (start, columns, number) = (if at == 0 { "WITH" } else { "," }, (rows.columns)(), values.len());
            let _infallible = write!(
                sql,
                "{start} inserted{at} AS (INSERT INTO {table} ({columns}) \
                 SELECT {columns} FROM json_populate_recordset(NULL::{table}, ${number}::json)) "
            );
        }
        Statement { sql: sql + &main.sql, values: Some(Values(values)), db_backend: main.db_backend }
    }
}

/// The entities have no other types than these.
fn write(value: Value, json: &mut Vec<u8>) -> serde_json::Result<()> {
    match value {
        Value::Bool(flag) => serde_json::to_writer(json, &flag),
        Value::SmallInt(number) => serde_json::to_writer(json, &number),
        Value::Int(number) => serde_json::to_writer(json, &number),
        Value::BigInt(number) => serde_json::to_writer(json, &number),
        Value::String(text) => serde_json::to_writer(json, &text),
        Value::Json(inner) => serde_json::to_writer(json, &inner),
        _ => Err(serde::ser::Error::custom("a column has a type that cannot be deferred")),
    }
}
