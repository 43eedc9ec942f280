//! Conditions on `_data`, the whole document, by a path of keys.
//!
//! The document is not among the facts a second time. A path to a declared value is tested on that
//! field's facts, and any other on those of what is [`UNDECLARED`].

use schema_gen::document::facts::UNDECLARED;
use schema_gen::document::leaves::ANY_POSITION;
use schema_gen::model::{Kind, RecordType, Rule, Scalar};
use schema_gen::values;
use serde_json::Value;
use store::query::{Condition, Subject, Test};

use super::json::JsonValue;
use super::{JsonTest, Path, Visibility};
use crate::base::{Error, Result};

/// The name of the whole document in a filter.
pub(crate) const DATA: &str = "_data";

/// The value that a path leads to in a document.
pub(super) struct DataValue<'a> {
    /// The declared lists on the way, outermost first. A condition holds if one of their items passes.
    lists: Vec<Path<'a>>,
    place: Place<'a>,
}

enum Place<'a> {
    Json(JsonValue<'a>),
    Declared(Path<'a>, &'a Kind),
}

impl<'a> DataValue<'a> {
    /// The value that a path leads to inside a `JSON` field.
    pub fn in_json(value: JsonValue<'a>) -> Self {
        Self { lists: Vec::new(), place: Place::Json(value) }
    }

    /// The value at a path that no field declares.
    pub fn undeclared(ty: &'a RecordType, keys: Vec<&'a str>) -> Self {
        Self::in_json(JsonValue::at(Path::root(Some(ty)).field(UNDECLARED), keys))
    }

    /// Follows a path from a record, and refuses one that the caller may not compare.
    pub fn find(visibility: &'a dyn Visibility, ty: &'a RecordType, test: &JsonTest<'a>) -> Result<Self> {
        visibility.require_data(ty, test)?;
        let model = visibility.model();
        let keys = &test.keys;
        let mut lists = Vec::new();
        let mut path = Path::root(Some(ty));
        let mut reached: Option<&Kind> = None;
        let mut has_position = false;
        for (index, &key) in keys.iter().enumerate() {
            let shape = match reached {
                None => &model[ty.shape],
                Some(Kind::Object(shape)) => &model[*shape],
                Some(Kind::List(item)) if key == ANY_POSITION || key.parse::<usize>().is_ok() => {
                    has_position |= key != ANY_POSITION;
                    lists.push(path.clone());
                    path = path.item();
                    reached = Some(&item.kind);
                    continue;
                }
                Some(Kind::Json) if !has_position => {
                    return Ok(Self { lists, place: Place::Json(JsonValue::at(path, keys[index..].to_vec())) });
                }
                Some(Kind::Json) => return Err(needs_own_filter("a position in a declared list")),
                Some(Kind::Union(_) | Kind::Relation(_)) => return Err(needs_own_filter("a union or a relation")),
                Some(Kind::Scalar(_) | Kind::Enum(_) | Kind::List(_)) => return Ok(Self::undeclared(ty, keys.clone())),
            };
            let field = match shape.by_key(key) {
                Some(field) if field.rule.as_ref().is_some_and(Rule::is_virtual) => None,
                Some(field) if !matches!(field.rule, Some(Rule::Money(_))) => Some(field),
                _ if shape.declares(key) => return Err(needs_own_filter("money, or another spelling of a key")),
                _ => None,
            };
            let Some(field) = field else { return Ok(Self::undeclared(ty, keys.clone())) };
            visibility.require_field(&path, field)?;
            path = path.field(field.id);
            reached = Some(&field.kind);
        }
        let place = match reached {
            None => return Err(Error::bad_input(format!("A filter of {DATA} needs a path"))),
            Some(_) if has_position => return Err(needs_own_filter("a position in a declared list")),
            Some(Kind::Relation(_)) => return Err(needs_own_filter("a union or a relation")),
            Some(Kind::Json) => Place::Json(JsonValue::at(path, Vec::new())),
            Some(kind) => Place::Declared(path, kind),
        };
        Ok(Self { lists, place })
    }

    /// Holds if there is a value, of any type.
    pub fn is_set(&self) -> Condition {
        self.in_some_item(match &self.place {
            Place::Json(json) => json.is_set(),
            Place::Declared(path, _) => Condition::Test(path.subject(), Test::IsSet),
        })
    }

    /// Holds if the value equals one of `values`.
    pub fn is_one_of(&self, values: &[Value]) -> Result<Condition> {
        Ok(self.in_some_item(match &self.place {
            Place::Json(json) => json.is_one_of(values),
            Place::Declared(path, kind) => declared_is_one_of(path, kind, values)?,
        }))
    }

    /// Holds if the value is an array, of which an item equals one of `values`.
    pub fn has_one_of(&self, values: &[Value]) -> Result<Condition> {
        Ok(self.in_some_item(match &self.place {
            Place::Json(json) => json.items().is_one_of(values),
            Place::Declared(path, Kind::List(item)) if item.kind == Kind::Json => {
                path.some_item(JsonValue::at(path.item(), Vec::new()).is_one_of(values))
            }
            Place::Declared(path, Kind::List(item)) => {
                path.some_item(declared_is_one_of(&path.item(), &item.kind, values)?)
            }
            Place::Declared(..) => Condition::NEVER,
        }))
    }

    /// Holds if the value is of the operand's type and passes a test, which is given the comparable
    /// texts of both.
    pub fn passes(&self, operand: &Value, test: impl FnOnce(Subject, String) -> Condition) -> Condition {
        self.in_some_item(match &self.place {
            Place::Json(json) => json.passes(operand, test),
            Place::Declared(path, kind) => match comparable(kind, operand) {
                Some(text) => test(path.subject(), text),
                None => Condition::NEVER,
            },
        })
    }

    /// The same for a test of spelling, which the facts of a declared value allow only for free text.
    pub fn passes_as_text(
        &self,
        operand: &Value,
        test: impl FnOnce(Subject, String) -> Condition,
    ) -> Result<Condition> {
        match &self.place {
            Place::Json(_) | Place::Declared(_, Kind::Scalar(Scalar::String)) => Ok(self.passes(operand, test)),
            Place::Declared(..) => Err(needs_own_filter("the text of a declared value that is no string")),
        }
    }

    fn in_some_item(&self, condition: Condition) -> Condition {
        self.lists.iter().rev().fold(condition, |inner, list| list.some_item(inner))
    }
}

fn declared_is_one_of(path: &Path<'_>, kind: &Kind, values: &[Value]) -> Result<Condition> {
    if !kind.is_comparable() {
        return Err(needs_own_filter("a whole declared object or list"));
    }
    Ok(Condition::among(path.subject(), values.iter().filter_map(|value| comparable(kind, value))))
}

/// `None` for an operand that no value of this kind can be compared with.
fn comparable(kind: &Kind, operand: &Value) -> Option<String> {
    match kind {
        Kind::Scalar(scalar) => values::comparable(scalar.unrounded(), operand).map(Into::into),
        Kind::Enum(_) => operand.as_str().map(str::to_owned),
        Kind::Object(_) | Kind::Union(_) | Kind::List(_) | Kind::Relation(_) | Kind::Json => None,
    }
}

fn needs_own_filter(what: &str) -> Error {
    Error::bad_input(format!("A filter of {DATA} cannot test {what}; filter by the field's own name"))
}
