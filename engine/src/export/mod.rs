//! Exports the records of one type as they were when it began. It reads a page at a time, and holds no transaction.

mod sheet;

use std::collections::HashSet;
use std::sync::Arc;

use schema_gen::document::{Document, link};

use serde_json::Value;
use store::query::{Condition, Moment, Page, Selection, Subject};
use store::{Reader, Record, RecordKey};
use tokio::time::Instant;

use crate::access::Access;
use crate::load::Known;
use crate::project::shown;
use crate::{Caller, Code, Engine, Error, FileFormat, Limit, Result, Right, Snapshot, cells, plan};
use sheet::Sheet;

const RECORDS_A_PAGE: u64 = 500;

#[derive(Clone, Copy, Debug, Default)]
pub struct ExportOptions {
    pub format: FileFormat,
    /// Whether the file begins with a byte-order mark, without which Excel does not take it for UTF-8.
    pub bom: bool,
}

pub struct Export {
    /// The definition's name.
    pub name: String,
    pub total: u64,
    engine: Arc<Engine>,
    caller: Caller,
    snapshot: Arc<Snapshot>,
    began: Instant,
    /// In the feed.
    position: i64,
    /// `None` after the last.
    page: Option<Page>,
    with_id: bool,
    options: ExportOptions,
    sheet: Option<Sheet>,
    written: u64,
}

impl Engine {
    /// Whatever can be refused is refused here, before the first byte.
    pub async fn export(
        self: Arc<Self>,
        caller: &Caller,
        type_name: &str,
        filter: &Value,
        options: ExportOptions,
    ) -> Result<Export> {
        let began = Instant::now();
        self.store.sequence(caller.org).await?;
        let position = self.store.read(caller.org).feed_head().await?;
        let newest = self.catalog.newest(caller.org).await?.revision;
        let (snapshot, caller) = self.snapshot_for(caller, newest).await?;
        let caller = &caller;
        let (model, ty) = (&snapshot.model, snapshot.record_type(type_name)?);
        let access = Access::new(&snapshot, &caller.rights);
        access.require(Right::View, ty)?;
        let selection = access.restricted(plan::filtered(&access, ty, filter, &self.limits)?);
        let total = self.reader(caller.org, &snapshot).at(Moment::Position(position)).count(&selection).await?;
        let (total, most) = (total.unsigned_abs(), self.limits.export_records);
        if total > most as u64 {
            return Err(Error::limit(Limit::ExportRecords, format!("An export may have {most} records, not {total}")));
        }
        let with_id = cells::carries_id(model, ty);
        let sheet = match options.format {
            FileFormat::Csv => Some(Sheet::new(&access, ty, with_id, ',')),
            FileFormat::Tsv => Some(Sheet::new(&access, ty, with_id, '\t')),
            FileFormat::Json | FileFormat::Jsonl => None,
        };
        let (name, page, caller) = (ty.name().to_owned(), Some(Page::first(selection, RECORDS_A_PAGE)), caller.clone());
        Ok(Export {
            name,
            total,
            engine: self,
            caller,
            snapshot,
            began,
            position,
            page,
            with_id,
            options,
            sheet,
            written: 0,
        })
    }
}

impl Export {
    /// The next part of the file.
    pub async fn chunk(&mut self) -> Result<Option<String>> {
        let Some(mut page) = self.page.take() else { return Ok(None) };
        let mut text = if page.after.is_none() { self.opening() } else { String::new() };
        let documents = self.engine.limits.in_transfer_time(self.began, self.read(&mut page)).await?;
        let is_last = (documents.len() as u64) < RECORDS_A_PAGE;
        for document in documents {
            match (&self.sheet, self.options.format) {
                (Some(sheet), _) => sheet.row(&self.snapshot.model, document, &mut text),
                (None, FileFormat::Json) => {
                    text.push_str(if self.written == 0 { "\n" } else { ",\n" });
                    text += &serde_json::to_string(&document).map_err(Error::internal)?;
                }
                (None, _) => text.extend([&serde_json::to_string(&document).map_err(Error::internal)?, "\n"]),
            }
            self.written += 1;
        }
        if is_last && self.options.format == FileFormat::Json {
            text.push_str("\n]\n");
        }
        self.page = (!is_last).then_some(page);
        Ok(Some(text))
    }

    fn opening(&self) -> String {
        let mut text = String::from(if self.options.bom { "\u{feff}" } else { "" });
        match (&self.sheet, self.options.format) {
            (Some(sheet), _) => sheet.header(&mut text),
            (None, FileFormat::Json) => text.push('['),
            (None, _) => {}
        }
        text
    }

    /// Moves `page` on to the next.
    async fn read(&self, page: &mut Page) -> Result<Vec<Document>> {
        let reader = self.engine.reader(self.caller.org, &self.snapshot).at(Moment::Position(self.position));
        // A token that is revoked meanwhile gets no more.
        self.engine.caller(self.caller.org, &self.caller.rights.principal, String::new()).await?;
        let (rows, access) = (reader.page(page).await?, Access::new(&self.snapshot, &self.caller.rights));
        page.after = rows.last().map(|row| row.position.clone());
        let records = rows.into_iter().map(|row| admit(&access, row.record)).collect::<Result<Vec<_>>>()?;
        let targets = targets(&reader, &access, &records).await?;
        // Afterwards, so that nothing that was read can have lacked its history.
        if reader.org().await?.is_none_or(|org| org.dropped_position > self.position) {
            return Err(Error::new(Code::Conflict, "The export has outlasted the history that is kept"));
        }
        Ok(records.iter().map(|record| self.document(record, &targets)).collect())
    }

    /// What every format shows of a record.
    fn document(&self, record: &Record, targets: &Known) -> Document {
        let mut document = link::publish(&record.document, &|mark| shown(&self.snapshot.model, targets, mark));
        if self.with_id && !document.contains_key(cells::ID) {
            document.shift_insert(0, cells::ID.to_owned(), record.id.as_str().into());
        }
        document
    }
}

async fn targets(reader: &Reader<'_>, access: &Access<'_>, records: &[Arc<Record>]) -> Result<Known> {
    let marks = records.iter().flat_map(|record| record.document.values()).flat_map(link::marks);
    let keys: HashSet<RecordKey> = marks.map(|mark| RecordKey(mark.target)).collect();
    if keys.is_empty() {
        return Ok(Known::default());
    }
    let (most, selection) = (keys.len() as u64, Selection::of_any_type(Condition::among(Subject::Key, keys)));
    let found = reader.find(&access.restricted(selection), most, None).await?;
    found.into_iter().map(|record| Ok((record.key, admit(access, record)?))).collect()
}

fn admit(access: &Access<'_>, record: Record) -> Result<Arc<Record>> {
    let changed = |_| Error::new(Code::Conflict, "The definitions changed during the export; run it again");
    access.admit(record).map_err(changed)
}
