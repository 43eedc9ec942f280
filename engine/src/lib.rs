//! Runs one operation: check, plan, load, project. [`Engine::execute`] shows the order of the stages.

mod access;
mod activity;
mod answers;
mod apply;
mod batch;
mod blueprint;
mod catalog;
mod cells;
mod check;
mod delegate;
mod error;
mod execute;
mod export;
mod federation;
mod feed;
mod files;
mod import;
mod jobs;
mod limits;
mod load;
mod mutate;
mod peers;
mod persisted;
mod plan;
mod project;
mod remote;
mod request;
mod sdl;
mod secret;
mod settings;
mod snapshot;
mod spool;
mod webhooks;
mod write;

use std::future::Future;
use std::sync::Arc;

use serde_json::Value;
use store::{OrgKey, Store};
use tokio::sync::{Notify, watch};

pub use access::{Grant, Principal, Right, Rights};
pub use apply::{Amend, Applied, Apply};
pub use batch::NewTask;
pub use blueprint::Installed;
pub use cells::{DateOrder, DecimalMark};
pub use delegate::{FixedApi, from_graphql, to_graphql};
pub use error::{Code, Error, Result};
pub use export::{Export, ExportOptions};
pub use feed::Subscription;
pub use files::{Download, Files, NewFile, Signature};
pub use import::{Counts, FileFormat, Import, ImportOptions, Imported, UnknownColumns, decode_text};
pub use limits::{Limit, Limits};
pub use peers::Signal;
pub use remote::{Outgoing, Reply, Transport};
pub use request::{Request, Response};
pub use secret::MasterKey;
use secret::digest;
pub use settings::{Form, FormStep, NewRole, NewToken, Role, SettingsChange, Token, Variable};
pub use snapshot::Snapshot;
pub use spool::Spool;
pub use webhooks::{Attempt, Authentication, Event, Signing, Webhook};

/// How often a transaction is run before a lost race is reported.
const MOST_ATTEMPTS: u32 = 12;
/// How often an instance looks for what others have done, in case their signal has not come.
const POLL: std::time::Duration = std::time::Duration::from_millis(400);

pub struct Engine {
    store: Store,
    catalog: catalog::Catalog,
    limits: Limits,
    files: Files,
    job_added: Notify,
    job_ended: Notify,
    kept: settings::Kept,
    persisted: persisted::Persisted,
    hubs: feed::Hubs,
    outside: remote::Outside,
    peers: peers::Peers,
    /// Another instance has changed something.
    outdated: Notify,
    /// Settings have changed, so whoever holds on to rights should look again.
    changed: watch::Sender<()>,
}

/// Who is asking.
#[derive(Clone, Debug)]
pub struct Caller {
    pub org: OrgKey,
    /// What the feed says of them.
    pub identity: Value,
    /// Where they reach the server, which the URLs in answers begin with.
    pub base_url: String,
    pub rights: Arc<Rights>,
}

impl Engine {
    pub fn new(store: Store, limits: Limits, files: Files, transport: Box<dyn Transport>, federated: bool) -> Self {
        let (hubs, peers) = (feed::Hubs::default(), peers::Peers::new());
        let (woken, told) = (hubs.clone(), peers.clone());
        let store = store.on_commit(Arc::new(move |org| {
            woken.wake(org);
            told.tell(Signal::Fed(org));
        }));
        Self {
            catalog: catalog::Catalog::new(store.clone(), federated, limits.schema_cache_bytes),
            store,
            limits,
            files,
            hubs,
            peers,
            job_added: Notify::new(),
            job_ended: Notify::new(),
            kept: settings::Kept::default(),
            persisted: persisted::Persisted::new(),
            outside: remote::Outside::new(transport),
            outdated: Notify::new(),
            changed: watch::Sender::new(()),
        }
    }

    pub fn master_key(&self) -> &MasterKey {
        &self.files.key
    }

    /// Changes when any organisation's roles or tokens may have.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The organisation's schema as this instance serves it.
    pub async fn snapshot(&self, org: OrgKey) -> Result<Arc<Snapshot>> {
        self.catalog.current(org).await
    }

    /// The newest snapshot, and the sources that it was made from, in the order of its types.
    pub async fn definitions(&self, caller: &Caller) -> Result<(Arc<Snapshot>, Vec<schema_gen::formats::Source>)> {
        caller.rights.require(Right::ViewSchema)?;
        self.retrying(caller.org, |snapshot| async move {
            let stored = self.store.read(caller.org).definitions().await?;
            if stored.revision == snapshot.revision { Ok((snapshot, stored.sources)) } else { Err(Error::race()) }
        })
        .await
    }

    fn reader(&self, org: OrgKey, snapshot: &Snapshot) -> store::Reader<'_> {
        self.store.read(org).with_staged(snapshot.is_settling().then_some(snapshot.revision))
    }

    /// Runs `attempt` again while it loses races, each time with the newest definitions.
    async fn retrying<T, F>(&self, org: OrgKey, attempt: impl Fn(Arc<Snapshot>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut snapshot = self.catalog.current(org).await?;
        let mut attempts = 1;
        loop {
            let revision = snapshot.revision;
            let error = match attempt(snapshot).await {
                Err(error) if error.may_pass() => error,
                outcome => return outcome,
            };
            snapshot = self.catalog.newest(org).await?;
            // Newer definitions are progress, and the request's time bounds how often that can happen.
            if snapshot.revision == revision {
                attempts += 1;
                if !error.is_race() || attempts > MOST_ATTEMPTS {
                    return Err(error);
                }
            }
        }
    }
}

/// Runs work that would hold up other requests on a thread of its own.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)?
}
