//! Writes the records that are nested whole in the relations of others, before those others.

use std::collections::HashMap;

use indexmap::IndexMap;
use schema_gen::document::edit::{By, Edit, Reference};
use schema_gen::model::{Model, RecordType, Targets, TypeRef};
use store::{Record, RecordKey};

use super::LinkName;
use super::draft::external_id;
use super::{Draft, Outcome, Rejection, Writer};
use crate::base::Result;

/// What the nested records of one batch have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct BatchKind {
    ty: TypeRef,
    is_upsert: bool,
}

/// A reference that holds the record to which it is to link.
struct Nested<'d> {
    /// The position of the draft that has it.
    parent: usize,
    reference: &'d mut Reference,
}

impl Nested<'_> {
    fn take_edit(&mut self) -> Edit {
        match &mut self.reference.by {
            By::Written { edit, .. } => std::mem::replace(&mut **edit, Edit::Unset),
            By::Id(_) | By::ExternalId(_) | By::Either(_) | By::Key(_) => Edit::Unset,
        }
    }
}

impl Writer<'_> {
    /// Writes the records that are nested in these drafts, in one batch for each type, and has the
    /// drafts link to them. The rejection of a nested record becomes that of its parent.
    pub(super) async fn write_nested(&mut self, ty: &RecordType, drafts: &mut [Draft]) -> Result<()> {
        let model = self.model;
        let batches = nested_batches(model, drafts);
        if batches.is_empty() {
            return Ok(());
        }
        // A draft may go on from one of the link targets, which must then be whole.
        if self.trimmer.take().is_some() {
            self.link_targets.clear();
        }
        // Only the parents may use the forward references, so they are set aside.
        let forward_refs = std::mem::take(&mut self.forward_refs);
        let mut rejections = Vec::new();
        for (kind, mut batch) in batches {
            let keys = self.store.keys(batch.len());
            let nested_type = &model[kind.ty];
            let mut edits = Vec::with_capacity(batch.len());
            for (index, nested) in batch.iter_mut().enumerate() {
                let edit = nested.take_edit();
                let mut key = keys.nth(index);
                // Earlier rows of an import may already link to the key that was reserved for it.
                if kind.is_upsert
                    && let Some(id) = external_id(nested_type, &edit)
                    && let Some(reserved) = forward_refs.get(&LinkName::ExternalId(nested_type.id, id))
                {
                    key = reserved.key;
                }
                edits.push((edit, key));
            }
            let outcomes = self.write_nested_batch(kind, edits).await?;
            for (Nested { parent, reference }, outcome) in batch.into_iter().zip(outcomes) {
                match outcome {
                    Ok(saved) => {
                        reference.by = By::Key(saved.record.key.0);
                        self.link_targets.insert(saved.record.key, saved.record);
                    }
                    Err(rejection) => rejections.push((parent, rejection.under(&reference.pointer))),
                }
            }
        }
        self.forward_refs = forward_refs;
        for (parent, rejection) in rejections {
            reject_parent(&mut drafts[parent], rejection);
        }
        self.catch_up_with_nested(ty, drafts);
        Ok(())
    }

    async fn write_nested_batch(&mut self, kind: BatchKind, edits: Vec<(Edit, RecordKey)>) -> Result<Vec<Outcome>> {
        let model = self.model;
        let ty = &model[kind.ty];
        // The futures are boxed because they lead back here.
        if kind.is_upsert {
            return Box::pin(self.upsert_by_external_id(ty, edits)).await;
        }
        let drafts = edits.into_iter().map(|(edit, key)| self.draft_new(edit, key)).collect();
        Box::pin(self.save(ty, drafts)).await
    }

    /// Brings the drafts up to date. A nested write may have changed, or created, the very record
    /// that a draft is of.
    fn catch_up_with_nested(&self, ty: &RecordType, drafts: &mut [Draft]) {
        let mut by_external_id: HashMap<String, &Record> = HashMap::new();
        for record in self.link_targets.values() {
            if record.type_id == ty.id
                && record.deleted_at.is_none()
                && let Some(id) = ty.external_id(&record.document)
            {
                by_external_id.insert(id, record);
            }
        }
        for draft in drafts {
            if let Some(existing) = &mut draft.existing
                && let Some(newest) = self.link_targets.get(&draft.key)
                && newest.version > existing.version
            {
                existing.clone_from(newest);
            }
            if draft.is_unmatched
                && let Some(id) = external_id(ty, &draft.edit)
                && let Some(created) = by_external_id.get(&id)
            {
                turn_into_change(self.model, ty, draft, created);
            }
        }
    }
}

fn nested_batches<'d>(model: &Model, drafts: &'d mut [Draft]) -> IndexMap<BatchKind, Vec<Nested<'d>>> {
    let mut batches = IndexMap::<BatchKind, Vec<Nested<'d>>>::new();
    for (parent, draft) in drafts.iter_mut().enumerate() {
        draft.edit.links_mut(&mut |reference| {
            if let By::Written { upsert, .. } = &reference.by
                && let Targets::One(target) = &model[reference.relation].targets
            {
                let kind = BatchKind { ty: *target, is_upsert: *upsert };
                batches.entry(kind).or_default().push(Nested { parent, reference });
            }
        });
    }
    batches
}

fn reject_parent(parent: &mut Draft, of_nested: Rejection) {
    match &mut parent.rejection {
        Some(rejection) => rejection.add_nested(of_nested),
        None => parent.rejection = Some(of_nested),
    }
}

/// Has the draft of a new record change one that was created in the meantime.
fn turn_into_change(model: &Model, ty: &RecordType, draft: &mut Draft, created: &Record) {
    // The draft was given defaults, which are not to replace what the record has.
    if !matches!(draft.edit, Edit::Replace(_)) {
        for field in &model[ty.shape].fields {
            if let Some(Edit::Set(value)) = draft.edit.of_key(&field.key)
                && field.default.as_ref() == Some(value)
                && let Some(stored) = created.document.get(&field.key)
            {
                draft.edit.put(&field.key, Edit::Set(stored.clone()));
            }
        }
    }
    draft.key = created.key;
    draft.existing = Some(created.clone());
    draft.is_unmatched = false;
}
