//! The same rows in ordinary tables of an in-memory SQLite.

use std::path::Path;

use sea_orm::{ConnectionTrait, Database, DatabaseConnection, DbBackend, QueryResult, Statement};
use serde_json::{Map, Value};

use super::Rows;

pub struct Tables(DatabaseConnection);

impl Tables {
    pub async fn new() -> Self {
        Self(Database::connect("sqlite::memory:").await.unwrap())
    }

    pub async fn load(&self, table: &str, file: &Path) {
        let text = std::fs::read_to_string(file).unwrap();
        let lines: Vec<&str> = text.lines().collect();
        let first: Map<String, Value> = serde_json::from_str(lines[0]).unwrap();
        let columns: Vec<String> = first.keys().map(|key| format!("value ->> '{key}' AS {key}")).collect();
        let sql = format!("CREATE TABLE {table} AS SELECT {} FROM json_each(?)", columns.join(", "));
        let array = format!("[{}]", lines.join(","));
        self.0.execute_raw(Statement::from_sql_and_values(DbBackend::Sqlite, sql, [array.into()])).await.unwrap();
    }

    pub async fn select(&self, sql: &str) -> Rows {
        let rows = self.0.query_all_raw(Statement::from_string(DbBackend::Sqlite, sql)).await;
        let cells = |row: &QueryResult| (0..row.column_names().len()).map(|column| cell(row, column)).collect();
        rows.unwrap_or_else(|error| panic!("{sql}\n{error}")).iter().map(cells).collect()
    }
}

fn cell(row: &QueryResult, column: usize) -> Value {
    match row.try_get_by_index::<Option<i64>>(column) {
        Ok(integer) => integer.into(),
        Err(_) => row.try_get_by_index::<String>(column).unwrap().into(),
    }
}
