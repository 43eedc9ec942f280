//! Small definitions that stand in for the types which vendors have built in.

use serde_json::Value;

struct Blueprint {
    name: &'static str,
    json: &'static str,
}

/// Embeds the file `blueprints/NAME.json`.
macro_rules! blueprint {
    ($name:literal) => {
        Blueprint { name: $name, json: include_str!(concat!("../../blueprints/", $name, ".json")) }
    };
}

const ALL: &[Blueprint] = &[
    blueprint!("account"),
    blueprint!("company"),
    blueprint!("contact"),
    blueprint!("customers"),
    blueprint!("deal"),
    blueprint!("file"),
    blueprint!("meeting"),
    blueprint!("orders"),
    blueprint!("person"),
    blueprint!("products"),
];

/// Returns the names of all blueprints.
pub fn names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|blueprint| blueprint.name)
}

/// Returns the document of the blueprint that has this name in any letter case.
pub fn find(name: &str) -> Option<Value> {
    serde_json::from_str(by_name(name)?.json).ok()
}

/// Returns the end of a message that says how to add the blueprint of this name, if there is one.
pub(crate) fn advice(name: &str) -> Option<String> {
    let blueprint = by_name(name)?;
    Some(format!("; add it with `schemagate apply blueprint:{}`", blueprint.name))
}

fn by_name(name: &str) -> Option<&'static Blueprint> {
    ALL.iter().find(|blueprint| blueprint.name.eq_ignore_ascii_case(name))
}
