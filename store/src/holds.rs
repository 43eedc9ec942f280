//! Tests a condition on a record that is at hand, with the answer that the database would give.
//!
//! `sql::condition` is the database's side, and the property test in `tests/reads/conditions.rs`
//! holds the two equal.

use schema_gen::Id;
use schema_gen::document::{Document, facts};
use serde_json::Value;

use crate::query::{Comparison, Condition, Operand, Subject, Test};
use crate::{FieldSet, Record};

/// What a record has for a subject.
enum SubjectValue {
    Set(Operand),
    Unset,
    /// Only the database can tell.
    Unknown,
}

impl Condition {
    /// Whether a record with these facts satisfies the condition. It is `None` if that depends on
    /// something which only the database has, such as other records.
    pub fn holds(&self, record: &Record, facts: &Document) -> Option<bool> {
        self.holds_given(record, Some(facts))
    }

    /// The same, where the facts may be unknown too.
    pub(crate) fn holds_given(&self, record: &Record, facts: Option<&Document>) -> Option<bool> {
        match self {
            Self::All(parts) => all_hold(parts.iter().map(|part| part.holds_given(record, facts))),
            Self::Any(parts) => any_holds(parts.iter().map(|part| part.holds_given(record, facts))),
            Self::Not(inner) => not(inner.holds_given(record, facts)),
            Self::Now(inner) => inner.holds_given(record, facts),
            Self::Test(subject, test) => match value_of(subject, record, facts) {
                SubjectValue::Set(value) => Some(passes(&value, test)),
                SubjectValue::Unset => Some(false),
                SubjectValue::Unknown => None,
            },
            Self::Item(path, inner) => {
                let Some(Value::Array(items)) = fact(facts?, path, facts::key) else { return Some(false) };
                any_holds(items.iter().filter_map(Value::as_object).map(|item| inner.holds(record, item)))
            }
            Self::Target(..) | Self::Linked(..) | Self::ChangedSince => None,
        }
    }
}

/// What some conditions and subjects read of a record, beside its key, type, version and instants.
pub(crate) struct Needs {
    /// The keys of the facts.
    pub facts: FieldSet,
    pub id: bool,
}

impl Needs {
    pub const NOTHING: Self = Self { facts: FieldSet::NOTHING, id: false };

    /// `None` if the condition depends on something which only the database has.
    pub fn of(condition: &Condition) -> Option<Self> {
        let mut needs = Self::NOTHING;
        needs.add_condition(condition)?;
        Some(needs)
    }

    pub fn has_facts(&self) -> bool {
        self.facts.needs_document()
    }

    fn add_condition(&mut self, condition: &Condition) -> Option<()> {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => parts.iter().try_for_each(|part| self.add_condition(part)),
            Condition::Not(inner) | Condition::Now(inner) => self.add_condition(inner),
            Condition::Test(subject, _) => self.add(subject),
            Condition::Item(path, inner) => {
                self.id |= Self::of(inner)?.id;
                self.facts.add_key(&facts::key(*path.first()?));
                Some(())
            }
            Condition::Target(..) | Condition::Linked(..) | Condition::ChangedSince => None,
        }
    }

    /// `None` if only the database has the subject's value.
    pub fn add(&mut self, subject: &Subject) -> Option<()> {
        match subject {
            Subject::Fact { path, .. } => self.facts.add_key(&facts::key(*path.first()?)),
            Subject::Folded(path) => {
                self.facts.add_key(&facts::key(*path.first()?));
                self.facts.add_key(&facts::folded_key(*path.first()?));
            }
            Subject::Id => self.id = true,
            Subject::Key | Subject::Type | Subject::Version | Subject::CreatedAt | Subject::UpdatedAt => {}
            Subject::Document | Subject::LinkPosition | Subject::Score(_) => return None,
        }
        Some(())
    }
}

impl Condition {
    /// Whether [`Self::holds`] always knows.
    pub fn is_decided_by_record(&self) -> bool {
        Needs::of(self).is_some()
    }
}

impl Subject {
    /// Its value in a record, for a subject that [`Needs`] has taken.
    pub(crate) fn value_in(&self, record: &Record, facts: &Document) -> Option<Operand> {
        match value_of(self, record, Some(facts)) {
            SubjectValue::Set(value) => Some(value),
            SubjectValue::Unset | SubjectValue::Unknown => None,
        }
    }
}

fn not(holds: Option<bool>) -> Option<bool> {
    holds.map(|holds| !holds)
}

/// True if any part is. Otherwise it is unknown if any part is unknown, and false if none is.
fn any_holds(parts: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut outcome = Some(false);
    for part in parts {
        match part {
            Some(true) => return Some(true),
            Some(false) => {}
            None => outcome = None,
        }
    }
    outcome
}

/// False if any part is. Otherwise it is unknown if any part is unknown, and true if none is.
fn all_hold(parts: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    not(any_holds(parts.map(not)))
}

/// The fact at a path. `last_key` chooses between its two forms.
fn fact<'f>(facts: &'f Document, path: &[Id], last_key: fn(Id) -> String) -> Option<&'f Value> {
    let (last, parents) = path.split_last()?;
    let mut object = facts;
    for field in parents {
        object = object.get(&facts::key(*field))?.as_object()?;
    }
    object.get(&last_key(*last))
}

fn value_of(subject: &Subject, record: &Record, facts: Option<&Document>) -> SubjectValue {
    let number = |number: i64| SubjectValue::Set(Operand::Number(number));
    match subject {
        Subject::Fact { path, .. } => {
            facts.map_or(SubjectValue::Unknown, |facts| text_of(fact(facts, path, facts::key)))
        }
        Subject::Folded(path) => {
            let Some(facts) = facts else { return SubjectValue::Unknown };
            // The folded text is stored only where it differs.
            let folded = fact(facts, path, facts::folded_key);
            text_of(folded.or_else(|| fact(facts, path, facts::key)))
        }
        Subject::Id => SubjectValue::Set(Operand::Text(record.id.clone())),
        Subject::Key => number(record.key.0),
        Subject::Type => number(record.type_id.0.into()),
        Subject::Version => number(record.version.into()),
        Subject::CreatedAt => number(record.created_at),
        Subject::UpdatedAt => number(record.updated_at),
        Subject::Document | Subject::LinkPosition | Subject::Score(_) => SubjectValue::Unknown,
    }
}

/// A fact that is not a string counts as its JSON text.
fn text_of(fact: Option<&Value>) -> SubjectValue {
    match fact {
        Some(Value::String(text)) => SubjectValue::Set(Operand::Text(text.clone())),
        Some(other) => SubjectValue::Set(Operand::Text(other.to_string())),
        None => SubjectValue::Unset,
    }
}

fn passes(value: &Operand, test: &Test) -> bool {
    let text = match value {
        Operand::Text(text) => text.as_str(),
        Operand::Number(_) => "",
    };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RecordKey;

    #[test]
    fn a_part_that_only_the_database_knows_matters_unless_another_part_decides() {
        let unknown = || Condition::ChangedSince;
        let cases = [
            (unknown().negated(), None),
            (Condition::All(vec![unknown(), Condition::ALWAYS]), None),
            (Condition::All(vec![unknown(), Condition::NEVER]), Some(false)),
            (Condition::Any(vec![unknown(), Condition::NEVER]), None),
            (Condition::Any(vec![unknown(), Condition::ALWAYS]), Some(true)),
            (Condition::Test(Subject::Document, Test::IsSet), None),
            (Condition::Item(vec![Id(1)], Box::new(unknown())), Some(false)),
        ];
        let record = Record::new(RecordKey(1), None, Id(1), Document::new());
        for (condition, expected) in cases {
            assert_eq!(condition.holds(&record, &Document::new()), expected, "{condition:?}");
        }
    }
}
