//! Works out what the texts of one column, or under one key, have in common.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use indexmap::IndexSet;
use schema_gen::model::Scalar;
use schema_gen::values::time;
use serde_json::{Value, json};

use crate::transfer::cells::signs::{self, Sign};
use crate::transfer::cells::{Spelling, dates};

/// A column has options if it has from two up to this many different texts, each twice on average.
const MAX_OPTIONS: usize = 12;
const MAX_OPTION_BYTES: usize = 40;
/// A longer run of digits is a code, and a spreadsheet would not keep it as a number.
const MAX_DIGITS: usize = 15;
const MAX_SCALE: usize = 4;

/// The scalars that a column may have, the narrowest first.
const SCALARS: [Scalar; 6] =
    [Scalar::Long, Scalar::Float, Scalar::Boolean, Scalar::Date, Scalar::DateTime, Scalar::Time];

/// What all the texts so far have in common.
pub(super) struct Texts {
    pub count: u64,
    /// The scalars that each text could be.
    scalars: Vec<Scalar>,
    /// How many decimals each has, as long as all have the same.
    decimals: Option<usize>,
    /// Whether any has the sign of a currency or `%`, so that later ones may have fractions.
    has_sign: bool,
    are_emails: bool,
    pub has_spaces: bool,
    /// Whether each has a digit.
    pub has_digits: bool,
    /// `None` once there are too many.
    options: Option<IndexSet<String>>,
    /// The hashes of the texts. `None` once one has come twice.
    distinct: Option<HashSet<u64>>,
    hasher: RandomState,
}

impl Default for Texts {
    fn default() -> Self {
        Self {
            count: 0,
            scalars: SCALARS.to_vec(),
            decimals: None,
            has_sign: false,
            are_emails: true,
            has_spaces: false,
            has_digits: true,
            options: Some(IndexSet::new()),
            distinct: Some(HashSet::new()),
            hasher: RandomState::new(),
        }
    }
}

impl Texts {
    /// Notes a cell, which may spell any scalar.
    pub fn note_cell(&mut self, text: &str) {
        self.scalars.retain(|scalar| could_be(*scalar, text.trim()));
        if self.scalars.contains(&Scalar::Float) {
            self.note_decimals(text);
        }
        self.note(text);
    }

    /// Notes a string of JSON, where numbers and booleans would not be strings.
    pub fn note_string(&mut self, text: &str) {
        let is_instant = text.contains(':') && time::is_date(text.get(..10).unwrap_or_default());
        self.scalars.retain(|scalar| match scalar {
            Scalar::Date => time::is_date(text),
            Scalar::DateTime => is_instant && could_be(Scalar::DateTime, text),
            _ => false,
        });
        self.note(text);
    }

    /// Notes a value that only counts towards whether all are distinct.
    pub fn note_identity(&mut self, text: &str) {
        let hash = self.hasher.hash_one(text);
        self.distinct.take_if(|seen| !seen.insert(hash));
    }

    fn note(&mut self, text: &str) {
        self.count += 1;
        self.are_emails &= text.split_once('@').is_some_and(|(_, host)| host.contains('.')) && !text.contains(' ');
        self.has_spaces |= text.contains(' ');
        self.has_digits &= text.contains(|letter: char| letter.is_ascii_digit());
        self.note_identity(text);
        self.options.take_if(|options| {
            options.insert(text.to_owned());
            options.len() > MAX_OPTIONS || text.len() > MAX_OPTION_BYTES || text.trim().is_empty()
        });
    }

    fn note_decimals(&mut self, text: &str) {
        let after_mark = text.rsplit_once(['.', ',']).map_or("", |(_, after)| after);
        let decimals = after_mark.bytes().take_while(u8::is_ascii_digit).count();
        if self.count == 0 {
            self.decimals = Some(decimals);
        }
        self.decimals.take_if(|usual| *usual != decimals);
        let sign = signs::split(text).map(|(_, sign)| sign);
        self.has_sign |= sign.is_some();
        // As a fraction it would have more.
        self.decimals.take_if(|_| sign == Some(Sign::Percent));
    }

    pub fn are_distinct(&self) -> bool {
        self.distinct.is_some()
    }

    /// The schema of the narrowest type that has them all. `is_code` rules out numbers.
    pub fn schema(&self, is_code: bool) -> Value {
        let scalar = self.scalars.iter().find(|scalar| self.count > 0 && !(is_code && scalar.is_number()));
        match scalar {
            Some(Scalar::Long) if !self.has_sign && self.decimals != Some(2) => {
                json!({ "type": "integer" })
            }
            Some(Scalar::Long | Scalar::Float) => match self.decimals.filter(|scale| (2..=MAX_SCALE).contains(scale)) {
                // Three digits after a mark may be thousands.
                Some(scale) if scale != 3 => json!({ "type": "number", "x-scale": scale }),
                _ => json!({ "type": "number" }),
            },
            Some(Scalar::Boolean) if !is_code => json!({ "type": "boolean" }),
            Some(Scalar::Date) if !is_code => json!({ "type": "string", "format": "date" }),
            Some(Scalar::DateTime) if !is_code => json!({ "type": "string", "format": "date-time" }),
            Some(Scalar::Time) => json!({ "type": "string", "format": "time" }),
            _ if self.are_emails && self.count > 0 => json!({ "type": "string", "format": "email" }),
            _ => match &self.options {
                Some(options) if !is_code && options.len() > 1 && self.count >= 2 * options.len() as u64 => {
                    json!({ "type": "string", "enum": options })
                }
                _ => json!({ "type": "string" }),
            },
        }
    }
}

/// Whether a text is a value of this scalar, in some spelling.
fn could_be(scalar: Scalar, text: &str) -> bool {
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    let has_leading_zero = text.starts_with('0') && text[1..].starts_with(|next: char| next.is_ascii_digit());
    let is_address = text.parse::<std::net::Ipv4Addr>().is_ok();
    let is_code = is_address || has_leading_zero || text.starts_with('+') || (is_digits && text.len() > MAX_DIGITS);
    let has_letter_among_digits = !is_digits && text.chars().all(char::is_alphanumeric);
    let is_ruled_out = match scalar {
        Scalar::Long | Scalar::Float => is_code || has_letter_among_digits,
        Scalar::Date => is_digits || dates::has_time(text),
        Scalar::DateTime => is_digits,
        _ => false,
    };
    // An ambiguous text is one too. The import that is tried afterwards shows whether that is settled.
    !is_ruled_out && !matches!(Spelling::default().scalar(scalar, text), Ok(None))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::check;

    #[test]
    fn a_column_gets_the_narrowest_type_that_loses_nothing() {
        let cases = [
            ("1|22|0", json!({ "type": "integer" })),
            ("01067|10115", json!({ "type": "string" })),
            ("12E4|13E5", json!({ "type": "string" })),
            ("1.5|2", json!({ "type": "number" })),
            ("$1,250.00|$3.00", json!({ "type": "number", "x-scale": 2 })),
            ("yes|No", json!({ "type": "boolean" })),
            ("27/2/25|2025-03-04", json!({ "type": "string", "format": "date" })),
            ("2025-03-04|2025-03-04 09:15", json!({ "type": "string", "format": "date-time" })),
            ("a@example.com", json!({ "type": "string", "format": "email" })),
            ("open|won|open|open", json!({ "type": "string", "enum": ["open", "won"] })),
            ("Noor|Timo|Noor", json!({ "type": "string" })),
        ];
        check(&cases, |cells| {
            let mut texts = Texts::default();
            cells.split('|').for_each(|cell| texts.note_cell(cell));
            texts.schema(false)
        });
    }
}
