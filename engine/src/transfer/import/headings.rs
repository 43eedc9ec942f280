//! Decides from a table's headings what each of its columns holds.

use std::collections::{HashMap, HashSet};

use schema_gen::model::{Kind, Model, RecordType, Scalar};
use schema_gen::{Problem, child_pointer, did_you_mean};

use super::options::UnknownColumns;
use super::table::{Column, Holds};
use crate::transfer::cells::{self, Columns, Place};

/// Only this many columns get a hint, since looking for a likely typo is slow where there are very
/// many columns and fields.
const MAX_HINTED_COLUMNS: usize = 200;
pub(in crate::transfer) const SYSTEM_FIELDS: [&str; 7] =
    ["_type", "_externalId", "_version", "_title", "_createdAt", "_updatedAt", "_deletedAt"];

/// Returns a column for each heading, except for empty headings at the end.
pub(super) fn columns(
    model: &Model,
    ty: &RecordType,
    known: &Columns,
    headings: &[String],
    unknown_columns: Option<UnknownColumns>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>, Vec<Problem>> {
    let matcher = Matcher::new(model, ty, known, headings, unknown_columns);
    let mut columns = Vec::new();
    let mut problems = Vec::new();
    let mut index_by_pointer = HashMap::new();
    for (index, heading) in headings.iter().enumerate() {
        let mut refuse = |reason: String| problems.push(Problem::new(child_pointer("", heading), reason));
        let holds = matcher.holds(index, heading);
        if holds.is_none() {
            match matcher.refusal_of_unknown(index, heading) {
                Some(reason) => refuse(reason),
                None => warnings.push(format!("The column \"{heading}\" names no field, and is left out")),
            }
        }
        let column = Column::new(heading.clone(), holds.unwrap_or(Holds::Ignored));
        if let Some(pointer) = column.pointer()
            && let Some(earlier) = index_by_pointer.insert(pointer, index)
        {
            refuse(format!("columns {} and {} are for the same field", earlier + 1, index + 1));
        }
        columns.push(column);
    }
    while columns.last().is_some_and(Column::is_unnamed) {
        columns.pop();
    }
    if problems.is_empty() { Ok(columns) } else { Err(problems) }
}

/// Matches one heading at a time, knowing what the others are.
struct Matcher<'a> {
    model: &'a Model,
    ty: &'a RecordType,
    known: &'a Columns,
    unknown_columns: Option<UnknownColumns>,
    /// Each heading in the form that [`cells::loose_name`] gives.
    loose_headings: Vec<String>,
    /// The indexes of the places that some heading names.
    named_places: HashSet<usize>,
    /// Whether at least half of the headings name a place.
    is_mostly_known: bool,
}

impl<'a> Matcher<'a> {
    fn new(
        model: &'a Model,
        ty: &'a RecordType,
        known: &'a Columns,
        headings: &[String],
        unknown_columns: Option<UnknownColumns>,
    ) -> Self {
        let loose_headings = headings.iter().map(|heading| cells::loose_name(heading)).collect();
        let named_places: HashSet<usize> = headings.iter().filter_map(|heading| known.find(heading)).collect();
        let is_left_out = |heading: &str| known.choice_for(heading) == Some(None);
        let ordinary = headings.iter().filter(|heading| !heading.is_empty() && !heading.starts_with('_'));
        let ordinary = ordinary.filter(|heading| !is_left_out(heading));
        let is_mostly_known = 2 * named_places.len() >= ordinary.count();
        Self { model, ty, known, unknown_columns, loose_headings, named_places, is_mostly_known }
    }

    /// Returns what a column holds, or `None` if its heading is unknown and it is not to be kept.
    fn holds(&self, index: usize, heading: &str) -> Option<Holds> {
        match self.known.choice_for(heading) {
            Some(Some(chosen)) => return Some(Holds::Value(self.known.places[chosen].clone())),
            Some(None) => return Some(Holds::Ignored),
            None => {}
        }
        match heading {
            "" => return Some(Holds::Unnamed),
            cells::REST => return Some(Holds::Rest),
            cells::ID if self.model.takes_ids(self.ty) => return Some(Holds::Value(Place::of_text(cells::ID))),
            _ => {}
        }
        if SYSTEM_FIELDS.contains(&heading) && self.model[self.ty.shape].by_key(heading).is_none() {
            return Some(Holds::Ignored);
        }
        let place = self.known.find(heading).map(|found| &self.known.places[found]);
        match place.filter(|place| !self.is_in_list_with_column(place)) {
            Some(place) if place.is_virtual => Some(Holds::Ignored),
            Some(place) => Some(Holds::Value(self.as_minor_units(index, place).unwrap_or_else(|| place.clone()))),
            None if self.unknown_columns == Some(UnknownColumns::Keep) => Some(Holds::Value(Place::of_text(heading))),
            None => None,
        }
    }

    /// Whether a place is in an item of a list that another column has whole.
    fn is_in_list_with_column(&self, place: &Place) -> bool {
        let is_its_list = |other: &Place| other.parents.is_empty() && place.parents.first() == Some(&other.key);
        place.is_in_item && self.named_places.iter().any(|index| is_its_list(&self.known.places[*index]))
    }

    /// Returns the place of an amount in minor units, if this column is for that.
    ///
    /// A column that is headed by the key of the minor units has a decimal amount, as people write
    /// it. Only beside another column for the decimal amount does it have what documents have
    /// there.
    fn as_minor_units(&self, index: usize, amount: &Place) -> Option<Place> {
        let key = amount.minor_units_key.as_ref()?;
        let is_headed_by_key = self.loose_headings[index] == cells::loose_name(key);
        if !is_headed_by_key || !self.loose_headings.contains(&cells::loose_name(&amount.key)) {
            return None;
        }
        Some(Place { key: key.clone(), kind: Kind::Scalar(Scalar::Long), currency: None, ..amount.clone() })
    }

    /// Returns why a column with an unknown heading is refused, or `None` if it is to be left out.
    fn refusal_of_unknown(&self, index: usize, heading: &str) -> Option<String> {
        let hint = if index < MAX_HINTED_COLUMNS { self.hint(heading) } else { String::new() };
        let is_ambiguous = self.known.is_ambiguous(heading);
        let is_left_out = match self.unknown_columns {
            Some(choice) => choice == UnknownColumns::Ignore,
            None => self.is_mostly_known && hint.is_empty() && !is_ambiguous,
        };
        if is_left_out {
            return None;
        }
        let fields = if is_ambiguous { "several fields" } else { "no field" };
        Some(format!(
            "column {} names {fields} of {}; rename it, name its field with --map, or pass --unknown-columns ignore or keep{hint}",
            index + 1,
            self.ty.name()
        ))
    }

    /// Suggests a top-level field that has no column, if the heading looks like a typo of it.
    fn hint(&self, heading: &str) -> String {
        let places = self.known.places.iter().enumerate();
        let unnamed = places.filter(|(index, place)| place.parents.is_empty() && !self.named_places.contains(index));
        did_you_mean(heading, unnamed.map(|(_, place)| place.heading.as_str()))
    }
}
