//! What a field does beyond holding a value. A schema says it under `x-rule`.

use serde::Deserialize;

use crate::document::{Computed, Consent, Money};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub enum Rule {
    /// A list whose items each get an `_id` and `_tags`, and of which one at most is tagged `primary`.
    Items,
    /// Text that matches one of these in any letter case is stored as it stands here.
    Caseless(Vec<String>),
    /// A number is taken as seconds since 1970.
    EpochSeconds,
    Money(Money),
    Consent(Consent),
    Sequence(Sequence),
    /// Not stored, but rendered from the record when it is read.
    Computed(Computed),
    /// Not stored: the URL of the record's uploaded content.
    Download,
    /// Not stored: it comes from an outside service. A schema says it under `x-remote`.
    Remote(Box<super::Remote>),
    /// The relation follows these keys of the record, each beside the key of the target that it equals.
    Join(Vec<(String, String)>),
}

#[derive(Deserialize)]
pub struct Sequence {
    pub prefix: String,
    #[serde(deserialize_with = "start")]
    pub start: i64,
}

const MOST_DIGITS: usize = 15;

fn start<'de, D: serde::Deserializer<'de>>(source: D) -> Result<i64, D::Error> {
    let given = crate::values::id_text(&serde_json::Value::deserialize(source)?);
    let wrong =
        || serde::de::Error::custom(format!("a sequence starts at a whole number of up to {MOST_DIGITS} digits"));
    given.as_deref().and_then(whole_number).ok_or_else(wrong)
}

fn whole_number(digits: &str) -> Option<i64> {
    (digits.len() <= MOST_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit())).then(|| digits.parse().ok())?
}

impl Rule {
    /// Whether the value is made when it is read, and never written.
    pub fn is_virtual(&self) -> bool {
        matches!(self, Self::Computed(_) | Self::Download | Self::Remote(_))
    }
}

impl Sequence {
    /// The number in a value that this sequence could have given.
    pub fn number_in(&self, value: &str) -> Option<i64> {
        whole_number(value.strip_prefix(&self.prefix)?)
    }
}
