//! `schemagate import`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::{Body, Method, header};
use serde::Serialize;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncRead};
use tokio_util::io::{ReaderStream, StreamReader};

use super::skipped::Skipped;
use super::{Connection, FORMATS, Refused, explain, format_of, list, print, text};
use crate::Failure;
use crate::data_dir::cannot;
use crate::http::JSON_LINES;

#[derive(Args)]
pub struct Import {
    /// The definition's name
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// A file of CSV, TSV, JSON or JSON Lines, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
    /// Where skipped rows are saved [default: beside the file, as NAME.bad.EXTENSION]
    #[arg(long, value_name = "FILE", requires = "skip_bad_rows")]
    bad_rows: Option<PathBuf>,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Args, Serialize)]
#[serde(rename_all = "camelCase")]
struct Options {
    /// Check every row and count what would change, but write nothing
    #[arg(long)]
    dry_run: bool,
    /// Import the good rows, and save the bad ones to a file
    #[arg(long)]
    skip_bad_rows: bool,
    /// [default: by the file's extension, or else by its content]
    #[arg(long, value_parser = FORMATS)]
    format: Option<String>,
    /// Such as windows-1250 or shift_jis [default: UTF-8, UTF-16 or Windows-1252, by the content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// One punctuation mark, or "tab" [default: by the header]
    #[arg(long, value_name = "SIGN")]
    delimiter: Option<String>,
    /// The decimal mark, which settles what 1,234 is
    #[arg(long, value_parser = ["point", "comma"], value_name = "MARK")]
    decimal: Option<String>,
    /// Whether 03/04/2025 has the day or the month first
    #[arg(long, value_parser = ["dmy", "mdy"], value_name = "ORDER")]
    date_order: Option<String>,
    /// For date-times with no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// What to do with a column that names no field [default: ignore, unless it looks like a mistake]
    #[arg(long, value_parser = ["refuse", "ignore", "keep"], value_name = "WHAT")]
    unknown_columns: Option<String>,
}

impl Import {
    pub async fn run(mut self) -> Result<(), Failure> {
        self.options.format = self.options.format.take().or_else(|| format_of(&self.file));
        // It draws only on a terminal.
        let progress = ProgressBar::no_length();
        let outcome = self.send(&progress).await;
        progress.finish_and_clear();
        outcome.map_err(|failure| explain(failure, |line| Some(format!("{}, line {line}", self.file.display()))))
    }

    async fn send(&self, progress: &ProgressBar) -> Result<(), Failure> {
        let client = self.connection.open()?;
        let source = self.source().await.map_err(|error| cannot("read", &self.file, &error))?;
        // Before anything is written, so that the rows are sure to have a place.
        let skipped = self.options.skip_bad_rows.then(|| Skipped::new(&self.file, self.bad_rows.as_deref()));
        let mut skipped = skipped.transpose()?;

        progress.set_style(ProgressStyle::with_template("{spinner} {bytes} sent, {elapsed}")?);
        progress.enable_steady_tick(Duration::from_millis(100));
        let sent = progress.clone();
        let chunks = ReaderStream::with_capacity(source, 1 << 16).inspect_ok(move |chunk| sent.inc(chunk.len() as u64));
        let request = client.request(Method::POST, &["import", &self.type_name]).query(&self.options);
        let answer = client.send(request.header(header::ACCEPT, JSON_LINES).body(Body::wrap_stream(chunks))).await?;
        progress.set_position(0);
        progress.set_style(ProgressStyle::with_template("{spinner} {human_pos} rows, {elapsed}")?);

        let mut lines = StreamReader::new(answer.bytes_stream().map_err(std::io::Error::other)).lines();
        let mut result = None;
        while let Some(line) = lines.next_line().await.unwrap_or_default() {
            let mut event: Value = serde_json::from_str(&line)?;
            if let Some(refused) = Refused::of(&event) {
                return Err(refused.into());
            } else if let Some(rows) = event["progress"]["rows"].as_u64() {
                progress.set_position(rows);
            } else if let Some(ended) = event.get_mut("result") {
                progress.finish_and_clear();
                self.summarise(result.insert(ended.take()))?;
            } else if let (Some(row), Some(skipped), Some(result)) = (event.get("skippedRow"), &mut skipped, &result) {
                skipped.add(result["header"].as_str(), row)?;
            }
        }
        let result = result.ok_or("the answer broke off before it said whether the file was imported")?;
        skipped.map_or(Ok(()), |skipped| skipped.save(result["skipped"].as_u64().unwrap_or_default()))
    }

    fn summarise(&self, result: &Value) -> Result<(), Failure> {
        list(&result["warnings"]).iter().for_each(|warning| eprintln!("warning: {}", text(warning)));
        let counted =
            ["created", "updated", "unchanged"].into_iter().chain(self.options.skip_bad_rows.then_some("skipped"));
        let counts: Vec<String> = counted.map(|what| format!("{} {what}", result[what])).collect();
        let dry = if self.options.dry_run { " This was a dry run, and nothing was written." } else { "" };
        print(&format!("{}.{dry}\n", counts.join(", ")))
    }

    async fn source(&self) -> std::io::Result<Box<dyn AsyncRead + Send + Unpin>> {
        if self.file.as_os_str() == "-" {
            return Ok(Box::new(tokio::io::stdin()));
        }
        let file = tokio::fs::File::open(&self.file).await?;
        if file.metadata().await?.is_dir() { Err(std::io::ErrorKind::IsADirectory.into()) } else { Ok(Box::new(file)) }
    }
}
