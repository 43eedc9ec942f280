//! Pins how cells are read, and which headings name which columns.

use jiff::tz::TimeZone;
use schema_gen::model::Model;
use serde_json::json;

use super::{Columns, DateOrder, DecimalMark, Percent, Spelling, dates, needs_mark, numbers, unmarked};
use crate::base::testing::{check, model};

fn order_model() -> Model {
    model(&json!({
        "title": "Order",
        "type": "object",
        "properties": {
            "count": { "type": "integer" },
            "weight": { "type": "number" },
            "paid": { "type": "boolean" },
            "day": { "type": "string", "format": "date" },
            "sent": { "type": "string", "format": "date-time" },
            "opens": { "type": "string", "format": "time" },
            "grade": { "type": "string", "enum": ["A+", "A-", "not_graded"] },
            "tags": { "type": "array", "items": { "type": "string" } },
            "sizes": { "type": "array", "items": { "type": "number" } },
            "first_name": { "type": "string", "title": "Given name" },
            "home": { "type": "string", "title": "Phone" },
            "work": { "type": "string", "title": "Phone" },
            "note": { "type": "string", "title": "count" },
            "address": { "type": "object", "properties": { "city": { "type": "string" } } },
        },
    }))
}

/// Reads each text as a cell of this field. The answer is the value as JSON, or the refusal.
#[track_caller]
fn check_cells(key: &str, spelling: &Spelling, cases: &[(&str, &str)]) {
    let model = order_model();
    let field = model[model.types[0].shape].by_key(key).unwrap();
    check(cases, |text| match spelling.cell(&model, &field.kind, (*text).to_owned()) {
        Ok(value) => value.to_string(),
        Err(reason) => reason,
    });
}

fn with_mark(mark: DecimalMark) -> Spelling {
    Spelling { decimal: Some(mark), ..Spelling::default() }
}

fn with_order(order: DateOrder) -> Spelling {
    Spelling { order: Some(order), ..Spelling::default() }
}

#[test]
fn numbers_are_read_with_a_decimal_point() {
    let cases = [
        ("1,234.50", "1234.50"),
        ("12,34,567.8", "1234567.8"),
        ("1’234.5", "1234.5"),
        ("(12.5)", "-12.5"),
        ("12.5-", "-12.5"),
        ("−.5", "-0.5"),
        ("+１２", "12"),
        ("1,5", r#""1,5" is not a number with a decimal point, which --decimal point asks for"#),
    ];
    check_cells("weight", &with_mark(DecimalMark::Point), &cases);
}

#[test]
fn numbers_are_read_with_a_decimal_comma() {
    let cases = [
        ("1.234,50", "1234.50"),
        ("1\u{a0}234,5", "1234.5"),
        ("1.234", "1234"),
        ("1,234", "1.234"),
        ("1.5", r#""1.5" is not a number with a decimal comma, which --decimal comma asks for"#),
    ];
    check_cells("weight", &with_mark(DecimalMark::Comma), &cases);
}

#[test]
fn a_number_with_two_readings_needs_its_mark_to_be_known() {
    let comma = r#""1,234" is ambiguous: it is 1234 with --decimal point, and 1.234 with --decimal comma"#;
    let point = r#""1.234" is ambiguous: it is 1.234 with --decimal point, and 1234 with --decimal comma"#;
    check_cells("weight", &Spelling::default(), &[("1,5", "1.5"), ("1.234", "1.234"), ("1,234", comma)]);
    check_cells("count", &Spelling::default(), &[("7", "7"), ("7.0", "7"), ("1.234", point)]);
    let doubting = Spelling { doubts_points: true, ..Spelling::default() };
    check_cells("weight", &doubting, &[("1.5", "1.5"), ("1.234", point)]);
}

#[test]
fn what_is_no_number_stays_text() {
    let cases = [("10²", r#""10²""#), ("1,23,4", r#""1,23,4""#), ("1e", r#""1e""#), ("-", r#""-""#)];
    check_cells("weight", &Spelling::default(), &cases);
}

#[test]
fn only_a_value_with_one_reading_is_evidence_of_the_spelling() {
    let marks = [
        ("1.5", Some(DecimalMark::Point)),
        ("1.234,5", Some(DecimalMark::Comma)),
        ("0,123", Some(DecimalMark::Comma)),
        ("1,234", None),
        ("12", None),
    ];
    check(&marks, |text| numbers::evidence(text));
    let orders = [
        ("13/04/2025", Some(DateOrder::Dmy)),
        ("04/13/2025 10:00", Some(DateOrder::Mdy)),
        ("03/04/2025", None),
        ("13 April 2025", None),
        ("2025-04-13", None),
    ];
    check(&orders, |text| dates::evidence(text));
}

#[test]
fn a_date_with_one_reading_needs_no_order() {
    let spellings = [
        "2025-04-03",
        "2025/4/3",
        "20250403",
        "2025年4月3日",
        "03.04.2025",
        "3rd Apr 2025",
        "Thursday, April 3, 2025",
        "2025-04-03 00:00:00",
        "3. April 2025",
        "3 avr. 2025",
        "3 de abril de 2025",
        "2025년 4월 3일",
    ];
    check_cells("day", &Spelling::default(), &spellings.map(|text| (text, r#""2025-04-03""#)));
}

#[test]
fn dates_are_read_in_the_given_order() {
    let day_first = [
        ("03/04/2025", r#""2025-04-03""#),
        ("04/13/2025", r#""04/13/2025" is not a date with the day first, as --date-order says"#),
    ];
    check_cells("day", &with_order(DateOrder::Dmy), &day_first);
    let month_first = [
        ("03/04/2025", r#""2025-03-04""#),
        ("13/04/2025", r#""13/04/2025" is not a date with the month first, as --date-order says"#),
    ];
    check_cells("day", &with_order(DateOrder::Mdy), &month_first);
}

#[test]
fn a_doubtful_date_is_not_guessed() {
    let cases = [
        (
            "03/04/2025",
            r#""03/04/2025" is ambiguous: it is 2025-04-03 with --date-order dmy, and 2025-03-04 with --date-order mdy"#,
        ),
        (
            "25-02-27",
            r#""25-02-27" is ambiguous: it is 2027-02-25 with --date-order dmy, and 2025-02-27 with --date-order ymd"#,
        ),
        ("45750", r#""45750" looks like a spreadsheet's serial number; format the column as dates"#),
        ("31/02/2025", r#""31/02/2025""#),
        ("2025-04-03 25:00", r#""2025-04-03 25:00""#),
    ];
    check_cells("day", &Spelling::default(), &cases);
}

#[test]
fn times_get_seconds_and_an_offset() {
    let cases = [
        ("9:05", r#""09:05:00Z""#),
        ("12:30 a.m.", r#""00:30:00Z""#),
        ("2:30:15 PM UTC", r#""14:30:15Z""#),
        ("14:30 +02", r#""14:30:00+02:00""#),
        ("14:30 GMT-0530", r#""14:30:00-05:30""#),
        ("9:15 AM (GMT+1)", r#""09:15:00+01:00""#),
        ("9:15 UTC+5:30", r#""09:15:00+05:30""#),
        ("09:15:00 GMT+0100 (Central European Time)", r#""09:15:00+01:00""#),
        ("13:00 PM", r#""13:00 PM""#),
    ];
    check_cells("opens", &Spelling::default(), &cases);
}

#[test]
fn an_instant_without_an_offset_is_in_the_given_zone_or_utc() {
    check_cells("sent", &Spelling::default(), &[("13/04/2025", r#""2025-04-13T00:00:00Z""#)]);
    let berlin = Spelling { zone: Some(TimeZone::get("Europe/Berlin").unwrap()), ..Spelling::default() };
    let cases = [
        ("2025-01-15 10:00", r#""2025-01-15T10:00:00+01:00""#),
        ("2025-07-15T10:00", r#""2025-07-15T10:00:00+02:00""#),
        ("2025-07-15 10:00 Z", r#""2025-07-15T10:00:00Z""#),
        ("2025-03-30 02:30", r#""2025-03-30 02:30" is skipped or repeated when the clocks change; give it an offset"#),
    ];
    check_cells("sent", &berlin, &cases);
}

#[test]
fn booleans_and_options_may_be_spelled_loosely() {
    check_cells("paid", &Spelling::default(), &[("WAHR", "true"), ("n", "false"), ("maybe", r#""maybe""#)]);
    let options = [("a+", r#""A+""#), ("Not graded", r#""not_graded""#), ("a", r#""a""#)];
    check_cells("grade", &Spelling::default(), &options);
}

#[test]
fn a_list_is_json_or_is_split_at_its_strongest_separator() {
    let tags =
        [("a, b,", r#"["a","b"]"#), ("a, b|c", r#"["a, b","c"]"#), (r#"["a|b"]"#, r#"["a|b"]"#), ("[a", r#""[a""#)];
    check_cells("tags", &Spelling::default(), &tags);
    check_cells("sizes", &with_mark(DecimalMark::Comma), &[("1,5", "[1.5]"), ("1,5; 2", "[1.5,2]")]);
}

#[test]
fn a_heading_names_a_column_by_key_name_or_title() {
    let model = order_model();
    let columns = Columns::of(&model, &model.types[0]);
    let cases = [
        ("first_name", "first_name"),
        ("FIRST NAME", "first_name"),
        ("given-name", "first_name"),
        ("Address City", "address.city"),
        // A key wins over another field's title.
        ("count", "count"),
        ("Phone", "several"),
        ("city", "none"),
    ];
    check(&cases, |heading| match columns.find(heading) {
        Some(index) => columns.places[index].dotted(),
        None if columns.is_ambiguous(heading) => "several".to_owned(),
        None => "none".to_owned(),
    });
}

#[test]
fn text_that_a_spreadsheet_could_run_is_marked_and_reads_back() {
    for text in ["=1+1", " +1", "-x", "@x", "＝1", "\tx", "", "'", "'=1"] {
        assert!(needs_mark(text), "{text:?}");
        assert_eq!(unmarked(format!("'{text}")), text);
    }
    for text in ["a=1", "'tis", " x"] {
        assert!(!needs_mark(text), "{text:?}");
        assert_eq!(unmarked(text.to_owned()), text);
    }
}

#[test]
fn what_is_guessed_or_dropped_from_a_date_is_named_once() {
    let spelling = Spelling::default();
    let cases = [
        ("27/2/25", r#""2025-02-27""#),
        ("27-Feb-50", r#""1950-02-27""#),
        ("2025-03-04 23:15", r#""2025-03-04""#),
        ("0000-00-00 00:00:00", "null"),
        ("0/0/00", "null"),
    ];
    check_cells("day", &spelling, &cases);
    let expected = [
        r#"a year with two digits, as in "27/2/25", is taken to be from 1950 to 2049"#,
        r#"the time is dropped from dates such as "2025-03-04 23:15""#,
        r#""0000-00-00 00:00:00" is taken for no date"#,
    ];
    assert_eq!(spelling.guesses.sentences(), expected);
}

#[test]
fn an_instant_in_a_date_field_falls_on_its_day_in_the_given_zone() {
    let berlin = Spelling { zone: Some(TimeZone::get("Europe/Berlin").unwrap()), ..Spelling::default() };
    check_cells(
        "day",
        &berlin,
        &[("2025-03-04T23:30:00Z", r#""2025-03-05""#), ("2025-03-04 23:30", r#""2025-03-04""#)],
    );
}

#[test]
fn a_percentage_needs_to_be_told_what_it_is_stored_as() {
    let ambiguous = r#""12.5%" is ambiguous: it is 12.5 with --percent number, and 0.125 with --percent fraction"#;
    check_cells("weight", &Spelling::default(), &[("12.5%", ambiguous), ("0%", "0")]);
    let with = |percent| Spelling { percent: Some(percent), ..Spelling::default() };
    check_cells("weight", &with(Percent::Number), &[("12.5%", "12.5")]);
    check_cells("weight", &with(Percent::Fraction), &[("12.5%", "0.125"), ("(200 %)", "-2")]);
}
