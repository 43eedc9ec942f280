//! One value of an indexed or unique field of a record that is not deleted.

use sea_orm::entity::prelude::*;

#[derive(Clone, Debug, DeriveEntityModel)]
#[sea_orm(table_name = "record_keys")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    pub org: i64,
    #[sea_orm(primary_key, auto_increment = false)]
    pub index_id: i32,
    /// The start of the comparable text.
    #[sea_orm(primary_key, auto_increment = false)]
    pub value: String,
    /// The record, or in a unique index something that depends on the value alone, so that a second one clashes.
    #[sea_orm(primary_key, auto_increment = false)]
    pub tie: i64,
    pub record: i64,
}

#[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}
