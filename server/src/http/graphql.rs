//! The two GraphQL routes.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::Code;

use super::auth::Authenticated;
use super::refusal::{JSON, status_of};
use super::{App, Refusal, body};

const GRAPHQL_RESPONSE: &str = "application/graphql-response+json";

pub async fn generated(
    State(app): State<Arc<App>>,
    Authenticated(caller): Authenticated,
    request: Request,
) -> Result<Response, Refusal> {
    let strict = wants_statuses(request.headers());
    let request = body::graphql_request(request, app.engine.limits()).await?;
    Ok(respond(app.engine.execute(&caller, &request).await, strict))
}

pub async fn management(
    State(app): State<Arc<App>>,
    Authenticated(caller): Authenticated,
    request: Request,
) -> Result<Response, Refusal> {
    let strict = wants_statuses(request.headers());
    let request = body::graphql_request(request, app.engine.limits()).await?;
    Ok(respond(app.admin.execute(app.clone(), caller, &request).await, strict))
}

/// Whether the client prefers the media type under which a refused request has a status of its own.
fn wants_statuses(headers: &HeaderMap) -> bool {
    let accepted =
        headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok()).flat_map(|list| list.split(','));
    let (mut ours, mut plain) = (0.0, 0.0);
    for media in accepted.filter_map(|media| media.trim().parse::<mime::Mime>().ok()) {
        let quality = media.get_param("q").and_then(|quality| quality.as_str().parse::<f32>().ok()).unwrap_or(1.0);
        match media.essence_str() {
            GRAPHQL_RESPONSE => ours = quality,
            "application/json" => plain = quality,
            _ => {}
        }
    }
    ours > 0.0 && ours >= plain
}

fn respond(answer: engine::Response, strict: bool) -> Response {
    let status = match answer.errors.first() {
        Some(error) if error.message == engine::Request::NEEDS_POST => StatusCode::METHOD_NOT_ALLOWED,
        Some(error) if error.code == Code::Unavailable || (strict && answer.data.is_none()) => status_of(error),
        _ => StatusCode::OK,
    };
    let media = if strict { "application/graphql-response+json; charset=utf-8" } else { JSON };
    let headers = [(header::CONTENT_TYPE, media), (header::CACHE_CONTROL, "no-store")];
    let mut response =
        (status, headers.map(|(name, value)| (name, HeaderValue::from_static(value))), answer.into_json())
            .into_response();
    if status == StatusCode::METHOD_NOT_ALLOWED {
        response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("POST"));
    }
    response
}
