//! Conditions on the values inside a `JSON` field.
//!
//! The facts of such a field are a flat list with an item for every value inside it (see
//! [`leaves`]). An item has the value's comparable text, and its place: a hash of its path,
//! followed by a letter for its JSON type. So a value compares only with those of its own type.

use std::collections::BTreeMap;

use schema_gen::Id;
use schema_gen::document::facts::ITEM;
use schema_gen::document::leaves;
use schema_gen::graphql::operators::{JSON_PATH, Operator};
use serde_json::{Map, Value};
use store::query::{Condition, Subject, Test};

use super::operators::operand_values;
use super::{JsonTest, Path};

/// What a filter looks at inside the field.
pub(super) fn tested(filter: &Map<String, Value>) -> JsonTest<'_> {
    let path = filter.get(JSON_PATH).and_then(Value::as_array);
    let keys = path.into_iter().flatten().filter_map(Value::as_str).collect();
    let compares_container = operators(filter).any(|(name, operand)| {
        let is_container = |value: &Value| value.is_object() || value.is_array();
        Operator::named(name).is_none_or(|operator| operand_values(operator, operand).iter().any(is_container))
    });
    JsonTest { keys, compares_container }
}

/// The entries of a filter apart from its path.
pub(super) fn operators(filter: &Map<String, Value>) -> impl Iterator<Item = (&String, &Value)> {
    filter.iter().filter(|(name, _)| *name != JSON_PATH)
}

/// The value that a path leads to inside a field. Where `*` leads to several, a condition holds if
/// one of them passes.
pub(super) struct JsonValue<'a> {
    field: Path<'a>,
    keys: Vec<&'a str>,
    path_hash: String,
}

impl<'a> JsonValue<'a> {
    pub fn at(field: Path<'a>, keys: Vec<&'a str>) -> Self {
        let path_hash = leaves::place(keys.iter().copied());
        Self { field, keys, path_hash }
    }

    /// The items of this value, if it is an array.
    pub fn items(&self) -> Self {
        Self::at(self.field.clone(), [self.keys.as_slice(), &[leaves::ANY_POSITION]].concat())
    }

    /// Holds if there is a value, of any type.
    pub fn is_set(&self) -> Condition {
        let is_here = self.has_place(|place| Condition::Test(place, Test::StartsWith(self.path_hash.clone())));
        self.field.some_item(is_here)
    }

    /// Holds if the value equals one of `values`.
    pub fn is_one_of(&self, values: &[Value]) -> Condition {
        let mut texts_by_type: BTreeMap<char, Vec<String>> = BTreeMap::new();
        for (type_letter, text) in values.iter().filter_map(leaves::comparable) {
            texts_by_type.entry(type_letter).or_default().push(text);
        }
        let is_among = |(type_letter, texts): (char, Vec<String>)| {
            self.is_of_type_and(type_letter, Condition::among(comparable_text(), texts))
        };
        Condition::any(texts_by_type.into_iter().map(is_among))
    }

    /// Holds if the value is of the operand's type and passes a test. `test` is given the
    /// comparable text of the value, as a subject, and that of the operand.
    pub fn passes(&self, operand: &Value, test: impl FnOnce(Subject, String) -> Condition) -> Condition {
        // Only what could not be stored has no comparable text, and a filter with that is refused.
        let Some((type_letter, text)) = leaves::comparable(operand) else { return Condition::NEVER };
        self.is_of_type_and(type_letter, test(comparable_text(), text))
    }

    fn is_of_type_and(&self, type_letter: char, condition: Condition) -> Condition {
        let is_here = self.has_place(|place| Condition::equals(place, format!("{}{type_letter}", self.path_hash)));
        self.field.some_item(is_here.and(condition))
    }

    /// Holds for an item if `test` holds for one of the ways in which it spells its place.
    fn has_place(&self, test: impl Fn(Subject) -> Condition) -> Condition {
        // A path has `*` for every position, for the last one, or for none. A `*` may also be a
        // plain key.
        let spellings: &[Id] = if self.keys.contains(&leaves::ANY_POSITION) {
            &[leaves::ANY_PLACE, leaves::ITEM_PLACE, leaves::PLACE]
        } else {
            &[leaves::PLACE]
        };
        Condition::any(spellings.iter().map(|spelling| test(Subject::fact(vec![*spelling]))))
    }
}

fn comparable_text() -> Subject {
    Subject::fact(vec![ITEM])
}
