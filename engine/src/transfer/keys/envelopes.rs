//! Takes a record's values out of what vendors' APIs put around them.

use schema_gen::document::Document;
use schema_gen::model::Kind;
use serde_json::{Value, json};

use super::{KeyMatcher, KeyReport};

/// The keys under which a row may have its values: Endgrate's, Clarify's and JSON:API's,
/// ActiveCampaign's, and those of some other APIs.
const ENVELOPES: [&str; 8] = ["data", "attributes", "fields", "record", "entity", "properties", "node", "_source"];
/// What stands beside an envelope, and may be called like a field without being it.
const LABELS: [&str; 3] = ["id", "type", "externalId"];
const RELATIONSHIPS: &str = "relationships";
const MAX_DEPTH: usize = 3;

impl KeyMatcher<'_> {
    /// Moves the values in a row's envelope to its top, if it has one.
    pub(super) fn open_envelopes(&self, row: &mut Document, report: &mut KeyReport) {
        let Some(key) = self.envelope_of(row, 0) else { return };
        report.opened.add(key);
        let values = match row.shift_remove(key) {
            Some(Value::Array(fields)) => fields.into_iter().filter_map(listed_field).collect(),
            Some(Value::Object(values)) => values,
            _ => Document::new(),
        };
        let names_definition =
            row.get("type").and_then(Value::as_str).is_some_and(|name| self.ty.definition.answers_to(name));
        if (names_definition || !self.names_field("type")) && row.shift_remove("type").is_some() {
            report.left_out.add("type");
        }
        for (key, value) in values {
            if row.get(&key).is_some_and(|outer| *outer != value) {
                report.left_out.add(&key);
            }
            row.insert(key, value);
        }
        self.open_envelopes(row, report);
        self.open_relationships(row);
    }

    /// A row has an envelope if only that has anything which names a field.
    fn envelope_of(&self, row: &Document, depth: usize) -> Option<&'static str> {
        let key =
            ENVELOPES.into_iter().find(|key| row.get(*key).is_some_and(|value| self.is_envelope(value, depth)))?;
        let has_own_fields = self.has_more_than_labels(row);
        (!has_own_fields).then_some(key)
    }

    fn has_more_than_labels(&self, object: &Document) -> bool {
        object.keys().any(|key| !LABELS.contains(&key.as_str()) && self.names_field(key))
    }

    fn is_envelope(&self, value: &Value, depth: usize) -> bool {
        match value {
            Value::Object(inner) => {
                let has_envelope = || depth < MAX_DEPTH && self.envelope_of(inner, depth + 1).is_some();
                self.has_more_than_labels(inner) || has_envelope()
            }
            Value::Array(fields) => {
                let is_listed_field = |field: &Value| field["id"].is_string() && field.get("value").is_some();
                let names_field = |field: &Value| field["id"].as_str().is_some_and(|id| self.names_field(id));
                fields.iter().all(is_listed_field) && fields.iter().any(names_field)
            }
            _ => false,
        }
    }

    /// Moves each relationship that is a relation of the type to the top of the row.
    fn open_relationships(&self, row: &mut Document) {
        if self.names_field(RELATIONSHIPS) {
            return;
        }
        let Some(relationships) = row.get(RELATIONSHIPS).and_then(Value::as_object).cloned() else { return };
        row.shift_remove(RELATIONSHIPS);
        let mut others = Document::new();
        for (key, given) in relationships {
            let kind = self.columns.find(&key).map(|place| &self.columns.places[place].kind);
            let ids = match kind {
                Some(Kind::Relation(relation)) if !row.contains_key(&key) => ids_in(&given, self.model[*relation].many),
                _ => None,
            };
            match ids {
                Some(ids) => row.insert(key, ids),
                None => others.insert(key, given),
            };
        }
        if !others.is_empty() {
            row.insert(RELATIONSHIPS.to_owned(), others.into());
        }
    }
}

/// Reads `{ "id": KEY, "value": VALUE }`, which for money also has a `currency`.
fn listed_field(mut field: Value) -> Option<(String, Value)> {
    let key = field["id"].as_str()?.to_owned();
    let value = field.get_mut("value")?.take();
    match field.get("currency") {
        Some(currency) if !value.is_null() => Some((key, json!({ "value": value, "currency": currency }))),
        _ => Some((key, value)),
    }
}

/// Reads a list of ids, or JSON:API's `{ "data": … }`. It is `None` if the relationship names no
/// targets, but only says where to find them.
fn ids_in(relationship: &Value, is_many: bool) -> Option<Value> {
    let targets = if relationship.is_object() { relationship.get("data")? } else { relationship };
    let id_of = |target: &Value| target.get("id").unwrap_or(target).clone();
    Some(match targets {
        Value::Array(targets) if is_many || targets.len() > 1 => targets.iter().map(id_of).collect(),
        Value::Array(targets) => targets.first().map(id_of).unwrap_or_default(),
        target => id_of(target),
    })
}
