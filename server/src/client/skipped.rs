//! Saves the rows that an import has skipped, as a file that can be mended and imported.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::output::Output;
use super::{list, text};
use crate::Failure;

const ROWS_LISTED: u64 = 1000;

pub struct Skipped {
    imported: PathBuf,
    path: PathBuf,
    output: Output,
    count: u64,
}

impl Skipped {
    pub fn new(imported: &Path, chosen: Option<&Path>) -> Result<Self, Failure> {
        let path = match (chosen, imported.extension()) {
            (Some(chosen), _) => chosen.to_owned(),
            (None, _) if imported.as_os_str() == "-" => "stdin.bad".into(),
            (None, extension) => imported.with_extension("bad").with_added_extension(extension.unwrap_or_default()),
        };
        if path.canonicalize().is_ok_and(|path| imported.canonicalize().is_ok_and(|imported| imported == path)) {
            return Err("--bad-rows names the file that is imported".into());
        }
        Ok(Self { imported: imported.to_owned(), output: Output::new(&path)?, path, count: 0 })
    }

    pub fn add(&mut self, header: Option<&str>, row: &Value) -> Result<(), Failure> {
        if let Some(header) = header.filter(|_| self.count == 0) {
            // The mark keeps the file UTF-8 to spreadsheets, and to an import with the first one's --encoding.
            writeln!(self.output, "\u{feff}{header}")?;
        }
        writeln!(self.output, "{}", row["text"].as_str().unwrap_or_default())?;
        self.count += 1;
        for problem in list(&row["problems"]).iter().filter(|_| self.count <= ROWS_LISTED) {
            let (path, reason) = (text(&problem["path"]), text(&problem["reason"]));
            let gap = if path.is_empty() { "" } else { ": " };
            eprintln!("skipped {}, line {}: {path}{gap}{reason}", self.imported.display(), row["line"]);
        }
        Ok(())
    }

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
