//! All of the SQL. This is the only place where SQLite and PostgreSQL differ.
//!
//! A [`Reader`] answers [`query`] values, and a [`Transaction`] writes. Each belongs to one organisation.

mod clock;
mod connect;
mod definitions;
mod error;
mod feed;
mod jobs;
mod orgs;
pub mod query;
mod read;
mod record;
mod retention;
mod sql;
mod write;

use std::sync::Arc;

use sea_orm::{DatabaseConnection, DatabaseExecutor};

pub use clock::{Keys, now};
pub use connect::{ConnectError, Location, Options};
pub use definitions::{Definitions, PastRevision, Revision};
pub use error::{Error, Result};
pub use feed::{Activity, FeedQuery, NewActivity, Operation, OperationKind};
pub use jobs::{Job, JobKind, JobUpdate, NewJob};
pub use orgs::{Org, OrgKey};
pub use read::{Lock, Reader, Row};
pub use record::{Record, RecordKey};
pub use write::{Clash, Savepoint, Stage, State, Transaction, Write};

use sql::{Dialect, Lens};

/// A database that is connected and migrated. Clones share its connections.
#[derive(Clone)]
pub struct Store {
    readers: DatabaseConnection,
    /// On SQLite, the one connection that writes. On PostgreSQL, the same pool as `readers`.
    writers: DatabaseConnection,
    dialect: Dialect,
    clock: Arc<clock::Clock>,
}

impl Store {
    pub fn read(&self, org: OrgKey) -> Reader<'_> {
        Reader { db: DatabaseExecutor::Connection(&self.readers), dialect: self.dialect, org, lens: Lens::default() }
    }

    /// `count` keys for new records, each greater than any that this instance has given before.
    pub fn keys(&self, count: usize) -> Keys {
        self.clock.keys(count)
    }
}
