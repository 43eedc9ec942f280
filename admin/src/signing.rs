//! What the management API needs of the keys that sign tokens. The server keeps those.

use async_trait::async_trait;
use engine::{Result, Token};

/// The kind of token that a key signs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyKind {
    Access,
    Publishable,
}

/// The keys that sign our tokens.
#[async_trait]
pub trait SigningKeys: Send + Sync {
    /// The newest key of a kind. The first call makes one.
    async fn signer(&self, kind: KeyKind) -> Result<Box<dyn TokenSigner>>;

    /// Makes a new key that signs from now on, and returns its id.
    async fn rotate(&self, kind: KeyKind) -> Result<String>;

    /// Withdraws an earlier key, and returns whether it existed.
    async fn retire(&self, id: &str) -> Result<bool>;
}

/// A private key that is ready to sign tokens.
pub trait TokenSigner: Send + Sync {
    /// Returns the JWT for a stored token.
    fn sign(&self, token: &Token, org_id: String) -> Result<String>;
}
