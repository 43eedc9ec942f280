//! Serves `POST /import/TYPE`, which writes the records in a file, and `POST /import`, which does so
//! for a form with a file for each of several types.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Path, Request, State};
use axum::http::{HeaderMap, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use engine::{Caller, Error, FileFormat, Import, ImportFile, ImportOptions, Imported, Limit, Spool};
use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use percent_encoding::percent_decode_str;
use serde_json::json;
use store::spans::Span;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::auth::Trusted;
use super::media::{JSON, JSON_LINES};
use super::{App, Refusal, body, files};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

/// A response's body, piece by piece, because the skipped rows may not fit in memory.
type TextStream = BoxStream<'static, std::io::Result<String>>;

/// Imports the body. A caller who accepts JSON Lines is told of the progress meanwhile.
pub async fn import(
    State(app): State<Arc<App>>,
    Trusted(caller): Trusted,
    Path(type_name): Path<String>,
    uri: Uri,
    headers: HeaderMap,
    file: Body,
) -> Result<Response, Refusal> {
    let options: ImportOptions = body::query(&uri)?;
    let format = format_of(header_text(&headers, header::CONTENT_TYPE));
    let content = spool(&app, file.into_data_stream().map_err(|_| files::broke_off()), 0).await?;
    answer(app, caller, &headers, Import::new(ImportFile { type_name, format, content }, options)).await
}

/// Imports the files of a multipart form as one transaction. Each part is named after its type.
pub async fn import_set(
    State(app): State<Arc<App>>,
    Trusted(caller): Trusted,
    mut request: Request,
) -> Result<Response, Refusal> {
    let options: ImportOptions = body::query(request.uri())?;
    if options.sheet.is_some() || options.records_at.is_some() || !options.map.is_empty() {
        return Err(Error::bad_input("sheet, recordsAt and map are for an import of one file").into());
    }
    let headers = request.headers().clone();
    // The parser keeps what it has not understood yet, so the whole form needs a bound too.
    let max_file_bytes = usize::try_from(app.max_import_bytes).unwrap_or(usize::MAX);
    DefaultBodyLimit::max(max_file_bytes.saturating_add(app.engine.limits.body_bytes)).apply(&mut request);
    let form = Multipart::from_request(request, &()).await;
    let files = receive_all(&app, form.map_err(|rejection| Error::bad_input(rejection.body_text()))?).await?;
    answer(app, caller, &headers, Import::of_set(files, options)).await
}

async fn receive_all(app: &App, mut form: Multipart) -> engine::Result<Vec<ImportFile>> {
    let limits = &app.engine.limits;
    let mut received = Vec::new();
    let mut bytes = 0;
    while let Some(part) = limits.in_time(async { form.next_field().await.map_err(|_| files::broke_off()) }).await? {
        if received.len() == limits.definitions {
            return Err(Error::limit(Limit::Definitions, format!("An import may have {} files", limits.definitions)));
        }
        let type_name = percent_decode_str(part.name().unwrap_or_default()).decode_utf8_lossy().into_owned();
        let by_name = part.file_name().and_then(|name| FileFormat::of_file(name.as_ref()));
        let format = by_name.or_else(|| format_of(part.content_type()?));
        let content = spool(app, part.map_err(|_| files::broke_off()), bytes).await?;
        bytes += content.size();
        received.push(ImportFile { type_name, format, content });
    }
    if received.is_empty() {
        return Err(Error::bad_input("The form has no file"));
    }
    Ok(received)
}

fn header_text(headers: &HeaderMap, name: header::HeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

async fn answer(app: Arc<App>, caller: Caller, headers: &HeaderMap, import: Import) -> Result<Response, Refusal> {
    let import = Arc::new(import);
    if header_text(headers, header::ACCEPT).contains(JSON_LINES) {
        return Ok(respond(JSON_LINES, run_with_progress(app, caller, import)));
    }
    let imported = app.engine.transfers.import(&caller, import).await?;
    Ok(respond(JSON, result_object(imported)))
}

fn respond(content_type: &'static str, text: TextStream) -> Response {
    ([(header::CONTENT_TYPE, content_type)], Body::from_stream(text)).into_response()
}

fn format_of(content_type: &str) -> Option<FileFormat> {
    match content_type.split(';').next()? {
        "text/csv" => Some(FileFormat::Csv),
        "text/tab-separated-values" => Some(FileFormat::Tsv),
        _ => None,
    }
}

/// Receives the whole file before the transaction opens, so that a slow sender holds no lock.
/// `earlier_bytes` are those of the files before it.
async fn spool(
    app: &App,
    chunks: impl Stream<Item = engine::Result<Bytes>> + Unpin,
    earlier_bytes: u64,
) -> engine::Result<Spool> {
    let max_bytes = app.max_import_bytes;
    let check_size = |bytes: u64| {
        if earlier_bytes + bytes > max_bytes {
            return Err(Error::limit(Limit::ImportBytes, format!("An imported file may have {max_bytes} bytes")));
        }
        Ok(())
    };
    Spool::receive(chunks, &app.engine.limits, check_size).await
}

/// Writes the result as one JSON object, whose last key has the skipped rows.
fn result_object(imported: Imported) -> TextStream {
    let mut opening = json!(imported).to_string();
    // The closing brace comes after the rows.
    opening.pop();
    opening.push_str(",\"skippedRows\":[");
    let rows = skipped_rows(imported).enumerate().map(|(index, row)| {
        let row = row?;
        Ok(if index == 0 { row } else { format!(",{row}") })
    });
    once(opening).chain(rows).chain(once("]}".to_owned())).boxed()
}

/// An import that is running in a task of its own, so that its transaction does not wait for the
/// caller to read.
struct Running {
    import: Arc<Import>,
    task: AbortOnDropHandle<engine::Result<Imported>>,
}

/// Runs an import, and writes a line of progress now and then, followed by its outcome.
fn run_with_progress(app: Arc<App>, caller: Caller, import: Arc<Import>) -> TextStream {
    let work = {
        let import = import.clone();
        async move { app.engine.transfers.import(&caller, import).await }
    };
    let task = AbortOnDropHandle::new(tokio::spawn(Span::current().around(work).in_current_span()));
    stream::unfold(Some(Running { import, task }), next_lines).flatten().boxed()
}

/// Returns the next lines, and the import if it is still running.
async fn next_lines(running: Option<Running>) -> Option<(TextStream, Option<Running>)> {
    let mut running = running?;
    match tokio::time::timeout(PROGRESS_INTERVAL, &mut running.task).await {
        Ok(joined) => {
            let outcome = joined.map_err(Error::internal).flatten();
            Some((outcome_lines(outcome), None))
        }
        Err(_still_running) => {
            let rows = running.import.progress.load(Ordering::Relaxed);
            Some((line(json!({ "progress": { "rows": rows } })), Some(running)))
        }
    }
}

/// Writes the errors, or else the result and a line for each skipped row.
fn outcome_lines(outcome: engine::Result<Imported>) -> TextStream {
    match outcome {
        Ok(imported) => {
            let result = line(json!({ "result": imported }));
            let rows = skipped_rows(imported).map_ok(|row| format!("{{\"skippedRow\":{row}}}\n"));
            result.chain(rows).boxed()
        }
        Err(error) => line(json!({ "errors": [error.to_json()] })),
    }
}

/// Reads each skipped row as JSON text.
fn skipped_rows(imported: Imported) -> TextStream {
    let Some(file) = imported.skipped_rows else { return stream::empty().boxed() };
    let lines = BufReader::new(tokio::fs::File::from_std(file)).lines();
    let rows = stream::try_unfold(lines, |mut lines| async move {
        let row = lines.next_line().await?;
        Ok(row.map(|row| (row, lines)))
    });
    rows.boxed()
}

fn line(value: serde_json::Value) -> TextStream {
    once(format!("{value}\n"))
}

fn once(text: String) -> TextStream {
    stream::iter([Ok(text)]).boxed()
}
