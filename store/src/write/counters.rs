//! Gives out the numbers of sequences.

use std::ops::Range;

use entities::counter::{self, Column};
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Func, OnConflict, Query};
use sea_orm::{EntityTrait, IntoActiveModel, QueryTrait};

use super::Transaction;
use crate::Result;
use crate::sql::Dialect;

impl Transaction {
    /// Takes the next `count` numbers of a field's sequence, all greater than `above`. Others who
    /// want some wait until this transaction ends, so there are no gaps.
    pub async fn take_numbers(&self, field: Id, above: i64, count: i64) -> Result<Range<i64>> {
        let greatest = match self.dialect {
            Dialect::Postgres => Func::cust("GREATEST"),
            Dialect::Sqlite => Func::cust("max"),
        };
        let raised = greatest.arg(Expr::col((counter::Entity, Column::Last))).arg(above).add(count);
        let mut raise = OnConflict::columns([Column::Org, Column::Field]);
        raise.value(Column::Last, raised);

        let first_use = counter::Model { org: self.org.0, field: field.0, last: above + count };
        let mut insert = counter::Entity::insert(first_use.into_active_model()).into_query();
        insert.on_conflict(raise).returning(Query::returning().column(Column::Last));
        let last: i64 = match self.db.insert_returning(&insert).await?.first() {
            Some(row) => row.get(0)?,
            None => 0,
        };
        Ok(last - count + 1..last + 1)
    }
}
