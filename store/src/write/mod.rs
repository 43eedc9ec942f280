//! Transactions. Each writes under one revision, and ends with one activity entry.

mod counters;
mod derived;
mod purge;
mod records;
mod staging;

use std::collections::BTreeSet;

use schema_gen::Id;
use sea_orm::sea_query::OnConflict;
use sea_orm::{
    ConnectionTrait, DatabaseExecutor, DatabaseTransaction, EntityTrait, IntoActiveModel, SqliteTransactionMode,
    TransactionOptions, TransactionTrait,
};

pub use derived::Clash;
pub use records::{State, Write};
pub use staging::Stage;

use crate::sql::{Dialect, Guard, Lens};
use crate::{Error, NewActivity, OrgKey, Reader, Result, Store, now};

/// Both databases bound the parameters of a statement, SQLite at 32,766.
const ROWS_A_STATEMENT: usize = 1000;

/// Dropping it rolls it back.
pub struct Transaction {
    pub(crate) db: DatabaseTransaction,
    pub(crate) dialect: Dialect,
    pub(crate) org: OrgKey,
    pub(crate) revision: i32,
    /// Whether some records still have their current form in the staged table.
    pub(crate) settling: bool,
    /// The instant that its writes are made at.
    pub(crate) now: i64,
    pub(crate) activity: i64,
    pub(crate) operations: i64,
    pub(crate) types: BTreeSet<Id>,
}

pub struct Savepoint {
    operations: i64,
    types: BTreeSet<Id>,
}

impl Store {
    /// Starts to write records. Until it ends, the definitions stay at `revision`.
    pub async fn begin(&self, org: OrgKey, revision: i32) -> Result<Transaction> {
        self.guarded(org, revision, Guard::Writing(org)).await
    }

    /// Starts to change the definitions that are at `revision`. Until it ends, nobody else writes.
    pub async fn begin_revision(&self, org: OrgKey, revision: i32) -> Result<Transaction> {
        self.guarded(org, revision, Guard::Revising(org)).await
    }

    async fn guarded(&self, org: OrgKey, revision: i32, guard: Guard) -> Result<Transaction> {
        let db = self.start().await?;
        self.dialect.lock(&db, guard).await?;
        let (dialect, activity) = (self.dialect, self.clock.key());
        let mut transaction = Transaction {
            db,
            dialect,
            org,
            revision,
            settling: false,
            now: now(),
            activity,
            operations: 0,
            types: BTreeSet::new(),
        };
        let current = transaction.read().org().await?.filter(|org| org.revision == revision).ok_or(Error::Stale)?;
        transaction.settling = current.settling;
        Ok(transaction)
    }

    pub(crate) async fn start(&self) -> Result<DatabaseTransaction> {
        let mode = Some(SqliteTransactionMode::Immediate);
        let options = TransactionOptions { sqlite_transaction_mode: mode, ..TransactionOptions::default() };
        Ok(self.writers.begin_with_options(options).await?)
    }
}

impl Transaction {
    /// Reads what this transaction has written too.
    pub fn read(&self) -> Reader<'_> {
        Reader {
            db: DatabaseExecutor::Transaction(&self.db),
            dialect: self.dialect,
            org: self.org,
            lens: Lens { moment: None, staged: self.settling.then_some(self.revision) },
        }
    }

    /// Waits for other transactions that called this for the same type, so that two do not both find no match.
    pub async fn upsert_alone(&self, ty: Id) -> Result<()> {
        self.dialect.lock(&self.db, Guard::Upserting(self.org, ty)).await
    }

    /// How many changes to records it has made.
    pub fn operations(&self) -> i64 {
        self.operations
    }

    /// Marks a point that [`Self::undo`] can go back to.
    pub async fn savepoint(&self) -> Result<Savepoint> {
        self.db.execute_unprepared("SAVEPOINT attempt").await?;
        Ok(Savepoint { operations: self.operations, types: self.types.clone() })
    }

    /// Keeps what has been written since.
    pub async fn keep(&self, _savepoint: Savepoint) -> Result<()> {
        self.db.execute_unprepared("RELEASE attempt").await?;
        Ok(())
    }

    pub async fn undo(&mut self, savepoint: Savepoint) -> Result<()> {
        self.db.execute_unprepared("ROLLBACK TO attempt; RELEASE attempt").await?;
        (self.operations, self.types) = (savepoint.operations, savepoint.types);
        Ok(())
    }

    /// Commits. A transaction that changed no record leaves no entry.
    pub async fn commit(self, activity: &NewActivity) -> Result<()> {
        if self.operations > 0 { self.announce(activity).await } else { Ok(self.db.commit().await?) }
    }

    /// Commits with an entry in any case.
    pub async fn announce(self, activity: &NewActivity) -> Result<()> {
        self.log(activity).await?;
        Ok(self.db.commit().await?)
    }

    pub(crate) async fn insert<E>(&self, rows: Vec<E::Model>, on_conflict: Option<OnConflict>) -> Result<()>
    where
        E: EntityTrait<Model: IntoActiveModel<E::ActiveModel>, ActiveModel: Send>,
    {
        let mut rows = rows.into_iter().map(IntoActiveModel::into_active_model).peekable();
        while rows.peek().is_some() {
            let mut insert = E::insert_many(rows.by_ref().take(ROWS_A_STATEMENT).collect::<Vec<_>>());
            if let Some(on_conflict) = &on_conflict {
                insert = insert.on_conflict(on_conflict.clone());
            }
            insert.exec_without_returning(&self.db).await?;
        }
        Ok(())
    }
}
