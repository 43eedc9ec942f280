//! Exports the records of one type, or of all, as they were when the export began.
//!
//! It reads a page at a time, and holds no transaction.

mod output;
mod sheet;
mod workbook;

use std::sync::Arc;

use bytes::Bytes;
use schema_gen::Id;
use schema_gen::document::{Document, link};
use schema_gen::model::RecordType;
use serde_json::Value;
use store::query::Moment;
use store::{EntryId, Record, RevisionId, Scan};
use tokio::io::AsyncReadExt;
use tokio::time::Instant;

use self::output::Output;
use super::{FileFormat, Transfers, cells};
use crate::access::{Access, Authorized, Caller, Masked, Right};
use crate::base::{Code, Error, FeedPosition, Limit, Limits, RECORDS_PER_BATCH, Result, Standing, fairly};
use crate::graphql::read_standalone_filter;
use crate::records::{VisibleTargets, public_link, read_visible_targets};

const RECORDS_PER_PAGE: usize = 500;
const CHUNK_BYTES: usize = 1 << 16;
const BYTE_ORDER_MARK: char = '\u{feff}';

/// How an exported file is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExportOptions {
    pub format: FileFormat,
    /// Whether the file begins with a byte-order mark, without which Excel does not take it for
    /// UTF-8.
    pub bom: bool,
}

/// An export that is under way. [`Self::chunk`] gives its file part by part.
pub struct Export {
    /// The definition's name.
    pub name: String,
    /// How many records the file will have.
    pub total: u64,
    point: Arc<ExportPoint>,
    ty: Id,
    scan: Scan,
    /// Whether each document gets its record's `_id`.
    with_id: bool,
    /// What has been written, and not yet given out.
    text: String,
    /// `None` once the file has been ended.
    output: Option<Output>,
    /// A workbook that is being given out.
    packed: Option<tokio::fs::File>,
}

/// One caller's view of one moment, at which any number of types can be exported.
pub struct ExportPoint {
    service: Arc<Transfers>,
    authorized: Authorized<'static>,
    began: Instant,
    /// The records are read as this entry of the feed left them.
    last_entry: EntryId,
}

impl Transfers {
    /// Fixes the present as the moment of some exports.
    pub async fn export_point(self: Arc<Self>, caller: &Caller) -> Result<Arc<ExportPoint>> {
        let began = Instant::now();
        let org = caller.org;
        self.store.number_feed_entries(org).await?;
        let last_entry = self.store.read(org).last_entry().await?;
        let newest = self.snapshots.newest(org).await?.revision;
        let authorized = self.settings.authorize_at_least(caller, newest).await?;
        Ok(Arc::new(ExportPoint { service: self, authorized, began, last_entry }))
    }
}

impl ExportPoint {
    /// The names of the types whose records the caller may view.
    pub fn type_names(&self) -> Vec<String> {
        let access = self.authorized.access();
        let viewed = access.model.types.iter().filter(|ty| access.require(Right::View, ty).is_ok());
        viewed.map(|ty| ty.name().to_owned()).collect()
    }

    /// Begins an export. Whatever can be refused is refused here, before the first byte.
    pub async fn export(self: Arc<Self>, type_name: &str, filter: &Value, options: ExportOptions) -> Result<Export> {
        let Transfers { store, limits, .. } = &*self.service;
        let org = self.authorized.caller().org;
        let snapshot = self.authorized.snapshot().clone();
        let ty = snapshot.record_type(type_name)?;
        let access = self.authorized.access();
        access.require(Right::View, ty)?;
        let selection = access.restricted(read_standalone_filter(&access, ty, filter, limits)?);

        let moment = Moment::Position(self.last_entry.position);
        let total = snapshot.reader(store.read(org)).at(moment).count(&selection).await?;
        let total = total.unsigned_abs();
        let revision = store.read(org).revision().await?.unwrap_or_default();
        require_same_rules(&access, revision)?;
        require_room(total, options.format, limits)?;

        let mut text = String::new();
        if options.bom && options.format != FileFormat::Xlsx {
            text.push(BYTE_ORDER_MARK);
        }
        let output = Output::start(options.format, &access, ty, &mut text)?;
        drop(access);
        Ok(Export {
            name: ty.name().to_owned(),
            total,
            ty: ty.id,
            scan: Scan::new(&selection, None, limits.batch(RECORDS_PER_PAGE)),
            with_id: cells::carries_id(&snapshot.model, ty),
            text,
            output: Some(output),
            packed: None,
            point: self,
        })
    }
}

fn require_room(total: u64, format: FileFormat, limits: &Limits) -> Result<()> {
    let limit = limits.export_records;
    if total > limit as u64 {
        return Err(Error::limit(Limit::ExportRecords, format!("An export may have {limit} records, not {total}")));
    }
    if format == FileFormat::Xlsx && total > workbook::MAX_RECORDS {
        let limit = workbook::MAX_RECORDS;
        return Err(Error::bad_input(format!("A sheet has room for {limit} records, not {total}; export as CSV")));
    }
    Ok(())
}

impl Export {
    /// Returns the next part of the file, or `None` after its end.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>> {
        fairly(self.point.authorized.caller().org, self.write_chunk()).await
    }

    async fn write_chunk(&mut self) -> Result<Option<Bytes>> {
        let point = self.point.clone();
        while self.output.is_some() {
            let documents = point.service.limits.in_transfer_time(point.began, self.read_page()).await?;
            self.write_page(documents).await?;
            if !self.text.is_empty() {
                return Ok(Some(std::mem::take(&mut self.text).into()));
            }
        }
        let Some(file) = &mut self.packed else { return Ok(None) };
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        file.read_buf(&mut chunk).await.map_err(Error::internal)?;
        Ok((!chunk.is_empty()).then(|| chunk.into()))
    }

    async fn write_page(&mut self, documents: Vec<Document>) -> Result<()> {
        let model = &self.point.authorized.snapshot().model;
        let ty: &RecordType =
            model.by_id(self.ty).ok_or_else(|| Error::internal("an exported type is not in its model"))?;
        let Some(mut output) = self.output.take() else { return Ok(()) };
        for document in documents {
            output.write(model, ty, document, &mut self.text)?;
        }
        if self.scan.is_over() {
            self.packed = output.finish(&mut self.text).await?.map(Into::into);
        } else {
            self.output = Some(output);
        }
        Ok(())
    }

    /// Reads the next page of documents, which is empty only at the end.
    async fn read_page(&mut self) -> Result<Vec<Document>> {
        let caller = self.point.authorized.caller();
        let snapshot = self.point.authorized.snapshot();
        let moment = Moment::Position(self.point.last_entry.position);
        let reader = snapshot.reader(self.point.service.store.read(caller.org)).at(moment);
        // A token that is revoked meanwhile gets no more.
        self.point.service.settings.caller(caller.org, &caller.rights.principal, String::new()).await?;

        let access = self.point.authorized.access();
        let page = self.scan.next(&reader).await?.unwrap_or_default();
        let mut records = Vec::with_capacity(page.len());
        for record in page {
            records.push(access.mask_record(record).map_err(|_| definitions_changed())?);
        }
        let documents: Vec<&Document> = records.iter().map(|record| &record.document).collect();
        let targets =
            read_visible_targets(&reader, &access, &documents, self.point.service.limits.batch(RECORDS_PER_BATCH))
                .await;
        let targets = targets.map_err(|error| if error.is_race() { definitions_changed() } else { error })?;

        // This is checked afterwards, so that nothing that was read can have lacked its history.
        match FeedPosition::from(self.point.last_entry).standing(&reader).await? {
            Standing::Held(_) => {}
            Standing::TooOld => {
                return Err(Error::new(Code::Conflict, "The export has outlasted the history that is kept"));
            }
            Standing::Lost => {
                return Err(Error::gone_back(Code::Conflict, "It has lost what was being exported; run it again"));
            }
        }
        require_same_rules(&access, reader.revision().await?.unwrap_or_default())?;
        Ok(records.iter().map(|record| self.document(record, &targets)).collect())
    }

    /// Returns what every format shows of a record.
    fn document(&self, record: &Masked<Record>, targets: &VisibleTargets) -> Document {
        let model = &self.point.authorized.snapshot().model;
        let mut document = link::publish(&record.document, &|stored| public_link(model, targets, stored));
        if self.with_id && !document.contains_key(cells::ID) {
            document.shift_insert(0, cells::ID.to_owned(), record.id.as_str().into());
        }
        document
    }
}

/// Stops an export whose definitions have changed, unless its caller sees everything. Grants change
/// with the definitions, so the old ones may no longer hide what they should.
fn require_same_rules(access: &Access<'_>, revision: RevisionId) -> Result<()> {
    if access.rights.sees_all || revision == access.snapshot.revision_id() {
        Ok(())
    } else {
        Err(definitions_changed())
    }
}

fn definitions_changed() -> Error {
    Error::new(Code::Conflict, "The definitions changed during the export; run it again")
}
