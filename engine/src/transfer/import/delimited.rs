//! Splits CSV and TSV into rows and cells.
//!
//! The `csv` crate is not used, because it never reports a broken quote: it reads one that is not
//! closed as one cell with the rest of the file, however long. It also takes a quote after a space
//! for text, and does not say which cells were quoted, whose spaces must stay.

use super::text::{RawRow, TextReader, is_line_end};
use crate::base::Result;
use crate::transfer::cells;

/// This is more than any spreadsheet has columns.
const MAX_CELLS: usize = 20_000;

/// A row's cells, or why it cannot be split.
type Cells = std::result::Result<Vec<Cell>, &'static str>;

/// How a table's text is to be read.
#[derive(Clone, Copy)]
pub(in crate::transfer) struct Dialect {
    pub delimiter: u8,
    /// Whether it was made from a workbook, with quotes around just the cells that hold text. Each
    /// row then counts as one line.
    pub is_from_workbook: bool,
}

/// One cell of a row.
pub(in crate::transfer) struct Cell {
    pub text: String,
    /// Whether a workbook has it as a number, a date or the like, so that it is spelled in our way.
    pub is_typed: bool,
}

impl Dialect {
    /// Returns a cell's text without the mark that an export puts in CSV.
    pub fn unmarked(self, cell: Cell) -> String {
        if self.is_from_workbook { cell.text } else { cells::unmarked(cell.text) }
    }
}

/// Reads the next row that has anything in it.
pub(in crate::transfer) fn read(text: &mut TextReader, dialect: Dialect) -> Result<Option<RawRow<Vec<Cell>>>> {
    loop {
        let line = text.line;
        let mut bytes = Vec::new();
        if !text.read_line(&mut bytes, line)? {
            return Ok(None);
        }
        let cells = Splitter { text, row: &mut bytes, line, dialect }.split()?;
        if dialect.is_from_workbook {
            text.line = line + 1;
        }
        let content = text.as_text(&bytes).and_then(|_| cells.map_err(str::to_owned));
        let is_blank = content.as_ref().is_ok_and(|cells| cells.iter().all(|cell| cell.text.trim().is_empty()));
        if is_blank {
            continue;
        }
        while bytes.last().is_some_and(|byte| is_line_end(*byte)) {
            bytes.pop();
        }
        return Ok(Some(RawRow { line, bytes, content }));
    }
}

/// Splits one row. It begins with the row's first line, and adds lines while a quote is open.
struct Splitter<'a> {
    text: &'a mut TextReader,
    row: &'a mut Vec<u8>,
    /// The line on which the row begins.
    line: u64,
    dialect: Dialect,
}

enum Split {
    /// `end` is the index in the row of the delimiter or line end that follows the cell.
    Read {
        cell: Cell,
        end: usize,
    },
    Broken(&'static str),
}

impl Splitter<'_> {
    fn split(&mut self) -> Result<Cells> {
        let mut cells = Vec::new();
        let mut start = 0;
        while cells.len() < MAX_CELLS {
            let (cell, end) = match self.cell(self.skip_spaces(start))? {
                Split::Read { cell, end } => (cell, end),
                Split::Broken(reason) => return Ok(Err(reason)),
            };
            cells.push(cell);
            if self.row.get(end) != Some(&self.dialect.delimiter) {
                return Ok(Ok(cells));
            }
            start = end + 1;
        }
        Ok(Err("the row has too many cells"))
    }

    fn cell(&mut self, start: usize) -> Result<Split> {
        if self.row.get(start) != Some(&b'"') {
            return Ok(self.unquoted_cell(start));
        }
        let Some(close) = self.closing_quote(start + 1)? else {
            return Ok(Split::Broken("a quote is not closed, so the rest of the file is in this row"));
        };
        let quoted = &self.row[start + 1..close];
        let end = self.skip_spaces(close + 1);
        if self.row.get(end).is_none_or(|byte| self.ends_cell(*byte)) {
            let text = String::from_utf8_lossy(quoted).replace("\"\"", "\"");
            return Ok(Split::Read { cell: Cell { text, is_typed: false }, end });
        }
        if quoted.iter().any(|byte| self.ends_cell(*byte)) {
            return Ok(Split::Broken("a quote is not closed, or one inside a quoted cell is not doubled"));
        }
        // The quotes are a part of the text, as in `"Big" Joe`.
        Ok(self.unquoted_cell(start))
    }

    fn unquoted_cell(&self, start: usize) -> Split {
        let length = self.row[start..].iter().take_while(|byte| !self.ends_cell(**byte)).count();
        let end = start + length;
        let text = String::from_utf8_lossy(&self.row[start..end]).trim().to_owned();
        Split::Read { cell: Cell { text, is_typed: self.dialect.is_from_workbook }, end }
    }

    /// Finds the next quote that is not doubled. `None` means that the file has none.
    fn closing_quote(&mut self, mut from: usize) -> Result<Option<usize>> {
        loop {
            let offset = self.row[from..].iter().position(|byte| *byte == b'"');
            match offset.map(|offset| from + offset) {
                Some(quote) if self.row.get(quote + 1) == Some(&b'"') => from = quote + 2,
                Some(quote) => return Ok(Some(quote)),
                None => {
                    from = self.row.len();
                    if !self.text.read_line(self.row, self.line)? {
                        return Ok(None);
                    }
                }
            }
        }
    }

    /// Returns the index of the first byte from `start` on that is not a space.
    fn skip_spaces(&self, start: usize) -> usize {
        start + self.row[start..].iter().take_while(|byte| **byte == b' ').count()
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.dialect.delimiter || is_line_end(byte)
    }
}
