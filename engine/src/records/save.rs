//! Saves a batch of drafts. [`Writer::save`] shows the stages, whose order matters.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use schema_gen::document::{Document, facts, joins};
use schema_gen::model::{Kind, RecordType};
use schema_gen::{Problem, values};
use serde_json::Value;
use store::{Clash, OperationKind, Record, RecordKey, State, Write};

use super::hidden_links::HiddenLinks;
use super::outcome::SizeLimit;
use super::permissions::not_editable;
use super::problem_masking::{mask_hidden_attributes, mask_hidden_targets};
use super::protected_values::{Blanks, ProtectedValue, outline};
use super::resolve::Resolved;
use super::{
    Cause, Draft, ForwardRef, LinkName, LinkTargets, Outcome, Preparer, Rejection, Saved, Writer, clash_problem,
};
use crate::base::{Error, Limits, Result};

/// Validating many records takes a while. After this long, other requests and this one's timeout
/// get their turn.
const MAX_TIME_WITHOUT_YIELDING: Duration = Duration::from_millis(20);

/// What has been found out about the records that a batch links to.
struct BatchTargets {
    resolved: Resolved,
    /// The targets of stored links that the caller cannot see.
    hidden: HashSet<RecordKey>,
}

/// What a valid draft comes to.
enum Prepared {
    Unchanged(Record),
    Write(Box<Write>),
}

impl Writer<'_> {
    /// Saves the drafts that are valid, and gives an outcome for each, in their order. They must
    /// be of distinct records.
    pub async fn save(&mut self, ty: &RecordType, mut drafts: Vec<Draft>) -> Result<Vec<Outcome>> {
        self.allowance.spend(drafts.len())?;
        self.types.insert(ty.id);

        self.write_nested(ty, &mut drafts).await?;
        self.check_rights_before_writing(ty, &mut drafts).await?;
        self.assign_sequence_numbers(ty, &mut drafts).await?;
        self.follow_joins(ty, &mut drafts);
        let forward_ref_names = self.add_forward_refs(ty, &drafts);
        let targets = self.read_targets(&drafts).await?;

        let mut batch = self.prepare_all(ty, drafts, &targets).await;
        let clashes = self.transaction.save(&mut batch.writes).await?;
        batch.reject_clashes(ty, clashes)?;
        self.check_rights_after_writing(ty, &batch.writes).await?;
        self.note_for_hooks(ty, &batch.writes)?;

        for name in &forward_ref_names {
            self.forward_refs.remove(name);
        }
        Ok(batch.finish(&mut self.link_targets))
    }

    /// Has each edit that changes the keys of a joined relation move its link too.
    fn follow_joins(&self, ty: &RecordType, drafts: &mut [Draft]) {
        for Draft { edit, existing, .. } in drafts {
            let stored = existing.as_ref().map(|record| &record.document);
            joins::follow(self.model, ty, edit, stored, false);
        }
    }

    /// Lets the new records of a batch link to each other and to themselves. Returns the names
    /// that it has added to [`Self::forward_refs`].
    fn add_forward_refs(&mut self, ty: &RecordType, drafts: &[Draft]) -> Vec<LinkName> {
        let mut names = Vec::new();
        if !ty.has_external_id() || !self.links_to_itself(ty) {
            return names;
        }
        for draft in drafts.iter().filter(|draft| draft.is_new()) {
            let id_parts = draft.edit.plain_values(&ty.definition.external_id);
            if let Some(name) = ty.external_id(&id_parts)
                && let Some(external_id) = ty.external_id_value(&id_parts)
            {
                let name = LinkName::ExternalId(ty.id, name);
                self.forward_refs.insert(name.clone(), ForwardRef { key: draft.key, external_id });
                names.push(name);
            }
        }
        names
    }

    fn links_to_itself(&self, ty: &RecordType) -> bool {
        let mut relations = self.model.relations_of(ty);
        relations.any(|(_, relation)| self.model.target_ids(relation).contains(&ty.id))
    }

    /// Reads the records that the edits refer to, and those that the stored records link to.
    async fn read_targets(&mut self, drafts: &[Draft]) -> Result<BatchTargets> {
        let resolved = self.resolve(drafts.iter().map(|draft| &draft.edit)).await?;
        self.finder(None).read_links(stored_documents(drafts)).await?;
        let hidden = self.hidden_targets(stored_documents(drafts)).await?;
        Ok(BatchTargets { resolved, hidden })
    }

    async fn prepare_all(&self, ty: &RecordType, drafts: Vec<Draft>, targets: &BatchTargets) -> Batch {
        let forward_refs: HashMap<i64, &Value> =
            self.forward_refs.values().map(|target| (target.key.0, &target.external_id)).collect();
        let preparer = Preparer {
            model: self.model,
            ty,
            resolved: &targets.resolved,
            known: &self.link_targets,
            forward_refs: &forward_refs,
        };
        let mut batch = Batch::default();
        let mut last_yield = Instant::now();
        for draft in drafts {
            if last_yield.elapsed() > MAX_TIME_WITHOUT_YIELDING {
                tokio::task::yield_now().await;
                last_yield = Instant::now();
            }
            let is_unmatched = draft.is_unmatched;
            match self.prepare(&preparer, draft, &targets.hidden) {
                Ok(Prepared::Write(write)) => batch.add_write(*write, is_unmatched),
                Ok(Prepared::Unchanged(record)) => {
                    batch.add_outcome(Ok(Saved { record: Arc::new(record), kind: None }));
                }
                Err(rejection) => batch.add_outcome(Err(rejection)),
            }
        }
        batch
    }

    /// Makes one draft's document, and checks it: first the caller's rights to its attributes,
    /// then its size, then its definition.
    fn prepare(
        &self,
        preparer: &Preparer<'_>,
        draft: Draft,
        hidden_targets: &HashSet<RecordKey>,
    ) -> std::result::Result<Prepared, Rejection> {
        if let Some(rejection) = draft.rejection {
            return Err(rejection);
        }
        let (document, problems) = self.edit_within_rights(preparer, &draft, hidden_targets)?;
        check_size(self.limits, &document)?;
        self.check_validity(preparer, &draft, &document, problems, hidden_targets)?;
        Ok(self.to_write(preparer.ty, draft, document))
    }

    /// Applies the edit and the fields' rules, and keeps what the caller could not have sent.
    /// Rejects a change of anything that they may not edit. Gives the problems found on the way.
    fn edit_within_rights(
        &self,
        preparer: &Preparer<'_>,
        draft: &Draft,
        hidden_targets: &HashSet<RecordKey>,
    ) -> std::result::Result<(Document, Vec<Problem>), Rejection> {
        let ty = preparer.ty;
        let (mut document, mut problems) = preparer.applied(&draft.edit, draft.stored_document());
        let Some(before) = draft.stored_document() else {
            // A new record has nothing to keep, and what was sent for it has been checked.
            problems.extend(preparer.run_field_rules(&mut document, None));
            return Ok((document, problems));
        };

        let kind = Kind::Object(ty.shape);
        let mask = self.access.attribute_mask(ty.id);
        let protected = mask.map(|mask| ProtectedValue::record(self.model, &kind, mask, hidden_targets));
        let mut refused = Vec::new();
        if let Some(protected) = &protected {
            let sent = outline(&draft.edit, Blanks::Count);
            refused = protected.keep(Some(&sent), before, &mut document);
        }
        if !self.access.rights.sees_all {
            let links = HiddenLinks { model: self.model, access: &self.access, hidden: hidden_targets };
            links.keep(ty.shape, before, &mut document);
        }
        problems.extend(preparer.run_field_rules(&mut document, Some(before)));
        if let Some(protected) = &protected {
            refused.extend(protected.changes_of_locked(before, &document));
        }
        match not_editable(refused) {
            Some(rejection) => Err(rejection),
            None => Ok((document, problems)),
        }
    }

    /// Rejects a document that has problems, in words that tell nothing of what is hidden.
    /// `problems` are those that have been found so far.
    fn check_validity(
        &self,
        preparer: &Preparer<'_>,
        draft: &Draft,
        document: &Document,
        mut problems: Vec<Problem>,
        hidden_targets: &HashSet<RecordKey>,
    ) -> std::result::Result<(), Rejection> {
        let is_deleted = draft.existing.as_ref().is_some_and(|record| record.deleted_at.is_some());
        if is_deleted {
            // The definitions may have changed without regard to a deleted record, in ways that
            // the schema alone does not see.
            let present = (self.model, preparer.ty);
            let type_of = |key| Some(self.link_targets.get(&RecordKey(key))?.type_id);
            problems.extend(schema_gen::compare::misfits(present, present, document, &type_of));
        }
        preparer.validate(document, &mut problems);
        if problems.is_empty() {
            return Ok(());
        }
        if let Some(mask) = self.access.attribute_mask(preparer.ty.id) {
            mask_hidden_attributes(&mask, document, &mut problems);
        }
        mask_hidden_targets(hidden_targets, document, &mut problems);
        Err(Rejection::new(Cause::Invalid, problems))
    }

    /// Says what the store has to do to give a draft's record this document.
    fn to_write(&self, ty: &RecordType, draft: Draft, document: Document) -> Prepared {
        let state = |record: Record| State { derived: facts::derive(self.model, ty, &record.document), record };
        let Some(stored) = draft.existing else {
            let after = state(Record::new(draft.key, draft.id, ty.id, document));
            return Prepared::Write(Box::new(Write { kind: OperationKind::Create, before: None, after }));
        };
        let kind = if stored.deleted_at.is_some() {
            OperationKind::Restore
        } else if stored.document == document {
            return Prepared::Unchanged(stored);
        } else {
            OperationKind::Update
        };
        let before = state(stored.clone());
        let after = state(Record { document, ..stored });
        Prepared::Write(Box::new(Write { kind, before: Some(before), after }))
    }
}

fn stored_documents(drafts: &[Draft]) -> impl Iterator<Item = &Document> {
    drafts.iter().filter_map(Draft::stored_document)
}

fn check_size(limits: &Limits, document: &Document) -> std::result::Result<(), Rejection> {
    // The record itself is one level.
    let max_value_depth = limits.nesting.saturating_sub(1);
    if document.values().any(|value| values::deeper_than(value, max_value_depth)) {
        return Err(Rejection::too_large(SizeLimit::Nesting(limits.nesting)));
    }
    if serde_json::to_vec(document).is_ok_and(|json| json.len() > limits.record_bytes) {
        return Err(Rejection::too_large(SizeLimit::Bytes(limits.record_bytes)));
    }
    Ok(())
}

/// The drafts of one save, between being prepared and being stored.
#[derive(Default)]
struct Batch {
    /// There is one for each draft. It is `None` while the draft's write is pending.
    outcomes: Vec<Option<Outcome>>,
    writes: Vec<Write>,
    pending: HashMap<RecordKey, PendingWrite>,
}

struct PendingWrite {
    /// The position of its draft.
    index: usize,
    /// See [`Draft::is_unmatched`].
    is_unmatched: bool,
}

impl Batch {
    fn add_outcome(&mut self, outcome: Outcome) {
        self.outcomes.push(Some(outcome));
    }

    fn add_write(&mut self, write: Write, is_unmatched: bool) {
        let index = self.outcomes.len();
        self.pending.insert(write.after.record.key, PendingWrite { index, is_unmatched });
        self.writes.push(write);
        self.outcomes.push(None);
    }

    /// Rejects the records that have another's unique value. An upsert whose external id has been
    /// taken since it looked has lost a race.
    fn reject_clashes(&mut self, ty: &RecordType, clashes: Vec<Clash>) -> Result<()> {
        for clash in clashes {
            let Some(pending) = self.pending.get(&clash.record) else { continue };
            if pending.is_unmatched && clash.index == ty.external_index {
                return Err(Error::race());
            }
            let outcome = self.outcomes[pending.index].get_or_insert(Err(Rejection::new(Cause::Clash, Vec::new())));
            if let Err(rejection) = outcome {
                rejection.problems.push(clash_problem(ty, clash.index));
            }
        }
        Ok(())
    }

    /// Gives each draft's outcome, and adds the written records to `link_targets`.
    fn finish(mut self, link_targets: &mut LinkTargets) -> Vec<Outcome> {
        for write in self.writes {
            let record = Arc::new(write.after.record);
            link_targets.insert(record.key, record.clone());
            if let Some(pending) = self.pending.get(&record.key) {
                // A record that has clashed keeps its rejection.
                self.outcomes[pending.index].get_or_insert(Ok(Saved { record, kind: Some(write.kind) }));
            }
        }
        self.outcomes.into_iter().flatten().collect()
    }
}
