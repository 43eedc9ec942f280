//! Reads a table through before it is imported, to learn how it spells its values, and whether some
//! rows are not what they seem.

use schema_gen::model::{Kind, Model};

use super::delimited::Cell;
use super::evidence::{Evidence, add_once};
use super::footer::FooterSearch;
use super::input::Input;
use super::table::{Column, Holds, Table};
use super::text::TextReader;
use crate::base::Result;
use crate::transfer::cells::{self, Spelling, items};

/// What a table's rows show.
#[derive(Default)]
struct Survey {
    evidence: Evidence,
    /// For each column of lists, the separators that its cells have.
    separators: Vec<Vec<char>>,
    /// The first line that has a cell with what looks like further rows in it.
    swallowing_line: Option<u64>,
    footer: FooterSearch,
}

/// Gives each column its spelling, finds the footer, and warns of what is in doubt. `given` is what
/// the options say.
pub(super) fn complete(
    model: &Model,
    table: &mut Table,
    input: &Input,
    mut given: Spelling,
    warnings: &mut Vec<String>,
) -> Result<()> {
    leave_out_row_numbers(table, input.open(), warnings)?;
    let survey = Survey::of(model, table, input.open())?;
    if let Some(line) = survey.swallowing_line {
        warnings.push(format!(
            "A quoted cell on line {line} has what looks like further rows in it. \
             If they are rows, put the cells that have a quote in quotes, and double that quote"
        ));
    }
    let footer = survey.footer.finish();
    warnings.extend(footer.warnings());
    table.footer_line = footer.first_line();

    given.doubts_points = table.dialect.delimiter == b';';
    survey.evidence.settle(&mut given, warnings);
    for (column, found) in table.columns.iter_mut().zip(survey.separators) {
        column.spelling = given.clone();
        let Some(item) = item_kind(model, &column.holds) else { continue };
        column.spelling.separator = given.strongest_separator(&found, item);
        if let Some(separator) = column.spelling.separator
            && found.len() > 1
        {
            let heading = cells::quoted(&column.heading);
            warnings.push(format!("In the column {heading}, only {separator:?} is taken to stand between items"));
        }
    }
    Ok(())
}

/// pandas and R number the rows in a first column that has no heading.
fn leave_out_row_numbers(table: &mut Table, mut text: TextReader, warnings: &mut Vec<String>) -> Result<()> {
    if !table.columns.first().is_some_and(Column::is_unnamed) {
        return Ok(());
    }
    let first_cells = table.read(&mut text)?.and_then(|row| row.content.ok()).unwrap_or_default();
    if first_cells.first().is_some_and(|cell| matches!(cell.text.as_str(), "0" | "1")) {
        table.columns[0].holds = Holds::Ignored;
        warnings.push("The first column has no heading and looks like row numbers, so it is left out".to_owned());
    }
    Ok(())
}

impl Survey {
    fn of(model: &Model, table: &Table, mut text: TextReader) -> Result<Self> {
        let mut survey = Self { separators: vec![Vec::new(); table.columns.len()], ..Self::default() };
        // Our own exports have neither footers nor stray quotes.
        let is_export = table.columns.iter().any(|column| matches!(column.holds, Holds::Rest));
        let mut next_line = table.header_line + 1;
        while let Some(row) = table.read(&mut text)? {
            let is_after_gap = row.line > std::mem::replace(&mut next_line, text.line);
            let Ok(cells) = row.content else { continue };
            if !is_export {
                survey.footer.note_row(row.line, is_after_gap, &cells);
            }
            if table.check_width(&cells).is_err() {
                continue;
            }
            survey.note_spellings(model, table, &cells);
            let may_have_stray_quotes = !is_export && !table.dialect.is_from_workbook;
            if may_have_stray_quotes
                && survey.swallowing_line.is_none()
                && cells.iter().any(|cell| looks_like_rows(table, &cell.text))
            {
                survey.swallowing_line = Some(row.line);
            }
        }
        Ok(survey)
    }

    fn note_spellings(&mut self, model: &Model, table: &Table, cells: &[Cell]) {
        for ((column, cell), separators) in table.columns.iter().zip(cells).zip(&mut self.separators) {
            let Holds::Value(place) = &column.holds else { continue };
            if cell.is_typed {
                continue;
            }
            self.evidence.note_text(&place.kind, &cell.text);
            let is_json = cell.text.starts_with(['[', '{']);
            if !is_json && item_kind(model, &column.holds).is_some() {
                for separator in items::separators_in(&cell.text) {
                    add_once(separators, Some(separator));
                }
            }
        }
    }
}

/// Returns the kind of a column's items, if its cells are lists.
fn item_kind<'h>(model: &Model, holds: &'h Holds) -> Option<&'h Kind> {
    let Holds::Value(place) = holds else { return None };
    match &place.kind {
        Kind::List(item) => Some(&item.kind),
        Kind::Relation(relation) if model[*relation].many => Some(&place.kind),
        _ => None,
    }
}

/// Whether a cell has just as many delimiters as its lines would have if they were rows. Two stray
/// quotes in one column make one cell of all that is between them.
fn looks_like_rows(table: &Table, cell: &str) -> bool {
    let delimiters_per_row = table.columns.len().saturating_sub(1);
    let expected = cell.matches('\n').count() * delimiters_per_row;
    expected > 0 && cell.bytes().filter(|byte| *byte == table.dialect.delimiter).count() == expected
}
