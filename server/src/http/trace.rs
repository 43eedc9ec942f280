//! Gives each request an id, and logs how it ended.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;

use super::App;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub async fn trace(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let is_plain = |id: &&str| (1..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic());
    let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()).filter(is_plain);
    let id = given.map_or_else(|| format!("{:016x}", rand::random::<u64>()), str::to_owned);
    let span = tracing::info_span!("request", request_id = id);
    let (method, uri, began) = (request.method().clone(), request.uri().clone(), Instant::now());
    let route = request.extensions().get::<MatchedPath>().cloned();
    let mut response = next.run(request).instrument(span.clone()).await;
    app.metrics.note_request(
        route.as_ref().map_or("other", MatchedPath::as_str),
        response.status().as_u16(),
        began.elapsed(),
    );
    // The query string can hold variables, so only the path is logged.
    let (path, status, micros) = (uri.path(), response.status().as_u16(), began.elapsed().as_micros() as u64);
    if status == 200 && matches!(path, "/healthz" | "/readyz" | "/metrics") {
        span.in_scope(|| tracing::debug!(%method, path, status, micros, "request"));
    } else {
        span.in_scope(|| tracing::info!(%method, path, status, micros, "request"));
    }
    response.headers_mut().extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
