//! `schemagate import`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::{Body, Method};
use serde_json::Value;
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use super::{Connection, explain, print};
use crate::Failure;
use crate::data_dir::cannot;

#[derive(Args)]
pub struct Import {
    /// The definition's name
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// A file of JSON Lines, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    connection: Connection,
}

impl Import {
    pub async fn run(self) -> Result<(), Failure> {
        let client = self.connection.open()?;
        let (source, length) = self.source().await.map_err(|error| cannot("read", &self.file, &error))?;
        // It draws only on a terminal.
        let progress = ProgressBar::new(length)
            .with_style(ProgressStyle::with_template("{spinner} {bytes} of {total_bytes} sent, {elapsed}")?);
        progress.enable_steady_tick(Duration::from_millis(100));
        let sent = progress.clone();
        let chunks = ReaderStream::with_capacity(source, 1 << 16).inspect_ok(move |chunk| sent.inc(chunk.len() as u64));
        let answer = client
            .send(client.request(Method::POST, &["import", &self.type_name]).body(Body::wrap_stream(chunks)))
            .await;
        progress.finish_and_clear();
        let answer =
            answer.map_err(|failure| explain(failure, |line| Some(format!("{}, line {line}", self.file.display()))))?;
        let counts: Value = answer.json().await?;
        print(&format!(
            "{} created, {} updated, {} unchanged.\n",
            counts["created"], counts["updated"], counts["unchanged"]
        ))
    }

    async fn source(&self) -> std::io::Result<(Box<dyn AsyncRead + Send + Unpin>, u64)> {
        if self.file.as_os_str() == "-" {
            return Ok((Box::new(tokio::io::stdin()), 0));
        }
        let file = tokio::fs::File::open(&self.file).await?;
        let metadata = file.metadata().await?;
        if metadata.is_dir() {
            Err(std::io::ErrorKind::IsADirectory.into())
        } else {
            Ok((Box::new(file), metadata.len()))
        }
    }
}
