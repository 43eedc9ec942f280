//! Reads a document in its public form into an edit.
//!
//! What does not fit its field is set as it is, for validation to report.

use serde_json::Value;

use super::edit::{By, Edit, Reference, Relink};
use super::link::{self, Entry, StoredLink};
use super::{Document, Money, cast};
use crate::child_pointer;
use crate::model::{Field, Form, Kind, Model, Relation, RelationRef, Rule, Shape, ShapeRef, Targets};
use crate::values::codes::CodeList;
use crate::values::{self, respell};

/// How a document arrives, which decides how strictly it is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// Every value is taken as it is.
    AsGiven,
    /// Null means unset, values that have exactly one meaning are respelled, and any relation may
    /// be bare ids.
    Imported,
    /// As imported, but in a change of definitions: no decimal is rounded, and a target may be a
    /// stored link already.
    Migrated,
}

impl Arrival {
    /// Returns the edit that sets each key of `document`.
    pub fn document(self, model: &Model, shape: ShapeRef, document: Document) -> Edit {
        self.object(model, shape, document, "")
    }

    fn is_lenient(self) -> bool {
        match self {
            Self::AsGiven => false,
            Self::Imported | Self::Migrated => true,
        }
    }

    fn object(self, model: &Model, shape_ref: ShapeRef, object: Document, pointer: &str) -> Edit {
        let shape = &model[shape_ref];
        let mut edits = Vec::with_capacity(object.len());
        for (key, value) in object {
            let key = canonical_key(shape, &key).map_or(key, str::to_owned);
            let means_unset = value.is_null() && self.is_lenient();
            let Some(field) = shape.by_key(&key) else {
                // A key that is no field's own may be one of those of a sum of money.
                let is_blank = means_unset && shape.fields.iter().any(|field| field.keys().contains(&key.as_str()));
                let value = self.respelled_currency(shape, &key, &value).map_or(value, Value::from);
                edits.push((key, if is_blank { Edit::Blank } else { Edit::Set(value) }));
                continue;
            };
            if let Some(Rule::Money(money)) = &field.rule
                && Money::is_whole(&value)
            {
                edits.extend(money.edits(&value));
                continue;
            }
            let edit = if means_unset && !field.nullable {
                Edit::Blank
            } else if let Some(code) = self.respelled_code(field, &value) {
                Edit::Set(code.into())
            } else if field.kind.is_comparable() {
                // Only references use the pointer, so none is made for a scalar or an option.
                self.value(model, &field.kind, value, pointer)
            } else {
                self.value(model, &field.kind, value, &child_pointer(pointer, &key))
            };
            edits.push((key, edit));
        }
        Edit::object(model, shape_ref, edits)
    }

    /// Returns the code of a country or a currency that an imported value stands for.
    fn respelled_code(self, field: &Field, value: &Value) -> Option<String> {
        if self == Self::Imported { field.codes?.code_meant_by(value.as_str()?) } else { None }
    }

    /// The same for the currency of a sum of money, which has a key but no field.
    fn respelled_currency(self, shape: &Shape, key: &str, value: &Value) -> Option<String> {
        let has_it = |field: &Field| matches!(&field.rule, Some(Rule::Money(money)) if money.currency_key() == key);
        let is_currency = self == Self::Imported && shape.fields.iter().any(has_it);
        if is_currency { CodeList::Currencies.code_meant_by(value.as_str()?) } else { None }
    }

    /// Returns the edit that sets one value, which stands at `pointer` in its document.
    pub(crate) fn value(self, model: &Model, kind: &Kind, value: Value, pointer: &str) -> Edit {
        match (kind, value) {
            (_, Value::Null) => Edit::Set(Value::Null),
            (Kind::Scalar(scalar), value) if self.is_lenient() => {
                let scalar = if self == Self::Migrated { cast::without_rounding(*scalar, &value) } else { *scalar };
                Edit::Set(respell(scalar, &value).unwrap_or(value))
            }
            (Kind::Object(shape), Value::Object(object)) => self.object(model, *shape, object, pointer),
            (Kind::Union(union), value) => match model[*union].member_of(&value) {
                Some(member) => Edit::Replace(Box::new(self.value(model, &member.kind, value, pointer))),
                None => Edit::Set(value),
            },
            (Kind::List(item), Value::Array(items)) => {
                let item_edit = |(index, value)| self.value(model, &item.kind, value, &format!("{pointer}/{index}"));
                Edit::List(items.into_iter().enumerate().map(item_edit).collect())
            }
            (Kind::Relation(relation), value) => self.relation(model, *relation, value, pointer),
            (_, value) => Edit::Set(value),
        }
    }

    fn relation(self, model: &Model, relation_ref: RelationRef, value: Value, pointer: &str) -> Edit {
        let relation = &model[relation_ref];
        let entries = link::entries(&value);
        let are_all_bare = entries.iter().all(|entry| entry.extra.is_none());

        let mut targets = Vec::new();
        for Entry { target, extra, pointer: within } in entries {
            if target.is_null() {
                continue;
            }
            let Some(by) = self.target(model, relation, target, extra.as_ref()) else { return Edit::Set(value) };
            let reference = Reference::new(relation_ref, by, format!("{pointer}{within}"));
            targets.push((within, reference));
        }

        // Such a relation is stored as `{"$relation": […]}`, and any other as bare targets.
        let is_wrapped = matches!(relation.form, Form::Entities | Form::Items(_));
        let takes_bare_ids = self.is_lenient() && relation.item().is_none() && !value.is_object();
        let needs_reshaping = is_wrapped || (relation.many && !value.is_array());
        if takes_bare_ids && needs_reshaping {
            let references = targets.into_iter().map(|(_, reference)| reference).collect();
            return Edit::Relink(Relink::to(relation_ref, references));
        }
        let has_stored_form = if is_wrapped { value.is_object() } else { are_all_bare };
        if has_stored_form { Edit::Linked(value, targets) } else { Edit::Set(value) }
    }

    /// Returns how `target` names a record, if it does. `extra` is what stands beside it.
    fn target(self, model: &Model, relation: &Relation, target: Value, extra: Option<&Document>) -> Option<By> {
        if self == Self::Migrated
            && let Some(link) = StoredLink::read(&target)
        {
            return Some(By::Key(link.target));
        }
        let by = match (target, &relation.targets, &relation.form) {
            (Value::Object(record), Targets::One(ty), Form::ExternalId) => {
                let edit = self.document(model, model[*ty].shape, record);
                By::Written { edit: Box::new(edit), upsert: true }
            }
            (id, _, Form::ExternalId | Form::Joined) => By::ExternalId(values::id_text(&id)?),
            (id, ..) if extra.is_some() => By::Id(values::id_text(&id)?),
            (id, ..) => By::Either(values::id_text(&id)?),
        };
        Some(by)
    }
}

/// Returns the key that `key` is another spelling of. A field with other spellings also takes `-`
/// and `_` for each other.
pub(crate) fn canonical_key<'s>(shape: &'s Shape, key: &str) -> Option<&'s str> {
    let canonical = shape.fields.iter().filter(|field| !field.other_keys.is_empty()).find_map(|field| {
        if field.other_keys.iter().any(|other| other == key) {
            return Some(field.key.as_str());
        }
        field.keys().into_iter().find(|own| with_underscores(own).eq(with_underscores(key)))
    })?;
    let is_declared = shape.by_key(key).is_some();
    if is_declared { None } else { Some(canonical) }
}

fn with_underscores(key: &str) -> impl Iterator<Item = u8> {
    key.bytes().map(|byte| if byte == b'-' { b'_' } else { byte })
}
