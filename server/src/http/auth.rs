//! Who is calling, and from where.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use axum::extract::{ConnectInfo, FromRequestParts};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use engine::Caller;

use super::{App, Refusal};

pub fn header<'p>(parts: &'p Parts, name: &str) -> Option<std::borrow::Cow<'p, str>> {
    parts.headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()))
}

pub fn base_url(app: &App, parts: &Parts) -> String {
    let host = header(parts, "host")
        .and_then(|host| host.parse::<Authority>().ok())
        .or_else(|| parts.uri.authority().cloned());
    let scheme =
        if header(parts, "x-forwarded-proto").is_some_and(|scheme| scheme == "https") { "https" } else { "http" };
    app.public_url.clone().or_else(|| Some(format!("{scheme}://{}", host?))).unwrap_or_default()
}

/// A caller can write anything in `X-Forwarded-For`, so only what our own proxies have added to it counts.
pub fn address(app: &App, parts: &Parts) -> IpAddr {
    let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
    let lists = parts.headers.get_all("x-forwarded-for").iter().filter_map(|list| list.to_str().ok());
    let forwarded = app
        .rates
        .settings
        .trusted_proxies
        .checked_sub(1)
        .and_then(|hops| lists.flat_map(|list| list.split(',')).nth_back(hops));
    forwarded.and_then(|text| text.trim().parse().ok()).unwrap_or(peer)
}

/// A handler that takes this runs only for a known caller who is within their rate limit.
pub struct Authenticated(pub Caller);

/// The same, and neither a publishable token nor one that is kept to a list of operations.
pub struct Trusted(pub Caller);

impl FromRequestParts<Arc<App>> for Authenticated {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Refusal> {
        let bearer = app
            .auth
            .bearer(&header(parts, "authorization").unwrap_or_default(), header(parts, "x-org").as_deref())
            .await?;
        let caller = app.auth.caller(&bearer, base_url(app, parts)).await?;
        app.rates.spend(&caller, address(app, parts), 1).await?;
        Ok(Self(caller))
    }
}

impl FromRequestParts<Arc<App>> for Trusted {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Refusal> {
        let Authenticated(caller) = Authenticated::from_request_parts(parts, app).await?;
        caller.rights.require_trusted()?;
        Ok(Self(caller))
    }
}
