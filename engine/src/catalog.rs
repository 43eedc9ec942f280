//! Keeps each organisation's newest snapshot.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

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
    slot: Arc<Slot>,
    _building: OwnedMutexGuard<()>,
}

impl Installer {
    pub fn install(self, snapshot: Arc<Snapshot>) -> Arc<Snapshot> {
        self.slot.install(snapshot)
    }
}

impl Catalog {
    pub fn new(store: Store, federated: bool) -> Self {
        Self { store, federated, slots: Cache::builder().time_to_idle(IDLE).build() }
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
        Installer { _building: slot.building.clone().lock_owned().await, slot }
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
