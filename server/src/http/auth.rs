//! Who is calling.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use engine::{Caller, Code, Error};
use serde_json::json;
use sha2::{Digest, Sha256};
use store::{Org, OrgKey};
use subtle::ConstantTimeEq;

use super::{App, Refusal};

pub struct Auth {
    /// Digests have one length, so comparing them does not give away the token's.
    admin_digest: [u8; 32],
    default_org: Org,
}

impl Auth {
    pub fn new(admin_token: &str, default_org: Org) -> Self {
        Self { admin_digest: Sha256::digest(admin_token).into(), default_org }
    }

    pub fn admin_of_default(&self) -> Caller {
        admin(self.default_org.key, String::new())
    }
}

fn base_url(app: &App, parts: &Parts) -> String {
    let text = |name| parts.headers.get(name).and_then(|value| value.to_str().ok());
    let host = text("host").and_then(|host| host.parse::<Authority>().ok()).or_else(|| parts.uri.authority().cloned());
    let scheme = if text("x-forwarded-proto") == Some("https") { "https" } else { "http" };
    app.public_url.clone().or_else(|| Some(format!("{scheme}://{}", host?))).unwrap_or_default()
}

fn admin(org: OrgKey, base_url: String) -> Caller {
    Caller { org, identity: json!({ "kind": "admin" }), base_url }
}

/// A handler that takes this runs only for a known caller.
pub struct Authenticated(pub Caller);

impl FromRequestParts<Arc<App>> for Authenticated {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Refusal> {
        let text = |name| parts.headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let authorization = text(header::AUTHORIZATION.as_str()).unwrap_or_default();
        let token = authorization.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let (_, token) =
            token.ok_or_else(|| Error::new(Code::Unauthenticated, "Send a token as \"Authorization: Bearer …\""))?;
        if !bool::from(Sha256::digest(token.trim()).ct_eq(&app.auth.admin_digest)) {
            return Err(Error::new(Code::Unauthenticated, "The token is not valid").into());
        }
        let Some(id) = text("x-org").filter(|id| *id != app.auth.default_org.id) else {
            return Ok(Self(admin(app.auth.default_org.key, base_url(app, parts))));
        };
        let org = app.engine.store().org(&id).await?;
        Ok(Self(admin(
            org.ok_or_else(|| Error::new(Code::NotFound, format!("There is no organisation \"{id}\"")))?.key,
            base_url(app, parts),
        )))
    }
}
