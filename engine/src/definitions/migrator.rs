//! Works out the form that stored records have under the next revision. Nothing here writes.

use std::collections::{BTreeSet, HashSet};

use schema_gen::document::edit::Edit;
use schema_gen::document::{Arrival, Document, facts, joins, link};
use schema_gen::model::{Field, Model, RecordType, Rule};
use schema_gen::{Id, Problem, child_pointer, compare, is_within, migrate};
use store::query::{Condition, Deleted, Selection, Subject};
use store::{BatchSize, FieldSet, Reader, Record, RecordKey, Restricted, State};

use super::proposal::Proposal;
use super::unique_values::UniqueValues;
use crate::base::{Error, Result, json_bytes};
use crate::records::{Finder, LinkTargets, Preparer, TargetTrimmer, public_link};
use crate::settings::relations_in;

/// Unsetting a value can leave the object around it incomplete, which the next round then unsets.
const MAX_UNSET_ROUNDS: usize = 100;

/// One record under the current revision and under the next.
pub(super) struct Migrated {
    pub before: State,
    pub after: State,
    /// What does not fit. With `allowDataLoss`, `after` is without it.
    pub losses: Vec<Problem>,
    /// Whether the change must be refused because of this record.
    pub is_refused: bool,
}

impl Migrated {
    /// Whether its document changes.
    pub fn is_rewritten(&self) -> bool {
        self.before.record.document != self.after.record.document
    }

    /// Whether its document changes, or anything that is derived from it.
    pub fn needs_writing(&self) -> bool {
        self.is_rewritten() || self.before.derived != self.after.derived
    }

    /// Whether all but its rows in the key table stays as it is.
    pub fn changes_only_keys(&self) -> bool {
        let before = &self.before.derived;
        let after = &self.after.derived;
        !self.is_rewritten() && before.facts == after.facts && before.links == after.links
    }

    /// The ids of the current revision's indexes and relations under which its keys or links would
    /// differ. Its two forms cannot be stored side by side under those.
    pub fn contested_ids(&self, last_old_id: Id) -> Vec<Id> {
        let before = &self.before.derived;
        let after = &self.after.derived;
        let mut ids = Vec::new();
        if self.before.record.deleted_at.is_none() {
            ids.extend(before.keys.symmetric_difference(&after.keys).map(|key| key.index));
        }
        let relations: BTreeSet<Id> = before.links.iter().chain(&after.links).map(|link| link.field).collect();
        for relation in relations {
            let old_links = before.links.iter().filter(|link| link.field == relation);
            let new_links = after.links.iter().filter(|link| link.field == relation);
            if !old_links.eq(new_links) {
                ids.push(relation);
            }
        }
        ids.retain(|id| *id <= last_old_id);
        ids
    }
}

/// A type as one revision has it.
#[derive(Clone, Copy)]
struct TypeVersion<'m> {
    model: &'m Model,
    ty: &'m RecordType,
}

impl<'m> TypeVersion<'m> {
    fn of(model: &'m Model, type_id: Id) -> Option<Self> {
        Some(Self { model, ty: model.by_id(type_id)? })
    }

    fn fields(self) -> &'m [Field] {
        &self.model[self.ty.shape].fields
    }

    /// What a field of the other revision is in this one.
    fn counterpart_of(self, field: &Field) -> Option<&'m Field> {
        self.model[self.ty.shape].by_identity(field.identity)
    }

    /// The identities of the relations in a field, at any depth.
    fn relations_in(self, field: &Field) -> BTreeSet<Id> {
        relations_in(self.model, field).map(|relation| relation.identity).collect()
    }

    /// The identities of the fields that make the external id.
    fn external_id_fields(self) -> Vec<Id> {
        let shape = &self.model[self.ty.shape];
        let fields = self.ty.definition.external_id.iter().filter_map(|key| shape.by_key(key));
        fields.map(|field| field.identity).collect()
    }
}

/// A record's migration before the references in it have been resolved.
struct Draft {
    /// The stored document, with the keys that fields have in the next revision.
    renamed: Document,
    /// What the renames have lost.
    losses: Vec<Problem>,
    /// What the migration steps do to `renamed`.
    edit: Edit,
}

/// What came of making a document fit the next revision.
#[derive(Default)]
struct Fitting {
    losses: Vec<Problem>,
    is_refused: bool,
}

/// Migrates the records of one type, a batch at a time.
pub(super) struct RecordMigrator<'p> {
    proposal: &'p Proposal,
    /// The same as `new` if the type is revived.
    old: TypeVersion<'p>,
    new: TypeVersion<'p>,
    /// The keys under which values become links or stop being links, though their public form may
    /// stay the same.
    relinked_keys: Vec<&'p str>,
    /// The fields that a migration step changes, or changes something in.
    migrated_fields: Vec<&'p Field>,
    /// Whether the definition was deleted and now comes back. Its records' facts and links are then
    /// under forgotten ids.
    is_revived: bool,
    trimmer: TargetTrimmer,
    size: BatchSize,
}

impl<'p> RecordMigrator<'p> {
    pub fn new(proposal: &'p Proposal, type_id: Id, size: BatchSize) -> Result<Self> {
        let Some(new) = TypeVersion::of(&proposal.new.model, type_id) else {
            return Err(Error::internal("a carried type is unknown"));
        };
        let old = TypeVersion::of(&proposal.old.model, type_id);
        let is_revived = old.is_none();
        let old = old.unwrap_or(new);

        let mut relinked_keys = Vec::new();
        let mut migrated_fields = Vec::new();
        for field in new.fields() {
            let old_relations = old.counterpart_of(field).map(|was| old.relations_in(was)).unwrap_or_default();
            if old_relations != new.relations_in(field) {
                relinked_keys.push(field.key.as_str());
            }
            if proposal.steps.changes_field(new.model, field) {
                migrated_fields.push(field);
            }
        }
        let trimmer = TargetTrimmer::new(&[&proposal.old.model, &proposal.new.model], size);
        Ok(Self { proposal, old, new, relinked_keys, migrated_fields, is_revived, trimmer, size })
    }

    /// How much to give it at once. The values that steps fill in can make small records large.
    pub fn batch_size(&self) -> BatchSize {
        let mut filled = Document::new();
        self.proposal.steps.apply(self.new.model, self.new.ty, &mut filled);
        self.size.growing_by(json_bytes(&filled))
    }

    /// The type as the next revision has it.
    pub fn next_type(&self) -> &'p RecordType {
        self.new.ty
    }

    /// Migrates a batch of records. It reads the targets of their links.
    pub async fn migrate(
        &self,
        reader: Reader<'_>,
        records: Vec<Record>,
        unique_values: &mut UniqueValues,
    ) -> Result<Vec<Migrated>> {
        let TypeVersion { model, ty } = self.new;
        let mut known = LinkTargets::default();
        let mut finder = Finder {
            reader,
            indexed: self.old.model,
            known: &mut known,
            lock: None,
            access: None,
            trimmer: Some(&self.trimmer),
        };
        finder.read_links(records.iter().map(|record| &record.document)).await?;
        let deleted = self.deleted_targets(&finder, &records).await?;
        let drafts: Vec<Draft> = records.iter().map(|record| self.draft(record, finder.known, &deleted)).collect();
        let resolved = finder.resolve(model, drafts.iter().map(|draft| &draft.edit)).await?;

        // Targets are still in their old form, whose external id the new model may not find.
        let stand_in = serde_json::Value::from("id");
        let forward_refs = known.keys().map(|key| (key.0, &stand_in)).collect();
        let preparer = Preparer { model, ty, resolved: &resolved, known: &known, forward_refs: &forward_refs };
        let mut migrated = Vec::with_capacity(records.len());
        for (record, draft) in records.into_iter().zip(drafts) {
            migrated.push(self.complete(&preparer, record, draft, unique_values));
        }
        Ok(migrated)
    }

    /// A stored record, with what the current revision has derived from it.
    pub fn state_before(&self, record: Record) -> State {
        let mut derived = if self.is_revived {
            facts::Derived::default()
        } else {
            facts::derive(self.old.model, self.old.ty, &record.document)
        };
        derived.keys.retain(|key| !self.proposal.retired_indexes.contains(&key.index));
        State { record, derived }
    }

    /// A record with its migrated document, and what the next revision derives from that.
    pub fn state_after(&self, record: &Record, document: Document) -> State {
        let derived = facts::derive(self.new.model, self.new.ty, &document);
        State { record: Record { id: record.id.clone(), document, ..*record }, derived }
    }

    /// The targets of the records' links that are deleted, but can still be restored. They matter
    /// only if a step changes the records.
    async fn deleted_targets(&self, finder: &Finder<'_>, records: &[Record]) -> Result<HashSet<RecordKey>> {
        if self.migrated_fields.is_empty() {
            return Ok(HashSet::new());
        }
        let links = records.iter().flat_map(|record| record.document.values()).flat_map(link::stored_links);
        let targets = links.map(|link| RecordKey(link.target));
        let not_found: Vec<RecordKey> = targets.filter(|key| !finder.known.contains_key(key)).collect();
        let limit = not_found.len() as u64;
        let selection = Selection::of_any_type(Condition::among(Subject::Key, not_found));
        let selection = Restricted::for_system(selection).with_deleted(Deleted::Only);
        let deleted = finder.reader.find_fields(&selection, limit, &FieldSet::NOTHING).await?;
        Ok(deleted.into_iter().map(|record| record.key).collect())
    }

    fn draft(&self, record: &Record, targets: &LinkTargets, deleted: &HashSet<RecordKey>) -> Draft {
        let TypeVersion { model, ty } = self.new;
        let keys_revision = if self.is_revived { record.revision } else { self.proposal.old.revision };
        let mut renamed = record.document.clone();
        let losses = migrate::upgrade(model, ty, &mut renamed, keys_revision);
        let public = self.public_form(&renamed, targets, deleted);
        let mut edit = self.edit_by_steps(&public);
        joins::follow(model, ty, &mut edit, Some(&renamed), self.has_new_join());
        Draft { renamed, losses, edit }
    }

    /// The public form of the fields that a step changes. A link to a deleted record has none, so
    /// it keeps its stored form.
    fn public_form(&self, document: &Document, targets: &LinkTargets, deleted: &HashSet<RecordKey>) -> Document {
        let show_link = |link: link::StoredLink| match public_link(self.old.model, targets, link) {
            None if deleted.contains(&RecordKey(link.target)) => Some(link.to_value()),
            public => public,
        };
        let mut public = Document::new();
        for field in &self.migrated_fields {
            let Some(stored) = document.get(&field.key) else { continue };
            if let Some(value) = link::publish_value(stored, &show_link) {
                public.insert(field.key.clone(), value);
            }
        }
        public
    }

    /// Runs the migration steps on the public form of some fields, and returns what they change.
    fn edit_by_steps(&self, before: &Document) -> Edit {
        let TypeVersion { model, ty } = self.new;
        let mut after = before.clone();
        if !self.migrated_fields.is_empty() {
            self.proposal.steps.apply(model, ty, &mut after);
        }
        let unset_keys: Vec<&String> = before.keys().filter(|key| !after.contains_key(*key)).collect();
        after.retain(|key, value| before.get(key) != Some(value) || self.relinked_keys.contains(&key.as_str()));

        let mut edit = Arrival::Migrated.document(model, ty.shape, after);
        for (key, change) in edit.entries().to_vec() {
            // A migrated object replaces the stored one, and is not merged into it.
            let is_object = matches!(change, Edit::Object(..));
            edit.put(&key, if is_object { Edit::Replace(Box::new(change)) } else { change });
        }
        for key in unset_keys {
            edit.put(key, Edit::Unset);
        }
        edit
    }

    fn has_new_join(&self) -> bool {
        let mut joins = self.new.fields().iter().filter(|field| matches!(field.rule, Some(Rule::Join(_))));
        joins.any(|field| self.old.counterpart_of(field).is_none_or(|was| !was.has_same_rule_as(field)))
    }

    fn changes_external_id(&self) -> bool {
        self.old.ty.has_external_id() && self.old.external_id_fields() != self.new.external_id_fields()
    }

    /// Applies a draft whose references have been resolved, and judges the result.
    fn complete(
        &self,
        preparer: &Preparer<'_>,
        record: Record,
        draft: Draft,
        unique_values: &mut UniqueValues,
    ) -> Migrated {
        let Draft { renamed, mut losses, edit } = draft;
        let is_deleted = record.deleted_at.is_some();
        let allow_data_loss = self.proposal.allow_data_loss;
        if self.changes_external_id() {
            losses.push(Problem::fixed("", "its external id would change"));
        }
        let (mut document, unresolved) = preparer.applied(&edit, Some(&renamed));
        if is_deleted && !allow_data_loss && !unresolved.is_empty() {
            // A deleted record stops no change, so it keeps what could not be made a link.
            keep_unresolved(&mut document, &renamed, &unresolved);
        }
        let fitting = self.make_fit(preparer, &record, &renamed, &mut document, unresolved, unique_values);
        losses.extend(fitting.losses);
        let mut is_refused = fitting.is_refused || (!allow_data_loss && !losses.is_empty());
        if is_deleted {
            // If it does not fit, what fails is to restore it.
            losses.clear();
            is_refused = false;
        }
        let after = self.state_after(&record, document);
        Migrated { before: self.state_before(record), after, losses, is_refused }
    }

    /// Checks a document, which has these `problems` already, against the next revision. With
    /// `allowDataLoss` it unsets what does not fit, until the rest does.
    fn make_fit(
        &self,
        preparer: &Preparer<'_>,
        record: &Record,
        renamed: &Document,
        document: &mut Document,
        mut problems: Vec<Problem>,
        unique_values: &mut UniqueValues,
    ) -> Fitting {
        let TypeVersion { model, ty } = self.new;
        let mut fitting = Fitting::default();
        for round in 0..=MAX_UNSET_ROUNDS {
            self.add_misfits(preparer, document, &mut problems);
            // The fields' rules come after, since they could round away what a misfit is about.
            if problems.is_empty() {
                problems = preparer.run_field_rules(document, Some(renamed));
            }
            preparer.validate(document, &mut problems);
            if problems.is_empty() && record.deleted_at.is_none() {
                problems = unique_values.claim(model, ty, document, record.key);
            }
            if problems.is_empty() {
                break;
            }
            let may_unset = self.proposal.allow_data_loss && round < MAX_UNSET_ROUNDS;
            let has_unset = may_unset && migrate::unset(model, ty, document, &problems);
            if !has_unset {
                fitting.losses.append(&mut problems);
                fitting.is_refused = true;
                break;
            }
            // The problems of later rounds only follow from those of the first.
            if round == 0 {
                fitting.losses.append(&mut problems);
            }
            problems.clear();
        }
        fitting
    }

    /// Adds the values that do not fit their new fields, at the places that have no problem yet.
    fn add_misfits(&self, preparer: &Preparer<'_>, document: &Document, problems: &mut Vec<Problem>) {
        let type_of = |key| Some(preparer.known.get(&RecordKey(key))?.type_id);
        let old = (self.old.model, self.old.ty);
        let new = (self.new.model, self.new.ty);
        let mut misfits = compare::misfits(old, new, document, &type_of);
        misfits.retain(|misfit| problems.iter().all(|known| known.path != misfit.path));
        problems.append(&mut misfits);
    }
}

/// Puts back the earlier value of each field that has a reference which could not be resolved.
fn keep_unresolved(document: &mut Document, earlier: &Document, unresolved: &[Problem]) {
    for (key, value) in earlier {
        let pointer = child_pointer("", key);
        if unresolved.iter().any(|problem| is_within(&problem.path, &pointer)) {
            document.insert(key.clone(), value.clone());
        }
    }
}
