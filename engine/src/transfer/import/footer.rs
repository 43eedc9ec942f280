//! Finds what a report has under its records: a row of totals, and lines of notes.

use super::delimited::Cell;
use crate::transfer::cells::numbers;

/// A row of totals is looked for only under at least this many rows.
const MIN_ROWS_ABOVE_TOTALS: usize = 2;
const TOTALS_LABELS: [&str; 5] = ["total", "totals", "total:", "sum", "grand total"];
/// More rows than this are no footer.
const MAX_FOOTER_ROWS: usize = 20;

/// Looks at a table's rows in turn.
///
/// A footer is the last few rows, if an empty row or one of totals sets them apart and each has only
/// one cell filled, while the rows above have more.
#[derive(Default)]
pub(in crate::transfer) struct FooterSearch {
    /// The rows with several cells filled.
    full_rows: usize,
    /// How many of those have an empty row above them. Some files have that everywhere.
    full_rows_after_gaps: usize,
    /// The rows that are not among `notes`.
    rows: usize,
    /// The line of the last row that is not among `notes`, if it looks like totals.
    totals_line: Option<u64>,
    /// The lines that are a footer unless records follow them.
    notes: Vec<u64>,
    /// Whether they follow totals, or one is more than a word. A word could be the id of a record.
    are_notes_certain: bool,
}

/// What stands under the records.
pub(in crate::transfer) struct Footer {
    totals_line: Option<u64>,
    /// The lines of the notes.
    notes: Vec<u64>,
}

impl FooterSearch {
    pub fn note_row(&mut self, line: u64, is_after_gap: bool, cells: &[Cell]) {
        let is_full = cells.iter().filter(|cell| !cell.text.is_empty()).nth(1).is_some();
        let is_set_apart = is_after_gap || self.totals_line.is_some() || !self.notes.is_empty();
        if !is_full && is_set_apart && self.notes.len() < MAX_FOOTER_ROWS {
            self.notes.push(line);
            self.are_notes_certain |=
                self.totals_line.is_some() || cells.iter().any(|cell| cell.text.contains([' ', ':']));
            return;
        }
        self.rows += self.notes.len();
        self.notes.clear();
        self.are_notes_certain = false;
        self.totals_line = (self.rows >= MIN_ROWS_ABOVE_TOTALS && looks_like_totals(cells)).then_some(line);
        self.rows += 1;
        self.full_rows += usize::from(is_full);
        self.full_rows_after_gaps += usize::from(is_full && is_after_gap);
    }

    pub fn finish(self) -> Footer {
        let are_records_full = 2 * self.full_rows > self.rows;
        let are_gaps_usual = 2 * self.full_rows_after_gaps > self.full_rows;
        if self.notes.is_empty() || (self.are_notes_certain && are_records_full && !are_gaps_usual) {
            return Footer { totals_line: self.totals_line, notes: self.notes };
        }
        Footer { totals_line: None, notes: Vec::new() }
    }
}

impl Footer {
    /// The line from which on the file has no more records.
    pub fn first_line(&self) -> Option<u64> {
        self.totals_line.or(self.notes.first().copied())
    }

    /// The warnings that name its lines.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let of_totals = self.totals_line.map(|line| {
            format!("Line {line} looks like a row of totals, and is left out. If it is a record, move it up")
        });
        of_totals.into_iter().chain(self.warning_of_notes())
    }

    fn warning_of_notes(&self) -> Option<String> {
        let lines: Vec<String> = self.notes.iter().map(u64::to_string).collect();
        let subject = match &lines[..] {
            [] => return None,
            [only] => format!("Line {only} looks like a footer, and is"),
            [earlier @ .., last] => format!("Lines {} and {last} look like a footer, and are", earlier.join(", ")),
        };
        Some(format!("{subject} left out. If there are records there, remove the empty rows above them"))
    }
}

/// Whether a row has a word such as "Total", and after it only numbers, at least one.
fn looks_like_totals(cells: &[Cell]) -> bool {
    let mut filled = cells.iter().map(|cell| &cell.text).filter(|text| !text.is_empty()).peekable();
    let Some(first) = filled.next() else { return false };
    let is_label = TOTALS_LABELS.iter().any(|label| first.eq_ignore_ascii_case(label));
    is_label && filled.peek().is_some() && filled.all(|text| numbers::is_number(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::check;

    #[test]
    fn only_sparse_last_rows_that_are_set_apart_from_full_ones_are_a_footer() {
        let cases = [
            ("a,1//Printed/Page 1", "None [3, 4]"),
            ("a,1/b,2/Total,3//Printed", "Some(3) [5]"),
            ("a,1/b", "None []"),
            ("a,1//Group/b,2", "None []"),
            ("a//b", "None []"),
            ("/a,1//b,2//c", "None []"),
        ];
        check(&cases, |rows| {
            let mut search = FooterSearch::default();
            let mut is_after_gap = false;
            for (line, row) in (1..).zip(rows.split('/')) {
                if !row.is_empty() {
                    let cells: Vec<Cell> =
                        row.split(',').map(|text| Cell { text: text.into(), is_typed: false }).collect();
                    search.note_row(line, is_after_gap, &cells);
                }
                is_after_gap = row.is_empty();
            }
            let footer = search.finish();
            format!("{:?} {:?}", footer.totals_line, footer.notes)
        });
    }
}
