//! `schemagate apply`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::{Connection, explain, list, print, text};
use crate::Failure;
use crate::admin::DefinitionFormat;
use crate::files::definitions;

const APPLY: &str = "mutation($definitions: [JSON!]!, $format: DefinitionFormat, $dryRun: Boolean) {
  applyDefinitions(definitions: $definitions, format: $format, dryRun: $dryRun) {
    revision warnings changes { path message severity affectedRecords }
  }
}";

#[derive(Args)]
pub struct Apply {
    /// Files, folders of .json, .yaml and .yml files, or blueprint:NAME
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The definitions' format [default: detected for each]
    #[arg(long, ignore_case = true)]
    format: Option<DefinitionFormat>,
    #[command(flatten)]
    connection: Connection,
}

impl Apply {
    pub async fn run(self) -> Result<(), Failure> {
        let found = definitions::read(&self.paths)?;
        let documents: Vec<_> = found.iter().map(|found| &found.document).collect();
        let format = self.format.map(schema_gen::formats::Format::from);
        let variables = json!({ "definitions": documents, "format": format, "dryRun": self.dry_run });
        let applied = self.connection.open()?.manage(APPLY, variables).await;
        let applied = applied.map_err(|failure| explain(failure, |at| Some(found.get(at)?.place.clone())))?;
        for warning in list(&applied["warnings"]) {
            eprintln!("warning: {}", text(warning));
        }
        let (changes, revision) = (list(&applied["changes"]), &applied["revision"]);
        for change in changes {
            let affected = change["affectedRecords"].as_i64().filter(|count| *count > 0);
            let affected = affected
                .map(|count| format!(" ({count} {})", if count == 1 { "record" } else { "records" }))
                .unwrap_or_default();
            print(&format!(
                "{:<9} {}: {}{affected}\n",
                text(&change["severity"]),
                text(&change["path"]),
                text(&change["message"])
            ))?;
        }
        print(&match (changes.is_empty(), self.dry_run) {
            (true, _) => format!("No changes. The revision is {revision}.\n"),
            (_, true) => "This was a dry run, so nothing was changed.\n".to_owned(),
            (_, false) => format!("Applied as revision {revision}.\n"),
        })
    }
}
