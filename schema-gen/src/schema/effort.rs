//! Bounds the work of saying why a value is invalid.
//!
//! `jsonschema` reaches a verdict in linear time, but explains it along every way to a fault, and in a recursive schema
//! those can be exponential in the value's depth. It cannot be told to stop. So schemas get meters: keywords that
//! change no verdict, count the times that they are asked why, and unwind when those are too many.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use jsonschema::{Keyword, ValidationError};
use serde_json::{Map, Value, json};

use crate::{Problem, child_pointer};

pub(super) const KEYWORD: &str = "schemagate:meter";
const ALLOWANCE: u64 = 20_000;
/// References are followed into the valid parts too, so their allowance grows with the document.
const VISITS_A_CONTAINER: u64 = 8;

thread_local! {
    static BRANCHES_LEFT: Cell<u64> = const { Cell::new(0) };
    static VISITS_LEFT: Cell<u64> = const { Cell::new(0) };
}

pub(super) enum Meter {
    /// One more branch of a choice that has this many. It accepts nothing, and is asked only when the choice fails.
    Branch(u64),
    /// In a schema that is referred to. It accepts anything.
    Target,
}

/// The address of the value that was being explained.
struct Spent(usize);

impl Meter {
    pub fn add_to_choice(branches: &mut Vec<Value>) {
        branches.push(json!({ KEYWORD: branches.len() }));
    }

    /// `true` also does no harm in a map of schemas, such as `#/properties`, which a reference can lead to.
    pub fn add_to_target(keywords: &mut Map<String, Value>) {
        keywords.insert(KEYWORD.into(), true.into());
    }

    pub fn read(setting: &Value) -> Self {
        setting.as_u64().map_or(Self::Target, Self::Branch)
    }
}

impl<'i> Keyword<'i> for Meter {
    fn is_valid(&self, _: &'i Value) -> bool {
        matches!(self, Self::Target)
    }

    fn validate(&self, value: &'i Value) -> Result<(), ValidationError<'i>> {
        if self.is_valid(value) { Ok(()) } else { Err(ValidationError::custom("no branch accepts the value")) }
    }

    fn iter_errors(&self, value: &'i Value) -> Box<dyn Iterator<Item = ValidationError<'i>> + 'i> {
        let (allowance, cost) = match self {
            Self::Branch(branches) => (&BRANCHES_LEFT, *branches),
            Self::Target => (&VISITS_LEFT, u64::from(value.is_object() || value.is_array())),
        };
        match allowance.get().checked_sub(cost) {
            Some(left) => allowance.set(left),
            None => resume_unwind(Box::new(Spent(std::ptr::from_ref(value).addr()))),
        }
        Box::new(std::iter::empty())
    }
}

/// What `explain` finds wrong with `document`, or if that is too much work, the key that it was at.
pub(super) fn bounded(document: &Value, explain: impl FnOnce() -> Vec<Problem>) -> Vec<Problem> {
    BRANCHES_LEFT.set(ALLOWANCE);
    VISITS_LEFT.set(ALLOWANCE + VISITS_A_CONTAINER * containers(document));
    catch_unwind(AssertUnwindSafe(explain)).unwrap_or_else(|payload| {
        let Some(Spent(address)) = payload.downcast_ref() else { resume_unwind(payload) };
        let key = document.as_object().into_iter().flatten().find(|(_, value)| holds(value, *address));
        let path = key.map(|(key, _)| child_pointer("", key)).unwrap_or_default();
        vec![Problem::new(path, "is not valid, and the schema has too many ways through it to say just where")]
    })
}

fn containers(value: &Value) -> u64 {
    match value {
        Value::Array(items) => 1 + items.iter().map(containers).sum::<u64>(),
        Value::Object(entries) => 1 + entries.values().map(containers).sum::<u64>(),
        _ => 0,
    }
}

fn holds(value: &Value, address: usize) -> bool {
    std::ptr::from_ref(value).addr() == address
        || value.as_array().is_some_and(|items| items.iter().any(|item| holds(item, address)))
        || value.as_object().is_some_and(|entries| entries.values().any(|item| holds(item, address)))
}
