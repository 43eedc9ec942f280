//! Reads Endgrate's schemas: bare JSON Schema, named by its title or its `endgrate_type`.

use heck::ToTitleCase;
use serde_json::Value;

use super::common::{name_at, read_type_settings};
use super::reader::Reader;
use super::{Handler, NamedDocument, stray_keys};
use crate::Problem;

pub(super) const HANDLER: Handler = Handler { recognises, split, read };

const TYPE_KEY: &str = "endgrate_type";

fn recognises(document: &Value) -> bool {
    document.get(TYPE_KEY).is_some()
}

fn split(document: &Value) -> Result<Vec<NamedDocument>, Problem> {
    let name = if document.get("title").is_some() {
        name_at(document, "title")?
    } else {
        name_from_type(document)
            .ok_or_else(|| Problem::new("/title", "a schema of an unspecified type needs a title"))?
    };
    Ok(NamedDocument::single(name, document))
}

/// Names a schema that has no title: the type `crm-contact` gives `Contact`.
fn name_from_type(document: &Value) -> Option<String> {
    let ty = specified_type(document)?;
    let name = match ty.split_once('-') {
        Some((_category, noun)) => noun.to_title_case(),
        None => ty.to_title_case(),
    };
    (!name.is_empty()).then_some(name)
}

fn specified_type(document: &Value) -> Option<String> {
    name_at(document, TYPE_KEY).ok().filter(|ty| ty != "unspecified")
}

fn read(reader: &mut Reader<'_, '_>) {
    let root = reader.root.clone();
    read_type_settings(reader);
    stray_keys::check_schema(reader, &root, TYPE_KEY);
    reader.definition.copy_schema(&root);
    reader.definition.make_lenient();
    reader.definition.category = reader.text(&root, TYPE_KEY).map(str::to_owned);
    if let Some(ty) = specified_type(root.value) {
        reader.definition.aliases.push(ty);
    }
}
