//! Starts the server, and stops it.

mod bucket_client;
mod demo;
mod limits;
mod listener;
mod logs;
mod objects;
mod settings;
mod stall;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use engine::{Engine, FileStorage, MasterKey, Principal};
use store::{Location, Org, OrgKey, Store};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub use limits::default_limits;
pub use objects::ObjectsLocation;
pub use settings::Settings;

use crate::auth::{Auth, Provider, Rates, SharedCounts};
use crate::data_dir::{self, DataDir};
use crate::http::{self, App, PublicUrl};
use crate::metrics::Metrics;
use crate::outbound::Outbound;
use crate::peers::Redis;
use crate::places::Places;
use crate::traces::Traces;
use crate::{Failure, client};
use listener::ConnectionLimits;

/// How long a server that is stopping waits for the database to take its jobs back.
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(5);
/// However short the request timeout is, connections and websockets need this long to close.
const MIN_STOP_TIME: Duration = Duration::from_secs(5);
const MIN_TIDY_INTERVAL: Duration = Duration::from_millis(500);
const MAX_TIDY_INTERVAL: Duration = Duration::from_secs(60);
const MIN_MASTER_KEY_BYTES: usize = 32;

/// Serves until the process is told to stop.
pub async fn run(settings: Settings) -> Result<(), Failure> {
    logs::start(&settings.log, settings.log_format)?;
    let traces = non_empty(&settings.otlp_endpoint).map(Traces::start).transpose()?;
    let outcome = serve(settings).await;
    if let Some(traces) = traces {
        traces.flush().await;
    }
    outcome
}

async fn serve(settings: Settings) -> Result<(), Failure> {
    let data_dir = DataDir::new(&settings.data_dir);
    let cors = http::cors(&settings.cors_origins)?;
    let listener = TcpListener::bind(&settings.listen).await;
    let listener = listener.map_err(|error| format!("cannot listen on {}: {error}", settings.listen))?;
    let mut connection_limits = settings.limits.for_listener();
    connection_limits.connections = listener::make_room(connection_limits.connections, settings.database_connections);

    let location = database_location(&settings, &data_dir)?;
    let _held_from_the_start = hold_data_dir(&places(&settings, &location, &data_dir)?, &data_dir)?;
    let store = connect(&settings, &location).await?;
    let admin_token = AdminToken::find(&settings, &data_dir)?;
    let files = file_storage(&settings, &data_dir)?;
    // The folder may have been made only now.
    let places = places(&settings, &location, &data_dir)?;
    let _held = hold_data_dir(&places, &data_dir)?;
    if data_dir.exists()
        && let Err(failure) = places.write(&data_dir)
    {
        tracing::warn!("`schemagate backup` will need --database-url and --object-store: {failure}");
    }
    let redis = match non_empty(&settings.redis_url) {
        Some(url) => Some(Arc::new(Redis::new(url)?)),
        None => None,
    };
    let outbound = Box::new(Outbound::new(&settings.outbound_allow));
    let limits = settings.limits.for_engine();
    let engine = Arc::new(Engine::new(store.clone(), limits, files, outbound, settings.federation));

    let default_org = default_org(&store).await?.key;
    let metrics = Metrics::new();
    let shared_counts = redis.as_ref().map(|redis| Arc::new(SharedCounts::new(redis.client(), &metrics)));
    let provider = Provider::start(settings.provider)?;
    let auth = Arc::new(Auth::new(engine.clone(), &admin_token.secret, provider));
    let app = Arc::new(App {
        admin: admin::Api::new(engine.clone(), auth.clone())?,
        auth,
        engine,
        rates: Rates::new(settings.rates, shared_counts.clone()),
        metrics,
        max_import_bytes: settings.limits.max_import_bytes,
        max_subscriptions: settings.limits.max_subscriptions,
        socket_init_time: Duration::from_secs(settings.limits.socket_init_timeout as u64),
        sockets: Default::default(),
        stopping: Default::default(),
        public_url: settings.public_url.map(PublicUrl::new),
        address_warning: Default::default(),
    });
    check_master_key(&app).await?;
    let has_demo = settings.demo && load_demo(&app.engine, default_org).await?;

    let stop = stop_signal()?;
    let url = local_url(listener.local_addr()?);
    if data_dir.exists()
        && let Err(failure) = data_dir.write(data_dir::URL, &url)
    {
        tracing::warn!("commands will need --url: {failure}");
    }
    tracing::info!(version = env!("CARGO_PKG_VERSION"), database = %location, %url, "started");
    if !playground::BUNDLED {
        tracing::warn!("this binary was built without Node.js, so the playground loads GraphiQL from a CDN");
    }
    announce(&url, &admin_token, has_demo)?;

    let stop_jobs = CancellationToken::new();
    let jobs = tokio::spawn(app.engine.worker.clone().work(stop_jobs.clone()));
    let mut upkeep = start_upkeep(&app.engine, redis, settings.history_retention);
    if let Some(counts) = shared_counts {
        upkeep.spawn(async move { counts.keep_connected().await });
    }
    let served = serve_requests(&app, listener, http::router(app.clone(), cors), connection_limits, stop).await;

    stop_jobs.cancel();
    if tokio::time::timeout(HANDOVER_TIMEOUT, jobs).await.is_err() {
        tracing::warn!("the running jobs could not be handed over, and will be taken up when their leases end");
    }
    served?;
    upkeep.shutdown().await;
    Ok(store.close().await?)
}

/// A flag whose variable is set but empty counts as not given.
pub fn non_empty(flag: &Option<String>) -> Option<&str> {
    flag.as_deref().filter(|value| !value.is_empty())
}

/// The same for a secret, which loses any whitespace around it.
fn given_secret(flag: &Option<String>) -> Option<&str> {
    flag.as_deref().map(str::trim).filter(|secret| !secret.is_empty())
}

fn database_location(settings: &Settings, data_dir: &DataDir) -> Result<Location, Failure> {
    match non_empty(&settings.database_url) {
        Some(url) => Ok(url.parse::<Location>()?),
        None => Ok(Location::Sqlite(data_dir.prepare(data_dir::DATABASE)?)),
    }
}

fn places(settings: &Settings, location: &Location, data_dir: &DataDir) -> Result<Places, Failure> {
    let mut places = Places {
        is_master_key_given: given_secret(&settings.master_key).is_some(),
        is_admin_token_given: given_secret(&settings.admin_token).is_some(),
        ..Places::default()
    };
    places.set_database(location, data_dir);
    if let Some(objects) = non_empty(&settings.object_store) {
        places.set_objects(ObjectsLocation::parse(objects)?.folder(), data_dir);
    }
    Ok(places)
}

/// Keeps `restore` out of the data folder, unless that is the object store too, whose lock is for
/// backups.
fn hold_data_dir(places: &Places, data_dir: &DataDir) -> Result<Option<std::fs::File>, Failure> {
    let is_object_store = places.objects.as_ref().is_some_and(|folder| folder.as_os_str().is_empty());
    if is_object_store { Ok(None) } else { data_dir.hold() }
}

async fn connect(settings: &Settings, location: &Location) -> Result<Store, Failure> {
    let timeout = settings.limits.for_engine().time;
    let pooler = match settings.database_pooler {
        settings::PoolerMode::Session => store::Pooler::Session,
        settings::PoolerMode::Transaction => store::Pooler::Transaction,
    };
    let cache_bytes = settings.record_cache_bytes;
    let options = store::Options { connections: settings.database_connections, timeout, pooler, cache_bytes };
    Ok(Store::connect(location, options).await?)
}

struct AdminToken {
    secret: String,
    /// Only the token from the data folder is printed. One that the operator gave never is.
    is_from_data_dir: bool,
}

impl AdminToken {
    fn find(settings: &Settings, data_dir: &DataDir) -> Result<Self, Failure> {
        match given_secret(&settings.admin_token) {
            Some(secret) => Ok(Self { secret: secret.to_owned(), is_from_data_dir: false }),
            None => Ok(Self { secret: data_dir.secret(data_dir::ADMIN_TOKEN)?, is_from_data_dir: true }),
        }
    }
}

fn file_storage(settings: &Settings, data_dir: &DataDir) -> Result<FileStorage, Failure> {
    let patience = Duration::from_secs(settings.limits.object_store_timeout as u64);
    let objects = objects::open(non_empty(&settings.object_store), data_dir, patience)?;
    Ok(FileStorage {
        objects: objects.store,
        folder: objects.folder,
        key: master_key(settings, data_dir)?,
        url_lifetime: Duration::from_secs(settings.signed_url_seconds as u64),
    })
}

fn master_key(settings: &Settings, data_dir: &DataDir) -> Result<MasterKey, Failure> {
    let Some(key) = given_secret(&settings.master_key) else {
        return Ok(MasterKey::new(&data_dir.secret(data_dir::MASTER_KEY)?));
    };
    if key.len() < MIN_MASTER_KEY_BYTES {
        let advice = "`openssl rand -hex 32` makes one";
        return Err(format!("--master-key needs {MIN_MASTER_KEY_BYTES} characters or more; {advice}").into());
    }
    Ok(MasterKey::new(key))
}

/// An instance with the wrong master key can still serve records, so this only logs it.
async fn check_master_key(app: &App) -> Result<(), Failure> {
    if !app.auth.keys.has_the_master_key().await? {
        tracing::error!(
            "the database was set up under another master key, so this instance cannot sign tokens \
             or read secrets; give all instances one --master-key"
        );
    }
    Ok(())
}

async fn default_org(store: &Store) -> Result<Org, Failure> {
    store.create_org(engine::Settings::DEFAULT_ORG).await?;
    let org = store.org(engine::Settings::DEFAULT_ORG).await?;
    org.ok_or_else(|| "the default organisation is missing".into())
}

async fn load_demo(engine: &Engine, org: OrgKey) -> Result<bool, Failure> {
    let admin = engine.settings.caller(org, &Principal::Admin, String::new()).await?;
    demo::load(engine, &admin).await
}

/// The URL at which a browser on the same machine reaches the server.
fn local_url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}

/// Prints where the server listens, and a link that opens the playground.
fn announce(url: &str, token: &AdminToken, has_demo: bool) -> Result<(), Failure> {
    let mut text = format!("Listening on {url}\n");
    if token.is_from_data_dir {
        // The token stands after `#`, so a browser never sends it in a URL.
        let mut fragment = url::form_urlencoded::Serializer::new(String::new());
        fragment.append_pair("token", &token.secret);
        if has_demo {
            fragment.append_pair("query", &demo::query());
        }
        text += &format!("Playground: {url}/#{}\n", fragment.finish());
    }
    client::print(&text)
}

/// Starts the background tasks that can be stopped at any moment.
fn start_upkeep(engine: &Arc<Engine>, redis: Option<Arc<Redis>>, retention: Option<Duration>) -> JoinSet<()> {
    let mut tasks = JoinSet::new();
    tasks.spawn(tidy(engine.clone(), retention));
    if let Some(redis) = redis {
        tasks.spawn(redis.relay(engine.clone()));
    }
    let engine = engine.clone();
    tasks.spawn(async move { engine.peers.keep_up().await });
    tasks
}

/// Drops what has expired, again and again.
async fn tidy(engine: Arc<Engine>, retention: Option<Duration>) {
    let interval = match retention {
        Some(retention) => (retention / 2).clamp(MIN_TIDY_INTERVAL, MAX_TIDY_INTERVAL),
        None => MAX_TIDY_INTERVAL,
    };
    loop {
        if let Err(error) = engine.worker.tidy(retention).await {
            tracing::debug!(%error, "cannot drop what is old");
        }
        tokio::time::sleep(interval).await;
    }
}

/// Answers requests until `stop`, and then gives those in flight one request timeout to end.
async fn serve_requests(
    app: &App,
    listener: TcpListener,
    routes: Router,
    limits: ConnectionLimits,
    stop: impl Future<Output = ()>,
) -> Result<(), Failure> {
    let serving = async {
        listener::serve(app, listener, routes, limits).await;
        app.sockets.close();
        app.sockets.wait().await;
    };
    let deadline = async {
        stop.await;
        tracing::info!("stopping when the requests in flight have ended");
        app.stopping.cancel();
        tokio::time::sleep(app.engine.limits.time.max(MIN_STOP_TIME)).await;
    };
    tokio::select! {
        () = serving => Ok(()),
        () = deadline => Err("stopped with requests still in flight".into()),
    }
}

/// Returns a future that ends on SIGTERM or SIGINT. It listens from this call on, so that a signal
/// sent right after the first line of output is not missed.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async {
        tokio::signal::ctrl_c().await.ok();
    })
}
