//! Searches a value under a key that no field declares. Its facts have no words, so a phrase is
//! looked for between spaces, in any letter case.

use schema_gen::document::leaves::ANY_POSITION;
use schema_gen::model::RecordType;
use schema_gen::values::{self, number};
use serde_json::Value;
use store::query::{Comparison, Condition, Subject, Test};

use super::syntax::{Bound, Phrase, Term};
use crate::filter::data::DataValue;
use crate::filter::operators::folded;
use crate::filter::{JsonTest, Visibility};

/// Holds if the value at a name such as `extra.colour`, or an item of it, matches the term. A hidden
/// value is like one that does not exist.
pub(super) fn matches(visibility: &dyn Visibility, ty: &RecordType, name: &str, term: &Term) -> Condition {
    let keys: Vec<&str> = name.split('.').collect();
    let of_items = [keys.as_slice(), &[ANY_POSITION]].concat();
    let test = JsonTest { keys, compares_container: false };
    if visibility.require_data(ty, &test).is_err() {
        return Condition::NEVER;
    }
    Condition::any([test.keys, of_items].map(|keys| matches_value(&DataValue::undeclared(ty, keys), term)))
}

fn matches_value(value: &DataValue<'_>, term: &Term) -> Condition {
    match term {
        Term::Exists => value.is_set(),
        Term::Phrase(phrase) => {
            let equals = |operand| value.passes(&operand, Condition::equals);
            let as_text = value.passes(&phrase.text.as_str().into(), |subject, _| has_phrase(&subject, phrase));
            Condition::any(number_or_flag(&phrase.text).map(equals).into_iter().chain([as_text]))
        }
        Term::Range { low, high } => {
            let above = beyond(value, low.as_ref(), Comparison::AtLeast, Comparison::Greater);
            above.and(beyond(value, high.as_ref(), Comparison::AtMost, Comparison::Less))
        }
        Term::PhoneNumber(_) => Condition::NEVER,
    }
}

fn beyond(value: &DataValue<'_>, bound: Option<&Bound>, included: Comparison, excluded: Comparison) -> Condition {
    let Some(Bound { text, is_included }) = bound else { return value.is_set() };
    let comparison = if *is_included { included } else { excluded };
    let operand = number_or_flag(text).unwrap_or_else(|| text.as_str().into());
    value.passes(&operand, |subject, bound| Condition::Test(subject, Test::Compare(comparison, bound.into())))
}

fn number_or_flag(text: &str) -> Option<Value> {
    let as_flag = || text.to_lowercase().parse::<bool>().ok().map(Value::from);
    number::parse(text).map(|parsed| number::to_value(&parsed)).or_else(as_flag)
}

fn has_phrase(subject: &Subject, phrase: &Phrase) -> Condition {
    let text = values::fold(&phrase.text);
    let tests = if phrase.is_prefix {
        vec![Test::Contains(format!(" {text}")), Test::StartsWith(text)]
    } else {
        vec![
            Test::StartsWith(format!("{text} ")),
            Test::Contains(format!(" {text} ")),
            Test::EndsWith(format!(" {text}")),
            Test::Compare(Comparison::Equal, text.into()),
        ]
    };
    Condition::any(tests.into_iter().map(|test| Condition::Test(folded(subject.clone()), test)))
}
