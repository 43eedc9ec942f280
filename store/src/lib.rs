//! Reads and writes the database. Beside the migrations, this is the only place that has SQL, and
//! the only one where SQLite and PostgreSQL differ.
//!
//! A [`Reader`] answers [`query`] values, and a [`Transaction`] writes. Each belongs to one
//! organisation. Under them, `sql` writes the statements, and `db` runs them on a pool.

mod aggregate;
mod answers;
mod backup;
mod batch;
mod cache;
mod clock;
mod compound;
mod connect;
mod db;
mod definitions;
mod deliveries;
mod error;
mod fair_share;
mod feed;
mod field_set;
mod finality;
mod holds;
mod identity;
mod jobs;
mod migrate;
mod orgs;
mod page;
pub mod query;
mod read;
mod record;
mod restricted;
mod retention;
mod settings;
pub mod spans;
mod sql;
mod view;
mod write;
mod write_ahead_log;

use std::borrow::Cow;
use std::sync::Arc;

pub use aggregate::{AggregateRow, Aggregation, Dimension, Measured, Total};
pub use answers::Answer;
pub use backup::{CopyError, DatabaseCopy};
pub use batch::{BatchSize, Batches, Scan};
pub use cache::{CacheUsage, RecordCache};
pub use clock::{Keys, now};
pub use connect::{ConnectError, Location, Options};
pub use db::{Pooler, PostgresUrl, Statements, Usage, WriterWait};
pub use definitions::{PastRevision, Revision, RevisionId, StoredDefinitions};
pub use deliveries::Delivery;
pub use error::{Error, Result};
pub use fair_share::{FairShare, Permit};
pub use feed::{
    Activity, EntryId, EntryKind, EntryLookup, FeedBatch, FeedQuery, FeedVisibility, NewActivity, Operation,
    OperationKind, VisibleFeed,
};
pub use field_set::FieldSet;
pub use identity::{Identity, IdentityKind};
pub use jobs::{Job, JobCount, JobKind, JobUpdate, NewJob, ServerId};
pub use orgs::{Org, OrgKey};
pub use page::Row;
pub use read::{Lock, Reader};
pub use record::{Record, RecordKey};
pub use restricted::{FeedScope, Restricted, Viewer};
pub use settings::{SettingKind, SettingsTransaction};
pub use view::View;
pub use write::{Clash, Savepoint, Stage, State, Transaction, Write, Written};
pub use write_ahead_log::Emptying;

use db::{Db, Pool};
use sql::{Dialect, Overlay};

/// A function that is told of each commit that adds an entry to an organisation's feed.
pub type OnCommit = Arc<dyn Fn(OrgKey) + Send + Sync>;

/// A database that is connected and migrated. Clones share its connections.
#[derive(Clone)]
pub struct Store {
    /// Runs each statement of the gateway's own work on a connection of `reader_pool`.
    readers: Db,
    /// The same for `writer_pool`.
    writers: Db,
    reader_pool: Pool,
    /// On SQLite, this has the one connection that writes. On PostgreSQL, it is `reader_pool`.
    writer_pool: Pool,
    health: Arc<connect::Health>,
    usage: Arc<Usage>,
    on_commit: Option<OnCommit>,
    dialect: Dialect,
    clock: Arc<clock::Clock>,
    write_ahead_log: Arc<write_ahead_log::WriteAheadLog>,
    numbering_turns: Arc<feed::NumberingTurns>,
    cache: Arc<RecordCache>,
}

impl Store {
    /// A reader whose statements each see the state at their own time. [`Self::view`] gives one
    /// state to all.
    pub fn read(&self, org: OrgKey) -> Reader<'_> {
        let db = Cow::Owned(Db::Pool(self.reader_pool.for_org(org)));
        Reader { db, dialect: self.dialect, org, overlay: Overlay::default() }
    }

    /// Runs each statement on a connection that writes, out of an organisation's share.
    fn writers_for(&self, org: OrgKey) -> Db {
        Db::Pool(self.writer_pool.for_org(org))
    }

    /// Sets the function that is told of commits.
    #[must_use]
    pub fn on_commit(self, on_commit: OnCommit) -> Self {
        Self { on_commit: Some(on_commit), ..self }
    }

    /// What has been asked of the database so far.
    pub fn usage(&self) -> &Usage {
        &self.usage
    }

    /// The records that this instance keeps in memory.
    pub fn record_cache(&self) -> &RecordCache {
        &self.cache
    }

    /// Sets aside `count` keys for new records, each greater than any that this instance has given.
    pub fn keys(&self, count: usize) -> Keys {
        self.clock.keys(count)
    }
}
