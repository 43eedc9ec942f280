//! Organisations.

use entities::org;
use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use crate::{Result, Store, now};

/// An organisation's key in every table. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrgKey(pub i64);

#[derive(Clone, Debug)]
pub struct Org {
    pub key: OrgKey,
    pub id: String,
    pub revision: i32,
    pub created_at: i64,
}

impl From<org::Model> for Org {
    fn from(row: org::Model) -> Self {
        Self { key: OrgKey(row.key), id: row.id, revision: row.revision, created_at: row.created_at }
    }
}

impl Store {
    pub async fn org(&self, id: &str) -> Result<Option<Org>> {
        Ok(org::Entity::find().filter(org::Column::Id.eq(id)).one(&self.readers).await?.map(Org::from))
    }

    pub async fn orgs(&self) -> Result<Vec<Org>> {
        Ok(org::Entity::find().all(&self.readers).await?.into_iter().map(Org::from).collect())
    }

    /// `None` if the id is taken.
    pub async fn create_org(&self, id: &str) -> Result<Option<Org>> {
        let row = org::Model { key: self.clock.key(), id: id.to_owned(), revision: 0, created_at: now() };
        let insert = org::Entity::insert(row.clone().into_active_model());
        let insert = insert.on_conflict(OnConflict::column(org::Column::Id).do_nothing().to_owned());
        Ok((insert.exec_without_returning(&self.writers).await? > 0).then(|| row.into()))
    }
}
