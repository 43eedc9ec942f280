//! Finds the rows of JSON and JSON Lines, one at a time.

use schema_gen::document::Document;
use serde_json::Value;

use super::scan;
use super::text::{RawRow, TextReader, is_line_end};
use crate::base::{Error, Limits, Result};

/// How the rows of a JSON file are set apart.
#[derive(Clone, PartialEq)]
pub(in crate::transfer) enum Layout {
    /// Each line is a row, so a row that is broken does no harm to the next.
    Lines,
    /// Objects take any number of lines, and stand one after another or in an array.
    Multiline,
    /// Each object of the file is a wrapper, in which these keys lead to the rows.
    Wrapped(Vec<String>),
}

impl Layout {
    /// Tells the layout from the file's first line.
    pub fn detect(mut text: TextReader) -> Result<Self> {
        if text.peek_past_whitespace()? == Some(b'[') {
            return Ok(Self::Multiline);
        }
        let mut first_line = Vec::new();
        text.read_line(&mut first_line, text.line)?;
        let is_unfinished = matches!(first_line.trim_ascii_end(), [b'{', .., b',' | b'{' | b'['] | [b'{']);
        Ok(if is_unfinished { Self::Multiline } else { Self::Lines })
    }
}

/// Reads a JSON file row by row, so that only one row is in memory.
pub(in crate::transfer) struct JsonRows {
    text: TextReader,
    layout: Layout,
    limits: Limits,
    /// Whether an array of rows is open.
    in_array: bool,
    /// Whether a wrapper is open.
    in_wrapper: bool,
}

impl JsonRows {
    pub fn new(text: TextReader, layout: Layout, limits: Limits) -> Self {
        Self { text, layout, limits, in_array: false, in_wrapper: false }
    }

    /// Reads the next row. An error means that no further row can be found.
    pub fn read(&mut self) -> Result<Option<RawRow<Document>>> {
        let Some(line) = self.skip_to_row()? else { return Ok(None) };
        let mut bytes = Vec::new();
        match self.layout {
            Layout::Lines => {
                self.text.read_line(&mut bytes, line)?;
            }
            Layout::Multiline | Layout::Wrapped(_) => self.read_value(&mut bytes, line)?,
        }
        let content = self.parse(&bytes, line);
        // Skipped rows are saved as JSON Lines.
        put_on_one_line(&mut bytes);
        Ok(Some(RawRow { line, bytes, content }))
    }

    /// Goes to the start of the next row, and returns its line.
    fn skip_to_row(&mut self) -> Result<Option<u64>> {
        while let Some(byte) = self.next_in_rows()? {
            match (&self.layout, byte) {
                (Layout::Wrapped(_), b'[') if !self.in_array => self.in_array = true,
                (Layout::Wrapped(_), b']') if self.in_array => self.in_array = false,
                (Layout::Wrapped(_), b',') => {}
                (Layout::Multiline, b'[') if !self.in_array => self.in_array = true,
                (Layout::Multiline, b']') if self.in_array => self.in_array = false,
                (Layout::Multiline, b',') => {}
                _ => return Ok(Some(self.text.line)),
            }
            self.text.next_byte()?;
        }
        if self.in_array {
            return Err(self.not_json("the array is not closed, so the file may be cut short"));
        }
        Ok(None)
    }

    /// Returns the next byte that is not white space, nor a part of a wrapper.
    fn next_in_rows(&mut self) -> Result<Option<u8>> {
        let Layout::Wrapped(path) = &self.layout else { return self.text.peek_past_whitespace() };
        while !self.in_array {
            if std::mem::take(&mut self.in_wrapper) {
                scan::leave_objects(&mut self.text, path.len())?;
            }
            if !scan::skip_to_object(&mut self.text)? {
                return Ok(None);
            }
            scan::enter(&mut self.text, path)?;
            self.in_wrapper = true;
            match self.text.peek_past_whitespace()? {
                Some(b'n') => scan::skip_value(&mut self.text)?,
                Some(b'[' | b'{') => break,
                _ => return Err(Error::bad_input(format!("The file has no records at {}", path.join(".")))),
            }
        }
        self.text.peek_past_whitespace()
    }

    /// Appends one value to `bytes`. Its end is found by its brackets and quotes alone.
    fn read_value(&mut self, bytes: &mut Vec<u8>, line: u64) -> Result<()> {
        let is_structural = |byte| b"\"\\{}[],\r\n".contains(&byte);
        let mut depth = 0_usize;
        loop {
            match self.text.read_until(bytes, line, is_structural)? {
                None if depth > 0 => return Err(self.unclosed_row(line)),
                Some(b'"') => self.read_rest_of_string(bytes, line)?,
                Some(b'{' | b'[') => depth += 1,
                Some(b'}' | b']') if depth > 0 => depth -= 1,
                // These end a row that is no object, such as a number, and are no part of it.
                Some(b',') if depth == 0 => {
                    bytes.pop();
                }
                Some(b']') => {
                    bytes.pop();
                    self.in_array = false;
                }
                _ => {}
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// Appends what follows a string's opening quote, up to and including its closing one.
    fn read_rest_of_string(&mut self, bytes: &mut Vec<u8>, line: u64) -> Result<()> {
        let is_special = |byte| matches!(byte, b'"' | b'\\') || is_line_end(byte);
        loop {
            match self.text.read_until(bytes, line, is_special)? {
                None => return Err(self.unclosed_row(line)),
                Some(b'"') => return Ok(()),
                Some(b'\\') => self.text.read_byte(bytes)?,
                Some(_) => return Err(self.not_json(&format!("a string in the row at line {line} is not closed"))),
            };
        }
    }

    fn parse(&self, bytes: &[u8], first_line: u64) -> std::result::Result<Document, String> {
        self.limits.admit_json(bytes).map_err(|error| error.message)?;
        let text = self.text.as_text(bytes)?;
        match serde_json::from_str(text.trim_ascii_end()) {
            Ok(Value::Object(document)) => Ok(document),
            Ok(_) => Err("a row is a JSON object".to_owned()),
            Err(error) => Err(syntax_error(&error, first_line)),
        }
    }

    fn unclosed_row(&self, line: u64) -> Error {
        self.not_json(&format!("the row at line {line} is not closed"))
    }

    fn not_json(&self, reason: &str) -> Error {
        scan::not_json(&self.text, reason)
    }
}

/// Words the parser's error, with its line counted from the start of the file and not of the row.
fn syntax_error(error: &serde_json::Error, first_line: u64) -> String {
    let in_row = error.line() as u64;
    let in_file = first_line + in_row.saturating_sub(1);
    let message = error.to_string().replace(&format!(" line {in_row} "), &format!(" line {in_file} "));
    format!("not JSON: {message}")
}

fn put_on_one_line(bytes: &mut Vec<u8>) {
    for byte in bytes.iter_mut() {
        if is_line_end(*byte) {
            *byte = b' ';
        }
    }
    bytes.truncate(bytes.trim_ascii_end().len());
}
