//! Proposes a definition for a table or a list of JSON objects.
//!
//! [`rows`] reads the file into a [`profile`], which makes a first definition. The file is then read as
//! an import would read it, and each field that refuses a value is widened, until none does.

mod profile;
mod rows;
mod texts;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use heck::{ToLowerCamelCase, ToPascalCase};
use indexmap::IndexMap;
use schema_gen::document::Document;
use schema_gen::{Bounds, Problem, Registry, child_pointer};
use serde_json::{Value, json};
use store::RevisionId;

use self::profile::Profile;
use super::cells::loose_name;
use super::import::input::{Input, InputKind};
use super::import::source::Source;
use super::{ImportFile, ImportOptions};
use crate::base::{Error, Limits, Result};
use crate::snapshot::Snapshot;

/// A definition that a file can be imported into.
pub struct Inferred {
    pub definition: Value,
    /// What was assumed, and what an import of the file will warn of.
    pub warnings: Vec<String>,
}

/// What an import makes of the file under one definition.
struct Trial {
    /// The first problem of each field, by the pointer of its schema.
    misfits: IndexMap<String, Problem>,
    /// The first row that no definition would mend, with its line.
    bad_row: Option<(u64, Problem)>,
    warnings: Vec<String>,
}

/// Makes a type's name of a file's: `sales-leads` gives `SalesLead`.
pub fn type_name_for(file_stem: &str) -> String {
    let singular = pluralizer::pluralize(file_stem, 1, false).to_pascal_case();
    if singular.starts_with(char::is_alphabetic) { singular } else { format!("Row{singular}") }
}

/// Proposes a definition with the name of the file's type. This blocks.
pub fn infer(file: &ImportFile, options: &ImportOptions, limits: Limits) -> Result<Inferred> {
    let name = &file.type_name;
    let input = Input::new(file, options, &limits, &|sheet| loose_name(sheet) == loose_name(name))?;
    let profile = match &input.kind {
        InputKind::Empty => Profile::default(),
        InputKind::Json => rows::of_json(&input, options, limits)?,
        InputKind::Table(dialects) => rows::of_table(&input, dialects)?,
    };
    if profile.properties.is_empty() {
        return Err(Error::bad_input("The file has no rows, so there is nothing to make fields of"));
    }
    let is_table = matches!(input.kind, InputKind::Table(_));
    let mut definition = first_definition(name, &profile, is_table);
    let mut warnings = Vec::new();
    loop {
        let mut trial = try_import(&definition, &input, options, limits)?;
        let mut has_changed = false;
        for (pointer, problem) in &trial.misfits {
            let Some(schema) = definition["schema"].pointer_mut(pointer) else { continue };
            let was_integer = schema["type"] == "integer";
            if widen(schema, is_table) {
                has_changed = true;
                if !was_integer {
                    warnings.push(format!("{} is left as it is written, because {}", problem.path, problem.reason));
                }
            }
        }
        if !has_changed {
            warnings.append(&mut trial.warnings);
            let bad_row =
                trial.bad_row.map(|(line, problem)| format!("Line {line} cannot be imported: {}", problem.reason));
            warnings.extend(bad_row);
            return Ok(Inferred { definition, warnings });
        }
    }
}

fn first_definition(name: &str, profile: &Profile, is_table: bool) -> Value {
    let mut uses = HashMap::<String, usize>::new();
    for heading in profile.properties.keys() {
        *uses.entry(loose_name(heading)).or_default() += 1;
    }
    // A heading is the key itself where a plainer one would be another column's too.
    let key_of = |heading: &str| {
        let plain = heading.to_lower_camel_case();
        let is_free = uses[&loose_name(heading)] == 1 && !plain.is_empty();
        if is_table && is_free { plain } else { heading.to_owned() }
    };
    let mut properties = Document::new();
    for (heading, property) in &profile.properties {
        let mut schema = property.schema(heading);
        let key = key_of(heading);
        if key != *heading {
            schema["title"] = heading.as_str().into();
        }
        properties.insert(key, schema);
    }
    let mut definition = json!({ "name": name });
    if let Some(heading) = profile.likely_id() {
        definition["external_id_field"] = key_of(heading).into();
    }
    definition["schema"] = json!({ "type": "object", "properties": properties });
    definition
}

fn try_import(definition: &Value, input: &Input, options: &ImportOptions, limits: Limits) -> Result<Trial> {
    let snapshot = Arc::new(snapshot_of(definition)?);
    let ty = snapshot.model.types.first().ok_or_else(|| Error::internal("a definition has no type"))?.id;
    let source = Source::new(input.clone(), options, snapshot, ty, limits)?;
    let mut misfits = IndexMap::new();
    let mut bad_row = None;
    let repeats = source.for_each_row(|row| {
        let problems = match row.content {
            Ok(mut row) => {
                row.edit.add_defaults(source.model(), "");
                source.ty().validate(&row.edit.apply(source.model(), None, &|_| None).unwrap_or_default())
            }
            Err(problems) => problems,
        };
        for problem in problems {
            let pointer = schema_pointer(&definition["schema"], &problem.path);
            if !pointer.is_empty() {
                misfits.entry(pointer).or_insert_with(|| problem.clone());
            }
            bad_row.get_or_insert((row.origin.line, problem));
        }
        ControlFlow::Continue(())
    })?;
    Ok(Trial { misfits, bad_row, warnings: source.warnings(&repeats)? })
}

fn snapshot_of(definition: &Value) -> Result<Snapshot> {
    let refused = |cause: String| Error::bad_input(format!("The file's names make no valid definition: {cause}"));
    let sources = schema_gen::formats::Source::identify(definition, None);
    let sources = sources.map_err(|problems| refused(problems.into_iter().map(|problem| problem.reason).collect()))?;
    let draft = schema_gen::draft(&sources, &mut Registry::default(), Bounds { fields: usize::MAX });
    let draft = draft.map_err(|refusal| refused(format!("{refusal:?}")))?;
    if let Some(finding) = draft.problems.first() {
        return Err(refused(format!("{} {}", finding.problem.path, finding.problem.reason)));
    }
    Snapshot::build(RevisionId::default(), draft.model)
}

/// Returns the pointer of the innermost schema that is about a value.
fn schema_pointer(mut schema: &Value, value_pointer: &str) -> String {
    let mut pointer = String::new();
    for step in value_pointer.split('/').skip(1) {
        let key = step.replace("~1", "/").replace("~0", "~");
        if let Some(items) = schema.get("items") {
            pointer += "/items";
            schema = items;
        } else if let Some(property) = schema["properties"].get(&key) {
            pointer = child_pointer(&format!("{pointer}/properties"), &key);
            schema = property;
        } else {
            break;
        }
    }
    pointer
}

/// Has a schema take more values. Returns whether it did not take all already.
fn widen(schema: &mut Value, is_table: bool) -> bool {
    let mut wider = match schema["type"].as_str() {
        Some("integer") => json!({ "type": "number" }),
        Some("string") => json!({ "type": "string" }),
        _ if is_table => json!({ "type": "string" }),
        _ => json!({}),
    };
    if let Some(title) = schema.get("title") {
        wider["title"] = title.clone();
    }
    std::mem::replace(schema, wider) != *schema
}
