//! Small documents that configure an organisation, or the whole installation.
//!
//! Instances cache settings. The organisation's `settings_version` rises with a change, by which
//! they notice it. It rises to a key of the clock, and not by one, so that a database that has gone
//! back never gives other settings a version that an instance remembers.

use std::borrow::Cow;

use entities::org;
use entities::setting::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, LockType, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, UpdateMany};
use serde_json::Value;

use crate::clock::Clock;
use crate::db::Db;
use crate::jobs::insert_jobs;
use crate::sql::{AdvisoryLock, Overlay, TableIndex, without_nul};
use crate::{Error, NewJob, OrgKey, Reader, Result, Store, Transaction};

/// The step is taken from the clock too, so that two histories are unlikely to take the same one.
const MAX_STEP_PAST_LAST_VERSION: i64 = 1 << 24;

/// What a setting is. The numbers are stored, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SettingKind {
    Role = 0,
    Token = 1,
    Webhook = 2,
    Variable = 3,
    Form = 4,
    SigningKey = 5,
    /// The first thing that the master key encrypted, by which a different master key is noticed.
    KeyCheck = 6,
}

/// A transaction that changes settings. Until it ends, nobody else changes them or the definitions.
/// Dropping it rolls it back.
pub struct SettingsTransaction<'s> {
    store: &'s Store,
    db: Db,
    org: OrgKey,
}

impl Reader<'_> {
    /// The document of one setting.
    pub async fn setting(&self, kind: SettingKind, key: &str) -> Result<Option<Value>> {
        let select = setting::Entity::find_by_id((self.org.0, kind as i16, without_nul(key)));
        let Some(row) = self.db.model(select).await? else { return Ok(None) };
        Ok(Some(serde_json::from_str(&row.document)?))
    }

    /// Up to `limit` settings whose keys come after `after`, in the order of their keys.
    pub async fn settings(&self, kind: SettingKind, after: &str, limit: u64) -> Result<Vec<Value>> {
        let select = setting::Entity::find()
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Kind.eq(kind as i16))
            .filter(Column::Key.gt(after.replace('\0', "")))
            .order_by_asc(Column::Key)
            .limit(limit);
        let rows = self.db.models(select).await?;
        rows.iter().map(|row| Ok(serde_json::from_str(&row.document)?)).collect()
    }
}

impl Store {
    /// Starts to change an organisation's settings.
    pub async fn configure(&self, org: OrgKey) -> Result<SettingsTransaction<'_>> {
        let db = self.begin_with_lock(AdvisoryLock::Configuring(org)).await?;
        // A change of definitions updates this row, so it waits. SQLite has one writer, and leaves
        // the lock out.
        db.model(org::Entity::find_by_id(org.0).lock(LockType::NoKeyUpdate)).await?;
        Ok(SettingsTransaction { store: self, db, org })
    }
}

impl Transaction {
    /// Lets a change of definitions change the settings too. It fails with [`Error::Stale`] if they
    /// are no longer at `version`.
    pub async fn advance_settings(&self, version: i64) -> Result<()> {
        let raise = raise_version(self.org, &self.clock).filter(org::Column::SettingsVersion.eq(version));
        if self.db.write(raise).await? == 0 {
            return Err(Error::Stale);
        }
        Ok(())
    }

    /// Adds or replaces a setting. Call [`Self::advance_settings`] first.
    pub async fn put_setting(&self, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
        put(&self.db, self.org, kind, key, document).await
    }
}

impl SettingsTransaction<'_> {
    /// A reader that also sees what this transaction has written.
    pub fn read(&self) -> Reader<'_> {
        Reader { db: Cow::Borrowed(&self.db), dialect: self.store.dialect, org: self.org, overlay: Overlay::default() }
    }

    /// Adds or replaces a setting.
    pub async fn put(&self, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
        put(&self.db, self.org, kind, key, document).await
    }

    /// Deletes a setting, and returns whether there was one.
    pub async fn remove(&self, kind: SettingKind, key: &str) -> Result<bool> {
        let delete = setting::Entity::delete_by_id((self.org.0, kind as i16, without_nul(key)));
        Ok(self.db.write(delete).await? > 0)
    }

    /// Adds a job together with the change.
    pub async fn enqueue(&self, job: NewJob) -> Result<()> {
        insert_jobs(&self.db, &self.store.clock, self.org, vec![job]).await
    }

    /// Deletes the jobs that have this id. Whoever runs them finds that their lease is lost.
    pub async fn drop_jobs(&self, id: &str) -> Result<()> {
        self.db.execute(&TableIndex::JOBS_BY_ID.delete(self.org, Expr::col("id").eq(id))).await?;
        Ok(())
    }

    /// Commits, and leaves the instances' caches as they are. That is right only for an addition
    /// about which no instance can have cached anything.
    pub async fn commit_keeping_caches(self) -> Result<()> {
        Ok(self.db.commit().await?)
    }

    /// Commits the addition of a token, and leaves the caches as they are. The organisation's row
    /// names the token, by which an instance notices if the database loses it.
    pub async fn commit_new_token(self, id: &str) -> Result<()> {
        let name_token = org::Entity::update_many().col_expr(org::Column::LastToken, Expr::val(id));
        self.db.write(name_token.filter(org::Column::Key.eq(self.org.0))).await?;
        self.commit_keeping_caches().await
    }

    /// Commits, and raises the version so that every instance reads the settings again.
    pub async fn commit(self) -> Result<()> {
        self.db.write(raise_version(self.org, &self.store.clock)).await?;
        Ok(self.db.commit().await?)
    }
}

async fn put(db: &Db, org: OrgKey, kind: SettingKind, key: &str, document: &Value) -> Result<()> {
    let row = setting::Model { org: org.0, kind: kind as i16, key: key.to_owned(), document: document.to_string() };
    let mut replace = OnConflict::columns([Column::Org, Column::Kind, Column::Key]);
    replace.update_column(Column::Document);
    db.write(setting::Entity::insert(row.into_active_model()).on_conflict(replace)).await?;
    Ok(())
}

fn raise_version(org: OrgKey, clock: &Clock) -> UpdateMany<org::Entity> {
    let version = || Expr::col(org::Column::SettingsVersion);
    let key = clock.key();
    // The version must rise even if the last one came from a clock that is ahead of this one.
    let past_last_version = version().add(1 + key % MAX_STEP_PAST_LAST_VERSION);
    let raised: Expr = Expr::case(version().lt(key), key).finally(past_last_version).into();
    org::Entity::update_many().col_expr(org::Column::SettingsVersion, raised).filter(org::Column::Key.eq(org.0))
}
