//! Matches the keys of a JSON row to fields, as the headings of a table are matched.
//!
//! Whatever a row has under `_data` is taken as it is, and comes before the row's own keys. An export
//! repeats there what would otherwise be taken for something else.

mod envelopes;
mod report;

use schema_gen::document::Document;
use schema_gen::model::{Field, Kind, Model, RecordType, Rule, ShapeRef};
use schema_gen::{Problem, child_pointer};
use serde_json::Value;

pub(super) use self::report::KeyReport;
use super::UnknownColumns;
use super::cells::{self, Columns, Place};
use super::import::Recognise;

/// Reads the rows of one type.
pub(super) struct KeyMatcher<'a> {
    pub model: &'a Model,
    pub ty: &'a RecordType,
    pub columns: &'a Columns,
    /// By default unknown keys are kept. To ask for that also keeps those that resemble a field's.
    pub unknown: Option<UnknownColumns>,
}

/// An object of a row.
struct Object<'o> {
    shape: ShapeRef,
    /// The keys that lead to it, without the positions in lists.
    path: &'o [String],
}

/// What is done with one key.
enum Verdict<'p> {
    Stays,
    MovesTo(&'p Place),
    IsUnknown,
    IsLeftOut,
}

impl KeyMatcher<'_> {
    /// Returns a row with the keys of its fields.
    pub fn read(&self, mut row: Document, report: &mut KeyReport) -> Result<Document, Vec<Problem>> {
        if self.is_plain(self.ty.shape, &row) {
            report.has_field = true;
            return Ok(row);
        }
        let verbatim = self.take_verbatim(&mut row);
        if self.unknown != Some(UnknownColumns::Keep) {
            self.open_envelopes(&mut row, report);
        }
        let mut problems = Vec::new();
        self.match_object(&Object { shape: self.ty.shape, path: &[] }, &mut row, report, &mut problems);
        for (key, value) in verbatim {
            if self.model[self.ty.shape].declares(&key) {
                report.has_field = true;
            } else {
                report.kept.add(&key);
            }
            row.insert(key, value);
        }
        if problems.is_empty() { Ok(row) } else { Err(problems) }
    }

    /// Has an exported document read back as it is.
    pub fn protect(&self, document: &mut Document) {
        if self.is_plain(self.ty.shape, document) {
            return;
        }
        let read = self.read(document.clone(), &mut KeyReport::default()).unwrap_or_default();
        let misread = document.iter().filter(|(key, value)| read.get(*key) != Some(value));
        let misread: Document = misread.map(|(key, value)| (key.clone(), value.clone())).collect();
        if !misread.is_empty() && !self.model[self.ty.shape].declares(cells::REST) {
            document.insert(cells::REST.to_owned(), misread.into());
        }
    }

    /// Whether an object has only the keys of its fields, at any depth.
    fn is_plain(&self, shape: ShapeRef, object: &Document) -> bool {
        object.iter().all(|(key, value)| {
            if self.columns.choice_for(key).is_some() {
                return false;
            }
            let Some(field) = self.model[shape].by_key(key) else {
                return self.model[shape].declares(key) || self.is_record_id(shape, key, value);
            };
            let Some(inner) = shape_within(field) else { return true };
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            items.iter().filter_map(Value::as_object).all(|object| self.is_plain(inner, object))
        })
    }

    fn is_record_id(&self, shape: ShapeRef, key: &str, value: &Value) -> bool {
        shape == self.ty.shape && key == cells::ID && self.model.record_id(self.ty, value).is_some()
    }

    fn take_verbatim(&self, row: &mut Document) -> Document {
        if self.model[self.ty.shape].declares(cells::REST) {
            return Document::new();
        }
        let Some(verbatim) = row.get(cells::REST).and_then(Value::as_object).cloned() else { return Document::new() };
        row.retain(|key, _| key != cells::REST && !verbatim.contains_key(key));
        verbatim
    }

    fn match_object(
        &self,
        at: &Object<'_>,
        object: &mut Document,
        report: &mut KeyReport,
        problems: &mut Vec<Problem>,
    ) {
        let verdicts: Vec<Verdict<'_>> =
            object.iter().map(|(key, value)| self.verdict(at, object, key, value)).collect();
        let mut moving = Vec::new();
        for ((key, value), verdict) in std::mem::take(object).into_iter().zip(verdicts) {
            match verdict {
                Verdict::Stays => {
                    report.has_field |= key != cells::ID;
                    object.insert(key, value);
                }
                Verdict::MovesTo(place) => moving.push((key, value, place)),
                Verdict::IsUnknown => self.deal_with_unknown(at, object, (key, value), report, problems),
                Verdict::IsLeftOut => {}
            }
        }
        for (key, value, place) in moving {
            let parent = if at.path.is_empty() { place.parent_in(object) } else { Some(&mut *object) };
            let Some(parent) = parent.filter(|parent| !parent.contains_key(&place.key)) else {
                // Another key has that field.
                self.deal_with_unknown(at, object, (key, value), report, problems);
                continue;
            };
            parent.insert(place.key.clone(), value);
            report.has_field = true;
            if self.columns.choice_for(&key).is_none() {
                report.respelled.add_words(format!("{} as {}", cells::quoted(&key), place.dotted()));
            }
        }
        for field in &self.model[at.shape].fields {
            let (Some(shape), Some(value)) = (shape_within(field), object.get_mut(&field.key)) else { continue };
            let path = [at.path, std::slice::from_ref(&field.key)].concat();
            let items = match value {
                Value::Array(items) => items.as_mut_slice(),
                only => std::slice::from_mut(only),
            };
            for inner in items.iter_mut().filter_map(Value::as_object_mut) {
                self.match_object(&Object { shape, path: &path }, inner, report, problems);
            }
        }
    }

    fn verdict(&self, at: &Object<'_>, object: &Document, key: &str, value: &Value) -> Verdict<'_> {
        let is_at_top = at.path.is_empty();
        match self.columns.choice_for(key).filter(|_| is_at_top) {
            Some(Some(place)) => return Verdict::MovesTo(&self.columns.places[place]),
            Some(None) => return Verdict::IsLeftOut,
            None => {}
        }
        if self.model[at.shape].declares(key) || self.is_record_id(at.shape, key, value) {
            return Verdict::Stays;
        }
        // Such a key is another system's own, as `_title` is.
        if key.starts_with('_') || self.unknown == Some(UnknownColumns::Keep) {
            return Verdict::IsUnknown;
        }
        let Some(place) = self.columns.find(&dotted(at.path, key)) else { return Verdict::IsUnknown };
        let place = &self.columns.places[place];
        let has_whole_list = place.is_in_item && object.contains_key(&place.parents[0]);
        let has_minor_units = place.minor_units_key.as_ref().is_some_and(|key| object.contains_key(key));
        let can_be_reached = if is_at_top { !has_whole_list } else { place.parents == at.path };
        if can_be_reached && !place.is_virtual && !has_minor_units {
            Verdict::MovesTo(place)
        } else {
            Verdict::IsUnknown
        }
    }

    fn deal_with_unknown(
        &self,
        at: &Object<'_>,
        object: &mut Document,
        (key, value): (String, Value),
        report: &mut KeyReport,
        problems: &mut Vec<Problem>,
    ) {
        match self.unknown {
            None | Some(UnknownColumns::Keep) => {
                report.kept.add(&dotted(at.path, &key));
                object.insert(key, value);
            }
            Some(UnknownColumns::Ignore) => report.left_out.add(&dotted(at.path, &key)),
            Some(UnknownColumns::Refuse) => {
                let pointer =
                    at.path.iter().chain([&key]).fold(String::new(), |parent, key| child_pointer(&parent, key));
                problems.push(Problem::new(pointer, format!("is not a field of {}", self.ty.name())));
            }
        }
    }

    fn names_field(&self, key: &str) -> bool {
        self.model[self.ty.shape].declares(key) || (!key.starts_with('_') && self.columns.find(key).is_some())
    }
}

impl Recognise for KeyMatcher<'_> {
    fn count_fields(&self, row: &Document) -> usize {
        let mut row = row.clone();
        self.open_envelopes(&mut row, &mut KeyReport::default());
        row.keys().filter(|key| self.names_field(key)).count()
    }

    fn is_record(&self, object: &Document) -> bool {
        let external_id = &self.ty.definition.external_id;
        let has_external_id = !external_id.is_empty() && external_id.iter().all(|key| object.contains_key(key));
        has_external_id || object.contains_key(cells::ID) || object.contains_key(cells::REST)
    }

    fn is_field(&self, key: &str) -> bool {
        self.names_field(key)
    }
}

/// The shape of the objects in a field, if their keys are matched too.
fn shape_within(field: &Field) -> Option<ShapeRef> {
    let is_money = matches!(field.rule, Some(Rule::Money(_)));
    match field.kind.leaf() {
        Kind::Object(shape) if !is_money && !field.loose => Some(*shape),
        _ => None,
    }
}

fn dotted(path: &[String], key: &str) -> String {
    path.iter().map(|parent| format!("{parent}.")).chain([key.to_owned()]).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::base::testing::{check, model};

    fn with_matcher<T>(test: impl FnOnce(&KeyMatcher<'_>) -> T) -> T {
        let text = json!({ "type": "string" });
        let home = json!({ "type": "object", "properties": { "city": text } });
        let properties = json!({
            "who": text, "title": text, "home": home, "stops": { "type": "array", "items": home },
            "boss": { "$ref": "schemas/Person", "x-relation": true },
        });
        let model = model(&json!({ "title": "Person", "type": "object", "properties": properties }));
        let ty = &model.types[0];
        test(&KeyMatcher { model: &model, ty, columns: &Columns::of(&model, ty), unknown: None })
    }

    fn rows() -> [(Value, Value); 10] {
        [
            (json!({ "WHO": "a", "other": 1 }), json!({ "who": "a", "other": 1 })),
            (json!({ "Who": "a", "who": "b" }), json!({ "Who": "a", "who": "b" })),
            (json!({ "_title": "a" }), json!({ "_title": "a" })),
            (
                json!({ "Home City": "a", "stops": [{ "City": "b" }] }),
                json!({ "home": { "city": "a" }, "stops": [{ "city": "b" }] }),
            ),
            (json!({ "data": { "who": "a" } }), json!({ "who": "a" })),
            (json!({ "title": "a", "data": { "who": "b" } }), json!({ "title": "a", "data": { "who": "b" } })),
            (
                json!({ "id": "r1", "type": "person", "attributes": { "who": "a" }, "relationships": { "boss": { "data": { "id": "b" } } } }),
                json!({ "id": "r1", "who": "a", "boss": "b" }),
            ),
            (
                json!({ "record": { "fields": [{ "id": "who", "value": "a" }], "relationships": { "boss": ["b"] } } }),
                json!({ "who": "a", "boss": "b" }),
            ),
            (json!({ "_data": { "Who": "a" } }), json!({ "Who": "a" })),
            (json!({ "_data": 1 }), json!({ "_data": 1 })),
        ]
    }

    fn read(matcher: &KeyMatcher<'_>, row: Document) -> Value {
        matcher.read(row, &mut KeyReport::default()).unwrap().into()
    }

    #[test]
    fn a_key_goes_to_the_field_that_it_names_unless_another_has_that() {
        with_matcher(|matcher| check(&rows(), |row| read(matcher, row.as_object().unwrap().clone())));
    }

    #[test]
    fn an_exported_document_reads_back_whatever_its_keys_resemble() {
        for (document, _) in rows() {
            let mut exported = document.as_object().unwrap().clone();
            with_matcher(|matcher| {
                matcher.protect(&mut exported);
                assert_eq!(read(matcher, exported), document);
            });
        }
    }
}
