//! Finds the primary among the hosts of a URL.
//!
//! A standby is never used, even to read: it may lack a write that has been acknowledged.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use sea_orm::sqlx::postgres::{PgConnectOptions, PgConnection};
use sea_orm::sqlx::{self, Connection as _, Executor as _, Row as _};
use tokio::time::timeout;

use super::PATIENCE;
use super::parameters::{Candidate, Parameters};
use crate::db::STATEMENT_CACHE_SIZE;
use crate::error::driver_reason;

const PATIENCE_AT_START: Duration = Duration::from_secs(10);

const ASK_ROLE: &str = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only')::boolean";

/// The servers that may be the primary.
pub(super) struct Hosts {
    candidates: Vec<Candidate>,
    needs_writes: bool,
    connect_timeout: Option<Duration>,
    /// The index of the last one that took writes, which is tried first.
    last_writable: AtomicUsize,
    has_seen_writable: AtomicBool,
}

/// What a server can be used for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Writable,
    /// A primary that refuses writes, as before a switchover or when a provider's quota is used up.
    ReadOnly,
    Standby,
}

/// A new connection to the primary.
pub(super) struct Found<'h> {
    pub connection: PgConnection,
    pub options: &'h PgConnectOptions,
    pub role: Role,
}

impl Role {
    pub async fn of(connection: &mut PgConnection) -> sqlx::Result<Self> {
        let row = connection.fetch_one(ASK_ROLE).await?;
        let is_standby: bool = row.try_get(0)?;
        let is_read_only: bool = row.try_get(1)?;
        Ok(match (is_standby, is_read_only) {
            (true, _) => Self::Standby,
            (false, true) => Self::ReadOnly,
            (false, false) => Self::Writable,
        })
    }
}

impl Hosts {
    pub fn new(parameters: Parameters) -> Self {
        let Parameters { candidates, needs_writes, connect_timeout, .. } = parameters;
        let hosts = Self {
            candidates,
            needs_writes,
            connect_timeout,
            last_writable: AtomicUsize::new(0),
            has_seen_writable: AtomicBool::new(false),
        };
        hosts.keeping_statements(STATEMENT_CACHE_SIZE)
    }

    /// Has each connection keep this many prepared statements. With 0, none gets a name.
    pub fn keeping_statements(mut self, count: usize) -> Self {
        for candidate in &mut self.candidates {
            candidate.options = candidate.options.clone().statement_cache_capacity(count);
        }
        self
    }

    /// Connects at the start, when a server may have to wake up first.
    pub async fn connect_at_start(&self) -> sqlx::Result<Found<'_>> {
        self.search(self.connect_timeout.unwrap_or(self.share_of(PATIENCE_AT_START))).await
    }

    /// Connects later. A host that is silent must not delay a failover, whatever the URL allows.
    pub async fn connect(&self) -> sqlx::Result<Found<'_>> {
        let longest = self.share_of(PATIENCE);
        self.search(self.connect_timeout.map_or(longest, |given| given.min(longest))).await
    }

    /// Of several hosts, each gets half.
    fn share_of(&self, patience: Duration) -> Duration {
        if self.candidates.len() > 1 { patience / 2 } else { patience }
    }

    /// Finds the first host that takes writes, or else a primary that is read-only.
    async fn search(&self, time_for_each: Duration) -> sqlx::Result<Found<'_>> {
        let count = self.candidates.len();
        let has_seen_writable = self.has_seen_writable.load(Ordering::Relaxed);
        let first = self.last_writable.load(Ordering::Relaxed);
        let mut read_only = None;
        let mut failures = Vec::new();
        for index in (first..count).chain(0..first) {
            let candidate = &self.candidates[index];
            let attempt = timeout(time_for_each, connect_to(&candidate.options)).await;
            let error = match attempt.unwrap_or_else(|_| Err(unusable("it does not answer"))) {
                Ok(found) if found.role == Role::Writable => {
                    self.last_writable.store(index, Ordering::Relaxed);
                    self.has_seen_writable.store(true, Ordering::Relaxed);
                    return Ok(found);
                }
                Ok(found) if found.role == Role::Standby => unusable("it is a standby, and not the primary"),
                Ok(_) if self.needs_writes => unusable("it is read-only"),
                Ok(_) if has_seen_writable && index != first => unusable("it is read-only, and has been replaced"),
                Ok(found) => {
                    read_only.get_or_insert(found);
                    continue;
                }
                Err(error) => error,
            };
            failures.push((candidate, error));
        }
        read_only.ok_or_else(|| one_error(failures))
    }
}

async fn connect_to(options: &PgConnectOptions) -> sqlx::Result<Found<'_>> {
    let mut connection = PgConnection::connect_with(options).await?;
    let role = Role::of(&mut connection).await?;
    Ok(Found { connection, options, role })
}

pub(super) fn unusable(reason: impl Into<String>) -> sqlx::Error {
    sqlx::Error::Io(io::Error::other(reason.into()))
}

/// The error of the only host, or else one that says what was wrong with each.
fn one_error(mut failures: Vec<(&Candidate, sqlx::Error)>) -> sqlx::Error {
    if failures.len() == 1 {
        return failures.remove(0).1;
    }
    let describe = |(candidate, error): (&Candidate, _)| format!("{}: {}", candidate.host, driver_reason(error));
    let reasons: Vec<String> = failures.into_iter().map(describe).collect();
    unusable(reasons.join("; "))
}
