//! The history of what was sent to webhooks.

use entities::delivery::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect};

pub use entities::delivery::Model as Delivery;

use crate::{Reader, Result, Store};

impl Store {
    /// Notes one attempt at each of these, on top of the earlier ones.
    pub async fn note_deliveries(&self, deliveries: Vec<Delivery>) -> Result<()> {
        let mut again = OnConflict::columns([Column::Org, Column::Webhook, Column::Position, Column::Ordinal]);
        again.update_columns([Column::At, Column::Delivered, Column::Status, Column::Error]);
        again.value(Column::Attempts, Expr::col((delivery::Entity, Column::Attempts)).add(1));
        let insert = delivery::Entity::insert_many(deliveries.into_iter().map(IntoActiveModel::into_active_model));
        insert.on_conflict(again).exec_without_returning(&self.writers).await?;
        Ok(())
    }

    pub async fn forget_deliveries(&self, before: i64) -> Result<()> {
        delivery::Entity::delete_many().filter(Column::At.lt(before)).exec(&self.writers).await?;
        Ok(())
    }
}

impl Reader<'_> {
    /// Those of events before a position and ordinal, the latest event first.
    pub async fn deliveries(
        &self,
        webhook: &str,
        before: (i64, i64),
        delivered: Option<bool>,
        most: u64,
    ) -> Result<Vec<Delivery>> {
        let select = delivery::Entity::find().filter(Column::Org.eq(self.org.0)).filter(Column::Webhook.eq(webhook));
        let place = Expr::tuple([Expr::col(Column::Position), Expr::col(Column::Ordinal)]);
        let select = select.filter(place.lt(Expr::tuple([before.0.into(), before.1.into()])));
        let select = delivered.into_iter().fold(select, |select, wanted| select.filter(Column::Delivered.eq(wanted)));
        Ok(select.order_by_desc(Column::Position).order_by_desc(Column::Ordinal).limit(most).all(self.db).await?)
    }
}
