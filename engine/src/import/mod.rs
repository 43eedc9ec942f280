//! Imports a file into one type, in one transaction.
//!
//! bytes → [`text`] → [`json`], or [`delimited`] and [`table`] → edits, in [`source`] → batches, in [`pass`]

mod delimited;
mod header;
mod json;
mod options;
mod pass;
mod promises;
mod source;
mod table;
mod text;

use std::sync::Arc;

use serde_json::json;
use store::NewActivity;
use tokio::sync::mpsc;

pub use options::{Counts, FileFormat, Import, ImportOptions, Imported, UnknownColumns};
pub(crate) use source::Wanted;
pub use text::decode_text;

use crate::write::Writer;
use crate::{Caller, Code, Engine, Error, Result, Snapshot, blocking};
use pass::Pass;
use promises::{Promises, Withdrawn};
use source::{Row, Source};

const ROWS_A_BATCH: usize = 1000;
const BYTES_A_BATCH: usize = 4 << 20;
/// A pass is made again when a row that it has linked to is skipped.
const MOST_PASSES: usize = 20;

impl Engine {
    /// A row that has the external id of a stored record patches it. A problem's path begins with its row's line.
    pub async fn import(&self, caller: &Caller, import: Arc<Import>) -> Result<Imported> {
        let attempts = self.retrying(caller.org, |snapshot| self.import_under(snapshot, caller, import.clone()));
        self.limits.in_transfer_time(tokio::time::Instant::now(), attempts).await
    }

    async fn import_under(&self, snapshot: Arc<Snapshot>, caller: &Caller, import: Arc<Import>) -> Result<Imported> {
        let (ty, limits) = (snapshot.record_type(&import.type_name)?.id, self.limits);
        let source = Arc::new(blocking(move || Source::new(import, snapshot, ty, limits)).await?);
        let (mut withdrawn, mut problems) = (Withdrawn::new(), Vec::new());
        for _ in 0..MOST_PASSES {
            let pass = self.pass(caller, &source, withdrawn).await?;
            if pass.counts.skipped > 0 && !source.import.options.skip_bad_rows {
                let what = "Nothing was imported, because rows are not valid";
                return Err(Error::invalid(Code::ValidationFailed, what, pass.problems));
            }
            if !pass.promises.broken {
                return finish(caller, &source, pass).await;
            }
            (withdrawn, problems) = (pass.promises.withdrawn, pass.problems);
        }
        let what = "Nothing was imported, because a long chain of rows links to ones that are not valid";
        Err(Error::invalid(Code::ValidationFailed, what, problems))
    }

    async fn pass<'a>(&'a self, caller: &Caller, source: &'a Arc<Source>, withdrawn: Withdrawn) -> Result<Pass<'a>> {
        let (file, store) = (source.clone(), self.store.clone());
        let promises = blocking(move || Promises::of(&file, &store, withdrawn)).await?;
        let transaction = self.store.begin(caller.org, source.snapshot.revision).await?;
        let writer = Writer::new(self, source.model(), transaction, usize::MAX);
        let mut pass = Pass::new(source, &self.store, writer, promises)?;

        // The next batch is parsed while the last is written.
        let (file, (sender, mut batches)) = (source.clone(), mpsc::channel(1));
        let writing = async {
            while let Some(batch) = batches.recv().await.filter(|_| !pass.is_over()) {
                pass.write(batch).await?;
            }
            drop(batches);
            Ok(())
        };
        tokio::try_join!(blocking(move || send_batches(&file, &sender)), writing)?;
        Ok(pass)
    }
}

fn send_batches(source: &Source, sender: &mpsc::Sender<Vec<Row>>) -> Result<()> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    source.rows(|row| {
        bytes += row.0.bytes.len();
        batch.push(row);
        if batch.len() < ROWS_A_BATCH && bytes < BYTES_A_BATCH {
            return true;
        }
        bytes = 0;
        sender.blocking_send(std::mem::take(&mut batch)).is_ok()
    })?;
    if !batch.is_empty() {
        sender.blocking_send(batch).ok();
    }
    Ok(())
}

async fn finish(caller: &Caller, source: &Source, mut pass: Pass<'_>) -> Result<Imported> {
    let (counts, skipped_rows, dry_run) = (pass.counts, pass.take_skipped()?, source.import.options.dry_run);
    if !dry_run {
        let (title, payload) = (Some(format!("Import of {}", source.ty().name())), Some(json!(counts)));
        let (kind, caller) = ("import".into(), caller.identity.clone());
        pass.writer.transaction.commit(&NewActivity { kind, title, payload, caller, ..NewActivity::default() }).await?;
    }
    let header = source.table().filter(|_| counts.skipped > 0).map(|table| table.header.clone());
    Ok(Imported { counts, dry_run, warnings: source.warnings.clone(), header, skipped_rows })
}
