//! Reads the signs that stand beside numbers: those of currencies, and `%`.

use schema_gen::values::codes;
use serde::Deserialize;

use super::{Guess, Guesses, Reading};

/// The currencies that have each sign, the likeliest first.
const CURRENCY_SIGNS: &[(&str, &[&str])] = &[
    ("$", &["USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "ARS", "CLP", "COP", "UYU"]),
    ("US$", &["USD"]),
    ("C$", &["CAD"]),
    ("CA$", &["CAD"]),
    ("A$", &["AUD"]),
    ("AU$", &["AUD"]),
    ("NZ$", &["NZD"]),
    ("HK$", &["HKD"]),
    ("S$", &["SGD"]),
    ("MX$", &["MXN"]),
    ("R$", &["BRL"]),
    ("€", &["EUR"]),
    ("£", &["GBP"]),
    ("¥", &["JPY", "CNY"]),
    ("￥", &["JPY", "CNY"]),
    ("円", &["JPY"]),
    ("元", &["CNY", "TWD"]),
    ("₹", &["INR"]),
    ("₩", &["KRW"]),
    ("₽", &["RUB"]),
    ("₺", &["TRY"]),
    ("₴", &["UAH"]),
    ("₪", &["ILS"]),
    ("₫", &["VND"]),
    ("₦", &["NGN"]),
    ("₱", &["PHP"]),
    ("฿", &["THB"]),
    ("zł", &["PLN"]),
    ("Kč", &["CZK"]),
    ("Fr.", &["CHF"]),
    ("kr", &["SEK", "NOK", "DKK", "ISK"]),
    ("kr.", &["DKK", "SEK", "NOK", "ISK"]),
];

/// What `12.5%` is stored as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Percent {
    /// 12.5
    Number,
    /// 0.125
    Fraction,
}

/// What stands beside a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sign<'t> {
    /// A sign such as `€`, or a code such as `EUR`.
    Currency(&'t str),
    Percent,
}

/// The currency of a column of money.
#[derive(Clone)]
pub(crate) struct CurrencyRule {
    /// Where the currency stands, beside the amount.
    pub key: String,
    /// The field's usual currency, and then all that it allows.
    pub expected: Vec<String>,
}

/// Splits `$(12.50)` into `(12.50)` and its sign. It gives `None` for text with no known sign.
pub(crate) fn split(text: &str) -> Option<(String, Sign<'_>)> {
    if text.bytes().all(|byte| byte.is_ascii_digit() || b".,-".contains(&byte)) {
        return None;
    }
    let is_digit = |letter: char| letter.is_ascii_digit();
    let (Some(first), Some(last)) = (text.find(is_digit), text.rfind(is_digit)) else {
        // Accountants write nothing as a dash.
        let has_dash = text.contains(['-', '–']);
        return sign_in(text).filter(|_| has_dash).map(|(_, sign)| ("0".to_owned(), sign));
    };
    let before = &text[..first];
    let digits = &text[first..=last];
    let after = &text[last + 1..];
    let (spelled, sign) = sign_in(before).or_else(|| sign_in(after))?;
    let mut outside = [before.to_owned(), after.to_owned()];
    let side = usize::from(!before.contains(spelled));
    outside[side] = outside[side].replacen(spelled, "", 1);
    let [before, after] = outside.map(|text| text.replace(char::is_whitespace, ""));
    Some((before + digits + &after, sign))
}

/// Finds a sign among spaces, brackets and a minus, and returns it with its text.
fn sign_in(text: &str) -> Option<(&str, Sign<'_>)> {
    let spelled = text.trim_matches(|letter: char| letter.is_whitespace() || "()+-−–".contains(letter));
    // The point of `$.50` is the number's.
    [spelled, spelled.trim_end_matches(['.', ','])].into_iter().find_map(|spelled| match spelled {
        "%" | "％" => Some((spelled, Sign::Percent)),
        _ if currencies_with(spelled).is_some() || codes::is_currency(spelled) => {
            Some((spelled, Sign::Currency(spelled)))
        }
        _ => None,
    })
}

fn currencies_with(sign: &str) -> Option<&'static [&'static str]> {
    CURRENCY_SIGNS.iter().find(|(known, _)| *known == sign).map(|(_, currencies)| *currencies)
}

impl CurrencyRule {
    /// The currency of an amount with this sign. `given` is the one that the row has in a column.
    pub fn currency(&self, sign: &str, given: Option<&str>, guesses: &Guesses) -> Reading<String> {
        let code = [sign];
        let listed = currencies_with(sign);
        let possible = listed.unwrap_or(&code);
        if let Some(given) = given {
            let agrees = possible.iter().any(|code| code.eq_ignore_ascii_case(given));
            if !agrees {
                return Err(format!("the sign {sign} contradicts the currency {given}"));
            }
            return Ok(given.to_ascii_uppercase());
        }
        let expected = possible.iter().filter(|code| self.expected.iter().any(|expected| expected == *code));
        let usual = possible.iter().find(|code| self.expected.first().is_some_and(|usual| usual == *code));
        if let Some(usual) = usual {
            return Ok((*usual).to_owned());
        }
        let expected: Vec<&&str> = expected.collect();
        let likeliest = **expected.first().unwrap_or(&&possible[0]);
        let is_certain = expected.len() == 1 || possible.len() == 1;
        if !is_certain && let Some(code) = listed.into_iter().flatten().find(|code| **code == likeliest) {
            guesses.note(Guess::Currency(code), sign);
        }
        Ok(likeliest.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::check;

    #[test]
    fn a_sign_stands_before_or_after_its_number() {
        let cases = [
            ("$1,250.00", "1,250.00 $"),
            ("$(12.50)", "(12.50) $"),
            ("($12.50)", "(12.50) $"),
            ("-$.50", "-.50 $"),
            ("USD 4.00", "4.00 USD"),
            ("-3,10\u{a0}€", "-3,10 €"),
            ("Fr. 1'250.00", "1'250.00 Fr."),
            (" $-   ", "0 $"),
            ("12.5 %", "12.5 %"),
            ("12 kg", "none"),
            ("$", "none"),
            ("12.5", "none"),
        ];
        check(&cases, |text| match split(text) {
            Some((number, Sign::Currency(sign))) => format!("{number} {sign}"),
            Some((number, Sign::Percent)) => format!("{number} %"),
            None => "none".to_owned(),
        });
    }

    #[test]
    fn a_shared_sign_means_what_the_row_or_the_field_says_and_is_otherwise_a_guess() {
        let cases = [
            (("€", None, ["USD"].as_slice()), "EUR"),
            (("$", Some("cad"), &["USD"]), "CAD"),
            (("$", None, &["CAD", "USD"]), "CAD"),
            (("$", None, &["EUR", "AUD"]), "AUD"),
            (("$", None, &[]), "USD, a guess"),
            (("€", Some("USD"), &[]), "the sign € contradicts the currency USD"),
        ];
        check(&cases, |(sign, given, expected)| {
            let rule =
                CurrencyRule { key: String::new(), expected: expected.iter().map(|code| code.to_string()).collect() };
            let guesses = Guesses::default();
            let currency = rule.currency(sign, *given, &guesses).unwrap_or_else(|reason| reason);
            if guesses.sentences().is_empty() { currency } else { currency + ", a guess" }
        });
    }
}
