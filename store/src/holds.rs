//! Tests a condition on a record that is at hand, with the answer that the database would give.

use std::borrow::Cow;

use schema_gen::Id;
use schema_gen::document::{Document, facts};
use serde_json::Value;

use crate::Record;
use crate::query::{Comparison, Condition, Operand, Subject, Test};

impl Condition {
    /// `None` if it depends on other records.
    pub fn holds(&self, record: &Record, facts: &Document) -> Option<bool> {
        match self {
            Self::All(parts) => unless(false, parts.iter().map(|part| part.holds(record, facts))),
            Self::Any(parts) => unless(true, parts.iter().map(|part| part.holds(record, facts))),
            Self::Not(inner) => inner.holds(record, facts).map(|holds| !holds),
            Self::Now(inner) => inner.holds(record, facts),
            Self::Test(subject, test) => {
                Some(value_of(subject, record, facts)?.is_some_and(|value| passes(&value, test)))
            }
            Self::Item(path, inner) => {
                let items = fact(facts, path, facts::key).and_then(Value::as_array).into_iter().flatten();
                unless(true, items.filter_map(Value::as_object).map(|item| inner.holds(record, item)))
            }
            Self::Target(..) | Self::Linked(..) | Self::ChangedSince => None,
        }
    }
}

/// `decisive` if any part is that, and otherwise the opposite if all parts are known.
fn unless(decisive: bool, parts: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut outcome = Some(!decisive);
    for part in parts {
        match part {
            Some(part) if part == decisive => return Some(decisive),
            Some(_) => {}
            None => outcome = None,
        }
    }
    outcome
}

fn fact<'f>(facts: &'f Document, path: &[Id], last_key: fn(Id) -> String) -> Option<&'f Value> {
    let (last, way) = path.split_last()?;
    way.iter().try_fold(facts, |object, field| object.get(&facts::key(*field))?.as_object())?.get(&last_key(*last))
}

fn value_of(subject: &Subject, record: &Record, facts: &Document) -> Option<Option<Operand>> {
    let text =
        |value: &Value| Operand::Text(value.as_str().map_or_else(|| value.to_string().into(), Cow::from).into_owned());
    Some(match subject {
        Subject::Fact { path, .. } => fact(facts, path, facts::key).map(text),
        Subject::Folded(path) => {
            fact(facts, path, facts::folded_key).or_else(|| fact(facts, path, facts::key)).map(text)
        }
        Subject::Key => Some(record.key.into()),
        Subject::Id => Some(record.id.clone().into()),
        Subject::Type => Some(i64::from(record.type_id.0).into()),
        Subject::Version => Some(i64::from(record.version).into()),
        Subject::CreatedAt => Some(record.created_at.into()),
        Subject::UpdatedAt => Some(record.updated_at.into()),
        Subject::Document | Subject::LinkPosition | Subject::Score(_) => return None,
    })
}

fn passes(value: &Operand, test: &Test) -> bool {
    let text = if let Operand::Text(text) = value { text.as_str() } else { "" };
    match test {
        Test::IsSet => true,
        Test::Compare(Comparison::Equal, operand) => value == operand,
        Test::Compare(Comparison::Less, operand) => value < operand,
        Test::Compare(Comparison::AtMost, operand) => value <= operand,
        Test::Compare(Comparison::Greater, operand) => value > operand,
        Test::Compare(Comparison::AtLeast, operand) => value >= operand,
        Test::In(operands) => operands.contains(value),
        Test::Contains(part) => text.contains(part),
        Test::StartsWith(part) => text.starts_with(part),
        Test::EndsWith(part) => text.ends_with(part),
    }
}
