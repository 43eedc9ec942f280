//! `schemagate apply` and `schemagate diff`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use super::{Client, Connection, explain, list, print, text};
use crate::Failure;
use crate::admin::DefinitionFormat;
use crate::files::definitions;

const APPLY: &str = "mutation(
  $definitions: [JSON!]!, $format: DefinitionFormat, $migrations: [JSON!], $prune: Boolean
  $dryRun: Boolean, $allowDataLoss: Boolean, $expectedRevision: Int
) {
  applyDefinitions(
    definitions: $definitions, format: $format, migrations: $migrations, prune: $prune
    dryRun: $dryRun, allowDataLoss: $allowDataLoss, expectedRevision: $expectedRevision
  ) {
    revision warnings changes { path message severity affectedRecords sampleRecordIds }
    dependants { kind name message blocks }
  }
}";

#[derive(Args)]
pub struct Diff {
    /// Files, folders of .json, .yaml and .yml files, or blueprint:NAME
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// The definitions' format [default: detected for each]
    #[arg(long, ignore_case = true)]
    format: Option<DefinitionFormat>,

    /// A file of migrations that carry stored values across
    #[arg(long, value_name = "FILE")]
    migrations: Vec<PathBuf>,

    /// Delete the definitions that are not among these
    #[arg(long)]
    prune: bool,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Args)]
pub struct Apply {
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Unset the stored values that no longer fit
    #[arg(long)]
    allow_data_loss: bool,

    /// Refuse the change if the definitions are at another revision
    #[arg(long, value_name = "N")]
    expected_revision: Option<i32>,

    #[command(flatten)]
    change: Diff,
}

impl Apply {
    pub async fn run(self) -> Result<(), Failure> {
        let options = json!({ "dryRun": self.dry_run, "allowDataLoss": self.allow_data_loss, "expectedRevision": self.expected_revision });
        let applied = self.change.send(options).await?;
        match (list(&applied["changes"]).is_empty(), self.dry_run) {
            (true, _) => Ok(()),
            (_, true) => print("This was a dry run, so nothing was changed.\n"),
            (_, false) => print(&format!("Applied as revision {}.\n", applied["revision"])),
        }
    }
}

impl Diff {
    pub async fn run(self) -> Result<(), Failure> {
        let applied = self.send(json!({ "dryRun": true })).await?;
        if list(&applied["dependants"]).iter().any(|dependant| dependant["blocks"] == true) {
            return Err("this would be refused, because something that depends on it cannot follow".into());
        }
        let has = |severity: &str| list(&applied["changes"]).iter().any(|change| change["severity"] == severity);
        match (has("BREAKING"), has("DATA_LOSS")) {
            (false, false) => Ok(()),
            (true, false) => Err("this would break clients".into()),
            (false, true) => Err("this would lose data".into()),
            (true, true) => Err("this would break clients and lose data".into()),
        }
    }

    /// Prints the warnings, the changes and their dependants, and returns the `ApplyResult`.
    async fn send(&self, mut variables: Value) -> Result<Value, Failure> {
        let found = definitions::read(&self.paths, &self.migrations)?;
        let migrations: Result<Vec<_>, _> = self.migrations.iter().map(|file| definitions::documents(file)).collect();
        variables["definitions"] = found.iter().map(|found| found.document.clone()).collect();
        variables["migrations"] = migrations?.concat().into();
        (variables["format"], variables["prune"]) =
            (json!(self.format.map(schema_gen::formats::Format::from)), self.prune.into());

        let client = self.connection.open()?;
        let applied = tokio::select! {
            applied = client.manage(APPLY, variables) => applied,
            never = show_progress(&client) => match never {},
        };
        let applied = applied.map_err(|failure| explain(failure, |at| Some(found.get(at)?.place.clone())))?;
        for warning in list(&applied["warnings"]) {
            eprintln!("warning: {}", text(warning));
        }
        for change in list(&applied["changes"]) {
            let ids: Vec<String> = list(&change["sampleRecordIds"]).iter().map(text).collect();
            let affected = match change["affectedRecords"].as_i64().unwrap_or_default() {
                0 => String::new(),
                1 => format!(" (1 record: {})", ids.join(", ")),
                count => format!(" ({count} records, such as {})", ids.join(", ")),
            };
            print(&format!(
                "{:<9} {}: {}{affected}\n",
                text(&change["severity"]),
                text(&change["path"]),
                text(&change["message"])
            ))?;
        }
        for dependant in list(&applied["dependants"]) {
            let verdict = if dependant["blocks"] == true { "BLOCKS" } else { "FOLLOWS" };
            let kind = text(&dependant["kind"]).to_lowercase().replace('_', " ");
            print(&format!("{verdict:<9} the {kind} {} {}\n", text(&dependant["name"]), text(&dependant["message"])))?;
        }
        if list(&applied["changes"]).is_empty() {
            print(&format!("No changes. The revision is {}.\n", applied["revision"]))?;
        }
        Ok(applied)
    }
}

async fn show_progress(client: &Client) -> std::convert::Infallible {
    let mut bar = None;
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        if !std::io::stderr().is_terminal() {
            continue;
        }
        let jobs = client
            .manage("{ changeJobs(first: 1) { phase done total finishedAt } }", json!({}))
            .await
            .unwrap_or_default();
        if let Some(job) = jobs.get(0).filter(|job| job["finishedAt"].is_null()) {
            let style = || {
                ProgressStyle::with_template("{msg} {bar:40} {pos} of {len} records")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            let bar = bar.get_or_insert_with(|| ProgressBar::new(0).with_style(style()));
            bar.set_message(text(&job["phase"]).to_lowercase());
            bar.set_length(job["total"].as_u64().unwrap_or_default());
            bar.set_position(job["done"].as_u64().unwrap_or_default());
        }
    }
}
