//! Logs go to standard error, so that standard output has only what a script may want to read.

use std::io::IsTerminal;

use tracing_subscriber::EnvFilter;

use super::settings::LogFormat;
use crate::Failure;

/// What libraries say at their usual level is of no use to an operator, and at `trace` some repeat the messages of a
/// socket, with its token, or the values of a record.
const QUIET: &str = "sea_orm_migration=warn,sqlx=error,tungstenite=warn,handlebars=warn";

pub fn start(filter: &str, format: LogFormat) -> Result<(), Failure> {
    let filter =
        EnvFilter::try_new(format!("{QUIET},{filter}")).map_err(|error| format!("--log is not a filter: {error}"))?;
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    match format {
        LogFormat::Text => logs.with_target(false).with_ansi(std::io::stderr().is_terminal()).try_init(),
        LogFormat::Json => logs.json().flatten_event(true).with_span_list(false).try_init(),
    }
}
