//! Organisations.

use entities::org;
use sea_orm::sea_query::OnConflict;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use crate::{Reader, Result, Store, now};

/// An organisation's key in every table. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrgKey(pub i64);

#[derive(Clone, Debug)]
pub struct Org {
    pub key: OrgKey,
    pub id: String,
    pub revision: i32,
    pub created_at: i64,
    /// Whether reads must look at staged records.
    pub settling: bool,
    /// The position of the last feed entry that retention has dropped.
    pub dropped_position: i64,
    /// The earliest instant that can still be read.
    pub history_from: i64,
}

impl From<org::Model> for Org {
    fn from(row: org::Model) -> Self {
        let org::Model { key, id, revision, created_at, settling, dropped_position, history_from } = row;
        Self { key: OrgKey(key), id, revision, created_at, settling, dropped_position, history_from }
    }
}

impl Reader<'_> {
    /// `None` if the organisation no longer exists.
    pub async fn org(&self) -> Result<Option<Org>> {
        Ok(org::Entity::find_by_id(self.org.0).one(&self.db).await?.map(Org::from))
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
        let row = org::Model {
            key: self.clock.key(),
            id: id.to_owned(),
            revision: 0,
            created_at: now(),
            settling: false,
            dropped_position: 0,
            history_from: i64::MIN,
        };
        let insert = org::Entity::insert(row.clone().into_active_model());
        let insert = insert.on_conflict(OnConflict::column(org::Column::Id).do_nothing().to_owned());
        Ok((insert.exec_without_returning(&self.writers).await? > 0).then(|| row.into()))
    }
}
