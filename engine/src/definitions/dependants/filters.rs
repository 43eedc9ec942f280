//! Carries a filter that is written as GraphQL takes it, such as
//! `{ "level": { "eq": "SECRET" } }`.

use schema_gen::graphql::operators::{Connective, Examines, JSON_PATH, Operator};
use schema_gen::model::{Field, Kind, RecordType, Shape, Targets};
use schema_gen::values;
use serde_json::{Value, json};

use super::Transition;
use crate::access::{fact_of, stored_form};
use crate::filter::DATA;

/// Why a filter cannot be carried. It continues the word "filters", as in "on age, which …".
type Reason = String;

/// Gives a filter of a type's records the migrated values. Fields keep their old GraphQL names, so
/// those stay.
pub(super) fn carry(transition: &Transition<'_>, before: &RecordType, filter: &mut Value) -> Result<(), Reason> {
    let after = transition.ty(before).ok_or_else(|| format!("on {}, which would be gone", before.name()))?;
    let place = Place {
        transition,
        ty: Some(before),
        before: &transition.old()[before.shape],
        after: &transition.next()[after.shape],
    };
    place.object(filter)
}

/// Carries the filter of a to-many relation, whose targets are of the type `target`.
fn carry_quantified(transition: &Transition<'_>, target: &RecordType, filter: &mut Value) -> Result<(), Reason> {
    for inner in quantified(filter) {
        carry(transition, target, inner)?;
    }
    Ok(())
}

/// A record or an embedded object that a filter has come to.
struct Place<'p, 't> {
    transition: &'p Transition<'t>,
    /// `None` in an embedded object.
    ty: Option<&'p RecordType>,
    before: &'p Shape,
    after: &'t Shape,
}

impl Place<'_, '_> {
    /// Carries a filter of this record or object, or a list of such filters.
    fn object(&self, filter: &mut Value) -> Result<(), Reason> {
        match filter {
            Value::Array(parts) => {
                for part in parts {
                    self.object(part)?;
                }
            }
            Value::Object(entries) => {
                for (name, inner) in entries {
                    self.entry(name, inner)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Carries what a filter has under one name.
    fn entry(&self, name: &str, filter: &mut Value) -> Result<(), Reason> {
        let transition = self.transition;
        match Connective::named(name) {
            Some(Connective::And | Connective::Or | Connective::Not) => return self.object(filter),
            Some(Connective::IsNull) => return Ok(()),
            None => {}
        }
        if let Some(before) = self.before.by_name(name) {
            let Some(after) = transition.field(self.before, before, self.after) else {
                return Err(format!("on {name}, which would be gone"));
            };
            return self.field(before, after, filter);
        }
        let Some(ty) = self.ty else { return Ok(()) };
        if let Some(inverse) = ty.inverses.iter().find(|inverse| inverse.name == name) {
            return carry_quantified(transition, &transition.old()[inverse.source], filter);
        }
        if name == DATA {
            return self.data(filter);
        }
        if name == "_externalId"
            && let [key] = &ty.definition.external_id[..]
            && let Some(field) = self.before.by_key(key)
        {
            return self.external_id(field, filter);
        }
        Ok(())
    }

    fn field(&self, before: &Field, after: &Field, filter: &mut Value) -> Result<(), Reason> {
        let transition = self.transition;
        let old = transition.old();
        match (before.kind.leaf(), after.kind.leaf()) {
            (Kind::Scalar(_) | Kind::Enum(_), _) => self.operators(before, after, filter),
            (Kind::Object(was) | Kind::Union(was), Kind::Object(now) | Kind::Union(now)) => {
                let place = Place { transition, ty: None, before: &old[*was], after: &transition.next()[*now] };
                if !matches!(before.kind, Kind::List(_)) {
                    return place.object(filter);
                }
                for inner in quantified(filter) {
                    place.object(inner)?;
                }
                Ok(())
            }
            (Kind::Relation(relation), _) => match old[*relation].targets {
                Targets::One(target) if old[*relation].many => carry_quantified(transition, &old[target], filter),
                Targets::One(target) => carry(transition, &old[target], filter),
                // Such a filter has only the fields that every record has.
                Targets::Several(_) | Targets::Any => Ok(()),
            },
            (Kind::Json, Kind::Json) => self.json(after, filter),
            // Whether the filter still fits is for the new schema to say.
            _ => Ok(()),
        }
    }

    fn operators(&self, before: &Field, after: &Field, filter: &mut Value) -> Result<(), Reason> {
        for (operator, operand) in filter.as_object_mut().into_iter().flatten() {
            match examines(operator) {
                Examines::WholeValues => {
                    for value in values_of(operand) {
                        self.operand(before, after, value)?;
                    }
                }
                Examines::OrderOrSpelling if !compare_alike(before, after) => {
                    return Err(format!("on {} with {operator}, which would mean something else", before.name));
                }
                Examines::OrderOrSpelling | Examines::Presence => {}
            }
        }
        Ok(())
    }

    /// Replaces a value that a field is compared with by what the migrations make of it.
    fn operand(&self, before: &Field, after: &Field, operand: &mut Value) -> Result<(), Reason> {
        let old = self.transition.old();
        let next = self.transition.next();
        let stored = match before.kind.leaf() {
            Kind::Enum(options) => {
                let option = operand.as_str().and_then(|name| old[*options].by_name(name));
                option.map(|option| option.value.as_str().into())
            }
            _ => stored_form(old, before, operand),
        };
        let Some(stored) = stored else { return Ok(()) };
        let gone = || format!("on {} for a value that no record could have", before.name);
        let migrated = self.transition.value(after, stored).ok_or_else(gone)?;
        if let Kind::Enum(options) = after.kind.leaf() {
            let option = migrated.as_str().and_then(|value| next[*options].by_value(value));
            *operand = option.ok_or_else(gone)?.name.as_str().into();
            return Ok(());
        }
        let still_means_it =
            compare_alike(before, after) && fact_of(next, after, operand) == fact_of(next, after, &migrated);
        if !still_means_it {
            *operand = migrated;
        }
        Ok(())
    }

    /// A filter inside a `JSON` value is not rewritten, so it must not meet a migration.
    fn json(&self, field: &Field, filter: &Value) -> Result<(), Reason> {
        let transition = self.transition;
        let path: Vec<&str> = filter[JSON_PATH].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        if let Some(rename) = transition.renames_inside(field).find(|rename| path.contains(&rename.from.as_str())) {
            return Err(format!("on the key {} of {}, which is renamed", rename.from, field.name));
        }
        let is_migrated = |operand: &Value| {
            // Steps work on the whole value, so the operand is wrapped in the keys of its path.
            let whole = path.iter().rev().fold(operand.clone(), |inner, key| json!({ *key: inner }));
            transition.steps.value(transition.next(), field, whole.clone()) != whole
        };
        let compares_values = |key: &str| key != JSON_PATH && examines(key) != Examines::Presence;
        let mut operators = filter.as_object().into_iter().flatten();
        if operators.any(|(operator, operand)| compares_values(operator) && is_migrated(operand)) {
            return Err(format!("on a value inside {} that is migrated", field.name));
        }
        Ok(())
    }

    /// A filter of the whole document names keys, and is not rewritten either.
    fn data(&self, filter: &Value) -> Result<(), Reason> {
        let transition = self.transition;
        let key = filter[JSON_PATH].get(0).unwrap_or(&filter[JSON_PATH]).as_str().unwrap_or_default();
        let before = self.before.by_key(key);
        let after = self.after.by_key(key);
        let is_same_field = before.is_none_or(|before| after.is_some_and(|after| after.identity == before.identity));
        let is_migrated = after.is_some_and(|after| transition.steps.changes_field(transition.next(), after));
        if !is_same_field || is_migrated {
            return Err(format!("on the key {key} of {DATA}, which is renamed, migrated or removed"));
        }
        Ok(())
    }

    fn external_id(&self, before: &Field, filter: &mut Value) -> Result<(), Reason> {
        let Some(after) = self.transition.field(self.before, before, self.after) else { return Ok(()) };
        let operators = filter.as_object_mut().into_iter().flatten();
        let operands = operators.filter(|(operator, _)| examines(operator) == Examines::WholeValues);
        for operand in operands.flat_map(|(_, operand)| values_of(operand)) {
            let migrated = self.transition.value(after, operand.clone());
            let id = migrated.as_ref().and_then(values::id_text);
            *operand = id.ok_or("on an external id that no record could have")?.into();
        }
        Ok(())
    }
}

/// What an operator looks at. A key that names no operator gets the most cautious answer.
fn examines(operator: &str) -> Examines {
    Operator::named(operator).map_or(Examines::OrderOrSpelling, Operator::examines)
}

/// Whether the values of both fields are of one kind, and so in one order.
fn compare_alike(before: &Field, after: &Field) -> bool {
    match (before.kind.leaf(), after.kind.leaf()) {
        (Kind::Scalar(was), Kind::Scalar(now)) => was == now || (was.is_number() && now.is_number()),
        (was, now) => std::mem::discriminant(was) == std::mem::discriminant(now),
    }
}

/// The filters under `some`, `every` and `none`.
fn quantified(filter: &mut Value) -> impl Iterator<Item = &mut Value> {
    filter.as_object_mut().into_iter().flat_map(|quantifiers| quantifiers.values_mut())
}

/// The values of an operand, which is one or a list. Null sets no condition.
fn values_of(operand: &mut Value) -> impl Iterator<Item = &mut Value> {
    let values = match operand {
        Value::Array(values) => values.as_mut_slice(),
        single => std::slice::from_mut(single),
    };
    values.iter_mut().filter(|value| !value.is_null())
}
