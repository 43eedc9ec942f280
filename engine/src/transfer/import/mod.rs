//! Imports a file into one type, or a file into each of several, in one transaction.
//!
//! 1. [`input`] opens a file as text. [`encoding`] and [`text`] decode its bytes, and [`workbook`]
//!    makes CSV of a sheet.
//! 2. [`source`] reads the rows as edits. For JSON, [`wrapper`] finds them and [`json`] splits them.
//!    For a table, [`delimited`] splits them, [`header`], [`headings`] and [`survey`] find the layout,
//!    and [`table`] makes documents of the cells.
//! 3. [`forward_refs`] finds the rows that earlier rows link to.
//! 4. [`pass`] writes the edits in batches.

pub(super) mod delimited;
mod encoding;
mod evidence;
mod footer;
mod forward_refs;
pub(super) mod header;
pub(super) mod headings;
pub(super) mod input;
pub(super) mod json;
mod options;
mod pass;
mod repeats;
mod scan;
pub(super) mod source;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod workbook;
pub(super) mod wrapper;

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use schema_gen::Id;
use schema_gen::model::RecordType;
use serde_json::json;
use store::EntryKind;
use tokio::sync::mpsc;
use tokio::time::Instant;

use self::forward_refs::{FailedRef, ForwardRefs, writing_order};
use self::input::Input;
use self::pass::Pass;
use self::repeats::Repeats;
use self::source::{Row, Source};
use super::Transfers;
use super::cells::loose_name;
use crate::access::{Authorized, Caller, Right};
use crate::base::{Code, Error, Limits, Result, blocking, fairly};
use crate::records::{Writer, activity};
use crate::snapshot::Snapshot;

pub use encoding::decode_text;
pub(super) use footer::FooterSearch;
pub use options::{Counts, FileFormat, Import, ImportFile, ImportOptions, Imported, ImportedFile, UnknownColumns};
pub(super) use wrapper::Recognise;

/// A pass is made again when a row that it has linked to is skipped.
const MAX_PASSES: usize = 20;

/// Some rows, and the position of their file.
type Batch = (usize, Vec<Row>);

impl Transfers {
    /// Imports files. A row that has the external id of a stored record patches it.
    ///
    /// The path of each problem in an error begins with its row's line. In a set of files, the
    /// position of its file comes before that.
    pub async fn import(&self, caller: &Caller, import: Arc<Import>) -> Result<Imported> {
        let attempts =
            self.snapshots.retrying(caller.org, |snapshot| self.import_under(snapshot, caller, import.clone()));
        let outcome = self.limits.in_transfer_time(Instant::now(), fairly(caller.org, attempts)).await;
        if let Err(error) = &outcome
            && error.code == Code::ValidationFailed
            && !import.options.dry_run
        {
            let names: Vec<&str> = import.files.iter().map(|file| file.type_name.as_str()).collect();
            let payload = json!({
                "source": "import",
                "type": names.join(", "),
                "code": error.code,
                "problems": error.invalids().len(),
            });
            self.feed.report(caller, EntryKind::Error, "An import failed", payload).await?;
        }
        outcome
    }

    /// Makes one attempt at the import, under one snapshot.
    async fn import_under(&self, snapshot: Arc<Snapshot>, caller: &Caller, import: Arc<Import>) -> Result<Imported> {
        let authorized = self.settings.authorize(caller, &snapshot).await?;
        let types = imported_types(&authorized, &import)?;
        let limits = self.limits;
        let opening = import.clone();
        let sources: Arc<[Source]> = blocking(move || open_all(&opening, &snapshot, &types, limits)).await?;

        let mut failed_refs = HashSet::new();
        let mut problems = Vec::new();
        for _ in 0..MAX_PASSES {
            let (pass, repeats) = self.run_pass(&authorized, &import, &sources, failed_refs).await?;
            if Counts::sum(&pass.counts).skipped > 0 && !import.options.skip_bad_rows {
                let what = "Nothing was imported, because rows are not valid";
                return Err(Error::invalid(Code::ValidationFailed, what, pass.problems));
            }
            if !pass.forward_refs.has_dangling_link {
                let warnings = warnings(&import, sources.clone(), repeats, pass.counts.clone()).await?;
                return finish(&import, &sources, pass, warnings).await;
            }
            failed_refs = pass.forward_refs.failed;
            problems = pass.problems;
        }
        let what = "Nothing was imported, because a long chain of rows links to ones that are not valid";
        Err(Error::invalid(Code::ValidationFailed, what, problems))
    }

    /// Writes the rows in a new transaction, which it leaves open. It also gives the ids that each
    /// file repeats.
    async fn run_pass<'a>(
        &'a self,
        authorized: &'a Authorized<'a>,
        import: &'a Import,
        sources: &'a Arc<[Source]>,
        failed_refs: HashSet<FailedRef>,
    ) -> Result<(Pass<'a>, Vec<Repeats>)> {
        let (order, forward_refs) = {
            let sources = sources.clone();
            let store = self.store.clone();
            blocking(move || {
                let order = writing_order(&sources);
                let in_order: Vec<&Source> = order.iter().map(|file| &sources[*file]).collect();
                Ok((order, ForwardRefs::find(&in_order, &store, failed_refs)?))
            })
            .await?
        };
        let transaction = self.store.begin(authorized.caller().org, authorized.snapshot().revision_id()).await?;
        let mut writer = Writer::new(&self.store, &self.limits, authorized, transaction, usize::MAX);
        writer.trim_targets();
        let mut pass = Pass::new(import, sources, &self.store, writer, forward_refs)?;

        // The next batch is parsed while the last is written. The thread mostly waits, so it is not
        // one of the shared ones. There is only one for each connection that an import holds.
        let (sender, batches) = mpsc::channel(1);
        let sources = sources.clone();
        let thread = tokio::task::spawn_blocking(move || send_all(&sources, &order, &sender));
        let reading = async { thread.await.map_err(Error::internal)? };
        let (repeats, ()) = tokio::try_join!(reading, write_batches(&mut pass, batches))?;
        Ok((pass, repeats))
    }
}

/// Finds the type of each file, and refuses a caller who may not import into it.
fn imported_types(authorized: &Authorized<'_>, import: &Import) -> Result<Vec<Id>> {
    let snapshot = authorized.snapshot();
    let mut types = Vec::new();
    for file in &import.files {
        let by_plural = || snapshot.model.types.iter().find(|ty| is_named_like(ty, &file.type_name));
        let ty = snapshot.record_type(&file.type_name).or_else(|unknown| by_plural().ok_or(unknown))?;
        require_rights(authorized, ty)?;
        if types.contains(&ty.id) {
            return Err(Error::bad_input(format!("There are two files for {}", ty.name())));
        }
        types.push(ty.id);
    }
    Ok(types)
}

/// Whether a file or a sheet has the name of a type, or of its records.
fn is_named_like(ty: &RecordType, name: &str) -> bool {
    let name = loose_name(name);
    !name.is_empty() && [ty.name(), &ty.names.object, &ty.names.list].into_iter().any(|own| loose_name(own) == name)
}

/// Refuses a caller who may not import into this type.
fn require_rights(authorized: &Authorized<'_>, ty: &RecordType) -> Result<()> {
    let access = authorized.access();
    access.require(Right::Edit, ty).or_else(|_| access.require(Right::Create, ty))?;
    // An import does not call hooks, so it is for those who could take the hooks off anyway.
    let model = access.model;
    let has_hooks = |ty: &RecordType| !ty.definition.hooks.is_empty();
    let links_to_hooks = model.relations_of(ty).any(|(_, relation)| model.targets(relation).into_iter().any(has_hooks));
    if has_hooks(ty) || links_to_hooks {
        authorized.caller().rights.require(Right::EditSchema)?;
    }
    Ok(())
}

fn open_all(import: &Import, snapshot: &Arc<Snapshot>, types: &[Id], limits: Limits) -> Result<Arc<[Source]>> {
    let mut sources = Vec::new();
    for (position, (file, id)) in import.files.iter().zip(types).enumerate() {
        let is_wanted_sheet = |name: &str| snapshot.model.by_id(*id).is_some_and(|ty| is_named_like(ty, name));
        let input = Input::new(file, &import.options, &limits, &is_wanted_sheet);
        let source = input.and_then(|input| {
            let assumptions = input.warnings.clone();
            let source = Source::new(input, &import.options, snapshot.clone(), *id, limits);
            source.map_err(|error| with_assumptions(error, &assumptions))
        });
        sources.push(source.map_err(|error| if import.is_set { of_file(error, position, file) } else { error })?);
    }
    Ok(sources.into())
}

/// What was assumed of a file, such as its sheet, may be why it cannot be read.
fn with_assumptions(mut error: Error, assumptions: &[String]) -> Error {
    for assumption in assumptions {
        error.message += &format!(". {assumption}");
    }
    error
}

/// Has an error say which file of a set it is about.
fn of_file(mut error: Error, position: usize, file: &ImportFile) -> Error {
    if error.invalids().is_empty() {
        error.message = format!("{} (in the file of {})", error.message, file.type_name);
        return error;
    }
    let problems = error.invalids().iter().map(|problem| problem.clone().under(&format!("/{position}")));
    Error::invalid(error.code, "Nothing was imported, because of a file's header", problems.collect())
}

/// Reads the files in this order and sends their rows, until they end or the receiver is dropped.
fn send_all(sources: &[Source], order: &[usize], sender: &mpsc::Sender<Batch>) -> Result<Vec<Repeats>> {
    let mut repeats: Vec<Repeats> = sources.iter().map(|_| Repeats::default()).collect();
    for file in order.iter().copied().take_while(|_| !sender.is_closed()) {
        repeats[file] = send_batches(file, &sources[file], sender)?;
    }
    Ok(repeats)
}

fn send_batches(file: usize, source: &Source, sender: &mpsc::Sender<Batch>) -> Result<Repeats> {
    let size = source.batch_size();
    let mut batch = Vec::new();
    let mut batch_bytes = 0;
    let repeats = source.for_each_row(|row| {
        let row_bytes = row.origin.bytes.len();
        if !size.holds(batch.len() + 1, batch_bytes + row_bytes) {
            if sender.blocking_send((file, std::mem::take(&mut batch))).is_err() {
                return ControlFlow::Break(());
            }
            batch_bytes = 0;
        }
        batch_bytes += row_bytes;
        batch.push(row);
        ControlFlow::Continue(())
    })?;
    if !batch.is_empty() {
        sender.blocking_send((file, batch)).ok();
    }
    Ok(repeats)
}

/// Writes batches until the files end or the pass is over. Dropping the receiver stops the reading.
async fn write_batches(pass: &mut Pass<'_>, mut batches: mpsc::Receiver<Batch>) -> Result<()> {
    while let Some((file, batch)) = batches.recv().await {
        if pass.is_over() {
            break;
        }
        pass.write(file, batch).await?;
    }
    Ok(())
}

/// The warnings of all files. In a set, each begins with the name of its type.
async fn warnings(
    import: &Import,
    sources: Arc<[Source]>,
    repeats: Vec<Repeats>,
    counts: Vec<Counts>,
) -> Result<Vec<String>> {
    let is_set = import.is_set;
    blocking(move || {
        let mut all = Vec::new();
        for ((source, repeats), counts) in sources.iter().zip(repeats).zip(counts) {
            let mut warnings = source.warnings(&repeats)?;
            if counts.rows() == 0 {
                warnings.push("The file is empty: it has no rows".to_owned());
            }
            let prefix = if is_set { format!("{}: ", source.ty().name()) } else { String::new() };
            all.extend(warnings.into_iter().map(|warning| format!("{prefix}{warning}")));
        }
        Ok(all)
    })
    .await
}

/// Commits the pass with its entry in the feed, unless the import is a dry run.
async fn finish(import: &Import, sources: &[Source], mut pass: Pass<'_>, warnings: Vec<String>) -> Result<Imported> {
    let counts = Counts::sum(&pass.counts);
    let mut files: Vec<ImportedFile> = sources.iter().zip(&pass.counts).map(imported_file).collect();
    let skipped_rows = pass.take_skipped_rows()?;
    let dry_run = import.options.dry_run;
    if !dry_run && let Some(source) = sources.first() {
        let names: Vec<&str> = files.iter().map(|file| file.r#type.as_str()).collect();
        let entry = &mut pass.writer.activity;
        entry.kind = EntryKind::Import;
        entry.title = Some(format!("Import of {}", names.join(", ")));
        entry.payload = Some(json!(counts));
        entry.message = Some(activity::message(source.model(), entry.caller_name(), pass.writer.transaction.written()));
        pass.writer.announce().await?;
    }
    let header = if import.is_set { None } else { files.pop().and_then(|only| only.header) };
    Ok(Imported { counts, dry_run, warnings, header, files, skipped_rows })
}

fn imported_file((source, counts): (&Source, &Counts)) -> ImportedFile {
    let header = source.table().filter(|_| counts.skipped > 0).map(|table| table.header.clone());
    ImportedFile { r#type: source.ty().name().to_owned(), counts: *counts, header }
}
