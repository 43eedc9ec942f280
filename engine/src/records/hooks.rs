//! Collects the writes that outside services have a say in. `remote` asks those services.

use std::collections::HashSet;

use schema_gen::Id;
use schema_gen::document::link;
use schema_gen::model::{RecordType, WriteHook};
use serde_json::Value;
use store::query::{Condition, Selection, Subject};
use store::{FieldSet, Record, RecordKey, Write};

use super::{LinkTargets, RelatedRecords, VisibleTargets, Writer, public_link};
use crate::access::{Access, Right, Rights};
use crate::base::{Code, Error, Result};

/// What a writer does about the hooks of the types that it writes.
pub(super) enum Hooks {
    /// Nobody is asked, as in imports and uploads.
    Skipped,
    /// The hooks will be asked about these writes before the transaction commits.
    Asked(Vec<HookedWrite>),
}

/// A write of a record whose type has hooks.
pub(crate) struct HookedWrite {
    pub ty: Id,
    /// The key and the version of the record that it changes.
    pub changes: Option<(RecordKey, i32)>,
    /// The public document after the write.
    pub record: Value,
    /// The public document before the write, or null for a new record.
    pub previous: Value,
    pub related: RelatedRecords,
}

impl HookedWrite {
    fn of(access: &Access<'_>, ty: &RecordType, targets: &LinkTargets, write: &Write) -> Self {
        let model = access.model;
        let paths: Vec<_> = ty.definition.hooks.iter().flat_map(WriteHook::paths).collect();
        let mask = access.mask(ty);
        let sees_key = |key: &str| mask.at(key).covers_nothing();
        let before = write.before.as_ref().map(|state| &state.record);
        let public = |record: &Record| {
            let mut document = link::publish(&record.document, &|link| public_link(model, targets, link));
            if let Some(before) = before {
                document.insert("_id".to_owned(), before.id.as_str().into());
            }
            Value::from(document)
        };
        Self {
            ty: write.after.record.type_id,
            changes: before.map(|before| (before.key, before.version)),
            record: public(&write.after.record),
            previous: before.map(public).unwrap_or_default(),
            related: RelatedRecords::linked_by(model, ty, &paths, &write.after.record.document, sees_key),
        }
    }

    /// Whether two runs of one request have written the same. The same edits of the same versions
    /// give the same documents, but for the ids and numbers that we make.
    pub fn are_alike(ones: &[Self], others: &[Self]) -> bool {
        let is_alike = |(one, other): (&Self, &Self)| one.ty == other.ty && one.changes == other.changes;
        ones.len() == others.len() && ones.iter().zip(others).all(is_alike)
    }
}

impl Writer<'_> {
    /// Starts collecting the writes that hooks have a say in. The caller must ask the hooks about
    /// [`Self::take_hooked_writes`] before it commits.
    pub fn ask_hooks(&mut self) {
        self.hooks = Hooks::Asked(Vec::new());
    }

    /// Takes the writes that hooks have to be asked about.
    pub fn take_hooked_writes(&mut self) -> Vec<HookedWrite> {
        match &mut self.hooks {
            Hooks::Asked(hooked) => std::mem::take(hooked),
            Hooks::Skipped => Vec::new(),
        }
    }

    /// Reads the related records that the hooks of these writes ask for, as the caller sees them.
    pub async fn read_related(&self, writes: &mut [HookedWrite]) -> Result<()> {
        let keys: HashSet<RecordKey> = writes.iter().flat_map(|write| write.related.keys()).collect();
        if keys.is_empty() {
            return Ok(());
        }
        let count = keys.len() as u64;
        let selection = self.access.restricted(Selection::of_any_type(Condition::among(Subject::Key, keys)));
        let mut targets = VisibleTargets::default();
        for record in self.transaction.read().find_fields(&selection, count, &FieldSet::WHOLE).await? {
            targets.insert(record.key, self.access.mask_record(record)?);
        }
        for write in writes {
            write.related.fill_in(&targets);
        }
        Ok(())
    }

    /// Whether there are writes that hooks have to be asked about.
    pub fn has_hooked_writes(&self) -> bool {
        matches!(&self.hooks, Hooks::Asked(hooked) if !hooked.is_empty())
    }

    /// Keeps these writes for the type's hooks, or refuses a caller who may not skip those.
    pub(super) fn note_for_hooks(&mut self, ty: &RecordType, writes: &[Write]) -> Result<()> {
        if ty.definition.hooks.is_empty() {
            return Ok(());
        }
        match &mut self.hooks {
            Hooks::Skipped => require_to_skip_hooks(self.access.rights, ty),
            Hooks::Asked(hooked) => {
                hooked.extend(writes.iter().map(|write| HookedWrite::of(&self.access, ty, &self.link_targets, write)));
                Ok(())
            }
        }
    }
}

/// Only those who could take the hooks away may skip them.
fn require_to_skip_hooks(rights: &Rights, ty: &RecordType) -> Result<()> {
    rights.require(Right::EditSchema).map_err(|error| {
        let message = format!("{}, because it passes over the hooks of {}", error.message, ty.name());
        Error::new(Code::Forbidden, message)
    })
}
