//! Creates, finds and erases organisations.

use entities::org::{self, Column};
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict, Query};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use crate::jobs::insert_jobs;
use crate::sql::{AdvisoryLock, TableIndex, without_nul};
use crate::{NewJob, Reader, Result, RevisionId, Store, now};

/// An organisation's key in every table. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrgKey(pub i64);

impl OrgKey {
    /// Stands for an organisation in the settings that belong to the whole installation.
    pub const INSTALLATION: Self = Self(0);
    /// The share of connections for the leases of jobs. Behind their own organisation's slow work,
    /// the leases would lapse.
    pub(crate) const LEASES: Self = Self(-1);
    /// The share for the gateway's own writes, such as deleting what has expired. They must not hold
    /// up its reads, for which requests wait.
    pub(crate) const CHORES: Self = Self(-2);
}

/// Every table but `orgs` and `jobs`, which [`Store::delete_org`] has seen to. A new table must be
/// added here, or its rows outlive their organisation.
const ERASED_TABLES: [TableIndex; 15] = [
    TableIndex::SETTINGS,
    TableIndex::REGISTRIES,
    TableIndex::DEFINITIONS,
    TableIndex::REVISIONS,
    TableIndex::RECORDS,
    TableIndex::KEYS,
    TableIndex::LINKS,
    TableIndex::FORMER_LINKS,
    TableIndex::STAGED,
    TableIndex::COUNTERS,
    TableIndex::ACTIVITIES,
    TableIndex::VERSIONS,
    TableIndex::ANSWERS,
    TableIndex::MENTIONS,
    TableIndex::DELIVERIES,
];
const MAX_ROWS_PER_DELETE: u64 = 2000;

/// An organisation, which has its own definitions, records and settings.
#[derive(Clone, Debug)]
pub struct Org {
    pub key: OrgKey,
    /// What callers know it by.
    pub id: String,
    /// Rises with each change of its definitions.
    pub revision: i32,
    pub revision_stamp: i32,
    /// Rises with each change of its settings. No value is used twice, even if the database goes
    /// back.
    pub settings_version: i64,
    /// The id of the last token that was added without raising `settings_version`.
    pub last_token: Option<String>,
    pub created_at: i64,
    /// Whether reads must look at staged records.
    pub settling: bool,
    /// The position of the last feed entry that retention has dropped.
    pub dropped_position: i64,
    /// The earliest instant that can still be read.
    pub history_from: i64,
    /// Changes when all that caches have of its records must go.
    pub cache_epoch: i64,
}

impl Org {
    pub fn revision_id(&self) -> RevisionId {
        RevisionId { number: self.revision, stamp: self.revision_stamp }
    }
}

impl From<org::Model> for Org {
    fn from(row: org::Model) -> Self {
        Self {
            key: OrgKey(row.key),
            id: row.id,
            revision: row.revision,
            revision_stamp: row.revision_stamp,
            settings_version: row.settings_version,
            last_token: row.last_token,
            created_at: row.created_at,
            settling: row.settling,
            dropped_position: row.dropped_position,
            history_from: row.history_from,
            cache_epoch: row.cache_epoch,
        }
    }
}

impl Reader<'_> {
    /// The reader's organisation, or `None` if that no longer exists.
    pub async fn org(&self) -> Result<Option<Org>> {
        let row = self.db.model(org::Entity::find_by_id(self.org.0)).await?;
        Ok(row.map(Org::from))
    }
}

impl Store {
    /// The organisation that has this id.
    pub async fn org(&self, id: &str) -> Result<Option<Org>> {
        let row = self.readers.model(org::Entity::find().filter(Column::Id.eq(without_nul(id)))).await?;
        Ok(row.map(Org::from))
    }

    /// Every organisation, in no particular order.
    pub async fn orgs(&self) -> Result<Vec<Org>> {
        let rows = self.readers.models(org::Entity::find()).await?;
        Ok(rows.into_iter().map(Org::from).collect())
    }

    /// The organisations with these keys that still exist.
    pub async fn orgs_among(&self, keys: impl Iterator<Item = OrgKey>) -> Result<Vec<Org>> {
        let is_listed = self.dialect.is_among(Expr::col(Column::Key), keys.map(|key| key.0));
        let rows = self.readers.models(org::Entity::find().filter(is_listed)).await?;
        Ok(rows.into_iter().map(Org::from).collect())
    }

    /// Creates an organisation with no definitions. Returns `None` if the id is taken.
    pub async fn create_org(&self, id: &str) -> Result<Option<Org>> {
        let row = org::Model {
            key: self.clock.key(),
            id: id.to_owned(),
            revision: 0,
            revision_stamp: 0,
            settings_version: 0,
            last_token: None,
            created_at: now(),
            settling: false,
            dropped_position: 0,
            dropped_key: None,
            history_from: i64::MIN,
            cache_epoch: 0,
        };
        let mut skip_taken = OnConflict::column(Column::Id);
        skip_taken.do_nothing();
        let insert = org::Entity::insert(row.clone().into_active_model()).on_conflict(skip_taken);
        let inserted = self.writers.write(insert).await?;
        Ok(if inserted > 0 { Some(row.into()) } else { None })
    }

    /// Makes an organisation unreachable, and replaces its jobs with `erasure`, which is to call
    /// [`Self::erase_org`].
    pub async fn delete_org(&self, org: OrgKey, erasure: NewJob) -> Result<()> {
        let transaction = self.begin_with_lock(AdvisoryLock::Revising(org)).await?;
        let deleted = transaction.write(org::Entity::delete_by_id(org.0)).await?;
        if deleted > 0 {
            transaction.execute(&TableIndex::JOBS.delete(org, Expr::cust("TRUE"))).await?;
            insert_jobs(&transaction, &self.clock, org, vec![erasure]).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Deletes every row of an organisation that has been deleted, in bounded steps.
    pub async fn erase_org(&self, org: OrgKey) -> Result<()> {
        // If the database goes back meanwhile, the organisation may be there again.
        let own_row = Query::select().column(Column::Key).from(org::Entity).and_where(Column::Key.eq(org.0)).take();
        let is_deleted = Expr::exists(own_row).not();
        for table in ERASED_TABLES {
            let mut builder = self.read(org).builder();
            let (mut select, row) = builder.select_from(table);
            select.and_where(is_deleted.clone());
            let delete = builder.delete_up_to(MAX_ROWS_PER_DELETE, table, select, &row);
            while self.writers_for(org).execute(&delete).await? > 0 {}
        }
        Ok(())
    }
}
