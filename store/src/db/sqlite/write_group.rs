//! Commits together the small writes of an organisation that are ready at once.
//!
//! Most of what such a write costs SQLite is its commit, which waits for the disk. So the writes take
//! turns in one transaction, each under a savepoint, and none is acknowledged before that has
//! committed. No write waits for others to join it: the commit queues behind those that are waiting
//! when the transaction begins.

use std::sync::Arc;

use sea_orm::{DbBackend, DbErr, Statement, sqlx};
use tokio::sync::{OwnedMutexGuard, oneshot};
use tokio::time::timeout;

use crate::db::driver::{Access, Outcome, RunMode};
use crate::db::lease::Lease;
use crate::db::pool::Pool;
use crate::db::writer_wait::{self, WriterBusy};
use crate::db::{Interrupted, query_error};
use crate::finality::{OpenWrite, SqliteWriter};
use crate::turns::Turns;

/// Each organisation's group, while it has one that is open.
pub(crate) type WriteGroups = Turns<Option<Group>>;

/// A transaction that several writes share.
pub(crate) struct Group {
    lease: Lease,
    /// Those whose writes are in the transaction. They are dropped unanswered if it is lost.
    waiting: Vec<oneshot::Sender<Result<(), DbErr>>>,
    /// Whether a member has begun, and neither finished nor been rolled back.
    has_unfinished_write: bool,
    _open_write: Arc<OpenWrite>,
}

/// One write's turn in its group. If it is dropped, whoever comes next rolls that write back.
pub(crate) struct Membership(OwnedMutexGuard<Option<Group>>);

/// With a list of values, even an empty one, a statement stays prepared.
fn command(sql: &'static str) -> Statement {
    Statement::from_sql_and_values(DbBackend::Sqlite, sql, [])
}

impl Membership {
    /// Waits for a turn in the group that is open, or else opens one.
    pub async fn join(pool: &Pool, writer: &SqliteWriter) -> Result<Self, DbErr> {
        let turn = timeout(pool.timeout(), pool.write_groups().take(pool.org()));
        let mut turn = writer_wait::noted(turn).await.map_err(|_| DbErr::from(WriterBusy))?;
        roll_back_unfinished(&mut turn).await;
        let savepoint = command("SAVEPOINT member");
        if let Some(group) = &mut *turn {
            group.lease.run(savepoint, RunMode::Short).await?;
            group.has_unfinished_write = true;
            return Ok(Self(turn));
        }

        let (lease, _) = pool.run(savepoint, RunMode::Begin(Access::WriteLittle)).await?;
        let _open_write = writer.announce(pool.org(), crate::now());
        *turn = Some(Group { lease, waiting: Vec::new(), has_unfinished_write: true, _open_write });
        let group = OwnedMutexGuard::mutex(&turn).clone();
        tokio::spawn(async move { commit(&mut *group.lock().await).await });
        Ok(Self(turn))
    }

    fn group(&mut self) -> Result<&mut Group, DbErr> {
        self.0.as_mut().ok_or_else(|| query_error(sqlx::Error::WorkerCrashed))
    }

    pub(in crate::db) async fn run(&mut self, statement: Statement, mode: RunMode) -> Result<Outcome, DbErr> {
        self.group()?.lease.run(statement, mode).await
    }

    /// Ends its turn, and waits for the group's commit.
    pub(in crate::db) async fn commit(mut self) -> Result<(), DbErr> {
        self.run(command("RELEASE member"), RunMode::Short).await?;
        let (sender, outcome) = oneshot::channel();
        let group = self.group()?;
        group.has_unfinished_write = false;
        group.waiting.push(sender);
        drop(self);
        outcome.await.unwrap_or_else(|_| Err(Interrupted::GroupLost.into()))
    }
}

/// After some errors, and after stopping a write, SQLite has rolled back the whole transaction. The
/// savepoint is then gone, and the group is given up.
async fn roll_back_unfinished(open: &mut Option<Group>) {
    let Some(mut group) = open.take_if(|group| group.has_unfinished_write) else { return };
    let roll_back = Statement::from_string(DbBackend::Sqlite, "ROLLBACK TO member; RELEASE member");
    if group.lease.run(roll_back, RunMode::Any).await.is_ok() {
        *open = Some(Group { has_unfinished_write: false, ..group });
    }
}

async fn commit(open: &mut Option<Group>) {
    roll_back_unfinished(open).await;
    let Some(mut group) = open.take() else { return };
    let outcome = group.lease.run(command("COMMIT"), RunMode::End).await.map(drop);
    for member in group.waiting {
        member.send(outcome.clone()).ok();
    }
}
