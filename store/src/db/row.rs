//! A row that either database has given, and the ways to read it.

use std::fmt::Debug;
use std::sync::Arc;

use rusqlite::types::Value as SqliteValue;
use sea_orm::sqlx::postgres::PgRow;
use sea_orm::sqlx::{ColumnIndex, Decode, Postgres, Row as _};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, ColumnType, DbErr, EntityTrait, IdenStatic, Iterable, TryIntoModel, Value,
};

use super::query_error;

/// One row of a statement's result.
pub(crate) enum DbRow {
    Postgres(PgRow),
    Sqlite { names: Arc<[String]>, values: Vec<SqliteValue> },
}

/// A column's name, or its place counted from 0.
pub(crate) trait Column: ColumnIndex<PgRow> + Copy + Debug {
    fn place_among(self, names: &[String]) -> Option<usize>;
}

impl Column for usize {
    fn place_among(self, _: &[String]) -> Option<usize> {
        Some(self)
    }
}

impl Column for &str {
    fn place_among(self, names: &[String]) -> Option<usize> {
        names.iter().position(|name| name == self)
    }
}

/// A type that a value of either database can be read as.
pub(crate) trait Cell<'r>: Decode<'r, Postgres> {
    /// `None` if the value is of another type.
    fn from_sqlite(value: &'r SqliteValue) -> Option<Self>;
}

impl Cell<'_> for i64 {
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        if let SqliteValue::Integer(number) = value { Some(*number) } else { None }
    }
}

impl Cell<'_> for i32 {
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        i64::from_sqlite(value)?.try_into().ok()
    }
}

impl Cell<'_> for i16 {
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        i64::from_sqlite(value)?.try_into().ok()
    }
}

impl Cell<'_> for bool {
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        Some(i64::from_sqlite(value)? != 0)
    }
}

impl<'r> Cell<'r> for &'r str {
    fn from_sqlite(value: &'r SqliteValue) -> Option<Self> {
        if let SqliteValue::Text(text) = value { Some(text) } else { None }
    }
}

impl Cell<'_> for String {
    /// Where PostgreSQL's `->>` gives the text of a number, SQLite's gives the number.
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        <&str>::from_sqlite(value).map(str::to_owned).or_else(|| Some(i64::from_sqlite(value)?.to_string()))
    }
}

impl Cell<'_> for serde_json::Value {
    fn from_sqlite(value: &SqliteValue) -> Option<Self> {
        serde_json::from_str(<&str>::from_sqlite(value)?).ok()
    }
}

impl<'r, T: Cell<'r>> Cell<'r> for Option<T> {
    fn from_sqlite(value: &'r SqliteValue) -> Option<Self> {
        if *value == SqliteValue::Null { Some(None) } else { T::from_sqlite(value).map(Some) }
    }
}

impl DbRow {
    /// Reads one value, which must be of this type. PostgreSQL's type is not checked.
    pub fn get<'r, T: Cell<'r>>(&'r self, column: impl Column) -> Result<T, DbErr> {
        match self {
            Self::Postgres(row) => row.try_get_unchecked(column).map_err(query_error),
            Self::Sqlite { names, values } => {
                let value = column.place_among(names).and_then(|place| values.get(place));
                let missing = || DbErr::Type(format!("a row has no column {column:?} of the type that is read"));
                value.and_then(T::from_sqlite).ok_or_else(missing)
            }
        }
    }

    /// Reads an entity's model from the columns that have its names.
    pub fn model<E>(&self) -> Result<E::Model, DbErr>
    where
        E: EntityTrait<ActiveModel: TryIntoModel<E::Model>>,
    {
        let mut model = <E::ActiveModel as ActiveModelTrait>::default();
        for column in E::Column::iter() {
            model.try_set(column, self.value(column.as_str(), column.def().get_column_type())?)?;
        }
        model.try_into_model()
    }

    /// The entities have no other types of column than these.
    fn value(&self, name: &str, ty: &ColumnType) -> Result<Value, DbErr> {
        Ok(match ty {
            ColumnType::Boolean => self.get::<Option<bool>>(name)?.into(),
            ColumnType::SmallInteger => self.get::<Option<i16>>(name)?.into(),
            ColumnType::Integer => self.get::<Option<i32>>(name)?.into(),
            ColumnType::BigInteger => self.get::<Option<i64>>(name)?.into(),
            ColumnType::String(_) => self.get::<Option<String>>(name)?.into(),
            ColumnType::Json => self.get::<Option<serde_json::Value>>(name)?.into(),
            other => return Err(DbErr::Custom(format!("a column of the type {other:?} cannot be read"))),
        })
    }
}

/// The values of a row that have not been taken yet.
pub(crate) struct Cells<'r> {
    row: &'r DbRow,
    taken: usize,
}

impl<'r> Cells<'r> {
    pub fn of(row: &'r DbRow) -> Self {
        Self { row, taken: 0 }
    }

    /// Takes the next value.
    pub fn take<T: Cell<'r>>(&mut self) -> Result<T, DbErr> {
        self.taken += 1;
        self.row.get(self.taken - 1)
    }
}
