//! Who may change the calls that a definition makes.

use std::sync::Arc;

use schema_gen::model::{Model, RecordType, Remote, Rule, WriteHook};
use store::query::Condition;

use crate::access::{Access, Caller, Right, refusal};
use crate::base::{Code, Error, Result, template};
use crate::snapshot::Snapshot;

/// Whoever changes a type's calls decides where its records and the variables go, so they must be
/// allowed to see both.
pub(crate) fn require_may_change_calls(caller: &Caller, old: &Model, new: &Arc<Snapshot>) -> Result<()> {
    if caller.rights.is_owner() {
        return Ok(());
    }
    let access = Access::across_revisions(new, &caller.rights);
    for ty in &new.model.types {
        let calls = calls_of(&new.model, ty);
        let are_unchanged = old.by_id(ty.id).is_some_and(|before| calls_of(old, before) == calls);
        if calls.is_empty() || are_unchanged {
            continue;
        }
        for sent in std::iter::once(ty).chain(related_types(&new.model, ty)) {
            let sees_all_records = access.condition_for(Right::View, sent) == Condition::ALWAYS;
            if !sees_all_records || access.attribute_mask(sent.id).is_some_and(|mask| mask.hides_any()) {
                let message = format!("{}, because calls to outside services read it", refusal(Right::View, sent));
                return Err(Error::new(Code::Forbidden, message));
            }
        }
        if template::uses_variables(&calls) {
            caller.rights.require(Right::EditVariables)?;
        }
    }
    Ok(())
}

/// A type's remote fields and hooks as text, to compare by. It names the other types that they read.
fn calls_of(model: &Model, ty: &RecordType) -> String {
    let mut text = String::new();
    for remote in remotes_of(model, ty) {
        text += &format!("{remote:?}");
    }
    for hook in &ty.definition.hooks {
        text += &format!("{hook:?}");
    }
    for related in related_types(model, ty) {
        text += &format!(" {}", related.id);
    }
    text
}

fn remotes_of<'m>(model: &'m Model, ty: &RecordType) -> impl Iterator<Item = &'m Remote> {
    model[ty.shape].fields.iter().filter_map(|field| match &field.rule {
        Some(Rule::Remote(remote)) => Some(&**remote),
        _ => None,
    })
}

fn related_types<'m>(model: &'m Model, ty: &RecordType) -> Vec<&'m RecordType> {
    let of_hooks = ty.definition.hooks.iter().flat_map(WriteHook::paths);
    let paths: Vec<_> = remotes_of(model, ty).flat_map(Remote::paths).chain(of_hooks).collect();
    model.related_in(ty, &paths).into_iter().map(|(_, related)| related.target).collect()
}
