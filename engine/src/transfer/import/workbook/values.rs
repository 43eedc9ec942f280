//! Spells the typed values of a workbook so that they have only one reading.

use calamine::{Data, ExcelDateTime};
use jiff::SignedDuration;
use schema_gen::values::number::{self, BigDecimal};

use crate::transfer::cells::signs::{self, Sign};
use crate::transfer::import::delimited::Cell;

/// Spreadsheets show this many digits. The rest is the noise of binary fractions.
const SHOWN_DIGITS: usize = 15;
/// Every whole number below this is exact.
const EXACT_WHOLE_NUMBERS: f64 = (1_u64 << 53) as f64;
const MILLIS_PER_DAY: f64 = 86_400_000.0;
/// No longer format is looked at.
const MAX_FORMAT_BYTES: usize = 255;

/// `format` is the cell's format of numbers.
pub(super) fn cell(value: &Data, format: &str, wants_percent_as_shown: bool) -> Cell {
    let format = if format == "General" || format.len() > MAX_FORMAT_BYTES { "" } else { format };
    let text = match value {
        Data::String(text) => return Cell { text: text.clone(), is_typed: false },
        Data::Empty => String::new(),
        Data::Bool(flag) => flag.to_string(),
        Data::Int(whole) => formatted(whole.to_string(), format, wants_percent_as_shown),
        Data::Float(number) => formatted(plain(*number), format, wants_percent_as_shown),
        Data::DateTime(serial) => day_and_time(serial),
        Data::DateTimeIso(text) => text.clone(),
        Data::DurationIso(text) => text.parse().map_or_else(|_| text.clone(), clock),
        Data::Error(error) => error.to_string(),
    };
    Cell { text, is_typed: true }
}

fn plain(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < EXACT_WHOLE_NUMBERS {
        return (number as i64).to_string();
    }
    let rounded = format!("{number:.*e}", SHOWN_DIGITS - 1);
    rounded.parse::<f64>().unwrap_or(number).to_string()
}

/// Adds what a format shows: a currency, or the zeros of `00000` and `0.00`. It takes no digit away.
fn formatted(plain: String, format: &str, wants_percent_as_shown: bool) -> String {
    if format.is_empty() {
        return plain;
    }
    if format.ends_with('%') && wants_percent_as_shown {
        let as_shown = number::parse(&plain).map(|fraction| (fraction * BigDecimal::from(100)).normalized());
        return as_shown.map_or(plain, |shown| number::print(shown, None));
    }
    if let Some(sign) = currency_sign(format) {
        return format!("{plain} {sign}");
    }
    if let Some(code) = in_mask(&plain, format) {
        return code;
    }
    let (whole_format, fraction_format) = format.split_once('.').unwrap_or((format, ""));
    let has_only_zeros = whole_format.bytes().chain(fraction_format.bytes()).all(|byte| byte == b'0');
    if !has_only_zeros {
        return plain;
    }
    let (sign, unsigned) = plain.split_at(usize::from(plain.starts_with('-')));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let whole = format!("{sign}{whole:0>width$}", width = whole_format.len());
    let fraction = format!("{fraction:0<width$}", width = fraction_format.len());
    if fraction.is_empty() { whole } else { format!("{whole}.{fraction}") }
}

/// Finds the sign in a format such as `"$"#,##0.00` or `#,##0 [$€-407]`.
fn currency_sign(format: &str) -> Option<String> {
    let of_positive = format.split(';').next()?;
    let sign = match of_positive.split_once("[$") {
        Some((_, rest)) => rest.split(['-', ']']).next()?.to_owned(),
        None => of_positive.replace(|letter: char| "0#?.,()-_*\\\" ".contains(letter), ""),
    };
    let is_currency = !sign.is_empty() && matches!(signs::split(&format!("1 {sign}")), Some((_, Sign::Currency(_))));
    is_currency.then_some(sign)
}

/// Puts the digits of a whole number into a format such as `00000-0000`.
fn in_mask(plain: &str, format: &str) -> Option<String> {
    let mask = format.replace('\\', "");
    let places = mask.matches('0').count();
    let is_mask = mask.contains('-') && mask.starts_with('0') && mask.chars().all(|letter| "0-".contains(letter));
    if !is_mask || plain.len() > places || !plain.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let padded = format!("{plain:0>places$}");
    let mut digits = padded.chars();
    mask.chars().map(|letter| if letter == '0' { digits.next() } else { Some(letter) }).collect()
}

fn day_and_time(serial: &ExcelDateTime) -> String {
    let days = serial.as_f64();
    // A time of day is stored as a part of day 0.
    if serial.is_duration() || (0.0..1.0).contains(&days) {
        return clock(SignedDuration::from_millis((days * MILLIS_PER_DAY).round() as i64));
    }
    // No spreadsheet shows a day before 1900 or after 9999.
    if !(0.0..2_958_466.0).contains(&days) {
        return "#DATE!".to_owned();
    }
    let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let time = SignedDuration::from_hours(hour.into())
        + SignedDuration::from_mins(minute.into())
        + SignedDuration::from_secs(second.into())
        + SignedDuration::from_millis(milli.into());
    if time.is_zero() { date } else { format!("{date} {}", clock(time)) }
}

fn clock(time: SignedDuration) -> String {
    let sign = if time.is_negative() { "-" } else { "" };
    let seconds = time.as_secs().unsigned_abs();
    let clock = format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    match time.subsec_millis().unsigned_abs() {
        0 => clock,
        millis => format!("{clock}.{millis:03}"),
    }
}

#[cfg(test)]
mod tests {
    use calamine::ExcelDateTimeType;

    use super::*;
    use crate::base::testing::check;

    #[test]
    fn a_number_has_the_digits_that_a_spreadsheet_shows_and_the_zeros_of_its_format() {
        let cases = [
            ((0.1 + 0.2, "General"), "0.3"),
            ((1067.0, "00000"), "01067"),
            ((-12.5, "0.00"), "-12.50"),
            ((1.239, "0.0"), "1.239"),
            ((1_234_567_890_123_456.0, "0"), "1234567890123456"),
            ((0.125, "0.0%"), "0.125"),
            ((1250.0, "#,##0.00"), "1250"),
        ];
        check(&cases, |(number, format)| cell(&Data::Float(*number), format, false).text);
        assert_eq!(cell(&Data::Float(0.125), "0.0%", true).text, "12.5");
    }

    #[test]
    fn a_serial_date_becomes_a_date_a_time_or_both() {
        let cases = [
            ((45720.0, false), "2025-03-04"),
            ((44258.0, true), "2025-03-04"),
            ((45_720.385_416_666_664, false), "2025-03-04 09:15:00"),
            ((0.385_416_666_666_666_7, false), "09:15:00"),
            ((-5.0, false), "#DATE!"),
        ];
        check(&cases, |(days, is_1904)| {
            day_and_time(&ExcelDateTime::new(*days, ExcelDateTimeType::DateTime, *is_1904))
        });
    }

    #[test]
    fn a_format_gives_a_number_its_currency_or_its_mask() {
        let cases = [
            (r##""$"#,##0.00"##, "1067 $"),
            (r#"_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)"#, "1067 $"),
            (r"#,##0.00\ [$€-407]", "1067 €"),
            ("[$-409]0", "1067"),
            (r#"0 "kg""#, "1067"),
            (r"000\-000", "001-067"),
        ];
        check(&cases, |format| cell(&Data::Float(1067.0), format, false).text);
    }
}
