//! Puts the given documents among the stored definitions, and compiles the lot.

use std::collections::BTreeMap;

use schema_gen::formats::Source;
use schema_gen::{Bounds, Finding, Problem, Refusal, Registry, values};
use store::Definitions;

use super::Apply;
use crate::{Code, Error, Limit, Limits, Result, Snapshot};

pub(super) struct Proposal {
    pub snapshot: Snapshot,
    pub registry: Registry,
    /// The sources that are new or differ.
    pub replaced: Vec<Source>,
    pub warnings: Vec<String>,
}

/// A source, and the position of its document in the call if it came in one.
type Placed = (Source, Option<usize>);

pub(super) fn propose(stored: Definitions, apply: &Apply, limits: &Limits) -> Result<Proposal> {
    // Always in the order of their keys, so that a restart compiles them just as this did.
    let mut all: BTreeMap<String, Placed> =
        stored.sources.into_iter().map(|source| (source.key(), (source, None))).collect();
    let (mut problems, mut replaced) = (Vec::new(), Vec::new());
    for (at, document) in apply.documents.iter().enumerate() {
        if values::deeper_than(document, limits.nesting) {
            return Err(limits.too_nested());
        }
        if document.to_string().len() > limits.definition_bytes {
            return Err(Error::limit(
                Limit::DefinitionBytes,
                format!("A definition may have {} bytes", limits.definition_bytes),
            ));
        }
        let place = format!("/{at}");
        let sources = Source::identify(document, apply.format);
        for source in sources
            .map_err(|found| problems.extend(found.into_iter().map(|problem| problem.under(&place))))
            .unwrap_or_default()
        {
            match all.insert(source.key(), (source.clone(), Some(at))) {
                Some((_, Some(_))) => {
                    problems.push(Problem::new(&place, format!("\"{}\" is defined twice", source.name)))
                }
                // Equal maps may differ in their order, which is the order of the fields.
                Some((old, _)) if serde_json::to_string(&old).ok() == serde_json::to_string(&source).ok() => {}
                _ => replaced.push(source),
            }
        }
    }
    if all.len() > limits.definitions && !replaced.is_empty() {
        return Err(Error::limit(
            Limit::Definitions,
            format!("An organisation may have {} definitions", limits.definitions),
        ));
    }
    let (sources, places): (Vec<Source>, Vec<Option<usize>>) = all.into_values().unzip();
    let locate = |Finding { source, problem }: Finding| match places[source] {
        Some(at) => problem.under(&format!("/{at}")),
        None => Problem::new(
            "",
            format!(
                "the stored definition \"{}\" would break at {}: {}",
                sources[source].name, problem.path, problem.reason
            ),
        ),
    };
    let mut registry = stored.registry;
    let compiled = match schema_gen::compile(&sources, &mut registry, Bounds { fields: limits.definition_fields }) {
        Ok(compiled) if problems.is_empty() => compiled,
        Err(Refusal::TooManyFields { definition }) => {
            return Err(Error::limit(
                Limit::DefinitionFields,
                format!("\"{definition}\" has more than {} fields", limits.definition_fields),
            ));
        }
        refused => {
            if let Err(Refusal::Invalid(mut findings)) = refused {
                findings.sort_by_key(|finding| places[finding.source]);
                problems.extend(findings.into_iter().map(locate));
            }
            return Err(Error::invalid(Code::InvalidDefinition, "The definitions are not valid", problems));
        }
    };
    let warning =
        |Finding { source, problem }: Finding| format!("{}{}: {}", sources[source].name, problem.path, problem.reason);
    let warnings =
        compiled.warnings.into_iter().filter(|finding| places[finding.source].is_some()).map(warning).collect();
    Ok(Proposal { snapshot: Snapshot::new(stored.revision + 1, compiled.model)?, registry, replaced, warnings })
}
