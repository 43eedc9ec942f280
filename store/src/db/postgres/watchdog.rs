//! Looks at the server once a second, through a connection that nothing else uses.
//!
//! It has three jobs:
//!
//! - It retires the pool's connections when its own breaks, or its server stops taking writes.
//! - It tells a slow statement from a lost one. A NAT, a proxy or a failover can lose a connection
//!   without closing it, and the statement's own connection then only stays silent.
//! - It answers whether the instance is ready, however busy the pool is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sea_orm::sqlx::postgres::{PgConnection, PgRow};
use sea_orm::sqlx::{self, Executor as _, Row as _};
use tokio::sync::{Notify, watch};
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;

use super::Postgres;
use super::hosts::{Role, unusable};
use crate::db::connection::Generation;
use crate::error::{driver_reason, is_too_many_connections};

/// How long a statement may be silent before the server is asked about it.
pub(super) const FIRST_SUSPICION: Duration = Duration::from_secs(2);
/// For how long the server must have been doing nothing for a statement that counts as lost. An
/// answer that is merely on its way arrives within that time.
const MIN_TIME_UNSERVED: Duration = Duration::from_millis(1900);
const INTERVAL: Duration = Duration::from_secs(1);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);

/// A backend that waits to write counts as working, because a large answer may simply be slow to
/// arrive. If it is not arriving at all, `tcp_user_timeout` ends the backend.
const LIST_BACKENDS: &str = "\
    SELECT pid, extract(epoch FROM backend_start)::text, extract(epoch FROM xact_start)::text, \
        wait_event = 'ClientRead', state_change::text \
    FROM pg_stat_activity WHERE datname = current_database() AND backend_start IS NOT NULL";

/// The process that serves a connection. Its number alone could be another's after a failover.
pub(super) struct Backend {
    pid: i32,
    /// When its session began or, behind a pooler in transaction mode, our transaction.
    since: String,
}

impl Backend {
    pub const OF_SESSION: &str =
        "SELECT pid, extract(epoch FROM backend_start)::text FROM pg_stat_get_activity(pg_backend_pid())";
    pub const OF_TRANSACTION: &str =
        "SELECT pid, extract(epoch FROM xact_start)::text FROM pg_stat_get_activity(pg_backend_pid())";
}

/// Who should be working on a connection's statement.
pub(super) enum Served {
    /// It waits for a pooler to lend a backend. Its turn comes before that of a later question.
    NotYet,
    By(Backend),
    /// The server does not show it, so nothing can be concluded.
    Unseen,
}

impl Served {
    /// Reads the answer to [`Backend::OF_SESSION`] or [`Backend::OF_TRANSACTION`].
    pub fn from_row(row: &PgRow) -> sqlx::Result<Self> {
        let pid = row.try_get(0)?;
        let since: Option<String> = row.try_get(1)?;
        Ok(since.map_or(Self::Unseen, |since| Self::By(Backend { pid, since })))
    }
}

/// One row of `pg_stat_activity`.
struct Activity {
    pid: i32,
    session_start: String,
    transaction_start: Option<String>,
    waits_for_client: bool,
    state_change: Option<String>,
}

/// What the server is doing for a connection.
#[derive(PartialEq)]
enum Progress {
    Working,
    /// It has no such backend, or the backend has been waiting for us since this change of state.
    Unserved(Option<String>),
}

impl Progress {
    fn of(served: &Served, activities: &[Activity]) -> Self {
        let backend = match served {
            Served::By(backend) => backend,
            Served::NotYet => return Self::Unserved(None),
            Served::Unseen => return Self::Working,
        };
        let is_ours = |activity: &&Activity| {
            let starts = [Some(&activity.session_start), activity.transaction_start.as_ref()];
            activity.pid == backend.pid && starts.contains(&Some(&backend.since))
        };
        match activities.iter().find(is_ours) {
            Some(activity) if activity.waits_for_client => Self::Unserved(activity.state_change.clone()),
            Some(_) => Self::Working,
            None => Self::Unserved(None),
        }
    }
}

struct Report {
    asked_at: Instant,
    /// The list is empty if nobody was waiting for the report.
    activities: Result<Vec<Activity>, Failure>,
}

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    /// The server is up, but has no connection to spare.
    Full,
    Unreachable,
}

/// Carries the watchdog's reports to those who wait for them.
pub(super) struct Reports {
    latest: watch::Sender<Report>,
    hurry: Notify,
}

impl Reports {
    pub fn new() -> Self {
        let first = Report { asked_at: Instant::now(), activities: Err(Failure::Unreachable) };
        Self { latest: watch::Sender::new(first), hurry: Notify::new() }
    }

    /// Ends once the server has shown that it is not working on a statement, and will not be. While
    /// the server cannot be asked, nothing is concluded.
    pub async fn wait_until_lost(&self, served: &Served) {
        let mut reports = self.latest.subscribe();
        let watching_since = Instant::now();
        let mut last = Progress::Working;
        let mut unchanged_since = watching_since;
        while reports.changed().await.is_ok() {
            let report = reports.borrow_and_update();
            let Ok(activities) = &report.activities else { continue };
            if report.asked_at < watching_since {
                continue;
            }
            let progress = Progress::of(served, activities);
            if progress == Progress::Working || progress != last {
                last = progress;
                unchanged_since = Instant::now();
            } else if report.asked_at.saturating_duration_since(unchanged_since) >= MIN_TIME_UNSERVED {
                return;
            }
        }
    }
}

/// The task that looks at the server. Dropping it ends the task.
pub(crate) struct Watchdog {
    postgres: Arc<Postgres>,
    task: AbortOnDropHandle<()>,
}

impl Watchdog {
    pub fn start(postgres: Arc<Postgres>, generation: Generation) -> Self {
        let lookout = Lookout { postgres: postgres.clone(), generation, connection: None, role: None };
        Self { postgres, task: AbortOnDropHandle::new(tokio::spawn(lookout.run())) }
    }

    /// Has the server asked now, and says whether it answered.
    pub async fn server_answers(&self) -> bool {
        let Reports { latest, hurry } = &self.postgres.reports;
        let mut reports = latest.subscribe();
        let now = Instant::now();
        hurry.notify_one();
        let report = reports.wait_for(|report| report.asked_at >= now).await;
        report.is_ok_and(|report| !matches!(report.activities, Err(Failure::Unreachable)))
    }

    pub fn stop(&self) {
        self.task.abort();
    }
}

struct Lookout {
    postgres: Arc<Postgres>,
    generation: Generation,
    /// It is kept only while its server takes writes. Otherwise each look searches all hosts anew.
    connection: Option<PgConnection>,
    /// What the primary was at the last look that found one.
    role: Option<Role>,
}

impl Lookout {
    async fn run(mut self) {
        let postgres = self.postgres.clone();
        let Reports { latest, hurry } = &postgres.reports;
        let mut was_reachable = true;
        loop {
            timeout(INTERVAL, hurry.notified()).await.ok();
            let asked_at = Instant::now();
            let is_awaited = latest.receiver_count() > 0;
            let activities = match self.look(is_awaited).await {
                Ok(activities) => Ok(activities),
                Err(error) if is_too_many_connections(&error) => Err(Failure::Full),
                Err(error) => {
                    if was_reachable {
                        tracing::warn!("cannot reach the database: {}", driver_reason(error));
                    }
                    Err(Failure::Unreachable)
                }
            };
            let is_reachable = !matches!(activities, Err(Failure::Unreachable));
            if is_reachable && !was_reachable {
                tracing::info!("the database answers again");
            }
            was_reachable = is_reachable;
            latest.send_replace(Report { asked_at, activities });
        }
    }

    async fn look(&mut self, wants_activities: bool) -> sqlx::Result<Vec<Activity>> {
        if let Some(connection) = &mut self.connection {
            let looking = async {
                let role = Role::of(connection).await?;
                Ok::<_, sqlx::Error>((role, activities(connection, wants_activities).await?))
            };
            if let Ok(Ok((Role::Writable, activities))) = timeout(ANSWER_TIMEOUT, looking).await {
                return Ok(activities);
            }
            // What has happened to this connection has most likely happened to the pool's.
            self.connection = None;
            self.generation.end(self.generation.current());
        }

        let mut found = self.postgres.hosts.connect().await?;
        let was_writable = self.role.replace(found.role) == Some(Role::Writable);
        let has_become_read_only = was_writable && found.role == Role::ReadOnly;
        if has_become_read_only {
            tracing::warn!("the database has become read-only");
        }
        // While nobody was looking, the pool may have connected to a server that this one replaces.
        if has_become_read_only || found.role == Role::Writable {
            self.generation.end(self.generation.current());
        }
        let listing = timeout(ANSWER_TIMEOUT, activities(&mut found.connection, wants_activities)).await;
        let activities = listing.unwrap_or_else(|_| Err(unusable("it does not answer")))?;
        if found.role == Role::Writable {
            self.connection = Some(found.connection);
        }
        Ok(activities)
    }
}

async fn activities(connection: &mut PgConnection, are_wanted: bool) -> sqlx::Result<Vec<Activity>> {
    let mut activities = Vec::new();
    if !are_wanted {
        return Ok(activities);
    }
    for row in connection.fetch_all(LIST_BACKENDS).await? {
        activities.push(Activity {
            pid: row.try_get(0)?,
            session_start: row.try_get(1)?,
            transaction_start: row.try_get(2)?,
            waits_for_client: row.try_get::<Option<bool>, _>(3)?.unwrap_or(false),
            state_change: row.try_get(4)?,
        });
    }
    Ok(activities)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn activity(pid: i32, waits_for_client: bool) -> Activity {
        Activity {
            pid,
            session_start: "100".into(),
            transaction_start: Some("200".into()),
            waits_for_client,
            state_change: Some("300".into()),
        }
    }

    #[test]
    fn a_statement_is_served_only_by_its_own_backend_at_work() {
        let activities = [activity(1, false), activity(2, true)];
        let by = |pid, since: &str| Served::By(Backend { pid, since: since.into() });
        let cases = [
            ("its session works", by(1, "100"), Progress::Working),
            ("its transaction works", by(1, "200"), Progress::Working),
            ("the number is another's now", by(1, "150"), Progress::Unserved(None)),
            ("its backend waits for it", by(2, "100"), Progress::Unserved(Some("300".into()))),
            ("its backend is gone", by(3, "100"), Progress::Unserved(None)),
            ("the pooler has passed it over", Served::NotYet, Progress::Unserved(None)),
            ("the server hides it", Served::Unseen, Progress::Working),
        ];
        for (case, served, expected) in cases {
            assert!(Progress::of(&served, &activities) == expected, "{case}");
        }
    }
}
