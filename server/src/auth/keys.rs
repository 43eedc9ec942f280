//! Makes, stores and uses the RSA keys that sign our tokens. Access tokens and publishable tokens
//! each have their own keys.

use std::sync::Arc;

use admin::{KeyKind, TokenSigner};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use engine::{Code, Engine, Error, Principal, Result, Token};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header};
use rsa::RsaPrivateKey;
use rsa::pkcs1::EncodeRsaPrivateKey;
use rsa::traits::PublicKeyParts;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use store::{OrgKey, Reader, SettingKind};

use super::rejection::{Quoted, Rejection};
use super::{Claimed, Verdict, signatures};

const ISSUER: &str = "schemagate";
const KEY_BITS: usize = 2048;
const MICROS_PER_SECOND: i64 = 1_000_000;
/// The keys belong to no organisation, so they are stored under this one.
const INSTALLATION: OrgKey = OrgKey::INSTALLATION;

/// The value of the `token_type` claim.
fn token_type(kind: KeyKind) -> &'static str {
    match kind {
        KeyKind::Access => "access",
        KeyKind::Publishable => "publishable",
    }
}

/// The signing keys, which all instances share through the database.
pub struct Keys {
    engine: Arc<Engine>,
    /// Making a key takes a core for a while, so of the requests that find none, only one does it.
    making_first_key: tokio::sync::Mutex<()>,
}

/// A key as it is stored.
#[derive(Serialize, Deserialize)]
struct Key {
    /// A newer key has a greater id.
    id: String,
    publishable: bool,
    /// The public key's modulus, in base64.
    n: String,
    /// The public key's exponent, in base64.
    e: String,
    /// The private key, encrypted under the master key. Only the newest key of a kind has it.
    sealed: Option<String>,
}

impl Key {
    fn kind(&self) -> KeyKind {
        if self.publishable { KeyKind::Publishable } else { KeyKind::Access }
    }

    fn to_jwk(&self) -> Value {
        json!({ "kty": "RSA", "use": "sig", "alg": "RS256", "kid": self.id, "n": self.n, "e": self.e })
    }

    /// Checks that this key has signed the token, and is a key for its kind of token. The stored
    /// token says when it expires.
    fn verify(&self, token: &str) -> Verdict {
        let public_key = DecodingKey::from_rsa_components(&self.n, &self.e);
        let public_key = public_key.map_err(|_| Rejection::UnknownKey(Quoted::new(self.id.as_str())))?;
        let claims: Claims = signatures::signed_claims(token, &public_key, Algorithm::RS256)?;
        if claims.token_type != token_type(self.kind()) {
            return Err(Rejection::WrongKind);
        }
        Ok(Claimed { org_id: claims.org_id, principal: Principal::Token(claims.token_id), expires_at: None })
    }
}

#[derive(Serialize, Deserialize)]
struct Claims {
    iss: String,
    sub: String,
    token_id: String,
    token_type: String,
    org_id: String,
    iat: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    exp: Option<Value>,
}

/// A private key that is ready to sign tokens.
pub struct Signer {
    kind: KeyKind,
    header: Header,
    private_key: EncodingKey,
}

impl TokenSigner for Signer {
    fn sign(&self, token: &Token, org_id: String) -> Result<String> {
        let claims = Claims {
            iss: ISSUER.to_owned(),
            sub: token.user.clone(),
            token_id: token.id.clone(),
            token_type: token_type(self.kind).to_owned(),
            org_id,
            iat: (token.created_at / MICROS_PER_SECOND).into(),
            exp: token.expires_at.map(|micros| (micros / MICROS_PER_SECOND).into()),
        };
        jsonwebtoken::encode(&self.header, &claims, &self.private_key).map_err(Error::internal)
    }
}

impl Keys {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, making_first_key: tokio::sync::Mutex::new(()) }
    }

    /// Whether a key id is one of ours, and not an outside provider's.
    pub(super) fn is_ours(key_id: &str) -> bool {
        key_id.starts_with(ISSUER)
    }

    /// Whether this instance's master key is the one that the database was first used with. The
    /// first call stores an encrypted value, which later calls try to decrypt.
    pub async fn has_the_master_key(&self) -> Result<bool> {
        let master_key = &self.engine.master_key;
        let change = self.engine.store.configure(INSTALLATION).await?;
        if let Some(sealed) = change.read().setting(SettingKind::KeyCheck, "").await? {
            let opened = master_key.try_open(INSTALLATION, "check", sealed.as_str().unwrap_or_default());
            return Ok(opened.is_some());
        }
        let sealed = master_key.seal(INSTALLATION, "check", "")?;
        change.put(SettingKind::KeyCheck, "", &sealed.into()).await?;
        change.commit_keeping_caches().await?;
        Ok(true)
    }

    /// Verifies a token with the stored key that it names. An error is the database's.
    pub(super) async fn verify(&self, key_id: &str, token: &str) -> Result<Verdict> {
        let stored = self.engine.store.read(INSTALLATION).setting(SettingKind::SigningKey, key_id).await?;
        Ok(match stored.and_then(|key| Key::deserialize(key).ok()) {
            Some(key) => key.verify(token),
            None => Err(Rejection::UnknownKey(Quoted::new(key_id))),
        })
    }

    /// Opens the newest key. Call this before storing a token, to be sure that it can be signed.
    pub async fn signer(&self, kind: KeyKind) -> Result<Signer> {
        let keys = self.keys_or_first(kind).await?;
        let key = keys.into_iter().rfind(|key| key.sealed.is_some());
        let key = key.ok_or_else(|| Error::internal("no signing key has its private part"))?;
        let sealed = key.sealed.as_deref().unwrap_or_default();
        let encoded = self.engine.master_key.try_open(INSTALLATION, &key.id, sealed).ok_or_else(wrong_master_key)?;
        let der = URL_SAFE_NO_PAD.decode(encoded).map_err(Error::internal)?;
        let header = Header { kid: Some(key.id), ..Header::new(Algorithm::RS256) };
        Ok(Signer { kind, header, private_key: EncodingKey::from_rsa_der(&der) })
    }

    /// Lists the public keys as a JSON Web Key Set.
    pub async fn jwks(&self, kind: KeyKind) -> Result<Value> {
        let keys = self.keys_or_first(kind).await?;
        let public_keys: Vec<Value> = keys.iter().map(Key::to_jwk).collect();
        Ok(json!({ "keys": public_keys }))
    }

    /// Has a new key sign from now on, and returns its id. The earlier keys lose their private
    /// parts, and go on verifying the tokens that they signed.
    pub async fn rotate(&self, kind: KeyKind) -> Result<String> {
        let key = self.generate(kind).await?;
        let change = self.engine.store.configure(INSTALLATION).await?;
        for mut earlier in stored_keys(&change.read(), kind).await? {
            earlier.sealed = None;
            change.put(SettingKind::SigningKey, &earlier.id, &json!(earlier)).await?;
        }
        change.put(SettingKind::SigningKey, &key.id, &json!(key)).await?;
        change.commit_keeping_caches().await?;
        Ok(key.id)
    }

    /// Deletes an earlier key, and returns whether it existed. Every token that it has signed
    /// stops working within a minute.
    pub(super) async fn retire(&self, key_id: &str) -> Result<bool> {
        let change = self.engine.store.configure(INSTALLATION).await?;
        let stored = change.read().setting(SettingKind::SigningKey, key_id).await?;
        if stored.is_some_and(|key| key["sealed"].is_string()) {
            return Err(Error::new(Code::Conflict, "This key still signs; rotate it first"));
        }
        let existed = change.remove(SettingKind::SigningKey, key_id).await?;
        change.commit_keeping_caches().await?;
        Ok(existed)
    }

    /// Returns the keys of a kind. The first is made only when it is needed, so that the server
    /// starts quickly.
    async fn keys_or_first(&self, kind: KeyKind) -> Result<Vec<Key>> {
        let reader = self.engine.store.read(INSTALLATION);
        if stored_keys(&reader, kind).await?.is_empty() {
            let _making = self.making_first_key.lock().await;
            if stored_keys(&reader, kind).await?.is_empty() {
                self.add_first_key(kind).await?;
            }
        }
        stored_keys(&reader, kind).await
    }

    async fn add_first_key(&self, kind: KeyKind) -> Result<()> {
        let key = self.generate(kind).await?;
        let change = self.engine.store.configure(INSTALLATION).await?;
        // Another instance may have been quicker.
        if stored_keys(&change.read(), kind).await?.is_empty() {
            change.put(SettingKind::SigningKey, &key.id, &json!(key)).await?;
            change.commit_keeping_caches().await?;
        }
        Ok(())
    }

    async fn generate(&self, kind: KeyKind) -> Result<Key> {
        if !self.has_the_master_key().await? {
            return Err(wrong_master_key());
        }
        let generating = tokio::task::spawn_blocking(|| RsaPrivateKey::new(&mut rsa::rand_core::OsRng, KEY_BITS));
        let private_key = generating.await.map_err(Error::internal)?.map_err(Error::internal)?;
        let der = private_key.to_pkcs1_der().map_err(Error::internal)?;

        let id = format!("{ISSUER}-{}", uuid::Uuid::now_v7());
        let sealed = self.engine.master_key.seal(INSTALLATION, &id, &URL_SAFE_NO_PAD.encode(der.as_bytes()))?;
        Ok(Key {
            id,
            publishable: kind == KeyKind::Publishable,
            n: URL_SAFE_NO_PAD.encode(private_key.n().to_bytes_be()),
            e: URL_SAFE_NO_PAD.encode(private_key.e().to_bytes_be()),
            sealed: Some(sealed),
        })
    }
}

/// Reads the keys of a kind, oldest first.
async fn stored_keys(reader: &Reader<'_>, kind: KeyKind) -> Result<Vec<Key>> {
    let stored = reader.settings(SettingKind::SigningKey, "", u64::from(u32::MAX)).await?;
    let keys = stored.iter().filter_map(|key| Key::deserialize(key).ok());
    Ok(keys.filter(|key| key.kind() == kind).collect())
}

fn wrong_master_key() -> Error {
    Error::new(Code::Unavailable, "This instance cannot sign tokens, because its --master-key is not the database's")
}
