//! Keeps this instance up to date with what the others do.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use store::{JobKind, Org, OrgKey, Store};
use tokio::sync::{Notify, broadcast};

use crate::base::{POLL_INTERVAL, Result, Rewinds, Signal, Signals};
use crate::feed::Hubs;
use crate::settings::Settings;
use crate::snapshot::Snapshots;

/// Passes signals to and from the other instances, and polls in case one is lost.
pub struct Peers {
    pub(crate) store: Store,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) hubs: Hubs,
    pub(crate) signals: Signals,
    pub(crate) rewinds: Arc<Rewinds>,
    /// Another instance has changed something.
    pub(crate) outdated: Notify,
}

impl Peers {
    /// What this instance has to tell the others.
    pub fn signals(&self) -> broadcast::Receiver<Signal> {
        self.signals.subscribe()
    }

    /// Acts on a signal from another instance.
    pub fn hear(&self, signal: Signal) {
        match signal {
            Signal::Changed => self.outdated.notify_one(),
            Signal::NewEntry(org) => self.hubs.wake(org),
        }
    }

    /// Takes up the changes that other instances make, and a database that goes back. Never ends.
    pub async fn keep_up(&self) {
        tokio::join!(self.poll(), self.drop_caches_after_each_rewind());
    }

    async fn drop_caches_after_each_rewind(&self) {
        loop {
            self.rewinds.next().await;
            self.snapshots.forget_all();
            self.settings.forget_all();
            self.store.record_cache().forget_all();
        }
    }

    async fn poll(&self) {
        loop {
            tokio::time::timeout(POLL_INTERVAL, self.outdated.notified()).await.ok();
            if let Err(error) = self.catch_up().await {
                tracing::debug!(%error, "cannot look for changes");
            }
        }
    }

    /// Compares what is in memory with the organisations' rows, in one statement.
    async fn catch_up(&self) -> Result<()> {
        let began = Instant::now();
        let snapshots = self.snapshots.cached();
        let settings = self.settings.cached();
        let mut known: HashSet<OrgKey> = settings.iter().map(|(org, _)| *org).collect();
        known.extend(self.settings.cached_default_org());
        // A snapshot does not show that its organisation existed: one that does not gets an empty one.
        let mut keys = known.clone();
        keys.extend(snapshots.iter().map(|(org, _)| *org));
        let rows = self.store.orgs_among(keys.into_iter()).await?;
        let orgs: HashMap<OrgKey, Org> = rows.into_iter().map(|org| (org.key, org)).collect();
        self.store.record_cache().keep_only(&orgs);

        for key in known.into_iter().filter(|key| !orgs.contains_key(key)) {
            let cached = settings.iter().find(|(org, _)| *org == key);
            let seen_at = cached.map_or(began, |(_, cached)| cached.read_at);
            self.forget_missing_org(key, seen_at).await?;
        }
        for (key, cached) in settings {
            let Some(org) = orgs.get(&key) else { continue };
            if !self.settings.still_hold(&self.store.read(key), &cached, org).await? {
                self.settings.forget(key);
            }
        }
        for (key, snapshot) in snapshots {
            let Some(org) = orgs.get(&key) else {
                self.snapshots.forget(key);
                continue;
            };
            self.snapshots.discard_if_lost(key, &snapshot, org.revision_id());
            if org.revision > snapshot.revision {
                self.snapshots.at_least(key, org.revision).await?;
            } else if org.revision_id() == snapshot.revision_id() {
                // A database that goes back can have staged records again.
                snapshot.set_has_staged_records(org.settling);
            }
        }
        self.snapshots.tidy();
        Ok(())
    }

    /// An organisation that was deleted has left the job that erases it. Any other has been lost.
    async fn forget_missing_org(&self, org: OrgKey, seen_at: Instant) -> Result<()> {
        if self.store.read(org).jobs_of_kind(JobKind::Erasure, 1).await?.is_empty() {
            self.rewinds.notice(org, "an organisation", seen_at);
        }
        if self.settings.cached_default_org() == Some(org) {
            self.settings.forget_default_org();
        }
        self.settings.forget(org);
        Ok(())
    }
}
