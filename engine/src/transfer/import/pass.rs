//! Writes the rows of an import's files in one transaction, and keeps count of what becomes of them.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::sync::atomic::Ordering;

use schema_gen::Problem;
use schema_gen::document::edit::{By, Edit};
use schema_gen::model::Rule;
use serde_json::json;
use store::{OperationKind, RecordKey, Store};

use super::forward_refs::{ForwardRefs, RowId};
use super::options::{Counts, Import};
use super::source::{Origin, Row, Source};
use crate::base::{Error, Result};
use crate::records::{ImportedRow, Outcome, Writer};

const MAX_PROBLEMS: usize = 1000;

/// A row that could be read, and is yet to be written.
struct PendingRow {
    origin: Origin,
    row: ImportedRow,
    /// The key that its record gets, if that is a new one.
    key: RecordKey,
}

/// A row that could not be read, or that the writer has refused.
struct BadRow {
    origin: Origin,
    problems: Vec<Problem>,
}

/// One pass through the files.
pub(super) struct Pass<'a> {
    import: &'a Import,
    sources: &'a [Source],
    /// The position of the file whose rows are being written.
    file: usize,
    store: &'a Store,
    pub writer: Writer<'a>,
    pub forward_refs: ForwardRefs,
    /// The counts of each file.
    pub counts: Vec<Counts>,
    /// The first problems that were found. Each path begins with its row's line, and in a set with
    /// the position of its file before that.
    pub problems: Vec<Problem>,
    /// The file for the skipped rows, if bad rows are to be skipped.
    skipped_rows: Option<BufWriter<File>>,
}

impl<'a> Pass<'a> {
    /// Begins a pass, which sets the import's progress back to 0.
    pub fn new(
        import: &'a Import,
        sources: &'a [Source],
        store: &'a Store,
        writer: Writer<'a>,
        forward_refs: ForwardRefs,
    ) -> Result<Self> {
        let mut skipped_rows = None;
        if import.options.skip_bad_rows {
            let file = tempfile::tempfile().map_err(Error::internal)?;
            skipped_rows = Some(BufWriter::new(file));
        }
        import.progress.store(0, Ordering::Relaxed);
        let counts = vec![Counts::default(); sources.len()];
        Ok(Self { import, sources, file: 0, store, writer, forward_refs, counts, problems: Vec::new(), skipped_rows })
    }

    fn source(&self) -> &'a Source {
        &self.sources[self.file]
    }

    fn id_of(&self, origin: &Origin) -> RowId {
        RowId { ty: self.source().ty().id, position: origin.position }
    }

    /// Whether more rows could change nothing about the answer.
    pub fn is_over(&self) -> bool {
        self.skipped_rows.is_none() && self.problems.len() >= MAX_PROBLEMS
    }

    /// Writes the next rows of a file, and reports the bad ones in the file's order.
    pub async fn write(&mut self, file: usize, batch: Vec<Row>) -> Result<()> {
        self.file = file;
        let reserved_keys = self.forward_refs.keys.get(&self.source().ty().id).copied();
        let row_count = batch.len();
        let fresh_keys = self.store.keys(row_count);
        let mut pending = Vec::with_capacity(row_count);
        let mut bad_rows = Vec::new();
        for (index, Row { origin, content }) in batch.into_iter().enumerate() {
            let key = match reserved_keys {
                Some(reserved_keys) => reserved_keys.nth(origin.position),
                None => fresh_keys.nth(index),
            };
            match content {
                Ok(row) => pending.push(PendingRow { origin, row, key }),
                Err(problems) => bad_rows.push(BadRow { origin, problems }),
            }
        }
        self.write_all(pending, &mut bad_rows).await?;

        bad_rows.sort_by_key(|row| row.origin.position);
        for row in bad_rows {
            self.report(row)?;
        }
        self.import.progress.fetch_add(row_count as u64, Ordering::Relaxed);
        Ok(())
    }

    /// Goes on until each row is either written or in `bad_rows`.
    ///
    /// Rows that are too large together, or that were undone, are tried again in halves. That way a
    /// chain of rows that each fail because of the last does not take one attempt for each row.
    async fn write_all(&mut self, rows: Vec<PendingRow>, bad_rows: &mut Vec<BadRow>) -> Result<()> {
        let mut stack = vec![rows];
        while let Some(group) = stack.pop() {
            let rows: Vec<&ImportedRow> = group.iter().map(|pending| &pending.row).collect();
            let fits = self.writer.can_import_at_once(self.source().ty(), &rows).await?;
            let mut unwritten = if fits { self.attempt(group, bad_rows).await? } else { group };
            let second_half = unwritten.split_off(unwritten.len() / 2);
            for half in [second_half, unwritten] {
                if !half.is_empty() {
                    stack.push(half);
                }
            }
        }
        Ok(())
    }

    /// Writes rows at once, and adds those that are refused to `bad_rows`.
    ///
    /// If a row that is to be skipped may have left traces, all is undone, and the rows that were
    /// not refused are returned to be written again.
    async fn attempt(&mut self, group: Vec<PendingRow>, bad_rows: &mut Vec<BadRow>) -> Result<Vec<PendingRow>> {
        let edits = group.iter().map(|pending| &pending.row.edit);
        self.writer.forward_refs = self.forward_refs.needed_by(self.source().model(), edits);
        let linked_names = self.writer.forward_refs.keys().cloned().collect();
        let (origins, rows): (Vec<_>, Vec<_>) =
            group.into_iter().map(|pending| (pending.origin, (pending.row, pending.key))).unzip();

        // Unless bad rows are skipped, one of them fails the import, and its traces do not matter.
        let mut undo = None;
        if self.skipped_rows.is_some() {
            undo = Some((self.writer.transaction.savepoint().await?, rows.clone()));
        }
        let outcomes = self.writer.import(self.source().ty(), rows).await?;
        self.writer.take_link_targets();

        if let Some((savepoint, rows)) = undo {
            if self.may_have_left_traces(&rows, &outcomes) {
                self.writer.transaction.roll_back_to(savepoint).await?;
                return Ok(self.without_refused(origins, rows, outcomes, bad_rows));
            }
            self.writer.transaction.release_savepoint(savepoint).await?;
        }
        self.forward_refs.rely_on(linked_names);
        for (origin, outcome) in origins.into_iter().zip(outcomes) {
            match outcome {
                Ok(saved) => {
                    self.forward_refs.resolve(self.id_of(&origin), Some(&saved.record));
                    self.count(saved.kind);
                }
                Err(rejection) => bad_rows.push(self.refused(origin, rejection.problems)),
            }
        }
        Ok(Vec::new())
    }

    /// Adds the refused rows of an attempt that was undone to `bad_rows`, and returns the others.
    fn without_refused(
        &mut self,
        origins: Vec<Origin>,
        rows: Vec<(ImportedRow, RecordKey)>,
        outcomes: Vec<Outcome>,
        bad_rows: &mut Vec<BadRow>,
    ) -> Vec<PendingRow> {
        let mut pending = Vec::new();
        for ((origin, (row, key)), outcome) in origins.into_iter().zip(rows).zip(outcomes) {
            match outcome {
                Ok(_) => pending.push(PendingRow { origin, row, key }),
                Err(rejection) => bad_rows.push(self.refused(origin, rejection.problems)),
            }
        }
        pending
    }

    fn refused(&mut self, origin: Origin, problems: Vec<Problem>) -> BadRow {
        self.forward_refs.resolve(self.id_of(&origin), None);
        BadRow { origin, problems }
    }

    fn count(&mut self, operation: Option<OperationKind>) {
        match operation {
            Some(OperationKind::Create) => self.counts[self.file].created += 1,
            Some(_) => self.counts[self.file].updated += 1,
            None => self.counts[self.file].unchanged += 1,
        }
    }

    /// Whether any refused row may have changed something in the transaction.
    fn may_have_left_traces(&self, rows: &[(ImportedRow, RecordKey)], outcomes: &[Outcome]) -> bool {
        let fields = &self.source().model()[self.source().ty().shape].fields;
        let may_be_linked_to = self.forward_refs.keys.contains_key(&self.source().ty().id);
        let takes_number = fields.iter().any(|field| matches!(field.rule, Some(Rule::Sequence(_))));
        rows.iter().zip(outcomes).any(|((row, _), outcome)| {
            let Err(rejection) = outcome else { return false };
            // A conflict is found only after the record is stored.
            let was_stored = rejection.is_clash();
            may_be_linked_to || takes_number || was_stored || writes_nested_records(&row.edit)
        })
    }

    fn report(&mut self, row: BadRow) -> Result<()> {
        let BadRow { origin, mut problems } = row;
        self.counts[self.file].skipped += 1;
        if let Some(table) = self.source().table() {
            for problem in &mut problems {
                table.name_column(problem);
            }
        }
        if let Some(file) = &mut self.skipped_rows {
            let text = String::from_utf8_lossy(&origin.bytes);
            let mut entry = json!({ "line": origin.line, "text": text, "problems": problems });
            if self.import.is_set {
                entry["file"] = self.file.into();
            }
            writeln!(file, "{entry}").map_err(Error::internal)?;
        }
        let room = MAX_PROBLEMS - self.problems.len();
        for problem in problems.into_iter().take(room) {
            let problem = problem.under(&format!("/{}", origin.line));
            self.problems.push(if self.import.is_set { problem.under(&format!("/{}", self.file)) } else { problem });
        }
        Ok(())
    }

    /// Takes the file of the skipped rows, ready to be read from its start.
    pub fn take_skipped_rows(&mut self) -> Result<Option<File>> {
        let Some(file) = self.skipped_rows.take() else { return Ok(None) };
        let mut file = file.into_inner().map_err(Error::internal)?;
        file.rewind().map_err(Error::internal)?;
        Ok(Some(file))
    }
}

fn writes_nested_records(edit: &Edit) -> bool {
    let mut found = false;
    edit.references(&mut |reference, _| found |= matches!(reference.by, By::Written { .. }));
    found
}
