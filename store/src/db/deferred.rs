//! Writes that wait for a later statement.
//!
//! They go to PostgreSQL as a part of that statement. A table's rows are one parameter there, in JSON,
//! so that the statement is the same for any number of them. SQLite has no round trips to save, and
//! runs each write before it.

use std::collections::BTreeMap;
use std::fmt::Write;

use sea_orm::{DbErr, EntityTrait, IdenStatic, Iterable, ModelTrait, PrimaryKeyToColumn, Statement, Value, Values};

use super::column_list;
use super::driver::{Batch, Outcome, RunMode, bytes_of_values};
use super::lease::Lease;

/// What is done with some rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verb {
    Insert,
    /// They take the place of those with the same primary key.
    Replace,
    /// Those with the same primary key are deleted.
    Delete,
    /// The links with the same primary key are copied to the former links, as ended at the instant and
    /// by the entry that these rows have.
    KeepAsFormerLink,
}

#[derive(Default)]
pub(super) struct DeferredWrites {
    /// For PostgreSQL, by the name of their table. No row may get one verb twice.
    rows: BTreeMap<(&'static str, Verb), Rows>,
    /// For SQLite, in their order.
    statements: Vec<Statement>,
}

struct Rows {
    /// Writes the SQL, given the number of the parameter that has the rows.
    sql: fn(Verb, usize) -> String,
    /// A JSON object for each row, with a comma before it.
    objects: Vec<u8>,
}

impl DeferredWrites {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.statements.is_empty()
    }

    pub fn has_rows(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn bytes(&self) -> usize {
        let of_statements = self.statements.iter().map(|statement| statement.sql.len() + bytes_of_values(statement));
        self.rows.values().map(|rows| rows.objects.len()).chain(of_statements).sum()
    }

    pub fn add_statement(&mut self, statement: Statement) {
        self.statements.push(statement);
    }

    /// Makes the writes in a transaction that is open, and runs `main`.
    pub async fn run(self, lease: &mut Lease, main: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        let statement = self.attach_to(main);
        lease.run_batch(Batch { writes: self.statements, statement, mode }).await
    }

    fn rows_of(&mut self, write: (&'static str, Verb), sql: fn(Verb, usize) -> String) -> &mut Rows {
        self.rows.entry(write).or_insert_with(|| Rows { sql, objects: Vec::with_capacity(1024) })
    }

    pub fn add<E: EntityTrait>(&mut self, verb: Verb, rows: &[E::Model]) -> Result<(), DbErr> {
        let json = &mut self.rows_of((E::default().table_name(), verb), sql::<E>).objects;
        for row in rows {
            json.extend_from_slice(b",{");
            for (index, column) in E::Column::iter().enumerate() {
                if index > 0 {
                    json.push(b',');
                }
                json.push(b'"');
                json.extend_from_slice(column.as_str().as_bytes());
                json.extend_from_slice(b"\":");
                write_json(row.get(column), json).map_err(|error| DbErr::Json(error.to_string()))?;
            }
            json.push(b'}');
        }
        Ok(())
    }

    /// Adds the writes of another transaction.
    pub fn extend(&mut self, other: &Self) {
        self.statements.extend_from_slice(&other.statements);
        for (write, rows) in &other.rows {
            self.rows_of(*write, rows.sql).objects.extend_from_slice(&rows.objects);
        }
    }

    /// One statement that does what `main` does, and makes the writes in a `WITH` clause. `main`
    /// does not see their rows.
    ///
    /// PostgreSQL runs `main` first and then the tables from last to first, so an entry of the feed
    /// arrives once the locks are held. It does not promise that order, and no write's validity
    /// depends on it.
    pub fn attach_to(&self, main: Statement) -> Statement {
        if !self.has_rows() {
            return main;
        }
        let mut sql = String::with_capacity(2048);
        let mut values = main.values.map(|values| values.0).unwrap_or_default();
        for (index, ((_, verb), rows)) in self.rows.iter().enumerate() {
            let objects = String::from_utf8_lossy(&rows.objects);
            let array = ["[", objects.trim_start_matches(','), "]"].concat();
            values.push(array.into());

            let opening = if index == 0 { "WITH" } else { "," };
            let _infallible = write!(sql, "{opening} written{index} AS ({}) ", (rows.sql)(*verb, values.len()));
        }
        sql.push_str(&main.sql);
        Statement { sql, values: Some(Values(values)), db_backend: main.db_backend }
    }
}

fn sql<E: EntityTrait>(verb: Verb, parameter: usize) -> String {
    let table = E::default().table_name();
    let given = format!("json_populate_recordset(NULL::{table}, ${parameter}::json)");
    let key: Vec<&str> = E::PrimaryKey::iter().map(|part| part.into_column().as_str()).collect();
    let columns = column_list::<E>();
    let insert = || format!("INSERT INTO {table} ({columns}) SELECT {columns} FROM {given}");
    // A join would let PostgreSQL choose to read the whole table.
    let stored = |columns: &str| {
        let matches: Vec<String> = key.iter().map(|name| format!("stored.{name} = given.{name}")).collect();
        format!("SELECT {columns} FROM {table} stored WHERE {}", matches.join(" AND "))
    };
    match verb {
        Verb::Insert => insert(),
        Verb::Replace => {
            let others = E::Column::iter().map(|column| column.as_str()).filter(|name| !key.contains(name));
            let assignments: Vec<String> = others.map(|name| format!("{name} = excluded.{name}")).collect();
            format!("{} ON CONFLICT ({}) DO UPDATE SET {}", insert(), key.join(", "), assignments.join(", "))
        }
        Verb::Delete => {
            format!("DELETE FROM {table} WHERE ctid = ANY(ARRAY(SELECT ({}) FROM {given} given))", stored("ctid"))
        }
        Verb::KeepAsFormerLink => format!(
            "INSERT INTO former_links ({columns}, until_at, until_activity) \
             SELECT ended.*, given.at, given.activity FROM {given} given, LATERAL ({} OFFSET 0) ended",
            stored(&columns)
        ),
    }
}

/// The entities have no other types of column than these.
fn write_json(value: Value, json: &mut Vec<u8>) -> serde_json::Result<()> {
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

#[cfg(test)]
mod tests {
    use entities::counter;
    use sea_orm::DbBackend;

    use super::*;

    #[test]
    fn the_rows_of_a_table_are_one_parameter_after_those_of_the_statement() {
        let deferred = |last| {
            let mut inserts = DeferredWrites::default();
            inserts.add::<counter::Entity>(Verb::Insert, &[counter::Model { org: 1, field: 2, last }]).unwrap();
            inserts
        };
        let mut inserts = deferred(3);
        inserts.extend(&deferred(4));

        let main = Statement::from_sql_and_values(DbBackend::Postgres, "SELECT $1", [9.into()]);
        let statement = inserts.attach_to(main);
        assert_eq!(
            statement.sql,
            "WITH written0 AS (INSERT INTO counters (org, field, last) \
             SELECT org, field, last FROM json_populate_recordset(NULL::counters, $2::json)) SELECT $1"
        );
        let rows = r#"[{"org":1,"field":2,"last":3},{"org":1,"field":2,"last":4}]"#;
        assert_eq!(statement.values, Some(Values(vec![9.into(), rows.into()])));
    }
}
