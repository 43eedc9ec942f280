//! The commands `schemagate apply` and `schemagate diff`, which send files of definitions.

use std::convert::Infallible;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use admin::DefinitionFormat;
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use super::refused::explain;
use super::{Client, Connection, definition_files, list, print, print_warnings, text};
use crate::Failure;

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
const LATEST_JOB: &str = "{ changeJobs(first: 1) { phase done total finishedAt } }";
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

/// What `diff` has found that a change would do.
#[derive(Debug, thiserror::Error)]
#[error("this would {0}")]
pub struct Harmful(String);

/// The arguments of `diff`, which `apply` takes too.
#[derive(Args)]
pub struct Diff {
    /// Files, folders of .json, .yaml and .yml files, or blueprint:NAME
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// The definitions' format [default: detected for each]
    #[arg(long, ignore_case = true)]
    format: Option<DefinitionFormat>,

    /// Take only these schemas of an OpenAPI or Swagger document
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    only: Option<Vec<String>>,

    /// A file of migrations that convert the stored values
    #[arg(long, value_name = "FILE")]
    migrations: Vec<PathBuf>,

    /// Delete the definitions that are not among these
    #[arg(long)]
    prune: bool,

    #[command(flatten)]
    connection: Connection,
}

/// The arguments of `apply`.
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
        let options = json!({
            "dryRun": self.dry_run,
            "allowDataLoss": self.allow_data_loss,
            "expectedRevision": self.expected_revision,
        });
        let applied = self.change.send(options).await?;
        if list(&applied["changes"]).is_empty() {
            Ok(())
        } else if self.dry_run {
            print("This was a dry run, so nothing was changed.\n")
        } else {
            print(&format!("Applied as revision {}.\n", applied["revision"]))
        }
    }
}

impl Diff {
    pub async fn run(self) -> Result<(), Failure> {
        let applied = self.send(json!({ "dryRun": true })).await?;
        if list(&applied["dependants"]).iter().any(|dependant| dependant["blocks"] == true) {
            return Err(Harmful("be refused, because something that depends on it cannot follow".into()).into());
        }
        let has = |severity: &str| list(&applied["changes"]).iter().any(|change| change["severity"] == severity);
        let mut harms = Vec::new();
        if has("BREAKING") {
            harms.push("break clients");
        }
        if has("DATA_LOSS") {
            harms.push("lose data");
        }
        if harms.is_empty() { Ok(()) } else { Err(Harmful(harms.join(" and ")).into()) }
    }

    /// Adds the files to the variables of `applyDefinitions`, and prints and returns its result.
    async fn send(&self, mut variables: Value) -> Result<Value, Failure> {
        let found = definition_files::read(&self.paths, &self.migrations, self.only.as_deref())?;
        let mut migrations = Vec::new();
        for file in &self.migrations {
            migrations.extend(definition_files::documents(file)?);
        }
        variables["definitions"] = found.iter().map(|found| found.document.clone()).collect();
        variables["migrations"] = migrations.into();
        variables["format"] = json!(self.format.map(schema_gen::formats::Format::from));
        variables["prune"] = self.prune.into();

        let client = self.connection.open()?;
        let outcome = tokio::select! {
            outcome = client.manage(APPLY, variables) => outcome,
            never = show_progress(&client) => match never {},
        };
        let origin_of = |numbers: &[usize]| found.get(*numbers.first()?).map(|found| found.origin.clone());
        let applied = outcome.map_err(|failure| explain(failure, origin_of))?;
        print_result(&applied)?;
        Ok(applied)
    }
}

fn print_result(applied: &Value) -> Result<(), Failure> {
    print_warnings(applied);
    let changes = list(&applied["changes"]);
    for change in changes {
        print(&describe_change(change))?;
    }
    for dependant in list(&applied["dependants"]) {
        print(&describe_dependant(dependant))?;
    }
    if changes.is_empty() {
        print(&format!("No changes. The revision is {}.\n", applied["revision"]))?;
    }
    Ok(())
}

fn describe_change(change: &Value) -> String {
    let severity = text(&change["severity"]);
    let path = text(&change["path"]);
    let message = text(&change["message"]);
    let ids: Vec<String> = list(&change["sampleRecordIds"]).iter().map(text).collect();
    let affected = match change["affectedRecords"].as_i64().unwrap_or_default() {
        0 => String::new(),
        1 => format!(" (1 record: {})", ids.join(", ")),
        count => format!(" ({count} records, such as {})", ids.join(", ")),
    };
    format!("{severity:<9} {path}: {message}{affected}\n")
}

fn describe_dependant(dependant: &Value) -> String {
    let verdict = if dependant["blocks"] == true { "BLOCKS" } else { "FOLLOWS" };
    let kind = text(&dependant["kind"]).to_lowercase().replace('_', " ");
    let name = text(&dependant["name"]);
    let message = text(&dependant["message"]);
    format!("{verdict:<9} the {kind} {name} {message}\n")
}

/// Shows a bar on a terminal once the change has become a job. It runs until it is dropped.
async fn show_progress(client: &Client) -> Infallible {
    let mut bar = None;
    loop {
        tokio::time::sleep(PROGRESS_INTERVAL).await;
        if !std::io::stderr().is_terminal() {
            continue;
        }
        let jobs = client.manage(LATEST_JOB, json!({})).await.unwrap_or_default();
        if let Some(job) = jobs.get(0)
            && job["finishedAt"].is_null()
        {
            let bar = bar.get_or_insert_with(job_bar);
            bar.set_message(text(&job["phase"]).to_lowercase());
            bar.set_length(job["total"].as_u64().unwrap_or_default());
            bar.set_position(job["done"].as_u64().unwrap_or_default());
        }
    }
}

fn job_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:40} {pos} of {len} records");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
