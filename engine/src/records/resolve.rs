//! Finds the records that edits refer to, and keeps them from being deleted until the transaction
//! ends.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use schema_gen::document::Document;
use schema_gen::document::edit::{By, Edit, Reference};
use schema_gen::model::{Form, Model, RecordType};
use schema_gen::{Id, Problem};
use store::query::{Condition, Selection, Subject};
use store::{Lock, Reader, Record, RecordKey, Restricted};

use super::link_targets::linked_keys;
use super::{LinkName, LinkTargets, TargetTrimmer, Writer};
use crate::access::Access;
use crate::base::Result;
use crate::filter::{by_external_ids, by_ids};

/// How much of an id a problem quotes.
const MAX_QUOTED_CHARS: usize = 100;

/// The key of each record that was found, by its type and how it was named.
#[derive(Default)]
pub(crate) struct Resolved {
    by_id: HashMap<(Id, String), RecordKey>,
    by_external_id: HashMap<(Id, String), RecordKey>,
}

impl Resolved {
    /// The key of the record that a reference means, or the problem if there is not exactly one.
    pub fn target(&self, model: &Model, reference: &Reference) -> std::result::Result<RecordKey, Problem> {
        let types = model.targets(&model[reference.relation]);
        let among = |found: &HashMap<(Id, String), RecordKey>, id: String| -> Vec<RecordKey> {
            types.iter().filter_map(|ty| found.get(&(ty.id, id.clone())).copied()).collect()
        };
        let (found, what, id) = match &reference.by {
            By::Key(key) => return Ok(RecordKey(*key)),
            By::Written { .. } => return Err(Problem::fixed(&reference.pointer, "the record cannot be written")),
            By::Id(id) => (among(&self.by_id, id.to_ascii_lowercase()), "id", id),
            By::ExternalId(id) => (among(&self.by_external_id, id.clone()), "external id", id),
            By::Either(id) => {
                let mut found = among(&self.by_id, id.to_ascii_lowercase());
                if found.is_empty() {
                    found = among(&self.by_external_id, id.clone());
                }
                (found, "id", id)
            }
        };
        if let [key] = found.as_slice() {
            return Ok(*key);
        }
        let reason = |id: &str| match (found.as_slice(), types.as_slice()) {
            ([], [only]) => format!("there is no {} with the {what} {id}", only.name()),
            ([], _) => format!("there is no record of an allowed type with the {what} {id}"),
            _ => format!("records of several types have the external id {id}; give the id"),
        };
        let id: String = id.chars().take(MAX_QUOTED_CHARS).collect();
        Err(Problem::quoting(&reference.pointer, reason(&format!("\"{id}\"")), reason("that it has")))
    }
}

/// What the references of some edits ask for.
#[derive(Default)]
struct Wanted<'a> {
    ids: IndexSet<&'a str>,
    /// The external ids, by the type that may have them.
    external_ids: IndexMap<Id, IndexSet<&'a str>>,
    /// The types that joined relations name by id. Such a relation copies its target's external id
    /// into the record.
    joined_types: Vec<&'a RecordType>,
}

impl<'a> Wanted<'a> {
    fn add(&mut self, model: &'a Model, reference: &'a Reference) {
        let relation = &model[reference.relation];
        if let By::Id(id) | By::Either(id) = &reference.by {
            self.ids.insert(id);
            if relation.form == Form::Joined {
                self.joined_types.extend(model.targets(relation));
            }
        }
        if let By::ExternalId(id) | By::Either(id) = &reference.by {
            for ty in model.targets(relation) {
                self.external_ids.entry(ty.id).or_default().insert(id);
            }
        }
    }
}

/// Reads the targets of links into `known`.
pub(crate) struct Finder<'a> {
    pub reader: Reader<'a>,
    /// The model whose indexes find external ids.
    pub indexed: &'a Model,
    pub known: &'a mut LinkTargets,
    pub lock: Option<Lock>,
    /// The caller whose references they are. What they cannot see does not resolve. It is `None`
    /// for the gateway's own work.
    pub access: Option<&'a Access<'a>>,
    /// Without one, the targets are kept whole.
    pub trimmer: Option<&'a TargetTrimmer>,
}

impl Finder<'_> {
    /// Finds the records that these edits refer to. That takes one statement for all ids, and one
    /// for each type's external ids.
    pub async fn resolve<'e>(&mut self, model: &Model, edits: impl Iterator<Item = &'e Edit>) -> Result<Resolved> {
        let mut wanted = Wanted::default();
        for edit in edits {
            edit.references(&mut |reference, _| wanted.add(model, reference));
        }
        for ty in wanted.joined_types {
            self.require_external_id(ty)?;
        }
        let mut resolved = Resolved::default();
        if !wanted.ids.is_empty() {
            let selection = self.visible(Selection::of_any_type(by_ids(wanted.ids.iter().copied())));
            for record in self.read(selection, wanted.ids.len()).await? {
                resolved.by_id.insert((record.type_id, record.id.clone()), record.key);
            }
        }
        for (type_id, ids) in wanted.external_ids {
            let Some(ty) = self.indexed.by_id(type_id).filter(|ty| ty.has_external_id()) else { continue };
            self.require_external_id(ty)?;
            let condition = by_external_ids(ty, ids.iter().map(|id| (*id).to_owned()));
            let selection = self.visible(Selection::of(vec![ty.id], condition));
            for record in self.read(selection, ids.len()).await? {
                let id = ty.external_id(&record.document).unwrap_or_default();
                resolved.by_external_id.insert((ty.id, id), record.key);
            }
        }
        Ok(resolved)
    }

    /// Reads what these documents already link to, which their public form needs.
    pub async fn read_links<'d>(&mut self, documents: impl Iterator<Item = &'d Document>) -> Result<()> {
        let keys: HashSet<RecordKey> = linked_keys(documents).filter(|key| !self.known.contains_key(key)).collect();
        if keys.is_empty() {
            return Ok(());
        }
        let count = keys.len();
        // A record is validated with all of its links, hidden ones too. Problems and answers are
        // masked before the caller gets them.
        let selection = Restricted::for_system(Selection::of_any_type(Condition::among(Subject::Key, keys)));
        self.read(selection, count).await?;
        Ok(())
    }

    fn require_external_id(&self, ty: &RecordType) -> Result<()> {
        match self.access {
            Some(access) => access.require_external_id(ty),
            None => Ok(()),
        }
    }

    fn visible(&self, selection: Selection) -> Restricted<Selection> {
        match self.access {
            Some(access) => access.restricted(selection),
            // The references are not a caller's: the gateway is migrating stored records.
            None => Restricted::for_system(selection),
        }
    }

    async fn read(&mut self, selection: Restricted<Selection>, limit: usize) -> Result<Vec<Arc<Record>>> {
        let records = match self.trimmer {
            Some(trimmer) => trimmer.find(&self.reader, &selection, limit as u64, self.lock).await?,
            None => self.reader.find(&selection, limit as u64, self.lock).await?,
        };
        let records: Vec<Arc<Record>> = records.into_iter().map(Arc::new).collect();
        self.known.extend(records.iter().map(|record| (record.key, record.clone())));
        Ok(records)
    }
}

impl Writer<'_> {
    pub(super) fn finder(&mut self, lock: Option<Lock>) -> Finder<'_> {
        Finder {
            reader: self.transaction.read(),
            indexed: self.model,
            known: &mut self.link_targets,
            lock,
            access: Some(&self.access),
            trimmer: self.trimmer.as_deref(),
        }
    }

    /// Finds the records that edits refer to, among those that are stored and then among the forward
    /// references.
    pub(super) async fn resolve<'e>(&mut self, edits: impl Iterator<Item = &'e Edit> + Clone) -> Result<Resolved> {
        let model = self.model;
        let mut resolved = self.finder(Some(Lock::Link)).resolve(model, edits.clone()).await?;
        if self.forward_refs.is_empty() {
            return Ok(resolved);
        }
        for edit in edits {
            edit.references(&mut |reference, _| {
                let types = model.target_ids(&model[reference.relation]);
                for name in types.into_iter().flat_map(|ty| LinkName::all_of(ty, &reference.by)) {
                    let Some(target) = self.forward_refs.get(&name) else { continue };
                    let entry = match name {
                        LinkName::ExternalId(ty, id) => resolved.by_external_id.entry((ty, id)),
                        LinkName::Id(ty, id) => resolved.by_id.entry((ty, id)),
                    };
                    entry.or_insert(target.key);
                }
            });
        }
        Ok(resolved)
    }
}
