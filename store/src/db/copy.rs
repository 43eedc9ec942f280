//! Rows in the text format of PostgreSQL's `COPY`.

use std::io::Write;

use sea_orm::{DbBackend, EntityTrait, IdenStatic, Iterable, ModelTrait, Statement, Value};

/// Its one value is the rows.
pub(super) fn statement<E: EntityTrait>(rows: &[E::Model]) -> Statement {
    let mut data = Vec::new();
    for row in rows {
        for column in E::Column::iter() {
            field(row.get(column), &mut data);
            data.push(b'\t');
        }
        data.pop();
        data.push(b'\n');
    }
    let columns: Vec<&str> = E::Column::iter().map(|column| column.as_str()).collect();
    let sql = format!("COPY {} ({}) FROM STDIN", E::default().table_name(), columns.join(", "));
    Statement::from_sql_and_values(DbBackend::Postgres, sql, [data.into()])
}

/// The entities have no other types than these.
fn field(value: Value, data: &mut Vec<u8>) {
    match value {
        Value::Bool(Some(flag)) => data.push(if flag { b't' } else { b'f' }),
        Value::SmallInt(Some(number)) => drop(write!(data, "{number}")),
        Value::Int(Some(number)) => drop(write!(data, "{number}")),
        Value::BigInt(Some(number)) => drop(write!(data, "{number}")),
        Value::String(Some(text)) => escape(&text, data),
        Value::Json(Some(json)) => escape(&json.to_string(), data),
        _ => data.extend_from_slice(b"\\N"),
    }
}

fn escape(text: &str, data: &mut Vec<u8>) {
    for byte in text.bytes() {
        match byte {
            b'\\' => data.extend_from_slice(b"\\\\"),
            b'\t' => data.extend_from_slice(b"\\t"),
            b'\n' => data.extend_from_slice(b"\\n"),
            b'\r' => data.extend_from_slice(b"\\r"),
            other => data.push(other),
        }
    }
}
