//! Finds the files of records in a folder, each of which is named after its type.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::definition_files::visible_entries;
use super::format_of;
use crate::Failure;
use crate::data_dir::cannot;

/// What a folder has.
pub struct Listing {
    pub files: Vec<PathBuf>,
    /// The entries that are no files of records, or hold the rows that an import has skipped.
    pub others: Vec<PathBuf>,
}

pub fn list(folder: &Path) -> Result<Listing, Failure> {
    let entries = visible_entries(folder).map_err(|error| cannot("read", folder, &error))?;
    let (files, others) = entries.into_iter().partition(|path| has_records(path));
    Ok(Listing { files, others })
}

fn has_records(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    // A spreadsheet keeps `~$NAME` beside a workbook that is open.
    let is_by_product = stem.ends_with(".bad") || stem.starts_with("~$");
    path.is_file() && !is_by_product && (format_of(path).is_some() || is_workbook(path))
}

/// Whether a file is named like a workbook.
pub fn is_workbook(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["xlsx", "xlsm", "xls", "ods"].into_iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The name of the type that a file is named after.
pub fn type_name(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    percent_decode_str(&stem).decode_utf8_lossy().into_owned()
}
