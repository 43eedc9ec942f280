//! The command `schemagate import`, which sends files of records to the server.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressStyle};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::multipart::{Form, Part};
use reqwest::{Body, Method, Response, header};
use serde::Serialize;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncRead};
use tokio_util::io::{ReaderStream, StreamReader};

use super::reading::Reading;
use super::refused::{Refused, explain};
use super::skipped::Skipped;
use super::{Client, Connection, format_of, list, print, print_warnings, record_files, text};
use crate::Failure;
use crate::data_dir::cannot;
use crate::http::JSON_LINES;

const CHUNK_BYTES: usize = 1 << 16;

type Source = Box<dyn AsyncRead + Send + Unpin>;

/// The arguments of `import`.
#[derive(Args)]
pub struct Import {
    /// The definition's name
    #[arg(value_name = "TYPE", required_unless_present = "all", requires = "file")]
    type_name: Option<String>,
    /// A file of CSV, TSV, JSON or JSON Lines, a workbook, or - for standard input
    file: Option<PathBuf>,
    /// Import each file of a folder into the type that it is named after, as one transaction
    #[arg(long, value_name = "FOLDER")]
    #[arg(conflicts_with_all = ["type_name", "bad_rows", "map", "sheet", "records_at"])]
    all: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// The field for a column or a key. With no field, it is left out
    #[arg(long, value_name = "HEADING=FIELD", value_parser = heading_and_field)]
    map: Vec<(String, String)>,
    #[command(flatten)]
    reading: Reading,
    /// Where skipped rows are saved [default: beside the file, as NAME.bad.EXTENSION]
    #[arg(long, value_name = "FILE", requires = "skip_bad_rows")]
    bad_rows: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

/// More flags that are passed on to the server in the query string.
#[derive(Args, Serialize)]
#[serde(rename_all = "camelCase")]
struct Options {
    /// Check every row and count what would change, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Import the good rows, and save the bad ones to a file
    #[arg(long)]
    skip_bad_rows: bool,
    /// What to do with a column or a key that names no field [default: ignore a column unless it
    /// looks like a mistake, and keep a key]
    #[arg(long, value_parser = ["refuse", "ignore", "keep"], value_name = "WHAT")]
    unknown_columns: Option<String>,
}

fn heading_and_field(given: &str) -> Result<(String, String), &'static str> {
    let (heading, field) = given.rsplit_once('=').ok_or("write it as 'Heading=field'")?;
    Ok((heading.to_owned(), field.trim().to_owned()))
}

impl Import {
    pub async fn run(mut self) -> Result<(), Failure> {
        let files = match &self.all {
            Some(folder) => files_in(folder)?,
            None => Vec::from_iter(self.file.clone()),
        };
        if self.reading.format.is_none() {
            self.reading.format = self.file.as_deref().and_then(format_of);
        }
        // A bar draws only on a terminal.
        let progress = ProgressBar::no_length();
        let outcome = self.import(&files, &progress).await;
        progress.finish_and_clear();
        let origin_of = |numbers: &[usize]| match *numbers {
            [line] if self.all.is_none() => Some(format!("{}, line {line}", files.first()?.display())),
            [file, line] if self.all.is_some() => Some(format!("{}, line {line}", files.get(file)?.display())),
            _ => None,
        };
        outcome.map_err(|failure| explain(failure, origin_of))
    }

    async fn import(&self, files: &[PathBuf], progress: &ProgressBar) -> Result<(), Failure> {
        let client = self.connection.open()?;
        let mut bodies = Vec::new();
        for file in files {
            bodies.push(body_of(file, progress).await.map_err(|error| cannot("read", file, &error))?);
        }
        // These are opened before any record is written, so that the rows are sure to have a place.
        let mut skipped = Vec::new();
        for file in files.iter().filter(|_| self.options.skip_bad_rows) {
            skipped.push(Skipped::new(file, self.bad_rows.as_deref())?);
        }
        let answer = self.upload(&client, files, bodies, progress).await?;
        let result = self.follow(answer, &mut skipped, progress).await?;
        for (position, skipped) in skipped.into_iter().enumerate() {
            skipped.save(result_of(&result, position)["skipped"].as_u64().unwrap_or_default())?;
        }
        Ok(())
    }

    async fn upload(
        &self,
        client: &Client,
        files: &[PathBuf],
        mut bodies: Vec<Body>,
        progress: &ProgressBar,
    ) -> Result<Response, Failure> {
        progress.set_style(ProgressStyle::with_template("{spinner} {bytes} sent, {elapsed}")?);
        progress.enable_steady_tick(Duration::from_millis(100));
        let mut request = match &self.type_name {
            Some(type_name) => client.request(Method::POST, &["import", type_name]).body(bodies.remove(0)),
            None => client.request(Method::POST, &["import"]).multipart(form_of(files, bodies)),
        };
        if !self.map.is_empty() {
            request = request.query(&[("map", Value::from_iter(self.map.clone()).to_string())]);
        }
        client.send(request.query(&self.options).query(&self.reading).header(header::ACCEPT, JSON_LINES)).await
    }

    /// Reads the server's lines, and returns the result. Lines of progress come first, then the
    /// errors or the result, and then the skipped rows.
    async fn follow(
        &self,
        answer: Response,
        skipped: &mut [Skipped],
        progress: &ProgressBar,
    ) -> Result<Value, Failure> {
        progress.set_position(0);
        progress.set_style(ProgressStyle::with_template("{spinner} {human_pos} rows, {elapsed}")?);
        let mut lines = StreamReader::new(answer.bytes_stream().map_err(std::io::Error::other)).lines();
        let mut result: Option<Value> = None;
        while let Ok(Some(line)) = lines.next_line().await {
            let mut event: Value = serde_json::from_str(&line)?;
            if let Some(refused) = Refused::of(&event) {
                return Err(refused.into());
            } else if let Some(rows) = event["progress"]["rows"].as_u64() {
                progress.set_position(rows);
            } else if let Some(ended) = event.get_mut("result") {
                progress.finish_and_clear();
                self.print_summary(ended)?;
                result = Some(ended.take());
            } else if let Some(row) = event.get("skippedRow")
                && let Some(result) = &result
            {
                let position = row["file"].as_u64().unwrap_or_default() as usize;
                if let Some(skipped) = skipped.get_mut(position) {
                    skipped.add(result_of(result, position)["header"].as_str(), row)?;
                }
            }
        }
        result.ok_or_else(|| "the answer broke off before it said whether the file was imported".into())
    }

    fn print_summary(&self, result: &Value) -> Result<(), Failure> {
        print_warnings(result);
        for file in list(&result["files"]) {
            print(&format!("{}: {}.\n", text(&file["type"]), self.counts(file)))?;
        }
        let note = if self.options.dry_run { " This was a dry run, and nothing was written." } else { "" };
        print(&format!("{}.{note}\n", self.counts(result)))
    }

    fn counts(&self, result: &Value) -> String {
        let mut outcomes = vec!["created", "updated", "unchanged"];
        if self.options.skip_bad_rows {
            outcomes.push("skipped");
        }
        let counts: Vec<String> =
            outcomes.into_iter().map(|outcome| format!("{} {outcome}", result[outcome])).collect();
        counts.join(", ")
    }
}

/// The part of a result that is about one file. With only one file, that is all of it.
fn result_of(result: &Value, position: usize) -> &Value {
    result["files"].get(position).unwrap_or(result)
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let listing = record_files::list(folder)?;
    for other in listing.others {
        eprintln!("warning: {} is left out", other.display());
    }
    if listing.files.is_empty() {
        return Err(format!("{} has no file of CSV, TSV, JSON or JSON Lines, and no workbook", folder.display()).into());
    }
    Ok(listing.files)
}

async fn body_of(file: &Path, progress: &ProgressBar) -> std::io::Result<Body> {
    let progress = progress.clone();
    let chunks = ReaderStream::with_capacity(open(file).await?, CHUNK_BYTES);
    Ok(Body::wrap_stream(chunks.inspect_ok(move |chunk| progress.inc(chunk.len() as u64))))
}

async fn open(file: &Path) -> std::io::Result<Source> {
    if file.as_os_str() == "-" {
        return Ok(Box::new(tokio::io::stdin()));
    }
    let file = tokio::fs::File::open(file).await?;
    if file.metadata().await?.is_dir() {
        return Err(std::io::ErrorKind::IsADirectory.into());
    }
    Ok(Box::new(file))
}

fn form_of(files: &[PathBuf], bodies: Vec<Body>) -> Form {
    let mut form = Form::new().percent_encode_noop();
    for (file, body) in files.iter().zip(bodies) {
        let name = utf8_percent_encode(&record_files::type_name(file), NON_ALPHANUMERIC).to_string();
        let file_name = format!("{name}.{}", format_of(file).unwrap_or_default());
        form = form.part(name, Part::stream(body).file_name(file_name));
    }
    form
}
