//! RFC 3339 dates and times. Values keep their spelling and offset, and compare by instant.

use jiff::civil::{Date, Time, date};
use jiff::{SignedDuration, Timestamp};

const NANOS_A_SECOND: i128 = 1_000_000_000;

pub fn is_date(text: &str) -> bool {
    parse_date(text).is_some()
}

/// Nanoseconds from midnight UTC to a time with an offset.
pub fn time_nanos(text: &str) -> Option<i128> {
    let (clock, offset) = match text.strip_suffix(['Z', 'z']) {
        Some(clock) => (clock, 0),
        None => {
            let (clock, offset) = text.split_at_checked(text.len().checked_sub(6)?)?;
            (clock, parse_offset(offset)?)
        }
    };
    Some(clock_nanos(clock)? - offset * NANOS_A_SECOND)
}

/// Nanoseconds from the Unix epoch to a date-time.
pub fn instant_nanos(text: &str) -> Option<i128> {
    let (day, time) = text.split_once(['T', 't'])?;
    Some(parse_date(day)?.duration_since(date(1970, 1, 1)).as_nanos() + time_nanos(time)?)
}

/// A time as people and SQL dumps write it, in RFC 3339. One with no offset is in UTC.
pub fn respell_time(text: &str) -> Option<String> {
    [text.to_owned(), format!("{text}Z"), format!("{text}:00Z"), format!("{text}:00")]
        .into_iter()
        .find(|candidate| time_nanos(candidate).is_some())
}

/// A date-time such as `2021-01-01 00:00:00`, in RFC 3339. One with no offset is in UTC.
pub fn respell_instant(text: &str) -> Option<String> {
    let (day, time) = text.split_once([' ', 'T', 't']).unwrap_or((text, "00:00:00"));
    is_date(day).then(|| Some(format!("{day}T{}", respell_time(time)?)))?
}

/// Microseconds since the Unix epoch in RFC 3339, at a fixed width so that clients can compare the text.
pub fn print_micros(micros: i64) -> String {
    format!("{:.6}", Timestamp::from_microsecond(micros).unwrap_or_default())
}

/// A `Timestamp` ends a day before 9999-12-31, which is a common way to say "never".
pub fn print_nanos(nanos: i128) -> Option<String> {
    let since = SignedDuration::new((nanos / NANOS_A_SECOND).try_into().ok()?, (nanos % NANOS_A_SECOND) as i32);
    Some(format!("{}Z", date(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()?))
}

fn parse_date(text: &str) -> Option<Date> {
    has_layout(text, "0000-00-00").then(|| text.parse().ok())?
}

fn clock_nanos(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let digits = !fraction.is_empty() && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let time: Time = (digits && has_layout(whole, "00:00:00")).then(|| whole.parse().ok())??;
    let nanos: i128 = format!("{fraction:0<9.9}").parse().ok()?;
    Some(time.duration_since(Time::midnight()).as_nanos() + nanos)
}

fn parse_offset(text: &str) -> Option<i128> {
    let (sign, size) = text.split_at_checked(1)?;
    let seconds = clock_nanos(&format!("{size}:00"))? / NANOS_A_SECOND;
    match sign {
        "+" => Some(seconds),
        "-" => Some(-seconds),
        _ => None,
    }
}

/// Whether `text` has a digit wherever `layout` has a zero, and its other characters elsewhere.
fn has_layout(text: &str, layout: &str) -> bool {
    let agrees = |(byte, wanted): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted };
    text.len() == layout.len() && text.bytes().zip(layout.bytes()).all(agrees)
}

/// Seconds since the Unix epoch in RFC 3339.
pub fn from_epoch(seconds: &super::number::BigDecimal) -> Option<String> {
    let micros = bigdecimal::ToPrimitive::to_i64(&(seconds * super::number::BigDecimal::from(1_000_000)))?;
    Some(Timestamp::from_microsecond(micros).ok()?.to_string()).filter(|text| instant_nanos(text).is_some())
}
