//! Reads dates and times as spreadsheets and people write them, and spells them as RFC 3339 does.
//!
//! Each reader gives `None` for text that is no such value.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::AmbiguousOffset;
use schema_gen::values::time as rfc3339;
use serde::Deserialize;

use super::{Guess, Reading, Spelling};

/// A year with two digits is this one, or one of the 99 after it.
pub(super) const FIRST_SHORT_YEAR: i16 = 1950;

/// In English, German, French and Spanish.
const MONTHS: [&str; 4] = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
];
/// These stand between the parts of a date, as in `4 de marzo` or `March 4 at 9:15`.
const FILLER_WORDS: [&str; 5] = ["at", "of", "de", "um", "à"];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const DAY_SEPARATORS: [char; 12] = ['/', '-', '.', ',', ' ', '\u{a0}', '年', '月', '日', '년', '월', '일'];
/// Longer text is not taken for a day.
const MAX_DAY_BYTES: usize = 80;

/// Whether `03/04/2025` has the day or the month first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    /// Only for years with two digits, as in `25-04-03`.
    Ymd,
}

impl DateOrder {
    /// Returns the words for it in messages.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dmy => "day first",
            Self::Mdy => "month first",
            Self::Ymd => "year first",
        }
    }

    /// Returns its value of `--date-order`.
    fn flag(self) -> &'static str {
        match self {
            Self::Dmy => "dmy",
            Self::Mdy => "mdy",
            Self::Ymd => "ymd",
        }
    }
}

/// What the text of a day says by itself.
enum Day {
    /// The year comes first, or the month is a word.
    Certain(Date),
    /// It has three numbers. These are the dates that they make in each order that fits them.
    ByOrder(Vec<(DateOrder, Date)>),
    /// It is a count of days, which is how a spreadsheet stores a date.
    SerialNumber,
}

/// A time of day as RFC 3339 spells its parts. Their ranges are not checked.
struct Clock {
    time: String,
    offset: Option<String>,
}

/// Reads a date.
pub(super) fn date(text: &str, spelling: &Spelling) -> Reading<Option<String>> {
    if rfc3339::is_date(text) {
        return Ok(Some(text.to_owned()));
    }
    let (day, clock) = split_day_and_clock(text);
    if clock.is_empty() || is_midnight(clock) {
        return Ok(read_day(day, spelling)?.map(|date| date.to_string()));
    }
    let Some(Clock { offset, .. }) = parse_clock(clock).filter(|_| time(clock).is_some()) else { return Ok(None) };
    let Some(mut date) = read_day(day, spelling)? else { return Ok(None) };
    // An instant falls on the day that it is in the zone which was named.
    if let (Some(zone), Some(_)) = (&spelling.zone, offset)
        && let Some(Ok(instant)) = instant(text, spelling)?.map(|instant| instant.parse::<Timestamp>())
    {
        date = zone.to_datetime(instant).date();
    }
    spelling.guesses.note(Guess::TimeDropped, text);
    Ok(Some(date.to_string()))
}

/// Whether the text is what some programs write for no date, such as `0000-00-00` or `0/0/00`.
pub(super) fn is_zero(text: &str) -> bool {
    let has_only_zeros = text.chars().all(|letter| matches!(letter, '0' | ':') || DAY_SEPARATORS.contains(&letter));
    has_only_zeros && text.split(DAY_SEPARATORS).filter(|part| is_number(part)).count() == 3
}

/// Whether the text has a time of day other than midnight.
pub(crate) fn has_time(text: &str) -> bool {
    let (_, clock) = split_day_and_clock(text);
    !clock.is_empty() && !is_midnight(clock)
}

/// Reads a date with a time. Without a time it means midnight.
pub(super) fn instant(text: &str, spelling: &Spelling) -> Reading<Option<String>> {
    if rfc3339::instant_nanos(text).is_some() {
        return Ok(Some(text.to_owned()));
    }
    let (day, clock) = split_day_and_clock(text);
    let clock = if clock.is_empty() { "0:00" } else { clock };
    let Some(clock) = parse_clock(clock) else { return Ok(None) };
    let Some(date) = read_day(day, spelling)? else { return Ok(None) };
    let local = format!("{date}T{}", clock.time);
    let Some(offset) = clock.offset.or_else(|| offset_in_zone(&local, spelling)) else {
        return Err(format!("\"{text}\" is skipped or repeated when the clocks change; give it an offset"));
    };
    let instant = local + &offset;
    Ok(rfc3339::instant_nanos(&instant).is_some().then_some(instant))
}

/// Reads a time of day. Without an offset it is in UTC.
pub(super) fn time(text: &str) -> Option<String> {
    if rfc3339::time_nanos(text).is_some() {
        return Some(text.to_owned());
    }
    let clock = parse_clock(text)?;
    let time = clock.time + clock.offset.as_deref().unwrap_or("Z");
    rfc3339::time_nanos(&time).is_some().then_some(time)
}

/// Returns the order that the text must have, if it is a date in only one of them.
pub(crate) fn evidence(text: &str) -> Option<DateOrder> {
    let begins_with_year = text.bytes().take(4).all(|byte| byte.is_ascii_digit());
    if begins_with_year {
        return None;
    }
    let (day, _) = split_day_and_clock(text.trim());
    let Day::ByOrder(readings) = parse_day(day)? else { return None };
    match likely(readings, day)[..] {
        [(order, _)] => Some(order),
        _ => None,
    }
}

fn is_midnight(clock: &str) -> bool {
    time(clock).is_some_and(|time| rfc3339::time_nanos(&time) == Some(0))
}

/// Returns the offset that the file's time zone has at a local time, or `None` if that time is
/// skipped or repeated there.
fn offset_in_zone(local: &str, spelling: &Spelling) -> Option<String> {
    let (Some(zone), Ok(local)) = (&spelling.zone, local.parse::<DateTime>()) else {
        return Some("Z".to_owned());
    };
    let AmbiguousOffset::Unambiguous { offset } = zone.to_ambiguous_timestamp(local).offset() else {
        return None;
    };
    let any_time_at_offset = Timestamp::UNIX_EPOCH.to_zoned_datetime(offset.to_time_zone());
    Some(any_time_at_offset.strftime("%:z").to_string())
}

/// Splits text before the hour, which is the digits before the first colon.
fn split_day_and_clock(text: &str) -> (&str, &str) {
    let Some(colon) = text.find(':') else { return (text, "") };
    let before_hour = text[..colon].trim_end_matches(|character: char| character.is_ascii_digit());
    let (day, clock) = text.split_at(before_hour.len());
    let day = day.strip_suffix(['T', 't']).unwrap_or(day);
    (day.trim_end_matches([' ', ',']), clock)
}

fn read_day(text: &str, spelling: &Spelling) -> Reading<Option<Date>> {
    let date = match parse_day(text) {
        None => return Ok(None),
        Some(Day::Certain(date)) => date,
        Some(Day::ByOrder(readings)) => choose(readings, text, spelling.order)?,
        Some(Day::SerialNumber) => {
            return Err(format!("\"{text}\" looks like a spreadsheet's serial number; format the column as dates"));
        }
    };
    if !text.contains(&format!("{:04}", date.year())) {
        spelling.guesses.note(Guess::ShortYear, text);
    }
    Ok(Some(date))
}

/// Chooses among the readings of three numbers, of which there is at least one.
fn choose(readings: Vec<(DateOrder, Date)>, text: &str, order: Option<DateOrder>) -> Reading<Date> {
    if let Some(order) = order {
        let found = readings.iter().find(|(own, _)| *own == order).map(|(_, date)| *date);
        return found
            .ok_or_else(|| format!("\"{text}\" is not a date with the {}, as --date-order says", order.name()));
    }
    let readings = likely(readings, text);
    let (_, first) = readings[0];
    // Wherever dates are written with dots, the day comes first.
    if text.contains('.') || readings.iter().all(|(_, date)| *date == first) {
        return Ok(first);
    }
    let options = readings.iter().map(|(order, date)| format!("{date} with --date-order {}", order.flag()));
    Err(format!("\"{text}\" is ambiguous: it is {}", options.collect::<Vec<_>>().join(", and ")))
}

/// A short year is taken to come first only between hyphens, or if it can stand nowhere else.
fn likely(mut readings: Vec<(DateOrder, Date)>, text: &str) -> Vec<(DateOrder, Date)> {
    if readings.len() > 1 && !text.contains('-') {
        readings.retain(|(order, _)| *order != DateOrder::Ymd);
    }
    readings
}

fn parse_day(text: &str) -> Option<Day> {
    if text.len() > MAX_DAY_BYTES {
        return None;
    }
    let text = text.to_lowercase();
    let words: Vec<&str> = text
        .split(DAY_SEPARATORS)
        .filter(|word| !word.is_empty() && !FILLER_WORDS.contains(word) && index_of_name(WEEKDAYS, word).is_none())
        .map(without_ordinal_suffix)
        .collect();
    match words[..] {
        [compact] if has_digits(compact, 8) => to_date(&compact[..4], &compact[4..6], &compact[6..]).map(Day::Certain),
        [days] | [days, _] if has_digits(days, 5) => Some(Day::SerialNumber),
        [year, month, day] if has_digits(year, 4) => to_date(year, month, day).map(Day::Certain),
        [first, second, last] if is_number(first) && is_number(second) => {
            let orders = [
                (DateOrder::Dmy, to_date(last, second, first)),
                (DateOrder::Mdy, to_date(last, first, second)),
                (DateOrder::Ymd, to_date(first, second, last).filter(|_| has_digits(last, 2))),
            ];
            let readings: Vec<_> = orders.into_iter().filter_map(|(order, date)| Some((order, date?))).collect();
            (!readings.is_empty()).then_some(Day::ByOrder(readings))
        }
        [first, second, year] => to_date(year, second, first).or(to_date(year, first, second)).map(Day::Certain),
        _ => None,
    }
}

/// The year has two digits or four. The month may be a number or a name.
fn to_date(year: &str, month: &str, day: &str) -> Option<Date> {
    let month = match MONTHS.iter().find_map(|names| index_of_name(names, month)) {
        Some(index) => i8::try_from(index + 1).ok()?,
        None => month.parse().ok()?,
    };
    let digits: i16 = year.parse().ok()?;
    let year = match year.len() {
        2 if is_number(year) => FIRST_SHORT_YEAR + (digits - FIRST_SHORT_YEAR).rem_euclid(100),
        4 if is_number(year) => digits,
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}

/// Finds the only name that begins with a word of at least three letters.
fn index_of_name(names: &str, word: &str) -> Option<usize> {
    if word.len() < 3 {
        return None;
    }
    let mut found = names.split(' ').enumerate().filter(|(_, name)| name.starts_with(word));
    let (index, _) = found.next()?;
    found.next().is_none().then_some(index)
}

/// Makes `3` of `3rd`.
fn without_ordinal_suffix(word: &str) -> &str {
    match ["st", "nd", "rd", "th"].iter().find_map(|suffix| word.strip_suffix(suffix)) {
        Some(number) if is_number(number) => number,
        _ => word,
    }
}

fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the word is a number of exactly this many digits.
fn has_digits(word: &str, count: usize) -> bool {
    word.len() == count && is_number(word)
}

fn parse_clock(text: &str) -> Option<Clock> {
    let digits_end = text.find(|character| !matches!(character, '0'..='9' | ':' | '.')).unwrap_or(text.len());
    let (digits, suffix) = text.split_at(digits_end);
    let (hour, after_hour) = digits.split_once(':')?;
    // After an offset, the brackets have only its name, as in `GMT+0100 (CET)`.
    let (before_brackets, _) = suffix.split_once('(').unwrap_or((suffix, ""));
    let suffix = if before_brackets.contains(['+', '-']) { before_brackets } else { suffix };
    let suffix = suffix.to_uppercase().replace(['.', ' ', '(', ')', '\u{a0}', '\u{202f}'], "");
    let (hour, zone) = apply_am_or_pm(hour.parse().ok()?, &suffix)?;
    let offset = if zone.is_empty() { None } else { Some(parse_offset(zone)?) };
    let missing_seconds = if after_hour.contains(':') { "" } else { ":00" };
    Some(Clock { time: format!("{hour:02}:{after_hour}{missing_seconds}"), offset })
}

/// Returns the hour out of 24, and the suffix without its `AM` or `PM`.
fn apply_am_or_pm(hour: u8, suffix: &str) -> Option<(u8, &str)> {
    match (suffix.strip_prefix("AM"), suffix.strip_prefix("PM")) {
        (None, None) => Some((hour, suffix)),
        _ if !(1..=12).contains(&hour) => None,
        (Some(rest), _) => Some((hour % 12, rest)),
        (_, Some(rest)) => Some((hour % 12 + 12, rest)),
    }
}

/// Reads `UTC`, `+02`, `GMT+1`, `GMT+0530` and the like.
fn parse_offset(zone: &str) -> Option<String> {
    let offset = ["UTC", "GMT", "Z"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if offset.is_empty() {
        return Some("Z".to_owned());
    }
    let (sign, digits) = offset.split_at_checked(1)?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() <= 2 => (digits, "00"),
        None => digits.split_at_checked(digits.len() - 2)?,
    };
    (matches!(sign, "+" | "-") && is_number(hours)).then(|| format!("{sign}{hours:0>2}:{minutes}"))
}
