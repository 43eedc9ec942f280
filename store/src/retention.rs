//! Drops old history: entries of the feed, versions of records, and links that have ended.

use entities::org::{self, Column};
use sea_orm::sea_query::{DeleteStatement, Expr, ExprTrait};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, UpdateMany};

use crate::sql::{AdvisoryLock, TableIndex};
use crate::{OrgKey, Result, Store};

const MAX_ENTRIES_PER_STEP: u64 = 200;
const MAX_ROWS_PER_DELETE: u64 = 5000;

fn raise_org_column(org: OrgKey, column: Column, value: i64) -> UpdateMany<org::Entity> {
    let raise = org::Entity::update_many().col_expr(column, Expr::val(value));
    raise.filter(Column::Key.eq(org.0)).filter(column.lt(value))
}

impl Store {
    /// Drops the entries of the feed from before an instant, with their versions, in bounded steps.
    pub async fn drop_history(&self, org: OrgKey, before: i64) -> Result<()> {
        self.number_feed_entries(org).await?;
        loop {
            let oldest = self.read(org).entry_outlines(0, MAX_ENTRIES_PER_STEP).await?;
            let expired: Vec<_> = oldest.iter().take_while(|entry| entry.at < before).collect();
            let Some(last) = expired.last() else { return Ok(()) };
            // Entries are in the order of their commits, which need not be that of their instants.
            let latest_instant = expired.iter().map(|entry| entry.at).fold(last.at, std::cmp::max);
            let keys: Vec<i64> = expired.iter().map(|entry| entry.key).collect();

            // This comes first, so that nobody reads what is half gone.
            let raise = raise_org_column(org, Column::DroppedPosition, last.position);
            self.writers_for(org).write(raise.col_expr(Column::DroppedKey, Expr::val(last.key))).await?;
            self.writers_for(org).write(raise_org_column(org, Column::HistoryFrom, latest_instant)).await?;
            self.drop_versions_and_links(org, &keys, latest_instant).await?;
            self.drop_entries(org, &keys).await?;
        }
    }

    /// Drops the versions that these entries wrote, and the links that had ended by an instant.
    async fn drop_versions_and_links(&self, org: OrgKey, entries: &[i64], ended_by: i64) -> Result<()> {
        let mut builder = self.read(org).builder();
        let (mut versions, version) = builder.select_from(TableIndex::VERSIONS);
        versions.and_where(self.dialect.is_among(version.col("activity"), entries.iter().copied()));
        let delete = builder.delete_up_to(MAX_ROWS_PER_DELETE, TableIndex::VERSIONS, versions, &version);
        self.repeat_while_full(org, &delete).await?;

        let (mut links, link) = builder.select_from(TableIndex::FORMER_LINKS_BY_END);
        links.and_where(link.col("until_at").lte(ended_by));
        let delete = builder.delete_up_to(MAX_ROWS_PER_DELETE, TableIndex::FORMER_LINKS_BY_END, links, &link);
        self.repeat_while_full(org, &delete).await
    }

    async fn repeat_while_full(&self, org: OrgKey, delete: &DeleteStatement) -> Result<()> {
        while self.writers_for(org).execute(delete).await? == MAX_ROWS_PER_DELETE {}
        Ok(())
    }

    async fn drop_entries(&self, org: OrgKey, entries: &[i64]) -> Result<()> {
        // Numbering goes on from the last entry, which must not vanish meanwhile.
        let transaction = self.begin_with_lock(AdvisoryLock::NumberingFeed(org)).await?;
        let is_dropped = self.dialect.is_among(Expr::col("key"), entries.iter().copied());
        transaction.execute(&TableIndex::ACTIVITIES.delete(org, is_dropped)).await?;
        Ok(transaction.commit().await?)
    }
}
