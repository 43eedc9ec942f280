//! Collects the metrics for Prometheus. No label comes from a tenant or a caller.

use std::sync::atomic::Ordering;
use std::time::Duration;

use engine::{Engine, Snapshot};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use store::{CacheUsage, JobKind};

/// How long to wait for the counts of jobs. The other figures are most needed when the database
/// is away.
const BACKLOG_TIMEOUT: Duration = Duration::from_secs(2);

type Labels<const N: usize> = [(&'static str, String); N];

/// What the server itself counts. The rest is read from the engine for each scrape.
pub struct Metrics {
    requests: Family<Labels<2>, Counter>,
    latency: Family<Labels<1>, Histogram, fn() -> Histogram>,
    errors: Family<Labels<1>, Counter>,
    pub connections: Gauge,
    pub sockets: Gauge,
    pub subscriptions: Gauge,
    pub rates: RateMetrics,
}

/// How the sharing of rate limits through Redis goes.
#[derive(Clone, Default)]
pub struct RateMetrics {
    pub are_shared: Gauge,
    pub counted_alone: Counter,
}

/// Adds one to a gauge for as long as it lives.
pub struct Counted(Gauge);

impl Counted {
    pub fn among(gauge: &Gauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Metrics {
    pub fn new() -> Self {
        let latency = Family::<_, _, fn() -> Histogram>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.0005, 2.5, 13))
        });
        Self {
            requests: Family::default(),
            latency,
            errors: Family::default(),
            connections: Gauge::default(),
            sockets: Gauge::default(),
            subscriptions: Gauge::default(),
            rates: RateMetrics::default(),
        }
    }

    /// Counts a request. `route` is the pattern that its path matched.
    pub fn note_request(&self, route: &str, status: u16, time: Duration) {
        self.requests.get_or_create(&[("route", route.to_owned()), ("status", status.to_string())]).inc();
        self.latency.get_or_create(&[("route", route.to_owned())]).observe(time.as_secs_f64());
    }

    /// Counts the errors of a response by their codes.
    pub fn note_errors(&self, response: &engine::Response) {
        for error in &response.errors {
            let code = serde_json::json!(error.code).as_str().unwrap_or_default().to_owned();
            self.errors.get_or_create(&[("code", code)]).inc();
        }
    }

    /// Prints all the metrics in the OpenMetrics format.
    pub async fn text(&self, engine: &Engine) -> String {
        let backlog = Family::default();
        tokio::time::timeout(BACKLOG_TIMEOUT, count_open_jobs(engine, &backlog)).await.ok();

        let usage = engine.store.usage();
        let statements = usage.statements.load(Ordering::Relaxed);
        let sql_seconds = usage.micros.load(Ordering::Relaxed) as f64 / 1e6;
        let abandoned = usage.abandoned.load(Ordering::Relaxed);

        let mut registry = Registry::with_prefix("schemagate");
        registry.register("http_requests", "Requests by route and status", self.requests.clone());
        registry.register("http_request_duration_seconds", "Time until the response begins", self.latency.clone());
        registry.register("graphql_errors", "Errors in GraphQL responses, by code", self.errors.clone());
        registry.register("sql_statements", "Statements that were run", ConstCounter::new(statements));
        registry.register("sql_seconds", "Time spent waiting for statements", ConstCounter::new(sql_seconds));
        registry.register("sql_abandoned", "Statements that were stopped", ConstCounter::new(abandoned));
        registry.register("snapshot_builds", "Schemas that were generated", ConstCounter::new(Snapshot::built()));
        registry.register("rate_limits_shared", "1 while Redis counts for all", self.rates.are_shared.clone());
        registry.register("rate_limit_fallbacks", "Counts that Redis missed", self.rates.counted_alone.clone());
        registry.register("connections", "Open connections, websockets included", self.connections.clone());
        registry.register("sockets", "Open websockets", self.sockets.clone());
        registry.register("subscriptions", "Running subscriptions", self.subscriptions.clone());
        registry.register("jobs_open", "Jobs that have not finished. Each webhook has one", backlog);
        register_cache(&mut registry, engine.store.record_cache().usage());
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &registry).ok();
        text
    }
}

fn register_cache(registry: &mut Registry, usage: &CacheUsage) {
    let registry = registry.sub_registry_with_prefix("record_cache");
    let bytes = usage.bytes.load(Ordering::Relaxed) as i64;
    registry.register("bytes", "Memory that the cache of records takes", ConstGauge::new(bytes));
    for (name, help, count) in [
        ("hits", "Records and lists of links that were found in the cache", &usage.hits),
        ("misses", "Those that were read from the database", &usage.misses),
        ("evictions", "Those that were dropped to make room", &usage.evictions),
        ("clearings", "Times that all of an organisation's were dropped", &usage.clearings),
    ] {
        registry.register(name, help, ConstCounter::new(count.load(Ordering::Relaxed)));
    }
}

async fn count_open_jobs(engine: &Engine, backlog: &Family<Labels<1>, Gauge>) -> Result<(), store::Error> {
    for kind in JobKind::ALL {
        let open = engine.store.backlog(kind).await?;
        let label = format!("{kind:?}").to_lowercase();
        backlog.get_or_create(&[("kind", label)]).set(open);
    }
    Ok(())
}
