//! What instances tell each other. A signal only saves waiting for the next poll, so one that is lost does no harm.

use store::OrgKey;
use tokio::sync::broadcast;

use crate::Engine;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    /// Some organisation's definitions or settings have changed.
    Changed,
    /// This one's feed has a new entry.
    Fed(OrgKey),
}

#[derive(Clone)]
pub(crate) struct Peers(broadcast::Sender<Signal>);

impl Peers {
    pub fn new() -> Self {
        Self(broadcast::Sender::new(1024))
    }

    pub fn tell(&self, signal: Signal) {
        self.0.send(signal).ok();
    }
}

impl Engine {
    /// What this instance has to tell the others.
    pub fn signals(&self) -> broadcast::Receiver<Signal> {
        self.peers.0.subscribe()
    }

    pub fn hear(&self, signal: Signal) {
        match signal {
            Signal::Changed => self.outdated.notify_one(),
            Signal::Fed(org) => self.hubs.wake(org),
        }
    }

    /// Takes up the changes that other instances make. Never ends.
    pub async fn keep_up(&self) {
        loop {
            tokio::time::timeout(crate::POLL, self.outdated.notified()).await.ok();
            if let Err(error) = self.catch_up().await {
                tracing::debug!(%error, "cannot look for changes");
            }
        }
    }

    /// Iterating does not count as a use, so what is idle still goes.
    async fn catch_up(&self) -> crate::Result<()> {
        let (snapshots, settings) = (self.catalog.kept(), Vec::from_iter(&self.kept.settings));
        let keys: std::collections::HashSet<OrgKey> =
            snapshots.iter().map(|(org, _)| *org).chain(settings.iter().map(|(org, _)| **org)).collect();
        let orgs = self.store.orgs_among(keys.into_iter()).await?;
        let orgs: std::collections::HashMap<_, _> = orgs.into_iter().map(|org| (org.key, org)).collect();
        for (key, kept) in settings {
            if orgs.get(&*key).is_none_or(|org| org.settings_version > kept.version) {
                self.kept.settings.invalidate(&*key);
                self.changed.send_replace(());
            }
        }
        for (key, snapshot) in snapshots {
            match orgs.get(&key) {
                None => self.catalog.forget(key),
                Some(org) if org.revision > snapshot.revision => drop(self.catalog.at_least(key, org.revision).await?),
                Some(org) if org.revision == snapshot.revision && !org.settling => snapshot.set_settling(false),
                Some(_) => {}
            }
        }
        self.catalog.tidy();
        Ok(())
    }
}
