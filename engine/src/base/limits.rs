//! Bounds what one request may cost, and words the errors for going over.

use std::time::Duration;

use serde::Serialize;
use store::{BatchSize, WriterWait};
use tokio::time::{Instant, timeout_at};

use super::error::WAITING_FOR_WRITER;
use super::{Error, Result};

/// The most records that are written at once, however small they are.
pub(crate) const RECORDS_PER_BATCH: usize = 1000;
const DEFAULT_PAGE_SIZE: usize = 50;

/// The limits that the server was started with. Each is a maximum, and the help of its flag says
/// what it counts.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub body_bytes: usize,
    /// The memory that a request's JSON may take once it is parsed.
    pub input_bytes: usize,
    /// The tokens of a GraphQL document.
    pub tokens: usize,
    /// The size of the records that one step of a longer piece of work holds.
    pub batch_bytes: usize,
    /// How often the server may die under one job.
    pub job_deaths: usize,
    pub record_bytes: usize,
    pub definition_bytes: usize,
    pub response_bytes: usize,
    pub upload_bytes: u64,
    pub import_rows: usize,
    /// What an imported workbook may unpack to.
    pub workbook_bytes: usize,
    pub export_records: usize,
    /// The time for an import or an export.
    pub transfer_time: Duration,
    /// How deep selections may be nested.
    pub depth: usize,
    /// How deep values may be nested.
    pub nesting: usize,
    pub fields: usize,
    pub conditions: usize,
    pub page_size: usize,
    /// The records that a request may read.
    pub reads: usize,
    /// The records that a request may write.
    pub writes: usize,
    pub definitions: usize,
    pub definition_fields: usize,
    /// The time for an ordinary request.
    pub time: Duration,
    /// The time for a mutation of the management API.
    pub management_time: Duration,
    /// The operations in an array or a batch job.
    pub operations: usize,
    pub large_response_bytes: usize,
    pub remote_calls: usize,
    pub remote_bytes: usize,
    pub remote_time: Duration,
    pub webhook_time: Duration,
    /// The longest wait that a webhook's receiver may ask for.
    pub webhook_retry_after: Duration,
    pub schema_cache_bytes: usize,
}

/// Which limit a request ran into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    BodyBytes,
    InputBytes,
    Tokens,
    JobDeaths,
    RecordBytes,
    DefinitionBytes,
    ResponseBytes,
    ImportBytes,
    ImportRows,
    WorkbookBytes,
    ExportRecords,
    TransferTime,
    UploadBytes,
    Depth,
    Nesting,
    Fields,
    Conditions,
    PageSize,
    Reads,
    Writes,
    Definitions,
    DefinitionFields,
    Time,
    ManagementTime,
    Operations,
    Subscriptions,
    Connections,
    RemoteCalls,
    LargeResponse,
    Settings,
    AtMost,
}

impl Limit {
    /// Returns the name of the flag or argument that sets it.
    pub fn name(self) -> &'static str {
        match self {
            Self::BodyBytes => "max-body-bytes",
            Self::InputBytes => "max-input-bytes",
            Self::Tokens => "max-tokens",
            Self::JobDeaths => "max-job-deaths",
            Self::RecordBytes => "max-record-bytes",
            Self::DefinitionBytes => "max-definition-bytes",
            Self::ResponseBytes => "max-response-bytes",
            Self::ImportBytes => "max-import-bytes",
            Self::ImportRows => "max-import-rows",
            Self::WorkbookBytes => "max-workbook-bytes",
            Self::ExportRecords => "max-export-records",
            Self::TransferTime => "transfer-timeout",
            Self::UploadBytes => "max-upload-bytes",
            Self::Depth => "max-depth",
            Self::Nesting => "max-nesting",
            Self::Fields => "max-fields",
            Self::Conditions => "max-conditions",
            Self::PageSize => "max-page-size",
            Self::Reads => "max-reads",
            Self::Writes => "max-writes",
            Self::Definitions => "max-definitions",
            Self::DefinitionFields => "max-definition-fields",
            Self::Time => "request-timeout",
            Self::ManagementTime => "management-timeout",
            Self::Operations => "max-operations",
            Self::Subscriptions => "max-subscriptions",
            Self::Connections => "max-connections",
            Self::RemoteCalls => "max-remote-calls",
            Self::LargeResponse => "large-response-bytes",
            Self::Settings => "settings",
            Self::AtMost => "atMost",
        }
    }
}

impl Limits {
    /// Returns the size of a page: the one asked for if it is allowed, or else by default 50.
    pub fn page(&self, asked: Option<usize>) -> Result<usize> {
        match asked {
            Some(size) if size > self.page_size => {
                Err(Error::limit(Limit::PageSize, format!("A page may have {} items", self.page_size)))
            }
            Some(size) => Ok(size),
            None => Ok(DEFAULT_PAGE_SIZE.min(self.page_size)),
        }
    }

    /// Returns the size of a batch of up to this many items.
    pub(crate) fn batch(&self, items: usize) -> BatchSize {
        BatchSize { items, bytes: self.batch_bytes }
    }

    /// Returns the error for going over [`Self::input_bytes`].
    pub(crate) fn too_many_values(&self) -> Error {
        let message = format!("The values of a request may take {} bytes of memory", self.input_bytes);
        Error::limit(Limit::InputBytes, message)
    }

    /// Returns the error for going over [`Self::writes`].
    pub(crate) fn too_many_writes(&self) -> Error {
        Allowance::new(Limit::Writes, self.writes).exceeded()
    }

    /// Returns the error for going over [`Self::transfer_time`].
    pub(crate) fn transfer_too_slow(&self) -> Error {
        let message = format!("An import, an export or the storing of a file may take {:?}", self.transfer_time);
        Error::limit(Limit::TransferTime, message)
    }

    /// Returns the error for going over [`Self::nesting`].
    pub fn too_nested(&self) -> Error {
        Error::limit(Limit::Nesting, format!("Values may be nested {} deep", self.nesting))
    }

    /// Returns the error for going over [`Self::fields`].
    pub(crate) fn too_many_fields(&self) -> Error {
        let message = format!("An operation may have {} fields, with its fragments expanded", self.fields);
        Error::limit(Limit::Fields, message)
    }

    /// Gives up on `work` when the time of the import or export that began at `start` is over.
    pub(crate) async fn in_transfer_time<T>(&self, start: Instant, work: impl Future<Output = Result<T>>) -> Result<T> {
        let deadline = start + self.transfer_time;
        timeout_at(deadline, work).await.map_err(|_| self.transfer_too_slow())?
    }

    /// Gives up on `work` when the request's time is over.
    pub async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.by_deadline(Instant::now() + self.time, work).await
    }

    /// Gives up on `work` at the deadline, with the error of a request that took too long.
    pub async fn by_deadline<T>(&self, deadline: Instant, work: impl Future<Output = Result<T>>) -> Result<T> {
        let writer_wait = WriterWait::of_this_task();
        match timeout_at(deadline, writer_wait.observe(work)).await {
            Ok(outcome) => outcome,
            Err(_) => Err(self.too_late(&writer_wait)),
        }
    }

    fn too_late(&self, writer_wait: &WriterWait) -> Error {
        let mut message = format!("The request took more than {:?}", self.time);
        if writer_wait.is_waiting() {
            message += &format!(", {WAITING_FOR_WRITER}");
        }
        Error::limit(Limit::Time, message)
    }
}

/// How many more records a request may read or write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    limit: Limit,
    total: usize,
    left: usize,
}

impl Allowance {
    /// Allows `total` records. `limit` is [`Limit::Reads`] or [`Limit::Writes`].
    pub fn new(limit: Limit, total: usize) -> Self {
        Self { limit, total, left: total }
    }

    /// Forgets what has been spent.
    pub fn renew(&mut self) {
        self.left = self.total;
    }

    /// Returns how many rows to ask for in order to learn whether there are too many.
    pub fn rows_to_fetch(&self) -> u64 {
        (self.left as u64).min(u64::from(u32::MAX)) + 1
    }

    /// Fails if this many could not be spent.
    pub fn check(&self, records: usize) -> Result<()> {
        if records <= self.left { Ok(()) } else { Err(self.exceeded()) }
    }

    /// Counts this many records, or fails if they are more than are left.
    pub fn spend(&mut self, records: usize) -> Result<()> {
        self.check(records)?;
        self.left -= records;
        Ok(())
    }

    fn exceeded(&self) -> Error {
        let verb = if self.limit == Limit::Writes { "write" } else { "read" };
        Error::limit(self.limit, format!("One request may {verb} {} records", self.total))
    }
}

/// Returns the size of a value as JSON text.
pub(crate) fn json_bytes(value: &impl Serialize) -> usize {
    serde_json::to_vec(value).map_or(0, |text| text.len())
}
