//! The flags of `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};

use super::limits::{Limits, up_to};
use crate::data_dir;

/// The server's configuration. Each field's comment is its text in `--help`.
#[derive(Args)]
pub struct Settings {
    /// The address to listen on. Port 0 picks a free one
    #[arg(long, env = "SCHEMAGATE_LISTEN", value_name = "HOST:PORT")]
    #[arg(default_value = "127.0.0.1:4000")]
    pub listen: String,
    /// Where the SQLite database and the admin token are kept
    #[arg(long, env = "SCHEMAGATE_DATA_DIR", value_name = "DIR")]
    #[arg(default_value = data_dir::DEFAULT_PATH)]
    pub data_dir: PathBuf,
    /// The database: postgres://… or sqlite://PATH [default: SQLite in the data folder]
    #[arg(long, env = "SCHEMAGATE_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,
    /// The largest number of connections to the database, beside one for health checks
    #[arg(long, env = "SCHEMAGATE_DATABASE_CONNECTIONS", value_name = "N")]
    #[arg(default_value_t = 10, value_parser = clap::value_parser!(u32).range(2..))]
    pub database_connections: u32,
    /// The mode of the pooler, such as PgBouncer, that stands before PostgreSQL. With no pooler it is
    /// session
    #[arg(long, env = "SCHEMAGATE_DATABASE_POOLER", default_value = "session", value_name = "MODE")]
    pub database_pooler: PoolerMode,
    /// Memory for the records that have been read, which all organisations share. 0 turns the cache off
    #[arg(long, env = "SCHEMAGATE_RECORD_CACHE_BYTES", value_name = "N", default_value_t = 64 << 20)]
    pub record_cache_bytes: usize,
    /// A Redis server, as redis://…, for instances that share a PostgreSQL database
    #[arg(long, env = "SCHEMAGATE_REDIS_URL", hide_env_values = true, value_name = "URL")]
    pub redis_url: Option<String>,
    /// The token that may do everything [default: one that is made and kept in the data folder]
    #[arg(long, env = "SCHEMAGATE_ADMIN_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    pub admin_token: Option<String>,
    /// The secret that signs URLs and encrypts keys. Instances that share a database need the same
    /// one [default: one that is made and kept in the data folder]
    #[arg(long, env = "SCHEMAGATE_MASTER_KEY", hide_env_values = true, value_name = "SECRET")]
    pub master_key: Option<String>,

    /// Where files are kept: a folder, or s3://BUCKET/PREFIX with the usual AWS_ variables
    /// [default: in the data folder]
    #[arg(long, env = "SCHEMAGATE_OBJECT_STORE", value_name = "PLACE")]
    pub object_store: Option<String>,

    /// Where callers reach the server, for the URLs in answers. It may have a path, such as
    /// https://example.com/crm [default: from each request's headers]
    #[arg(long, env = "SCHEMAGATE_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<url::Url>,

    /// Seconds that a signed URL lasts
    #[arg(long, env = "SCHEMAGATE_SIGNED_URL_SECONDS", value_name = "SECONDS")]
    #[arg(default_value_t = 900, value_parser = up_to(604_800))]
    pub signed_url_seconds: usize,

    /// How long the feed and earlier versions of records are kept, such as 90d [default: for ever]
    #[arg(long, env = "SCHEMAGATE_HISTORY_RETENTION", value_name = "TIME")]
    #[arg(value_parser = humantime::parse_duration)]
    pub history_retention: Option<Duration>,

    /// Load a small CRM, if there are no definitions yet
    #[arg(long, env = "SCHEMAGATE_DEMO", value_parser = BoolishValueParser::new())]
    pub demo: bool,
    /// The origins whose pages may call the API, with commas between them
    #[arg(long, env = "SCHEMAGATE_CORS_ORIGINS", value_name = "ORIGINS")]
    #[arg(default_value = "*", value_delimiter = ',')]
    pub cors_origins: Vec<String>,
    /// What to log. info,sql=debug adds every SQL statement
    #[arg(long, env = "SCHEMAGATE_LOG", default_value = "info", value_name = "FILTER")]
    pub log: String,
    /// How each line of the log is written
    #[arg(long, env = "SCHEMAGATE_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    pub log_format: LogFormat,
    /// An OpenTelemetry collector to send traces to over OTLP/HTTP, such as http://localhost:4318
    #[arg(long, env = "SCHEMAGATE_OTLP_ENDPOINT", hide_env_values = true, value_name = "URL")]
    pub otlp_endpoint: Option<String>,
    /// Private addresses and ranges that webhooks and hooks may call, with commas between them
    #[arg(long, env = "SCHEMAGATE_OUTBOUND_ALLOW", value_name = "RANGES")]
    #[arg(value_delimiter = ',', value_parser = crate::outbound::parse_range)]
    pub outbound_allow: Vec<ipnet::IpNet>,
    /// Serve the generated API as an Apollo Federation 2 subgraph
    #[arg(long, env = "SCHEMAGATE_FEDERATION", value_parser = BoolishValueParser::new())]
    pub federation: bool,
    #[command(flatten)]
    pub provider: crate::auth::ProviderSettings,
    #[command(flatten)]
    pub rates: crate::auth::RateSettings,
    #[command(flatten)]
    pub limits: Limits,
}

/// The values of `--log-format`.
#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// The values of `--database-pooler`.
#[derive(Clone, Copy, ValueEnum)]
pub enum PoolerMode {
    Session,
    Transaction,
}
