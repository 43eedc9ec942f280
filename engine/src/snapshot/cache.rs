//! Keeps each organisation's newest snapshot, and drops the least recently used when they take too
//! much memory.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use store::{OrgKey, RevisionId, Store};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::{Snapshot, composition_warnings};
use crate::base::{Code, Error, Result, Rewinds, blocking, fairly};

/// How often a transaction is run before a lost race is reported.
const MAX_ATTEMPTS: u32 = 12;
/// A snapshot that is not used for this long is dropped.
const MAX_IDLE_TIME: Duration = Duration::from_secs(30 * 60);

/// Gives each organisation's snapshot, and builds it on first use.
pub struct Snapshots {
    store: Store,
    rewinds: Arc<Rewinds>,
    federated: bool,
    slots: Cache<OrgKey, Arc<Slot>>,
}

/// One organisation's entry in the cache.
#[derive(Default)]
struct Slot {
    snapshot: RwLock<Option<Arc<Snapshot>>>,
    /// Held by whoever is making the next snapshot, so that it is made once however many wait.
    building: Arc<Mutex<()>>,
}

impl Slot {
    fn current(&self) -> Option<Arc<Snapshot>> {
        self.snapshot.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn at_least(&self, revision: i32) -> Option<Arc<Snapshot>> {
        self.current().filter(|snapshot| snapshot.revision >= revision)
    }

    fn install(&self, snapshot: Arc<Snapshot>) {
        *self.snapshot.write().unwrap_or_else(PoisonError::into_inner) = Some(snapshot);
    }

    /// Empties it, unless it has another snapshot by now.
    fn discard(&self, lost: &Snapshot) {
        let mut current = self.snapshot.write().unwrap_or_else(PoisonError::into_inner);
        current.take_if(|current| current.revision_id() == lost.revision_id());
    }
}

/// The exclusive right to put an organisation's next snapshot in the cache.
pub(crate) struct Installer {
    org: OrgKey,
    slots: Cache<OrgKey, Arc<Slot>>,
    slot: Arc<Slot>,
    _building: OwnedMutexGuard<()>,
}

impl Installer {
    /// Caches a snapshot whose revision was read or stored while this was held. That makes it the
    /// newest, even if the database has gone back and its number is lower.
    pub fn install(self, snapshot: Arc<Snapshot>) -> Arc<Snapshot> {
        self.slot.install(snapshot.clone());
        // The cache weighs a slot only as it is inserted.
        self.slots.insert(self.org, self.slot.clone());
        self.slots.run_pending_tasks();
        snapshot
    }
}

impl Snapshots {
    /// Makes an empty cache, whose snapshots may take about `max_bytes` in all.
    pub(crate) fn new(store: Store, rewinds: Arc<Rewinds>, federated: bool, max_bytes: usize) -> Self {
        // Weights are in KiB. No snapshot counts for more than half, so that even a huge one is
        // kept.
        let weigh = move |_: &OrgKey, slot: &Arc<Slot>| match slot.current() {
            Some(snapshot) => (snapshot.bytes.min(max_bytes / 2) / 1024) as u32,
            None => 1,
        };
        let slots = Cache::builder()
            .time_to_idle(MAX_IDLE_TIME)
            .eviction_policy(EvictionPolicy::lru())
            .weigher(weigh)
            .max_capacity(max_bytes as u64 / 1024)
            .build();
        Self { store, rewinds, federated, slots }
    }

    /// Returns the snapshot that this instance serves, without asking whether there is a newer one.
    pub async fn current(&self, org: OrgKey) -> Result<Arc<Snapshot>> {
        self.at_least(org, 0).await
    }

    /// Returns the snapshot of the newest revision, which it asks the database for.
    pub(crate) async fn newest(&self, org: OrgKey) -> Result<Arc<Snapshot>> {
        let stored = self.check_cached(org).await?;
        self.at_least(org, stored.number).await
    }

    /// Asks the database for its revision, and drops the cached snapshot if that was lost.
    pub(crate) async fn check_cached(&self, org: OrgKey) -> Result<RevisionId> {
        let cached = self.slots.get(&org).and_then(|slot| slot.current());
        let stored = self.store.read(org).revision().await?;
        let stored = stored.ok_or_else(|| Error::new(Code::NotFound, "The organisation no longer exists"))?;
        if let Some(cached) = cached {
            self.discard_if_lost(org, &cached, stored);
        }
        Ok(stored)
    }

    /// Drops a snapshot whose revision the database has lost. It must have been taken from the
    /// cache before `stored` was read, or it could simply be newer.
    pub(crate) fn discard_if_lost(&self, org: OrgKey, cached: &Snapshot, stored: RevisionId) {
        if stored.number > cached.revision || stored == cached.revision_id() {
            return;
        }
        if let Some(slot) = self.slots.get(&org) {
            slot.discard(cached);
        }
        self.rewinds.notice(org, "a revision of the definitions", cached.built_at);
    }

    /// Returns a snapshot of this revision or a later one, and builds it if the cache has none. If
    /// the database has lost that revision, the snapshot is of the one that it has.
    pub(crate) async fn at_least(&self, org: OrgKey, revision: i32) -> Result<Arc<Snapshot>> {
        if let Some(snapshot) = self.slots.get(&org).and_then(|slot| slot.at_least(revision)) {
            return Ok(snapshot);
        }
        let installer = self.installer(org).await;
        // Another request may have built it while this one waited.
        if let Some(snapshot) = installer.slot.at_least(revision) {
            return Ok(snapshot);
        }
        let stored = self.store.read(org).definitions().await?;
        if let Some(snapshot) = installer.slot.current()
            && snapshot.revision_id() == stored.revision_id()
        {
            return Ok(snapshot);
        }
        let federated = self.federated;
        // The thread installs it, so the work is not lost if this request goes away.
        let building = blocking(move || {
            let snapshot = Snapshot::of_stored(stored, federated)?;
            // The definitions may have been applied before the server had `--federation`.
            if federated {
                for warning in composition_warnings(&snapshot.model) {
                    tracing::warn!(org = org.0, "{warning}");
                }
            }
            Ok(installer.install(Arc::new(snapshot)))
        });
        fairly(org, building).await
    }

    /// Waits until nobody else is making a snapshot for the organisation.
    async fn installer(&self, org: OrgKey) -> Installer {
        let slot = self.slots.get_with(org, Arc::default);
        let building = slot.building.clone().lock_owned().await;
        Installer { org, slots: self.slots.clone(), slot, _building: building }
    }

    /// The right to install a snapshot, unless somebody is making one. That one may be waiting for a
    /// connection, so whoever holds a transaction must not wait for it.
    pub(crate) fn try_installer(&self, org: OrgKey) -> Option<Installer> {
        let slot = self.slots.get_with(org, Arc::default);
        let building = slot.building.clone().try_lock_owned().ok()?;
        Some(Installer { org, slots: self.slots.clone(), slot, _building: building })
    }

    /// Runs `attempt` again while it loses races, each time with the newest definitions.
    pub(crate) async fn retrying<T, F>(&self, org: OrgKey, attempt: impl Fn(Arc<Snapshot>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut snapshot = self.current(org).await?;
        let mut attempts = 1;
        loop {
            let revision = snapshot.revision_id();
            let error = match attempt(snapshot).await {
                Err(error) if error.may_succeed_on_retry() => error,
                outcome => return outcome,
            };
            snapshot = self.newest(org).await?;
            // An attempt under other definitions is not counted. The request's time bounds those.
            if snapshot.revision_id() == revision {
                attempts += 1;
                if !error.is_race() || attempts > MAX_ATTEMPTS {
                    return Err(error);
                }
            }
        }
    }

    /// Returns the snapshots that are in memory.
    pub(crate) fn cached(&self) -> Vec<(OrgKey, Arc<Snapshot>)> {
        self.slots.iter().filter_map(|(org, slot)| Some((*org, slot.current()?))).collect()
    }

    /// Drops an organisation's snapshot.
    pub(crate) fn forget(&self, org: OrgKey) {
        self.slots.invalidate(&org);
    }

    /// Drops every snapshot.
    pub(crate) fn forget_all(&self) {
        self.slots.invalidate_all();
    }

    /// Has the cache drop what has expired, which it otherwise does only while it is used.
    pub(crate) fn tidy(&self) {
        self.slots.run_pending_tasks();
    }
}
