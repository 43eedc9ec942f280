//! Finds the formats of the numbers in a sheet of an `.xls` workbook.
//!
//! A cell has the number of a style, and a style has the number of a format.

use std::collections::HashMap;
use std::rc::Rc;

use super::NumberFormats;
use super::xls_records::{HAS_WIDE_LETTERS, records};

/// The kinds of record that matter here, as the BIFF format numbers them.
const START: u16 = 0x809;
const END: u16 = 0x0A;
const SHEET: u16 = 0x85;
const FORMAT: u16 = 0x41E;
const STYLE: u16 = 0xE0;
const NUMBER: u16 = 0x203;
const SHORT_NUMBER: u16 = 0x27E;
const ROW_OF_SHORT_NUMBERS: u16 = 0xBD;
const FORMULA: u16 = 0x06;

/// The version that Excel has written since 1997.
const BIFF8: u16 = 0x600;
/// Those of the formats that a workbook need not spell out which change how a number is read.
const BUILT_IN_FORMATS: [(u16, &str); 4] = [(1, "0"), (2, "0.00"), (9, "0%"), (10, "0.00%")];

/// What stands before the first sheet.
struct Preamble {
    /// Where in the stream each sheet begins.
    sheet_starts: Vec<usize>,
    format_of_style: Vec<Option<Rc<str>>>,
}

/// `sheet` counts from 0. What cannot be read has no format.
pub(super) fn of_sheet(stream: &[u8], sheet: usize) -> NumberFormats {
    let Preamble { sheet_starts, format_of_style } = read_preamble(stream);
    let sheet_stream = sheet_starts.get(sheet).and_then(|start| stream.get(*start..)).unwrap_or_default();
    // A second start is that of a chart, which comes after the cells.
    let own_records = records(sheet_stream).skip(1).take_while(|(kind, _)| ![START, END].contains(kind));
    let mut formats = NumberFormats::new();
    for (kind, body) in own_records {
        let (Some(row), Some(first_column)) = (number_at(body, 0), number_at(body, 2)) else { continue };
        // Each cell takes this many bytes, and begins with its style.
        let cell_bytes = match kind {
            NUMBER | SHORT_NUMBER | FORMULA => body.len() - 4,
            ROW_OF_SHORT_NUMBERS => 6,
            _ => continue,
        };
        for (column, cell) in (u32::from(first_column)..).zip(body[4..].chunks_exact(cell_bytes.max(2))) {
            let format = number_at(cell, 0).and_then(|style| format_of_style.get(usize::from(style))?.clone());
            formats.extend(format.map(|format| ((u32::from(row), column), format)));
        }
    }
    formats
}

fn read_preamble(stream: &[u8]) -> Preamble {
    let mut formats: HashMap<u16, Rc<str>> = BUILT_IN_FORMATS.map(|(id, format)| (id, format.into())).into();
    let mut format_ids = Vec::new();
    let mut sheet_starts = Vec::new();
    let mut is_biff8 = true;
    for (kind, body) in records(stream).take_while(|(kind, _)| *kind != END) {
        match kind {
            START => is_biff8 = number_at(body, 0) == Some(BIFF8),
            SHEET => sheet_starts.push(body.first_chunk().map_or(0, |start| u32::from_le_bytes(*start) as usize)),
            STYLE => format_ids.push(number_at(body, 2)),
            FORMAT => formats.extend(number_at(body, 0).zip(format_text(body, is_biff8).map(Rc::from))),
            _ => {}
        }
    }
    let format_of_style = format_ids.into_iter().map(|id| formats.get(&id?).cloned()).collect();
    Preamble { sheet_starts, format_of_style }
}

/// The text follows the format's number, its own length and, in BIFF8, a byte of flags.
fn format_text(body: &[u8], is_biff8: bool) -> Option<String> {
    if !is_biff8 {
        return Some(encoding_rs::WINDOWS_1252.decode_without_bom_handling(body.get(3..)?).0.into_owned());
    }
    let (flags, letters) = body.get(4..)?.split_first()?;
    if flags & HAS_WIDE_LETTERS == 0 {
        return Some(letters.iter().copied().map(char::from).collect());
    }
    Some(encoding_rs::UTF_16LE.decode_without_bom_handling(letters).0.into_owned())
}

fn number_at(body: &[u8], offset: usize) -> Option<u16> {
    body.get(offset..)?.first_chunk().copied().map(u16::from_le_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transfer::import::workbook::xls_records::record;

    #[test]
    fn a_cell_has_the_format_of_its_style() {
        let preamble = |sheet_start: u8| {
            [
                record(START, &[0, 6]),
                record(FORMAT, b"\xA4\0\x03\0\x00000"),
                record(FORMAT, b"\xA5\0\x02\0\x010\0\xAC\x20"),
                [0, 0xA4, 0xA5, 9].map(|format| record(STYLE, &[0, 0, format, 0])).concat(),
                record(SHEET, &[sheet_start, 0, 0, 0]),
                record(END, &[]),
            ]
            .concat()
        };
        let stream = [
            preamble(preamble(0).len() as u8),
            record(START, &[0, 6]),
            record(SHORT_NUMBER, &[1, 0, 0, 0, 1, 0, 0, 0, 0, 0]),
            record(ROW_OF_SHORT_NUMBERS, &[2, 0, 4, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 6, 0]),
            record(START, &[0, 6]),
            record(SHORT_NUMBER, &[7, 0, 0, 0, 1, 0, 0, 0, 0, 0]),
        ];
        let expected = [((1, 0), "000"), ((2, 4), "0€"), ((2, 6), "0%")].map(|(cell, format)| (cell, format.into()));
        assert_eq!(of_sheet(&stream.concat(), 0), NumberFormats::from(expected));
    }
}
