//! Reads what a call gives: its documents, its migrations and its amendment.

use std::collections::HashSet;

use schema_gen::formats::{Format, Source, openapi};
use schema_gen::migrate::Migration;
use schema_gen::{Problem, values};
use serde_json::Value;

use super::{Amend, Apply};
use crate::base::{Code, Error, Limit, Limits, Result};

/// A source that the call has sent. One document may hold several.
pub(super) struct GivenSource {
    pub origin: Origin,
    pub source: Source,
}

/// Where in the call a definition stands.
#[derive(Clone)]
pub(super) enum Origin {
    /// The pointer of its document.
    Document(String),
    /// The pointer of the schema in an OpenAPI document that it was made from.
    Component(String),
}

/// What the call's documents come to.
#[derive(Default)]
pub(super) struct Given {
    pub sources: Vec<GivenSource>,
    /// They are reported with what the compiler finds.
    pub problems: Vec<Problem>,
    pub warnings: Vec<String>,
}

impl Origin {
    /// The same problem, with its path in the call instead of in the definition.
    pub fn locate(&self, problem: Problem) -> Problem {
        match self {
            Self::Document(pointer) => problem.under(pointer),
            Self::Component(pointer) => {
                Problem::new(problem.path.strip_prefix("/schema").unwrap_or_default(), problem.reason).under(pointer)
            }
        }
    }
}

/// The error for definitions or migrations that have these problems.
pub(super) fn invalid(problems: Vec<Problem>) -> Error {
    Error::invalid(Code::InvalidDefinition, "The definitions are not valid", problems)
}

/// Splits the call's documents into sources.
pub(super) fn read_sources(apply: &Apply, limits: &Limits) -> Result<Given> {
    let mut given = Given::default();
    for (index, document) in apply.documents.iter().enumerate() {
        let pointer = format!("/{index}");
        if openapi::recognises(document) {
            given.add_openapi(document, &pointer, limits)?;
        } else {
            given.add(document, apply.format, &Origin::Document(pointer), limits)?;
        }
    }
    let mut defined_keys = HashSet::new();
    for GivenSource { origin, source } in &given.sources {
        if !source.is_extension() && !defined_keys.insert(source.key()) {
            given.problems.push(origin.locate(Problem::new("", format!("\"{}\" is defined twice", source.name))));
        }
    }
    Ok(given)
}

impl Given {
    fn add(&mut self, document: &Value, format: Option<Format>, origin: &Origin, limits: &Limits) -> Result<()> {
        check_size(document, limits)?;
        match Source::identify(document, format) {
            Ok(found) => {
                self.sources.extend(found.into_iter().map(|source| GivenSource { origin: origin.clone(), source }))
            }
            Err(problems) => self.problems.extend(problems.into_iter().map(|problem| origin.locate(problem))),
        }
        Ok(())
    }

    /// The limit of bytes holds for each of its schemas, since the rest is not stored.
    fn add_openapi(&mut self, document: &Value, pointer: &str, limits: &Limits) -> Result<()> {
        let converted = match openapi::convert(document, None) {
            Ok(converted) => converted,
            Err(problem) => {
                self.problems.push(problem.under(pointer));
                return Ok(());
            }
        };
        self.warnings.extend(converted.warnings.iter().map(|warning| format!("{}: {}", warning.path, warning.reason)));
        for component in converted.definitions {
            let origin = Origin::Component(format!("{pointer}{}", component.pointer));
            self.add(&component.definition, Some(Format::JsonSchema), &origin, limits)?;
        }
        Ok(())
    }
}

/// The call's migrations, and the one that its amendment implies.
pub(super) fn read_migrations(apply: &Apply, limits: &Limits) -> Result<Vec<Migration>> {
    if apply.migrations.iter().any(|migration| values::deeper_than(migration, limits.nesting)) {
        return Err(limits.too_nested());
    }
    let mut migrations = Migration::read_all(&apply.migrations).map_err(invalid)?;
    if let Some(implied) = apply.amendment.as_ref().and_then(implied_migration) {
        migrations.push(implied);
    }
    Ok(migrations)
}

/// An amendment that renames an option also migrates the records that have it.
fn implied_migration(amend: &Amend) -> Option<Migration> {
    let (from, to) = amend.amendment.renamed_option()?;
    Some(Migration {
        r#type: amend.definition.clone(),
        field: Some(amend.field.clone()),
        map_options: Some([(from.to_owned(), to.into())].into_iter().collect()),
        ..Migration::default()
    })
}

/// Refuses a definition that is nested too deeply or has too many bytes.
pub(super) fn check_size(document: &Value, limits: &Limits) -> Result<()> {
    if values::deeper_than(document, limits.nesting) {
        return Err(limits.too_nested());
    }
    if document.to_string().len() > limits.definition_bytes {
        let message = format!("A definition may have {} bytes", limits.definition_bytes);
        return Err(Error::limit(Limit::DefinitionBytes, message));
    }
    Ok(())
}
