//! Reads a file's bytes as lines of UTF-8, whatever its encoding and its line ends.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::encoding::ADVICE;
use crate::base::{Error, Limit, Result};

const BUFFER_BYTES: usize = 1 << 16;

/// A row as it stands in the file.
pub(in crate::transfer) struct RawRow<T> {
    /// The line on which it begins.
    pub line: u64,
    /// Its text, without the line end.
    pub bytes: Vec<u8>,
    /// What it holds, or why that cannot be read.
    pub content: std::result::Result<T, String>,
}

/// Decodes a file as it is read, counts its lines, and bounds the length of a row.
pub(in crate::transfer) struct TextReader {
    reader: BufReader<Box<dyn Read>>,
    encoding: &'static Encoding,
    max_row_bytes: usize,
    /// The line that the next byte is on.
    pub line: u64,
}

impl TextReader {
    pub fn new(file: impl Read + 'static, encoding: &'static Encoding, max_row_bytes: usize) -> Self {
        // UTF-8 passes through as it is, so that `as_text` can find the row that has a bad byte.
        let transcoded_from = if encoding == UTF_8 { None } else { Some(encoding) };
        let mut builder = DecodeReaderBytesBuilder::new();
        builder.encoding(transcoded_from).utf8_passthru(true).strip_bom(true);
        let decoded: Box<dyn Read> = Box::new(builder.build(file));
        Self { reader: BufReader::with_capacity(BUFFER_BYTES, decoded), encoding, max_row_bytes, line: 1 }
    }

    /// Returns the next byte without taking it.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        let buffered = self.reader.fill_buf().map_err(Error::internal)?;
        Ok(buffered.first().copied())
    }

    /// Takes any white space, and returns the byte after it without taking that.
    pub fn peek_past_whitespace(&mut self) -> Result<Option<u8>> {
        while self.peek()?.is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.next_byte()?;
        }
        self.peek()
    }

    /// Takes the next byte.
    pub fn next_byte(&mut self) -> Result<Option<u8>> {
        let Some(byte) = self.peek()? else { return Ok(None) };
        self.reader.consume(1);
        let ends_line = byte == b'\n' || (byte == b'\r' && self.peek()? != Some(b'\n'));
        if ends_line {
            self.line += 1;
        }
        Ok(Some(byte))
    }

    /// Appends to `row` up to and including the first byte that `is_stop` accepts, and returns that
    /// byte. `is_stop` must accept line ends, or they would not be counted.
    pub fn read_until(
        &mut self,
        row: &mut Vec<u8>,
        first_line: u64,
        is_stop: impl Fn(u8) -> bool,
    ) -> Result<Option<u8>> {
        loop {
            let buffered = self.reader.fill_buf().map_err(Error::internal)?;
            let is_at_end = buffered.is_empty();
            let stop = buffered.iter().position(|byte| is_stop(*byte));
            let taken = stop.unwrap_or(buffered.len());
            row.extend_from_slice(&buffered[..taken]);
            self.reader.consume(taken);
            if row.len() > self.max_row_bytes {
                let reason = "is longer than a record may be, or has a quote that is not closed";
                return Err(Error::limit(Limit::RecordBytes, format!("The row at line {first_line} {reason}")));
            }
            if stop.is_some() || is_at_end {
                return self.read_byte(row);
            }
        }
    }

    /// Appends the next byte to `row`, and returns it.
    pub fn read_byte(&mut self, row: &mut Vec<u8>) -> Result<Option<u8>> {
        let Some(byte) = self.next_byte()? else { return Ok(None) };
        row.push(byte);
        Ok(Some(byte))
    }

    /// Appends a line to `row`, with its end. Returns whether there was one.
    pub fn read_line(&mut self, row: &mut Vec<u8>, first_line: u64) -> Result<bool> {
        let length_before = row.len();
        let line_end = self.read_until(row, first_line, is_line_end)?;
        if line_end == Some(b'\r') && self.peek()? == Some(b'\n') {
            self.read_byte(row)?;
        }
        Ok(row.len() > length_before)
    }

    /// Returns the row as text, unless it has bytes that mean nothing in the encoding.
    pub fn as_text<'r>(&self, row: &'r [u8]) -> std::result::Result<&'r str, String> {
        // The decoder puts U+FFFD for such bytes, but a file in Unicode may itself have that.
        let is_unicode = [UTF_8, UTF_16LE, UTF_16BE].contains(&self.encoding);
        match str::from_utf8(row) {
            Ok(text) if is_unicode || !text.contains(char::REPLACEMENT_CHARACTER) => Ok(text),
            _ => Err(format!("the row has bytes that are not {}; mend them, {ADVICE}", self.encoding.name())),
        }
    }
}

/// Whether the byte ends a line, alone or as a part of CRLF.
pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
