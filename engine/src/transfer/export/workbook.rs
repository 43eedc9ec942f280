//! Writes the cells of a table as an `.xlsx` workbook, in which numbers and dates are typed.
//!
//! Text is always stored as text, so it needs no mark to keep it from being a formula.

use std::fs::File;
use std::io::Seek;

use rust_xlsxwriter::{ExcelDateTime, Format, Worksheet, XlsxError};

use super::sheet::{Cell, CellKind};
use crate::base::{Error, Result};

/// A sheet has 1,048,576 rows, of which the first has the headings.
pub(super) const MAX_RECORDS: u64 = 1_048_575;
/// A spreadsheet keeps this many digits of a number.
const MAX_DIGITS: usize = 15;
/// Spreadsheets disagree about the days before this one.
const FIRST_DAY: &str = "1900-03-01";
const COLUMN_WIDTH: f64 = 20.0;

/// A workbook of one sheet, whose rows wait in a temporary file.
pub(super) struct Workbook {
    workbook: rust_xlsxwriter::Workbook,
    next_row: u32,
}

impl Workbook {
    pub fn new(name: &str, headings: &[Option<Cell>]) -> Result<Self> {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        let sheet = workbook.add_worksheet_with_constant_memory().map_err(Error::internal)?;
        // A name that a sheet cannot have leaves it its usual one.
        sheet.set_name(name).ok();
        sheet.set_freeze_panes(1, 0).map_err(Error::internal)?;
        let last_column = u16::try_from(headings.len() - 1).unwrap_or(u16::MAX);
        sheet.set_column_range_width(0, last_column, COLUMN_WIDTH).map_err(|cause| does_not_fit(&cause, 0))?;
        let mut workbook = Self { workbook, next_row: 0 };
        workbook.add_row(headings)?;
        Ok(workbook)
    }

    pub fn add_row(&mut self, cells: &[Option<Cell>]) -> Result<()> {
        let row = self.next_row;
        self.next_row += 1;
        let sheet = self.workbook.worksheet_from_index(0).map_err(Error::internal)?;
        for (column, cell) in (0..=u16::MAX).zip(cells) {
            if let Some(cell) = cell {
                write(sheet, row, column, cell).map_err(|cause| does_not_fit(&cause, row))?;
            }
        }
        Ok(())
    }

    /// Packs the workbook into a temporary file, which it returns at its start. This blocks.
    pub fn finish(mut self) -> Result<File> {
        let mut file = tempfile::tempfile().map_err(Error::internal)?;
        self.workbook.save_to_writer(&mut file).map_err(Error::internal)?;
        file.rewind().map_err(Error::internal)?;
        Ok(file)
    }
}

fn does_not_fit(cause: &XlsxError, row: u32) -> Error {
    Error::bad_input(format!("Row {} does not fit in a workbook ({cause}); export as CSV or JSON Lines", row + 1))
}

/// A value that a spreadsheet would change is written as text.
fn write(sheet: &mut Worksheet, row: u32, column: u16, cell: &Cell) -> std::result::Result<(), XlsxError> {
    let text = cell.text.as_str();
    let typed = match cell.kind {
        CellKind::Number => number(text),
        CellKind::Date => serial_date(text).map(|days| (days, "yyyy-mm-dd".to_owned())),
        // A sheet knows no offsets, and an import takes what has none to be in UTC.
        CellKind::DateTime if text.len() == "2000-01-01T00:00:00Z".len() && text.ends_with('Z') => {
            serial_date(text).map(|days| (days, "yyyy-mm-dd hh:mm:ss".to_owned()))
        }
        CellKind::Boolean => return sheet.write_boolean(row, column, text == "true").map(drop),
        CellKind::DateTime | CellKind::Text => None,
    };
    match typed {
        Some((value, format)) => {
            sheet.write_number_with_format(row, column, value, &Format::new().set_num_format(format))?
        }
        None => sheet.write_string(row, column, text)?,
    };
    Ok(())
}

/// Returns a number, and the format that shows just its decimals.
fn number(text: &str) -> Option<(f64, String)> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_plain = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
    if !is_plain || has_leading_zero || whole.len() + fraction.len() > MAX_DIGITS {
        return None;
    }
    let format = if fraction.is_empty() { "0".to_owned() } else { format!("0.{}", "0".repeat(fraction.len())) };
    Some((text.parse().ok()?, format))
}

fn serial_date(text: &str) -> Option<f64> {
    let civil: jiff::civil::DateTime = text.trim_end_matches('Z').parse().ok()?;
    // A leap second, or another spelling, would not come back as it is.
    let reads_back = text.starts_with(&civil.date().to_string()) && !text.contains(":60") && !text.contains('t');
    if text < FIRST_DAY || !reads_back {
        return None;
    }
    let day = ExcelDateTime::from_ymd(civil.year() as u16, civil.month() as u8, civil.day() as u8).ok()?;
    Some(day.and_hms(civil.hour() as u16, civil.minute() as u8, civil.second()).ok()?.to_excel())
}
