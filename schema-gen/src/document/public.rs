//! Reads a document in its public form into an edit. What does not fit its field is left for validation to report.

use serde_json::Value;

use super::edit::{By, Edit, Reference, Relink};
use super::{Document, link};
use crate::child_pointer;
use crate::model::{Form, Kind, Model, RelationRef, Scalar, ShapeRef};
use crate::values::{self, number, time};

/// How strictly a document is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    AsGiven,
    /// Null means unset, values that have exactly one meaning are respelled, and any relation may be bare ids.
    Imported,
}

impl Arrival {
    pub fn document(self, model: &Model, shape: ShapeRef, document: Document) -> Edit {
        self.object(model, shape, document, "")
    }

    fn object(self, model: &Model, shape: ShapeRef, object: Document, pointer: &str) -> Edit {
        let entry = |(key, value): (String, Value)| {
            let edit = match model[shape].by_key(&key) {
                Some(field) if value.is_null() && self == Self::Imported && !field.nullable => Edit::Blank,
                Some(field) if field.kind.is_comparable() => self.value(model, &field.kind, value, pointer),
                Some(field) => self.value(model, &field.kind, value, &child_pointer(pointer, &key)),
                None => Edit::Set(value),
            };
            (key, edit)
        };
        Edit::Object(shape, object.into_iter().map(entry).collect())
    }

    pub(super) fn value(self, model: &Model, kind: &Kind, value: Value, pointer: &str) -> Edit {
        match (kind, value) {
            (_, Value::Null) => Edit::Set(Value::Null),
            (Kind::Scalar(scalar), value) if self == Self::Imported => {
                Edit::Set(respell(*scalar, &value).unwrap_or(value))
            }
            (Kind::Object(shape), Value::Object(object)) => self.object(model, *shape, object, pointer),
            (Kind::Union(union), value) => match model[*union].member_of(&value) {
                Some(member) => Edit::Replace(Box::new(self.value(model, &member.kind, value, pointer))),
                None => Edit::Set(value),
            },
            (Kind::List(item), Value::Array(items)) => {
                let each = |(at, value)| self.value(model, &item.kind, value, &format!("{pointer}/{at}"));
                Edit::List(items.into_iter().enumerate().map(each).collect())
            }
            (Kind::Relation(relation), value) => self.relation(model, *relation, value, pointer),
            (_, value) => Edit::Set(value),
        }
    }

    fn relation(self, model: &Model, position: RelationRef, value: Value, pointer: &str) -> Edit {
        let relation = &model[position];
        let by_external_id = model.targets(relation).iter().any(|target| target.has_external_id());
        let hole = |entry: link::Entry| {
            let text = values::id_text(&entry.target)?;
            let by = if entry.extra.is_none() && by_external_id { By::ExternalId(text) } else { By::Id(text) };
            let reference = Reference { relation: position, by, pointer: format!("{pointer}{}", entry.pointer) };
            Some((entry.pointer, reference))
        };
        let holes: Option<Vec<_>> =
            link::entries(&value).into_iter().filter(|entry| !entry.target.is_null()).map(hole).collect();
        match (holes, relation.form == Form::Entities, value.is_object()) {
            (Some(holes), true, false) if self == Self::Imported => {
                Edit::Relink(Relink::to(position, holes.into_iter().map(|(_, reference)| reference).collect()))
            }
            (Some(holes), wrapped, is_object) if wrapped == is_object => Edit::Linked(value, holes),
            _ => Edit::Set(value),
        }
    }
}

pub(crate) fn respell(scalar: Scalar, value: &Value) -> Option<Value> {
    match (scalar, value) {
        (Scalar::DateTime, Value::String(text)) if time::instant_nanos(text).is_none() => {
            time::respell_instant(text).map(Value::from)
        }
        (Scalar::Time, Value::String(text)) => time::respell_time(text).map(Value::from),
        (Scalar::Decimal { scale, as_text }, _) => Some(number::stored(number::from_value(value)?, scale, as_text)),
        _ => None,
    }
}
