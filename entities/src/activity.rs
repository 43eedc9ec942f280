//! One entry of the feed.

use sea_orm::entity::prelude::*;

/// A row of `activities`. On PostgreSQL the table also has `arrival`, by which entries are
/// numbered, and `transaction_id`, by which caches find the new ones.
#[derive(Clone, Debug, DeriveEntityModel)]
#[sea_orm(table_name = "activities")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub org: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub key: i64,
    /// The place in the feed. PostgreSQL gives it after the commit.
    pub position: Option<i64>,
    pub id: String,
    pub at: i64,
    pub kind: String,
    pub title: Option<String>,
    pub message: Option<String>,
    /// What the entry carries beside its texts, as JSON.
    pub payload: Option<String>,
    /// Who made it, as JSON.
    pub caller: String,
    /// The ids of the types that it concerns, each between commas, as in `,4,7,`.
    pub types: String,
    /// How many rows of `record_versions` it has written.
    pub operations: i64,
    /// The keys of the records and the lists of links that it has changed, as JSON. Null if they are
    /// many, or not known.
    pub touched: Option<String>,
    /// What its request gave as `Activity-Id`.
    pub group_id: Option<String>,
    /// The record that a custom entry is about.
    pub record: Option<i64>,
    pub record_id: Option<String>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
