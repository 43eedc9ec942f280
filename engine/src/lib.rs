//! Runs one operation: check, plan, load, project. [`Engine::execute`] shows the order of the stages.

mod apply;
mod catalog;
mod cells;
mod check;
mod delegate;
mod error;
mod execute;
mod export;
mod files;
mod import;
mod jobs;
mod limits;
mod load;
mod plan;
mod project;
mod request;
mod sdl;
mod secret;
mod snapshot;
mod write;

use std::future::Future;

use serde_json::Value;
use store::{OrgKey, Store};
use tokio::sync::Notify;

pub use apply::{Amend, Applied, Apply};
pub use cells::{DateOrder, DecimalMark};
pub use delegate::{FixedApi, from_graphql, to_graphql};
pub use error::{Code, Error, Result};
pub use export::{Export, ExportOptions};
pub use files::{Download, Files, NewFile, Signature};
pub use import::{Counts, FileFormat, Import, ImportOptions, Imported, UnknownColumns, decode_text};
pub use limits::{Limit, Limits};
pub use request::{Request, Response};
pub use secret::MasterKey;
pub use snapshot::Snapshot;

/// How often a transaction is run before a lost race is reported.
const MOST_ATTEMPTS: u32 = 12;

pub struct Engine {
    store: Store,
    catalog: catalog::Catalog,
    limits: Limits,
    files: Files,
    job_added: Notify,
    job_ended: Notify,
}

/// Who is asking.
#[derive(Clone, Debug)]
pub struct Caller {
    pub org: OrgKey,
    /// What the feed says of them.
    pub identity: Value,
    /// Where they reach the server, which the URLs in answers begin with.
    pub base_url: String,
}

impl Engine {
    pub fn new(store: Store, limits: Limits, files: Files) -> Self {
        Self {
            catalog: catalog::Catalog::new(store.clone()),
            store,
            limits,
            files,
            job_added: Notify::new(),
            job_ended: Notify::new(),
        }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The organisation's schema as this instance serves it.
    pub async fn snapshot(&self, org: OrgKey) -> Result<std::sync::Arc<Snapshot>> {
        self.catalog.current(org).await
    }

    /// The newest snapshot, and the sources that it was made from, in the order of its types.
    pub async fn definitions(
        &self,
        caller: &Caller,
    ) -> Result<(std::sync::Arc<Snapshot>, Vec<schema_gen::formats::Source>)> {
        self.retrying(caller.org, |snapshot| async move {
            let stored = self.store.read(caller.org).definitions().await?;
            if stored.revision == snapshot.revision { Ok((snapshot, stored.sources)) } else { Err(Error::race()) }
        })
        .await
    }

    fn reader(&self, org: OrgKey, snapshot: &Snapshot) -> store::Reader<'_> {
        self.store.read(org).with_staged(snapshot.is_settling().then_some(snapshot.revision))
    }

    /// Takes up the changes that other instances have made.
    pub async fn catch_up(&self) -> Result<()> {
        self.catalog.catch_up().await
    }

    /// Runs `attempt` again while it loses races, each time with the newest definitions.
    async fn retrying<T, F>(&self, org: OrgKey, attempt: impl Fn(std::sync::Arc<Snapshot>) -> F) -> Result<T>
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
