//! Reach's envelope, which is our own with a category and a list of the schemas that it refers to.

use serde_json::Value;

use super::reader::{Reader, name_at};
use super::{Named, Reading, json_schema, only};
use crate::Problem;

pub(super) const READING: Reading = Reading { recognises, split, read };

fn recognises(document: &Value) -> bool {
    document.get("schema").is_some() && ["category", "reference_schemas"].iter().any(|key| document.get(key).is_some())
}

fn split(document: &Value) -> Named {
    let name = name_at(document, "name")?;
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
        return Err(Problem::new("/name", "a Reach name must be URL-safe: letters, digits, - and _"));
    }
    only(name, document)
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    json_schema::read(reader);
    reader.definition.category = reader.text(&root, "category").map(str::to_owned);
    for listed in reader.list(&root, "reference_schemas") {
        match listed.value.as_str() {
            Some(name) if reader.peer(&[name]).is_some() => {}
            Some(name) => reader.problem(&listed, format!("there is no definition \"{name}\"")),
            None => reader.problem(&listed, "must be a definition's name or id"),
        }
    }
}
