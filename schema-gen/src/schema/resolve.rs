//! Checks one definition's schema against its metaschema, and finds what its references lead to.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use jsonschema::Draft;
use serde_json::{Value, json};

use super::outline::{Drafts, Outline, Reference, percent_decode};
use super::{Resolved, Target, validator};
use crate::formats::{Definition, blueprints};
use crate::problem::{Place, Report, no_such_definition};
use crate::{Problem, child_pointer};

/// Each distinct target is compiled inside the one that refers to it, so their number bounds the
/// compiler's stack.
const MAX_REFERENCE_TARGETS: usize = 2000;

/// Resolves the schema of the definition at position `source`.
pub(super) fn definition(definitions: &[Arc<Definition>], source: usize, report: &mut Report) -> Resolved {
    let schema = &definitions[source].schema;
    if Draft::Draft202012.detect(schema) == Draft::Unknown {
        let reason = "this is not draft 4, 6, 7, 2019-09 or 2020-12, so the schema is read as 2020-12";
        report.warning(source, Place::Schema("/$schema".into()), reason);
    }
    let outline = Outline::of(schema);
    let mut problems = against_metaschemas(schema, &outline.drafts);

    let mut references = HashMap::new();
    let mut dynamic = HashMap::new();
    for reference in &outline.references {
        let target = match find_inside(&outline, reference, source, report) {
            Some(pointer) => schema_at(definitions, source, pointer),
            None => find_outside(definitions, reference.text),
        };
        let target = if asks_for_relation(schema, reference) { target.and_then(records_by_id) } else { target };
        match target {
            Ok(target) if !reference.is_dynamic() => {
                references.insert(reference.pointer.clone(), target);
            }
            Ok(Target::Schema { source: holder, pointer: initial }) if holder == source => {
                dynamic.insert(reference.pointer.clone(), outline.dynamic_targets(reference, initial));
            }
            Ok(Target::Metaschema { .. }) => {}
            Ok(Target::Schema { .. } | Target::Records { .. }) => {
                problems.push(Problem::new(keyword_pointer(reference), "refer to another definition with \"$ref\""));
            }
            Err(reason) if reference.is_in_schema => problems.push(Problem::new(keyword_pointer(reference), reason)),
            Err(_) => {}
        }
    }

    let plain_targets: HashSet<&Target> = references.values().collect();
    let dynamic_targets: HashSet<&String> = dynamic.values().flatten().collect();
    if plain_targets.len() + dynamic_targets.len() > MAX_REFERENCE_TARGETS {
        problems.push(Problem::new("", format!("a schema may refer to {MAX_REFERENCE_TARGETS} places")));
        references.clear();
        dynamic.clear();
    }

    let is_sound = problems.is_empty();
    for problem in problems {
        report.problem(source, Place::Schema(problem.path), problem.reason);
    }
    let subschemas = outline.subschemas.into_iter().collect();
    Resolved { drafts: outline.drafts, subschemas, references, dynamic, is_sound }
}

/// Holds each part of a schema to the metaschema of its own draft.
fn against_metaschemas(schema: &Value, drafts: &Drafts) -> Vec<Problem> {
    let mut rest = schema.clone();
    let mut problems = Vec::new();
    // Each part is taken out once it is checked, so that no outer draft is applied to it.
    for (pointer, draft) in drafts.innermost_first() {
        let Some(part) = rest.pointer_mut(pointer) else { continue };
        let part = std::mem::replace(part, json!({}));
        for problem in validator::against_metaschema(&part, draft) {
            problems.push(problem.under(pointer));
        }
    }
    problems
}

fn keyword_pointer(reference: &Reference<'_>) -> String {
    child_pointer(&reference.pointer, reference.keyword)
}

/// Returns where a reference leads in its own schema, with a warning if that takes a guess.
fn find_inside(outline: &Outline<'_>, reference: &Reference<'_>, source: usize, report: &mut Report) -> Option<String> {
    if let Some(pointer) = outline.find(reference) {
        return Some(pointer);
    }
    let pointer = outline.find_in_pasted(reference)?;
    let reason = format!("\"{}\" leads nowhere from the root, so it is read as \"#{pointer}\"", reference.text);
    report.warning(source, Place::Schema(keyword_pointer(reference)), reason);
    Some(pointer)
}

fn schema_at(definitions: &[Arc<Definition>], source: usize, pointer: String) -> Result<Target, String> {
    match definitions[source].schema.pointer(&pointer) {
        Some(Value::Object(_) | Value::Bool(_)) => Ok(Target::Schema { source, pointer }),
        _ => Err(format!("\"{}\" has no schema at \"#{pointer}\"", definitions[source].name)),
    }
}

/// Returns the metaschema or the definition that a reference names, or why it leads nowhere.
fn find_outside(definitions: &[Arc<Definition>], reference: &str) -> Result<Target, String> {
    let (address, fragment) = reference.split_once('#').unwrap_or((reference, ""));
    let draft = Draft::from_schema_uri(address);
    if draft != Draft::Unknown {
        return Ok(Target::Metaschema { draft, fragment: fragment.to_owned() });
    }
    if address.is_empty() {
        return Err(format!("\"{reference}\" leads nowhere in this schema"));
    }
    let Some(name) = address.strip_prefix("reach:").unwrap_or(address).strip_prefix("schemas/") else {
        return Err(format!(
            "\"{reference}\" is outside this schema, and nothing is fetched; refer to a definition as \"schemas/NAME\""
        ));
    };
    let name = percent_decode(name);
    let Some(source) = definitions.iter().position(|definition| definition.answers_to(&name)) else {
        let reason = no_such_definition(&name, definitions.iter().map(|definition| definition.name.as_str()));
        return Err(reason + &blueprints::advice(&name).unwrap_or_default());
    };
    let definition = &definitions[source];
    let pointer = percent_decode(fragment);
    if pointer.is_empty() && !definition.external_id.is_empty() {
        Ok(Target::Records { source, by_id: false })
    } else if pointer.is_empty() && definition.is_of_files() {
        Ok(Target::Records { source, by_id: true })
    } else {
        schema_at(definitions, source, pointer)
    }
}

/// Whether `"x-relation": true` stands beside a reference, or on a list or a choice around it.
fn asks_for_relation(schema: &Value, reference: &Reference<'_>) -> bool {
    let mut around = std::iter::successors(Some(reference.pointer.as_str()), |pointer| wrapper_of(pointer));
    around.any(|pointer| schema.pointer(pointer).is_some_and(|schema| schema["x-relation"] == true))
}

/// Returns the schema that has the one at `pointer` as its `items`, or as a branch.
fn wrapper_of(pointer: &str) -> Option<&str> {
    let (parent, last_step) = pointer.rsplit_once('/')?;
    if last_step == "items" {
        return Some(parent);
    }
    let (wrapper, keyword) = parent.rsplit_once('/')?;
    matches!(keyword, "allOf" | "anyOf" | "oneOf").then_some(wrapper)
}

fn records_by_id(target: Target) -> Result<Target, String> {
    match target {
        Target::Records { source, .. } => Ok(Target::Records { source, by_id: true }),
        Target::Schema { source, pointer } if pointer.is_empty() => Ok(Target::Records { source, by_id: true }),
        Target::Schema { .. } | Target::Metaschema { .. } => {
            Err("with \"x-relation\": true, a reference names a whole definition, as \"schemas/NAME\"".to_owned())
        }
    }
}
