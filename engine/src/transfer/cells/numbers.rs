//! Reads numbers as spreadsheets and people write them, such as `1.234,50` or `(12.5)`.

use schema_gen::values::number;
use serde::Deserialize;
use unicode_normalization::UnicodeNormalization;

use super::{Reading, Spelling, signs};

/// Longer text is not taken for a number.
const MAX_NUMBER_BYTES: usize = 1000;

/// The sign that stands before a number's fraction. The other one may group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    fn sign(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// Returns a number that may have a fraction in plain notation, or `None` if the text is no number.
pub(super) fn read(text: &str, spelling: &Spelling) -> Reading<Option<String>> {
    let trusts_point = spelling.decimal.is_none() && !spelling.doubts_points && !text.contains(',');
    if trusts_point && let Some(plain) = parse(text, DecimalMark::Point) {
        return Ok(Some(plain));
    }
    read_doubting_points(text, spelling)
}

/// As [`read`], but `1.234` is ambiguous unless the decimal mark is known. That is so for a number
/// that must be whole, in which a point is as likely to group thousands.
pub(super) fn read_doubting_points(text: &str, spelling: &Spelling) -> Reading<Option<String>> {
    if let Some(mark) = spelling.decimal {
        return read_with_mark(text, mark);
    }
    match (parse(text, DecimalMark::Point), parse(text, DecimalMark::Comma)) {
        (Some(point), Some(comma)) if point != comma => Err(format!(
            "\"{text}\" is ambiguous: it is {point} with --decimal point, and {comma} with --decimal comma"
        )),
        (point, comma) => Ok(point.or(comma)),
    }
}

fn read_with_mark(text: &str, mark: DecimalMark) -> Reading<Option<String>> {
    let plain = parse(text, mark);
    if plain.is_none() && parse(text, mark.other()).is_some() {
        let name = mark.name();
        return Err(format!("\"{text}\" is not a number with a decimal {name}, which --decimal {name} asks for"));
    }
    Ok(plain)
}

/// Returns the mark that the text must have, if it is a number with only one of them.
pub(crate) fn evidence(text: &str) -> Option<DecimalMark> {
    if !text.contains(['.', ',']) {
        return None;
    }
    let unsigned = signs::split(text);
    let text = unsigned.as_ref().map_or(text.trim(), |(number, _)| number);
    match (parse(text, DecimalMark::Point), parse(text, DecimalMark::Comma)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// Whether the text is a number with either mark, and perhaps a sign such as `$`.
pub(crate) fn is_number(text: &str) -> bool {
    let unsigned = signs::split(text);
    let text = unsigned.as_ref().map_or(text, |(number, _)| number);
    parse(text, DecimalMark::Point).is_some() || parse(text, DecimalMark::Comma).is_some()
}

/// Returns a hundredth of a number in plain notation.
pub(crate) fn hundredth(plain: &str) -> Option<String> {
    let hundredth = number::parse(plain)? * number::BigDecimal::new(1.into(), 2);
    Some(number::print(hundredth.normalized(), None))
}

/// Returns the number in plain notation, if the text is one with this mark.
fn parse(text: &str, mark: DecimalMark) -> Option<String> {
    if text.len() > MAX_NUMBER_BYTES {
        return None;
    }
    if !text.is_ascii() {
        return parse(&to_ascii(text)?, mark);
    }
    let (sign, unsigned) = split_sign(text);
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(mark.sign()).unwrap_or((digits, ""));
    if !has_only_digits(fraction) || (whole.is_empty() && fraction.is_empty()) {
        return None;
    }

    let mut plain = String::from(sign);
    match whole.chars().find(|character| !character.is_ascii_digit()) {
        None if whole.is_empty() => plain.push('0'),
        None => plain.push_str(whole),
        Some(separator) if is_grouped(whole, separator, mark) => plain.extend(whole.split(separator)),
        Some(_) => return None,
    }
    if !fraction.is_empty() {
        plain.push('.');
        plain.push_str(fraction);
    }
    if !exponent.is_empty() {
        plain.push_str(exponent);
        // The exponent is all that has not been checked yet.
        number::parse(&plain)?;
    }
    Some(plain)
}

/// Makes no-break spaces, full-width digits and typographic signs plain, if that leaves only ASCII.
fn to_ascii(text: &str) -> Option<String> {
    // `10²` must not become 102.
    let is_other_numeral =
        |character: char| character.is_numeric() && !character.is_ascii() && !('０'..='９').contains(&character);
    if text.chars().any(is_other_numeral) {
        return None;
    }
    let plain = text.nfkc().collect::<String>().replace('−', "-").replace('’', "'");
    plain.is_ascii().then_some(plain)
}

/// Returns `-` or nothing, and the rest. Accountants write a negative number as `5-` or `(5)`.
fn split_sign(text: &str) -> (&'static str, &str) {
    let in_brackets = || text.strip_prefix('(')?.strip_suffix(')');
    match text.strip_prefix('-').or_else(|| text.strip_suffix('-')).or_else(in_brackets) {
        Some(unsigned) => ("-", unsigned),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    }
}

fn has_only_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `separator` groups the digits in threes, or as in India in twos before the last three.
fn is_grouped(whole: &str, separator: char, mark: DecimalMark) -> bool {
    if ![mark.other().sign(), ' ', '\''].contains(&separator) {
        return false;
    }
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return false };
    let has_groups_of = |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
    groups.iter().all(|group| !group.is_empty() && has_only_digits(group))
        && !first.starts_with('0')
        && last.len() == 3
        && (has_groups_of(3) || (separator == ',' && has_groups_of(2)))
}
