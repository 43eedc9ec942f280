//! Keeps a `mapOptions` from running twice where the second time would change values again, as a swap would.

use serde::{Deserialize, Serialize};

use super::json::Segment;
use super::paths::Target;
use super::{Migration, place};
use crate::document::Document;
use crate::model::Model;
use crate::{Id, Registry, Rename, values};

/// A `mapOptions` that has run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OptionMap {
    revision: i32,
    /// The field's identity.
    field: Id,
    within: Vec<Segment>,
    options: Document,
    id: Option<String>,
    /// The revision that it came with a rollback to.
    rolled_back_to: Option<i32>,
}

impl OptionMap {
    fn is_beside(&self, other: &Self) -> bool {
        self.field == other.field && self.within == other.within
    }

    fn is_same(&self, other: &Self) -> bool {
        self.is_beside(other)
            && self.options == other.options
            && self.id == other.id
            && self.rolled_back_to == other.rolled_back_to
    }

    fn changes(&self, value: &str) -> bool {
        self.options.get(value).is_some_and(|new| new != value)
    }

    /// Whether it would change a value that `other` gives.
    fn feeds_on(&self, other: &Self) -> bool {
        let text = |value: &serde_json::Value| values::id_text(value).unwrap_or_else(|| value.to_string());
        self.is_beside(other) && other.options.values().any(|given| !given.is_null() && self.changes(&text(given)))
    }

    /// Has it stay with its values when a key on the way to them is renamed inside their `JSON` field.
    fn follow(&mut self, rename: &Rename) {
        let Some(holder) = rename.within.as_ref().filter(|_| rename.shape == self.field) else { return };
        if self.within.starts_with(holder)
            && let Some(Segment::Key(key)) = self.within.get_mut(holder.len())
            && *key == rename.from
        {
            key.clone_from(&rename.to);
        }
    }
}

/// The migrations of a change, without the maps that must not run again.
pub struct Unrepeated {
    pub migrations: Vec<Migration>,
    pub warnings: Vec<String>,
    /// Whether one runs that must not run again. That takes a revision to remember, even if nothing else changes.
    pub needs_revision: bool,
}

impl Unrepeated {
    /// Notes those that run in `registry`, which is that of `revision`.
    pub fn of(
        old: &Model,
        new: &Model,
        migrations: &[Migration],
        registry: &mut Registry,
        revision: i32,
        rolled_back_to: Option<i32>,
    ) -> Self {
        for rename in new.renames.iter().skip(old.renames.len()) {
            registry.option_maps.iter_mut().for_each(|made| made.follow(rename));
        }
        // One migration is a map of each member of a union that has its field.
        let maps_of = |migration: &Migration| -> Vec<OptionMap> {
            let (Some(options), Ok((_, targets))) = (&migration.map_options, migration.targets(new)) else {
                return Vec::new();
            };
            let map = |target: Target<'_>| OptionMap {
                revision,
                field: target.field.identity,
                within: target.inside.map(|inside| inside.path).unwrap_or_default(),
                options: options.clone(),
                id: migration.id.clone(),
                rolled_back_to,
            };
            targets.into_iter().map(map).collect()
        };
        let maps: Vec<Vec<OptionMap>> = migrations.iter().map(maps_of).collect();
        let mut unrepeated = Self { migrations: migrations.to_vec(), warnings: Vec::new(), needs_revision: false };
        let mut running = Vec::new();
        for (at, own) in maps.iter().enumerate() {
            let is_repeatable = !own.iter().any(|map| maps.iter().flatten().any(|other| map.feeds_on(other)));
            match registry.option_maps.iter().find(|made| own.iter().any(|map| made.is_same(map))) {
                Some(made) if !is_repeatable => {
                    unrepeated.migrations[at].map_options = None;
                    unrepeated.warnings.push(format!(
                        "{}: the options were mapped like this in revision {}; to map them again, give it a new \"id\"",
                        place(at),
                        made.revision
                    ));
                }
                _ => {
                    unrepeated.needs_revision |= !is_repeatable;
                    running.extend(own.iter().cloned());
                }
            }
        }
        for map in &running {
            // A rollback's map takes back those since its revision, and counts itself only until the next.
            let is_taken_back = |made: &OptionMap| rolled_back_to.is_some_and(|to| made.revision > to);
            let is_over = |made: &OptionMap| made.is_same(map) || made.rolled_back_to.is_some() || is_taken_back(made);
            registry.option_maps.retain(|made| !(made.is_beside(map) && is_over(made)));
        }
        registry.option_maps.extend(running);
        unrepeated
    }
}
