//! Writes an export's documents in its format.

use std::fs::File;

use schema_gen::document::Document;
use schema_gen::model::{Model, RecordType};

use super::sheet::{self, Sheet};
use super::workbook::Workbook;
use crate::access::Access;
use crate::base::{Error, Result, blocking};
use crate::transfer::FileFormat;
use crate::transfer::cells::Columns;
use crate::transfer::keys::KeyMatcher;

/// A file that is being written.
pub(super) enum Output {
    JsonLines(Columns),
    JsonArray { columns: Columns, is_empty: bool },
    Delimited(Sheet, char),
    Workbook(Sheet, Box<Workbook>),
}

impl Output {
    /// Begins a file, and appends its start to `out`.
    pub fn start(format: FileFormat, access: &Access<'_>, ty: &RecordType, out: &mut String) -> Result<Self> {
        let columns = || Columns::of(access.model, ty);
        let mut delimited = |delimiter| {
            let sheet = Sheet::new(access, ty);
            sheet::write_row(&sheet.headings(), delimiter, out);
            Self::Delimited(sheet, delimiter)
        };
        Ok(match format {
            FileFormat::Csv => delimited(','),
            FileFormat::Tsv => delimited('\t'),
            FileFormat::Jsonl => Self::JsonLines(columns()),
            FileFormat::Json => {
                out.push('[');
                Self::JsonArray { columns: columns(), is_empty: true }
            }
            FileFormat::Xlsx => {
                let sheet = Sheet::new(access, ty);
                let workbook = Workbook::new(ty.name(), &sheet.headings())?;
                Self::Workbook(sheet, Box::new(workbook))
            }
        })
    }

    pub fn write(&mut self, model: &Model, ty: &RecordType, document: Document, out: &mut String) -> Result<()> {
        let json = |columns: &Columns, mut document: Document| {
            KeyMatcher { model, ty, columns, unknown: None }.protect(&mut document);
            serde_json::to_string(&document).map_err(Error::internal)
        };
        match self {
            Self::JsonLines(columns) => {
                out.push_str(&json(columns, document)?);
                out.push('\n');
            }
            Self::JsonArray { columns, is_empty } => {
                out.push_str(if *is_empty { "\n" } else { ",\n" });
                out.push_str(&json(columns, document)?);
                *is_empty = false;
            }
            Self::Delimited(sheet, delimiter) => sheet::write_row(&sheet.row(model, document, true), *delimiter, out),
            Self::Workbook(sheet, workbook) => workbook.add_row(&sheet.row(model, document, false))?,
        }
        Ok(())
    }

    /// Appends the file's end to `out`. A workbook has written nothing so far, and is returned whole.
    pub async fn finish(self, out: &mut String) -> Result<Option<File>> {
        match self {
            Self::JsonArray { .. } => out.push_str("\n]\n"),
            Self::JsonLines(_) | Self::Delimited(..) => {}
            Self::Workbook(_, workbook) => return blocking(move || workbook.finish()).await.map(Some),
        }
        Ok(None)
    }
}
