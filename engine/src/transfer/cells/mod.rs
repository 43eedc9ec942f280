//! Converts between values and the cells of a table. Imports read cells, and exports write only
//! what reads back.

mod columns;
pub(crate) mod dates;
mod guesses;
pub(crate) mod items;
pub(crate) mod numbers;
pub(crate) mod signs;
mod spelling;
#[cfg(test)]
mod tests;

pub(crate) use columns::{Columns, ID, Place, REST, carries_id, is_same_heading, loose_name};
pub use dates::DateOrder;
pub(crate) use guesses::{Guess, Guesses};
pub use numbers::DecimalMark;
pub use signs::Percent;
pub(crate) use spelling::Spelling;

/// The result of reading text as a value.
///
/// An error is for text that could mean more than one thing, and says what would settle it. Text
/// that means nothing in its field is no error here: it stays text, for validation to report.
type Reading<T> = Result<T, String>;

/// What an export puts before text that must be taken as it is.
pub(crate) const TEXT_MARK: char = '\'';

/// A warning quotes only so much of a text.
const MAX_QUOTED_BYTES: usize = 80;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Whether an export must put [`TEXT_MARK`] before this text.
///
/// Without it a spreadsheet could run the text as a formula, or an import could take it for no
/// value, or for text that has the mark.
pub(crate) fn needs_mark(text: &str) -> bool {
    let text = text.trim_start_matches(TEXT_MARK);
    text.is_empty() || text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(FORMULA_STARTS)
}

/// Takes off the apostrophe that an export puts before such text. Any other is part of the text.
pub(crate) fn unmarked(mut cell: String) -> String {
    if cell.starts_with(TEXT_MARK) && needs_mark(&cell) {
        cell.remove(0);
    }
    cell
}

/// Returns the start of a text in quotes, for a message.
pub(crate) fn quoted(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(MAX_QUOTED_BYTES)];
    let ellipsis = if start.len() < text.len() { "…" } else { "" };
    format!("\"{start}{ellipsis}\"")
}
