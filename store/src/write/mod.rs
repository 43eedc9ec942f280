//! Transactions. Each writes under one revision, and ends with one entry in the feed.

mod counters;
mod keys;
mod links;
mod purge;
mod records;
mod staging;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use entities::org;
use schema_gen::Id;
use sea_orm::sea_query::{Expr, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryTrait};

pub use keys::Clash;
pub use records::{State, Write};
pub use staging::Stage;

use crate::cache::{RecordCache, Touched};
use crate::clock::Clock;
use crate::db::{Assumptions, ConsistentRead, Db};
use crate::finality::OpenWrite;
use crate::sql::{AdvisoryLock, Builder, Dialect, Overlay};
use crate::{Error, NewActivity, OnCommit, OperationKind, OrgKey, Reader, Result, RevisionId, Store, now};

/// Both databases limit the parameters of a statement, SQLite to 32,766.
const MAX_ROWS_PER_STATEMENT: usize = 1000;

/// How many changes of each kind were made to records of each type.
pub type Written = BTreeMap<(Id, OperationKind), i64>;

/// A transaction that writes one organisation's data. Dropping it rolls it back.
pub struct Transaction {
    pub(crate) db: Db,
    on_commit: Option<OnCommit>,
    pub(crate) clock: Arc<Clock>,
    pub(crate) dialect: Dialect,
    pub(crate) org: OrgKey,
    pub(crate) revision: i32,
    /// Whether some records still have their current form in the staged table.
    reads_staged: bool,
    /// Whether it comes from [`Store::begin_optimistic`].
    is_optimistic: bool,
    /// The instant that its writes are made at.
    pub(crate) now: i64,
    /// The key of its entry in the feed.
    pub(crate) activity: i64,
    /// How many changes to records it has made.
    pub(crate) operations: i64,
    pub(crate) written: Written,
    /// What its entry tells the caches to forget.
    pub(crate) touched: Touched,
    /// Whether it has changed or erased records in a way that its entry does not tell.
    outdates_caches: bool,
    cache: Arc<RecordCache>,
    /// Tells reads of the past on SQLite whether they must wait for it.
    _open_write: Option<Arc<OpenWrite>>,
}

/// A point in a transaction that it can go back to.
pub struct Savepoint {
    operations: i64,
    written: Written,
}

impl Store {
    /// Starts to write records. Until it ends, the definitions stay at `revision`.
    pub async fn begin(&self, org: OrgKey, revision: RevisionId) -> Result<Transaction> {
        self.begin_at_revision(org, revision, AdvisoryLock::Writing(org)).await
    }

    /// Starts to change the definitions that are at `revision`. Until it ends, nobody else writes.
    pub async fn begin_revision(&self, org: OrgKey, revision: RevisionId) -> Result<Transaction> {
        self.begin_at_revision(org, revision, AdvisoryLock::Revising(org)).await
    }

    async fn begin_at_revision(
        &self,
        org: OrgKey,
        revision: RevisionId,
        lock: AdvisoryLock<'_>,
    ) -> Result<Transaction> {
        let earliest = now();
        let announce = self.dialect.announce_instant_sql(earliest);
        let lock = self.dialect.lock_sql(lock);
        let columns = "revision, revision_stamp, settling, sealed_at";
        let first = format!("{announce}{lock}SELECT {columns} FROM orgs WHERE key = {}", org.0);
        let (db, rows) = Db::begin(&self.writer_pool.for_org(org), &first).await?;

        // If the organisation is gone, the last row is that of a lock, or there is none.
        let org_row = rows.last().and_then(|row| Some((row, row.get::<i64>("sealed_at").ok()?)));
        let Some((row, final_until)) = org_row else { return Err(Error::Stale) };
        if revision != (RevisionId { number: row.get("revision")?, stamp: row.get("revision_stamp")? }) {
            return Err(Error::Stale);
        }
        let instant = now().max(earliest).max(final_until + 1);
        let mut transaction = self.transaction(db, org, revision, instant);
        transaction.reads_staged = row.get("settling")?;
        if self.dialect == Dialect::Sqlite {
            transaction._open_write = Some(self.writer_pool.sqlite_writer().announce(org, instant));
        }
        Ok(transaction)
    }

    /// Starts a small write that is likely to succeed, and shares its commit with others. If it
    /// fails in any way, make it again with [`Self::begin`], which finds out why.
    ///
    /// It takes no lock until then. It assumes that the definitions are at `revision`, that the records
    /// which it would lock stay as they are, and that its unique values are free. So a refusal before
    /// the commit may be mistaken.
    pub fn begin_optimistic(&self, org: OrgKey, revision: RevisionId) -> Transaction {
        let instant = now();
        // On SQLite, to read a record costs no more than to probe for changes.
        let cache = if self.dialect == Dialect::Postgres { self.cache.of(org) } else { None };
        let unlocked = ConsistentRead::of_recent_states(self.reader_pool.for_org(org), revision.stamp, cache);
        let db =
            Db::begin_optimistic(self.writer_pool.for_org(org), Assumptions::new(org, revision, instant), unlocked);
        Transaction { is_optimistic: true, ..self.transaction(db, org, revision, instant) }
    }

    fn transaction(&self, db: Db, org: OrgKey, revision: RevisionId, instant: i64) -> Transaction {
        Transaction {
            db,
            on_commit: self.on_commit.clone(),
            clock: self.clock.clone(),
            dialect: self.dialect,
            org,
            revision: revision.number,
            reads_staged: false,
            is_optimistic: false,
            now: instant,
            activity: self.clock.key(),
            operations: 0,
            written: Written::new(),
            touched: Touched::default(),
            outdates_caches: false,
            cache: self.cache.clone(),
            _open_write: None,
        }
    }

    /// Begins a bare transaction that holds a lock, for writes that are not of records.
    pub(crate) async fn begin_with_lock(&self, lock: AdvisoryLock<'_>) -> Result<Db> {
        let (db, _) = Db::begin(&self.writer_pool.for_org(lock.org()), &self.dialect.lock_sql(lock)).await?;
        Ok(db)
    }
}

impl Transaction {
    /// A reader that also sees what this transaction has written.
    pub fn read(&self) -> Reader<'_> {
        let overlay = Overlay { moment: None, staged: self.reads_staged.then_some(self.revision) };
        Reader { db: Cow::Borrowed(&self.db), dialect: self.dialect, org: self.org, overlay }
    }

    pub(crate) fn builder(&self) -> Builder {
        self.read().builder()
    }

    /// Waits for other transactions that called this for the same type, so that two upserts do not
    /// both find no match.
    pub async fn lock_upserts(&self, ty: Id) -> Result<()> {
        self.dialect.lock(&self.db, AdvisoryLock::Upserting(self.org, ty)).await
    }

    /// How many changes to records it has made.
    pub fn operations(&self) -> i64 {
        self.operations
    }

    /// How many of its changes were of each type and kind.
    pub fn written(&self) -> &Written {
        &self.written
    }

    /// Marks a point that [`Self::undo`] can go back to.
    pub async fn savepoint(&self) -> Result<Savepoint> {
        self.db.execute_unprepared("SAVEPOINT attempt").await?;
        Ok(Savepoint { operations: self.operations, written: self.written.clone() })
    }

    /// Keeps what has been written since a savepoint.
    pub async fn release_savepoint(&self, _savepoint: Savepoint) -> Result<()> {
        self.db.execute_unprepared("RELEASE attempt").await?;
        Ok(())
    }

    /// Takes back what has been written since a savepoint.
    pub async fn roll_back_to(&mut self, savepoint: Savepoint) -> Result<()> {
        self.db.execute_unprepared("ROLLBACK TO attempt; RELEASE attempt").await?;
        self.operations = savepoint.operations;
        self.written = savepoint.written;
        Ok(())
    }

    /// Commits. A transaction that changed no record leaves no entry in the feed.
    pub async fn commit(self, activity: &NewActivity) -> Result<()> {
        if self.operations > 0 {
            return self.commit_with_entry(activity).await;
        }
        self.commit_as_it_is().await
    }

    async fn commit_as_it_is(self) -> Result<()> {
        if !self.outdates_caches {
            return Ok(self.db.commit().await?);
        }
        // This comes last, because it locks the organisation's row.
        let epoch = org::Entity::update_many().col_expr(org::Column::CacheEpoch, Expr::val(self.clock.key()));
        self.db.write(epoch.filter(org::Column::Key.eq(self.org.0))).await?;
        self.db.commit().await?;
        self.cache.forget(self.org);
        Ok(())
    }

    /// Commits with an entry in the feed, whether or not any record has changed.
    pub async fn commit_with_entry(self, activity: &NewActivity) -> Result<()> {
        self.append_to_feed(activity).await?;
        let on_commit = self.on_commit.clone();
        let org = self.org;
        self.commit_as_it_is().await?;
        if let Some(on_commit) = on_commit {
            on_commit(org);
        }
        Ok(())
    }

    /// Inserts any number of rows. A failure may be reported by a later statement.
    pub(crate) async fn insert<E>(&self, rows: Vec<E::Model>) -> Result<()>
    where
        E: EntityTrait<Model: IntoActiveModel<E::ActiveModel>, ActiveModel: Send>,
    {
        match self.dialect {
            Dialect::Postgres => Ok(self.db.copy_or_defer::<E>(&rows).await?),
            Dialect::Sqlite => self.insert_in_chunks::<E>(rows, None).await,
        }
    }

    /// Inserts any number of rows, and does what `on_conflict` says with those that exist.
    pub(crate) async fn upsert<E>(&self, rows: Vec<E::Model>, on_conflict: OnConflict) -> Result<()>
    where
        E: EntityTrait<Model: IntoActiveModel<E::ActiveModel>, ActiveModel: Send>,
    {
        self.insert_in_chunks::<E>(rows, Some(on_conflict)).await
    }

    async fn insert_in_chunks<E>(&self, rows: Vec<E::Model>, on_conflict: Option<OnConflict>) -> Result<()>
    where
        E: EntityTrait<Model: IntoActiveModel<E::ActiveModel>, ActiveModel: Send>,
    {
        let mut rows = rows.into_iter().map(IntoActiveModel::into_active_model).peekable();
        while rows.peek().is_some() {
            let chunk: Vec<_> = rows.by_ref().take(MAX_ROWS_PER_STATEMENT).collect();
            let mut insert = E::insert_many(chunk);
            if let Some(on_conflict) = &on_conflict {
                insert = insert.on_conflict(on_conflict.clone());
            }
            self.db.write_listed(insert.as_query()).await?;
        }
        Ok(())
    }
}
