//! Works out the next revision and how it differs from the current one, before any record is read.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use schema_gen::compare::{self, Change, Reach, Severity};
use schema_gen::migrate::Steps;
use schema_gen::model::{Model, RecordType};
use schema_gen::{Dependant, Id, Registry};
use serde_json::Value;
use store::query::{Condition, Deleted, Selection, Subject, Test};
use store::{OrgKey, Reader, Restricted, Stage, StoredDefinitions};

use super::compile::{Compiled, compile};
use super::dependants::{self, CarriedSettings, Transition};
use super::impact::Impact;
use super::sources::NextSources;
use super::{Applied, Apply, Definitions, breaking, embeddings, history};
use crate::base::{Code, Error, Limits, Result, blocking};
use crate::settings::OrgSettings;
use crate::snapshot::Snapshot;

/// With more keys than this to search documents for, all records of the type are read.
const MAX_SEARCHED_KEYS: usize = 20;

/// A change that has been compiled, and is not stored yet.
pub(super) struct Proposal {
    pub org: OrgKey,
    pub old: Arc<Snapshot>,
    pub new: Arc<Snapshot>,
    pub registry: Registry,
    pub sources: NextSources,
    pub steps: Steps,
    pub stage: Stage,
    pub allow_data_loss: bool,
    /// At most one for each type.
    pub scopes: Vec<Scope>,
    /// The types that have non-null fields only because they have no record.
    pub assumed_empty: Vec<Id>,
    /// The indexes that the next revision no longer has.
    pub retired_indexes: HashSet<Id>,
    /// What refers to the things that change, and how each follows.
    pub dependants: Vec<Dependant>,
    pub settings: CarriedSettings,
    /// Whether a migration runs that only a new revision can keep from running again.
    needs_revision: bool,
    changes: Vec<Change>,
    warnings: Vec<String>,
}

/// The records of one type that may not fit the next revision, or may have to be rewritten.
pub(super) struct Scope {
    pub type_id: Id,
    pub selection: Selection,
}

/// All that a proposal is put together from.
struct Parts {
    org: OrgKey,
    old: Arc<Snapshot>,
    apply: Arc<Apply>,
    settings: Arc<OrgSettings>,
    stage: Stage,
    compiled: Compiled,
    scopes: Vec<Scope>,
    outgrown: Outgrown,
}

/// What follows from [`compare::outgrown`], which lists the fields that can be non-null only if
/// their type has no record.
#[derive(Default)]
struct Outgrown {
    /// The identities of such fields in the types that have records.
    fields: Vec<Id>,
    /// The types with such fields that have no record now.
    assumed_empty: Vec<Id>,
}

impl Definitions {
    /// Compiles a change against the snapshot `old`. `renewed` are storage ids that the next
    /// revision must not share with the current one.
    pub(super) async fn propose(
        &self,
        org: OrgKey,
        old: Arc<Snapshot>,
        apply: Arc<Apply>,
        renewed: BTreeSet<Id>,
    ) -> Result<Proposal> {
        let reader = self.store.read(org);
        let mut stored = reader.definitions().await?;
        require_revision(&stored, &old, &apply)?;
        let settings = self.settings_to_carry(org, stored.revision_id(), &apply).await?;
        if let Some(names) = &apply.names
            && stored.revision == 0
        {
            stored.registry.clone_from(names);
        }
        let rollback_sources = match apply.roll_back_to {
            Some(revision) => Some(history::sources_at(&reader, revision, stored.revision).await?),
            None => None,
        };
        let stage = Stage { above: stored.registry.last_id() };

        let limits = self.limits;
        let compiling = {
            let old = old.clone();
            let apply = apply.clone();
            move || {
                stored.registry.retire(&renewed);
                compile(&old.model, &stored, rollback_sources.as_deref(), &apply, &limits)
            }
        };
        let mut compiled = blocking(compiling).await?;

        let new = &compiled.model;
        let replaced: Vec<_> = compiled.sources.replaced.iter().filter_map(|source| new.find(&source.name)).collect();
        compiled.warnings.extend(embeddings::warnings(&reader, &old.model, new, &replaced).await?);
        // A type whose id is new cannot have records.
        let known_types: Vec<&RecordType> = new.types.iter().filter(|ty| ty.id <= stage.above).collect();
        let scopes = known_types.iter().filter_map(|ty| Scope::of(&old.model, new, ty, &compiled.steps)).collect();
        let outgrown = Outgrown::find(&reader, &old.model, new, &known_types).await?;
        let parts = Parts { org, old, apply, settings, stage, compiled, scopes, outgrown };
        blocking(move || Proposal::assemble(parts, &limits)).await
    }
}

/// Fails unless the stored revision is both that of the snapshot and the one that the caller
/// expects.
fn require_revision(stored: &StoredDefinitions, old: &Snapshot, apply: &Apply) -> Result<()> {
    let revision = stored.revision;
    if stored.revision_id() != old.revision_id() {
        return Err(Error::race());
    }
    if let Some(expected) = apply.expected_revision
        && expected != revision
    {
        let message = format!("The definitions are at revision {revision}, not {expected}");
        return Err(Error::new(Code::Conflict, message));
    }
    Ok(())
}

impl Outgrown {
    async fn find(reader: &Reader<'_>, old: &Model, new: &Model, types: &[&RecordType]) -> Result<Self> {
        let mut outgrown = Self::default();
        for &ty in types {
            let fields = compare::outgrown(old, (new, ty));
            if fields.is_empty() {
                continue;
            }
            if reader.count_stored(Restricted::for_system(ty.id), 1).await? == 0 {
                outgrown.assumed_empty.push(ty.id);
            } else {
                outgrown.fields.extend(fields);
            }
        }
        Ok(outgrown)
    }
}

impl Scope {
    /// `None` if the change matters to no record of the type. Deleted records are migrated too, so
    /// that they can be restored. So are those of a deleted definition that comes back.
    fn of(old: &Model, new: &Model, after: &RecordType, steps: &Steps) -> Option<Self> {
        let has_steps = new[after.shape].fields.iter().any(|field| steps.changes_field(new, field));
        let reach = match old.by_id(after.id) {
            Some(before) if !has_steps => compare::reach((old, before), (new, after)),
            _ => Reach::All,
        };
        let condition = match reach {
            Reach::None => return None,
            Reach::WithKeys(keys) if keys.len() <= MAX_SEARCHED_KEYS => {
                Condition::Any(keys.iter().map(|key| has_key(key)).collect())
            }
            Reach::WithKeys(_) | Reach::All => Condition::ALWAYS,
        };
        let selection = Selection { deleted: Deleted::Include, ..Selection::of(vec![after.id], condition) };
        Some(Self { type_id: after.id, selection })
    }
}

/// Holds for the records whose JSON text has this key, at any depth.
fn has_key(key: &str) -> Condition {
    let quoted = Value::from(key);
    Condition::Test(Subject::Document, Test::Contains(format!("{quoted}:")))
}

/// How the definitions differ, whatever the records.
fn list_changes(old: &Snapshot, new: &Snapshot, sources: &NextSources, needs_revision: bool) -> Vec<Change> {
    let replaced_types = sources.replaced.iter().filter_map(|source| new.model.find(&source.name));
    let replaced_ids: Vec<Id> = replaced_types.map(|ty| ty.id).collect();
    let mut changes = breaking::changes(old, new, &replaced_ids);
    if sources.replaced.iter().any(|source| source.is_mappings()) {
        changes.push(Change::new("", Severity::Safe, "sets the schema mappings"));
    }
    if needs_revision && changes.is_empty() {
        changes.push(Change::new("", Severity::Safe, "maps options"));
    }
    changes
}

impl Proposal {
    /// Builds the next snapshot, which takes long, and carries the settings over to it.
    fn assemble(parts: Parts, limits: &Limits) -> Result<Self> {
        let Parts { org, old, apply, settings, stage, compiled, scopes, outgrown } = parts;
        let Compiled { sources, mut model, mut registry, steps, mut dependants, warnings, needs_revision } = compiled;
        let revision = old.revision + 1;
        compare::mark_outgrown(&mut model, &mut registry, outgrown.fields);
        model.federated = old.model.federated;
        model.note_regroupings(&old.model, &mut registry, revision);
        let kept_indexes: HashSet<Id> = model.index_ids().collect();
        let retired_indexes = old.model.index_ids().filter(|index| !kept_indexes.contains(index)).collect();

        let new = Arc::new(Snapshot::new(revision, model)?);
        let changes = list_changes(&old, &new, &sources, needs_revision);
        let is_rollback = apply.roll_back_to.is_some();
        let transition = Transition { before: &old, after: &new, steps: &steps, is_rollback, limits };
        let settings = dependants::carry(&transition, &settings, apply.settings.as_ref());
        dependants.extend(settings.dependants.iter().cloned());
        Ok(Self {
            org,
            old,
            new,
            registry,
            sources,
            steps,
            stage,
            allow_data_loss: apply.allow_data_loss,
            scopes,
            assumed_empty: outgrown.assumed_empty,
            retired_indexes,
            dependants,
            settings,
            needs_revision,
            changes,
            warnings,
        })
    }

    /// Whether it makes a revision even if no record is rewritten.
    pub fn changes_sources(&self) -> bool {
        !self.sources.replaced.is_empty() || !self.sources.removed.is_empty() || self.needs_revision
    }

    /// Whether there is nothing to store and no record to look at.
    pub fn is_empty(&self) -> bool {
        !self.changes_sources() && self.scopes.is_empty()
    }

    /// The types whose definitions it deletes.
    pub fn removed_types(&self) -> impl Iterator<Item = &RecordType> {
        self.old.model.types.iter().filter(|ty| self.new.model.by_id(ty.id).is_none())
    }

    pub fn removed_type_ids(&self) -> Vec<Id> {
        self.removed_types().map(|ty| ty.id).collect()
    }

    /// The types whose records it may rewrite.
    pub fn scoped_type_ids(&self) -> Vec<Id> {
        self.scopes.iter().map(|scope| scope.type_id).collect()
    }

    /// The types whose records it may rewrite or delete.
    pub fn affected_type_ids(&self) -> Vec<Id> {
        let mut ids = self.scoped_type_ids();
        ids.extend(self.removed_type_ids());
        ids
    }

    /// Whether the next revision has a field or an index with this storage id.
    pub fn keeps_id(&self, id: Id) -> bool {
        self.next_field_ids().chain(self.new.model.index_ids()).any(|kept| kept == id)
    }

    /// The storage ids of the relations that the next revision no longer has.
    pub fn retired_relation_ids(&self) -> Vec<Id> {
        let old = &self.old.model;
        let kept: HashSet<Id> = self.next_field_ids().collect();
        let relations = old.types.iter().flat_map(|ty| old.relations_of(ty));
        relations.map(|(field, _)| field.id).filter(|id| !kept.contains(id)).collect()
    }

    fn next_field_ids(&self) -> impl Iterator<Item = Id> {
        self.new.model.shapes.iter().flat_map(|shape| &shape.fields).map(|field| field.id)
    }

    /// How many records the affected types have.
    pub async fn count_records(&self, reader: &Reader<'_>) -> Result<u64> {
        let mut count = 0;
        for type_id in self.affected_type_ids() {
            count += reader.count_stored(Restricted::for_system(type_id), u64::from(u32::MAX)).await?;
        }
        Ok(count)
    }

    /// The answer to the caller. `revision` is the one that the definitions are at afterwards.
    pub fn applied(&self, impact: &Impact, revision: i32) -> Applied {
        Applied {
            revision,
            changes: self.changes.iter().cloned().chain(impact.changes()).collect(),
            warnings: self.warnings.clone(),
            dependants: self.dependants.iter().chain(&impact.objections).cloned().collect(),
            sdl: None,
        }
    }
}
