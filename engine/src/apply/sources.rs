//! Puts the given documents among the stored definitions, and compiles the lot.

use std::collections::{BTreeMap, HashSet};

use schema_gen::formats::Source;
use schema_gen::model::Model;
use schema_gen::{Bounds, Finding, Problem, Refusal, Registry, values};
use serde_json::Value;

use super::{Amend, Apply};
use crate::{Code, Error, Limit, Limits, Result};

/// By key, which is the order that a restart compiles them in too.
type Sources = BTreeMap<String, Source>;

/// All definitions as they are to be.
pub(super) struct Placed {
    all: Vec<Source>,
    /// The sources that are new or differ.
    pub replaced: Vec<Source>,
    /// The keys of those that go.
    pub removed: Vec<String>,
    given: Given,
    amended: Option<String>,
    problems: Vec<Problem>,
}

pub(super) fn invalid(problems: Vec<Problem>) -> Error {
    Error::invalid(Code::InvalidDefinition, "The definitions are not valid", problems)
}

impl Placed {
    /// `earlier` are the sources of the revision that is rolled back to.
    pub fn new(
        old: &Model,
        stored: Vec<Source>,
        earlier: Option<Vec<Source>>,
        apply: &Apply,
        limits: &Limits,
    ) -> Result<Self> {
        let keyed =
            |sources: Vec<Source>| -> Sources { sources.into_iter().map(|source| (source.key(), source)).collect() };
        let before = keyed(stored);
        let mut all = if apply.prune { Sources::new() } else { earlier.map_or_else(|| before.clone(), keyed) };
        for name in &apply.remove {
            let key = values::fold(old.find(name).map_or(name, |ty| ty.name()));
            all.remove(&key).ok_or_else(|| Error::new(Code::NotFound, old.unknown_type(name)).of_definitions())?;
        }
        let (given, problems) = place(&mut all, apply, limits)?;
        let amended = apply.amendment.as_ref().map(|amend| amended(old, &mut all, amend, limits)).transpose()?;
        if all.len() > limits.definitions.max(before.len()) {
            return Err(Error::limit(
                Limit::Definitions,
                format!("An organisation may have {} definitions", limits.definitions),
            ));
        }
        let differs = |(key, source): &(&String, &Source)| before.get(*key).is_none_or(|old| !old.is_same_as(source));
        let replaced = all.iter().filter(differs).map(|(_, source)| source.clone()).collect();
        let gone: Sources = before.into_iter().filter(|(key, _)| !all.contains_key(key)).collect();
        let removed = gone.keys().cloned().collect();
        let mut placed = Self { all: all.into_values().collect(), replaced, removed, given, amended, problems };
        placed.check_removed(old, gone, limits);
        Ok(placed)
    }

    /// A relation among attributes only warns of a missing target, but must not lose one that it has. What the replaced
    /// sources refer to shows when they are compiled beside those that go.
    fn check_removed(&mut self, old: &Model, gone: Sources, limits: &Limits) {
        let together = (!gone.is_empty() && !self.replaced.is_empty()).then(|| {
            let sources: Vec<Source> = self.all.iter().cloned().chain(gone.into_values()).collect();
            schema_gen::compile(&sources, &mut Registry::default(), Bounds { fields: limits.definition_fields }).ok()
        });
        let together = together.flatten().map(|compiled| compiled.model);
        let model = together.as_ref().unwrap_or(old);
        let is_kept = |name: &str| !self.removed.contains(&values::fold(name));
        let is_current = |name: &str| together.is_some() || self.replaced.iter().all(|source| source.name != name);
        for ty in
            model.types.iter().filter(|ty| !self.removed.is_empty() && is_kept(ty.name()) && is_current(ty.name()))
        {
            for (field, relation) in
                model.relations_of(ty).filter(|(_, relation)| relation.targets != schema_gen::model::Targets::Any)
            {
                for target in model.targets(relation).into_iter().filter(|target| !is_kept(target.name())) {
                    let reason = format!(
                        "\"{}\" cannot be deleted, because {}.{} refers to it",
                        target.name(),
                        ty.name(),
                        field.key
                    );
                    self.problems.push(Problem::new("", reason));
                }
            }
        }
    }

    /// The finding within the call's documents, unless it is about a definition that the call did not touch.
    fn locate(&self, finding: &Finding) -> Option<(String, Problem)> {
        let source = &self.all[finding.source];
        let (document, path) = source.locate(&finding.problem.path);
        let at = self.given.iter().find(|(_, given)| given.key() == source.key() && given.document == *document);
        let prefix =
            at.map(|(at, _)| format!("/{at}")).or_else(|| (self.amended == Some(source.key())).then(String::new));
        prefix.map(|prefix| (prefix, Problem::new(path, &finding.problem.reason)))
    }

    /// The model, and the warnings about the call's documents.
    pub fn compile(&self, registry: &mut Registry, limits: &Limits) -> Result<(Model, Vec<String>)> {
        let findings = match schema_gen::compile(&self.all, registry, Bounds { fields: limits.definition_fields }) {
            Ok(compiled) if self.problems.is_empty() => {
                let warning = |finding: &Finding| {
                    let (_, Problem { path, reason }) = self.locate(finding)?;
                    Some(format!("{}{path}: {reason}", self.all[finding.source].name))
                };
                return Ok((compiled.model, compiled.warnings.iter().filter_map(warning).collect()));
            }
            Ok(_) => Vec::new(),
            Err(Refusal::Invalid(findings)) => findings,
            Err(Refusal::TooManyFields { definition }) => {
                let message = format!("\"{definition}\" has more than {} fields", limits.definition_fields);
                return Err(Error::limit(Limit::DefinitionFields, message));
            }
        };
        let problem = |finding: &Finding| match self.locate(finding) {
            Some((prefix, problem)) => problem.under(&prefix),
            None => {
                let (name, Problem { path, reason }) = (&self.all[finding.source].name, &finding.problem);
                Problem::new("", format!("the stored definition \"{name}\" would break at {path}: {reason}"))
            }
        };
        let mut problems: Vec<Problem> = self.problems.iter().cloned().chain(findings.iter().map(problem)).collect();
        problems.sort_by_key(|problem| problem.path.split('/').nth(1).and_then(|at| at.parse::<usize>().ok()));
        Err(invalid(problems))
    }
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
