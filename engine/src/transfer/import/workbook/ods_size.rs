//! Works out how much memory the cells of an `.ods` workbook take.
//!
//! A cell or a row there can say that it is repeated a million times, and calamine makes every copy.

use std::io::BufRead;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Result};

use super::CELL_BYTES;

/// The part of a sheet that has been read. Empty cells count only up to the last filled one.
#[derive(Default)]
struct Extent {
    rows: u64,
    filled_rows: u64,
    filled_columns: u64,
}

#[derive(Default)]
struct Row {
    repeats: u64,
    columns: u64,
    /// The size of its filled cells.
    bytes: u64,
}

/// What all the sheets of a workbook come to.
pub(super) struct Cells {
    pub bytes: u64,
    /// Whether a cell is merged over several rows, which calamine does not tell.
    pub has_merged_rows: bool,
}

/// Reads the workbook's `content.xml`.
pub(super) fn of_cells(content: impl BufRead) -> Result<Cells> {
    let mut reader = Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut total = 0_u64;
    let mut has_merged_rows = false;
    let mut sheet = Extent::default();
    let mut row = Row::default();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) if tag.name().0 == "table:table-row" => {
                row = Row { repeats: count(&tag, "table:number-rows-repeated")?, ..Row::default() };
                sheet.rows = sheet.rows.saturating_add(row.repeats);
            }
            Event::Start(tag) if matches!(tag.name().0, "table:table-cell" | "table:covered-table-cell") => {
                let repeats = count(&tag, "table:number-columns-repeated")?;
                has_merged_rows |= count(&tag, "table:number-rows-spanned")? > 1;
                let is_filled = tag.contains("office:") || tag.contains("formula");
                let bytes = (tag.len() as u64).saturating_add(content_bytes(&mut reader)?);
                row.columns = row.columns.saturating_add(repeats);
                if is_filled {
                    row.bytes = row.bytes.saturating_add(bytes.saturating_mul(repeats));
                    sheet.filled_rows = sheet.rows;
                    sheet.filled_columns = sheet.filled_columns.max(row.columns);
                }
            }
            Event::End(tag) if tag.name().0 == "table:table-row" => {
                total = total.saturating_add(row.bytes.saturating_mul(row.repeats));
            }
            Event::End(tag) if tag.name().0 == "table:table" => {
                total = total.saturating_add(std::mem::take(&mut sheet).bytes());
            }
            Event::Eof => {
                let bytes = total.saturating_add(sheet.bytes()).saturating_add(row.bytes);
                return Ok(Cells { bytes, has_merged_rows });
            }
            _ => {}
        }
    }
}

impl Extent {
    fn bytes(&self) -> u64 {
        self.filled_rows.saturating_mul(self.filled_columns).saturating_mul(CELL_BYTES)
    }
}

/// Reads to the end of a cell, and returns the size of its text.
fn content_bytes(reader: &mut Reader<impl BufRead>) -> Result<u64> {
    let start = reader.buffer_position();
    let mut buffer = Vec::new();
    let mut spaces = 0_u64;
    let mut depth = 1;
    while depth > 0 {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) => {
                depth += 1;
                spaces = spaces.saturating_add(count(&tag, "text:c")?);
            }
            Event::End(_) => depth -= 1,
            Event::Eof => break,
            _ => {}
        }
    }
    Ok((reader.buffer_position() - start).saturating_add(spaces))
}

/// Reads how often something is repeated. What is no plain number counts as too often.
pub(super) fn count(tag: &BytesStart<'_>, attribute: &str) -> Result<u64> {
    let given = tag.try_get_attribute(attribute)?;
    Ok(given.map_or(1, |given| given.value.parse().unwrap_or(u64::MAX).max(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(rows: &str) -> u64 {
        of_cells(format!("<table:table>{rows}</table:table>").as_bytes()).unwrap().bytes
    }

    #[test]
    fn repeats_count_where_they_are_filled_or_stand_before_what_is() {
        let row = |repeats: u32, cells: &str| {
            format!(r#"<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>"#)
        };
        let filled = r#"<table:table-cell office:value="1"/>"#;
        let many_empty = r#"<table:table-cell table:number-columns-repeated="1000"/>"#;
        let many_filled = r#"<table:table-cell office:value="1" table:number-columns-repeated="1000"/>"#;
        assert!(size(&(row(1, &format!("{filled}{many_empty}")) + &row(1_000_000, many_empty))) < 1000);
        assert!(size(&row(1000, many_filled)) > 100_000_000);
        assert!(size(&(row(1000, many_empty) + &row(1, &format!("{many_empty}{filled}")))) > 64_000_000);
    }
}
