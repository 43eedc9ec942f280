//! The flags of `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::{Args, ValueEnum};

use crate::data_dir;

const MB: usize = 1024 * 1024;

#[derive(Args)]
pub struct Settings {
    /// The address to listen on. Port 0 picks a free one
    #[arg(long, env = "SCHEMAGATE_LISTEN", default_value = "127.0.0.1:4000", value_name = "HOST:PORT")]
    pub listen: String,
    /// Where the SQLite database and the admin token are kept
    #[arg(long, env = "SCHEMAGATE_DATA_DIR", default_value = data_dir::USUAL, value_name = "DIR")]
    pub data_dir: PathBuf,
    /// postgres://… or sqlite://PATH [default: SQLite in the data folder]
    #[arg(long, env = "SCHEMAGATE_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,
    /// The most connections to the database
    #[arg(long, env = "SCHEMAGATE_DATABASE_CONNECTIONS", default_value_t = 10, value_parser = clap::value_parser!(u32).range(2..), value_name = "N")]
    pub database_connections: u32,
    /// redis://…, for instances that share a PostgreSQL database
    #[arg(long, env = "SCHEMAGATE_REDIS_URL", hide_env_values = true, value_name = "URL")]
    pub redis_url: Option<String>,
    /// The token that may do everything [default: one that is made and kept in the data folder]
    #[arg(long, env = "SCHEMAGATE_ADMIN_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    pub admin_token: Option<String>,
    /// The secret that signs URLs and encrypts keys. Instances that share a database need the same one [default: one
    /// that is made and kept in the data folder]
    #[arg(long, env = "SCHEMAGATE_MASTER_KEY", hide_env_values = true, value_name = "SECRET")]
    pub master_key: Option<String>,

    /// Where files are kept: a folder, or s3://BUCKET/PREFIX with the usual AWS_ variables [default: in the data folder]
    #[arg(long, env = "SCHEMAGATE_OBJECT_STORE", value_name = "PLACE")]
    pub object_store: Option<String>,

    /// Where callers reach the server, for the URLs in answers [default: from each request's Host header]
    #[arg(long, env = "SCHEMAGATE_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<url::Url>,

    /// Seconds that a signed URL lasts
    #[arg(long, env = "SCHEMAGATE_SIGNED_URL_SECONDS", default_value_t = 900, value_parser = up_to(604_800), value_name = "SECONDS")]
    pub signed_url_seconds: usize,

    /// How long the feed and earlier versions of records are kept, such as 90d [default: for ever]
    #[arg(long, env = "SCHEMAGATE_HISTORY_RETENTION", value_parser = humantime::parse_duration, value_name = "TIME")]
    pub history_retention: Option<Duration>,

    /// Load a small CRM, if there are no definitions yet
    #[arg(long, env = "SCHEMAGATE_DEMO", value_parser = BoolishValueParser::new())]
    pub demo: bool,
    /// The origins whose pages may call the API, with commas between them
    #[arg(long, env = "SCHEMAGATE_CORS_ORIGINS", default_value = "*", value_delimiter = ',', value_name = "ORIGINS")]
    pub cors_origins: Vec<String>,
    /// What to log. info,sql=debug adds every SQL statement
    #[arg(long, env = "SCHEMAGATE_LOG", default_value = "info", value_name = "FILTER")]
    pub log: String,
    #[arg(long, env = "SCHEMAGATE_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    pub log_format: LogFormat,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

fn count() -> RangedU64ValueParser<usize> {
    up_to(u32::MAX as usize)
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Bytes in a request's body
    #[arg(long, env = "SCHEMAGATE_MAX_BODY_BYTES", default_value_t = 6 * MB, value_parser = count(), value_name = "N")]
    max_body_bytes: usize,
    /// Bytes in a record, as JSON
    #[arg(long, env = "SCHEMAGATE_MAX_RECORD_BYTES", default_value_t = MB, value_parser = count(), value_name = "N")]
    max_record_bytes: usize,
    /// Bytes in a definition, as JSON
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITION_BYTES", default_value_t = MB, value_parser = count(), value_name = "N")]
    max_definition_bytes: usize,
    /// Bytes in an answer
    #[arg(long, env = "SCHEMAGATE_MAX_RESPONSE_BYTES", default_value_t = 100 * MB, value_parser = count(), value_name = "N")]
    max_response_bytes: usize,
    /// Bytes in an imported file
    #[arg(long, env = "SCHEMAGATE_MAX_IMPORT_BYTES", default_value_t = 4096 * MB as u64, value_name = "N")]
    pub max_import_bytes: u64,
    /// Rows in an imported file
    #[arg(long, env = "SCHEMAGATE_MAX_IMPORT_ROWS", default_value_t = 10_000_000, value_parser = count(), value_name = "N")]
    max_import_rows: usize,
    /// Records in an export
    #[arg(long, env = "SCHEMAGATE_MAX_EXPORT_RECORDS", default_value_t = 10_000_000, value_parser = count(), value_name = "N")]
    max_export_records: usize,
    /// Seconds for an export, or for an import once its file has arrived
    #[arg(long, env = "SCHEMAGATE_TRANSFER_TIMEOUT", default_value_t = 3600, value_parser = up_to(604_800), value_name = "SECONDS")]
    transfer_timeout: usize,
    /// Bytes in an uploaded file
    #[arg(long, env = "SCHEMAGATE_MAX_UPLOAD_BYTES", default_value_t = 100 * MB as u64, value_name = "N")]
    max_upload_bytes: u64,

    /// Depth of selections
    #[arg(long, env = "SCHEMAGATE_MAX_DEPTH", default_value_t = 20, value_parser = up_to(200), value_name = "N")]
    max_depth: usize,
    /// Nesting of values and schemas
    #[arg(long, env = "SCHEMAGATE_MAX_NESTING", default_value_t = 64, value_parser = up_to(100), value_name = "N")]
    max_nesting: usize,
    /// Fields in an operation, with its fragments expanded
    #[arg(long, env = "SCHEMAGATE_MAX_FIELDS", default_value_t = 10_000, value_parser = count(), value_name = "N")]
    max_fields: usize,
    /// Conditions in a filter
    #[arg(long, env = "SCHEMAGATE_MAX_CONDITIONS", default_value_t = 1000, value_parser = up_to(3000), value_name = "N")]
    max_conditions: usize,
    /// Items in a page
    #[arg(long, env = "SCHEMAGATE_MAX_PAGE_SIZE", default_value_t = 1000, value_parser = count(), value_name = "N")]
    max_page_size: usize,
    /// Records that a request may read
    #[arg(long, env = "SCHEMAGATE_MAX_READS", default_value_t = 200_000, value_parser = count(), value_name = "N")]
    max_reads: usize,
    /// Records that a request may write
    #[arg(long, env = "SCHEMAGATE_MAX_WRITES", default_value_t = 10_000, value_parser = count(), value_name = "N")]
    max_writes: usize,
    /// Definitions in an organisation
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITIONS", default_value_t = 1000, value_parser = count(), value_name = "N")]
    max_definitions: usize,
    /// Fields in a definition
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITION_FIELDS", default_value_t = 2000, value_parser = count(), value_name = "N")]
    max_definition_fields: usize,
    /// Seconds for a request, the database's included
    #[arg(long, env = "SCHEMAGATE_REQUEST_TIMEOUT", default_value_t = 30, value_parser = up_to(86_400), value_name = "SECONDS")]
    request_timeout: usize,
}

impl Limits {
    pub fn for_engine(&self) -> engine::Limits {
        engine::Limits {
            body_bytes: self.max_body_bytes,
            record_bytes: self.max_record_bytes,
            definition_bytes: self.max_definition_bytes,
            response_bytes: self.max_response_bytes,
            upload_bytes: self.max_upload_bytes,
            import_rows: self.max_import_rows,
            export_records: self.max_export_records,
            transfer_time: Duration::from_secs(self.transfer_timeout as u64),
            depth: self.max_depth,
            nesting: self.max_nesting,
            fields: self.max_fields,
            conditions: self.max_conditions,
            page_size: self.max_page_size,
            reads: self.max_reads,
            writes: self.max_writes,
            definitions: self.max_definitions,
            definition_fields: self.max_definition_fields,
            time: Duration::from_secs(self.request_timeout as u64),
        }
    }
}
