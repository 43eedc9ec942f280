//! Turns the OpenAPI documents among the files into definitions before they are sent, since most
//! of such a document is of no use to the server.

use schema_gen::Problem;
use schema_gen::formats::openapi;

use super::definition_files::Found;
use crate::Failure;

/// Replaces each OpenAPI document with its definitions: those that `only` names, or else all.
pub fn converted(found: Vec<Found>, only: Option<&[String]>) -> Result<Vec<Found>, Failure> {
    let documents: Vec<&Found> = found.iter().filter(|found| openapi::recognises(&found.document)).collect();
    if only.is_some() && documents.is_empty() {
        return Err("--only picks schemas of an OpenAPI or Swagger document, and none is given".into());
    }
    let is_nowhere = |name: &&String| !documents.iter().any(|found| has_schema(found, name));
    let unknown: Vec<String> = only.unwrap_or_default().iter().filter(is_nowhere).cloned().collect();

    let mut definitions = Vec::new();
    for one in found {
        if !openapi::recognises(&one.document) {
            definitions.push(one);
            continue;
        }
        // The first document refuses the names that none has.
        let is_asked_here = |name: &&String| has_schema(&one, name) || unknown.contains(name);
        let picked: Option<Vec<String>> = only.map(|only| only.iter().filter(is_asked_here).cloned().collect());
        let describe = |problem: &Problem| format!("{}: {}: {}", one.origin, problem.path, problem.reason);
        let converted = openapi::convert(&one.document, picked.as_deref()).map_err(|problem| describe(&problem))?;
        for warning in &converted.warnings {
            eprintln!("warning: {}", super::text(&describe(warning).into()));
        }
        for component in converted.definitions {
            let origin = format!("{} ({})", one.origin, component.pointer);
            definitions.push(Found { origin, document: component.definition });
        }
    }
    Ok(definitions)
}

fn has_schema(found: &Found, name: &str) -> bool {
    openapi::schema_names(&found.document).any(|known| known.eq_ignore_ascii_case(name))
}
