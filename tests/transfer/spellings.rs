//! Files as people save them.

use serde_json::json;

use super::{assert_says, import_csv, items, sqlite_shop};
use crate::support::TestApp;
use crate::support::documents::import;
use crate::support::fixtures::definition;

const CLEAN: &str =
    "code,name,zip,price,active,since\na,\"Café, groß\",01067,1234.5,true,2025-01-31\nb,Tea,,2,false,\n";

#[test]
async fn encodings_delimiters_and_clutter_give_the_same_records() {
    let app = sqlite_shop(&[]).await;
    import_csv(&app, CLEAN, &[]).await.succeeds();
    let expected = json!([
        { "code": "a", "name": "Café, groß", "zip": "01067", "price": 1234.5, "active": true, "since": "2025-01-31" },
        { "code": "b", "name": "Tea", "price": 2, "active": false },
    ]);
    assert_eq!(items(&app).await, expected);

    let german = "Stock list;;\r\n;;\r\nCODE;Product Name ;Zip;Price;Active;Since\r\n\
        a;Café, groß;01067;1.234,5;Ja;31.01.2025\r\n;;;;;\r\nb;Tea;;2;NEIN;;\r\n";
    let typed = "sep=|\ncode| name| zip| price| active| since\na| \"Café, groß\" | 01067| 1,234.5| Yes| Jan 31st, 2025\n  \nb|Tea||2|no|";
    let tabs = german.replace(';', "\t");
    let files: [Vec<u8>; 9] = [
        format!("\u{feff}{CLEAN}").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}{tabs}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        german.into(),
        typed.into(),
    ];
    for file in files {
        let said = import_csv(&app, &file, &[]).await.succeeds();
        assert_eq!(said, "0 created, 0 updated, 2 unchanged.\n", "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
async fn values_with_one_meaning_are_read() {
    let app = sqlite_shop(&[]).await;
    let cases = [
        ("price", "(12.5)", json!(-12.5)),
        ("price", "12,5-", json!(-12.5)),
        ("price", "\u{2212}1\u{a0}234,5", json!(-1234.5)),
        ("price", "1,23,456.7", json!(123_456.7)),
        ("price", "1.5E+2", json!(150)),
        ("stock", "12.0", json!(12)),
        ("stock", "1'000", json!(1000)),
        ("stock", "１２", json!(12)),
        ("since", "2025/4/3", json!("2025-04-03")),
        ("since", "03.04.2025", json!("2025-04-03")),
        ("since", "Thursday, 3 April 2025", json!("2025-04-03")),
        ("since", "20250403", json!("2025-04-03")),
        ("since", "4/4/2025 0:00", json!("2025-04-04")),
        ("seen", "2025-04-03 14:30+0100", json!("2025-04-03T14:30:00+01:00")),
        ("seen", "3-Apr-2025 12:05 AM", json!("2025-04-03T00:05:00Z")),
        ("seen", "Apr 3, 2025, 2:05:09 pm UTC", json!("2025-04-03T14:05:09Z")),
        ("state", "In Stock", json!("in_stock")),
        ("words", "red; green, light", json!(["red", "green, light"])),
        ("name", "'Round Midnight", json!("'Round Midnight")),
        ("name", " kept ", json!(" kept ")),
    ];
    for (column, cell, value) in cases {
        import_csv(&app, format!("code,{column}\na,\"{cell}\""), &[]).await.succeeds();
        assert_eq!(items(&app).await[0][column], value, "{cell}");
    }
}

#[test]
async fn an_ambiguous_value_names_the_flag_that_settles_it() {
    let app = sqlite_shop(&[]).await;
    let cases = [
        ("since", "03/04/2025", ["--date-order", "dmy"], json!("2025-04-03")),
        ("since", "03/04/2025", ["--date-order", "mdy"], json!("2025-03-04")),
        ("price", "1.250", ["--decimal", "comma"], json!(1250)),
        ("price", "1,250", ["--decimal", "comma"], json!(1.25)),
        ("stock", "1,250", ["--decimal", "point"], json!(1250)),
    ];
    for (column, cell, flags, value) in cases {
        let file = format!("code;{column}\na;{cell}");
        assert_says(&import_csv(&app, &file, &[]).await.fails(), &["line 2", "column 2", cell, "ambiguous", flags[0]]);
        import_csv(&app, &file, &flags).await.succeeds();
        assert_eq!(items(&app).await[0][column], value, "{cell} with {flags:?}");
    }
}

#[test]
async fn other_rows_settle_a_spelling_only_if_they_agree() {
    let app = sqlite_shop(&[]).await;
    let file = "code;since;price\na;03/04/2025;1.250\nb;25/04/2025;0,5\n";
    let message = import_csv(&app, format!("{file}c;04/25/2025;0.5"), &[]).await.fails();
    assert_says(&message, &["line 2", "--date-order", "--decimal"]);
    assert_says(&import_csv(&app, file, &["--date-order", "mdy"]).await.fails(), &["line 3", "month first"]);
    assert_says(&import_csv(&app, file, &[]).await.stderr, &["day first"]);
    assert_eq!(items(&app).await[0], json!({ "code": "a", "since": "2025-04-03", "price": 1250 }));
}

#[test]
async fn what_has_no_sure_meaning_is_refused() {
    let app = sqlite_shop(&[]).await;
    for (column, cell, said) in [
        ("since", "03/04/25", "ambiguous"),
        ("since", "45750", "serial number"),
        ("since", "31/02/2025", "/since"),
        ("since", "2025-04-03 25:00", "/since"),
        ("seen", "2025-04-03 25:00", "/seen"),
        ("seen", "2025-04-03 10:00 €é", "/seen"),
        ("price", "12 34", "/price"),
        ("price", "10²", "/price"),
        ("price", "1e999999999", "/price"),
        ("stock", "1.5", "/stock"),
        ("active", "maybe", "/active"),
    ] {
        assert_says(&import_csv(&app, format!("code,{column}\na,{cell}"), &[]).await.fails(), &["line 2", said]);
    }
}

#[test]
async fn a_time_zone_gives_local_times_their_offset() {
    let app = sqlite_shop(&[]).await;
    let flags = ["--time-zone", "Europe/Berlin"];
    import_csv(&app, "code,seen\na,2025-01-01 09:00\nb,2025-07-01 09:00\nc,2025-07-01 09:00Z", &flags).await.succeeds();
    let expected = json!(["2025-01-01T09:00:00+01:00", "2025-07-01T09:00:00+02:00", "2025-07-01T09:00:00Z"]);
    assert_eq!(app.values("{ items { nodes { seen } } }").await, expected);
    assert_says(&import_csv(&app, "code,seen\na,2025-10-26 02:30", &flags).await.fails(), &["clocks change"]);
}

#[test]
async fn another_code_page_needs_its_name() {
    let app = sqlite_shop(&[]).await;
    let russian = b"code,name\na,\xcc\xee\xf1\xea\xe2\xe0\n";
    assert_says(&import_csv(&app, russian, &[]).await.fails(), &["--encoding"]);
    import_csv(&app, russian, &["--encoding", "windows-1251"]).await.succeeds();
    assert_eq!(items(&app).await[0]["name"], "Москва");
    assert_says(&import_csv(&app, b"code,name\na,\xc3\xa9\nb,\xe9\n", &[]).await.fails(), &["line 3", "--encoding"]);
    assert_says(&import_csv(&app, b"PK\x03\x04", &[]).await.fails(), &["workbook"]);
}

#[test]
async fn values_in_json_are_read_as_cells_are() {
    let app = sqlite_shop(&[]).await;
    let row = json!({ "code": "a", "stock": 12.0, "price": "1,234.5", "active": "Yes", "state": "SOLD", "since": "3 Apr 2025" });
    import(&app, "Item", &[row]).await.succeeds();
    let read =
        json!({ "code": "a", "stock": 12, "price": 1234.5, "active": true, "state": "sold", "since": "2025-04-03" });
    assert_eq!(items(&app).await[0], read);
}

#[test]
async fn a_point_in_a_whole_number_and_a_comma_in_a_list_follow_the_decimal_mark() {
    let app = TestApp::sqlite(&[]).await;
    let sizes = json!({ "type": "array", "items": { "type": "number" } });
    app.apply(&[definition("Item", json!({ "stock": { "type": "integer" }, "sizes": sizes }))]).await;
    assert_says(&import_csv(&app, "code,stock\na,1.000", &[]).await.fails(), &["ambiguous", "--decimal"]);
    import_csv(&app, "code\tstock\tsizes\na\t1.000\t1,5\nb\t1.234.567\t1,5|2,5", &[]).await.succeeds();
    let read = json!([
        { "code": "a", "stock": 1000, "sizes": [1.5] },
        { "code": "b", "stock": 1_234_567, "sizes": [1.5, 2.5] },
    ]);
    assert_eq!(items(&app).await, read);
}

#[test]
async fn stray_quotes_that_swallow_rows_are_warned_of() {
    let app = sqlite_shop(&[]).await;
    let said = import_csv(&app, "code\tname\na\t\"Hi\nb\tplain\nc\t12\"\n", &[]).await.stderr;
    assert_says(&said, &["line 2", "looks like further rows"]);
    assert!(!import_csv(&app, "code,name\na,\"two\nlines\"\n", &[]).await.stderr.contains("further rows"));
}

#[test]
async fn the_last_day_of_the_calendar_is_read_in_a_zone_and_is_the_greatest() {
    let app = sqlite_shop(&[]).await;
    import_csv(&app, "code,seen\na,9999-12-31 23:59\nb,1969-12-31T23:59:59.5Z", &["--time-zone", "Europe/Berlin"])
        .await
        .succeeds();
    assert_eq!(items(&app).await[0]["seen"], "9999-12-31T23:59:00+01:00");
    let ends = app.values("{ items { aggregate { min { seen } max { seen } } } }").await;
    assert_eq!(ends, json!(["1969-12-31T23:59:59.5Z", "9999-12-31T22:59:00Z"]));
}
