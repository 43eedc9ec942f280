//! The routes.

mod auth;
mod batch;
mod body;
mod export;
mod files;
mod forms;
mod graphql;
mod import;
mod pages;
mod refusal;
mod socket;
mod trace;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Method, header};
use axum::routing::{get, post};
use engine::{Engine, Error};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{DefaultPredicate, Predicate, SizeAbove};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

pub use export::TOTAL_COUNT;

use crate::auth::{Auth, Rates};
use crate::metrics::Metrics;
use crate::{Failure, admin};
use refusal::Refusal;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub const JSON_LINES: &str = "application/x-ndjson";

/// What all requests share.
pub struct App {
    pub engine: Arc<Engine>,
    pub auth: Auth,
    pub admin: admin::Api,
    pub rates: Rates,
    pub metrics: Metrics,
    pub max_import_bytes: u64,
    pub max_subscriptions: usize,
    pub socket_init_time: Duration,
    pub sockets: TaskTracker,
    pub stopping: CancellationToken,
    pub public_url: Option<String>,
}

pub fn router(app: Arc<App>, cors: CorsLayer) -> Router {
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest);
    let panicked =
        |_| axum::response::IntoResponse::into_response(Refusal::from(Error::internal("a request panicked")));
    let serve = |routes: Router<Arc<App>>, cors: CorsLayer| -> Router {
        routes
            .with_state(app.clone())
            .layer(CatchPanicLayer::custom(panicked))
            .layer(compression.clone().compress_when(DefaultPredicate::new().and(SizeAbove::new(1024))))
            .layer(cors)
    };
    let routes = Router::new()
        .route("/graphql", get(graphql::generated).post(graphql::generated))
        .route("/admin/graphql", get(graphql::management).post(graphql::management))
        .route("/schema.graphql", get(pages::sdl))
        .route("/import/{type}", post(import::import))
        .route("/export/{type}", get(export::export).post(export::export))
        .route("/files", post(files::upload))
        .route("/files/{org}/{id}/{name}", get(files::download))
        .route("/batch/jobs", post(batch::submit))
        .route("/batch/jobs/{id}", get(batch::poll))
        .route("/responses/{org}/{key}", get(batch::stored_answer))
        .route("/.well-known/jwks.json", get(pages::jwks::<false>))
        .route("/.well-known/publishable-jwks.json", get(pages::jwks::<true>))
        .route("/metrics", get(pages::metrics))
        .route("/healthz", get(|| async { "ok\n" }))
        .route("/readyz", get(pages::readiness))
        .fallback(pages::playground);
    serve(forms::routes(), forms::cors())
        .merge(serve(routes, cors))
        .layer(axum::middleware::from_fn_with_state(app, trace::trace))
}

/// Any origin is safe as a default, because callers prove who they are with a header and never with a cookie.
pub fn cors(origins: &[String]) -> Result<CorsLayer, Failure> {
    let origin = |text: &String| {
        let origin = url::Url::parse(text.trim()).ok().map(|url| url.origin()).filter(url::Origin::is_tuple);
        let origin = origin.and_then(|origin| HeaderValue::try_from(origin.ascii_serialization()).ok());
        origin.ok_or_else(|| {
            format!("--cors-origins has \"{text}\", which is not an origin such as https://app.example.com")
        })
    };
    let allowed = if origins.iter().any(|origin| origin == "*") {
        AllowOrigin::any()
    } else {
        AllowOrigin::list(origins.iter().filter(|text| !text.is_empty()).map(origin).collect::<Result<Vec<_>, _>>()?)
    };
    Ok(CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([
            header::ETAG,
            header::RETRY_AFTER,
            header::CONTENT_DISPOSITION,
            export::TOTAL_COUNT,
            trace::REQUEST_ID,
        ])
        .max_age(Duration::from_secs(7200)))
}
