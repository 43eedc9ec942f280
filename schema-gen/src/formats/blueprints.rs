//! Small definitions that stand in for the types which vendors have built in.

use serde_json::Value;

macro_rules! blueprints {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../blueprints/", $name, ".json")))),*] };
}

const ALL: [(&str, &str); 10] = blueprints!(
    "account",
    "company",
    "contact",
    "customers",
    "deal",
    "file",
    "meeting",
    "orders",
    "person",
    "products"
);

pub fn names() -> impl Iterator<Item = &'static str> {
    ALL.into_iter().map(|(name, _)| name)
}

pub fn find(name: &str) -> Option<Value> {
    serde_json::from_str(ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?.1).ok()
}

/// The end of a message that says how to add the blueprint of this name, if there is one.
pub(super) fn advice(name: &str) -> Option<String> {
    let name = names().find(|known| known.eq_ignore_ascii_case(name))?;
    Some(format!("; add it with `schemagate apply blueprint:{name}`"))
}
