//! What happens to a document between arriving and being validated.

use serde_json::Value;

use super::{Document, Visit, walk};
use crate::model::{Field, Kind, Model, Scalar, Shape, ShapeRef};
use crate::values::{number, time};

/// Fills in the defaults of fields that are absent, in every object that is present.
pub fn apply_defaults(model: &Model, shape: ShapeRef, document: &mut Document) {
    struct Defaults;
    impl Visit<'_> for Defaults {
        fn object(&mut self, shape: &Shape, object: &mut Document, pointer: &str) {
            // The default of a recursive field would otherwise be filled in for ever.
            const DEEPEST: usize = 8;
            let shallow = pointer.matches('/').count() < DEEPEST;
            for field in shape.fields.iter().filter(|field| shallow || field.kind.leaf().shape().is_none()) {
                if let Some(default) = &field.default {
                    object.entry(&field.key).or_insert_with(|| default.clone());
                }
            }
        }
    }
    walk(model, shape, document, &mut Defaults);
}

/// Makes null mean "unset" in every field that cannot hold one.
pub fn drop_nulls(model: &Model, shape: ShapeRef, document: &mut Document) {
    struct Nulls;
    impl Visit<'_> for Nulls {
        fn object(&mut self, shape: &Shape, object: &mut Document, _: &str) {
            object.retain(|key, value| !value.is_null() || shape.by_key(key).is_none_or(|field| field.nullable));
        }
    }
    walk(model, shape, document, &mut Nulls);
}

/// Respells imported values that mean exactly one value of their field. The rest is left for validation to report.
pub fn cast(model: &Model, shape: ShapeRef, document: &mut Document) {
    struct Cast;
    impl Visit<'_> for Cast {
        fn leaf(&mut self, _: &Field, kind: &Kind, value: &mut Value, _: &str) {
            if let Kind::Scalar(scalar) = kind
                && let Some(respelled) = respell(*scalar, value)
            {
                *value = respelled;
            }
        }
    }
    walk(model, shape, document, &mut Cast);
}

pub(crate) fn respell(scalar: Scalar, value: &Value) -> Option<Value> {
    match (scalar, value) {
        (Scalar::DateTime, Value::String(text)) if time::instant_nanos(text).is_none() => {
            time::respell_instant(text).map(Value::from)
        }
        (Scalar::Time, Value::String(text)) => time::respell_time(text).map(Value::from),
        (Scalar::Decimal { scale, .. }, Value::Number(_)) => {
            Some(number::to_value(&number::round(number::from_value(value)?, scale)))
        }
        _ => None,
    }
}

/// Merges `patch` into `target` as RFC 7386 does: objects merge, null removes, and anything else replaces.
pub fn merge(target: &mut Document, patch: &Document) {
    for (key, change) in patch {
        match (target.get_mut(key), change) {
            (_, Value::Null) => drop(target.shift_remove(key)),
            (Some(Value::Object(current)), Value::Object(change)) => merge(current, change),
            _ => drop(target.insert(key.clone(), change.clone())),
        }
    }
}
