//! Keeps each organisation's newest snapshot, and drops the least recently used when they take too much memory.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use store::{OrgKey, Store};
use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::{Code, Error, Result, Snapshot, blocking};

const IDLE: Duration = Duration::from_secs(30 * 60);

pub(crate) struct Catalog {
    store: Store,
    federated: bool,
    slots: Cache<OrgKey, Arc<Slot>>,
}

#[derive(Default)]
struct Slot {
    snapshot: RwLock<Option<Arc<Snapshot>>>,
    /// Held by whoever is making the next snapshot, so that it is made once however many wait.
    building: Arc<Mutex<()>>,
}

impl Slot {
    fn at_least(&self, revision: i32) -> Option<Arc<Snapshot>> {
        let snapshot = self.snapshot.read().unwrap_or_else(PoisonError::into_inner);
        snapshot.clone().filter(|snapshot| snapshot.revision >= revision)
    }

    fn install(&self, snapshot: Arc<Snapshot>) -> Arc<Snapshot> {
        let mut current = self.snapshot.write().unwrap_or_else(PoisonError::into_inner);
        match current.as_ref() {
            Some(newer) if newer.revision >= snapshot.revision => newer.clone(),
            _ => current.insert(snapshot).clone(),
        }
    }
}

/// The right to put in an organisation's next snapshot.
pub(crate) struct Installer {
    org: OrgKey,
    slots: Cache<OrgKey, Arc<Slot>>,
    slot: Arc<Slot>,
    _building: OwnedMutexGuard<()>,
}

impl Installer {
    pub fn install(self, snapshot: Arc<Snapshot>) -> Arc<Snapshot> {
        let installed = self.slot.install(snapshot);
        // A slot is weighed as it is put in.
        self.slots.insert(self.org, self.slot.clone());
        self.slots.run_pending_tasks();
        installed
    }
}

impl Catalog {
    pub fn new(store: Store, federated: bool, most_bytes: usize) -> Self {
        let weigh = move |_: &OrgKey, slot: &Arc<Slot>| {
            slot.at_least(0).map_or(1, |snapshot| (snapshot.bytes.min(most_bytes / 2) >> 10) as u32)
        };
        let slots = Cache::builder()
            .time_to_idle(IDLE)
            .eviction_policy(EvictionPolicy::lru())
            .weigher(weigh)
            .max_capacity(most_bytes as u64 >> 10);
        Self { store, federated, slots: slots.build() }
    }

    pub async fn current(&self, org: OrgKey) -> Result<Arc<Snapshot>> {
        self.at_least(org, 0).await
    }

    /// Asks the database whether there is a newer revision.
    pub async fn newest(&self, org: OrgKey) -> Result<Arc<Snapshot>> {
        let revision = self.store.read(org).revision().await?;
        self.at_least(org, revision.ok_or_else(|| Error::new(Code::NotFound, "The organisation no longer exists"))?)
            .await
    }

    pub async fn at_least(&self, org: OrgKey, revision: i32) -> Result<Arc<Snapshot>> {
        if let Some(snapshot) = self.slots.get(&org).and_then(|slot| slot.at_least(revision)) {
            return Ok(snapshot);
        }
        let installer = self.installer(org).await;
        if let Some(snapshot) = installer.slot.at_least(revision) {
            return Ok(snapshot);
        }
        let (stored, federated) = (self.store.read(org).definitions().await?, self.federated);
        // The thread installs it, so the work is not lost if this request goes away.
        blocking(move || Ok(installer.install(Arc::new(Snapshot::of_stored(stored, federated)?)))).await
    }

    pub async fn installer(&self, org: OrgKey) -> Installer {
        let slot = self.slots.get_with(org, Arc::default);
        Installer { _building: slot.building.clone().lock_owned().await, org, slots: self.slots.clone(), slot }
    }

    /// The snapshots that are in memory.
    pub fn kept(&self) -> Vec<(OrgKey, Arc<Snapshot>)> {
        self.slots.iter().filter_map(|(org, slot)| Some((*org, slot.at_least(0)?))).collect()
    }

    pub fn forget(&self, org: OrgKey) {
        self.slots.invalidate(&org);
    }

    pub fn tidy(&self) {
        self.slots.run_pending_tasks();
    }
}
