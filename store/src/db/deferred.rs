//! Inserts that wait for a later statement, and go to PostgreSQL in its round trip.

use std::fmt::Write;

use sea_orm::{EntityTrait, IdenStatic, Iterable, ModelTrait, Statement, Value, Values};

pub(super) struct Insert {
    table: &'static str,
    columns: Vec<&'static str>,
    /// Row after row.
    values: Vec<Value>,
}

impl Insert {
    pub fn of<E: EntityTrait>(rows: &[E::Model]) -> Self {
        Self {
            table: E::default().table_name(),
            columns: E::Column::iter().map(|column| column.as_str()).collect(),
            values: rows.iter().flat_map(|row| E::Column::iter().map(|column| row.get(column))).collect(),
        }
    }
}

/// One statement that makes the inserts too. `main` does not see their rows.
pub(super) fn with_inserts(inserts: Vec<Insert>, main: Statement) -> Statement {
    let (mut sql, mut all) = (String::with_capacity(2048), main.values.map(|values| values.0).unwrap_or_default());
    for (at, Insert { table, columns, values }) in inserts.into_iter().enumerate() {
        let start = if at == 0 { "WITH" } else { "," };
        let _infallible = write!(sql, "{start} inserted{at} AS (INSERT INTO {table} ({}) VALUES (", columns.join(", "));
        for (at, value) in values.into_iter().enumerate() {
            let joint = match (at, at % columns.len()) {
                (0, _) => "",
                (_, 0) => "), (",
                _ => ", ",
            };
            all.push(value);
            let _infallible = write!(sql, "{joint}${}", all.len());
        }
        sql.push_str(")) ");
    }
    Statement { sql: sql + &main.sql, values: Some(Values(all)), db_backend: main.db_backend }
}
