//! Writes records: validates them, checks the caller's rights and keeps links right, all in one
//! transaction.
//!
//! [`Writer::run`] carries out an [`Action`]. Whatever creates or changes records makes [`Draft`]s
//! and hands them to [`Writer::save`], which shows the stages of a write.

mod action;
pub(crate) mod activity;
mod bulk;
mod delete;
mod draft;
mod hidden_links;
mod hooks;
mod import;
mod item_matching;
mod key_path;
mod link_targets;
mod nested;
mod outcome;
mod permissions;
mod prepare;
mod problem_masking;
mod protected_values;
mod related;
mod resolve;
mod restore;
mod revert_and_duplicate;
mod save;
mod selector;
mod sequences;
mod target_checks;
mod target_trimmer;
mod upsert;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use schema_gen::Id;
use schema_gen::document::edit::Edit;
use schema_gen::model::{Model, RecordType};
use store::{EntryKind, Lock, NewActivity, Record, RecordKey, Store, Transaction};

use self::hooks::Hooks;
use self::outcome::{Cause, Rejection};
use crate::access::{Access, Authorized};
use crate::base::{Allowance, Limit, Limits, Result};

pub(crate) use action::Action;
pub(crate) use draft::Draft;
pub(crate) use hooks::HookedWrite;
pub(crate) use import::ImportedRow;
pub(crate) use key_path::KeyPath;
pub(crate) use link_targets::{ForwardRef, LinkName, LinkTargets, VisibleTargets, public_link};
pub(crate) use outcome::{Outcome, Saved, accept, clash_problem, invalid_record};
pub(crate) use prepare::Preparer;
pub(crate) use related::RelatedRecords;
pub(crate) use resolve::Finder;
pub(crate) use revert_and_duplicate::DuplicatedFile;
pub(crate) use selector::Selector;
pub(crate) use target_trimmer::{TargetTrimmer, read_visible_targets};

/// Carries out one caller's writes in one transaction.
pub(crate) struct Writer<'a> {
    store: &'a Store,
    limits: &'a Limits,
    access: Access<'a>,
    model: &'a Model,
    pub transaction: Transaction,
    /// How many more records it may write.
    allowance: Allowance,
    /// The records that have been read or written since the last field's answer.
    link_targets: LinkTargets,
    /// This is set while `link_targets` are trimmed, not kept whole.
    trimmer: Option<Arc<TargetTrimmer>>,
    /// The records that do not exist yet, but may be linked to.
    pub forward_refs: HashMap<LinkName, ForwardRef>,
    /// The files whose content must go once the transaction has committed.
    pub purged_files: Vec<RecordKey>,
    /// The stored answers that a purge has erased. Some have a body in the object store.
    pub purged_answers: Vec<String>,
    /// The files whose content must be copied before the transaction commits.
    pub duplicated_files: Vec<DuplicatedFile>,
    /// The request's entry in the feed.
    pub activity: NewActivity,
    /// The types that it has tried to save records of.
    pub types: BTreeSet<Id>,
    hooks: Hooks,
}

impl<'a> Writer<'a> {
    /// Makes a writer that skips hooks, until [`Self::ask_hooks`] is called.
    pub fn new(
        store: &'a Store,
        limits: &'a Limits,
        authorized: &'a Authorized<'_>,
        transaction: Transaction,
        max_writes: usize,
    ) -> Self {
        let caller = authorized.caller().identity().clone();
        Self {
            store,
            limits,
            access: authorized.access(),
            model: &authorized.snapshot().model,
            transaction,
            allowance: Allowance::new(Limit::Writes, max_writes),
            link_targets: LinkTargets::default(),
            trimmer: None,
            forward_refs: HashMap::new(),
            purged_files: Vec::new(),
            purged_answers: Vec::new(),
            duplicated_files: Vec::new(),
            activity: NewActivity { caller: Some(caller), ..NewActivity::default() },
            types: BTreeSet::new(),
            hooks: Hooks::Skipped,
        }
    }

    /// Carries out one action, and returns the records that its field answers with.
    pub async fn run(&mut self, action: &Action<'_>) -> Result<Vec<Arc<Record>>> {
        self.forward_refs.clear();
        self.trimmer = None;
        let (ty, outcomes) = match action {
            Action::Create { ty, edits, .. } => (ty, self.create(ty, edits).await?),
            Action::Upsert { ty, edits, key, .. } => (ty, self.upsert(ty, edits, key).await?),
            Action::Update { ty, selector, edit } => (ty, self.update(ty, selector, edit).await?),
            Action::Put { ty, edit, id } => (ty, self.put(ty, edit, id.as_deref()).await?),
            Action::PutWithId { ty, edit, id } => (ty, self.put_with_id(ty, edit, id).await?),
            Action::Revert { ty, selector, version } => (ty, self.revert(ty, selector, *version).await?),
            Action::Duplicate { ty, selector, edit } => (ty, self.duplicate(ty, selector, edit).await?),
            Action::Restore { ty, selector } => return self.restore(ty, selector).await,
            Action::Delete { selector, purge } => return self.delete(selector, *purge).await,
            Action::LogActivity(input) => {
                self.log_activity(input).await?;
                return Ok(Vec::new());
            }
        };
        accept(ty, outcomes, action.has_input_list())
    }

    async fn create(&mut self, ty: &RecordType, edits: &[Edit]) -> Result<Vec<Outcome>> {
        let keys = self.store.keys(edits.len());
        let mut drafts = Vec::with_capacity(edits.len());
        for (index, edit) in edits.iter().enumerate() {
            drafts.push(self.draft_new(edit.clone(), keys.nth(index)));
        }
        self.save(ty, drafts).await
    }

    async fn update(&mut self, ty: &RecordType, selector: &Selector, edit: &Edit) -> Result<Vec<Outcome>> {
        if selector.is_bulk() {
            return self.update_many(ty, selector, edit).await;
        }
        let records = self.select(selector, Lock::Update).await?;
        self.save(ty, Draft::change_all(edit, records)).await
    }

    /// Takes the link targets that have been read, so that an answer need not read them again.
    /// Trimmed ones are of no use to an answer, and are dropped.
    pub fn take_link_targets(&mut self) -> LinkTargets {
        let targets = std::mem::take(&mut self.link_targets);
        if self.trimmer.is_some() { LinkTargets::default() } else { targets }
    }

    /// Commits, and leaves an entry of this kind in the feed if a record has changed. An entry
    /// that the caller has described is left in any case, and in their words.
    pub async fn commit(self, kind: EntryKind, title: Option<String>) -> Result<()> {
        if self.activity.kind.is_custom() {
            return self.announce().await;
        }
        let message = activity::message(self.model, self.activity.caller_name(), self.transaction.written());
        let entry = NewActivity { kind, title, message: Some(message), ..self.activity };
        Ok(self.transaction.commit(&entry).await?)
    }

    /// Commits with [`Self::activity`] as the entry, whether or not a record has changed.
    pub async fn announce(self) -> Result<()> {
        Ok(self.transaction.commit_with_entry(&self.activity).await?)
    }
}
