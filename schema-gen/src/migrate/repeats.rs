//! Keeps a `mapOptions` from running twice where the second time would change values again, as a swap would.

use serde::{Deserialize, Serialize};

use super::json::Segment;
use super::{Migration, place};
use crate::document::Document;
use crate::model::{Field, Kind, Model};
use crate::{Id, Registry, values};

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

    /// Whether the change takes away an option that it maps, which shows that it has yet to run.
    fn is_needed(&self, old: &Model, new: &Model) -> bool {
        let is_option = |model: &Model, value: &str| {
            let has_it = |field: &Field| matches!(field.kind.leaf(), Kind::Enum(options) if model[*options].by_value(value).is_some());
            model.field_by_identity(self.field).is_some_and(has_it)
        };
        self.options.keys().any(|value| is_option(old, value) && !is_option(new, value))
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
        let map_of = |(at, migration): (usize, &Migration)| {
            let options = migration.map_options.clone()?;
            let (_, targets) = migration.targets(new).ok()?;
            let target = targets.into_iter().next()?;
            let within = target.inside.map(|inside| inside.path).unwrap_or_default();
            let id = migration.id.clone();
            Some((at, OptionMap { revision, field: target.field.identity, within, options, id, rolled_back_to }))
        };
        let maps: Vec<(usize, OptionMap)> = migrations.iter().enumerate().filter_map(map_of).collect();
        let mut unrepeated = Self { migrations: migrations.to_vec(), warnings: Vec::new(), needs_revision: false };
        let mut running = Vec::new();
        for (at, map) in &maps {
            let is_repeatable = !maps.iter().any(|(_, other)| map.feeds_on(other));
            match registry.option_maps.iter().find(|made| made.is_same(map)) {
                Some(made) if !is_repeatable && !map.is_needed(old, new) => {
                    unrepeated.migrations[*at].map_options = None;
                    unrepeated.warnings.push(format!(
                        "{}: the options were mapped like this in revision {}; to map them again, give it a new \"id\"",
                        place(*at),
                        made.revision
                    ));
                }
                _ => {
                    unrepeated.needs_revision |= !is_repeatable;
                    running.push(map.clone());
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
