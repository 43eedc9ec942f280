//! Merges a call's documents with the stored definitions, and traces what the compiler finds in the
//! result back to those documents.

use std::collections::{BTreeMap, HashSet};

use schema_gen::formats::Source;
use schema_gen::migrate::{Migration, TypeRenames};
use schema_gen::model::{Model, Targets};
use schema_gen::{Bounds, Draft, Finding, Problem, Refusal, Registry, values};
use store::StoredDefinitions;

use super::given::{Given, GivenSource, Origin, check_size, invalid, read_migrations, read_sources};
use super::{Amend, Apply};
use crate::base::{Code, Error, Limit, Limits, Result};

/// The order of the keys is the one that a restart compiles the sources in too.
type SourcesByKey = BTreeMap<String, Source>;

/// The sources of the next revision, and how they differ from the stored ones.
pub(super) struct NextSources {
    /// In the order of their keys. The names of types and fields in them follow the renames.
    pub all: Vec<Source>,
    /// The same sources, without the renames that they have followed.
    as_sent: Vec<Source>,
    /// The sources that are new or differ, once [`Self::find_replaced`] has run.
    pub replaced: Vec<Source>,
    /// The keys of the stored sources that are deleted or renamed.
    pub removed: Vec<String>,
    pub type_renames: TypeRenames,
    /// The migrations of fields name their types as the change leaves them.
    pub migrations: Vec<Migration>,
    pub warnings: Vec<String>,
    /// The stored sources that are deleted, and not just renamed.
    deleted: Vec<Source>,
    given: Vec<GivenSource>,
    /// The key of the source that the call's amendment has changed.
    amended_key: Option<String>,
    /// What is wrong apart from what the compiler finds.
    problems: Vec<Problem>,
}

/// A finding of the compiler, traced back to the call.
struct Traced {
    origin: Origin,
    /// The problem, with a path inside that document.
    problem: Problem,
}

impl NextSources {
    /// Merges the call with the stored sources, or with `rollback_sources` if it is a rollback.
    pub fn new(
        old: &Model,
        stored: &StoredDefinitions,
        rollback_sources: Option<&[Source]>,
        apply: &Apply,
        limits: &Limits,
    ) -> Result<Self> {
        let mut all = kept_sources(old, rollback_sources.unwrap_or(&stored.sources), apply)?;
        let Given { sources: given, mut problems, mut warnings } = read_sources(apply, limits)?;
        let mut migrations = read_migrations(apply, limits)?;
        let given_sources: Vec<&Source> = given.iter().map(|given| &given.source).collect();
        let type_renames = match apply.roll_back_to.zip(rollback_sources) {
            Some((revision, sources)) => TypeRenames::back_to(revision, sources, &stored.registry),
            None => TypeRenames::of(old, &migrations, &given_sources).map_err(invalid)?,
        };
        let amended_key = match &apply.amendment {
            Some(amend) => Some(apply_amendment(old, &mut all, amend, limits)?),
            None => None,
        };
        let rename_problems = type_renames.move_sources(&mut all, &given_sources);
        if !rename_problems.is_empty() {
            problems.extend(rename_problems);
            return Err(invalid(problems));
        }
        for source in given_sources {
            put_source(&mut all, source.clone());
        }
        check_count(all.len(), stored.sources.len(), limits)?;

        let mut removed = Vec::new();
        let mut deleted = Vec::new();
        for source in &stored.sources {
            let key = source.key();
            if all.contains_key(&key) {
                continue;
            }
            if !type_renames.moves(&key) {
                deleted.push(source.clone());
            }
            removed.push(key);
        }
        let deletes_any = !deleted.is_empty();
        warnings.extend(type_renames.check_unknown(old, &all, deletes_any).map_err(invalid)?);
        TypeRenames::rename_in(&mut migrations, &all);
        let all: Vec<Source> = all.into_values().collect();
        Ok(Self {
            as_sent: all.clone(),
            all,
            replaced: Vec::new(),
            removed,
            type_renames,
            migrations,
            warnings,
            deleted,
            given,
            amended_key,
            problems,
        })
    }

    /// The keys of the definitions that the call has sent.
    pub fn given_keys(&self) -> HashSet<String> {
        self.given.iter().map(|given| given.source.key()).collect()
    }

    /// Sets `replaced` to the sources that are not stored as they are now.
    pub fn find_replaced(&mut self, stored: &[Source]) {
        let before: BTreeMap<String, &Source> = stored.iter().map(|source| (source.key(), source)).collect();
        let differs = |source: &&Source| before.get(&source.key()).is_none_or(|old| !old.is_same_as(source));
        self.replaced = self.all.iter().filter(differs).cloned().collect();
    }

    /// Notes a problem for each relation that would lose a target. The compiler only warns if a
    /// relation among attributes has a missing target, but it must not lose one that it has.
    pub fn check_deleted_targets(&mut self, old: &Model, stored: &[Source], limits: &Limits) {
        if self.deleted.is_empty() {
            return;
        }
        self.find_replaced(stored);
        let with_deleted = self.model_with_deleted(limits);
        let model = with_deleted.as_ref().unwrap_or(old);
        let is_deleted = |name: &str| self.deleted.iter().any(|source| source.name == name);
        let is_replaced = |name: &str| self.replaced.iter().any(|source| source.name == name);
        for ty in &model.types {
            // The old model does not show what a replaced source refers to.
            let is_outdated = with_deleted.is_none() && is_replaced(ty.name());
            if is_deleted(ty.name()) || is_outdated {
                continue;
            }
            for (field, relation) in model.relations_of(ty) {
                if relation.targets == Targets::Any {
                    continue;
                }
                for target in model.targets(relation).into_iter().filter(|target| is_deleted(target.name())) {
                    let referrer = format!("{}.{}", ty.name(), field.key);
                    let reason = format!("\"{}\" cannot be deleted, because {referrer} refers to it", target.name());
                    self.problems.push(Problem::new("", reason));
                }
            }
        }
    }

    /// The next sources compiled beside the deleted ones, which shows what the replaced sources
    /// refer to. `None` if none is replaced, or if they cannot be compiled.
    fn model_with_deleted(&self, limits: &Limits) -> Option<Model> {
        if self.replaced.is_empty() {
            return None;
        }
        let sources: Vec<Source> = self.all.iter().chain(&self.deleted).cloned().collect();
        let draft = schema_gen::draft(&sources, &mut Registry::default(), bounds(limits)).ok()?;
        Some(draft.model)
    }

    /// The model as far as it can be made, though the definitions may have problems.
    pub fn draft(&self, registry: &mut Registry, limits: &Limits) -> Result<Draft> {
        match schema_gen::draft(&self.all, registry, bounds(limits)) {
            Ok(draft) => Ok(draft),
            Err(Refusal::Invalid(findings)) => Err(invalid(self.problems_with(&findings))),
            Err(Refusal::TooManyFields { definition }) => {
                let message = format!("\"{definition}\" has more than {} fields", limits.definition_fields);
                Err(Error::limit(Limit::DefinitionFields, message))
            }
        }
    }

    /// Those of the compiler's warnings that are about the call's documents.
    pub fn warnings_among(&self, findings: &[Finding]) -> Vec<String> {
        let mut warnings = Vec::new();
        for finding in findings {
            if let Some(Traced { problem, .. }) = self.trace(finding) {
                let name = &self.all[finding.source].name;
                warnings.push(format!("{name}{}: {}", problem.path, problem.reason));
            }
        }
        warnings
    }

    /// All that is wrong with the call, these findings of the compiler included, in the order of
    /// its documents.
    pub fn problems_with(&self, findings: &[Finding]) -> Vec<Problem> {
        let mut problems = self.problems.clone();
        problems.extend(findings.iter().map(|finding| self.problem_of(finding)));
        problems.sort_by_key(document_index_of);
        problems
    }

    fn problem_of(&self, finding: &Finding) -> Problem {
        if let Some(traced) = self.trace(finding) {
            return traced.origin.locate(traced.problem);
        }
        let name = &self.all[finding.source].name;
        let Problem { path, reason, .. } = &finding.problem;
        Problem::new("", format!("the stored definition \"{name}\" would break at {path}: {reason}"))
    }

    /// `None` if the finding is about a definition that the call did not touch.
    fn trace(&self, finding: &Finding) -> Option<Traced> {
        let source = &self.as_sent[finding.source];
        let key = source.key();
        let (document, path) = source.locate(&finding.problem.path);
        let given = self.given.iter().find(|given| given.source.document == *document && given.source.key() == key);
        let origin = match given {
            Some(given) => given.origin.clone(),
            None if self.amended_key == Some(key) => Origin::Document(String::new()),
            None => return None,
        };
        Some(Traced { origin, problem: Problem::new(path, &finding.problem.reason) })
    }
}

fn bounds(limits: &Limits) -> Bounds {
    Bounds { fields: limits.definition_fields }
}

/// The position in the call of the document that a problem is in, if it is in one.
fn document_index_of(problem: &Problem) -> Option<usize> {
    let first_step = problem.path.split('/').nth(1)?;
    first_step.parse().ok()
}

/// The sources that the call neither prunes nor removes.
fn kept_sources(old: &Model, sources: &[Source], apply: &Apply) -> Result<SourcesByKey> {
    let mut kept = SourcesByKey::new();
    if !apply.prune {
        kept.extend(sources.iter().map(|source| (source.key(), source.clone())));
    }
    for name in &apply.remove {
        // A name that a type no longer has does not delete it.
        let definition_name = old.find_current(name).map_or(name.as_str(), |ty| ty.name());
        if kept.remove(&values::fold(definition_name)).is_none() {
            return Err(unknown_definition(old, name));
        }
    }
    Ok(kept)
}

fn unknown_definition(old: &Model, name: &str) -> Error {
    Error::new(Code::NotFound, old.unknown_type(name)).of_definitions()
}

/// Adds a source, or has it replace or extend the one with the same key.
fn put_source(all: &mut SourcesByKey, given: Source) {
    let source = match all.remove(&given.key()) {
        Some(earlier) => earlier.replaced_by(given),
        None => given,
    };
    all.insert(source.key(), source);
}

/// An organisation that is over the limit already may keep as many definitions as it has.
fn check_count(count: usize, stored_count: usize, limits: &Limits) -> Result<()> {
    if count > limits.definitions.max(stored_count) {
        let message =
            format!("An organisation may have {} definitions, and this would give it {count}", limits.definitions);
        return Err(Error::limit(Limit::Definitions, message));
    }
    Ok(())
}

/// Changes one field of one source, and returns the key of that source.
fn apply_amendment(old: &Model, all: &mut SourcesByKey, amend: &Amend, limits: &Limits) -> Result<String> {
    let unknown = || unknown_definition(old, &amend.definition);
    let ty = old.find(&amend.definition).ok_or_else(unknown)?;
    let source = all.get_mut(&values::fold(ty.name())).ok_or_else(unknown)?;
    if let Err(reason) = amend.amendment.apply(old, ty, &amend.field, source) {
        return Err(Error::bad_input(reason).of_definitions());
    }
    for document in source.extensions.iter().chain([&source.document]) {
        check_size(document, limits)?;
        let problems = values::unstorable(document);
        if !problems.is_empty() {
            return Err(Error::invalid(Code::InvalidDefinition, "The definition is not valid", problems));
        }
    }
    Ok(source.key())
}
