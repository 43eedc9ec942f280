//! Writes the records that stand whole in others' relations, before those others.

use indexmap::IndexMap;
use schema_gen::document::edit::{By, Edit, Reference};
use schema_gen::model::{Targets, TypeRef};

use super::{Draft, Rejection, Writer};
use crate::Result;

impl Writer<'_> {
    /// One batch for each type. A record that is refused becomes its parent's rejection.
    pub(super) async fn write_nested(&mut self, drafts: &mut [Draft]) -> Result<()> {
        let model = self.model;
        let mut batches = IndexMap::<(TypeRef, bool), Vec<(usize, &mut Reference)>>::new();
        for (parent, draft) in drafts.iter_mut().enumerate() {
            draft.edit.links_mut(&mut |reference| {
                if let (By::Written { upsert, .. }, Targets::One(target)) =
                    (&reference.by, &model[reference.relation].targets)
                {
                    batches.entry((*target, *upsert)).or_default().push((parent, reference));
                }
            });
        }
        if batches.is_empty() {
            return Ok(());
        }
        // The promises are about the parents' type.
        let (promised, mut rejections) = (std::mem::take(&mut self.promised), Vec::new());
        for ((target, upsert), mut references) in batches {
            let keys = self.engine.store.keys(references.len());
            let take = |(at, (_, reference)): (usize, &mut (usize, &mut Reference))| match &mut reference.by {
                By::Written { edit, .. } => (std::mem::replace(&mut **edit, Edit::Unset), keys.nth(at)),
                _ => (Edit::Unset, keys.nth(at)),
            };
            let edits: Vec<_> = references.iter_mut().enumerate().map(take).collect();
            let outcomes = if upsert {
                Box::pin(self.upsert_by_external_id(&model[target], edits)).await?
            } else {
                let drafts = edits.into_iter().map(|(edit, key)| self.fresh(edit, key)).collect();
                Box::pin(self.save(&model[target], drafts)).await?
            };
            for ((parent, reference), outcome) in references.into_iter().zip(outcomes) {
                match outcome {
                    Ok(saved) => {
                        reference.by = By::Key(saved.record.key.0);
                        self.known.insert(saved.record.key, saved.record);
                    }
                    Err(rejection) => rejections.push((parent, rejection.under(&reference.pointer))),
                }
            }
        }
        self.promised = promised;
        for (parent, Rejection { code, mut problems }) in rejections {
            drafts[parent]
                .refused
                .get_or_insert(Rejection { code, problems: Vec::new() })
                .problems
                .append(&mut problems);
        }
        // A nested write may have changed the very record that holds it.
        for draft in drafts {
            if let (Some(existing), Some(newest)) = (&mut draft.existing, self.known.get(&draft.key))
                && newest.version > existing.version
            {
                existing.clone_from(newest);
            }
        }
        Ok(())
    }
}
