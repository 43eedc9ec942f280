//! Moves through a source document, and keeps track of where it is.

use serde_json::Value;

use crate::child_pointer;

/// A value in a source document.
#[derive(Clone)]
pub(super) struct Spot<'s> {
    pub value: &'s Value,
    /// The key that it stands under.
    pub key: &'s str,
    pub pointer: String,
    /// The pointer, with the name of a list's item in place of its position, which other items can shift.
    pub path: String,
}

impl<'s> Spot<'s> {
    pub fn root(value: &'s Value, pointer: String) -> Self {
        Self { value, key: "", pointer, path: String::new() }
    }

    /// What a path of keywords leads to. In it, `*` is each item of a list and `**` each text at any depth.
    pub fn matching(&self, pattern: &str) -> Vec<Spot<'s>> {
        let (step, rest) = pattern.split_once('/').unwrap_or((pattern, ""));
        let found = match (step, self.value) {
            ("**", Value::String(_)) => return vec![self.clone()],
            ("**", _) => return self.children().iter().flat_map(|child| child.matching(step)).collect(),
            ("*", Value::Array(_)) => self.children(),
            (_, Value::Array(_)) => {
                Vec::from_iter(step.parse().ok().and_then(|at| self.children().into_iter().nth(at)))
            }
            (_, Value::Object(entries)) => Vec::from_iter(entries.get_key_value(step).map(|(key, value)| Spot {
                value,
                key,
                pointer: child_pointer(&self.pointer, key),
                path: child_pointer(&self.path, key),
            })),
            _ => Vec::new(),
        };
        if rest.is_empty() { found } else { found.iter().flat_map(|spot| spot.matching(rest)).collect() }
    }

    pub fn children(&self) -> Vec<Spot<'s>> {
        let child = |value, key, step: &str, name: &str| Spot {
            value,
            key,
            pointer: child_pointer(&self.pointer, step),
            path: child_pointer(&self.path, name),
        };
        match self.value {
            Value::Object(entries) => entries.iter().map(|(key, value)| child(value, key.as_str(), key, key)).collect(),
            Value::Array(items) => {
                let item = |(at, value): (usize, &'s Value)| {
                    let position = at.to_string();
                    let name = value["name"].as_str().or(value["id"].as_str()).unwrap_or(&position);
                    child(value, "", &position, name)
                };
                items.iter().enumerate().map(item).collect()
            }
            _ => Vec::new(),
        }
    }
}
