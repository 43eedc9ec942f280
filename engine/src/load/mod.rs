//! Loads what a plan needs, level by level: one statement for each page of the plan, however many parents it has,
//! and one for all of a level's to-one relations.

mod feed;
mod pages;
mod past;
mod targets;

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::Value;
use store::query::Position;
use store::{Activity, Operation, Reader, Record, RecordKey};

use crate::limits::Allowance;
use crate::plan::{Answer, EntryStep, Object, PartId, Query, RecordPlan, RecordStep, Stable, Window};
use crate::{Error, Result, Snapshot};
use targets::{Targets, Wanted};

/// The records that links point at, by key. One that is deleted is absent.
pub(crate) type Known = HashMap<RecordKey, Arc<Record>>;

/// A part of the plan, and the record that it was reached from.
pub(crate) type Slot = (PartId, Option<RecordKey>);

/// Everything that the answer is picked from.
#[derive(Default)]
pub(crate) struct Loaded {
    pub targets: Known,
    pub roots: HashMap<PartId, Arc<Record>>,
    pub pages: HashMap<Slot, Slice<Arc<Record>>>,
    pub feeds: HashMap<Slot, Slice<Activity>>,
    pub counts: HashMap<Slot, i64>,
    /// By the entry's key.
    pub operations: HashMap<(PartId, i64), Vec<Operation>>,
    pub introspection: HashMap<PartId, Value>,
    /// What was loaded for each root field that reads the past.
    pub past: HashMap<PartId, Loaded>,
    /// Whether this is a page of a stable query.
    pub stable: Option<Stable>,
}

/// One page, in its order.
pub(crate) struct Slice<T> {
    pub items: Vec<(T, Position)>,
    /// Whether there is more at the end that the page was read towards.
    pub more: bool,
}

impl<T> Slice<T> {
    fn new(mut items: Vec<(T, Position)>, window: Window) -> Self {
        let more = items.len() > window.size;
        items.truncate(window.size);
        if window.from_end {
            items.reverse();
        }
        Self { items, more }
    }
}

/// Things whose own fields are still to be loaded.
enum Task<'p, 'm> {
    Records(&'p RecordPlan<'m>, Vec<Arc<Record>>),
    Entries(&'p Object<EntryStep>, Vec<i64>),
}

/// Belongs to one request, so nothing that it keeps can reach another caller.
pub(crate) struct Loader<'a, 'p, 'm> {
    reader: &'a Reader<'a>,
    snapshot: &'a Arc<Snapshot>,
    allowance: &'a mut Allowance,
    targets: Targets<'a>,
    loaded: Loaded,
    /// The next level.
    tasks: Vec<Task<'p, 'm>>,
}

impl<'a, 'p, 'm> Loader<'a, 'p, 'm> {
    pub fn new(reader: &'a Reader<'a>, snapshot: &'a Arc<Snapshot>, allowance: &'a mut Allowance) -> Self {
        Self {
            reader,
            snapshot,
            allowance,
            targets: targets::loader(reader, snapshot),
            loaded: Loaded::default(),
            tasks: Vec::new(),
        }
    }

    /// Passes over the fields that read the past, which each need a reader of their own.
    pub async fn query(mut self, steps: impl Iterator<Item = &'p Query<'m>>) -> Result<Loaded> {
        for step in steps {
            match step {
                Query::Past(_) => {}
                Query::One(selection, plan) => {
                    if let Some(record) = self.reader.find(selection, 1, None).await?.pop() {
                        let record = admit(self.snapshot, record)?;
                        self.allowance.spend(1)?;
                        self.loaded.roots.insert(plan.id, record.clone());
                        self.tasks.push(Task::Records(plan, vec![record]));
                    }
                }
                Query::Page(plan) => self.page(plan).await?,
                Query::Feed(plan) => self.feed(plan).await?,
                Query::Introspection(id, query) => {
                    let response = self.snapshot.introspection().await?.execute(query.request()).await;
                    if let Some(error) = response.errors.first() {
                        return Err(Error::bad_input(&error.message));
                    }
                    let answer = query
                        .data(response.data)
                        .as_object_mut()
                        .and_then(|root| root.values_mut().next().map(Value::take));
                    self.loaded.introspection.insert(*id, answer.unwrap_or_default());
                }
            }
        }
        self.descend().await
    }

    /// `known` are targets that the write has already read.
    pub async fn answer(mut self, answer: &'p Answer<'m>, written: &[Arc<Record>], known: Known) -> Result<Loaded> {
        if let Answer::One(plan) | Answer::Many(plan) = answer {
            self.loaded.targets = known;
            self.tasks.push(Task::Records(plan, written.to_vec()));
        }
        self.descend().await
    }

    async fn descend(mut self) -> Result<Loaded> {
        while !self.tasks.is_empty() {
            let mut wanted = Wanted::default();
            for task in std::mem::take(&mut self.tasks) {
                match task {
                    Task::Records(plan, records) => self.records(plan, records, &mut wanted).await?,
                    Task::Entries(plan, entries) => self.entries(plan, &entries, &mut wanted).await?,
                }
            }
            self.load_targets(wanted).await?;
        }
        Ok(self.loaded)
    }

    async fn records(
        &mut self,
        plan: &'p RecordPlan<'m>,
        records: Vec<Arc<Record>>,
        wanted: &mut Wanted<'p, 'm>,
    ) -> Result<()> {
        let mut groups: Vec<IndexMap<RecordKey, Arc<Record>>> = plan.objects.iter().map(|_| IndexMap::new()).collect();
        for record in records {
            if let Some((_, position)) = plan.for_type(record.type_id) {
                groups[position].insert(record.key, record);
            }
        }
        for (object, group) in plan.objects.iter().zip(groups).filter(|(_, group)| !group.is_empty()) {
            let parents: Vec<RecordKey> = group.keys().copied().collect();
            if object.steps().any(|step| matches!(step, RecordStep::Data | RecordStep::Viewed(..))) {
                group.values().for_each(|record| wanted.shown_in(&record.document));
            }
            for step in object.steps() {
                match step {
                    RecordStep::Value(field, plan) => {
                        group
                            .values()
                            .filter_map(|record| record.document.get(&field.key))
                            .for_each(|value| wanted.reached_in(plan, value));
                    }
                    RecordStep::Itself(plan) => self.tasks.push(Task::Records(plan, group.values().cloned().collect())),
                    RecordStep::Page(plan) => self.pages(plan, &parents).await?,
                    RecordStep::Feed(plan) => self.feeds(plan, &parents, false).await?,
                    _ => {}
                }
            }
        }
        Ok(())
    }
}

/// A record with the keys that the snapshot knows. One that was written under later definitions cannot be given them,
/// so the request starts again with those.
pub(crate) fn admit(snapshot: &Snapshot, mut record: Record) -> Result<Arc<Record>> {
    let model = &snapshot.model;
    if record.revision > snapshot.revision {
        return Err(Error::race());
    }
    let is_outdated = model.renames.last().is_some_and(|rename| rename.revision > record.revision);
    if let Some(ty) = is_outdated.then(|| model.by_id(record.type_id)).flatten() {
        schema_gen::migrate::upgrade(model, ty, &mut record.document, record.revision);
    }
    Ok(Arc::new(record))
}
