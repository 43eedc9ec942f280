//! Keeps the trails of a consent attribute.
//!
//! A consent has one trail for each identifier, such as an email address. A trail's list of events
//! only grows, and decides its status. The consent as a whole is active if any trail is.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Document;
use crate::values::time;

/// Whose consent it is when the record names nobody.
const UNNAMED: &str = "record";

const ACTIVE: &str = "active";
const INACTIVE: &str = "inactive";

/// The trails of one consent, by their identifiers.
type Trails = IndexMap<String, Value>;

/// The settings of a consent attribute.
#[derive(Deserialize)]
pub struct Consent {
    topic: String,
    /// The paths in the record whose values give the consent, such as `email` or `email[*].email`.
    identifiers: Vec<String>,
}

impl Consent {
    /// The key of a consent's value that has a trail for each identifier, with a copy of that
    /// identifier.
    pub const TRAILS: &str = "identifiers";

    /// The paths of its identifiers, as their keys. `is_key` says whether a text with dots or
    /// brackets in it is one key.
    pub(crate) fn identifier_paths(&self, is_key: impl Fn(&str) -> bool) -> Vec<Vec<&str>> {
        let paths = self.identifiers.iter();
        paths.map(|path| if is_key(path) { vec![path.as_str()] } else { steps_of(path).collect() }).collect()
    }

    /// Makes a written `value` continue the trails of `before`. `record` is the object that holds
    /// it. What is not of the right shape is left for validation.
    pub(super) fn update_trails(&self, value: &mut Document, before: &Value, record: &Document, now: &str) {
        if !is_valid_status(value.get("status")) {
            return;
        }
        let given_trails = match value.get(Self::TRAILS) {
            None => Vec::new(),
            Some(Value::Array(trails)) if trails.iter().all(is_valid_trail) => trails.clone(),
            Some(_) => return,
        };
        let stored = before[Self::TRAILS].as_array().into_iter().flatten().filter(|trail| is_valid_trail(trail));
        let old_trails: Trails = stored.map(|trail| (identifier_of(trail), trail.clone())).collect();

        let mut trails = old_trails.clone();
        for trail in given_trails {
            let identifier = identifier_of(&trail);
            let continued = self.continued(trail, trails.get(&identifier).unwrap_or(&Value::Null), now);
            trails.insert(identifier, continued);
        }

        if let Some(status) = value.get("status")
            && *status != before["status"]
        {
            if trails == old_trails {
                // A status that is written alone speaks for everyone whom the record names.
                self.add_missing_trails(&mut trails, record);
                for trail in trails.values_mut() {
                    self.set_status(trail, status, now);
                }
            } else if status == INACTIVE {
                // An opt-out that comes with news of some also speaks for the others who had
                // consented.
                for (identifier, trail) in &mut trails {
                    if old_trails.get(identifier) == Some(trail) {
                        self.set_status(trail, status, now);
                    }
                }
            }
        }

        if !trails.is_empty() {
            let is_active = trails.values().any(|trail| trail["status"] == ACTIVE);
            let status = if is_active { ACTIVE } else { INACTIVE };
            value.insert("status".into(), status.into());
            value.insert(Self::TRAILS.into(), trails.into_values().collect());
        }
    }

    /// Starts an empty trail for each identifier of the record that has none.
    fn add_missing_trails(&self, trails: &mut Trails, record: &Document) {
        let mut identifiers = self.identifiers_in(record);
        if identifiers.is_empty() && trails.is_empty() {
            identifiers.push(UNNAMED);
        }
        for identifier in identifiers {
            trails.entry(identifier.to_owned()).or_insert_with(|| json!({ "identifier": identifier }));
        }
    }

    fn identifiers_in<'r>(&self, record: &'r Document) -> Vec<&'r str> {
        let mut values = Vec::new();
        for path in self.identifier_paths(|key| record.contains_key(key)) {
            if let [key, rest @ ..] = path.as_slice()
                && let Some(value) = record.get(*key)
            {
                collect_identifiers(value, key, rest, &mut values);
            }
        }
        let is_link = |text: &str| text.starts_with('\0');
        values.into_iter().filter_map(Value::as_str).filter(|text| !is_link(text)).collect()
    }

    fn set_status(&self, trail: &mut Value, status: &Value, now: &str) {
        let mut changed = trail.clone();
        changed["status"] = status.clone();
        *trail = self.continued(changed, trail, now);
    }

    /// Returns `trail` with the events of `earlier` before its own, and the status that they lead
    /// to.
    fn continued(&self, mut trail: Value, earlier: &Value, now: &str) -> Value {
        let mut events = events_of(earlier).to_vec();
        let known: HashSet<String> = events.iter().map(canonical_text).collect();
        let is_new = |event: &Value| !known.contains(&canonical_text(event));

        let mut new_events: Vec<Value> = events_of(&trail).iter().filter(|event| is_new(event)).cloned().collect();
        if let Some(event) = implied_event(&trail["status"], &earlier["status"], &new_events, now) {
            new_events.push(event);
        }
        for event in new_events.iter_mut().filter_map(Value::as_object_mut) {
            event.entry("identifier").or_insert_with(|| trail["identifier"].clone());
            event.entry("topic").or_insert_with(|| self.topic.as_str().into());
            event.entry("created_at").or_insert_with(|| now.into());
        }
        // With those keys filled in, an event may turn out to be known.
        new_events.retain(is_new);

        let has_news = !new_events.is_empty();
        events.append(&mut new_events);
        let decided = if has_news { status_after(&events, now) } else { None };
        if let Some(status) = decided.or(earlier["status"].as_str()) {
            trail["status"] = status.into();
        }
        trail["events"] = events.into();
        trail
    }
}

/// Returns the keys and positions in a path such as `$.email[*].email`. Lists are passed through, so
/// `*` is left out.
fn steps_of(path: &str) -> impl Iterator<Item = &str> {
    path.split(['.', '[', ']']).filter(|step| !matches!(*step, "" | "*" | "$"))
}

/// Adds what `path` leads to in a value that stands under `key`.
fn collect_identifiers<'r>(value: &'r Value, key: &str, path: &[&str], found: &mut Vec<&'r Value>) {
    match (value, path) {
        (Value::Array(items), [first, rest @ ..]) if first.bytes().all(|byte| byte.is_ascii_digit()) => {
            if let Some(item) = first.parse().ok().and_then(|position: usize| items.get(position)) {
                collect_identifiers(item, key, rest, found);
            }
        }
        (Value::Array(items), _) => {
            for item in items {
                collect_identifiers(item, key, path, found);
            }
        }
        // An item of a repeatable attribute has its value under one of these keys.
        (Value::Object(item), []) => {
            found.extend([key, "email", "phone", "value"].iter().find_map(|key| item.get(*key)))
        }
        (Value::Object(object), [first, rest @ ..]) => {
            if let Some(inner) = object.get(*first) {
                collect_identifiers(inner, first, rest, found);
            }
        }
        (_, []) => found.push(value),
        (_, [_, ..]) => {}
    }
}

/// Returns the event that a changed status stands for: where no event comes with it, and for a
/// withdrawal also where none of those that do is a decision.
fn implied_event(status: &Value, old_status: &Value, new_events: &[Value], now: &str) -> Option<Value> {
    let is_withdrawal = status == INACTIVE && old_status == ACTIVE;
    let needs_event = if is_withdrawal {
        status_after(new_events, now).is_none()
    } else {
        new_events.is_empty() && status != old_status
    };
    if !needs_event {
        return None;
    }
    match status.as_str()? {
        ACTIVE => Some(json!({ "type": "OPT_IN" })),
        INACTIVE => Some(json!({ "type": "OPT_OUT" })),
        _ => None,
    }
}

/// The latest event decides, so that an old opt-in which arrives late does not undo an opt-out.
/// An event that is dated in the future counts as of `now`.
fn status_after(events: &[Value], now: &str) -> Option<&'static str> {
    let decision = |event: &Value| {
        let status = match event["type"].as_str()? {
            "OPT_IN" | "DOUBLE_OPT_IN" => ACTIVE,
            "OPT_OUT" => INACTIVE,
            _ => return None,
        };
        let created_at = event["created_at"].as_str().and_then(time::instant_nanos);
        Some((created_at.min(time::instant_nanos(now)), status))
    };
    let (_, status) = events.iter().filter_map(decision).max_by_key(|(instant, _)| *instant)?;
    Some(status)
}

fn identifier_of(trail: &Value) -> String {
    trail["identifier"].as_str().unwrap_or_default().to_owned()
}

fn events_of(trail: &Value) -> &[Value] {
    trail["events"].as_array().map_or(&[], Vec::as_slice)
}

fn is_valid_trail(trail: &Value) -> bool {
    let has_valid_events = match &trail["events"] {
        Value::Null => true,
        Value::Array(events) => events.iter().all(Value::is_object),
        _ => false,
    };
    trail["identifier"].is_string() && is_valid_status(trail.get("status")) && has_valid_events
}

fn is_valid_status(status: Option<&Value>) -> bool {
    status.is_none_or(|status| status == ACTIVE || status == INACTIVE)
}

/// Returns a text that is the same for events which differ only in the order of their keys.
fn canonical_text(event: &Value) -> String {
    let mut event = event.clone();
    event.sort_all_objects();
    event.to_string()
}
