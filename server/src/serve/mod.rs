//! Starts the server, and stops it.

mod demo;
mod logs;
mod objects;
mod settings;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use engine::{Engine, Files, MasterKey};
use store::{Location, Org, Store};
use tokio::net::TcpListener;

pub use settings::Settings;

use crate::data_dir::{self, DataDir};
use crate::http::{self, App};
use crate::{Failure, admin, client};

const DEFAULT_ORG: &str = "default";
const POLL: Duration = Duration::from_millis(500);

pub async fn run(settings: Settings) -> Result<(), Failure> {
    logs::start(&settings.log, settings.log_format)?;
    let folder = DataDir(settings.data_dir.clone());
    let limits = settings.limits.for_engine();
    let cors = http::cors(&settings.cors_origins)?;
    let listener = TcpListener::bind(&settings.listen)
        .await
        .map_err(|error| format!("cannot listen on {}: {error}", settings.listen))?;
    let location = match settings.database_url.as_deref().filter(|url| !url.is_empty()) {
        Some(url) => url.parse()?,
        None => Location::Sqlite(folder.place("schemagate.db")?),
    };
    let store =
        Store::connect(&location, store::Options { connections: settings.database_connections, timeout: limits.time })
            .await?;
    let given_token = settings.admin_token.as_deref().map(str::trim).filter(|token| !token.is_empty());
    let token = given_token.map_or_else(|| folder.secret(data_dir::ADMIN_TOKEN), |token| Ok(token.to_owned()))?;
    let files = Files {
        objects: objects::open(settings.object_store.as_deref(), &folder)?,
        key: master_key(&settings, &folder)?,
        url_lifetime: Duration::from_secs(settings.signed_url_seconds as u64),
    };
    let app = Arc::new(App {
        public_url: settings.public_url.as_ref().map(|url| url.as_str().trim_end_matches('/').to_owned()),
        auth: http::Auth::new(&token, default_org(&store).await?),
        engine: Arc::new(Engine::new(store.clone(), limits, files)),
        admin: admin::Api::new()?,
        max_import_bytes: settings.limits.max_import_bytes,
    });
    let has_demo = settings.demo && demo::load(&app.engine, &app.auth.admin_of_default()).await?;

    let stop = stop_signal()?;
    let url = url(listener.local_addr()?);
    if folder.0.is_dir()
        && let Err(failure) = folder.write(data_dir::URL, &url)
    {
        tracing::warn!("commands will need --url: {failure}");
    }
    tracing::info!(version = env!("CARGO_PKG_VERSION"), database = %location, %url, "started");
    if !playground::BUNDLED {
        tracing::warn!("this binary was built without Node.js, so the playground loads GraphiQL from a CDN");
    }
    announce(&url, given_token.is_none().then_some(&token), has_demo)?;

    let mut workers = tokio::task::JoinSet::new();
    workers.spawn(poll(app.clone()));
    workers.spawn(app.engine.clone().work());
    workers.spawn(tidy(app.clone(), settings.history_retention));
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let (stopping, stopped) = tokio::sync::oneshot::channel();
    let serving = axum::serve(listener, http::router(app, cors)).with_graceful_shutdown(async move {
        stop.await;
        tracing::info!("stopping when the requests in flight have ended");
        stopping.send(()).ok();
    });
    let patience = async {
        stopped.await.ok();
        tokio::time::sleep(limits.time).await;
    };
    tokio::select! {
        served = serving => served?,
        () = patience => return Err("stopped with requests still in flight".into()),
    }
    workers.shutdown().await;
    Ok(store.close().await?)
}

fn master_key(settings: &Settings, folder: &DataDir) -> Result<MasterKey, Failure> {
    const SHORTEST: usize = 32;
    match settings.master_key.as_deref().map(str::trim).filter(|key| !key.is_empty()) {
        Some(key) if key.len() < SHORTEST => {
            Err(format!("--master-key needs {SHORTEST} characters or more; `openssl rand -hex 32` makes one").into())
        }
        Some(key) => Ok(MasterKey::new(key)),
        None => Ok(MasterKey::new(&folder.secret(data_dir::MASTER_KEY)?)),
    }
}

async fn default_org(store: &Store) -> Result<Org, Failure> {
    store.create_org(DEFAULT_ORG).await?;
    store.org(DEFAULT_ORG).await?.ok_or_else(|| "the default organisation is missing".into())
}

/// Where a browser on this machine reaches the server.
fn url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}

/// The token stands after `#`, so a browser never sends it in a URL.
fn announce(url: &str, token: Option<&String>, has_demo: bool) -> Result<(), Failure> {
    let mut text = format!("Listening on {url}\n");
    if let Some(token) = token {
        let mut fragment = url::form_urlencoded::Serializer::new(String::new());
        fragment.append_pair("token", token).extend_pairs(has_demo.then(|| ("query", demo::query())));
        text += &format!("Playground: {url}/#{}\n", fragment.finish());
    }
    client::print(&text)
}

/// Other instances may change the definitions.
async fn poll(app: Arc<App>) {
    loop {
        tokio::time::sleep(POLL).await;
        if let Err(error) = app.engine.catch_up().await {
            tracing::debug!(%error, "cannot look for newer definitions");
        }
    }
}

async fn tidy(app: Arc<App>, retention: Option<Duration>) {
    const USUAL: Duration = Duration::from_secs(60);
    loop {
        if let Err(error) = app.engine.tidy(retention).await {
            tracing::debug!(%error, "cannot drop what is old");
        }
        tokio::time::sleep(retention.map_or(USUAL, |retention| (retention / 2).clamp(POLL, USUAL))).await;
    }
}

/// Listens from the moment that it is called, so that a signal sent right after the first line is not missed.
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
