//! Organisations.

use entities::{job, org};
use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter};

use crate::sql::{Guard, Via};
use crate::{NewJob, Reader, Result, Store, now};

/// An organisation's key in every table. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrgKey(pub i64);

impl OrgKey {
    /// Stands for an organisation in the settings that belong to none.
    pub const INSTALLATION: Self = Self(0);
}

/// Every table but `orgs` and `jobs`, and the rest of its primary key.
const TABLES: [(&str, &[&str]); 15] = [
    ("settings", &["kind", "key"]),
    ("registries", &["org"]),
    ("definitions", &["key", "since"]),
    ("revisions", &["revision"]),
    ("records", &["key"]),
    ("record_keys", &["index_id", "value", "tie"]),
    ("links", &["source", "field", "target"]),
    ("former_links", &["source", "field", "target", "until_activity"]),
    ("staged", &["record"]),
    ("counters", &["field"]),
    ("activities", &["key"]),
    ("record_versions", &["activity", "ordinal"]),
    ("answers", &["key"]),
    ("mentions", &["record", "answer"]),
    ("deliveries", &["webhook", "position", "ordinal"]),
];
const ROWS_AT_ONCE: u64 = 2000;

#[derive(Clone, Debug)]
pub struct Org {
    pub key: OrgKey,
    pub id: String,
    pub revision: i32,
    pub settings_version: i64,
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
        let org::Model { key, id, revision, settings_version, created_at, settling, dropped_position, history_from } =
            row;
        Self { key: OrgKey(key), id, revision, settings_version, created_at, settling, dropped_position, history_from }
    }
}

impl Reader<'_> {
    /// `None` if the organisation no longer exists.
    pub async fn org(&self) -> Result<Option<Org>> {
        Ok(org::Entity::find_by_id(self.org.0).one(self.db).await?.map(Org::from))
    }
}

impl Store {
    pub async fn org(&self, id: &str) -> Result<Option<Org>> {
        Ok(org::Entity::find()
            .filter(org::Column::Id.eq(id.replace('\0', " ")))
            .one(&self.readers)
            .await?
            .map(Org::from))
    }

    pub async fn orgs(&self) -> Result<Vec<Org>> {
        Ok(org::Entity::find().all(&self.readers).await?.into_iter().map(Org::from).collect())
    }

    /// Those of these that still exist.
    pub async fn orgs_among(&self, keys: impl Iterator<Item = OrgKey>) -> Result<Vec<Org>> {
        let among = self.dialect.is_among(Expr::col(org::Column::Key), keys.map(|key| key.0));
        Ok(org::Entity::find().filter(among).all(&self.readers).await?.into_iter().map(Org::from).collect())
    }

    /// Makes the organisation unreachable and ends its jobs, but for `erasure`, which is to call [`Self::erase_org`].
    pub async fn delete_org(&self, org: OrgKey, erasure: NewJob) -> Result<()> {
        let transaction = self.start(Guard::Revising(org)).await?;
        if org::Entity::delete_by_id(org.0).exec(&transaction).await?.rows_affected > 0 {
            transaction.execute(&Via::JOBS.delete(org, Expr::cust("TRUE"))).await?;
            job::Entity::insert(erasure.row(org, self.clock.key())).exec_without_returning(&transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Deletes every row of an organisation that has been deleted, in bounded steps.
    pub async fn erase_org(&self, org: OrgKey) -> Result<()> {
        for (table, identity) in TABLES {
            let (mut builder, via) = (self.read(org).builder(), Via::primary_key_of(table));
            let rows = builder.from(via);
            let delete = builder.delete_some(via, rows, identity, ROWS_AT_ONCE);
            while self.writers.execute(&delete).await?.rows_affected() > 0 {}
        }
        Ok(())
    }

    /// `None` if the id is taken.
    pub async fn create_org(&self, id: &str) -> Result<Option<Org>> {
        let row = org::Model {
            key: self.clock.key(),
            id: id.to_owned(),
            revision: 0,
            settings_version: 0,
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
