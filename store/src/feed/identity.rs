//! Tells an entry from one that had its position before the database went back.
//!
//! A position is given out again after a failover or a restore. A key comes from the clock, and is
//! not.

use sea_orm::sea_query::{Expr, ExprTrait, Order, Query};

use crate::db::Cells;
use crate::sql::TableIndex;
use crate::{Reader, Result};

/// Names one entry of an organisation's feed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EntryId {
    pub position: i64,
    /// `None` before the first entry, and where storage format 1 did not keep it.
    pub key: Option<i64>,
}

/// What the feed has at a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryLookup {
    /// Retention has dropped this entry and later ones.
    Dropped,
    /// The feed that is kept begins after this entry.
    LastDropped {
        key: Option<i64>,
    },
    Kept {
        key: i64,
    },
    BeyondEnd,
}

impl Reader<'_> {
    /// The last entry that has a position, even if retention has dropped that entry.
    pub async fn last_entry(&self) -> Result<EntryId> {
        self.last_entry_older_than(EntryId { position: i64::MAX, key: None }).await
    }

    /// The last entry that lies before this one and was also begun before it, or else the last that
    /// retention has dropped. The one that is given need not exist.
    pub async fn last_entry_older_than(&self, later: EntryId) -> Result<EntryId> {
        let (mut select, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        select.exprs([entry.col("position"), entry.col("key")]);
        select.and_where(entry.col("position").lt(later.position));
        select.and_where_option(later.key.map(|key| entry.col("key").lt(key)));
        select.order_by_expr(entry.col("position"), Order::Desc).limit(1);

        let mut last_dropped = Query::select();
        last_dropped.columns(["dropped_position", "dropped_key"]).from("orgs");
        last_dropped.and_where(Expr::col("key").eq(self.org.0));

        for select in [select, last_dropped] {
            if let Some(row) = self.db.query_one(&select).await? {
                let mut cells = Cells::of(&row);
                return Ok(EntryId { position: cells.take()?, key: cells.take()? });
            }
        }
        Ok(EntryId::default())
    }

    /// What the feed has at a position, or `None` if the organisation does not exist.
    pub async fn entry_at(&self, position: i64) -> Result<Option<EntryLookup>> {
        let (mut kept_key, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        kept_key.expr(entry.col("key")).and_where(entry.col("position").eq(position));
        let mut select = Query::select();
        select.columns(["dropped_position", "dropped_key"]).expr(kept_key).from("orgs");
        select.and_where(Expr::col("key").eq(self.org.0));

        let Some(row) = self.db.query_one(&select).await? else { return Ok(None) };
        let mut cells = Cells::of(&row);
        let dropped_position: i64 = cells.take()?;
        let dropped_key: Option<i64> = cells.take()?;
        let kept_key: Option<i64> = cells.take()?;
        Ok(Some(match kept_key {
            _ if position < dropped_position => EntryLookup::Dropped,
            _ if position == dropped_position => EntryLookup::LastDropped { key: dropped_key },
            Some(key) => EntryLookup::Kept { key },
            None => EntryLookup::BeyondEnd,
        }))
    }

    /// A condition that holds unless the database has lost this entry.
    pub(crate) fn has_not_lost(&self, id: EntryId) -> Expr {
        let (mut kept, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        kept.expr(entry.col("key")).and_where(entry.col("position").eq(id.position));
        kept.and_where_option(id.key.map(|key| entry.col("key").eq(key)));

        let mut dropped = Query::select();
        dropped.column("key").from("orgs").and_where(Expr::col(("orgs", "key")).eq(self.org.0));
        dropped.and_where(Expr::col("dropped_position").gte(id.position));
        Expr::exists(kept).or(Expr::exists(dropped))
    }
}
