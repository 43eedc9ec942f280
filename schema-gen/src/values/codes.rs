//! Text that must come from a standard's list, or pass its check.

use iso_currency::Currency;
use isocountry::CountryCode;

use super::Scalar;

/// Says whether a string is in some format.
pub type FormatCheck = fn(&str) -> bool;

const CODE_FORMATS: [(&str, FormatCheck); 4] =
    [("x-country", is_country), ("x-currency", is_currency), ("x-iban", is_iban), ("x-phone", is_phone)];

/// Our own JSON Schema formats, by name. The names begin with `x-`, so that a format which a
/// user's schema makes up stays unchecked.
pub(crate) fn formats() -> impl Iterator<Item = (&'static str, FormatCheck)> {
    CODE_FORMATS.into_iter().chain(Scalar::own_formats())
}

/// Whether the text is an ISO 4217 code, such as `EUR`.
pub fn is_currency(code: &str) -> bool {
    Currency::from_code(code).is_some()
}

/// How many decimals a currency's minor unit has: 2 for the euro, and 0 for gold and the like.
pub fn decimals_of(currency: &str) -> Option<u32> {
    Some(Currency::from_code(currency)?.exponent().map_or(0, u32::from))
}

/// A standard's list of codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeList {
    Countries,
    Currencies,
}

impl CodeList {
    /// The list that strings of this JSON Schema format come from.
    pub(crate) fn of_format(format: &str) -> Option<Self> {
        match format {
            "x-country" => Some(Self::Countries),
            "x-currency" => Some(Self::Currencies),
            _ => None,
        }
    }

    /// The code that a text stands for in any letter case. For a country, that may also be its code
    /// of three letters or its English name in ISO 3166.
    pub(crate) fn code_meant_by(self, text: &str) -> Option<String> {
        let given = text.trim().to_uppercase();
        match self {
            Self::Currencies => is_currency(&given).then_some(given),
            Self::Countries if is_country(&given) => Some(given),
            Self::Countries => {
                let is_meant =
                    |country: &&CountryCode| country.alpha3() == given || country.name().to_uppercase() == given;
                CountryCode::iter().find(is_meant).map(|country| country.alpha2().to_owned())
            }
        }
    }
}

/// Kosovo has no ISO 3166-1 code, but everyone uses `XK`.
fn is_country(code: &str) -> bool {
    code == "XK" || CountryCode::for_alpha2(code).is_ok()
}

fn is_iban(text: &str) -> bool {
    text.parse::<iban::Iban>().is_ok()
}

/// Numbering plans change too often to check against, so this only tells a number from other text.
/// An extension after `x`, `ext` or `#` is not looked at.
fn is_phone(text: &str) -> bool {
    let number = match text.split_once(['x', '#']) {
        Some((before, _extension)) => before.trim_end_matches('e'),
        None => text,
    };
    let digits = number.bytes().filter(u8::is_ascii_digit).count();
    (3..=20).contains(&digits) && number.bytes().all(|byte| byte.is_ascii_digit() || b"+()./- ".contains(&byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_tells_its_codes_from_other_text() {
        let cases = [
            ("x-country", "XK", "xk"),
            ("x-currency", "NOK", "KRONE"),
            ("x-iban", "DE89370400440532013000", "DE89370400440532013001"),
            ("x-phone", "+1 (555) 010-9999 ext. 12", "call me"),
            ("x-phone", "112", "12"),
        ];
        for (format, valid, invalid) in cases {
            let (_, is_valid) = formats().find(|(name, _)| *name == format).unwrap();
            assert!(is_valid(valid), "{valid}");
            assert!(!is_valid(invalid), "{invalid}");
        }
    }

    #[test]
    fn a_code_is_found_by_its_other_spellings() {
        let cases = [
            (CodeList::Countries, " at ", Some("AT")),
            (CodeList::Countries, "aut", Some("AT")),
            (CodeList::Countries, "Austria", Some("AT")),
            (CodeList::Countries, "Atlantis", None),
            (CodeList::Currencies, "eur", Some("EUR")),
            (CodeList::Currencies, "euro", None),
        ];
        for (list, text, expected) in cases {
            assert_eq!(list.code_meant_by(text).as_deref(), expected, "{text}");
        }
    }

    #[test]
    fn a_currency_has_the_decimals_of_its_minor_unit() {
        let cases = [("EUR", Some(2)), ("JPY", Some(0)), ("KWD", Some(3)), ("XAU", Some(0)), ("???", None)];
        for (currency, expected) in cases {
            assert_eq!(decimals_of(currency), expected, "{currency}");
        }
    }
}
