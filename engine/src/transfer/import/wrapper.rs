//! Finds the list of records in a JSON file that has something around it, as an API's answer has.

use schema_gen::document::Document;
use serde_json::Value;

use super::input::Input;
use super::json::Layout;
use super::scan;
use crate::base::{Error, Result};

/// Tells records from what is around them.
pub(in crate::transfer) trait Recognise {
    /// How many fields an object names, if it is taken for a row.
    fn count_fields(&self, row: &Document) -> usize;
    /// Whether an object has what only a record has, such as its external id.
    fn is_record(&self, object: &Document) -> bool;
    /// Whether a key at the top of a record is that of a field.
    fn is_field(&self, key: &str) -> bool;
}

/// A list of objects, or an empty one.
struct Candidate {
    path: Vec<String>,
    is_empty: bool,
    /// The most fields that one of its first items names.
    fields: usize,
}

/// Finds out where the rows of a JSON file are. `records_at` is what the caller says of that.
pub(in crate::transfer) fn layout(
    input: &Input,
    records_at: Option<&str>,
    recognise: &dyn Recognise,
    warnings: &mut Vec<String>,
) -> Result<Layout> {
    let path = match records_at {
        Some(given) => parse_path(given),
        None => guess_path(input, recognise)?,
    };
    if path.is_empty() {
        return Layout::detect(input.open());
    }
    if records_at.is_none() {
        warnings
            .push(format!("The records are taken from \"{}\", and what is around them is left out", path.join(".")));
    }
    Ok(Layout::Wrapped(path))
}

/// Reads `data.items` or `/data/items`. A lone dot is the top of the file.
fn parse_path(text: &str) -> Vec<String> {
    match text.strip_prefix('/') {
        Some("") => Vec::new(),
        Some(pointer) => pointer.split('/').map(|key| key.replace("~1", "/").replace("~0", "~")).collect(),
        None => text.split('.').filter(|key| !key.is_empty()).map(str::to_owned).collect(),
    }
}

fn guess_path(input: &Input, recognise: &dyn Recognise) -> Result<Vec<String>> {
    let mut text = input.open();
    let is_in_array = text.peek_past_whitespace()? == Some(b'[');
    // What is not JSON is reported when the rows are read.
    let Ok(true) = scan::skip_to_object(&mut text) else { return Ok(Vec::new()) };
    let Ok(first) = scan::sample(&mut text) else { return Ok(Vec::new()) };
    let is_alone = !is_in_array && text.peek_past_whitespace()?.is_none();
    choose_path(&first, is_alone, recognise)
}

/// `is_alone` says that the file has nothing but this object.
fn choose_path(first: &Document, is_alone: bool, recognise: &dyn Recognise) -> Result<Vec<String>> {
    let own_fields = recognise.count_fields(first);
    if recognise.is_record(first) || (own_fields > 0 && !is_alone) {
        return Ok(Vec::new());
    }
    let mut candidates = Vec::new();
    for (key, value) in first.iter().filter(|(key, _)| !recognise.is_field(key)) {
        find_lists(value, vec![key.clone()], recognise, &mut candidates);
    }
    if candidates.iter().any(|list| list.fields > 0) {
        candidates.retain(|list| list.fields > own_fields);
    } else if own_fields > 0 || !is_alone {
        return Ok(Vec::new());
    } else if candidates.iter().any(|list| !list.is_empty) {
        candidates.retain(|list| !list.is_empty);
    } else {
        // There are no records in any of them.
        candidates.truncate(1);
    }
    if candidates.len() > 1 {
        let paths: Vec<String> = candidates.iter().take(10).map(|list| list.path.join(".")).collect();
        return Err(Error::bad_input(format!(
            "The file has several lists that could be the records. Choose one of {} with --records-at, \
             or pass --records-at . if the whole file is one record",
            paths.join(", ")
        )));
    }
    Ok(candidates.pop().map(|list| list.path).unwrap_or_default())
}

fn find_lists(value: &Value, path: Vec<String>, recognise: &dyn Recognise, found: &mut Vec<Candidate>) {
    match value {
        Value::Array(items) if items.iter().all(Value::is_object) => {
            let counts = items.iter().filter_map(Value::as_object).map(|item| recognise.count_fields(item));
            found.push(Candidate { path, is_empty: items.is_empty(), fields: counts.max().unwrap_or(0) });
        }
        Value::Object(object) => {
            for (key, inner) in object {
                find_lists(inner, [path.as_slice(), std::slice::from_ref(key)].concat(), recognise, found);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::base::testing::check;

    struct Order;

    impl Recognise for Order {
        fn count_fields(&self, row: &Document) -> usize {
            row.keys().filter(|key| self.is_field(key)).count()
        }

        fn is_record(&self, object: &Document) -> bool {
            object.contains_key("code")
        }

        fn is_field(&self, key: &str) -> bool {
            ["code", "total", "buyer", "lines"].contains(&key)
        }
    }

    #[test]
    fn the_records_are_in_the_one_list_whose_items_name_fields() {
        let order = json!({ "total": 1, "buyer": "Noor" });
        let cases = [
            (json!({ "total": 1, "items": [order], "links": [{ "rel": "next" }] }), "items"),
            (json!({ "data": { "orders": { "nodes": [order] } } }), "data.orders.nodes"),
            (json!({ "count": 0, "items": [] }), "items"),
            (json!({ "errors": [], "people": [{ "name": "Noor" }] }), "people"),
            (json!({ "code": "A-1", "parts": [order] }), ""),
            (json!({ "lines": [order] }), ""),
            (json!({ "total": 1, "buyer": "Noor", "refunds": [{ "total": 1 }] }), ""),
            (json!({ "buyer": "Noor", "friends": [{ "buyer": "Timo" }] }), ""),
            (json!({ "tags": ["a"] }), ""),
            (json!({ "open": [order], "closed": [order] }), "The file has several lists that could be the records"),
        ];
        check(&cases, |file| match choose_path(file.as_object().unwrap(), true, &Order) {
            Ok(path) => path.join("."),
            Err(error) => error.message.split(". ").next().unwrap().to_owned(),
        });
    }
}
