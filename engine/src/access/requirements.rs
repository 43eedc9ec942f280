//! Turns the conditions of grants into the store's.

use schema_gen::model::{Kind, Model, RecordType, Scalar};
use schema_gen::values;
use serde_json::Value;
use store::query::{Condition, Deleted, Selection};

use super::Access;
use super::grant::{Requirement, Right};
use crate::plan::{Path, by_external_ids, by_ids};

const MOST_STEPS: usize = 8;

/// A type that lacks the attribute is like a record that has it unset.
pub(super) fn condition(access: &Access<'_>, ty: &RecordType, requirement: &Requirement) -> Condition {
    let wanted = match requirement {
        Requirement::Equals { values, .. } => values.clone(),
        Requirement::EqualsCurrentUser { .. } => vec![access.rights.user.as_str().into()],
    };
    Matcher { model: access.model, wanted }.record(ty, &steps(access.model, ty, requirement))
}

fn steps<'r>(model: &Model, ty: &RecordType, requirement: &'r Requirement) -> Vec<&'r str> {
    let attribute = requirement.attribute();
    let whole = model.field_once_called(&model[ty.shape], attribute);
    whole.map_or_else(|| attribute.splitn(MOST_STEPS, '.').collect(), |_| vec![attribute])
}

/// Whether the caller sees all that a requirement tests of a record.
pub(super) fn is_seen(access: &Access<'_>, ty: &RecordType, requirement: &Requirement) -> bool {
    is_seen_in(access, ty, &steps(access.model, ty, requirement))
}

fn is_seen_in(access: &Access<'_>, ty: &RecordType, steps: &[&str]) -> bool {
    let model = access.model;
    let (name, mut rest) = match steps {
        ["_id"] => return true,
        [] | ["_externalId"] => return access.require_external_id(ty).is_ok(),
        [name, rest @ ..] => (name, rest),
    };
    // An attribute that is declared later may be a hidden one.
    let Some(field) = model.field_once_called(&model[ty.shape], name) else {
        return access.veil(ty.id).is_none_or(|veil| !veil.hides_any());
    };
    let mut kind = field.kind.leaf();
    while let (Kind::Object(shape), [name, more @ ..]) = (kind, rest)
        && let Some(inner) = model.field_once_called(&model[*shape], name)
    {
        (kind, rest) = (inner.kind.leaf(), more);
    }
    let targets = if let Kind::Relation(relation) = kind { model.targets(&model[*relation]) } else { Vec::new() };
    let is_open =
        |far: &RecordType| access.permit(Right::View, far) == Condition::ALWAYS && is_seen_in(access, far, rest);
    access.require_compared(ty, field).is_ok() && targets.into_iter().all(is_open)
}

/// Has a condition hold through deleted records too.
pub(super) fn through_deleted(condition: &mut Condition) {
    condition.selections_mut(&mut |far| {
        far.deleted = Deleted::Include;
        through_deleted(&mut far.condition);
    });
}

struct Matcher<'m> {
    model: &'m Model,
    wanted: Vec<Value>,
}

impl Matcher<'_> {
    /// With no step left, it is the record's id or external id that counts.
    fn record(&self, ty: &RecordType, steps: &[&str]) -> Condition {
        let texts = || self.wanted.iter().filter_map(values::id_text);
        let ids: Vec<String> = texts().filter(|id| uuid::Uuid::try_parse(id).is_ok()).collect();
        let by_id = (!ids.is_empty()).then(|| by_ids(ids.iter().map(String::as_str)));
        let by_external_id = ty.has_external_id().then(|| by_external_ids(ty, texts()));
        match steps {
            [] => Condition::any(by_id.into_iter().chain(by_external_id)),
            ["_id"] => Condition::any(by_id),
            ["_externalId"] => Condition::any(by_external_id),
            _ => self.value(&Kind::Object(ty.shape), &Path::root(Some(ty)), steps),
        }
    }

    fn value(&self, kind: &Kind, path: &Path<'_>, steps: &[&str]) -> Condition {
        let model = self.model;
        let any_item = |inner| Condition::Item(path.facts.clone(), Box::new(inner));
        match (kind, steps.split_first()) {
            (Kind::List(item), _) => any_item(self.value(&item.kind, &path.item(), steps)),
            (Kind::Object(shape), step) => {
                let shape = &model[*shape];
                let (name, rest) = step.map_or((shape.principal.as_deref(), steps), |(name, rest)| (Some(*name), rest));
                let inner = name.and_then(|name| model.field_once_called(shape, name));
                inner.map_or(Condition::NEVER, |inner| self.value(&inner.kind, &path.field(inner.id), rest))
            }
            (Kind::Relation(relation), _) => {
                let relation = &model[*relation];
                let theirs = model.targets(relation).into_iter().map(|ty| (ty.id, self.record(ty, steps))).collect();
                path.linked(relation, Selection::of(model.target_ids(relation), super::by_type(theirs)))
            }
            (Kind::Enum(options), None) => {
                let stored = |text: &str| model[*options].by_value(text).or_else(|| model[*options].by_name(text));
                Condition::among(
                    path.subject(),
                    self.wanted.iter().filter_map(|value| Some(stored(value.as_str()?)?.value.clone())),
                )
            }
            (Kind::Scalar(scalar), None) => {
                Condition::among(path.subject(), self.wanted.iter().filter_map(|value| comparable(*scalar, value)))
            }
            _ => Condition::NEVER,
        }
    }
}

/// A user's id is text, also where the attribute is a number.
fn comparable(scalar: Scalar, value: &Value) -> Option<String> {
    let respelled = || value.as_str().map_or_else(|| Some(value.to_string().into()), |text| text.parse::<Value>().ok());
    let text = values::comparable(scalar, value).map(std::borrow::Cow::into_owned);
    text.or_else(|| Some(values::comparable(scalar, &respelled()?)?.into_owned())).filter(|text| !text.contains('\0'))
}
