//! Changes an organisation's definitions: all of those given, or none.
//!
//! A change goes through these steps:
//!
//! 1. `proposal` compiles the next revision (`given`, `sources`, `compile`), finds what would break
//!    clients (`breaking`), and has roles, forms and webhooks follow (`dependants`).
//! 2. `migrator` works out the next form of each stored record, and `impact` judges the result.
//! 3. While nobody else writes, `rewrite` stores the records and `revision` the definitions.
//!
//! With few records, steps 2 and 3 are one transaction. With many, a `job` prepares them beforehand
//! and moves them into place afterwards.

mod blueprint;
mod breaking;
mod compile;
mod dependants;
mod embeddings;
mod given;
mod history;
mod impact;
mod job;
mod migrator;
mod proposal;
mod revision;
mod rewrite;
mod sources;
mod spooled_documents;
mod unique_values;

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use schema_gen::compare::Change;
use schema_gen::formats::{Amendment, Format, Source};
use schema_gen::{Dependant, Registry};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use store::Store;

use self::impact::Impact;
use self::proposal::Proposal;
use crate::access::{Caller, Right};
use crate::base::{Code, Error, JobQueue, Limits, Result};
use crate::settings::{Settings, SettingsChange};
use crate::snapshot::{Snapshot, Snapshots};

pub use blueprint::{Blueprints, Installed};
pub(crate) use job::CHANGE_LANE;

/// Reads and changes organisations' definitions.
pub struct Definitions {
    pub(crate) store: Store,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) jobs: Arc<JobQueue>,
    pub(crate) limits: Limits,
}

/// A request to change definitions. Its JSON is stored in the payload of a job.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Apply {
    /// The definitions to create or replace.
    pub documents: Vec<Value>,
    /// The format of the documents. By default it is detected.
    pub format: Option<Format>,
    pub amendment: Option<Amend>,
    /// The names of definitions to delete.
    pub remove: Vec<String>,
    /// Whether to delete every definition that is not among `documents`.
    pub prune: bool,
    /// A revision whose definitions replace all that there are.
    pub roll_back_to: Option<i32>,
    /// The GraphQL names of a blueprint. An organisation that has no revision yet takes them over.
    pub names: Option<Registry>,
    /// The roles and webhooks of a blueprint, which are stored with the revision.
    pub settings: Option<SettingsChange>,
    /// How stored records get from the old definitions to the new ones.
    pub migrations: Vec<Value>,
    /// The change is refused if the definitions are at another revision.
    pub expected_revision: Option<i32>,
    /// Whether only to report what would change.
    pub dry_run: bool,
    /// Whether values that no longer fit may be unset, and records deleted with their type.
    pub allow_data_loss: bool,
}

/// A change to one field of one stored definition.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Amend {
    pub definition: String,
    pub field: String,
    pub amendment: Amendment,
}

/// What a change did, or would do if it is a dry run. Its JSON is stored as the result of a job.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Applied {
    /// The revision that the definitions are at now.
    pub revision: i32,
    pub changes: Vec<Change>,
    pub warnings: Vec<String>,
    /// What refers to the things that changed, and how each follows.
    #[serde(default)]
    pub dependants: Vec<Dependant>,
    /// The schema that a dry run would serve.
    #[serde(skip)]
    pub sdl: Option<String>,
}

fn require_may_change(caller: &Caller) -> Result<()> {
    caller.rights.require(Right::EditSchema)?;
    if caller.rights.has_view_restrictions() {
        // The report of a change would reveal something of the hidden values.
        let reason = "A caller from whom records or attributes are hidden cannot change definitions";
        return Err(Error::new(Code::Forbidden, reason));
    }
    Ok(())
}

impl Definitions {
    /// The newest snapshot, and the sources that it was made from, in the order of its types.
    pub async fn newest(&self, caller: &Caller) -> Result<(Arc<Snapshot>, Vec<Source>)> {
        caller.rights.require(Right::ViewSchema)?;
        let attempt = |snapshot: Arc<Snapshot>| async move {
            let stored = self.store.read(caller.org).definitions().await?;
            if stored.revision_id() != snapshot.revision_id() {
                return Err(Error::race());
            }
            Ok((snapshot, stored.sources))
        };
        self.snapshots.retrying(caller.org, attempt).await
    }

    /// Makes a change. When this returns, the new schema is served. A change that has become a job
    /// goes on if the caller leaves.
    ///
    /// The future is boxed so that this crate compiles it, and not the unoptimised `admin`.
    #[inline(never)]
    pub fn apply<'a>(&'a self, caller: &'a Caller, apply: Apply) -> BoxFuture<'a, Result<Applied>> {
        Box::pin(self.apply_at_once_or_as_job(caller, apply))
    }

    async fn apply_at_once_or_as_job(&self, caller: &Caller, apply: Apply) -> Result<Applied> {
        require_may_change(caller)?;
        let apply = Arc::new(apply);
        let attempt = |snapshot| self.apply_at_once(snapshot, caller, apply.clone());
        match self.snapshots.retrying(caller.org, attempt).await? {
            Some(applied) => Ok(applied),
            None => self.apply_as_job(caller, &apply).await,
        }
    }

    /// The snapshot and the names that a change would lead to, whatever the records.
    pub(crate) async fn preview(
        &self,
        caller: &Caller,
        old: Arc<Snapshot>,
        apply: &Apply,
    ) -> Result<(Arc<Snapshot>, Registry)> {
        require_may_change(caller)?;
        let proposal = self.propose(caller.org, old, Arc::new(apply.clone()), BTreeSet::new()).await?;
        Ok((proposal.new, proposal.registry))
    }

    /// Makes a change within this request. `None` if it needs a job, because it has many records or
    /// must wait for another change.
    async fn apply_at_once(&self, old: Arc<Snapshot>, caller: &Caller, apply: Arc<Apply>) -> Result<Option<Applied>> {
        let proposal = self.propose(caller.org, old, apply.clone(), BTreeSet::new()).await?;
        crate::remote::require_may_change_calls(caller, &proposal.old.model, &proposal.new)?;
        if apply.dry_run {
            return self.dry_run(&proposal).await.map(Some);
        }
        dependants::require_none_blocking(&proposal.dependants)?;
        if proposal.is_empty() {
            return Ok(Some(proposal.applied(&Impact::default(), proposal.old.revision)));
        }
        if self.needs_a_job(&proposal).await? {
            return Ok(None);
        }
        let transaction = self.store.begin_revision(caller.org, proposal.old.revision_id()).await?;
        if transaction.read().has_unfinished_job(CHANGE_LANE).await? {
            return Ok(None);
        }
        let applied = self.commit_at_once(&proposal, transaction, caller.identity()).await;
        // The proposal may hold the last reference to the old schema, which takes a while to free.
        tokio::task::spawn_blocking(move || drop(proposal));
        applied.map(Some)
    }

    /// Reports what a change would do, even one that would be refused.
    async fn dry_run(&self, proposal: &Proposal) -> Result<Applied> {
        let sdl = proposal.new.sdl().await?;
        let ignore_progress = |_| async { Ok(()) };
        let impact =
            if proposal.is_empty() { Impact::default() } else { self.assess(proposal, ignore_progress).await? };
        Ok(Applied { sdl: Some(sdl), ..proposal.applied(&impact, proposal.old.revision) })
    }
}
