//! Validation and existence hooks: outside services that may refuse a write.

use futures_util::future::try_join_all;
use schema_gen::model::{CallRoot, Field, HookKind, Kind, Occasion, RecordType, Related, Sent, WriteHook};
use schema_gen::{Problem, child_pointer};
use serde_json::Value;
use store::query::Condition;

use super::calls::{Answer, Calls, Subject};
use super::render::Scope;
use super::unexpected_answer;
use crate::access::{Access, Right};
use crate::base::{Code, Error, Result, template};
use crate::records::{HookedWrite, invalid_record};

const LONGEST_REASON: usize = 500;

/// One hook, to be asked about one write.
struct Question<'q> {
    ty: &'q RecordType,
    hook: &'q WriteHook,
    write: &'q HookedWrite,
    /// Whether the caller may be told the service's own reason.
    may_hear_reason: bool,
    /// Whether a value of a related record may be hidden from the caller. Their lack of a right must
    /// not get them past the hook.
    may_miss_related: bool,
}

impl Calls<'_> {
    /// Asks all hooks about these writes at once. Fails if a service refuses, and also if one cannot
    /// be asked.
    pub async fn approve(&self, access: &Access<'_>, writes: &[HookedWrite]) -> Result<()> {
        let questions = questions(access, writes);
        let objections = try_join_all(questions.iter().map(|question| self.objection(question))).await?;
        let mut refused_type = None;
        let mut problems = Vec::new();
        for (question, objection) in questions.iter().zip(objections) {
            let Some(mut problem) = objection else { continue };
            // The path is within the record, so it does not say which of several was refused.
            if writes.len() > 1
                && let Some(id) = visible_external_id(access, question)
            {
                problem.reason += &format!(" ({} \"{id}\")", question.ty.name());
            }
            refused_type.get_or_insert(question.ty);
            problems.push(problem);
        }
        match refused_type {
            Some(ty) => Err(invalid_record(ty, problems)),
            None => Ok(()),
        }
    }

    /// `None` if the service accepts the write, or if the hook's URL needs a value that is unset.
    async fn objection(&self, question: &Question<'_>) -> Result<Option<Problem>> {
        let Question { ty, hook, write, .. } = *question;
        let context = Scope { names: vec!["previous"], value: &write.previous };
        let subject = Subject { ty, record: &write.record, related: &write.related, context };
        if question.may_miss_related && lacks_related_value(hook, write) {
            let message = "needs a value of a related record, which is unset or hidden from you";
            return Err(Error::new(Code::Forbidden, format!("A hook of {} {message}", ty.name())));
        }
        let Some(answer) = self.ask(hook.auth.as_ref(), &hook.call, &subject).await? else { return Ok(None) };
        if accepts(hook, &answer)? {
            return Ok(None);
        }
        let reason = reason(question, &answer);
        let path = hook.attribute.as_deref().map(|key| child_pointer("", key)).unwrap_or_default();
        Ok(Some(Problem::new(path, &reason[..reason.floor_char_boundary(LONGEST_REASON)])))
    }
}

fn questions<'q>(access: &'q Access<'_>, writes: &'q [HookedWrite]) -> Vec<Question<'q>> {
    let mut questions = Vec::new();
    for write in writes {
        let Some(ty) = access.model.by_id(write.ty) else { continue };
        let occasion = if write.changes.is_some() { Occasion::Update } else { Occasion::Create };
        for hook in &ty.definition.hooks {
            if hook.on.as_ref().is_none_or(|occasions| occasions.contains(&occasion)) {
                let may_hear_reason = may_hear_reason(access, ty, hook, occasion);
                let may_miss_related = !sees_all_related(access, ty, hook);
                questions.push(Question { ty, hook, write, may_hear_reason, may_miss_related });
            }
        }
    }
    questions
}

/// It goes by the caller's rights alone, so that a refusal tells nothing of the records.
fn sees_all_related(access: &Access<'_>, ty: &RecordType, hook: &WriteHook) -> bool {
    hook.paths().iter().all(|path| {
        let Some(CallRoot::Related(Related { field, target })) = access.model.call_root(ty, path.root) else {
            return true;
        };
        let mask = access.mask(target);
        let of_value = path.steps.first().map_or_else(|| mask.clone(), |key| mask.at(key));
        access.mask(ty).at(&field.key).covers_nothing()
            && access.condition_for(Right::View, target) == Condition::ALWAYS
            && of_value.covers_nothing()
    })
}

fn lacks_related_value(hook: &WriteHook, write: &HookedWrite) -> bool {
    hook.paths().iter().any(|path| {
        let mut documents = write.related.documents();
        documents.any(|(root, document)| {
            root == path.root && template::find_or_null(document, &path.steps.join(".")).is_null()
        })
    })
}

/// Reads an answer as yes or no. One that is neither is an error.
fn accepts(hook: &WriteHook, answer: &Answer) -> Result<bool> {
    let refusing_statuses: &[u16] = match hook.kind {
        HookKind::Validation => &[400, 409, 422],
        HookKind::Existence => &[404, 410],
    };
    if refusing_statuses.contains(&answer.status) {
        return Ok(false);
    }
    answer.require_success()?;
    let data = answer.data.as_ref().unwrap_or(&Value::Null);
    let at_data_path = hook.data_path.as_deref().map(|path| template::find_or_null(data, path));
    match (hook.kind, at_data_path) {
        (HookKind::Validation, None) => Ok(data["valid"] != false),
        (HookKind::Validation, Some(verdict)) => verdict.as_bool().ok_or_else(unexpected_answer),
        (HookKind::Existence, None) => Ok(true),
        (HookKind::Existence, Some(Value::Null | Value::Bool(false))) => Ok(false),
        (HookKind::Existence, Some(Value::Array(found))) => Ok(!found.is_empty()),
        (HookKind::Existence, Some(_)) => Ok(true),
    }
}

/// The service's reason, or else the hook's message, or else ours.
fn reason<'r>(question: &Question<'r>, answer: &'r Answer) -> &'r str {
    let hook = question.hook;
    if question.may_hear_reason
        && let Some(data) = &answer.data
    {
        let mut paths = hook.reason_path.as_deref().into_iter().chain(["reason", "message"]);
        if let Some(reason) = paths.find_map(|path| template::find_or_null(data, path).as_str()) {
            return reason;
        }
    }
    hook.message.as_deref().unwrap_or(match hook.kind {
        HookKind::Existence => "is not known to the outside service",
        HookKind::Validation => "was refused by an outside service",
    })
}

fn visible_external_id(access: &Access<'_>, question: &Question<'_>) -> Option<String> {
    if !question.may_hear_reason || access.require_external_id(question.ty).is_err() {
        return None;
    }
    question.ty.external_id(question.write.record.as_object()?)
}

/// A reason may quote what the service was sent, so it is hidden with any of that. A new
/// record can have hidden values too, such as defaults.
fn may_hear_reason(access: &Access<'_>, ty: &RecordType, hook: &WriteHook, occasion: Occasion) -> bool {
    let mask = access.mask(ty);
    let shape = &access.model[ty.shape];
    let sees_links = |field: &Field| sees_links_in(access, field, occasion);
    match hook.sends(access.model, ty) {
        // The service may know a stored record's other values from before.
        _ if occasion == Occasion::Update && !mask.covers_nothing() => false,
        Sent::Everything => mask.covers_nothing() && shape.fields.iter().all(sees_links),
        Sent::Keys(keys) => {
            keys.iter().all(|key| mask.at(key).covers_nothing() && shape.by_key(key).is_none_or(sees_links))
        }
    }
}

/// A link is sent as its target's id or external id. A stored one may lead to a hidden record.
fn sees_links_in(access: &Access<'_>, field: &Field, occasion: Occasion) -> bool {
    let model = access.model;
    let shapes = field.kind.leaf().shape().into_iter().flat_map(|shape| model.reachable(shape));
    let fields = shapes.flat_map(|shape| &model[shape].fields).chain([field]);
    let mut targets = fields.flat_map(|field| match field.kind.leaf() {
        Kind::Relation(relation) => model.targets(&model[*relation]),
        _ => Vec::new(),
    });
    targets.all(|target| {
        access.require_external_id(target).is_ok()
            && (occasion == Occasion::Create || access.condition_for(Right::View, target) == Condition::ALWAYS)
    })
}
