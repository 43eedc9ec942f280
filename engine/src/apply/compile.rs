//! Makes the model of the next revision from the stored definitions, the call's documents and its migrations.

use schema_gen::formats::Source;
use schema_gen::mentions::Mentions;
use schema_gen::migrate::{Renames, Steps};
use schema_gen::model::Model;
use schema_gen::{Dependant, Draft, Problem, Registry};
use store::Definitions;

use super::Apply;
use super::sources::{Placed, invalid};
use crate::{Error, Limits, Result};

pub(super) struct Compiled {
    pub placed: Placed,
    pub model: Model,
    pub registry: Registry,
    pub steps: Steps,
    /// Those within the definitions.
    pub dependants: Vec<Dependant>,
    pub warnings: Vec<String>,
}

/// `earlier` are the sources of the revision that is rolled back to.
pub(super) fn compile(
    old: &Model,
    stored: &Definitions,
    earlier: Option<&[Source]>,
    apply: &Apply,
    limits: &Limits,
) -> Result<Compiled> {
    let revision = stored.revision + 1;
    let mut placed = Placed::new(old, stored, earlier, apply, limits)?;
    let mut base = stored.registry.clone();
    let mut mentions = Mentions::new(old, &stored.sources, &base, placed.given_keys(), earlier.is_some());

    placed.type_renames.register(old, &mut base, revision);
    mentions.dependants.extend(placed.type_renames.blocked(old));
    mentions.carry_type_names(&mut placed.all, &base);
    placed.check_deleted(old, &stored.sources, limits);

    let mut renames = Renames::of(old, &placed.migrations, &placed.type_renames).map_err(invalid)?;
    apply.roll_back_to.into_iter().for_each(|revision| renames.undo_since(old, revision));
    renames.order().map_err(invalid)?;
    let (draft, mut registry) = draft_with(&mut renames, old, &placed, &base, revision, limits)?;
    let steps = Steps::of(old, &draft.model, &placed.migrations).map_err(|wrong| refusal(&placed, &draft, wrong))?;

    let problems = placed.problems(&draft.problems);
    if !problems.is_empty() {
        return Err(invalid(problems));
    }
    mentions.register(&mut registry);
    placed.note_replaced(&stored.sources);
    let mut warnings = placed.warnings_among(&draft.warnings);
    warnings.append(&mut placed.warnings);
    warnings.append(&mut mentions.warnings);
    Ok(Compiled { placed, model: draft.model, registry, steps, dependants: mentions.dependants, warnings })
}

/// Drafts the model until it shows no more renames of fields. Each round can show some one level further in.
fn draft_with(
    renames: &mut Renames,
    old: &Model,
    placed: &Placed,
    base: &Registry,
    revision: i32,
    limits: &Limits,
) -> Result<(Draft, Registry)> {
    for _ in 0..=limits.nesting {
        let mut registry = base.clone();
        renames.register(old, &mut registry, revision);
        let draft = placed.draft(&mut registry, limits)?;
        if !renames.review(old, &draft.model).map_err(|wrong| refusal(placed, &draft, wrong))? {
            return Ok((draft, registry));
        }
    }
    Err(limits.too_nested())
}

/// The definitions' own problems come first, since they may be why the migrations do not fit.
fn refusal(placed: &Placed, draft: &Draft, of_migrations: Vec<Problem>) -> Error {
    let of_definitions = placed.problems(&draft.problems);
    invalid(if of_definitions.is_empty() { of_migrations } else { of_definitions })
}
