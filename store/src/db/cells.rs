//! Takes a row's values in turn, without the check of each one's type and the copy of each text that SeaORM makes.

use sea_orm::sqlx::{Decode, Postgres, Row, Sqlite};
use sea_orm::{DbErr, QueryResult, RuntimeErr};

pub(crate) struct Cells<'r> {
    row: &'r QueryResult,
    taken: usize,
}

impl<'r> Cells<'r> {
    pub fn of(row: &'r QueryResult) -> Self {
        Self { row, taken: 0 }
    }

    pub fn take<T: Decode<'r, Postgres> + Decode<'r, Sqlite>>(&mut self) -> Result<T, DbErr> {
        let at = self.taken;
        self.taken += 1;
        let value = match (self.row.try_as_pg_row(), self.row.try_as_sqlite_row()) {
            (Some(row), _) => row.try_get_unchecked(at),
            (_, Some(row)) => row.try_get_unchecked(at),
            _ => return Err(DbErr::Custom("a row is of neither database".into())),
        };
        value.map_err(|error| DbErr::Query(RuntimeErr::SqlxError(error.into())))
    }
}
