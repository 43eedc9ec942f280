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
    /// The relation follows these keys of the record, each beside the key of the target that it equals.
    Join(Vec<(String, String)>),
}

#[derive(Deserialize)]
pub struct Sequence {
    pub prefix: String,
    pub start: u32,
}

impl Rule {
    /// Whether the value is made when it is read, and never written.
    pub fn is_virtual(&self) -> bool {
        matches!(self, Self::Computed(_) | Self::Download)
    }
}

impl Sequence {
    /// The number in a value that this sequence could have given.
    pub fn number_in(&self, value: &str) -> Option<i64> {
        let digits = value.strip_prefix(&self.prefix).filter(|digits| digits.len() < 16)?;
        digits.parse().ok()
    }
}
