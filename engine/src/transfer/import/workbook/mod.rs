//! Makes CSV of one sheet of an `.xlsx`, `.xls` or `.ods` workbook, which is then read like any table.
//!
//! Only text is put in quotes there, so that numbers and dates are still known to be such.

mod ods_formats;
mod ods_size;
mod sheet_writer;
mod values;
mod xls_formats;
mod xls_records;
mod xls_size;

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use calamine::{Data, DataRef, Dimensions, Ods, Reader, Sheet, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};
use schema_gen::did_you_mean;
use zip::ZipArchive;

use self::sheet_writer::SheetWriter;
use super::delimited::Dialect;
use super::options::ImportOptions;
use crate::base::{Error, Limit, Limits, Result, Spool};
use crate::transfer::Percent;
use crate::transfer::cells::quoted;

pub(super) const DIALECT: Dialect = Dialect { delimiter: b',', is_from_workbook: true };

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const XLS_SIGNATURE: &[u8] = b"\xD0\xCF\x11\xE0";
const ODS_CONTENT: &str = "content.xml";
/// What calamine holds for each cell of an `.xls` or `.ods` sheet, even an empty one.
const CELL_BYTES: u64 = 64;

/// The formats of a sheet's numbers, spelled as in an `.xlsx`, by row and column. calamine gives them
/// only for that.
type NumberFormats = HashMap<(u32, u32), Rc<str>>;

/// Whether a file's first four bytes are those of a workbook.
pub(super) fn has_signature(start: &[u8]) -> bool {
    [ZIP_SIGNATURE, XLS_SIGNATURE].contains(&start)
}

/// `is_wanted_sheet` chooses the sheet if the options do not.
pub(super) fn to_csv(
    file: &Spool,
    options: &ImportOptions,
    limits: &Limits,
    is_wanted_sheet: &dyn Fn(&str) -> bool,
    warnings: &mut Vec<String>,
) -> Result<Spool> {
    let max_bytes = limits.workbook_bytes as u64;
    let writer = SheetWriter::new(max_bytes)?;
    let mut conversion = Conversion { options, is_wanted_sheet, max_bytes, writer, warnings };
    // The libraries are not written to withstand every damaged file.
    let converted = catch_unwind(AssertUnwindSafe(|| conversion.run(file)));
    converted.unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
    conversion.writer.finish()
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::bad_input(format!(
        "The file is a workbook or an archive that cannot be read ({cause}); save it as .xlsx or CSV, or unpack it"
    ))
}

fn require_within(bytes: u64, max_bytes: u64) -> Result<()> {
    if bytes <= max_bytes {
        return Ok(());
    }
    Err(Error::limit(
        Limit::WorkbookBytes,
        format!("A workbook may unpack to {max_bytes} bytes; save the sheet as CSV"),
    ))
}

struct Conversion<'a> {
    options: &'a ImportOptions,
    is_wanted_sheet: &'a dyn Fn(&str) -> bool,
    max_bytes: u64,
    writer: SheetWriter,
    warnings: &'a mut Vec<String>,
}

impl Conversion<'_> {
    fn run(&mut self, file: &Spool) -> Result<()> {
        require_within(file.size(), self.max_bytes)?;
        let open = || BufReader::new(file.reader());
        let mut signature = [0; 4];
        open().read_exact(&mut signature).map_err(unreadable)?;
        if signature == XLS_SIGNATURE {
            return self.copy_xls(file);
        }

        let mut archive = ZipArchive::new(open()).map_err(unreadable)?;
        self.require_small_entries(&mut archive)?;
        if archive.index_for_name(ODS_CONTENT).is_some() {
            return self.copy_ods(file, archive);
        }
        self.copy_cell_by_cell(Xlsx::new(open()).map_err(unreadable)?)
    }

    /// The sizes that an archive states refuse most at once. They may be false, so it is unpacked too.
    fn require_small_entries(&self, archive: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
        let stated = archive.decompressed_size().unwrap_or(0);
        require_within(u64::try_from(stated).unwrap_or(u64::MAX), self.max_bytes)?;
        let mut unpacked = 0;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(unreadable)?;
            unpacked +=
                io::copy(&mut entry.take(self.max_bytes - unpacked + 1), &mut io::sink()).map_err(unreadable)?;
            require_within(unpacked, self.max_bytes)?;
        }
        Ok(())
    }

    fn max_cells(&self) -> usize {
        (self.max_bytes / CELL_BYTES) as usize
    }

    fn copy_xls(&mut self, file: &Spool) -> Result<()> {
        let open = || BufReader::new(file.reader());
        let stream = xls_records::stream(open()).map_err(unreadable)?;
        require_within(xls_size::of_texts(&stream), self.max_bytes)?;
        let mut settings = XlsOptions::default();
        settings.max_cells = self.max_cells();
        let mut workbook = match Xls::new_with_options(open(), settings) {
            Err(calamine::XlsError::CellLimitExceeded { .. }) => return require_within(u64::MAX, self.max_bytes),
            workbook => workbook.map_err(unreadable)?,
        };
        let name = self.choose_sheet(workbook.sheets_metadata())?;
        let place = workbook.sheets_metadata().iter().take_while(|sheet| sheet.name != name).count();
        self.copy_whole_sheet(&mut workbook, &name, &xls_formats::of_sheet(&stream, place))?;
        self.warn_of_merged_rows(&workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?);
        Ok(())
    }

    fn copy_ods(&mut self, file: &Spool, mut archive: ZipArchive<impl Read + Seek>) -> Result<()> {
        let content = archive.by_name(ODS_CONTENT).map_err(unreadable)?;
        let cells = ods_size::of_cells(BufReader::new(content)).map_err(unreadable)?;
        require_within(cells.bytes, self.max_bytes)?;
        if cells.has_merged_rows {
            let warning = "The workbook has a cell that is merged over several rows. Its value is only in the first";
            self.warnings.push(warning.to_owned());
        }
        let mut workbook = Ods::new(BufReader::new(file.reader())).map_err(unreadable)?;
        let name = self.choose_sheet(workbook.sheets_metadata())?;
        let place = workbook.sheets_metadata().iter().take_while(|sheet| sheet.name != name).count();
        let content = archive.by_name(ODS_CONTENT).map_err(unreadable)?;
        let formats = ods_formats::of_sheet(BufReader::new(content), place, self.max_cells()).map_err(unreadable)?;
        let Some(formats) = formats else { return require_within(u64::MAX, self.max_bytes) };
        self.copy_whole_sheet(&mut workbook, &name, &formats)
    }

    fn copy_whole_sheet<File: Read + Seek>(
        &mut self,
        workbook: &mut impl Reader<File>,
        name: &str,
        formats: &NumberFormats,
    ) -> Result<()> {
        let wants_percent_as_shown = self.options.percent == Some(Percent::Number);
        let cells = workbook.worksheet_range(name).map_err(|cause| unreadable(format!("{cause:?}")))?;
        let (first_row, first_column) = cells.start().unwrap_or_default();
        for (row, column, value) in cells.used_cells() {
            let position = (first_row + row as u32, first_column + column as u32);
            let format = formats.get(&position).map_or("", |format| format);
            self.writer.put(position, values::cell(value, format, wants_percent_as_shown))?;
        }
        Ok(())
    }

    /// Only an `.xlsx` can be read without holding its sheet.
    fn copy_cell_by_cell(&mut self, mut workbook: Xlsx<impl Read + Seek>) -> Result<()> {
        let name = self.choose_sheet(workbook.sheets_metadata())?;
        let wants_percent_as_shown = self.options.percent == Some(Percent::Number);
        let mut has_empty_cell = false;
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unreadable)? {
            has_empty_cell |= *cell.get_value() == DataRef::Empty;
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            let format = format.map_or("", |format| &format.format_code);
            let value = Data::from(cell.get_value().clone());
            self.writer.put(cell.get_position(), values::cell(&value, format, wants_percent_as_shown))?;
        }
        drop(cells);
        self.warn_of_merged_rows(&workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?);
        if has_empty_cell {
            self.warn_of_formula_without_result(&mut workbook, &name)?;
        }
        Ok(())
    }

    fn warn_of_merged_rows(&mut self, merged: &[Dimensions]) {
        if let Some(Dimensions { start: (row, column), .. }) = merged.iter().find(|cells| cells.end.0 > cells.start.0) {
            self.warnings.push(format!(
                "A cell that is merged over several rows, as in row {} and column {}, has its value only in the first",
                u64::from(*row) + 1,
                u64::from(*column) + 1
            ));
        }
    }

    /// A program that writes a workbook often leaves the formulas for a spreadsheet to work out.
    fn warn_of_formula_without_result(&mut self, workbook: &mut Xlsx<impl Read + Seek>, name: &str) -> Result<()> {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                let (row, column) = cell.pos;
                self.warnings.push(format!(
                    "Formulas with no saved result, as in row {} and column {}, are read as empty cells. \
                     Open the workbook in a spreadsheet and save it",
                    u64::from(row) + 1,
                    u64::from(column) + 1
                ));
                break;
            }
        }
        Ok(())
    }

    /// Returns the sheet that the options name. Without that it is the one that is named like the
    /// records, or else the first that is shown.
    fn choose_sheet(&mut self, sheets: &[Sheet]) -> Result<String> {
        let tables: Vec<&Sheet> = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
        let names: Vec<&str> = tables.iter().map(|sheet| sheet.name.as_str()).collect();
        let list = |names: &[&str]| names.iter().take(50).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        if let Some(wanted) = &self.options.sheet {
            let by_name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
            let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            return by_name.or_else(by_number).map(|name| (*name).to_owned()).ok_or_else(|| {
                let hint = did_you_mean(wanted, names.iter().copied());
                Error::bad_input(format!("The workbook has no sheet \"{wanted}\", only {}{hint}", list(&names)))
            });
        }
        let named_like_records = tables.iter().find(|sheet| (self.is_wanted_sheet)(&sheet.name));
        let first_shown = || tables.iter().find(|sheet| sheet.visible == SheetVisible::Visible);
        let chosen = named_like_records.or_else(first_shown).ok_or_else(|| unreadable("it shows no sheet"))?;
        let others: Vec<&str> = names.iter().copied().filter(|name| *name != chosen.name).collect();
        if !others.is_empty() {
            let chosen = quoted(&chosen.name);
            self.warnings.push(format!("The sheet {chosen} is read, and not {}. Choose with --sheet", list(&others)));
        }
        Ok(chosen.name.clone())
    }
}
