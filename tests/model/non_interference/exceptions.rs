//! Takes out of an answer what may differ between the organisations: instants, the numbers in cursors, and what
//! "What permissions do not hide" in `docs/security.md` lists. Nothing else may be added here.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value;

use super::twins::{Life, Record};
use crate::model::trial::items;

pub fn remove(answer: &mut Value, records: &[Record]) {
    match answer {
        Value::Array(items) => {
            items.iter_mut().for_each(|item| remove(item, records));
            items.retain(|item| !is_excepted(item, records));
        }
        Value::Object(fields) => {
            // The instant of a consent's event.
            fields.shift_remove("created_at");
            // It also counts the changes to hidden attributes.
            fields.shift_remove("version");
            if let Some(cursor) = fields.get_mut("cursor") {
                *cursor = sort_values(cursor.as_str().unwrap());
            }
            // A count is kept as how far it is from the length of its list, which is what stays the same.
            for (count, list) in [("operationCount", "operations"), ("totalCount", "nodes")] {
                if let Some(length) = fields.get(list).and_then(Value::as_array).map(|items| items.len() as i64)
                    && let Some(count) = fields.get_mut(count)
                {
                    *count = count.as_i64().map(|count| count - length).into();
                }
            }
            fields.values_mut().for_each(|value| remove(value, records));
            // A record's own feed has an entry only for the sake of an operation on it, which may be gone now.
            if let Some(id) = fields.get("_id").cloned()
                && let Some(entries) = fields.get_mut("_activity").and_then(|feed| feed["nodes"].as_array_mut())
            {
                entries.retain(|entry| items(&entry["operations"]).any(|operation| operation["recordId"] == id));
            }
        }
        _ => {}
    }
}

/// Whether this is an event, or an entry of the feed, that the role may get in only one organisation.
fn is_excepted(item: &Value, records: &[Record]) -> bool {
    let is_emptied_entry = item["type"] == "mutation" && item["operations"].as_array().is_some_and(Vec::is_empty);
    is_emptied_entry || changes_only_what_is_hidden(item, records) || tells_of_hidden_purge(item, records)
}

/// The feed shows that a visible record changed, also when only a hidden attribute did. A purge leaves such an update
/// in the feed, with neither of its documents.
fn changes_only_what_is_hidden(event: &Value, records: &[Record]) -> bool {
    let (before, after) = documents(event);
    let is_update = event["kind"] == "UPDATE" || event["kind"] == "record.updated";
    let is_purged = records.iter().any(|record| event["recordId"] == record.id && record.lives.contains(&Life::Purged));
    is_update && before == after && (before.is_object() || is_purged)
}

/// Whoever may view some of a type may hear of each purge in it. The purge also erases the event of a record's leaving
/// their sight, which had no values either.
fn tells_of_hidden_purge(event: &Value, records: &[Record]) -> bool {
    let is_hidden_and_purged = |record: &Record| record.is_hidden && record.lives.contains(&Life::Purged);
    let (before, after) = documents(event);
    event["kind"].is_string()
        && before.is_null()
        && after.is_null()
        && records.iter().any(|record| event["recordId"] == record.id && is_hidden_and_purged(record))
}

/// Before and after an operation of the feed, a subscription's event or a webhook's message.
fn documents(event: &Value) -> (&Value, &Value) {
    match event.get("previous") {
        Some(previous) => (previous, event["record"].get("_data").unwrap_or(&event["record"])),
        None => (&event["before"], &event["after"]),
    }
}

/// The texts in a page's cursor, which anyone can decode. Its numbers are keys and instants.
fn sort_values(cursor: &str) -> Value {
    const MARK_LENGTH: usize = 4;
    let json = URL_SAFE_NO_PAD.decode(&cursor[MARK_LENGTH..]).unwrap();
    serde_json::from_slice::<Vec<Value>>(&json).unwrap().into_iter().filter(|value| !value.is_number()).collect()
}
