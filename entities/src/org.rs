//! An organisation. Every other table's key begins with its `key`.

use sea_orm::entity::prelude::*;

/// A row of `orgs`. The table also has `sealed_at`, which only `store::finality` and the start of a
/// transaction use.
#[derive(Clone, Debug, DeriveEntityModel)]
#[sea_orm(table_name = "orgs")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub key: i64,
    pub id: String,
    /// Rises in the transaction that changes the definitions.
    pub revision: i32,
    /// Random, and new with each revision.
    pub revision_stamp: i32,
    /// Rises in the transaction that changes a setting, to a value that it has never had.
    pub settings_version: i64,
    /// The id of the last token that was added without raising `settings_version`.
    pub last_token: Option<String>,
    pub created_at: i64,
    /// Whether some records still have their current form in `staged`.
    pub settling: bool,
    /// The position of the last feed entry that retention has dropped.
    pub dropped_position: i64,
    /// The key of that entry. Storage format 1 did not keep it.
    pub dropped_key: Option<i64>,
    /// The earliest instant that can still be read.
    pub history_from: i64,
    /// Gets a value that it has never had when records change in a way that the feed does not tell,
    /// or are purged.
    pub cache_epoch: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
