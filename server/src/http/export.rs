//! Serves `/export/TYPE`, which streams the records of a type as a file, and `/export`, which streams
//! an archive with such a file for each type.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderName, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use engine::{Error, Export, ExportOptions, ExportPoint, FileFormat};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::Value;
use tokio::io::{AsyncSeekExt, AsyncWriteExt};
use tokio_util::io::ReaderStream;

use super::auth::Trusted;
use super::media::{JSON, JSON_LINES};
use super::{App, Refusal, body};

/// The header that says how many records an export has.
pub const TOTAL_COUNT: HeaderName = HeaderName::from_static("x-total-count");

/// A tar archive is made of blocks of this size, and ends with two empty ones.
const BLOCK_BYTES: u64 = 512;
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Parameters {
    format: FileFormat,
    bom: bool,
    filter: Option<String>,
}

/// Exports records. A filter that is too long for a URL can be the body of a POST.
pub async fn export(
    State(app): State<Arc<App>>,
    Trusted(caller): Trusted,
    Path(type_name): Path<String>,
    uri: Uri,
    body: Body,
) -> Result<Response, Refusal> {
    let Parameters { format, bom, filter } = body::query(&uri)?;
    let body = body::read_bytes(body, &app.engine.limits).await?;
    app.engine.limits.admit_json(&body)?;
    let filter = parse_filter(filter.as_deref(), &body)?;

    let options = ExportOptions { format, bom };
    let point = app.engine.transfers.clone().export_point(&caller).await?;
    let mut export = point.export(&type_name, &filter, options).await?;
    // An error in the first chunk can still be answered with a status.
    let first_chunk = export.chunk().await?;

    let content_type = match format {
        FileFormat::Jsonl => JSON_LINES,
        FileFormat::Json => JSON,
        FileFormat::Csv => "text/csv; charset=utf-8",
        FileFormat::Tsv => "text/tab-separated-values; charset=utf-8",
        FileFormat::Xlsx => XLSX,
    };
    let extension = format.extension();
    let name = utf8_percent_encode(&export.name, NON_ALPHANUMERIC);
    let headers = [
        (header::CONTENT_TYPE, content_type.to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{name}.{extension}")),
        (header::CACHE_CONTROL, "no-store".to_owned()),
        (TOTAL_COUNT, export.total.to_string()),
    ];
    let later_chunks = stream::try_unfold(export, |mut export: Export| async move {
        Ok(export.chunk().await?.map(|chunk| (chunk, export)))
    });
    Ok((headers, body_of(stream::iter(first_chunk.map(Ok)).chain(later_chunks))).into_response())
}

/// Exports every type that the caller may view, from one moment, as a tar archive.
pub async fn export_all(State(app): State<Arc<App>>, Trusted(caller): Trusted, uri: Uri) -> Result<Response, Refusal> {
    let Parameters { format, bom, filter } = body::query(&uri)?;
    if filter.is_some() {
        return Err(Error::bad_input("A filter is for an export of one type").into());
    }
    let options = ExportOptions { format, bom };
    let point = app.engine.transfers.clone().export_point(&caller).await?;
    let entries = stream::iter(point.type_names()).then(move |name| archive_entry(point.clone(), name, options));
    let mut chunks = Box::pin(entries.try_flatten());
    // An error in the first type can still be answered with a status.
    let first_chunk = chunks.try_next().await?;
    let chunks = stream::iter(first_chunk.map(Ok)).chain(chunks).chain(zeros(2 * BLOCK_BYTES));
    let headers = [
        (header::CONTENT_TYPE, "application/x-tar"),
        (header::CONTENT_DISPOSITION, "attachment; filename=export.tar"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, body_of(chunks)).into_response())
}

/// An error breaks the connection, so that no caller takes a part for the whole.
fn body_of(chunks: impl Stream<Item = engine::Result<Bytes>> + Send + 'static) -> Body {
    Body::from_stream(chunks.inspect_err(|error| tracing::warn!(%error, "an export broke off")))
}

/// An entry begins with its size, so its content waits in a temporary file.
async fn archive_entry(
    point: Arc<ExportPoint>,
    type_name: String,
    options: ExportOptions,
) -> engine::Result<impl Stream<Item = engine::Result<Bytes>> + Send> {
    let mut export = point.export(&type_name, &Value::Null, options).await?;
    let mut file = tokio::fs::File::from_std(tempfile::tempfile().map_err(Error::internal)?);
    let mut size = 0;
    while let Some(chunk) = export.chunk().await? {
        size += chunk.len() as u64;
        file.write_all(&chunk).await.map_err(Error::internal)?;
    }
    file.flush().await.map_err(Error::internal)?;
    file.rewind().await.map_err(Error::internal)?;

    let name = format!("{}.{}", escape_name(&type_name), options.format.extension());
    let start = stream::iter([entry_header(&name, size).map_err(Error::internal)]);
    let content = ReaderStream::with_capacity(file, 1 << 16).map_err(Error::internal);
    Ok(start.chain(content).chain(zeros(size.next_multiple_of(BLOCK_BYTES) - size)))
}

fn entry_header(name: &str, size: u64) -> std::io::Result<Bytes> {
    let mut header = tar::Header::new_gnu();
    header.set_size(size);
    header.set_mode(0o600);
    header.set_mtime((store::now() / 1_000_000).unsigned_abs());
    // With no content, this writes just the header, and before it what a long name needs.
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_data(&mut header, name, std::io::empty())?;
    Ok(archive.get_ref().clone().into())
}

fn zeros(count: u64) -> impl Stream<Item = engine::Result<Bytes>> {
    stream::iter([Ok(vec![0; count as usize].into())])
}

/// Spells a type's name so that it can be a file's on any system. Percent-decoding undoes that.
fn escape_name(name: &str) -> String {
    let escape = |letter: char| match letter {
        _ if letter.is_alphanumeric() || matches!(letter, '-' | '_' | ' ') => letter.to_string(),
        _ => utf8_percent_encode(&letter.to_string(), NON_ALPHANUMERIC).to_string(),
    };
    name.chars().map(escape).collect()
}

fn parse_filter(in_url: Option<&str>, body: &[u8]) -> engine::Result<Value> {
    let text = match in_url {
        None if body.is_empty() => return Ok(Value::Null),
        None => body,
        Some(text) if body.is_empty() => text.as_bytes(),
        Some(_) => return Err(Error::bad_input("Give the filter in the URL or as the body, not both")),
    };
    serde_json::from_slice(text).map_err(|error| Error::bad_input(format!("The filter is not JSON: {error}")))
}
