//! One change to one record: an operation of the feed, and a step of the record's history.

use sea_orm::entity::prelude::*;

#[derive(Clone, Debug, DeriveEntityModel)]
#[sea_orm(table_name = "record_versions")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub org: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub activity: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub ordinal: i64,
    pub record: i64,
    pub record_id: String,
    pub type_id: i32,
    pub version: i32,
    pub revision: i32,
    pub kind: i16,
    pub at: i64,
    /// A purge erases it, and the document and facts before it.
    pub document: Option<String>,
    /// The `before` columns hold the version that this one replaced, so a read of the past needs no other row.
    pub before_at: Option<i64>,
    pub before_deleted_at: Option<i64>,
    pub before_revision: Option<i32>,
    pub before_document: Option<String>,
    pub before_facts: Option<Json>,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
