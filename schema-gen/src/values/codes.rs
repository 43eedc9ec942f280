//! Text that must come from a standard's list, or pass its check.

use iso_currency::Currency;

type Check = fn(&str) -> bool;

/// Our own formats. Their names begin with `x-`, so that a schema's unknown format stays unasserted.
pub(crate) const FORMATS: [(&str, Check); 4] =
    [("x-country", is_country), ("x-currency", is_currency), ("x-iban", is_iban), ("x-phone", is_phone)];

pub fn is_currency(code: &str) -> bool {
    Currency::from_code(code).is_some()
}

/// How many decimals a currency's minor unit is. Gold and the like have none.
pub fn decimals_of(currency: &str) -> Option<u32> {
    Some(Currency::from_code(currency)?.exponent().map_or(0, u32::from))
}

/// Kosovo has no ISO 3166-1 code, but everyone uses `XK`.
fn is_country(code: &str) -> bool {
    code == "XK" || isocountry::CountryCode::for_alpha2(code).is_ok()
}

fn is_iban(text: &str) -> bool {
    text.parse::<iban::Iban>().is_ok()
}

/// Numbering plans change too often to check against, so this only tells a number from other text.
fn is_phone(text: &str) -> bool {
    let number = text.split_once(['x', '#']).map_or(text, |(number, _)| number.trim_end_matches('e'));
    let digits = number.bytes().filter(u8::is_ascii_digit).count();
    (3..=20).contains(&digits) && number.bytes().all(|byte| byte.is_ascii_digit() || b"+()./- ".contains(&byte))
}
