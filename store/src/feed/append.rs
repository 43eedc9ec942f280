//! Adds entries to the feed, and gives them their positions.
//!
//! If an entry took its position before its commit, a reader could pass that position while the
//! transaction is still open, and miss the entry. On SQLite there is one writer, so that cannot
//! happen. On PostgreSQL an entry is stored with no position, and whoever next reads the feed
//! numbers all that have committed. So writers never wait for each other here.

use entities::activity;
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Query};
use sea_orm::{DbErr, Iterable, ModelTrait};

use super::NewActivity;
use crate::sql::{AdvisoryLock, Dialect, TableIndex};
use crate::{OrgKey, Reader, Result, Store, Transaction};

const MAX_NUMBERED_PER_STATEMENT: u64 = 1000;

/// SQL that numbers the oldest entries that have no position, going on from the last that has one.
/// `arrival` is taken while a transaction holds all its locks, so it has the changes to any one
/// record in order.
fn numbering_sql(org: OrgKey) -> String {
    // As a constant, the organisation would let its statistics choose the plan.
    let org = format!("(SELECT {}::bigint)", org.0);
    format!(
        "WITH waiting AS MATERIALIZED (SELECT array_agg(key ORDER BY arrival) AS keys FROM \
            (SELECT key, arrival FROM activities WHERE org + 0 = {org} AND position IS NULL \
            ORDER BY arrival LIMIT {MAX_NUMBERED_PER_STATEMENT}) first) \
        UPDATE activities SET position = array_position((SELECT keys FROM waiting), key) \
            + (SELECT coalesce(max(position), (SELECT dropped_position FROM orgs WHERE key = {org})) \
            FROM activities WHERE org + 0 = {org}) \
        WHERE org = {org} AND key = ANY((SELECT keys FROM waiting)::bigint[])"
    )
}

impl Transaction {
    /// Inserts the transaction's entry.
    pub(crate) async fn append_to_feed(&self, about: &NewActivity) -> Result<()> {
        let row = activity::Model {
            org: self.org.0,
            key: self.activity,
            position: None,
            id: if about.id.is_empty() { uuid::Uuid::now_v7().to_string() } else { about.id.clone() },
            at: self.now,
            kind: about.kind.name().to_owned(),
            title: about.title.clone(),
            message: about.message.clone(),
            payload: about.payload.as_ref().map(ToString::to_string),
            caller: serde_json::to_string(&about.caller)?,
            group_id: about.group.clone(),
            record: about.record.as_ref().map(|(_, key, _)| key.0),
            record_id: about.record.as_ref().map(|(_, _, id)| id.clone()),
            types: self.types_column(about),
            operations: self.operations,
            touched: self.touched.to_column()?,
        };
        if self.dialect == Dialect::Postgres {
            return self.insert::<activity::Entity>(vec![row]).await;
        }
        // An optimistic transaction learns its position only as it is written.
        let value_of = |column| match column {
            activity::Column::Position => self.read().last_position().add(1),
            _ => Expr::val(row.get(column)),
        };
        let mut insert = Query::insert();
        insert.into_table(activity::Entity).columns(activity::Column::iter());
        insert.values(activity::Column::iter().map(value_of)).map_err(|error| DbErr::Custom(error.to_string()))?;
        Ok(self.db.write_listed(&insert).await?)
    }

    /// The ids of the types that the entry concerns, each between commas, as in `,4,7,`. The type
    /// of the record that a custom entry is about stands first.
    fn types_column(&self, about: &NewActivity) -> String {
        let own_type = about.record.iter().map(|(ty, _, _)| *ty);
        let written_types = self.written.keys().map(|(ty, _)| *ty);
        let mut types: Vec<Id> = own_type.chain(written_types).collect();
        types.dedup();
        let mut column = ",".to_owned();
        for ty in types {
            column += &format!("{ty},");
        }
        column
    }
}

impl Reader<'_> {
    /// Whether some entry has committed and has no position yet.
    pub(crate) async fn has_unnumbered_entries(&self) -> Result<bool> {
        let (mut select, entry) = self.builder().select_from(TableIndex::ACTIVITIES_BY_POSITION);
        select.expr(entry.col("key")).and_where(entry.col("position").is_null()).limit(1);
        Ok(self.db.query_one(&select).await?.is_some())
    }
}

impl Store {
    /// Gives a position to every entry that has committed. Call it before reading the feed.
    pub async fn number_feed_entries(&self, org: OrgKey) -> Result<()> {
        if self.dialect == Dialect::Sqlite {
            return Ok(());
        }
        let mut has_more = self.read(org).has_unnumbered_entries().await?;
        while has_more {
            let _turn = self.numbering_turns.take(org).await;
            // The statements of one message are one transaction, which PostgreSQL commits unasked.
            // So an instance that vanishes cannot leave the lock held.
            let sql = self.dialect.lock_sql(AdvisoryLock::NumberingFeed(org)) + &numbering_sql(org);
            let rows = self.writers_for(org).execute_unprepared(&sql).await?;
            // The lock's own row is counted too.
            has_more = rows > MAX_NUMBERED_PER_STATEMENT;
        }
        Ok(())
    }
}
