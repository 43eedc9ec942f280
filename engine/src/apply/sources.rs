//! Puts the given documents among the stored definitions, and compiles the lot.

use std::collections::{BTreeMap, HashSet};

use schema_gen::formats::Source;
use schema_gen::model::Model;
use schema_gen::{Bounds, Finding, Problem, Refusal, Registry, values};
use serde_json::Value;
use store::Definitions;

use super::{Amend, Apply};
use crate::{Code, Error, Limit, Limits, Result, Snapshot};

pub(super) struct Proposal {
    pub snapshot: Snapshot,
    pub registry: Registry,
    /// The sources that are new or differ.
    pub replaced: Vec<Source>,
    pub warnings: Vec<String>,
}

/// By key, which is the order that a restart compiles them in too.
type Sources = BTreeMap<String, Source>;

pub(super) fn propose(old: &Model, stored: Definitions, apply: &Apply, limits: &Limits) -> Result<Proposal> {
    let before: Sources = stored.sources.into_iter().map(|source| (source.key(), source)).collect();
    let mut all = before.clone();
    let (given, mut problems) = place(&mut all, apply, limits)?;
    let amended = apply.amendment.as_ref().map(|amend| amended(old, &mut all, amend, limits)).transpose()?;
    let differs = |(key, source): &(&String, &Source)| before.get(*key).is_none_or(|old| !old.is_same_as(source));
    let replaced: Vec<Source> = all.iter().filter(differs).map(|(_, source)| source.clone()).collect();
    if all.len() > limits.definitions.max(before.len()) {
        return Err(Error::limit(
            Limit::Definitions,
            format!("An organisation may have {} definitions", limits.definitions),
        ));
    }

    let sources: Vec<Source> = all.into_values().collect();
    // The finding within the call's documents, unless it is about a definition that the call did not touch.
    let locate = |finding: &Finding| {
        let source = &sources[finding.source];
        let (document, path) = source.locate(&finding.problem.path);
        let at = given.iter().find(|(_, given)| given.key() == source.key() && given.document == *document);
        let prefix = at.map(|(at, _)| format!("/{at}")).or_else(|| (amended == Some(source.key())).then(String::new));
        prefix.map(|prefix| (prefix, Problem::new(path, &finding.problem.reason)))
    };
    let mut registry = stored.registry;
    let compiled = match schema_gen::compile(&sources, &mut registry, Bounds { fields: limits.definition_fields }) {
        Ok(compiled) if problems.is_empty() => compiled,
        Err(Refusal::TooManyFields { definition }) => {
            let message = format!("\"{definition}\" has more than {} fields", limits.definition_fields);
            return Err(Error::limit(Limit::DefinitionFields, message));
        }
        refused => {
            let findings = if let Err(Refusal::Invalid(findings)) = refused { findings } else { Vec::new() };
            problems.extend(findings.iter().map(|finding| match locate(finding) {
                Some((prefix, problem)) => problem.under(&prefix),
                None => {
                    let (name, Problem { path, reason }) = (&sources[finding.source].name, &finding.problem);
                    Problem::new("", format!("the stored definition \"{name}\" would break at {path}: {reason}"))
                }
            }));
            problems.sort_by_key(|problem| problem.path.split('/').nth(1).and_then(|at| at.parse::<usize>().ok()));
            return Err(Error::invalid(Code::InvalidDefinition, "The definitions are not valid", problems));
        }
    };
    let warning = |finding: &Finding| {
        locate(finding)
            .map(|(_, problem)| format!("{}{}: {}", sources[finding.source].name, problem.path, problem.reason))
    };
    let warnings = compiled.warnings.iter().filter_map(warning).collect();
    Ok(Proposal { snapshot: Snapshot::new(stored.revision + 1, compiled.model)?, registry, replaced, warnings })
}

fn check_size(document: &Value, limits: &Limits) -> Result<()> {
    if values::deeper_than(document, limits.nesting) {
        return Err(limits.too_nested());
    }
    if document.to_string().len() > limits.definition_bytes {
        return Err(Error::limit(
            Limit::DefinitionBytes,
            format!("A definition may have {} bytes", limits.definition_bytes),
        ));
    }
    Ok(())
}

/// A source, after the position of its document in the call.
type Given = Vec<(usize, Source)>;

fn place(all: &mut Sources, apply: &Apply, limits: &Limits) -> Result<(Given, Vec<Problem>)> {
    let (mut given, mut problems, mut defined) = (Vec::new(), Vec::new(), HashSet::new());
    for (at, document) in apply.documents.iter().enumerate() {
        check_size(document, limits)?;
        let place = format!("/{at}");
        let sources = Source::identify(document, apply.format);
        let sources = sources.map_err(|found| problems.extend(found.into_iter().map(|problem| problem.under(&place))));
        for source in sources.unwrap_or_default() {
            if !source.is_extension() && !defined.insert(source.key()) {
                problems.push(Problem::new(&place, format!("\"{}\" is defined twice", source.name)));
            }
            given.push((at, source.clone()));
            let placed = all.remove(&source.key()).into_iter().fold(source, |newer, older| older.replaced_by(newer));
            all.insert(placed.key(), placed);
        }
    }
    Ok((given, problems))
}

/// Returns the key of the source that it changed.
fn amended(old: &Model, all: &mut Sources, amend: &Amend, limits: &Limits) -> Result<String> {
    let unknown = || Error::new(Code::NotFound, old.unknown_type(&amend.definition)).of_definitions();
    let ty = old.find(&amend.definition).ok_or_else(unknown)?;
    let source = all.get_mut(&values::fold(ty.name())).ok_or_else(unknown)?;
    let amended = amend.amendment.apply(old, ty, &amend.field, source);
    amended.map_err(|reason| Error::bad_input(reason).of_definitions())?;
    for document in source.extensions.iter().chain([&source.document]) {
        check_size(document, limits)?;
        let problems = values::unstorable(document);
        if !problems.is_empty() {
            return Err(Error::invalid(Code::InvalidDefinition, "The definition is not valid", problems));
        }
    }
    Ok(source.key())
}
