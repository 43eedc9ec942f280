//! Pins how a file's bytes become text, and how CSV and JSON are split into rows.

use std::io::Cursor;

use encoding_rs::UTF_8;
use serde_json::json;

use super::delimited::{Cell, Dialect};
use super::json::{JsonRows, Layout};
use super::text::{RawRow, TextReader};
use super::{decode_text, delimited, encoding};
use crate::base::Result;
use crate::base::testing::{check, limits};

const MAX_ROW_BYTES: usize = 50;
const CSV: Dialect = Dialect { delimiter: b',', is_from_workbook: false };

fn open(file: &str) -> TextReader {
    TextReader::new(Cursor::new(file.to_owned()), UTF_8, MAX_ROW_BYTES)
}

/// Writes each row as `LINE CONTENT` or `LINE REASON`, and then the error that ended the file.
fn describe_rows<T: serde::Serialize>(mut next_row: impl FnMut() -> Result<Option<RawRow<T>>>) -> String {
    let mut rows = Vec::new();
    loop {
        match next_row() {
            Ok(Some(row)) => {
                let content = row.content.map_or_else(|reason| reason, |content| json!(content).to_string());
                rows.push(format!("{} {content}", row.line));
            }
            Ok(None) => break,
            Err(error) => {
                rows.push(error.message);
                break;
            }
        }
    }
    rows.join(" / ")
}

#[track_caller]
fn check_csv(cases: &[(&str, &str)]) {
    check(cases, |file| {
        let mut text = open(file);
        let texts = |cells: Vec<Cell>| cells.into_iter().map(|cell| cell.text).collect::<Vec<_>>();
        describe_rows(|| {
            let row = delimited::read(&mut text, CSV)?;
            Ok(row.map(|row| RawRow { line: row.line, bytes: row.bytes, content: row.content.map(texts) }))
        })
    });
}

fn json_rows(file: &str) -> JsonRows {
    JsonRows::new(open(file), Layout::detect(open(file)).unwrap(), limits())
}

#[track_caller]
fn check_json(cases: &[(&str, &str)]) {
    check(cases, |file| {
        let mut rows = json_rows(file);
        describe_rows(|| rows.read())
    });
}

#[test]
fn csv_rows_end_with_any_line_end_and_blank_ones_are_passed_over() {
    check_csv(&[
        ("a,b\r\nc,\nd\re", r#"1 ["a","b"] / 2 ["c",""] / 3 ["d"] / 4 ["e"]"#),
        ("\n , \n\"\"\na\n", r#"4 ["a"]"#),
        ("\u{feff}a", r#"1 ["a"]"#),
    ]);
}

#[test]
fn csv_quotes_keep_spaces_delimiters_and_line_ends() {
    check_csv(&[
        (r#" a , " b,c " ,d"#, r#"1 ["a"," b,c ","d"]"#),
        (r#""say ""hi""""#, r#"1 ["say \"hi\""]"#),
        ("\"a\r\nb\",c\nd", r#"1 ["a\r\nb","c"] / 3 ["d"]"#),
        (r#"5" disk,"Big" Joe"#, r#"1 ["5\" disk","\"Big\" Joe"]"#),
    ]);
}

#[test]
fn a_broken_csv_quote_is_reported() {
    let endless = format!("a\n\"{}", "b\n".repeat(MAX_ROW_BYTES));
    check_csv(&[
        ("a\n\"b\nc", r#"1 ["a"] / 2 a quote is not closed, so the rest of the file is in this row"#),
        ("\"a,\"b\"\nc", r#"1 a quote is not closed, or one inside a quoted cell is not doubled / 2 ["c"]"#),
        (
            &endless,
            r#"1 ["a"] / The row at line 2 is longer than a record may be, or has a quote that is not closed (limit: max-record-bytes)"#,
        ),
    ]);
}

#[test]
fn json_rows_are_found_in_lines_in_an_array_or_one_after_another() {
    check_json(&[
        ("{\"a\":1}\n\n{\"a\":2}", r#"1 {"a":1} / 3 {"a":2}"#),
        ("[\n{\"a\":[1,{}]},\n{\"a\":\"]\\\"}\"}\n]", r#"2 {"a":[1,{}]} / 3 {"a":"]\"}"}"#),
        ("{\n\"a\":1\n}\n{\n\"a\":2\n}", r#"1 {"a":1} / 4 {"a":2}"#),
        ("[]", ""),
    ]);
}

#[test]
fn a_bad_json_row_spares_the_others() {
    check_json(&[
        ("{}\n{\"a\":\n{}", "1 {} / 2 not JSON: EOF while parsing a value at line 2 column 5 / 3 {}"),
        ("[1,{},2]", "1 a row is a JSON object / 1 {} / 1 a row is a JSON object"),
    ]);
}

#[test]
fn json_that_is_cut_short_is_refused() {
    check_json(&[
        ("[{}", "1 {} / The file is not JSON at line 1: the array is not closed, so the file may be cut short"),
        ("[{\n\"a\":1", "The file is not JSON at line 2: the row at line 1 is not closed"),
        ("[{\"a\n\":1}]", "The file is not JSON at line 2: a string in the row at line 1 is not closed"),
    ]);
}

#[test]
fn a_row_keeps_its_text_for_the_file_of_skipped_rows() {
    let csv_row = delimited::read(&mut open("\"a\nb\", c\r\n"), CSV).unwrap().unwrap();
    assert_eq!(csv_row.bytes, b"\"a\nb\", c");
    let json_row = json_rows("[{\n\"a\": 1\n}]").read().unwrap().unwrap();
    assert_eq!(json_row.bytes, b"{ \"a\": 1 }");
}

/// Decodes each file. The answer is its text or the refusal, and then the warnings, each up to its
/// advice.
#[track_caller]
fn check_decoding(cases: &[(&[u8], &str)]) {
    check(cases, |bytes| {
        let mut warnings = Vec::new();
        let text = decode_text(bytes, &mut warnings).unwrap_or_else(|error| error.message);
        let parts = std::iter::once(&text).chain(&warnings);
        parts.map(|part| part.split([';', '.']).next().unwrap()).collect::<Vec<_>>().join(" / ")
    });
}

#[test]
fn the_encoding_is_found_from_the_bytes() {
    check_decoding(&[
        (b"caf\xC3\xA9", "café"),
        (b"\xEF\xBB\xBFcafe", "cafe"),
        (b"\xFF\xFEa\0\xE9\0", "aé"),
        (b"a\0b\0", "ab"),
        (b"\0a\0b", "ab"),
        (b"caf\xE9", "café / The file is not UTF-8, and is read as Windows-1252"),
    ]);
}

#[test]
fn a_file_that_would_be_garbled_is_refused() {
    check_decoding(&[
        (b"PK\x03\x04", "The file is a workbook or an archive"),
        (b"\xFF\xFE\0\0", "The file is in UTF-32"),
        (b"\xCF\xF0\xE8\xE2\xE5\xF2", "The file is neither UTF-8 nor Windows-1252"),
        (b"\xC3\xA9\n\xE9", "The file has bytes that are not UTF-8 at line 2"),
    ]);
}

#[test]
fn a_byte_order_mark_wins_over_a_named_encoding() {
    let found = |bytes: &[u8]| encoding::detect(bytes, Some("windows-1251"), &mut Vec::new()).unwrap().name();
    assert_eq!(found(b"\xCF\xF0\xE8\xE2"), "windows-1251");
    assert_eq!(found(b"\xEF\xBB\xBFa"), "UTF-8");
}

#[test]
fn a_letter_that_two_chunks_share_is_still_utf_8() {
    let file = "a".repeat((1 << 16) - 1) + "é";
    assert!(decode_text(file.as_bytes(), &mut Vec::new()).unwrap().ends_with("aé"));
}
