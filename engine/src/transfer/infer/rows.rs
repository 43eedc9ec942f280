//! Reads a file for which there is no definition yet.

use schema_gen::document::Document;

use super::profile::Profile;
use crate::base::{Error, Limits, Result};
use crate::transfer::cells;
use crate::transfer::import::delimited::{self, Cell, Dialect};
use crate::transfer::import::header::MAX_ROWS_TRIED;
use crate::transfer::import::headings::SYSTEM_FIELDS;
use crate::transfer::import::input::Input;
use crate::transfer::import::json::JsonRows;
use crate::transfer::import::{FooterSearch, ImportOptions, Recognise, wrapper};

/// How many rows that are nearly as full as the records may stand above the header.
const MAX_TITLE_ROWS: usize = 4;

/// Knows no fields, so that the one list of objects in a file is taken for its records.
struct NoFields;

impl Recognise for NoFields {
    fn count_fields(&self, _: &Document) -> usize {
        0
    }

    fn is_record(&self, _: &Document) -> bool {
        false
    }

    fn is_field(&self, _: &str) -> bool {
        false
    }
}

/// A row that may be a table's header.
struct Header {
    dialect: Dialect,
    line: u64,
    headings: Vec<String>,
}

pub(super) fn of_json(input: &Input, options: &ImportOptions, limits: Limits) -> Result<Profile> {
    let layout = wrapper::layout(input, options.records_at.as_deref(), &NoFields, &mut Vec::new())?;
    let mut rows = JsonRows::new(input.open(), layout, limits);
    let mut profile = Profile::default();
    while let Some(row) = rows.read()? {
        let record = row.content.map_err(|reason| Error::bad_input(format!("Line {}: {reason}", row.line)))?;
        profile.note_record(&record);
    }
    profile.properties.retain(|key, _| !is_ours(key));
    Ok(profile)
}

/// The profile has a property for each heading.
pub(super) fn of_table(input: &Input, dialects: &[Dialect]) -> Result<Profile> {
    let headers = dialects.iter().rev().filter_map(|dialect| find_header(input, *dialect));
    let header = headers.max_by_key(|header| header.headings.iter().filter(|heading| !heading.is_empty()).count());
    let header = header.ok_or_else(|| Error::bad_input("The file has no header, and no rows"))?;
    let mut profile = Profile::default();
    for heading in header.headings.iter().filter(|heading| !heading.is_empty() && !is_ours(heading)) {
        if profile.properties.insert(heading.clone(), Profile::default()).is_some() {
            return Err(Error::bad_input(format!("Two columns have the heading \"{heading}\"; rename one")));
        }
    }

    let mut search = FooterSearch::default();
    for_each_row(input, &header, |line, is_after_gap, cells| search.note_row(line, is_after_gap, &cells))?;
    let end = search.finish().first_line().unwrap_or(u64::MAX);
    for_each_row(input, &header, |line, _, cells| {
        if line >= end {
            return;
        }
        profile.note_record(&Document::new());
        for (heading, cell) in header.headings.iter().zip(cells).filter(|(_, cell)| !cell.text.is_empty()) {
            if let Some(column) = profile.properties.get_mut(heading) {
                column.texts.note_cell(&header.dialect.unmarked(cell));
            }
        }
    })?;
    Ok(profile)
}

/// Whether an import knows a heading or a key without a field for it.
fn is_ours(name: &str) -> bool {
    [cells::ID, cells::REST].contains(&name) || SYSTEM_FIELDS.contains(&name)
}

/// The header is the first row that looks like one. Failing that, it is the first that is more than
/// half as full as the fullest, since titles are shorter.
fn find_header(input: &Input, dialect: Dialect) -> Option<Header> {
    let mut text = input.open();
    let rows = std::iter::from_fn(|| delimited::read(&mut text, dialect).ok().flatten()).take(MAX_ROWS_TRIED);
    let rows: Vec<(u64, Vec<Cell>)> = rows.filter_map(|row| Some((row.line, row.content.ok()?))).collect();
    let filled = |cells: &[Cell]| cells.iter().filter(|cell| !cell.text.is_empty()).count();
    // Under the wrong delimiter, a few rows may happen to split into many cells.
    let widths: Vec<usize> = rows.iter().map(|(_, cells)| cells.len()).collect();
    let rows_of = |width: usize| widths.iter().filter(|other| **other == width).count();
    let width =
        widths.iter().copied().max_by_key(|width| (*width > 1 && rows_of(*width) > 1, rows_of(*width), *width))?;
    let is_candidate = |cells: &[Cell]| dialect.is_from_workbook || cells.len() == width;
    let fullest = rows.iter().filter(|(_, cells)| is_candidate(cells)).map(|(_, cells)| filled(cells)).max()?;
    let mut candidates: Vec<_> =
        rows.into_iter().filter(|(_, cells)| is_candidate(cells) && 2 * filled(cells) > fullest).collect();
    let position = (0..candidates.len().min(MAX_TITLE_ROWS))
        .position(|first| begins_with_header(&candidates[first..]))
        .unwrap_or(0);
    let (line, cells) = candidates.drain(..).nth(position)?;
    Some(Header { dialect, line, headings: cells.into_iter().map(|cell| dialect.unmarked(cell)).collect() })
}

/// Whether the first row is made of words, stands right above the next, and has a heading over each
/// value. The first column may have row numbers instead.
fn begins_with_header(rows: &[(u64, Vec<Cell>)]) -> bool {
    let [(line, headings), (next_line, _), ..] = rows else { return false };
    let has_heading = |column: usize| column == 0 || headings.get(column).is_some_and(|cell| !cell.text.is_empty());
    let is_covered =
        |cells: &[Cell]| cells.iter().enumerate().all(|(column, cell)| cell.text.is_empty() || has_heading(column));
    let is_word = |cell: &Cell| cell.text.is_empty() || cell.text.contains(char::is_alphabetic);
    *next_line == line + 1 && headings.iter().all(is_word) && rows.iter().all(|(_, cells)| is_covered(cells))
}

/// Gives `visit` the line of each row below the header, whether an empty row is above it, and its cells.
fn for_each_row(input: &Input, header: &Header, mut visit: impl FnMut(u64, bool, Vec<Cell>)) -> Result<()> {
    let mut text = input.open();
    let mut next_line = 1;
    while let Some(row) = delimited::read(&mut text, header.dialect)? {
        let is_after_gap = row.line > std::mem::replace(&mut next_line, text.line);
        if let Ok(cells) = row.content
            && row.line > header.line
        {
            visit(row.line, is_after_gap, cells);
        }
    }
    Ok(())
}
