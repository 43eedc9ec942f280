//! Drops old history.

use entities::org;
use sea_orm::sea_query::{Expr, ExprTrait};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};

use crate::sql::{Guard, Via};
use crate::{OrgKey, Result, Store};

const ENTRIES_AT_ONCE: u64 = 200;
const ROWS_AT_ONCE: u64 = 5000;

impl Store {
    /// Drops the entries of the feed from before an instant, with their versions, in bounded steps.
    pub async fn drop_history(&self, org: OrgKey, before: i64) -> Result<()> {
        use org::Column;
        self.sequence(org).await?;
        let reader = self.read(org);
        loop {
            let mut entries = reader.entry_outlines(0, ENTRIES_AT_ONCE).await?;
            entries.truncate(entries.iter().take_while(|entry| entry.at < before).count());
            let (Some(position), Some(at)) =
                (entries.last().map(|last| last.position), entries.iter().map(|entry| entry.at).max())
            else {
                return Ok(());
            };
            // First, so that nobody reads what is half gone.
            for (column, floor) in [(Column::DroppedPosition, position), (Column::HistoryFrom, at)] {
                let raise = org::Entity::update_many().col_expr(column, Expr::val(floor));
                raise.filter(Column::Key.eq(org.0)).filter(column.lt(floor)).exec(&self.writers).await?;
            }
            let among = |column: Expr| self.dialect.is_among(column, entries.iter().map(|entry| entry.key));
            let mut builder = reader.builder();
            let (mut versions, version) = builder.from(Via::VERSIONS);
            versions.and_where(among(version.col("activity")));
            let (mut links, link) = builder.from(Via::FORMER_LINKS_BY_END);
            links.and_where(link.col("until_at").lte(at));
            let deletes = [
                builder.delete_some(Via::VERSIONS, (versions, version), &["activity", "ordinal"], ROWS_AT_ONCE),
                builder.delete_some(
                    Via::FORMER_LINKS_BY_END,
                    (links, link),
                    &["source", "field", "target", "until_activity"],
                    ROWS_AT_ONCE,
                ),
            ];
            for delete in &deletes {
                while self.writers.execute(delete).await?.rows_affected() == ROWS_AT_ONCE {}
            }
            // Numbering goes on from the last entry, which must not vanish under it.
            let transaction = self.start(Guard::Sequencing(org)).await?;
            transaction.execute(&Via::ACTIVITIES.delete(org, among(Expr::col("key")))).await?;
            transaction.commit().await?;
        }
    }
}
