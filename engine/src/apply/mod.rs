//! Changes an organisation's definitions: all of those given, or none.

mod records;
mod sources;

use std::sync::Arc;

use schema_gen::Problem;
use schema_gen::compare::{self, Change, Severity};
use schema_gen::formats::{Amendment, Format};
use serde_json::{Value, json};
use store::{NewActivity, Revision};

use crate::write::Writer;
use crate::{Caller, Code, Engine, Error, Result, Snapshot, blocking};

#[derive(Clone, Debug, Default)]
pub struct Apply {
    pub documents: Vec<Value>,
    pub format: Option<Format>,
    pub amendment: Option<Amend>,
    pub dry_run: bool,
}

/// A change to one field of one stored definition.
#[derive(Clone, Debug)]
pub struct Amend {
    pub definition: String,
    pub field: String,
    pub amendment: Amendment,
}

#[derive(Clone, Debug)]
pub struct Applied {
    pub revision: i32,
    pub changes: Vec<Change>,
    pub warnings: Vec<String>,
}

impl Engine {
    /// When this returns, the new schema is served.
    pub async fn apply(&self, caller: &Caller, apply: Apply) -> Result<Applied> {
        let apply = Arc::new(apply);
        self.retrying(caller.org, |snapshot| self.apply_to(snapshot, caller, apply.clone())).await
    }

    async fn apply_to(&self, old: Arc<Snapshot>, caller: &Caller, apply: Arc<Apply>) -> Result<Applied> {
        let stored = self.store.read(caller.org).definitions().await?;
        if stored.revision != old.revision {
            return Err(Error::race());
        }
        let (limits, dry_run) = (self.limits, apply.dry_run);
        let current = old.clone();
        let proposal = blocking(move || sources::propose(&current.model, stored, &apply, &limits)).await?;
        let (new, warnings) = (Arc::new(proposal.snapshot), proposal.warnings);
        if proposal.replaced.is_empty() {
            return Ok(Applied { revision: old.revision, changes: Vec::new(), warnings });
        }
        let replaced: Vec<_> =
            proposal.replaced.iter().filter_map(|source| new.model.find(&source.name)).map(|ty| ty.id).collect();
        let mut changes = compare::changes(&old.model, &new.model, &replaced);

        let transaction = self.store.begin_revision(caller.org, old.revision).await?;
        let mut writer = Writer::new(self, &new.model, transaction, usize::MAX);
        changes.extend(records::carry_over(&mut writer, &old.model, &new.model).await?);
        if dry_run {
            return Ok(Applied { revision: old.revision, changes, warnings });
        }
        let losses = changes.iter().filter(|change| change.severity == Severity::DataLoss);
        let losses: Vec<Problem> = losses.map(|change| Problem::new(&change.path, &change.message)).collect();
        if !losses.is_empty() {
            return Err(Error::invalid(
                Code::DataLoss,
                "Nothing was changed, because stored records do not fit",
                losses,
            ));
        }
        let revision = Revision {
            replaced: &proposal.replaced,
            registry: &proposal.registry,
            author: &caller.identity,
            changes: &json!(changes),
        };
        let revision = writer.transaction.revise(revision).await?;
        // Writers that find the new revision wait for this snapshot, and do not build their own.
        let installer = self.catalog.installer(caller.org).await;
        writer.transaction.commit(&NewActivity::default()).await?;
        installer.install(new.clone());
        Ok(Applied { revision, changes, warnings })
    }
}
