//! Lends connections. [`FairShare`] decides whose turn it is, and deadpool keeps the connections.

use std::sync::Arc;
use std::time::Duration;

use deadpool::managed::{PoolConfig, PoolError, QueueMode};
use sea_orm::{ConnAcquireErr, DbBackend, DbErr, RuntimeErr, Statement, sqlx};
use tokio::time::{sleep, timeout};

use super::Interrupted;
use super::connection::{Connector, Generation};
use super::driver::{ConnectTarget, Outcome, RunMode, breaks_connection};
use super::group_commit::CommitQueues;
use super::lease::{Lease, Usage};
use super::writer_wait::{self, WriterBusy};
use crate::error::cause_of;
use crate::finality::SqliteWriter;
use crate::{FairShare, OrgKey, Permit};

/// How often a pool that is closing looks whether all its connections have come back.
const CLOSING_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// A pool of connections, as one organisation uses it. Clones share the connections.
#[derive(Clone)]
pub(crate) struct Pool {
    connections: Arc<Connections>,
    /// Whose share the connections count towards.
    org: OrgKey,
}

/// The connections to one database, which are opened when they are needed.
pub(super) struct Connections {
    kept: deadpool::managed::Pool<Connector>,
    share: FairShare,
    is_sqlite_writer: bool,
    /// How long a statement may run, or wait for a connection.
    pub timeout: Duration,
    pub usage: Arc<Usage>,
    commit_queues: CommitQueues,
    sqlite_writer: SqliteWriter,
}

/// How many connections a pool has.
#[derive(Clone, Copy)]
pub(crate) enum Size {
    UpTo(u32),
    /// The one connection that writes to SQLite.
    SqliteWriter,
}

/// What a statement that takes a connection is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// It adds an entry under a key of our making, so it fails if it has been run before.
    Insert,
    Other,
}

/// Whether sending the statement a second time cannot write anything twice.
fn may_repeat(statement: &Statement, mode: RunMode, purpose: Purpose) -> bool {
    purpose == Purpose::Insert || matches!(mode, RunMode::Begin(_)) || statement.sql.starts_with("SELECT")
}

/// Whether the database has refused the statement, so that it has certainly written nothing.
pub(super) fn is_refusal(error: &DbErr) -> bool {
    let DbErr::Query(RuntimeErr::SqlxError(error)) = error else { return false };
    !breaks_connection(error) || cause_of::<Interrupted>(error).is_some()
}

impl Connections {
    pub fn backend(&self) -> DbBackend {
        match self.kept.manager().target {
            ConnectTarget::Postgres(_) => DbBackend::Postgres,
            ConnectTarget::Sqlite(_) => DbBackend::Sqlite,
        }
    }

    pub fn generation(&self) -> &Generation {
        &self.kept.manager().generation
    }
}

impl Pool {
    /// Makes a pool for the gateway's own work, which shares like one more organisation.
    pub fn new(target: ConnectTarget, size: Size, timeout: Duration, usage: Arc<Usage>) -> sqlx::Result<Self> {
        let max_size = match size {
            Size::UpTo(count) => count as usize,
            Size::SqliteWriter => 1,
        };
        // The connection that was used last has the most statements prepared, and needs no ping.
        let config = PoolConfig { queue_mode: QueueMode::Lifo, ..PoolConfig::new(max_size) };
        let connector = Connector { target, generation: Generation::default() };
        let kept = deadpool::managed::Pool::builder(connector).config(config).build();
        let connections = Connections {
            kept: kept.map_err(sqlx::Error::config)?,
            share: FairShare::new(max_size),
            is_sqlite_writer: matches!(size, Size::SqliteWriter),
            timeout,
            usage,
            commit_queues: CommitQueues::default(),
            sqlite_writer: SqliteWriter::default(),
        };
        Ok(Self { connections: Arc::new(connections), org: OrgKey::INSTALLATION })
    }

    /// The same pool, as an organisation uses it.
    pub fn for_org(&self, org: OrgKey) -> Self {
        Self { connections: self.connections.clone(), org }
    }

    pub fn backend(&self) -> DbBackend {
        self.connections.backend()
    }

    pub fn generation(&self) -> Generation {
        self.connections.generation().clone()
    }

    pub(super) fn org(&self) -> OrgKey {
        self.org
    }

    /// Who has the connection, if this is the pool that writes to SQLite.
    pub fn sqlite_writer(&self) -> &SqliteWriter {
        &self.connections.sqlite_writer
    }

    pub(super) fn commit_queues(&self) -> &CommitQueues {
        &self.connections.commit_queues
    }

    /// Runs a statement on a connection, which it then hands to the caller.
    pub(super) async fn run(&self, statement: Statement, mode: RunMode) -> Result<(Lease, Outcome), DbErr> {
        let lease = self.lend().await?;
        self.run_on(lease, statement, mode, Purpose::Other).await
    }

    /// Like [`Self::run`], on a connection that has just been lent. If that turns out to be broken,
    /// a statement that cannot write twice is repeated on a new one.
    pub(super) async fn run_on(
        &self,
        mut lease: Lease,
        statement: Statement,
        mode: RunMode,
        purpose: Purpose,
    ) -> Result<(Lease, Outcome), DbErr> {
        let may_break = self.backend() == DbBackend::Postgres;
        let copy = (may_break && may_repeat(&statement, mode, purpose)).then(|| statement.clone());
        let first_error = match lease.run(statement, mode).await {
            Ok(outcome) => return Ok((lease, outcome)),
            Err(error) => error,
        };
        let statement = match copy {
            Some(statement) if lease.is_broken() => statement,
            _ => return Err(first_error),
        };

        lease = self.lend().await?;
        match lease.run(statement, mode).await {
            Ok(outcome) => Ok((lease, outcome)),
            // A refusal may mean that the first try has committed, so it must not pass for a race
            // that was lost.
            Err(_) if purpose == Purpose::Insert => Err(first_error),
            Err(error) => Err(error),
        }
    }

    /// Waits for a connection, but no longer than the timeout.
    pub(super) async fn lend(&self) -> Result<Lease, DbErr> {
        let permit = match self.connections.share.try_take(self.org) {
            Some(permit) => permit,
            None => self.wait_for_turn().await?,
        };
        // There are as many connections as permits, so this waits only for one to open.
        match self.connections.kept.get().await {
            Ok(connection) => Ok(Lease::new(self.connections.clone(), connection, permit)),
            Err(PoolError::Backend(error)) => Err(DbErr::Conn(RuntimeErr::SqlxError(error.into()))),
            Err(_) => Err(DbErr::ConnectionAcquire(ConnAcquireErr::ConnectionClosed)),
        }
    }

    async fn wait_for_turn(&self) -> Result<Permit, DbErr> {
        let turn = timeout(self.connections.timeout, self.connections.share.take(self.org));
        if self.connections.is_sqlite_writer {
            return writer_wait::noted(turn).await.map_err(|_| WriterBusy.into());
        }
        turn.await.map_err(|_| DbErr::ConnectionAcquire(ConnAcquireErr::Timeout))
    }

    /// Waits for the connections that are lent, and closes them all.
    pub async fn close(&self) {
        let kept = &self.connections.kept;
        let closing = async {
            while kept.status().size > 0 {
                for idle in kept.retain(|_, _| false).removed {
                    idle.close().await;
                }
                if kept.status().size > 0 {
                    sleep(CLOSING_POLL_INTERVAL).await;
                }
            }
        };
        timeout(self.connections.timeout, closing).await.ok();
        kept.close();
    }
}
