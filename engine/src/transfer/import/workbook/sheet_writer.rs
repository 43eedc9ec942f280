//! Writes the cells of a sheet as CSV, with one line for each of its rows.

use std::fs::File;
use std::io::{BufWriter, Write};

use super::{require_within, unreadable};
use crate::base::{Error, Result, Spool};
use crate::transfer::import::delimited::Cell;

/// The most rows and columns that any of the formats has.
const MAX_ROWS: u32 = 1 << 24;
const MAX_COLUMNS: u32 = 1 << 14;

/// Takes cells from left to right, and from top to bottom.
pub(super) struct SheetWriter {
    file: BufWriter<File>,
    written: u64,
    max_bytes: u64,
    /// The row and the column of the last cell.
    last: Option<(u32, u32)>,
    /// The last column that any row has had. Shorter rows are filled up to it.
    last_column: u32,
}

impl SheetWriter {
    pub fn new(max_bytes: u64) -> Result<Self> {
        let file = BufWriter::new(tempfile::tempfile().map_err(Error::internal)?);
        Ok(Self { file, written: 0, max_bytes, last: None, last_column: 0 })
    }

    /// Writes the cell at a row and a column, which count from 0.
    pub fn put(&mut self, position: (u32, u32), cell: Cell) -> Result<()> {
        if cell.text.is_empty() {
            return Ok(());
        }
        let (row, column) = position;
        if self.last.is_some_and(|last| position <= last) || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(unreadable("its cells are out of place"));
        }
        let (last_row, mut from_column) = self.last.unwrap_or_default();
        if row > last_row {
            self.fill_row()?;
            self.repeat("\n", row - last_row)?;
            from_column = 0;
        }
        self.repeat(",", column - from_column)?;
        self.last = Some(position);
        self.last_column = self.last_column.max(column);

        let is_plain = !cell.text.contains([',', '"', '\r', '\n']);
        if cell.is_typed && is_plain {
            self.write(&cell.text)
        } else {
            self.write(&format!("\"{}\"", cell.text.replace('"', "\"\"")))
        }
    }

    pub fn finish(mut self) -> Result<Spool> {
        self.fill_row()?;
        Spool::of_file(self.file.into_inner().map_err(Error::internal)?).map_err(Error::internal)
    }

    fn fill_row(&mut self) -> Result<()> {
        let Some((_, column)) = self.last else { return Ok(()) };
        self.repeat(",", self.last_column - column)
    }

    fn repeat(&mut self, text: &str, times: u32) -> Result<()> {
        self.write(&text.repeat(times as usize))
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.written += text.len() as u64;
        require_within(self.written, self.max_bytes)?;
        self.file.write_all(text.as_bytes()).map_err(Error::internal)
    }
}
