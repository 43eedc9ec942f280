//! The routes that only show something: the schema, probes, metrics, public keys and the console.

use std::sync::Arc;
use std::time::Duration;

use admin::KeyKind;
use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use engine::{Code, Error, Right};

use super::auth::Trusted;
use super::{App, Refusal, prefix};

const READINESS_TIMEOUT: Duration = Duration::from_secs(2);

/// Prints the generated schema.
pub async fn sdl(
    State(app): State<Arc<App>>,
    Trusted(caller): Trusted,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    caller.rights.require(Right::ViewSchema)?;
    let snapshot = app.engine.snapshots.current(caller.org).await?;
    let etag = format!("\"{}\"", snapshot.fingerprint);
    let caching = [(header::ETAG, etag.as_str()), (header::CACHE_CONTROL, "private, no-cache")];
    if is_cached(&headers, &etag) {
        return Ok((StatusCode::NOT_MODIFIED, caching).into_response());
    }
    let sdl = engine::fairly(caller.org, snapshot.sdl()).await?;
    Ok((caching, [(header::CONTENT_TYPE, "text/plain; charset=utf-8")], sdl).into_response())
}

/// Says whether the database answers.
pub async fn readiness(State(app): State<Arc<App>>) -> (StatusCode, &'static str) {
    match tokio::time::timeout(READINESS_TIMEOUT, app.engine.store.ping()).await {
        Ok(Ok(())) => (StatusCode::OK, "ready\n"),
        _ => (StatusCode::SERVICE_UNAVAILABLE, "the database does not answer\n"),
    }
}

/// Whether a path is one that orchestrators and monitors ask for again and again.
pub fn is_probe(path: &str) -> bool {
    matches!(path, "/healthz" | "/readyz" | "/metrics")
}

/// Prints the metrics for Prometheus.
pub async fn metrics(State(app): State<Arc<App>>) -> Response {
    let content_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let text = app.metrics.text(&app.engine).await;
    ([(header::CONTENT_TYPE, content_type)], text).into_response()
}

/// Lists the public keys that verify access tokens.
pub async fn access_keys(State(app): State<Arc<App>>) -> Result<Response, Refusal> {
    jwks(&app, KeyKind::Access).await
}

/// Lists the public keys that verify publishable tokens.
pub async fn publishable_keys(State(app): State<Arc<App>>) -> Result<Response, Refusal> {
    jwks(&app, KeyKind::Publishable).await
}

async fn jwks(app: &App, kind: KeyKind) -> Result<Response, Refusal> {
    let keys = app.auth.keys.jwks(kind).await?;
    Ok(([(header::CACHE_CONTROL, "public, max-age=60")], Json(keys)).into_response())
}

/// Serves the console's files, and refuses every path that no other route has.
pub async fn playground(
    State(app): State<Arc<App>>,
    method: Method,
    uri: Uri,
    request_headers: HeaderMap,
) -> Result<Response, Refusal> {
    let is_read = method == Method::GET || method == Method::HEAD;
    let asset = match playground::asset(uri.path()) {
        Some(asset) if is_read => asset,
        _ => return Err(Error::new(Code::NotFound, "There is no such route; the API is at /graphql").into()),
    };
    let headers = [
        (header::CONTENT_TYPE, asset.content_type),
        (header::CONTENT_SECURITY_POLICY, playground::CONTENT_SECURITY_POLICY),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    let prefix = prefix::of_request(&app, &request_headers);
    if uri.path() == "/" && !prefix.is_empty() {
        return Ok((headers, playground::page_under(asset, &prefix)).into_response());
    }
    let etag = [(header::ETAG, playground::ETAG)];
    if is_cached(&request_headers, playground::ETAG) {
        return Ok((StatusCode::NOT_MODIFIED, headers, etag).into_response());
    }
    Ok((headers, etag, asset.bytes).into_response())
}

/// Whether the client says that it has this version already.
fn is_cached(headers: &HeaderMap, etag: &str) -> bool {
    let mut lists = headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
    lists.any(|list| list.contains(etag))
}
