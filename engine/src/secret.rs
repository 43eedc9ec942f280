//! The master key, from which every other secret of an installation is derived or under which it is kept.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;

#[derive(Clone)]
pub struct MasterKey(hmac::Key);

impl MasterKey {
    pub fn new(secret: &str) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()))
    }

    /// `purpose` keeps a signature that was made for one thing from passing for another.
    pub(crate) fn sign(&self, purpose: &str, text: &str) -> String {
        URL_SAFE_NO_PAD.encode(hmac::sign(&self.0, format!("{purpose}\0{text}").as_bytes()))
    }

    pub(crate) fn has_signed(&self, purpose: &str, text: &str, signature: &str) -> bool {
        let verifies = |tag: Vec<u8>| hmac::verify(&self.0, format!("{purpose}\0{text}").as_bytes(), &tag).is_ok();
        URL_SAFE_NO_PAD.decode(signature).is_ok_and(verifies)
    }
}
