//! What each filter operator means, as a condition for the store.
//!
//! [`meaning`] has one arm for each operator. It is written in a few tests that a single value, a
//! list and a value inside a `JSON` field each know how to make: the methods of [`Tested`].

use schema_gen::graphql::operators::{OperandType, Operator};
use schema_gen::values;
use serde_json::{Map, Value};
use store::query::{Comparison, Condition, Subject, Test};

use super::Path;
use super::data::DataValue;
use super::operands::Operands;
use crate::base::{Error, Result};

/// What the operators of one filter are applied to.
pub(super) enum Tested<'a> {
    /// A scalar, an option of an enum, or a system field.
    Single { subject: Subject, operands: Operands<'a> },
    /// A list of scalars or options.
    List { path: &'a Path<'a>, operands: Operands<'a> },
    /// A value inside a `JSON` field, or inside the whole document.
    Json(DataValue<'a>),
}

/// Whether a test of text tells capital letters from small ones.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Sensitive,
    Insensitive,
}

/// The condition that one operator sets. `operand` is not null.
fn meaning(operator: Operator, tested: &Tested<'_>, operand: &Value) -> Result<Condition> {
    let values = operand_values(operator, operand);
    Ok(match operator {
        Operator::Eq | Operator::In => tested.is_one_of(values)?,
        Operator::Ne | Operator::NotIn => tested.is_one_of(values)?.negated(),
        Operator::Lt => tested.compare(Comparison::Less, operand)?,
        Operator::Lte => tested.compare(Comparison::AtMost, operand)?,
        Operator::Gt => tested.compare(Comparison::Greater, operand)?,
        Operator::Gte => tested.compare(Comparison::AtLeast, operand)?,
        Operator::Has | Operator::HasAny => tested.has_one_of(values)?,
        Operator::HasAll => {
            let each = values.iter().map(|value| tested.has_one_of(std::slice::from_ref(value)));
            Condition::All(each.collect::<Result<_>>()?)
        }
        Operator::Contains => tested.text(Case::Sensitive, operand, Test::Contains)?,
        Operator::StartsWith => tested.text(Case::Sensitive, operand, Test::StartsWith)?,
        Operator::EndsWith => tested.text(Case::Sensitive, operand, Test::EndsWith)?,
        Operator::Ieq => {
            tested.text(Case::Insensitive, operand, |text| Test::Compare(Comparison::Equal, text.into()))?
        }
        Operator::Icontains => tested.text(Case::Insensitive, operand, Test::Contains)?,
        Operator::IsNull if *operand == true => tested.is_set().negated(),
        Operator::IsNull => tested.is_set(),
    })
}

/// Reads the operators that a filter gives for the field `field_name`, each as a condition.
pub(super) fn read<'f>(
    tested: &Tested<'_>,
    field_name: &str,
    given: impl IntoIterator<Item = (&'f String, &'f Value)>,
) -> Result<Vec<Condition>> {
    let mut conditions = Vec::new();
    for (name, operand) in given {
        // The filter has been checked against the schema, which is made from the same enum.
        let operator = Operator::named(name).ok_or_else(|| Error::internal(format!("{name} is not an operator")))?;
        if !operand.is_null() {
            conditions.push(meaning(operator, tested, operand)?);
        } else if matches!(operator, Operator::Eq | Operator::Ne) {
            // A null operand sets no condition, which is not what someone means by `eq: null`.
            let is_null = operator == Operator::Eq;
            return Err(Error::bad_input(format!(
                "{field_name}: {{ {name}: null }} is not allowed; write {field_name}: {{ isNull: {is_null} }}"
            )));
        }
    }
    Ok(conditions)
}

/// The values in an operand: the items of a list of values, or else the operand itself.
pub(super) fn operand_values(operator: Operator, operand: &Value) -> &[Value] {
    match operand {
        Value::Array(values) if operator.operand() == OperandType::Values => values,
        single => std::slice::from_ref(single),
    }
}

/// How many of the limited conditions these operators count as. `hasAll` makes a condition of each
/// of its values, and so counts them.
pub(super) fn count(tested: &Tested<'_>, given: &Map<String, Value>) -> usize {
    let Some(has_all) = given.get(Operator::HasAll.name()) else { return given.len() };
    let values = has_all.as_array().map_or(0, Vec::len);
    match tested {
        Tested::Single { .. } | Tested::List { .. } => given.len() + values,
        // Here the values count in place of the operator.
        Tested::Json(_) => given.len() - 1 + values,
    }
}

impl Tested<'_> {
    /// Holds if there is a value.
    fn is_set(&self) -> Condition {
        match self {
            Self::Single { subject, .. } => Condition::Test(subject.clone(), Test::IsSet),
            Self::List { path, .. } => Condition::Test(path.subject(), Test::IsSet),
            Self::Json(json) => json.is_set(),
        }
    }

    /// Holds if the value equals one of `values`.
    fn is_one_of(&self, values: &[Value]) -> Result<Condition> {
        match self {
            Self::Single { subject, operands } => Ok(Condition::among(subject.clone(), operands.exact(values)?)),
            Self::List { .. } => Err(inapplicable("a list cannot equal a value")),
            Self::Json(json) => json.is_one_of(values),
        }
    }

    /// Holds if an item of the list equals one of `values`.
    fn has_one_of(&self, values: &[Value]) -> Result<Condition> {
        match self {
            Self::Single { .. } => Err(inapplicable("a single value has no items")),
            Self::List { path, operands } => {
                Ok(path.some_item(Condition::among(path.item().subject(), operands.exact(values)?)))
            }
            Self::Json(json) => json.has_one_of(values),
        }
    }

    /// Holds if the value compares with `bound` in this way.
    fn compare(&self, comparison: Comparison, bound: &Value) -> Result<Condition> {
        match self {
            Self::Single { subject, operands } => {
                Ok(Condition::Test(subject.clone(), operands.bound(comparison, bound)?))
            }
            Self::List { .. } => Err(inapplicable("a list has no order")),
            Self::Json(json) => {
                Ok(json
                    .passes(bound, |subject, bound| Condition::Test(subject, Test::Compare(comparison, bound.into()))))
            }
        }
    }

    /// Holds if the value is a text that passes the test which `test` makes of the operand.
    fn text(&self, case: Case, operand: &Value, test: fn(String) -> Test) -> Result<Condition> {
        let condition = |subject: Subject, text: String| match case {
            Case::Sensitive => Condition::Test(subject, test(text)),
            Case::Insensitive => Condition::Test(folded(subject), test(values::fold(&text))),
        };
        match self {
            Self::Single { subject, .. } => {
                Ok(condition(subject.clone(), operand.as_str().unwrap_or_default().to_owned()))
            }
            Self::List { .. } => Err(inapplicable("a list is not a text")),
            Self::Json(json) => json.passes_as_text(operand, condition),
        }
    }
}

/// The case-folded copy of a text. An id has none, since it is in lower case already.
pub(super) fn folded(subject: Subject) -> Subject {
    if let Subject::Fact { path, .. } = subject { Subject::Folded(path) } else { subject }
}

/// The error for an operator that the schema offers on a kind of filter which [`meaning`] cannot
/// give it on.
fn inapplicable(reason: &str) -> Error {
    Error::internal(format!("an operator does not apply to its field: {reason}"))
}
