//! The HTTP routes, and the layers that all of them share.

mod auth;
mod batch;
mod body;
mod export;
mod files;
mod forms;
mod forwarded;
mod graphql;
mod import;
mod media;
mod operations;
mod over_limit;
mod pages;
mod prefix;
mod refusal;
mod socket;
mod trace;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Method, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use engine::{Engine, Error};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{DefaultPredicate, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

pub use export::TOTAL_COUNT;
pub use media::JSON_LINES;
pub use over_limit::OverLimit;
pub use prefix::PublicUrl;

use crate::Failure;
use crate::auth::{Auth, Rates};
use crate::metrics::Metrics;
use crate::throttle::Throttle;
use refusal::Refusal;

/// A response is compressed only if it is larger than this.
const MIN_COMPRESSED_BYTES: u16 = 1024;
/// How long a browser may keep the answer to a preflight request.
const PREFLIGHT_LIFETIME: Duration = Duration::from_secs(7200);

/// What all requests share.
pub struct App {
    pub engine: Arc<Engine>,
    pub auth: Arc<Auth>,
    pub admin: admin::Api,
    pub rates: Rates,
    pub metrics: Metrics,
    pub max_import_bytes: u64,
    pub max_subscriptions: usize,
    /// How long a websocket may take to send `connection_init`.
    pub socket_init_time: Duration,
    /// The open websockets, which a server that is stopping waits for.
    pub sockets: TaskTracker,
    /// Cancelled when the server begins to stop.
    pub stopping: CancellationToken,
    pub public_url: Option<PublicUrl>,
    /// For the warning that a proxy has not given the caller's address.
    pub address_warning: Throttle,
}

/// Builds all the routes. `cors` is for the API; the forms have rules of their own.
pub fn router(app: Arc<App>, cors: CorsLayer) -> Router {
    let forms = with_layers(forms::routes(), app.clone(), forms::cors());
    let api = with_layers(api_routes(), app.clone(), cors);
    let routes = forms.merge(api).layer(axum::middleware::from_fn_with_state(app.clone(), trace::trace));
    prefix::accept(routes, app.public_url.as_ref())
}

fn api_routes() -> Router<Arc<App>> {
    Router::new()
        .route("/graphql", get(graphql::generated).post(graphql::generated))
        .route("/admin/graphql", get(graphql::management).post(graphql::management))
        .route("/schema.graphql", get(pages::sdl))
        .route("/import", post(import::import_set))
        .route("/import/{type}", post(import::import))
        .route("/export", get(export::export_all))
        .route("/export/{type}", get(export::export).post(export::export))
        .route("/files", post(files::upload))
        .route("/files/{org}/{id}/{name}", get(files::download))
        .route("/batch/jobs", post(batch::submit))
        .route("/batch/jobs/{id}", get(batch::poll))
        .route("/responses/{org}/{key}", get(batch::stored_answer))
        .route("/.well-known/jwks.json", get(pages::access_keys))
        .route("/.well-known/publishable-jwks.json", get(pages::publishable_keys))
        .route("/metrics", get(pages::metrics))
        .route("/healthz", get(|| async { "ok\n" }))
        .route("/readyz", get(pages::readiness))
        .fallback(pages::playground)
}

fn with_layers(routes: Router<Arc<App>>, app: Arc<App>, cors: CorsLayer) -> Router {
    let on_panic = |_| Refusal::from(Error::internal("a request panicked")).into_response();
    let is_worth_compressing = DefaultPredicate::new().and(SizeAbove::new(MIN_COMPRESSED_BYTES));
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(is_worth_compressing);
    let routes = routes.with_state(app).layer(axum::middleware::from_fn(over_limit::refuse));
    routes.layer(CatchPanicLayer::custom(on_panic)).layer(compression).layer(cors)
}

/// Builds the CORS rules from `--cors-origins`. Any origin is safe as a default, because callers
/// prove who they are with a header and never with a cookie.
pub fn cors(origins: &[String]) -> Result<CorsLayer, Failure> {
    let exposed =
        [header::ETAG, header::RETRY_AFTER, header::CONTENT_DISPOSITION, export::TOTAL_COUNT, trace::REQUEST_ID];
    Ok(cors_for(allowed_origins(origins)?).expose_headers(exposed))
}

fn cors_for(origins: AllowOrigin) -> CorsLayer {
    CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .max_age(PREFLIGHT_LIFETIME)
}

fn allowed_origins(origins: &[String]) -> Result<AllowOrigin, Failure> {
    if origins.iter().any(|origin| origin == "*") {
        return Ok(AllowOrigin::any());
    }
    let mut allowed = Vec::new();
    for text in origins.iter().filter(|text| !text.is_empty()) {
        let Some(origin) = parse_origin(text) else {
            let example = "https://app.example.com";
            return Err(format!("--cors-origins has \"{text}\", which is not an origin such as {example}").into());
        };
        allowed.push(origin);
    }
    Ok(AllowOrigin::list(allowed))
}

/// Returns the origin of a URL as a browser would send it.
fn parse_origin(text: &str) -> Option<HeaderValue> {
    let origin = url::Url::parse(text.trim()).ok()?.origin();
    let has_host = origin.is_tuple();
    if has_host { HeaderValue::try_from(origin.ascii_serialization()).ok() } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_spelled_as_a_browser_sends_it() {
        for (text, expected) in [
            (" https://App.example.com:443/page ", Some("https://app.example.com")),
            ("http://localhost:3000/", Some("http://localhost:3000")),
            ("localhost:3000", None),
            ("example.com", None),
        ] {
            assert_eq!(parse_origin(text), expected.map(HeaderValue::from_static), "{text}");
        }
    }
}
