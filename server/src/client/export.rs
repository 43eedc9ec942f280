//! The command `schemagate export`, which saves the records of a type, or of all.

use std::io::{ErrorKind, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::{Method, Response};

use super::output::Output;
use super::{Client, Connection, FORMATS, format_of, record_files};
use crate::Failure;
use crate::data_dir::cannot;
use crate::http::TOTAL_COUNT;

/// The names and values of a query string.
type Parameters = [(&'static str, Option<String>); 2];

/// The arguments of `export`.
#[derive(Args)]
pub struct Export {
    /// The definition's name
    #[arg(value_name = "TYPE", required_unless_present = "all")]
    type_name: Option<String>,
    /// Write a file for each type into a folder, all from one moment
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["type_name", "filter", "output"])]
    all: Option<PathBuf>,
    /// The format to write [default: by the extension of --output, or else jsonl]
    #[arg(long, value_parser = FORMATS)]
    format: Option<String>,
    /// The type's GraphQL filter as JSON, such as {"price": {"gt": 10}}
    #[arg(long, value_name = "JSON")]
    filter: Option<String>,
    /// The file to write, which appears only when it is whole [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Begin with a byte-order mark, which Excel needs to read UTF-8
    #[arg(long)]
    bom: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Export {
    pub async fn run(self) -> Result<(), Failure> {
        let client = self.connection.open()?;
        let format = self.format.clone().or_else(|| format_of(self.output.as_deref()?));
        let is_for_terminal = self.all.is_none() && self.output.is_none() && std::io::stdout().is_terminal();
        if is_for_terminal && format.as_deref() == Some("xlsx") {
            return Err("a workbook cannot be shown here; give --output FILE".into());
        }
        let parameters = [("format", format), ("bom", Some(self.bom.to_string()))];
        match &self.all {
            Some(folder) => export_all(&client, &parameters, folder).await,
            None => self.export_one(&client, &parameters).await,
        }
    }

    async fn export_one(self, client: &Client, parameters: &Parameters) -> Result<(), Failure> {
        let mut output = self.output.as_deref().map(Output::new).transpose()?;
        let type_name = self.type_name.unwrap_or_default();
        let request = client.request(Method::POST, &["export", &type_name]).query(parameters);
        let answer = client.send(request.body(self.filter.unwrap_or_default())).await?;

        // A bar draws only on a terminal. It must not draw between records that go there too.
        let is_shown = output.is_some() || !std::io::stdout().is_terminal();
        let progress = if is_shown { ProgressBar::no_length() } else { ProgressBar::hidden() };
        progress.set_style(ProgressStyle::with_template("{bar:30} {human_pos} of {human_len} records, {elapsed}")?);
        let total = answer.headers().get(TOTAL_COUNT).and_then(|total| total.to_str().ok()?.parse().ok());
        progress.set_length(total.unwrap_or_default());
        let copied = match &mut output {
            Some(output) => copy(answer, output, &progress).await,
            None => copy(answer, &mut std::io::stdout(), &progress).await,
        };
        progress.finish_and_clear();
        copied?;
        if let Some(output) = output {
            output.finish()?;
        }
        if total == Some(0) {
            eprintln!("There are no records to export.");
        }
        Ok(())
    }
}

/// The files get their names only when all have arrived.
async fn export_all(client: &Client, parameters: &Parameters, folder: &Path) -> Result<(), Failure> {
    let cannot_write = |error| cannot("write", folder, &error);
    let answer = client.send(client.request(Method::GET, &["export"]).query(parameters)).await?;
    std::fs::create_dir_all(folder).map_err(cannot_write)?;
    let mut archive = tempfile::tempfile_in(folder).map_err(cannot_write)?;
    copy(answer, &mut archive, &ProgressBar::hidden()).await?;
    archive.rewind()?;

    let mut written = Vec::new();
    for entry in tar::Archive::new(archive).entries()? {
        let mut entry = entry?;
        let path = folder.join(entry.path()?.file_name().ok_or("the server has sent a file with no name")?);
        let mut output = Output::new(&path)?;
        std::io::copy(&mut entry, &mut output).map_err(cannot_write)?;
        output.finish()?;
        written.push(path);
    }
    for stale in record_files::list(folder)?.files.iter().filter(|file| !written.contains(file)) {
        eprintln!("warning: {} is not of this export, and `import --all` would read it too", stale.display());
    }
    match written.len() {
        0 => eprintln!("There are no types to export."),
        1 => eprintln!("Wrote 1 file to {}.", folder.display()),
        count => eprintln!("Wrote {count} files to {}.", folder.display()),
    }
    Ok(())
}

async fn copy(mut answer: Response, to: &mut impl Write, progress: &ProgressBar) -> Result<(), Failure> {
    let broken = |_| "the export broke off, and is not whole; the server's log has the cause";
    while let Some(chunk) = answer.chunk().await.map_err(broken)? {
        match to.write_all(&chunk) {
            // A reader that stops early, such as `head`, is no failure.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
            written => written?,
        }
        // Lines are near enough to records for a progress bar.
        let lines = chunk.iter().filter(|byte| **byte == b'\n').count() as u64;
        let total = progress.length().unwrap_or_default();
        progress.set_position(total.min(progress.position() + lines));
    }
    Ok(to.flush()?)
}
