//! Works out how much memory the texts of an `.xls` workbook take.
//!
//! Its cells refer to a table of shared texts, and calamine gives each cell a copy of its own.

use super::xls_records::{HAS_WIDE_LETTERS, records};

/// The kinds of record that matter here, as the BIFF8 format numbers them.
const SHARED_TEXTS: u16 = 0xFC;
const CONTINUATION: u16 = 0x3C;
const CELL_WITH_SHARED_TEXT: u16 = 0xFD;

const HAS_PHONETICS: u8 = 4;
const HAS_STYLED_RUNS: u8 = 8;

/// Returns the bytes of the texts of all cells in all sheets.
pub(super) fn of_texts(stream: &[u8]) -> u64 {
    let mut lengths = Vec::new();
    let mut total = 0;
    let mut records = records(stream).peekable();
    while let Some((kind, body)) = records.next() {
        if kind == SHARED_TEXTS {
            let mut parts = vec![body];
            while let Some((_, more)) = records.next_if(|(kind, _)| *kind == CONTINUATION) {
                parts.push(more);
            }
            lengths = text_lengths(parts);
        } else if let (CELL_WITH_SHARED_TEXT, [_, _, _, _, _, _, a, b, c, d, ..]) = (kind, body) {
            let index = u32::from_le_bytes([*a, *b, *c, *d]) as usize;
            // What could not be measured counts as the longest that a text can be.
            total += u64::from(lengths.get(index).copied().unwrap_or(u16::MAX));
        }
    }
    total
}

fn text_lengths(mut parts: Vec<&[u8]>) -> Vec<u16> {
    parts.reverse();
    let mut table = Table { part: &[], later_parts: parts };
    // It begins with two counts.
    table.skip(8);
    std::iter::from_fn(|| table.skip_text()).collect()
}

/// The table of shared texts, which is cut into parts anywhere.
struct Table<'s> {
    part: &'s [u8],
    /// The last comes next.
    later_parts: Vec<&'s [u8]>,
}

impl Table<'_> {
    /// Goes past one text, and returns how many letters it has.
    fn skip_text(&mut self) -> Option<u16> {
        let length = self.number(2)? as u16;
        let mut flags = self.byte()?;
        let runs = if flags & HAS_STYLED_RUNS == 0 { 0 } else { self.number(2)? };
        let phonetic_bytes = if flags & HAS_PHONETICS == 0 { 0 } else { self.number(4)? };
        let mut letters_left = usize::from(length);
        loop {
            let width = if flags & HAS_WIDE_LETTERS == 0 { 1 } else { 2 };
            let letters = letters_left.min(self.part.len() / width);
            self.part = &self.part[letters * width..];
            letters_left -= letters;
            if letters_left == 0 {
                break;
            }
            // A part that goes on with letters says anew how wide they are.
            self.part = self.later_parts.pop()?;
            flags = self.byte()?;
        }
        self.skip(4 * runs + phonetic_bytes)?;
        Some(length)
    }

    fn byte(&mut self) -> Option<u8> {
        while self.part.is_empty() {
            self.part = self.later_parts.pop()?;
        }
        self.part.split_off_first().copied()
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| Some(number | (usize::from(self.byte()?) << (8 * place))))
    }

    fn skip(&mut self, bytes: usize) -> Option<()> {
        (0..bytes).try_for_each(|_| self.byte().map(drop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transfer::import::workbook::xls_records::record;

    #[test]
    fn a_shared_text_counts_once_for_each_of_its_cells() {
        let cell = |index: u8| record(CELL_WITH_SHARED_TEXT, &[0, 0, 0, 0, 0, 0, index, 0, 0, 0]);
        let stream = [
            record(SHARED_TEXTS, b"\0\0\0\0\0\0\0\0\x05\0\0abc"),
            record(CONTINUATION, b"\x01d\0e\0\x02\0\0fg"),
            cell(0),
            cell(0),
            cell(1),
        ];
        assert_eq!(of_texts(&stream.concat()), 12);
    }
}
