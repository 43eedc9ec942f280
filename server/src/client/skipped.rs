//! Saves the rows that an import has skipped, as a file that can be mended and imported.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::output::Output;
use super::record_files::is_workbook;
use super::{list, text};
use crate::Failure;

/// The problems of only this many rows are printed. All rows are saved.
const MAX_LISTED_ROWS: u64 = 1000;

/// The file of skipped rows, while they arrive.
pub struct Skipped {
    imported: PathBuf,
    path: PathBuf,
    output: Output,
    count: u64,
}

impl Skipped {
    /// Opens the file that `--bad-rows` has chosen, or else one beside the imported file.
    pub fn new(imported: &Path, chosen: Option<&Path>) -> Result<Self, Failure> {
        let path = chosen.map_or_else(|| default_path(imported), Path::to_owned);
        if is_same_file(&path, imported) {
            return Err("--bad-rows names the file that is imported".into());
        }
        Ok(Self { imported: imported.to_owned(), output: Output::new(&path)?, path, count: 0 })
    }

    /// Saves a row and prints its problems. The header goes before the first row.
    pub fn add(&mut self, header: Option<&str>, row: &Value) -> Result<(), Failure> {
        if self.count == 0
            && let Some(header) = header
        {
            // The byte-order mark tells spreadsheets that the file is UTF-8. It also tells an
            // import that is run again with the first one's --encoding.
            writeln!(self.output, "\u{feff}{header}")?;
        }
        writeln!(self.output, "{}", row["text"].as_str().unwrap_or_default())?;
        self.count += 1;
        if self.count <= MAX_LISTED_ROWS {
            self.print_problems(row);
        }
        Ok(())
    }

    fn print_problems(&self, row: &Value) {
        for problem in list(&row["problems"]) {
            let path = text(&problem["path"]);
            let reason = text(&problem["reason"]);
            let separator = if path.is_empty() { "" } else { ": " };
            eprintln!("skipped {}, line {}: {path}{separator}{reason}", self.imported.display(), row["line"]);
        }
    }

    /// Keeps the file if it has any rows, and fails if fewer arrived than the server announced.
    pub fn save(self, expected: u64) -> Result<(), Failure> {
        if self.count > 0 {
            self.output.finish()?;
            eprintln!("The skipped rows are in {}.", self.path.display());
        }
        if self.count < expected {
            return Err(format!("the answer broke off after {} of {expected} skipped rows", self.count).into());
        }
        Ok(())
    }
}

fn default_path(imported: &Path) -> PathBuf {
    if imported.as_os_str() == "-" {
        return "stdin.bad".into();
    }
    let extension = if is_workbook(imported) { "csv".as_ref() } else { imported.extension().unwrap_or_default() };
    imported.with_extension("bad").with_added_extension(extension)
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let Ok(one) = one.canonicalize() else { return false };
    other.canonicalize().is_ok_and(|other| one == other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipped_rows_go_beside_the_file_and_keep_its_extension() {
        for (imported, expected) in
            [("data/a.csv", "data/a.bad.csv"), ("a.xlsx", "a.bad.csv"), ("rows", "rows.bad"), ("-", "stdin.bad")]
        {
            assert_eq!(default_path(Path::new(imported)), Path::new(expected));
        }
    }
}
