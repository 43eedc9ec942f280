//! Endgrate's schemas: bare JSON Schema, known by its title or its `endgrate_type`.

use heck::ToTitleCase;
use serde_json::Value;

use super::reader::{Reader, name_at};
use super::{Named, Reading, only};
use crate::Problem;

const TYPE: &str = "endgrate_type";

pub(super) const READING: Reading = Reading { recognises: |document| document.get(TYPE).is_some(), split, read };

fn specified(document: &Value) -> Option<String> {
    name_at(document, TYPE).ok().filter(|name| name != "unspecified")
}

/// With no title, `crm-contact` is called `Contact`.
fn split(document: &Value) -> Named {
    if document.get("title").is_some() {
        return only(name_at(document, "title")?, document);
    }
    let name = specified(document).map(|name| name.split_once('-').map_or(&*name, |(_, rest)| rest).to_title_case());
    let untitled = || Problem::new("/title", "a schema of an unspecified type needs a title");
    only(name.filter(|name| !name.is_empty()).ok_or_else(untitled)?, document)
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    reader.common_keys();
    reader.take_schema(&root);
    reader.be_lenient();
    reader.definition.category = reader.text(&root, TYPE).map(str::to_owned);
    reader.definition.aliases.extend(specified(root.value));
}
