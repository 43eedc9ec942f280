//! Turns the errors of `jsonschema` into problems that point at the key to correct.
//!
//! Each problem is worded twice: once for the caller, quoting a short value, and once with no
//! value.

use indexmap::IndexSet;
use jsonschema::error::{TypeKind, ValidationErrorKind};
use jsonschema::{JsonType, ValidationError};
use serde_json::Value;

use crate::values::time;
use crate::{Problem, child_pointer};

const MAX_ERRORS: usize = 1000;
const MAX_REASON_BYTES: usize = 300;
const MAX_QUOTED_TEXT_BYTES: usize = 60;

/// Stands for a quoted value in the wording without values.
const A_VALUE: &str = "a value";

/// The errors of one branch of an `anyOf` or a `oneOf`.
type Branch<'i> = Vec<ValidationError<'i>>;

/// Returns the distinct problems that these errors stand for.
pub(super) fn problems<'i>(errors: impl Iterator<Item = ValidationError<'i>>) -> Vec<Problem> {
    let mut found = IndexSet::new();
    for error in errors.take(MAX_ERRORS) {
        explain(&error, &mut found);
    }
    found.into_iter().collect()
}

/// Points at the key that is missing or unwanted, where `jsonschema` points at its object.
fn explain(error: &ValidationError<'_>, found: &mut IndexSet<Problem>) {
    let path = error.instance_path().as_str();
    match error.kind() {
        ValidationErrorKind::Required { property } => {
            let key = property.as_str().unwrap_or_default();
            found.insert(Problem::fixed(child_pointer(path, key), "is required"));
        }
        ValidationErrorKind::AdditionalProperties { unexpected }
        | ValidationErrorKind::UnevaluatedProperties { unexpected } => {
            for key in unexpected {
                found.insert(Problem::fixed(child_pointer(path, key), "is not allowed here"));
            }
        }
        ValidationErrorKind::AnyOf { context } | ValidationErrorKind::OneOfNotValid { context } => {
            explain_choice(error, without_meter(context), found);
        }
        ValidationErrorKind::Format { format } if lacks_offset(format, error.instance()) => {
            let wording =
                |subject: &str| format!("{subject} has no offset from UTC; end it with Z, or one such as +01:00");
            found.insert(shortened(path, wording(&subject(error.instance())), wording(A_VALUE)));
        }
        _ => {
            found.insert(describe(path, error));
        }
    }
}

/// Whether all that keeps a value from being of this format is that it has no offset.
fn lacks_offset(format: &str, value: &Value) -> bool {
    let in_utc = format!("{}Z", value.as_str().unwrap_or_default());
    match format {
        "date-time" => time::is_instant(&in_utc),
        "time" => time::is_time(&in_utc),
        _ => false,
    }
}

/// Says more than that no branch accepts the value, where the branches allow it.
fn explain_choice(error: &ValidationError<'_>, branches: &[Branch<'_>], found: &mut IndexSet<Problem>) {
    let path = error.instance_path().as_str();
    if let Some(constants) = constants(branches) {
        let value = error.instance();
        let wording = |subject: &str| format!("{subject} is not one of {constants}");
        let without_values = wording(description_of(value).unwrap_or(A_VALUE));
        found.insert(shortened(path, wording(&subject(value)), without_values));
    } else if let Some(errors) = intended_branch(path, branches) {
        for error in errors {
            explain(error, found);
        }
    } else {
        found.insert(describe(path, error));
    }
}

/// Leaves out the branch that [`super::effort`] adds to a choice: the last, with no errors.
fn without_meter<'b, 'i>(branches: &'b [Branch<'i>]) -> &'b [Branch<'i>] {
    match branches.split_last() {
        Some((last, others)) if last.is_empty() => others,
        _ => branches,
    }
}

/// Lists the constants, if all that each branch objects to is that the value is not its constant.
fn constants(branches: &[Branch<'_>]) -> Option<String> {
    let mut constants = Vec::new();
    for branch in branches {
        let [error] = branch.as_slice() else { return None };
        let ValidationErrorKind::Constant { expected_value } = error.kind() else { return None };
        if error.instance().is_object() {
            return None;
        }
        constants.push(expected_value.to_string());
    }
    Some(constants.join(", "))
}

/// Returns the errors of the branch that the value was plainly meant for: the other one of two
/// where one is just null, or else the only one that is at least of the value's type.
fn intended_branch<'b, 'i>(path: &str, branches: &'b [Branch<'i>]) -> Option<&'b Branch<'i>> {
    let is_here = |error: &ValidationError<'_>| error.instance_path().as_str() == path;
    let wants_null = |branch: &Branch<'_>| {
        branch.iter().any(|error| {
            is_here(error)
                && matches!(error.kind(), ValidationErrorKind::Type { kind: TypeKind::Single(JsonType::Null) })
        })
    };
    let wants_other_type = |branch: &Branch<'_>| {
        branch.iter().any(|error| is_here(error) && matches!(error.kind(), ValidationErrorKind::Type { .. }))
    };
    let intended = match branches {
        [null, other] if wants_null(null) => other,
        [other, null] if wants_null(null) => other,
        _ => {
            let mut candidates = branches.iter().filter(|branch| !wants_other_type(branch));
            let first = candidates.next()?;
            if candidates.next().is_some() {
                return None;
            }
            first
        }
    };
    if intended.is_empty() { None } else { Some(intended) }
}

/// Makes a problem at `path` in the words of `jsonschema`.
pub(super) fn describe(path: &str, error: &ValidationError<'_>) -> Problem {
    let reason = error.masked_with(subject(error.instance())).to_string();
    shortened(path, reason, reason_without_values(error, description_of(error.instance())))
}

/// `description` is what the full reason calls the value, or `None` if that quotes it.
fn reason_without_values(error: &ValidationError<'_>, description: Option<&str>) -> String {
    match error.kind() {
        // `jsonschema` does not mask the error within, which always quotes a key of the record.
        ValidationErrorKind::PropertyNames { error } => reason_without_values(error, None),
        ValidationErrorKind::Constant { .. } => format!("{A_VALUE} was expected"),
        ValidationErrorKind::Not { .. } => {
            format!("{A_VALUE} is not allowed for {}", description.unwrap_or("the value"))
        }
        ValidationErrorKind::FalseSchema => error.masked_with(description.unwrap_or("that it has")).to_string(),
        _ => error.masked_with(description.unwrap_or(A_VALUE)).to_string(),
    }
}

/// Returns what a reason calls a value. A short one is quoted.
fn subject(value: &Value) -> String {
    description_of(value).map_or_else(|| value.to_string(), str::to_owned)
}

/// Returns the words for a value that would drown the reason if it were quoted.
fn description_of(value: &Value) -> Option<&'static str> {
    match value {
        Value::Array(_) | Value::Object(_) => Some("the value"),
        Value::String(text) if text.len() > MAX_QUOTED_TEXT_BYTES => Some("the text"),
        _ => None,
    }
}

/// Makes a problem whose reason is not too long. Both wordings lose the same ending.
fn shortened(path: &str, mut reason: String, mut without_values: String) -> Problem {
    if reason.len() > MAX_REASON_BYTES {
        let excess = reason.len() - MAX_REASON_BYTES;
        cut_off(&mut reason, excess);
        if without_values.len() > excess {
            cut_off(&mut without_values, excess);
        }
    }
    Problem::quoting(path, reason, without_values)
}

fn cut_off(text: &mut String, bytes: usize) {
    text.truncate(text.floor_char_boundary(text.len() - bytes));
    text.push('…');
}
