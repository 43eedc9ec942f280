//! The history of what was sent to webhooks.

use entities::delivery::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect};

pub use entities::delivery::Model as Delivery;

use crate::{OrgKey, Reader, Result, Store};

impl Store {
    /// Stores one attempt at each of these deliveries. It is counted with any earlier attempts.
    pub async fn note_deliveries(&self, deliveries: Vec<Delivery>) -> Result<()> {
        let Some(org) = deliveries.first().map(|delivery| OrgKey(delivery.org)) else { return Ok(()) };
        let mut add_attempt = OnConflict::columns([Column::Org, Column::Webhook, Column::Position, Column::Ordinal]);
        add_attempt.update_columns([Column::At, Column::Delivered, Column::Status, Column::Error, Column::EntryKey]);
        // The row may be about an event that the database has lost, which had the same position.
        let stored = |column: Column| Expr::col((delivery::Entity, column));
        let given = |column: Column| Expr::col(("excluded", column));
        let is_other_event = || stored(Column::EntryKey).ne(given(Column::EntryKey));
        add_attempt.value(Column::Attempts, Expr::case(is_other_event(), 1).finally(stored(Column::Attempts).add(1)));
        let event = Expr::case(is_other_event(), given(Column::Event)).finally(stored(Column::Event));
        add_attempt.value(Column::Event, event);
        let insert = delivery::Entity::insert_many(deliveries.into_iter().map(IntoActiveModel::into_active_model));
        self.writers_for(org).write(insert.on_conflict(add_attempt)).await?;
        Ok(())
    }

    /// Deletes the deliveries that were last tried before an instant.
    pub async fn forget_deliveries(&self, before: i64) -> Result<()> {
        self.writers.write(delivery::Entity::delete_many().filter(Column::At.lt(before))).await?;
        Ok(())
    }
}

impl Reader<'_> {
    /// A webhook's deliveries of the events before a position and ordinal, the latest event first.
    /// `delivered` keeps only those that succeeded, or only those that did not.
    pub async fn deliveries(
        &self,
        webhook: &str,
        before: (i64, i64),
        delivered: Option<bool>,
        limit: u64,
    ) -> Result<Vec<Delivery>> {
        let (position, ordinal) = before;
        let event = Expr::tuple([Expr::col(Column::Position), Expr::col(Column::Ordinal)]);
        let mut select = delivery::Entity::find()
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Webhook.eq(webhook))
            .filter(event.lt(Expr::tuple([position.into(), ordinal.into()])));
        if let Some(delivered) = delivered {
            select = select.filter(Column::Delivered.eq(delivered));
        }
        let select = select.order_by_desc(Column::Position).order_by_desc(Column::Ordinal).limit(limit);
        Ok(self.db.models(select).await?)
    }
}
