//! The `schemagate` binary: a server, and the commands that are its clients.

// To prove that a future can move between threads, the compiler goes through all that it awaits.
#![recursion_limit = "256"]

mod auth;
mod backup;
mod client;
mod data_dir;
mod http;
mod metrics;
mod outbound;
mod peers;
mod places;
mod serve;
mod throttle;
mod traces;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The stack of each thread. Schemas, values and plans are trees that are walked by recursion, and
/// the limits keep that well within this size.
const STACK_BYTES: usize = 64 * 1024 * 1024;

/// Why a command failed, in words for the person who ran it.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A GraphQL gateway that generates its schema from stored definitions.
#[derive(Parser)]
#[command(name = "schemagate", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate the database and serve the API
    Serve(Box<serve::Settings>),
    /// Apply files or folders of definitions, in JSON or YAML, as one change
    Apply(client::apply::Apply),
    /// Show what apply would change. Exits with 1 if that would break clients, lose data or be
    /// blocked, and with 2 on an error
    Diff(client::apply::Diff),
    /// Print a definition for a table, a workbook or a list of JSON objects
    Infer(client::infer::Infer),
    /// Import records from CSV, TSV, JSON, JSON Lines or a workbook
    Import(Box<client::import::Import>),
    /// Export the records of a type, or of all, as they are at one moment
    Export(client::export::Export),
    /// Create, list and revoke tokens
    #[command(subcommand)]
    Token(client::token::Token),
    /// Copy a gateway on SQLite, with its files and keys, to one file. It may be running
    Backup(backup::Backup),
    /// Make a data folder from a backup
    Restore(backup::Restore),
    /// Print the generated schema
    Sdl(client::Connection),
    /// Print a script that completes these commands in a shell
    Completions {
        /// The shell that the script is for
        shell: clap_complete::Shell,
    },
}

async fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Serve(settings) => serve::run(*settings).await,
        Command::Apply(apply) => apply.run().await,
        Command::Diff(diff) => diff.run().await,
        Command::Infer(infer) => infer.run(),
        Command::Import(import) => import.run().await,
        Command::Export(export) => export.run().await,
        Command::Token(token) => token.run().await,
        Command::Backup(backup) => backup.run().await,
        Command::Restore(restore) => restore.run().await,
        Command::Sdl(connection) => client::print(&connection.open()?.sdl().await?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "schemagate", &mut script);
            client::print(&String::from_utf8_lossy(&script))
        }
    }
}

fn run_on_runtime(command: Command) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build()?;
    // The command is spawned because the main thread does not have the large stack.
    let outcome = runtime.block_on(runtime.spawn(run(command)));
    runtime.shutdown_background();
    outcome?
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let is_diff = matches!(command, Command::Diff(_));
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but SQLx links it and one provider is enough")]
    rustls::crypto::ring::default_provider().install_default().ok();
    match run_on_runtime(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            // As with diff(1), 1 says that there is a difference, and 2 that there is no answer.
            let is_unanswered = is_diff && !failure.is::<client::apply::Harmful>();
            if is_unanswered { ExitCode::from(2) } else { ExitCode::FAILURE }
        }
    }
}
