//! Finds out what kind of file an import has, and opens it as text.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8};

use super::delimited::Dialect;
use super::options::{FileFormat, ImportFile, ImportOptions};
use super::text::TextReader;
use super::{encoding, workbook};
use crate::base::{Error, Limits, Result, Spool};

/// How many times longer than a record its row may be, because of escapes and spaces.
const ROW_BYTES_PER_RECORD_BYTE: usize = 8;

/// A file that can be read as text any number of times.
#[derive(Clone)]
pub(in crate::transfer) struct Input {
    pub kind: InputKind,
    /// What was assumed about the file.
    pub warnings: Vec<String>,
    content: Spool,
    encoding: &'static Encoding,
    max_row_bytes: usize,
}

/// What a file's text is.
#[derive(Clone)]
pub(in crate::transfer) enum InputKind {
    Empty,
    Json,
    /// A table in one of these dialects, of which the likeliest comes first.
    Table(Vec<Dialect>),
}

impl Input {
    /// `is_wanted_sheet` says whether a sheet of a workbook is named like the records.
    pub fn new(
        file: &ImportFile,
        options: &ImportOptions,
        limits: &Limits,
        is_wanted_sheet: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let mut input = Self {
            kind: InputKind::Empty,
            warnings: Vec::new(),
            content: file.content.clone(),
            encoding: UTF_8,
            max_row_bytes: limits.record_bytes.saturating_mul(ROW_BYTES_PER_RECORD_BYTE),
        };
        let mut start = Vec::new();
        file.content.reader().take(4).read_to_end(&mut start).map_err(Error::internal)?;
        let is_workbook = workbook::has_signature(&start);
        if is_workbook {
            input.content = workbook::to_csv(&file.content, options, limits, is_wanted_sheet, &mut input.warnings)?;
        } else if options.sheet.is_some() {
            return Err(Error::bad_input("--sheet is for workbooks, and the file is not one"));
        } else {
            input.encoding = encoding::detect(file.content.reader(), options.encoding.as_deref(), &mut input.warnings)?;
        }

        let format = options.format.or(file.format);
        input.kind = match input.open().peek_past_whitespace()? {
            None => InputKind::Empty,
            Some(_) if is_workbook => InputKind::Table(vec![workbook::DIALECT]),
            Some(first_byte) if is_json(format, first_byte) => InputKind::Json,
            Some(_) => InputKind::Table(dialects(options.delimiter.as_deref(), format)?),
        };
        if options.records_at.is_some() && matches!(input.kind, InputKind::Table(_)) {
            return Err(Error::bad_input("--records-at is for JSON, and the file is a table"));
        }
        Ok(input)
    }

    /// Reads the text from its start.
    pub fn open(&self) -> TextReader {
        TextReader::new(self.content.reader(), self.encoding, self.max_row_bytes)
    }
}

fn is_json(given: Option<FileFormat>, first_byte: u8) -> bool {
    match given {
        Some(FileFormat::Json | FileFormat::Jsonl) => true,
        Some(FileFormat::Csv | FileFormat::Tsv) => false,
        // Some programs save text under a workbook's name.
        Some(FileFormat::Xlsx) | None => matches!(first_byte, b'{' | b'['),
    }
}

fn dialects(delimiter: Option<&str>, format: Option<FileFormat>) -> Result<Vec<Dialect>> {
    let delimiters = match delimiter.map(str::as_bytes) {
        None if format == Some(FileFormat::Tsv) => b"\t,;|".to_vec(),
        None => b",;\t|".to_vec(),
        Some(b"tab" | b"\\t" | b"\t") => vec![b'\t'],
        Some(&[byte]) if byte.is_ascii_punctuation() && byte != b'"' => vec![byte],
        Some(_) => return Err(Error::bad_input("The delimiter is one punctuation mark, or \"tab\"")),
    };
    Ok(delimiters.into_iter().map(|delimiter| Dialect { delimiter, is_from_workbook: false }).collect())
}
