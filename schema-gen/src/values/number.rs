//! Exact numbers. Nothing here goes through a float.

use std::str::FromStr;

pub use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::Sign;
use bigdecimal::{RoundingMode, ToPrimitive};
use serde_json::{Number, Value};

/// These bounds hold every double, and keep `1e999999999` from costing gigabytes to round or compare.
const MOST_DIGITS: u64 = 128;
const LARGEST_EXPONENT: i64 = 400;
const BIAS: i64 = 5000;
pub(crate) const OUT_OF_RANGE: &str = "a number may have 128 significant digits and an exponent within ±400";

/// Reads decimal notation, with or without an exponent.
pub fn parse(text: &str) -> Option<BigDecimal> {
    let plain = text.len() <= 1000 && text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    let number = plain.then(|| BigDecimal::from_str(text).ok())??;
    let bounded = number.fractional_digit_count().unsigned_abs() <= 2000
        && exponent(&number).abs() <= LARGEST_EXPONENT
        && (number.digits() <= MOST_DIGITS || number.normalized().digits() <= MOST_DIGITS);
    bounded.then_some(number)
}

/// A JSON number, or a string that spells one.
pub fn from_value(value: &Value) -> Option<BigDecimal> {
    match value {
        Value::Number(number) => parse(number.as_str()),
        Value::String(text) => parse(text),
        _ => None,
    }
}

pub fn to_value(number: &BigDecimal) -> Value {
    Number::from_str(&number.to_plain_string()).map_or(Value::Null, Value::Number)
}

/// The number as a 64-bit integer. JSON Schema counts `1.0` as one.
pub fn whole(number: &Number) -> Option<i64> {
    number.as_i64().or_else(|| parse(number.as_str()).filter(BigDecimal::is_integer)?.to_i64())
}

/// Rounds half away from zero, if the number has more decimals than `scale`.
pub fn round(number: BigDecimal, scale: Option<u32>) -> BigDecimal {
    match scale.map(i64::from) {
        Some(scale) if number.fractional_digit_count() > scale => number.with_scale_round(scale, RoundingMode::HalfUp),
        _ => number,
    }
}

/// Plain notation, with exactly `scale` decimals if there is one.
pub fn print(number: BigDecimal, scale: Option<u32>) -> String {
    match scale {
        Some(scale) => number.with_scale_round(scale.into(), RoundingMode::HalfUp).to_plain_string(),
        None => number.to_plain_string(),
    }
}

/// Whether a JSON number is one that [`print`] would leave as it is. Most are, and this is far quicker to find out.
pub(super) fn is_printed(number: &str, scale: u32) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let fits =
        |(whole, decimals): (&str, &str)| decimals.len() == scale as usize && is_digits(whole) && is_digits(decimals);
    number.len() as u64 <= MOST_DIGITS && number.split_once('.').is_some_and(fits)
}

/// ASCII whose byte order is the order of the numbers: a sign, a biased exponent, then the digits.
///
/// A negative number has its exponent and digits inverted, and ends in `~` so that -1.5 sorts before -1.
pub fn sortable(number: &BigDecimal) -> String {
    let digits = number.as_bigint_and_scale().0.magnitude().to_string();
    let digits = digits.trim_end_matches('0');
    match number.sign() {
        Sign::NoSign => "1".to_owned(),
        Sign::Plus => format!("2{:04}{digits}", BIAS + exponent(number)),
        Sign::Minus => {
            let inverted: String = digits.bytes().map(|digit| char::from(b'9' - digit + b'0')).collect();
            format!("0{:04}{inverted}~", BIAS - exponent(number))
        }
    }
}

/// Reads what [`sortable`] wrote.
pub fn from_sortable(text: &str) -> Option<BigDecimal> {
    let Some((head, digits)) = text.split_at_checked(5) else { return Some(0.into()) };
    let biased: i64 = head.get(1..)?.parse().ok()?;
    if head.starts_with('2') {
        return BigDecimal::from_str(&format!("0.{digits}0e{}", biased - BIAS)).ok().map(|n| n.normalized());
    }
    let digits = digits.chars().filter_map(|digit| char::from_digit(9 - digit.to_digit(10)?, 10));
    BigDecimal::from_str(&format!("-0.{}0e{}", digits.collect::<String>(), BIAS - biased)).ok().map(|n| n.normalized())
}

/// The number of digits before the point.
fn exponent(number: &BigDecimal) -> i64 {
    number.digits().cast_signed() - number.fractional_digit_count()
}

/// A decimal as a document holds it.
pub fn stored(number: BigDecimal, scale: Option<u32>, as_text: bool) -> Value {
    if as_text { print(number, scale).into() } else { to_value(&round(number, scale)) }
}
