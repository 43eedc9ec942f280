//! The numbers of sequences.

use std::ops::Range;

use entities::counter;
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, OnConflict, Query};
use sea_orm::{ConnectionTrait, EntityTrait, IntoActiveModel, QueryTrait};

use super::Transaction;
use crate::Result;
use crate::sql::Dialect;

impl Transaction {
    /// The next `count` numbers, all above `passed`. Others who want some wait until this ends, so there are no gaps.
    pub async fn take_numbers(&self, field: Id, passed: i64, count: i64) -> Result<Range<i64>> {
        use counter::Column;
        let row = counter::Model { org: self.org.0, field: field.0, last: passed + count };
        let greatest = Func::cust(if self.dialect == Dialect::Postgres { "GREATEST" } else { "max" });
        let raised = greatest.arg(Expr::col((counter::Entity, Column::Last))).arg(passed).add(count);
        let mut insert = counter::Entity::insert(row.into_active_model()).into_query();
        insert.on_conflict(OnConflict::columns([Column::Org, Column::Field]).value(Column::Last, raised).to_owned());
        let row = self.db.query_one(insert.returning(Query::returning().column(Column::Last))).await?;
        let last: i64 = row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default();
        Ok(last - count + 1..last + 1)
    }
}
