//! Single values: how they are checked, compared and shown.

pub(crate) mod built_in;
pub mod codes;
pub mod number;
pub mod time;
pub mod words;

use std::borrow::Cow;

use serde_json::Value;

use crate::model::Scalar;
use crate::{Problem, child_pointer};

/// Text whose byte order is the order of the values, or `None` when `value` is not of this scalar.
///
/// Neither database compares decimals and instants inside JSON as we need, so both only ever compare these.
pub fn comparable(scalar: Scalar, value: &Value) -> Option<Cow<'_, str>> {
    Some(match (scalar, value) {
        (Scalar::String, Value::String(text)) => Cow::Borrowed(text),
        (Scalar::Boolean, Value::Bool(flag)) => Cow::Borrowed(if *flag { "1" } else { "0" }),
        (Scalar::Int | Scalar::Long | Scalar::Float, Value::Number(_)) | (Scalar::Decimal { .. }, _) => {
            let scale = if let Scalar::Decimal { scale, .. } = scalar { scale } else { None };
            Cow::Owned(number::sortable(&number::round(number::from_value(value)?, scale)))
        }
        (Scalar::Date, Value::String(text)) => time::is_date(text).then_some(Cow::Borrowed(text.as_str()))?,
        (Scalar::Time, Value::String(text)) => Cow::Owned(number::sortable(&time::time_nanos(text)?.into())),
        (Scalar::DateTime, Value::String(text)) => Cow::Owned(number::sortable(&time::instant_nanos(text)?.into())),
        _ => return None,
    })
}

/// The value that [`comparable`] made this text of. Times and instants come back in UTC.
pub fn from_comparable(scalar: Scalar, text: &str) -> Option<Value> {
    let nanos = || bigdecimal::ToPrimitive::to_i128(&number::from_sortable(text)?);
    Some(match scalar {
        Scalar::String | Scalar::Date => text.into(),
        Scalar::Boolean => (text == "1").into(),
        Scalar::Int | Scalar::Long | Scalar::Float | Scalar::Decimal { .. } => {
            number::to_value(&number::from_sortable(text)?)
        }
        Scalar::Time => time::print_nanos(nanos()?)?.split_once('T')?.1.into(),
        Scalar::DateTime => time::print_nanos(nanos()?)?.into(),
    })
}

/// A stored value as GraphQL shows it, or `None` when it is not of this scalar.
pub fn output(scalar: Scalar, value: &Value) -> Option<Cow<'_, Value>> {
    let fits = match (scalar, value) {
        (Scalar::String, Value::String(text)) => !text.starts_with('\0'),
        (Scalar::Boolean, Value::Bool(_)) | (Scalar::Float, Value::Number(_)) => true,
        (Scalar::Int, Value::Number(n)) if n.as_str().parse::<i32>().is_ok_and(|whole| whole != 0) => true,
        (Scalar::Int, Value::Number(n)) => {
            return Some(Cow::Owned(i32::try_from(number::whole(n)?).ok()?.into()));
        }
        (Scalar::Long, Value::Number(n)) if n.is_i64() => true,
        (Scalar::Long, Value::Number(_)) => {
            let whole = number::from_value(value).filter(|n| n.is_integer())?;
            return Some(Cow::Owned(number::to_value(&whole.with_scale(0))));
        }
        (Scalar::Decimal { scale: Some(scale), .. }, Value::Number(n)) if number::is_printed(n.as_str(), scale) => {
            return Some(Cow::Owned(Value::from(n.as_str())));
        }
        (Scalar::Decimal { scale, .. }, _) => {
            return Some(Cow::Owned(number::print(number::from_value(value)?, scale).into()));
        }
        (Scalar::Date, Value::String(text)) => time::is_date(text),
        (Scalar::Time, Value::String(text)) => time::time_nanos(text).is_some(),
        (Scalar::DateTime, Value::String(text)) => time::instant_nanos(text).is_some(),
        _ => false,
    };
    fits.then_some(Cow::Borrowed(value))
}

/// Unicode case folding, which is what "caseless" means in filters.
pub fn fold(text: &str) -> String {
    if text.is_ascii() { text.to_ascii_lowercase() } else { caseless::default_case_fold_str(text) }
}

/// A string or a number as the text of an id.
pub fn id_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) => Some(number::from_value(value)?.normalized().to_plain_string()),
        _ => None,
    }
}

/// Whether arrays and objects in `value` are nested more than `limit` deep.
pub fn deeper_than(value: &Value, limit: usize) -> bool {
    match value {
        Value::Array(items) => limit == 0 || items.iter().any(|item| deeper_than(item, limit - 1)),
        Value::Object(entries) => limit == 0 || entries.values().any(|item| deeper_than(item, limit - 1)),
        _ => false,
    }
}

/// What no document, definition or filter may hold: NUL characters and numbers of unreasonable size.
pub fn unstorable(value: &Value) -> Vec<Problem> {
    const NUL: &str = "a NUL character is not allowed";
    match value {
        Value::String(text) if text.contains('\0') => vec![Problem::new("", NUL)],
        Value::Number(n) if !n.is_i64() && number::parse(n.as_str()).is_none() => {
            vec![Problem::new("", number::OUT_OF_RANGE)]
        }
        Value::Array(items) => (items.iter().enumerate())
            .flat_map(|(at, item)| unstorable(item).into_iter().map(move |problem| problem.under(&format!("/{at}"))))
            .collect(),
        Value::Object(entries) => (entries.iter())
            .flat_map(|(key, item)| {
                let found = match key {
                    key if key.contains('\0') => vec![Problem::new("", NUL)],
                    // The JSON parser would read the object as something else.
                    key if key.starts_with("$serde_json::private") => vec![Problem::new("", "this key is not allowed")],
                    _ => unstorable(item),
                };
                found.into_iter().map(|problem| problem.under(&child_pointer("", key)))
            })
            .collect(),
        _ => Vec::new(),
    }
}
