//! Commits together the optimistic writes of an organisation that are ready at once.
//!
//! Half of what such a write costs PostgreSQL is to begin and end its statement, so a group is one
//! statement there. On SQLite it is one transaction, which waits for the disk once. No write waits for
//! others to join it: a group is whatever has arrived while the one before it was on its way. If a
//! group is refused, each of its writes is sent again alone.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sea_orm::{DbBackend, DbErr, Statement};
use tokio::sync::oneshot;
use tracing::{Instrument, Span};

use super::assumptions::Assumptions;
use super::deferred::DeferredWrites;
use super::driver::{Access, RunMode};
use super::lease::Lease;
use super::pool::{Pool, Purpose, is_refusal};
use super::writer_wait;
use crate::{OrgKey, RevisionId, spans};

const MAX_WRITES_IN_GROUP: usize = 32;
/// A write with more has little to gain, and would hold the others up.
const MAX_BYTES_OF_GROUPED_WRITE: usize = 32 << 10;
/// How long a slow group may hold up the next.
const MAX_QUEUE_WAIT: Duration = Duration::from_millis(10);

/// A whole transaction that needs no answer from the database until its end.
pub(super) struct OptimisticWrite {
    pub assumptions: Assumptions,
    pub writes: DeferredWrites,
}

/// What the writes of a group have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct QueueKey {
    org: OrgKey,
    revision: RevisionId,
}

/// The writes that wait to be sent. A queue exists for as long as it has a sender.
#[derive(Default)]
pub(super) struct CommitQueues(Mutex<HashMap<QueueKey, Queue>>);

#[derive(Default)]
struct Queue {
    waiting: VecDeque<QueuedWrite>,
    /// How many tasks are sending its groups.
    senders: usize,
}

struct QueuedWrite {
    write: Arc<OptimisticWrite>,
    queued_at: Instant,
    span: Span,
    trace: spans::Span,
    /// This is dropped unused when the group has been refused, which may be another write's fault.
    outcome: oneshot::Sender<Result<(), DbErr>>,
}

impl OptimisticWrite {
    pub async fn commit(self, pool: &Pool) -> Result<(), DbErr> {
        if self.writes.bytes() > MAX_BYTES_OF_GROUPED_WRITE {
            return self.send_alone(pool).await;
        }
        let key = QueueKey { org: self.assumptions.org, revision: self.assumptions.revision };
        let write = Arc::new(self);
        let (outcome, mut receiver) = oneshot::channel();
        let queued = QueuedWrite {
            write: write.clone(),
            queued_at: Instant::now(),
            span: Span::current(),
            trace: spans::Span::current(),
            outcome,
        };
        pool.commit_queues().push(pool, key, queued);

        let received = match tokio::time::timeout(MAX_QUEUE_WAIT, &mut receiver).await {
            Ok(received) => received,
            Err(_) => {
                pool.commit_queues().add_sender_if_any_wait(pool, key);
                if pool.backend() == DbBackend::Sqlite { writer_wait::noted(receiver).await } else { receiver.await }
            }
        };
        match received {
            Ok(outcome) => outcome,
            Err(_group_was_refused) => Self::merge(&write, &[]).send_alone(pool).await,
        }
    }

    async fn send_alone(self, pool: &Pool) -> Result<(), DbErr> {
        let lease = pool.lend().await?;
        self.send_on(pool, lease).await
    }

    async fn send_on(self, pool: &Pool, lease: Lease) -> Result<(), DbErr> {
        if pool.backend() == DbBackend::Sqlite {
            let mut begun = self.assumptions.begin(pool, lease, Access::WriteLittle).await?;
            let commit = Statement::from_string(DbBackend::Sqlite, "COMMIT");
            return self.writes.run(&mut begun.lease, commit, RunMode::End).await.map(drop);
        }
        let statement = self.writes.attach_to(self.assumptions.confirmation());
        pool.run_on(lease, statement, RunMode::Any, Purpose::Insert).await?;
        Ok(())
    }

    /// Makes one write of a group's writes, which holds only if all their assumptions do.
    fn merge(first: &Self, others: &[QueuedWrite]) -> Self {
        let mut merged = Self { assumptions: first.assumptions.clone(), writes: DeferredWrites::default() };
        merged.writes.extend(&first.writes);
        for QueuedWrite { write, .. } in others {
            merged.assumptions.extend(&write.assumptions);
            merged.writes.extend(&write.writes);
        }
        merged
    }
}

impl CommitQueues {
    fn lock(&self) -> MutexGuard<'_, HashMap<QueueKey, Queue>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, pool: &Pool, key: QueueKey, write: QueuedWrite) {
        let mut queues = self.lock();
        let queue = queues.entry(key).or_default();
        queue.waiting.push_back(write);
        if queue.senders == 0 {
            queue.add_sender(pool, key);
        }
    }

    fn add_sender_if_any_wait(&self, pool: &Pool, key: QueueKey) {
        if let Some(queue) = self.lock().get_mut(&key)
            && !queue.waiting.is_empty()
        {
            queue.add_sender(pool, key);
        }
    }

    /// Whether any write is waiting. If none is, the sender that asks is counted out, and must end.
    fn sender_may_continue(&self, key: QueueKey) -> bool {
        let mut queues = self.lock();
        let Some(queue) = queues.get_mut(&key) else { return false };
        if !queue.waiting.is_empty() {
            return true;
        }
        queue.senders -= 1;
        if queue.senders == 0 {
            queues.remove(&key);
        }
        false
    }

    /// Takes the writes that have waited longest. Those whose callers have left are dropped. So is
    /// one that conflicts with an earlier one, which its caller then sends alone.
    fn take_group(&self, key: QueueKey, queued_by: Instant) -> Vec<QueuedWrite> {
        let mut group: Vec<QueuedWrite> = Vec::new();
        let mut queues = self.lock();
        let Some(queue) = queues.get_mut(&key) else { return group };
        while group.len() < MAX_WRITES_IN_GROUP
            && let Some(write) = queue.waiting.pop_front_if(|write| write.queued_at <= queued_by)
        {
            let conflicts = |earlier: &QueuedWrite| earlier.write.assumptions.conflict_with(&write.write.assumptions);
            if !write.outcome.is_closed() && !group.iter().any(conflicts) {
                group.push(write);
            }
        }
        group
    }
}

impl Queue {
    fn add_sender(&mut self, pool: &Pool, key: QueueKey) {
        self.senders += 1;
        let pool = pool.clone();
        tokio::spawn(async move {
            while pool.commit_queues().sender_may_continue(key) {
                // The connection comes first, so that nothing is sent for a caller who has left
                // while it was awaited.
                let asked_at = Instant::now();
                let lease = pool.lend().await;
                // If none was lent, the writes that came meanwhile have not had their own wait yet.
                let queued_by = if lease.is_ok() { Instant::now() } else { asked_at };
                let group = pool.commit_queues().take_group(key, queued_by);
                send_group(&pool, lease, group).await;
            }
        });
    }
}

/// Sends a group and tells its callers the outcome. The statement is stopped if they all leave.
async fn send_group(pool: &Pool, lease: Result<Lease, DbErr>, mut group: Vec<QueuedWrite>) {
    let Some(first) = group.first() else { return };
    let span = first.span.clone();
    let merged = OptimisticWrite::merge(&first.write, &group[1..]);
    let sending = first.trace.around(async { merged.send_on(pool, lease?).await });
    let all_have_left = async {
        for write in &mut group {
            write.outcome.closed().await;
        }
    };
    let outcome = tokio::select! {
        outcome = sending.instrument(span) => outcome,
        () = all_have_left => return,
    };
    if group.len() > 1 && outcome.as_ref().is_err_and(is_refusal) {
        // Dropping the group tells each caller to send its write alone.
        return;
    }
    for write in group {
        write.outcome.send(outcome.clone()).ok();
    }
}
