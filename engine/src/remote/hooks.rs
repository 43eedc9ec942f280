//! Validation and existence hooks: outside services that may refuse a write.

use schema_gen::document::link;
use schema_gen::model::{HookKind, Model, Occasion, RecordType, Rule, WriteHook};
use schema_gen::{Id, Problem, child_pointer};
use serde_json::Value;
use store::query::Condition;
use store::{RecordKey, Write};

use super::calls::{Calls, Subject, successful};
use super::template;
use crate::access::{Access, Rights, refusal};
use crate::load::Known;
use crate::project::shown;
use crate::write::invalid_record;
use crate::{Caller, Code, Error, Result, Right, Snapshot};

const LONGEST_REASON: usize = 500;

/// A write of a record whose type has hooks.
pub(crate) struct Hooked {
    ty: Id,
    /// The key and the version of the record that it changes.
    changes: Option<(RecordKey, i32)>,
    record: Value,
    previous: Value,
}

impl Hooked {
    pub fn of(model: &Model, known: &Known, write: &Write) -> Self {
        let before = write.before.as_ref().map(|state| &state.record);
        let public = |record: &store::Record| {
            let mut document = link::publish(&record.document, &|mark| shown(model, known, mark));
            document.extend(before.map(|before| ("_id".to_owned(), before.id.as_str().into())));
            Value::from(document)
        };
        let (ty, changes) = (write.after.record.type_id, before.map(|before| (before.key, before.version)));
        Self { ty, changes, record: public(&write.after.record), previous: before.map(public).unwrap_or_default() }
    }

    /// The same edits of the same versions give the same documents, but for the ids and numbers that we make.
    pub fn are_alike(ones: &[Self], others: &[Self]) -> bool {
        ones.iter().map(|one| (one.ty, one.changes)).eq(others.iter().map(|other| (other.ty, other.changes)))
    }
}

impl Calls<'_> {
    /// Fails if a service refuses, and also if one cannot be asked.
    pub async fn approve(&self, access: &Access<'_>, writes: &[Hooked]) -> Result<()> {
        let mut asked = Vec::new();
        for (write, ty) in writes.iter().filter_map(|write| Some((write, access.model.by_id(write.ty)?))) {
            let occasion = if write.changes.is_some() { Occasion::Update } else { Occasion::Create };
            let hooks =
                ty.definition.hooks.iter().filter(|hook| hook.on.as_ref().is_none_or(|on| on.contains(&occasion)));
            // A reason may quote what the service was sent.
            let is_told = write.changes.is_none() || !access.veil(ty.id).is_some_and(|veil| veil.hides_any());
            asked.extend(hooks.map(|hook| (ty, hook, write, is_told)));
        }
        let mut verdicts = futures_util::future::try_join_all(
            asked.iter().map(|(ty, hook, write, is_told)| self.verdict(ty, hook, write, *is_told)),
        )
        .await?;
        for ((ty, _, write, is_told), problem) in asked.iter().zip(&mut verdicts).filter(|_| writes.len() > 1) {
            // The path is within the record, so it does not say which of several was refused.
            let id = write.record.as_object().filter(|_| *is_told).and_then(|record| ty.external_id(record));
            problem
                .iter_mut()
                .zip(id)
                .for_each(|(problem, id)| problem.reason += &format!(" ({} \"{id}\")", ty.name()));
        }
        let first = asked.iter().zip(&verdicts).find_map(|((ty, ..), problem)| problem.as_ref().map(|_| *ty));
        first.map_or(Ok(()), |ty| Err(invalid_record(ty, verdicts.into_iter().flatten().collect())))
    }

    async fn verdict(
        &self,
        ty: &RecordType,
        hook: &WriteHook,
        write: &Hooked,
        is_told: bool,
    ) -> Result<Option<Problem>> {
        let subject = Subject { ty, record: &write.record, more: (vec!["previous"], &write.previous) };
        let Some(answer) = self.ask(hook.auth.as_ref(), &hook.call, &subject, true).await? else { return Ok(None) };
        let (status, data) = (answer["status"].as_u64(), &answer["data"]);
        let found = hook.data_path.as_deref().map(|path| template::at(data, path));
        let passes = match (hook.kind, status) {
            (HookKind::Validation, Some(400 | 409 | 422)) | (HookKind::Existence, Some(404 | 410)) => false,
            (HookKind::Validation, _) => {
                successful(&answer)?;
                found.map_or(Some(data["valid"] != false), Value::as_bool).ok_or_else(super::misshapen)?
            }
            (HookKind::Existence, _) => {
                successful(&answer)?;
                found.is_none_or(|found| {
                    !found.is_null() && *found != false && found.as_array().is_none_or(|items| !items.is_empty())
                })
            }
        };
        let mut paths = hook.reason_path.as_deref().into_iter().chain(["reason", "message"]).filter(|_| is_told);
        let usual = if hook.kind == HookKind::Existence {
            "is not known to the outside service"
        } else {
            "was refused by an outside service"
        };
        let reason =
            paths.find_map(|path| template::at(data, path).as_str()).or(hook.message.as_deref()).unwrap_or(usual);
        let path = hook.attribute.as_deref().map(|key| child_pointer("", key)).unwrap_or_default();
        Ok((!passes).then(|| Problem::new(path, &reason[..reason.floor_char_boundary(LONGEST_REASON)])))
    }
}

/// Imports and uploads ask no service, so they are only for those who could take the hooks away.
pub(crate) fn require_to_skip_hooks(rights: &Rights, ty: &RecordType) -> Result<()> {
    rights.require(Right::EditSchema).map_err(|error| {
        Error::new(Code::Forbidden, format!("{}, because it passes over the hooks of {}", error.message, ty.name()))
    })
}

/// A type's hooks and remote fields as text, to compare by.
fn calls_of(model: &Model, ty: &RecordType) -> String {
    let remotes = model[ty.shape].fields.iter().filter_map(|field| {
        if let Some(Rule::Remote(remote)) = &field.rule { Some(format!("{remote:?}")) } else { None }
    });
    remotes.chain(ty.definition.hooks.iter().map(|hook| format!("{hook:?}"))).collect()
}

/// Whoever changes a type's calls decides where its records and the variables go, so both must be theirs to see.
pub(crate) fn require_for_hooks(caller: &Caller, old: &Model, new: &std::sync::Arc<Snapshot>) -> Result<()> {
    let access = Access::new(new, &caller.rights);
    for ty in new.model.types.iter().filter(|_| !caller.rights.is_owner()) {
        let calls = calls_of(&new.model, ty);
        if calls.is_empty() || old.by_id(ty.id).is_some_and(|before| calls_of(old, before) == calls) {
            continue;
        }
        if access.permit(Right::View, ty) != Condition::ALWAYS
            || access.veil(ty.id).is_some_and(|veil| veil.hides_any())
        {
            return Err(Error::new(
                Code::Forbidden,
                format!("{}, because it has calls to outside services", refusal(Right::View, ty)),
            ));
        }
        if template::uses_variables(&calls) {
            caller.rights.require(Right::EditVariables)?;
        }
    }
    Ok(())
}
