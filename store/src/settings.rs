//! Small documents that configure an organisation, or the whole installation.

use entities::setting::{self, Column};
use entities::{job, org};
use sea_orm::sea_query::{Expr, ExprTrait, LockType, OnConflict};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect};
use serde_json::Value;

use crate::db::Db;
use crate::sql::{Guard, Lens, Via};
use crate::{Error, NewJob, OrgKey, Reader, Result, Store, Transaction};

/// The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SettingKind {
    Role = 0,
    Token = 1,
    Webhook = 2,
    Variable = 3,
    Form = 4,
    SigningKey = 5,
    /// What the master key encrypted first, by which another master key is noticed.
    KeyCheck = 6,
}

/// A change of settings, during which neither they nor the definitions are changed by anybody else. Dropping it rolls it back.
pub struct Configuring<'s> {
    store: &'s Store,
    db: Db,
    org: OrgKey,
}

impl Reader<'_> {
    pub async fn setting(&self, kind: SettingKind, key: &str) -> Result<Option<Value>> {
        let row = setting::Entity::find_by_id((self.org.0, kind as i16, key.replace('\0', " "))).one(self.db).await?;
        Ok(row.map(|row| serde_json::from_str(&row.document)).transpose()?)
    }

    /// Up to `most` whose keys come after `after`, in the order of their keys.
    pub async fn settings(&self, kind: SettingKind, after: &str, most: u64) -> Result<Vec<Value>> {
        let select = setting::Entity::find().filter(Column::Org.eq(self.org.0)).filter(Column::Kind.eq(kind as i16));
        let select = select.filter(Column::Key.gt(after.replace('\0', ""))).order_by_asc(Column::Key).limit(most);
        select.all(self.db).await?.iter().map(|row| Ok(serde_json::from_str(&row.document)?)).collect()
    }
}

impl Store {
    pub async fn configure(&self, org: OrgKey) -> Result<Configuring<'_>> {
        let db = self.start(Guard::Configuring(org)).await?;
        // A change of definitions updates this row, so it waits. SQLite has one writer, and leaves the lock out.
        org::Entity::find_by_id(org.0).lock(LockType::NoKeyUpdate).one(&db).await?;
        Ok(Configuring { store: self, db, org })
    }
}

impl Transaction {
    /// Lets a change of definitions change the settings too. It fails if they are no longer at `version`.
    pub async fn advance_settings(&self, version: i64) -> Result<()> {
        let raise = raise_version(self.org).filter(org::Column::SettingsVersion.eq(version));
        if raise.exec(&self.db).await?.rows_affected == 0 {
            return Err(Error::Stale);
        }
        Ok(())
    }

    /// To be called after [`Self::advance_settings`].
    pub async fn put_setting(&self, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
        put(&self.db, self.org, kind, key, document).await
    }
}

async fn put(db: &Db, org: OrgKey, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
    let row = setting::Model { org: org.0, kind: kind as i16, key: key.to_owned(), document: document.to_string() };
    let replace =
        OnConflict::columns([Column::Org, Column::Kind, Column::Key]).update_column(Column::Document).to_owned();
    setting::Entity::insert(row.into_active_model()).on_conflict(replace).exec_without_returning(db).await?;
    Ok(())
}

fn raise_version(org: OrgKey) -> sea_orm::UpdateMany<org::Entity> {
    let raised = Expr::col(org::Column::SettingsVersion).add(1);
    org::Entity::update_many().col_expr(org::Column::SettingsVersion, raised).filter(org::Column::Key.eq(org.0))
}

impl Configuring<'_> {
    pub fn read(&self) -> Reader<'_> {
        Reader { db: &self.db, dialect: self.store.dialect, org: self.org, lens: Lens::default() }
    }

    pub async fn put(&self, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
        put(&self.db, self.org, kind, key, document).await
    }

    /// Returns whether there was one.
    pub async fn remove(&self, kind: SettingKind, key: &str) -> Result<bool> {
        let delete = setting::Entity::delete_by_id((self.org.0, kind as i16, key.replace('\0', " ")));
        Ok(delete.exec(&self.db).await?.rows_affected > 0)
    }

    pub async fn enqueue(&self, job: NewJob) -> Result<()> {
        job::Entity::insert(job.row(self.org, self.store.clock.key())).exec_without_returning(&self.db).await?;
        Ok(())
    }

    /// Whoever runs them finds that their lease is lost.
    pub async fn drop_jobs(&self, id: &str) -> Result<()> {
        self.db.execute(&Via::JOBS_BY_ID.delete(self.org, Expr::col("id").eq(id))).await?;
        Ok(())
    }

    /// For an addition that no instance can have kept anything about.
    pub async fn commit_unnoticed(self) -> Result<()> {
        Ok(self.db.commit().await?)
    }

    pub async fn commit(self) -> Result<()> {
        raise_version(self.org).exec(&self.db).await?;
        Ok(self.db.commit().await?)
    }
}
