//! Consent, whose trail of events only grows and decides each status.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Document;
use crate::values::time;

/// Whose consent it is when the record names nobody.
const UNNAMED: &str = "record";

#[derive(Deserialize)]
pub struct Consent {
    topic: String,
    /// The keys of the record whose values give the consent, such as `email`.
    identifiers: Vec<String>,
}

impl Consent {
    /// The key of a consent's value that has a trail for each identifier, with a copy of that identifier.
    pub const TRAILS: &str = "identifiers";

    pub(crate) fn identifiers(&self) -> &[String] {
        &self.identifiers
    }

    /// `record` is the object that holds it. What is not of the right shape is left for validation.
    pub(super) fn keep_up(&self, value: &mut Document, before: &Value, record: &Document, now: &str) {
        let is_sound = |trail: &Value| {
            let events_are_objects =
                trail["events"].as_array().is_some_and(|events| events.iter().all(Value::is_object));
            trail["identifier"].is_string()
                && has_sound_status(trail.get("status"))
                && (trail["events"].is_null() || events_are_objects)
        };
        if !has_sound_status(value.get("status")) {
            return;
        }
        let given = match value.get(Self::TRAILS) {
            None => Vec::new(),
            Some(Value::Array(trails)) if trails.iter().all(is_sound) => trails.clone(),
            Some(_) => return,
        };
        let name = |trail: &Value| trail["identifier"].as_str().unwrap_or_default().to_owned();
        let known = before[Self::TRAILS].as_array().into_iter().flatten().filter(|trail| is_sound(trail));
        let mut trails: IndexMap<String, Value> = known.map(|trail| (name(trail), trail.clone())).collect();
        let old = trails.clone();
        for trail in given {
            let earlier = trails.get(&name(&trail)).cloned().unwrap_or_default();
            trails.insert(name(&trail), self.continued(trail, &earlier, now));
        }

        // A status that is written alone speaks for everyone whom the record names.
        let wanted = value.get("status").filter(|status| **status != before["status"]).cloned();
        // An opt-out that comes with news of some also speaks for the others who had consented.
        let is_alone = trails == old;
        if let Some(status) = wanted.filter(|status| is_alone || status == "inactive") {
            let mut named = if is_alone { self.named_in(record) } else { Vec::new() };
            if named.is_empty() && trails.is_empty() {
                named.push(UNNAMED.to_owned());
            }
            for identifier in named {
                trails.entry(identifier.clone()).or_insert_with(|| json!({ "identifier": identifier }));
            }
            let is_meant = |name: &String, trail: &Value| is_alone || old.get(name) == Some(trail);
            for (_, trail) in trails.iter_mut().filter(|(name, trail)| is_meant(name, trail)) {
                let mut changed = trail.clone();
                changed["status"] = status.clone();
                *trail = self.continued(changed, trail, now);
            }
        }
        if !trails.is_empty() {
            let is_active = trails.values().any(|trail| trail["status"] == "active");
            value.insert("status".into(), if is_active { "active" } else { "inactive" }.into());
            value.insert(Self::TRAILS.into(), trails.into_values().collect());
        }
    }

    fn named_in(&self, record: &Document) -> Vec<String> {
        let texts = |key: &String| match record.get(key) {
            Some(Value::Array(items)) => {
                let text = |item: &Value| {
                    [key, "email", "phone", "value"].iter().find_map(|key| item.get(key)).unwrap_or(item).clone()
                };
                items.iter().map(text).collect()
            }
            other => Vec::from_iter(other.cloned()),
        };
        let named = self.identifiers.iter().flat_map(texts).filter_map(|text| text.as_str().map(str::to_owned));
        named.filter(|text| !text.starts_with('\0')).collect()
    }

    /// `trail` with the events of `earlier` before its own. With no new event, a changed status makes one.
    fn continued(&self, mut trail: Value, earlier: &Value, now: &str) -> Value {
        let mut events = earlier["events"].as_array().cloned().unwrap_or_default();
        let known: std::collections::HashSet<String> = events.iter().map(sorted_text).collect();
        let given = trail["events"].as_array().cloned().unwrap_or_default();
        let mut new: Vec<Value> = given.into_iter().filter(|event| !known.contains(&sorted_text(event))).collect();
        let withdraws =
            trail["status"] == "inactive" && earlier["status"] == "active" && status_after(&new, now).is_none();
        if withdraws || (new.is_empty() && trail["status"] != earlier["status"]) {
            let kind = [("active", "OPT_IN"), ("inactive", "OPT_OUT")]
                .into_iter()
                .find(|(status, _)| trail["status"] == *status);
            new.extend(kind.map(|(_, kind)| json!({ "type": kind })));
        }
        for event in new.iter_mut().filter_map(Value::as_object_mut) {
            let usual = [
                ("identifier", trail["identifier"].clone()),
                ("topic", self.topic.as_str().into()),
                ("created_at", now.into()),
            ];
            usual.into_iter().for_each(|(key, value)| _ = event.entry(key).or_insert(value));
        }
        new.retain(|event| !known.contains(&sorted_text(event)));
        let has_news = !new.is_empty();
        events.append(&mut new);
        let status = if has_news { status_after(&events, now) } else { None };
        if let Some(status) = status.or(earlier["status"].as_str()) {
            trail["status"] = status.into();
        }
        trail["events"] = events.into();
        trail
    }
}

fn has_sound_status(status: Option<&Value>) -> bool {
    status.is_none_or(|status| status == "active" || status == "inactive")
}

/// The latest event decides, so that an old opt-in which arrives late does not undo an opt-out.
fn status_after(events: &[Value], now: &str) -> Option<&'static str> {
    let decision = |event: &Value| {
        let status = match event["type"].as_str()? {
            "OPT_IN" | "DOUBLE_OPT_IN" => "active",
            "OPT_OUT" => "inactive",
            _ => return None,
        };
        Some((event["created_at"].as_str().and_then(time::instant_nanos).min(time::instant_nanos(now)), status))
    };
    events.iter().filter_map(decision).max_by_key(|(instant, _)| *instant).map(|(_, status)| status)
}

fn sorted_text(event: &Value) -> String {
    let mut event = event.clone();
    event.sort_all_objects();
    event.to_string()
}
