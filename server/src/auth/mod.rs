//! Finds out whose token a request has. The engine decides what they may do.

mod keys;
mod oidc;
mod rate;
mod rejection;
mod shared_counts;
mod signatures;

use std::sync::Arc;
use std::time::Duration;

use admin::{KeyKind, SigningKeys, TokenSigner};
use async_trait::async_trait;
use engine::{Caller, Code, Engine, Error, Principal, Result};
use moka::sync::Cache;
use sha2::{Digest, Sha256};
use store::OrgKey;
use subtle::ConstantTimeEq;

pub use keys::Keys;
pub use oidc::{Provider, ProviderSettings};
pub use rate::{RateSettings, Rates};
use rejection::{Quoted, Rejection, RejectionLog};
pub use shared_counts::SharedCounts;

/// How long a token is accepted without checking its signature again. Revoking a token does not
/// wait for this.
const VERIFIED_LIFETIME: Duration = Duration::from_secs(60);
const MAX_VERIFIED_TOKENS: u64 = 50_000;

/// Checks the three kinds of token: the admin token, those that we sign, and those of an outside
/// provider.
pub struct Auth {
    engine: Arc<Engine>,
    /// The admin token's digest. All digests have the same length, so the time that a comparison
    /// takes does not give away the token's length.
    admin_digest: [u8; 32],
    pub keys: Keys,
    provider: Option<Provider>,
    /// The tokens whose signatures have been checked, by their digests and by how often the
    /// database had gone back, since it may have lost their signing key or their organisation.
    verified: Cache<([u8; 32], u64), Bearer>,
    rejections: RejectionLog,
}

/// What a token with a valid signature says about itself.
struct Claimed {
    org_id: String,
    principal: Principal,
    /// Microseconds since the Unix epoch.
    expires_at: Option<i64>,
}

/// What comes of verifying a token.
type Verdict = std::result::Result<Claimed, Rejection>;

/// The owner of a verified token. Their rights can change, so [`Auth::caller`] looks them up each
/// time.
#[derive(Clone)]
pub struct Bearer {
    org: OrgKey,
    org_id: Arc<str>,
    principal: Principal,
    /// When an outside provider's token expires. The expiry of our own tokens is stored with them.
    pub expires_at: Option<i64>,
}

fn require_unexpired(expires_at: i64, now: i64) -> std::result::Result<(), Rejection> {
    if expires_at <= now { Err(Rejection::Expired) } else { Ok(()) }
}

impl Auth {
    pub fn new(engine: Arc<Engine>, admin_token: &str, provider: Option<Provider>) -> Self {
        signatures::install();
        let verified = Cache::builder().max_capacity(MAX_VERIFIED_TOKENS).time_to_live(VERIFIED_LIFETIME).build();
        Self {
            admin_digest: Sha256::digest(admin_token).into(),
            keys: Keys::new(engine.clone()),
            engine,
            provider,
            verified,
            rejections: RejectionLog::default(),
        }
    }

    /// Verifies a token. The arguments are the values of the headers `Authorization` and `X-Org`.
    pub async fn bearer(&self, authorization: &str, org_id: Option<&str>) -> Result<Bearer> {
        if authorization.is_empty() {
            // There is no token whose refusal the log could explain.
            return Err(Rejection::NotBearer.into_error());
        }
        let Some(token) = bearer_token(authorization) else {
            return Err(self.rejections.refuse(Rejection::NotBearer));
        };
        let digest: [u8; 32] = Sha256::digest(token).into();
        if bool::from(digest.ct_eq(&self.admin_digest)) {
            return self.admin(org_id.unwrap_or(engine::Settings::DEFAULT_ORG)).await;
        }
        let cache_key = (digest, self.engine.rewinds.count());
        let bearer = match self.verified.get(&cache_key) {
            Some(bearer) => bearer,
            None => {
                let bearer = Box::pin(self.verify(token)).await?;
                self.verified.insert(cache_key, bearer.clone());
                bearer
            }
        };
        if org_id.is_some_and(|id| *id != *bearer.org_id) {
            return Err(Error::new(Code::Forbidden, "The token belongs to another organisation than X-Org names"));
        }
        Ok(bearer)
    }

    /// The admin token acts in whichever organisation it asks for.
    async fn admin(&self, org_id: &str) -> Result<Bearer> {
        let Some(org) = self.engine.settings.find_org(org_id).await? else {
            return Err(Error::new(Code::NotFound, format!("There is no organisation \"{org_id}\"")));
        };
        Ok(Bearer { org, org_id: org_id.into(), principal: Principal::Admin, expires_at: None })
    }

    /// Returns the caller with the rights that the bearer has at this moment.
    pub async fn caller(&self, bearer: &Bearer, base_url: String) -> Result<Caller> {
        if let Some(expires_at) = bearer.expires_at {
            require_unexpired(expires_at, store::now()).map_err(|rejection| self.rejections.refuse(rejection))?;
        }
        match self.engine.settings.caller(bearer.org, &bearer.principal, base_url).await {
            Err(error) if error.code == Code::Unauthenticated => {
                Err(self.rejections.refuse(Rejection::Withdrawn(error.message)))
            }
            outcome => outcome,
        }
    }

    async fn verify(&self, token: &str) -> Result<Bearer> {
        let verdict = self.verdict(token).await?;
        let Claimed { org_id, principal, expires_at } =
            verdict.map_err(|rejection| self.rejections.refuse(rejection))?;
        let Some(org) = self.engine.settings.find_org(&org_id).await? else {
            return Err(self.rejections.refuse(Rejection::UnknownOrg(Quoted::new(org_id))));
        };
        Ok(Bearer { org, org_id: org_id.into(), principal, expires_at })
    }

    /// Hands a token to whoever has its key.
    async fn verdict(&self, token: &str) -> Result<Verdict> {
        let Ok(header) = jsonwebtoken::decode_header(token) else {
            return Ok(Err(Rejection::Malformed));
        };
        match (header.kid.as_deref(), &self.provider) {
            (Some(key_id), _) if Keys::is_ours(key_id) => self.keys.verify(key_id, token).await,
            (_, Some(provider)) => Ok(provider.verify(&header, token).await),
            (_, None) => Ok(Err(Rejection::NoProvider)),
        }
    }
}

/// Takes the token out of an `Authorization` header.
fn bearer_token(authorization: &str) -> Option<&str> {
    let (scheme, token) = authorization.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

#[async_trait]
impl SigningKeys for Auth {
    async fn signer(&self, kind: KeyKind) -> Result<Box<dyn TokenSigner>> {
        Ok(Box::new(self.keys.signer(kind).await?))
    }

    async fn rotate(&self, kind: KeyKind) -> Result<String> {
        self.keys.rotate(kind).await
    }

    /// Other instances accept its signatures for up to a minute more.
    async fn retire(&self, id: &str) -> Result<bool> {
        let existed = self.keys.retire(id).await?;
        self.verified.invalidate_all();
        Ok(existed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scheme_is_bearer_in_any_letter_case() {
        for (authorization, expected) in
            [("Bearer abc", Some("abc")), ("bEARER  abc ", Some("abc")), ("Basic abc", None), ("abc", None), ("", None)]
        {
            assert_eq!(bearer_token(authorization), expected, "{authorization}");
        }
    }
}
