//! Finds the formats of the numbers in a sheet of an `.ods` workbook.
//!
//! Each cell there says whether it is money or a percentage, and has the text that it shows.

use std::io::BufRead;
use std::rc::Rc;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Result};

use super::NumberFormats;
use super::ods_size::count;

/// Reads the workbook's `content.xml`, in which `sheet` counts from 0. Gives `None` if more than
/// `max_cells` have a format, as one that is repeated can.
pub(super) fn of_sheet(content: impl BufRead, sheet: usize, max_cells: usize) -> Result<Option<NumberFormats>> {
    let mut reader = Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut formats = NumberFormats::new();
    let mut sheets_begun = 0;
    let mut rows = 0..0;
    let mut columns = 0..0;
    loop {
        buffer.clear();
        let tag = match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) => tag,
            Event::Eof => return Ok(Some(formats)),
            _ => continue,
        };
        let is_in_sheet = sheets_begun == sheet + 1;
        match tag.name().0 {
            "table:table" if is_in_sheet => return Ok(Some(formats)),
            "table:table" => sheets_begun += 1,
            "table:table-row" if is_in_sheet => {
                rows = rows.end..end_of_repeats(rows.end, &tag, "table:number-rows-repeated")?;
                columns = 0..0;
            }
            "table:table-cell" | "table:covered-table-cell" if is_in_sheet => {
                columns = columns.end..end_of_repeats(columns.end, &tag, "table:number-columns-repeated")?;
                let Some(format) = format_of_cell(&tag, &shown_text(&mut reader)?)? else { continue };
                if rows.len().saturating_mul(columns.len()) > max_cells - formats.len() {
                    return Ok(None);
                }
                let format = Rc::<str>::from(format);
                for row in rows.clone().take_while(|_| !columns.is_empty()) {
                    formats.extend(columns.clone().map(|column| ((row, column), format.clone())));
                }
            }
            _ => {}
        }
    }
}

fn end_of_repeats(start: u32, tag: &BytesStart<'_>, attribute: &str) -> Result<u32> {
    Ok(start.saturating_add(count(tag, attribute)?.try_into().unwrap_or(u32::MAX)))
}

/// Reads to the end of a cell, and returns its text without that of its comments.
fn shown_text(reader: &mut Reader<impl BufRead>) -> Result<String> {
    let mut buffer = Vec::new();
    let mut shown = String::new();
    let mut depth = 1;
    let mut is_in_paragraph = false;
    while depth > 0 {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) => {
                if depth == 1 {
                    is_in_paragraph = tag.name().0 == "text:p";
                }
                depth += 1;
            }
            Event::Text(text) if is_in_paragraph => shown += text.trim(),
            Event::End(_) => depth -= 1,
            Event::Eof => break,
            _ => {}
        }
    }
    Ok(shown)
}

fn format_of_cell(cell: &BytesStart<'_>, shown: &str) -> Result<Option<String>> {
    let attribute = |name: &str| cell.try_get_attribute(name).map(|found| Some(found?.value.into_owned()));
    Ok(match attribute("office:value-type")?.as_deref() {
        Some("percentage") => Some("0%".to_owned()),
        Some("currency") => attribute("office:currency")?.map(|code| format!("[${code}]")),
        Some("float") => attribute("office:value")?.and_then(|value| format_showing(&value, shown)),
        _ => None,
    })
}

/// Returns a format such as `00000`, `0.00` or `000-000`, if `shown` is the whole value in one.
fn format_showing(value: &str, shown: &str) -> Option<String> {
    let (sign, unsigned) = shown.split_at(usize::from(shown.starts_with('-')));
    let shown_number: f64 = format!("{sign}{}", unsigned.replace('-', "")).parse().ok()?;
    let is_whole_value = value.parse() == Ok(shown_number);
    (is_whole_value && shown != value).then(|| unsigned.replace(|letter: char| letter.is_ascii_digit(), "0"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::check;

    #[test]
    fn only_a_text_that_shows_the_whole_value_gives_a_format() {
        let cases = [
            (("1067", "01067"), "00000"),
            (("-12.5", "-12.50"), "00.00"),
            (("1067", "001-067"), "000-000"),
            (("1000", "1.000"), ""),
            (("9.996", "10.00"), ""),
            (("7", "7"), ""),
        ];
        check(&cases, |(value, shown)| format_showing(value, shown).unwrap_or_default());
    }

    #[test]
    fn a_format_has_the_place_of_its_cell_in_the_chosen_sheet() {
        let content = r#"
            <table:table><table:table-row><table:table-cell office:value-type="percentage"/></table:table-row></table:table>
            <table:table>
              <table:table-row table:number-rows-repeated="2"/>
              <table:table-row>
                <table:table-cell table:number-columns-repeated="3"/>
                <table:table-cell office:value-type="float" office:value="5">
                  <office:annotation><text:p>1</text:p></office:annotation><text:p>05</text:p>
                </table:table-cell>
                <table:table-cell office:value-type="currency" office:currency="GBP"/>
              </table:table-row>
            </table:table>"#;
        let expected = [((2, 3), "00"), ((2, 4), "[$GBP]")].map(|(cell, format)| (cell, format.into()));
        assert_eq!(of_sheet(content.as_bytes(), 1, 2).unwrap(), Some(NumberFormats::from(expected)));
    }

    #[test]
    fn repeats_are_counted_wherever_a_cell_stands() {
        let content = r#"<table:table><table:table-row table:number-rows-repeated="5000"/></table:table>
            <table:table-cell office:value-type="percentage" table:number-columns-repeated="1000"/>"#;
        assert_eq!(of_sheet(content.as_bytes(), 0, 1_000_000).unwrap(), None);
    }
}
