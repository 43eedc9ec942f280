//! Finds a table's delimiter, and which of its first rows is the header.

use std::collections::HashSet;

use schema_gen::did_you_mean;
use schema_gen::model::{Model, RecordType};

use super::delimited::Dialect;
use super::input::Input;
use super::options::{ImportOptions, UnknownColumns};
use super::table::Table;
use super::text::TextReader;
use super::{delimited, headings};
use crate::base::{Code, Error, Result};
use crate::transfer::cells::{self, Columns};

/// How far down titles and notes may push the header.
pub(in crate::transfer) const MAX_ROWS_TRIED: usize = 30;
/// How many fields are given as examples when a file has no header.
const MAX_EXAMPLES: usize = 10;

/// A row that may be the header, as one delimiter splits it.
struct Candidate {
    score: Score,
    dialect: Dialect,
    rows_above: usize,
    line: u64,
    bytes: Vec<u8>,
    headings: Vec<String>,
}

/// How likely a row is to be the header. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// How many different cells name a column.
    known_headings: usize,
    /// Where no cell does, the first row is the likeliest, under the delimiter that gives it the
    /// most cells. Otherwise this is 0.
    first_row_cells: usize,
}

/// Finds the header: the first of the rows that name the most columns, under any delimiter.
pub(super) fn find(
    model: &Model,
    ty: &RecordType,
    options: &ImportOptions,
    known: &Columns,
    input: &Input,
    dialects: &[Dialect],
    warnings: &mut Vec<String>,
) -> Result<Table> {
    let mut search = Search { known, best: None, error: None };
    for dialect in dialects {
        search.try_rows(input.open(), *dialect);
    }
    let header = search.finish()?;
    if header.score.known_headings == 0 && options.unknown_columns != Some(UnknownColumns::Keep) {
        return Err(no_header(ty, known));
    }
    let line = header.line;
    if header.rows_above > 0 {
        warnings.push(format!("The header is taken from line {line}, and what is above it is left out"));
    }

    let is_in_header = |heading: &str| header.headings.iter().any(|own| cells::is_same_heading(own, heading));
    if let Some(heading) = options.map.keys().find(|heading| !is_in_header(heading)) {
        let hint = did_you_mean(heading, header.headings.iter().map(String::as_str));
        return Err(Error::bad_input(format!("--map names the column \"{heading}\", which the file lacks{hint}")));
    }
    let columns = headings::columns(model, ty, known, &header.headings, options.unknown_columns, warnings);
    let columns = columns.map_err(|problems| {
        let problems = problems.into_iter().map(|problem| problem.under(&format!("/{line}"))).collect();
        Error::invalid(Code::BadUserInput, "Nothing was imported, because of the header", problems)
    })?;
    Ok(Table {
        dialect: header.dialect,
        header_line: line,
        header: String::from_utf8_lossy(&header.bytes).into_owned(),
        columns,
        footer_line: None,
    })
}

fn no_header(ty: &RecordType, known: &Columns) -> Error {
    let examples: Vec<&str> = known.places.iter().take(MAX_EXAMPLES).map(|place| place.heading.as_str()).collect();
    Error::bad_input(format!(
        "The file has no header: none of its first rows names a field of {}, such as {}. \
         Name a column's field with --map",
        ty.name(),
        examples.join(", ")
    ))
}

struct Search<'a> {
    known: &'a Columns,
    best: Option<Candidate>,
    /// Why the file could not be read under some delimiter. It is reported only if no row names a
    /// column, because under the wrong delimiter a quote may seem never to close.
    error: Option<Error>,
}

impl Search<'_> {
    fn try_rows(&mut self, mut text: TextReader, dialect: Dialect) {
        for rows_above in 0..MAX_ROWS_TRIED {
            let row = match delimited::read(&mut text, dialect) {
                Ok(Some(row)) => row,
                Ok(None) => return,
                Err(error) => {
                    self.error = Some(error);
                    return;
                }
            };
            let headings: Vec<String> = match row.content {
                Ok(headings) => headings.into_iter().map(|cell| dialect.unmarked(cell)).collect(),
                Err(reason) => {
                    if rows_above == 0 && self.error.is_none() {
                        self.error = Some(Error::bad_input(format!("Line {} cannot be read: {reason}", row.line)));
                    }
                    continue;
                }
            };
            let score = self.score(&headings, rows_above);
            if self.best.as_ref().is_none_or(|best| score > best.score) {
                self.best = Some(Candidate { score, dialect, rows_above, line: row.line, bytes: row.bytes, headings });
            }
        }
    }

    fn score(&self, headings: &[String], rows_above: usize) -> Score {
        let is_known =
            |heading: &str| [cells::ID, cells::REST].contains(&heading) || self.known.find(heading).is_some();
        let known: HashSet<&String> = headings.iter().filter(|heading| is_known(heading)).collect();
        let first_row_cells = if known.is_empty() && rows_above == 0 { headings.len() } else { 0 };
        Score { known_headings: known.len(), first_row_cells }
    }

    fn finish(self) -> Result<Candidate> {
        match (self.best, self.error) {
            (Some(best), _) if best.score.known_headings > 0 => Ok(best),
            (_, Some(error)) => Err(error),
            (Some(best), None) => Ok(best),
            (None, None) => Err(Error::bad_input("The file has no header, and no rows")),
        }
    }
}
