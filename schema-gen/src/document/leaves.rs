//! The facts of a value that has no GraphQL shape: a list with one item for each place in it.
//!
//! A place is a hash of the keys that lead to it, so users' keys never stand in SQL, and long ones are not repeated.

use serde_json::Value;
use uuid::Uuid;

use super::Document;
use super::facts::{ITEM, folded_key, key};
use crate::Id;
use crate::values::{self, number};

/// Stands for a field's id where an item has its place, followed by a letter for its JSON type.
pub const PLACE: Id = Id(1);
/// The same with [`ANY_POSITION`] for each position in an array, where there is one on the way.
pub const ANY_PLACE: Id = Id(2);
/// The same with [`ANY_POSITION`] for its own position only, where there are others on the way.
pub const ITEM_PLACE: Id = Id(3);
pub const ANY_POSITION: &str = "*";

fn hash(text: &str) -> String {
    format!("{:016x}", Uuid::new_v5(&Uuid::NAMESPACE_OID, text.as_bytes()).as_u64_pair().0)
}

fn step(place: &str, key: &str) -> String {
    hash(&format!("{place}/{key}"))
}

pub fn place<'k>(path: impl Iterator<Item = &'k str>) -> String {
    path.fold(hash(""), |place, key| step(&place, key))
}

/// The letter of a value's type, and its comparable text. Arrays and objects are only ever equal or not.
pub fn comparable(value: &Value) -> Option<(char, String)> {
    walk(value, None, &mut Vec::new())
}

pub(super) fn of(value: &Value) -> Value {
    let (mut items, root) = (Vec::new(), hash(""));
    walk(value, Some([&root, &root, &root]), &mut items);
    items.into()
}

fn walk(value: &Value, places: Option<[&str; 3]>, items: &mut Vec<Value>) -> Option<(char, String)> {
    let mut inner = |key: &str, any_key: &str, value| {
        let places = places.map(|[place, any, _]| [step(place, key), step(any, any_key), step(place, any_key)]);
        format!("{key:?}{:?}", walk(value, places.as_ref().map(|places| places.each_ref().map(String::as_str)), items))
    };
    let (letter, text) = match value {
        Value::Null => return None,
        Value::String(text) if text.starts_with('\0') => return None,
        Value::String(text) => ('s', text.clone()),
        Value::Bool(flag) => ('b', u8::from(*flag).to_string()),
        Value::Number(_) => ('n', number::sortable(&number::from_value(value)?)),
        Value::Array(values) => {
            let parts = values.iter().enumerate().map(|(at, value)| inner(&at.to_string(), ANY_POSITION, value));
            ('a', hash(&parts.collect::<String>()))
        }
        Value::Object(entries) => {
            let mut parts: Vec<String> = entries.iter().map(|(key, value)| inner(key, key, value)).collect();
            parts.sort();
            ('o', hash(&parts.concat()))
        }
    };
    if let Some([place, any, in_list]) = places {
        let mut item = Document::from_iter([(key(PLACE), format!("{place}{letter}").into())]);
        item.extend((any != place).then(|| (key(ANY_PLACE), format!("{any}{letter}").into())));
        item.extend(
            (in_list != place && in_list != any).then(|| (key(ITEM_PLACE), format!("{in_list}{letter}").into())),
        );
        item.extend(Some(values::fold(&text)).filter(|folded| *folded != text).map(|to| (folded_key(ITEM), to.into())));
        item.insert(key(ITEM), text.as_str().into());
        items.push(item.into());
    }
    Some((letter, text))
}
