//! Makes the engine's calls to outside services.

mod address;

use std::net::IpAddr;
use std::sync::Arc;

use engine::{Outgoing, Reply, Transport};
use futures_util::future::BoxFuture;
use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use tokio::sync::OnceCell;

const NOT_ALLOWED: &str = "is at an address that the gateway may not call; see --outbound-allow";

pub struct Outbound {
    opened: Arc<[IpNet]>,
    /// Made on first use, because loading the system's certificates takes longer than the rest of a start.
    http: OnceCell<reqwest::Client>,
}

/// The rule is applied to the very addresses that are then connected to, so a name cannot change in between.
struct Resolver(Arc<[IpNet]>);

#[derive(Debug, thiserror::Error)]
#[error("{NOT_ALLOWED}")]
struct NotAllowed;

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let opened = self.0.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let allowed: Vec<_> = found.filter(|found| address::is_allowed(found.ip(), &opened)).collect();
            if allowed.is_empty() { Err(NotAllowed.into()) } else { Ok(Box::new(allowed.into_iter()) as Addrs) }
        })
    }
}

/// A range, or one address.
pub fn range(text: &str) -> Result<IpNet, String> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "not an address or a range such as 10.0.0.0/8".to_owned())
}

pub async fn read_body(mut response: reqwest::Response, most: usize) -> Result<Vec<u8>, String> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(reason)? {
        if body.len() + chunk.len() > most {
            return Err(format!("answered with more than {most} bytes"));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// reqwest's own words have the URL in them, and that can hold a secret.
fn reason(error: reqwest::Error) -> String {
    let mut causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    match () {
        () if causes.any(|cause| cause.is::<NotAllowed>()) => NOT_ALLOWED,
        () if error.is_timeout() => "did not answer in time",
        () if error.is_connect() => "cannot be reached",
        () if error.is_builder() => "cannot be sent this request, because a header is not valid",
        () => "broke off",
    }
    .to_owned()
}

impl Outbound {
    pub fn new(opened: &[IpNet]) -> Self {
        Self { opened: opened.into(), http: OnceCell::new() }
    }

    async fn call(&self, request: Outgoing) -> Result<Reply, String> {
        // An address in the URL is not resolved.
        let literal = request.url.host_str().and_then(|host| host.trim_matches(['[', ']']).parse().ok());
        if literal.is_some_and(|address| !address::is_allowed(address, &self.opened)) {
            return Err(NOT_ALLOWED.to_owned());
        }
        let client = || async {
            // A proxy would resolve names by itself, and a redirect could lead anywhere.
            let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
            client
                .dns_resolver(Resolver(self.opened.clone()))
                .user_agent(concat!("schemagate/", env!("CARGO_PKG_VERSION")))
                .build()
        };
        let (http, method) =
            (self.http.get_or_try_init(client).await.map_err(reason)?, request.method.parse().unwrap_or_default());
        let call = request
            .headers
            .iter()
            .fold(http.request(method, request.url), |call, (name, value)| call.header(name, value.as_bytes()));
        let response = request
            .body
            .into_iter()
            .fold(call, reqwest::RequestBuilder::body)
            .timeout(request.time)
            .send()
            .await
            .map_err(reason)?;
        let status = response.status().as_u16();
        let body = match request.most_bytes {
            Some(most) => read_body(response, most).await?,
            // Reading a short one to its end lets the connection be used again.
            None => read_body(response, 1 << 16).await.unwrap_or_default(),
        };
        Ok(Reply { status, body })
    }
}

impl Transport for Outbound {
    fn send(&self, request: Outgoing) -> BoxFuture<'_, Result<Reply, String>> {
        Box::pin(self.call(request))
    }
}
