//! Lets a row link to one further down in its file, or in a later file of the same import.
//!
//! Each such row's record gets a key in advance, so a link to it can be written before it is. If that
//! row is then skipped, the link leads nowhere, and the import makes another pass without it.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;

use schema_gen::Id;
use schema_gen::document::edit::{By, Edit};
use schema_gen::model::{Model, RecordType};
use serde_json::Value;
use store::{Keys, Record, Store};

use super::source::Source;
use crate::base::Result;
use crate::records::{ForwardRef, ImportedRow, LinkName};

/// Tells a row from all others of an import.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RowId {
    pub ty: Id,
    pub position: usize,
}

/// A name that a row's record turned out not to have, so that later passes do not rely on it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct FailedRef {
    row: RowId,
    name: LinkName,
}

/// The row that a name refers to.
struct Target {
    row: RowId,
    /// Its external id, as its document has it.
    external_id: Value,
}

/// The rows that earlier rows link to, and that have not been written yet.
#[derive(Default)]
pub(super) struct ForwardRefs {
    /// A key for each row of the types that can be linked to before they are written.
    pub keys: HashMap<Id, Keys>,
    targets: HashMap<LinkName, Target>,
    names_by_row: HashMap<RowId, Vec<LinkName>>,
    /// The names that written records rely on.
    relied_on: HashSet<LinkName>,
    /// What has failed in this pass and those before it.
    pub failed: HashSet<FailedRef>,
    /// Whether a written record links to one that will never exist.
    pub has_dangling_link: bool,
}

/// Returns the positions of the files in the order in which to write them: each after those that it
/// links to, as far as that is possible.
pub(super) fn writing_order(sources: &[Source]) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..sources.len()).collect();
    let mut order = Vec::new();
    while !waiting.is_empty() {
        let waits_for = |file: usize, other: usize| file != other && links_to(&sources[file], sources[other].ty());
        let is_ready = |file: &usize| !waiting.iter().any(|other| waits_for(*file, *other));
        order.push(waiting.remove(waiting.iter().position(is_ready).unwrap_or(0)));
    }
    order
}

fn links_to(source: &Source, target: &RecordType) -> bool {
    let model = source.model();
    model.relations_of(source.ty()).any(|(_, relation)| model.target_ids(relation).contains(&target.id))
}

impl ForwardRefs {
    /// Finds the forward references of files that are written in this order. It reads through each
    /// file that can have one, or be the target of one.
    pub fn find(sources: &[&Source], store: &Store, failed: HashSet<FailedRef>) -> Result<Self> {
        let mut forward_refs = Self { failed, ..Self::default() };
        // Hashes take little room, and a chance match only adds a target that nobody asks for.
        let hasher = RandomState::new();
        let mut linked_hashes = HashSet::new();
        for (index, source) in sources.iter().enumerate() {
            let ty = source.ty();
            let is_target = sources[..=index].iter().any(|earlier| links_to(earlier, ty));
            let unwritten = sources[index..].iter().map(|later| later.ty());
            let linked_types: Vec<Id> = unwritten.filter(|later| links_to(source, later)).map(|ty| ty.id).collect();
            if !is_target && linked_types.is_empty() {
                continue;
            }
            let mut row_count = 0;
            source.for_each_row(|row| {
                row_count += 1;
                if let Ok(imported) = &row.content {
                    let is_linked_to = |name: &LinkName| linked_hashes.contains(&hasher.hash_one(name));
                    forward_refs.add_target(ty, row.origin.position, imported, is_linked_to);
                    for_each_linked_name(source.model(), &imported.edit, &linked_types, &mut |name| {
                        linked_hashes.insert(hasher.hash_one(&name));
                    });
                }
                ControlFlow::Continue(())
            })?;
            if is_target {
                forward_refs.keys.insert(ty.id, store.keys(row_count));
            }
        }
        Ok(forward_refs)
    }

    /// Makes a row the target of each of its names that an earlier row links to.
    fn add_target(
        &mut self,
        ty: &RecordType,
        position: usize,
        imported: &ImportedRow,
        is_linked_to: impl Fn(&LinkName) -> bool,
    ) {
        let row = RowId { ty: ty.id, position };
        let id_values = imported.edit.plain_values(&ty.definition.external_id);
        let by_external_id = ty.external_id(&id_values).map(|id| LinkName::ExternalId(ty.id, id));
        let by_id = imported.id.as_deref().map(|id| LinkName::of_id(ty.id, id));
        for name in by_external_id.into_iter().chain(by_id) {
            if !is_linked_to(&name) || self.targets.contains_key(&name) {
                continue;
            }
            if self.failed.contains(&FailedRef { row, name: name.clone() }) {
                continue;
            }
            let external_id = ty.external_id_value(&id_values).unwrap_or_default();
            self.names_by_row.entry(row).or_default().push(name.clone());
            self.targets.insert(name, Target { row, external_id });
        }
    }

    /// Returns, by its name, the key and the external id of each target that these edits link to.
    pub fn needed_by<'e>(&self, model: &Model, edits: impl Iterator<Item = &'e Edit>) -> HashMap<LinkName, ForwardRef> {
        let mut needed = HashMap::new();
        if self.targets.is_empty() {
            return needed;
        }
        let types: Vec<Id> = self.keys.keys().copied().collect();
        for edit in edits {
            for_each_linked_name(model, edit, &types, &mut |name| {
                if let Some(target) = self.targets.get(&name)
                    && let Some(keys) = self.keys.get(&target.row.ty)
                {
                    let key = keys.nth(target.row.position);
                    needed.insert(name, ForwardRef { key, external_id: target.external_id.clone() });
                }
            });
        }
        needed
    }

    /// Notes that records which link to these names have been written.
    pub fn rely_on(&mut self, names: Vec<LinkName>) {
        self.relied_on.extend(names);
    }

    /// Notes what has become of a row: this record, or none.
    pub fn resolve(&mut self, row: RowId, record: Option<&Record>) {
        for name in self.names_by_row.remove(&row).unwrap_or_default() {
            self.targets.remove(&name);
            let is_relied_on = self.relied_on.remove(&name);
            if !record.is_some_and(|record| has_name(record, &name)) {
                self.has_dangling_link |= is_relied_on;
                self.failed.insert(FailedRef { row, name });
            }
        }
    }
}

/// Whether a row's record has a name that the row gave it. It always has the row's external id,
/// but a stored record that the row has patched keeps its own `_id`.
fn has_name(record: &Record, name: &LinkName) -> bool {
    match name {
        LinkName::ExternalId(..) => true,
        LinkName::Id(_, id) => *id == record.id,
    }
}

/// Calls `visit` with each name that an edit has for a record of one of these types.
fn for_each_linked_name(model: &Model, edit: &Edit, types: &[Id], visit: &mut impl FnMut(LinkName)) {
    edit.references(&mut |reference, _| {
        for ty in model.targets(&model[reference.relation]).into_iter().filter(|ty| types.contains(&ty.id)) {
            for name in LinkName::all_of(ty.id, &reference.by) {
                visit(name);
            }
            if let By::Written { edit, .. } = &reference.by
                && let Some(id) = ty.external_id(&edit.plain_values(&ty.definition.external_id))
            {
                visit(LinkName::ExternalId(ty.id, id));
            }
        }
    });
}
