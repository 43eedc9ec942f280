//! The command `schemagate infer`, which proposes a definition for a file. It needs no server.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use engine::{FileFormat, ImportFile, ImportOptions, Inferred, Spool};
use serde_json::json;

use super::reading::Reading;
use super::{print, record_files};
use crate::data_dir::cannot;
use crate::{Failure, serve};

/// The arguments of `infer`.
#[derive(Args)]
pub struct Infer {
    /// A table, a workbook or a list of JSON objects, or - for standard input
    file: PathBuf,
    /// The definition's name [default: made from the file's]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    reading: Reading,
}

impl Infer {
    pub fn run(self) -> Result<(), Failure> {
        let content = open(&self.file).map_err(|error| cannot("read", &self.file, &error))?;
        let type_name = self.name.unwrap_or_else(|| engine::type_name_for(&record_files::type_name(&self.file)));
        let file = ImportFile { type_name, format: FileFormat::of_file(&self.file), content };
        let options: ImportOptions = serde_json::from_value(json!(self.reading))?;

        let inferred = engine::infer(&file, &options, serve::default_limits());
        let Inferred { definition, warnings } =
            inferred.map_err(|error| format!("{}: {error}", self.file.display()))?;
        for warning in warnings {
            eprintln!("warning: {}", warning.replace(char::is_control, " "));
        }
        print(&format!("{definition:#}\n"))
    }
}

/// The file is read several times, so what is not an ordinary one is copied first.
fn open(path: &Path) -> io::Result<Spool> {
    if path.is_file() {
        return Spool::of_file(File::open(path)?);
    }
    let mut copy = tempfile::tempfile()?;
    if path.as_os_str() == "-" {
        io::copy(&mut io::stdin(), &mut copy)?;
    } else {
        io::copy(&mut File::open(path)?, &mut copy)?;
    }
    Spool::of_file(copy)
}
