//! Binds and steps statements. All of it blocks.

use std::sync::Arc;

use rusqlite::Batch;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::{ToSqlOutput, Value as SqliteValue, ValueRef};
use sea_orm::{Statement, Value};

use crate::db::DbRow;
use crate::db::driver::Outcome;

/// A statement with no list of values is not kept prepared, and may be several.
pub(super) fn run(connection: &rusqlite::Connection, statement: &Statement) -> rusqlite::Result<Outcome> {
    let mut rows = Vec::new();
    if let Some(values) = &statement.values {
        let mut prepared = connection.prepare_cached(&statement.sql)?;
        for (number, value) in (1_usize..).zip(&values.0) {
            prepared.raw_bind_parameter(number, parameter(value)?)?;
        }
        add_rows(&mut prepared, &mut rows)?;
    } else {
        let mut batch = Batch::new(connection, &statement.sql);
        while let Some(mut prepared) = batch.next()? {
            add_rows(&mut prepared, &mut rows)?;
        }
    }
    Ok(Outcome { rows, changed: connection.changes() })
}

/// Runs a fixed statement that gives nothing.
pub(super) fn command(connection: &rusqlite::Connection, sql: &str) -> rusqlite::Result<()> {
    connection.prepare_cached(sql)?.raw_execute().map(drop)
}

fn add_rows(prepared: &mut rusqlite::Statement<'_>, rows: &mut Vec<DbRow>) -> rusqlite::Result<()> {
    let mut shared_names: Option<Arc<[String]>> = None;
    let mut found = prepared.raw_query();
    while let Some(row) = found.next()? {
        let names_of_row = || row.as_ref().column_names().map(str::to_owned).collect();
        let names = shared_names.get_or_insert_with(names_of_row).clone();
        let mut values = Vec::with_capacity(names.len());
        for place in 0..names.len() {
            values.push(row.get::<_, SqliteValue>(place)?);
        }
        rows.push(DbRow::Sqlite { names, values });
    }
    Ok(())
}

/// Our statements have no other types of value than these.
fn parameter(value: &Value) -> rusqlite::Result<ToSqlOutput<'_>> {
    Ok(match value {
        _ if !value.is_some() => ToSqlOutput::Borrowed(ValueRef::Null),
        Value::Bool(Some(flag)) => (*flag).into(),
        Value::SmallInt(Some(number)) => (*number).into(),
        Value::Int(Some(number)) => (*number).into(),
        Value::BigInt(Some(number)) => (*number).into(),
        Value::BigUnsigned(Some(number)) => i64::try_from(*number).unwrap_or(i64::MAX).into(),
        Value::String(Some(text)) => text.as_str().into(),
        Value::Json(Some(json)) => json.to_string().into(),
        _ => return Err(rusqlite::Error::ToSqlConversionFailure("a value has a type that cannot be bound".into())),
    })
}
