//! The flags that bound what a request may cost.

use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;

use super::listener::ConnectionLimits;

const MB: usize = 1024 * 1024;

/// Parses a number from 1 to `max`.
pub fn up_to(max: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=max as u64)
}

/// Parses a positive number that fits in 32 bits.
fn count() -> RangedU64ValueParser<usize> {
    up_to(u32::MAX as usize)
}

/// The limits. Each field's comment is its text in `--help`.
#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Bytes in a request's body
    #[arg(long, env = "SCHEMAGATE_MAX_BODY_BYTES", value_name = "N")]
    #[arg(default_value_t = 6 * MB, value_parser = count())]
    max_body_bytes: usize,
    /// Memory for a request's JSON once it is parsed, and again for the copies of its variables
    #[arg(long, env = "SCHEMAGATE_MAX_INPUT_BYTES", value_name = "N")]
    #[arg(default_value_t = 192 * MB, value_parser = up_to(usize::MAX))]
    max_input_bytes: usize,
    /// Tokens in a GraphQL document, spaces and commas included
    #[arg(long, env = "SCHEMAGATE_MAX_TOKENS", value_name = "N")]
    #[arg(default_value_t = 1_500_000, value_parser = count())]
    max_tokens: usize,
    /// Bytes in a record, as JSON
    #[arg(long, env = "SCHEMAGATE_MAX_RECORD_BYTES", value_name = "N")]
    #[arg(default_value_t = MB, value_parser = count())]
    max_record_bytes: usize,
    /// Bytes in a definition, as JSON
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITION_BYTES", value_name = "N")]
    #[arg(default_value_t = MB, value_parser = count())]
    max_definition_bytes: usize,
    /// Bytes in an answer
    #[arg(long, env = "SCHEMAGATE_MAX_RESPONSE_BYTES", value_name = "N")]
    #[arg(default_value_t = 100 * MB, value_parser = count())]
    max_response_bytes: usize,
    /// Bytes in an imported file
    #[arg(long, env = "SCHEMAGATE_MAX_IMPORT_BYTES", value_name = "N")]
    #[arg(default_value_t = 4096 * MB as u64)]
    pub max_import_bytes: u64,
    /// Rows in an imported file
    #[arg(long, env = "SCHEMAGATE_MAX_IMPORT_ROWS", value_name = "N")]
    #[arg(default_value_t = 10_000_000, value_parser = count())]
    max_import_rows: usize,
    /// Bytes that an imported workbook may unpack to
    #[arg(long, env = "SCHEMAGATE_MAX_WORKBOOK_BYTES", value_name = "N")]
    #[arg(default_value_t = 512 * MB, value_parser = count())]
    max_workbook_bytes: usize,
    /// Records in an export
    #[arg(long, env = "SCHEMAGATE_MAX_EXPORT_RECORDS", value_name = "N")]
    #[arg(default_value_t = 10_000_000, value_parser = count())]
    max_export_records: usize,
    /// Seconds for an export, or for an import or upload once its file has arrived
    #[arg(long, env = "SCHEMAGATE_TRANSFER_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 3600, value_parser = up_to(604_800))]
    transfer_timeout: usize,
    /// Bytes in an uploaded file
    #[arg(long, env = "SCHEMAGATE_MAX_UPLOAD_BYTES", value_name = "N")]
    #[arg(default_value_t = 100 * MB as u64)]
    max_upload_bytes: u64,

    /// Depth of selections
    #[arg(long, env = "SCHEMAGATE_MAX_DEPTH", value_name = "N")]
    #[arg(default_value_t = 20, value_parser = up_to(200))]
    max_depth: usize,
    /// Nesting of values and schemas
    #[arg(long, env = "SCHEMAGATE_MAX_NESTING", value_name = "N")]
    #[arg(default_value_t = 64, value_parser = up_to(100))]
    max_nesting: usize,
    /// Fields in an operation, with its fragments expanded
    #[arg(long, env = "SCHEMAGATE_MAX_FIELDS", value_name = "N")]
    #[arg(default_value_t = 10_000, value_parser = count())]
    max_fields: usize,
    /// Conditions in a filter
    #[arg(long, env = "SCHEMAGATE_MAX_CONDITIONS", value_name = "N")]
    #[arg(default_value_t = 1000, value_parser = up_to(3000))]
    max_conditions: usize,
    /// Items in a page
    #[arg(long, env = "SCHEMAGATE_MAX_PAGE_SIZE", value_name = "N")]
    #[arg(default_value_t = 1000, value_parser = count())]
    max_page_size: usize,
    /// Records that a request may read
    #[arg(long, env = "SCHEMAGATE_MAX_READS", value_name = "N")]
    #[arg(default_value_t = 200_000, value_parser = count())]
    max_reads: usize,
    /// Records that a request may write
    #[arg(long, env = "SCHEMAGATE_MAX_WRITES", value_name = "N")]
    #[arg(default_value_t = 10_000, value_parser = count())]
    max_writes: usize,
    /// Definitions in an organisation
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITIONS", value_name = "N")]
    #[arg(default_value_t = 1000, value_parser = count())]
    max_definitions: usize,
    /// Fields in a definition
    #[arg(long, env = "SCHEMAGATE_MAX_DEFINITION_FIELDS", value_name = "N")]
    #[arg(default_value_t = 2000, value_parser = count())]
    max_definition_fields: usize,
    /// Seconds for a request, the database's included
    #[arg(long, env = "SCHEMAGATE_REQUEST_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 30, value_parser = up_to(86_400))]
    request_timeout: usize,
    /// Seconds for a mutation of the management API
    #[arg(long, env = "SCHEMAGATE_MANAGEMENT_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 3600, value_parser = up_to(604_800))]
    management_timeout: usize,
    /// Operations in an array or a batch job
    #[arg(long, env = "SCHEMAGATE_MAX_OPERATIONS", value_name = "N")]
    #[arg(default_value_t = 100, value_parser = up_to(1000))]
    max_operations: usize,
    /// Open connections, websockets included
    #[arg(long, env = "SCHEMAGATE_MAX_CONNECTIONS", value_name = "N")]
    #[arg(default_value_t = 10_000, value_parser = up_to(10_000_000))]
    max_connections: usize,
    /// Seconds for a client to send a request's headers
    #[arg(long, env = "SCHEMAGATE_HEADER_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 30, value_parser = up_to(3600))]
    header_timeout: usize,
    /// Seconds that a connection may be idle between requests, or take nothing of what it is sent.
    /// Keep it above the load balancer's idle timeout
    #[arg(long, env = "SCHEMAGATE_IDLE_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 620, value_parser = up_to(604_800))]
    idle_timeout: usize,
    /// Seconds for a bucket to answer, to take each MiB, or to send more of a download
    #[arg(long, env = "SCHEMAGATE_OBJECT_STORE_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 30, value_parser = up_to(3600))]
    pub object_store_timeout: usize,
    /// Subscriptions on one socket
    #[arg(long, env = "SCHEMAGATE_MAX_SUBSCRIPTIONS", value_name = "N")]
    #[arg(default_value_t = 100, value_parser = count())]
    pub max_subscriptions: usize,
    /// Seconds for a socket to authenticate
    #[arg(long, env = "SCHEMAGATE_SOCKET_INIT_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 10, value_parser = up_to(3600))]
    pub socket_init_timeout: usize,
    /// Bytes above which an answer is offered by reference
    #[arg(long, env = "SCHEMAGATE_LARGE_RESPONSE_BYTES", value_name = "N")]
    #[arg(default_value_t = 6 * MB, value_parser = count())]
    large_response_bytes: usize,
    /// Calls to outside services for one request
    #[arg(long, env = "SCHEMAGATE_MAX_REMOTE_CALLS", value_name = "N")]
    #[arg(default_value_t = 100, value_parser = count())]
    max_remote_calls: usize,
    /// Bytes in an outside service's answer
    #[arg(long, env = "SCHEMAGATE_MAX_REMOTE_BYTES", value_name = "N")]
    #[arg(default_value_t = MB, value_parser = count())]
    max_remote_bytes: usize,
    /// Seconds for all of a request's calls to outside services
    #[arg(long, env = "SCHEMAGATE_REMOTE_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 10, value_parser = up_to(3600))]
    remote_timeout: usize,
    /// Seconds for a webhook's receiver to answer
    #[arg(long, env = "SCHEMAGATE_WEBHOOK_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = 15, value_parser = up_to(3600))]
    webhook_timeout: usize,
    /// The longest wait that a webhook's receiver may ask for with Retry-After
    #[arg(long, env = "SCHEMAGATE_MAX_WEBHOOK_RETRY_AFTER", value_name = "SECONDS")]
    #[arg(default_value_t = 3600, value_parser = up_to(7 * 24 * 3600))]
    max_webhook_retry_after: usize,
    /// Memory for the schemas of the organisations that are in use
    #[arg(long, env = "SCHEMAGATE_SCHEMA_CACHE_BYTES", value_name = "N")]
    #[arg(default_value_t = 512 * MB, value_parser = up_to(usize::MAX))]
    schema_cache_bytes: usize,
    /// Bytes of records that a job, a bulk write, a transfer or a follower of the feed takes at
    /// once
    #[arg(long, env = "SCHEMAGATE_BATCH_BYTES", value_name = "N")]
    #[arg(default_value_t = 2 * MB, value_parser = count())]
    batch_bytes: usize,
    /// Times that the process may die while it runs a job, before the job is failed
    #[arg(long, env = "SCHEMAGATE_MAX_JOB_DEATHS", value_name = "N")]
    #[arg(default_value_t = 3, value_parser = count())]
    max_job_deaths: usize,
}

impl Limits {
    /// The limits that the listener enforces.
    pub fn for_listener(&self) -> ConnectionLimits {
        ConnectionLimits {
            connections: self.max_connections,
            header_time: Duration::from_secs(self.header_timeout as u64),
            idle_time: Duration::from_secs(self.idle_timeout as u64),
            drain_time: Duration::from_secs(self.request_timeout as u64),
        }
    }

    /// The limits that the engine enforces. The server itself enforces the public fields.
    pub fn for_engine(&self) -> engine::Limits {
        engine::Limits {
            body_bytes: self.max_body_bytes,
            input_bytes: self.max_input_bytes,
            tokens: self.max_tokens,
            batch_bytes: self.batch_bytes,
            job_deaths: self.max_job_deaths,
            record_bytes: self.max_record_bytes,
            definition_bytes: self.max_definition_bytes,
            response_bytes: self.max_response_bytes,
            upload_bytes: self.max_upload_bytes,
            import_rows: self.max_import_rows,
            workbook_bytes: self.max_workbook_bytes,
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
            management_time: Duration::from_secs(self.management_timeout as u64),
            operations: self.max_operations,
            schema_cache_bytes: self.schema_cache_bytes,
            large_response_bytes: self.large_response_bytes,
            remote_calls: self.max_remote_calls,
            remote_bytes: self.max_remote_bytes,
            remote_time: Duration::from_secs(self.remote_timeout as u64),
            webhook_time: Duration::from_secs(self.webhook_timeout as u64),
            webhook_retry_after: Duration::from_secs(self.max_webhook_retry_after as u64),
        }
    }
}

/// The limits of a server that was given no flags.
pub fn default_limits() -> engine::Limits {
    #[derive(clap::Parser)]
    struct NoFlags {
        #[command(flatten)]
        limits: Limits,
    }
    <NoFlags as clap::Parser>::parse_from(["schemagate"]).limits.for_engine()
}
