//! Workbooks, in and out. xlwt wrote `cases/items.xls`, with the row of [`row`], and `cases/formats.xls`.

use std::io::{Cursor, Write};

use calamine::{Data, Reader, Xlsx};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::{Value, json};
use zip::write::{SimpleFileOptions, ZipWriter};

use super::{assert_says, case, empty_like, items, shop, sqlite_shop};
use crate::support::TestApp;
use crate::support::documents::put;

const HEADINGS: [&str; 7] = ["Code", "Zip", "Price", "Stock", "Active", "Since", "Seen"];

/// What each of the workbooks holds.
fn row() -> Value {
    json!({ "code": "a", "zip": "01067", "price": 0.3, "stock": 1234, "active": true,
        "since": "2025-03-04", "seen": "2025-03-04T09:15:00Z" })
}

/// The records are on the second sheet, under a title.
fn xlsx(sheet_name: &str) -> Vec<u8> {
    let shown_as = |format: &str| Format::new().set_num_format(format);
    let day = ExcelDateTime::from_ymd(2025, 3, 4).unwrap();
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("Read me").unwrap().write(0, 0, "Nothing here").unwrap();
    let sheet = workbook.add_worksheet().set_name(sheet_name).unwrap();
    sheet.write(0, 1, "Stock list").unwrap().write_row(2, 1, HEADINGS).unwrap();
    sheet.write(3, 1, "a").unwrap().write_with_format(3, 2, 1067, &shown_as("00000")).unwrap();
    sheet.write(3, 3, 0.1 + 0.2).unwrap().write_with_format(3, 4, 1234, &shown_as("#,##0")).unwrap();
    sheet.write(3, 5, true).unwrap().write_with_format(3, 6, &day, &shown_as("dd/mm/yy")).unwrap();
    sheet.write_with_format(3, 7, day.and_hms(9, 15, 0).unwrap(), &shown_as("m/d/yy h:mm")).unwrap();
    workbook.save_to_buffer().unwrap()
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><office:body><office:spreadsheet><table:table table:name=\"Items\">\
        {rows}</table:table></office:spreadsheet></office:body></office:document-content>"
    );
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let media_type = "application/vnd.oasis.opendocument.spreadsheet";
    for (name, text) in [("mimetype", media_type), ("META-INF/manifest.xml", "<manifest/>"), ("content.xml", &content)]
    {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn ods_text(text: &str) -> String {
    format!(r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#)
}

fn ods_of_row() -> Vec<u8> {
    let typed = |ty: &str, key: &str, value: &str| {
        format!(r#"<table:table-cell office:value-type="{ty}" office:{key}="{value}"/>"#)
    };
    let cells = [
        ods_text("a"),
        ods_text("01067"),
        typed("float", "value", "0.30000000000000004"),
        typed("float", "value", "1234"),
        typed("boolean", "boolean-value", "true"),
        typed("date", "date-value", "2025-03-04"),
        typed("date", "date-value", "2025-03-04T09:15:00"),
    ];
    let rows =
        [HEADINGS.map(ods_text), cells].map(|cells| format!("<table:table-row>{}</table:table-row>", cells.concat()));
    ods(&rows.concat())
}

on_both_databases!(
    async fn cells_keep_their_types_dates_and_leading_zeros_in_each_kind_of_workbook(app: TestApp) {
        shop(&app).await;
        app.home.write("items.xlsx", xlsx("Items"));
        app.home.write("items.ods", ods_of_row());
        assert!(app.cli(&["import", "Item", "items.xlsx"]).await.succeeds().starts_with("1 created"));
        assert_eq!(items(&app).await, json!([row()]));
        assert_eq!(app.values("{ items { nodes { price } } }").await, json!(["0.30"]));
        for file in ["items.ods", &case("items.xls")] {
            assert_eq!(
                app.cli(&["import", "Item", file]).await.succeeds(),
                "0 created, 0 updated, 1 unchanged.\n",
                "{file}"
            );
        }
    }

    async fn an_export_has_typed_cells_and_no_formula_and_imports_to_equal_documents(app: TestApp) {
        shop(&app).await;
        put(&app, "Item", row()).await;
        let odd = json!({
            "code": "=1+1", "name": " _x0041_ \u{1}\r\n", "zip": "", "stock": i64::MAX, "note": null, "words": ["a, b"],
            "since": "1850-01-01", "seen": "2025-03-04T09:15:00.123456+05:30", "origin": { "floor": 2 },
            "extra": "12", "parent": "a", "undeclared": [1],
        });
        put(&app, "Item", odd).await;
        app.cli(&["export", "Item", "--output", "items.xlsx"]).await.succeeds();
        let bytes = std::fs::read(app.home.path().join("items.xlsx")).unwrap();

        let mut workbook = Xlsx::new(Cursor::new(&bytes)).unwrap();
        let name = workbook.sheet_names().remove(0);
        assert!(workbook.worksheet_formula(&name).unwrap().is_empty());
        let sheet = workbook.worksheet_range(&name).unwrap();
        let headings = sheet.headers().unwrap();
        let cell =
            |row: usize, key: &str| sheet[(row, headings.iter().position(|heading| heading == key).unwrap())].clone();
        assert_eq!(cell(1, "zip"), Data::String("01067".into()));
        assert_eq!([cell(1, "price"), cell(1, "active")], [Data::Float(0.3), Data::Bool(true)]);
        assert!(matches!(cell(1, "since"), Data::DateTime(_)));
        assert_eq!(cell(2, "code"), Data::String("=1+1".into()));

        let other = empty_like(&app).await;
        shop(&other).await;
        other.home.write("items.xlsx", bytes);
        other.cli(&["import", "Item", "items.xlsx"]).await.succeeds();
        assert_eq!(items(&other).await, items(&app).await);
    }
);

#[test]
async fn a_sheet_is_chosen_by_its_name_or_its_number() {
    let app = sqlite_shop(&[]).await;
    app.home.write("book.xlsx", xlsx("March"));
    let import = async |sheet: &str| app.cli(&["import", "Item", "book.xlsx", "--sheet", sheet, "--dry-run"]).await;
    assert!(import("march").await.succeeds().starts_with("1 created"));
    assert!(import("2").await.succeeds().starts_with("1 created"));
    assert_says(&import("Marc").await.fails(), &["\"Read me\", \"March\"", "did you mean"]);
    assert_says(&app.cli(&["import", "Item", "book.xlsx"]).await.fails(), &["--sheet", "March"]);
}

#[test]
async fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let app = sqlite_shop(&["--max-workbook-bytes", "1000000"]).await;
    let long = ods(&format!("<table:table-row>{}</table:table-row>", ods_text(&"a".repeat(2_000_000))));
    let cell =
        r#"<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>"#;
    let repeated = ods(&format!(r#"<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>"#));
    for bytes in [long, repeated] {
        assert!(bytes.len() < 10_000);
        app.home.write("items.ods", bytes);
        assert_says(&app.cli(&["import", "Item", "items.ods"]).await.fails(), &["may unpack to 1000000 bytes"]);
    }
}

#[test]
async fn older_workbooks_keep_the_zeros_currencies_and_percentages_of_their_formats() {
    let app = TestApp::sqlite(&[]).await;
    let price = json!({ "name": "price", "type": "currency", "currency": ["EUR", "GBP"] });
    let attributes = json!([{ "name": "zip" }, price, { "name": "share", "type": "number" }]);
    app.apply(&[json!({ "slug": "item", "attributes": attributes })]).await;
    let cells = r#"
        <table:table-cell office:value-type="float" office:value="1067"><text:p>01067</text:p></table:table-cell>
        <table:table-cell office:value-type="currency" office:currency="GBP" office:value="1234.5"/>
        <table:table-cell office:value-type="percentage" office:value="0.125"/>"#;
    let rows = [["zip", "price", "share"].map(ods_text).concat(), cells.replace("\n        ", "")];
    app.home.write("formats.ods", ods(&rows.map(|row| format!("<table:table-row>{row}</table:table-row>")).concat()));
    for file in ["formats.ods", &case("formats.xls")] {
        app.cli(&["import", "item", file, "--percent", "number"]).await.succeeds();
        let newest = app.values("{ items(last: 1) { nodes { zip price { amount currency } share } } }").await;
        assert_eq!(newest, json!(["01067", "1234.50", "GBP", "12.5"]), "{file}");
    }
}

#[test]
async fn a_cells_format_gives_its_currency_and_merged_rows_get_a_warning() {
    let app = TestApp::sqlite(&[]).await;
    let attributes = json!([{ "name": "code" }, { "name": "stock" }, { "name": "price", "type": "currency", "currency": ["EUR", "GBP"] }]);
    app.apply(&[json!({ "slug": "item", "attributes": attributes })]).await;
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["code", "price"]).unwrap();
    sheet.merge_range(1, 0, 2, 0, "a", &Format::new()).unwrap();
    sheet.write_with_format(1, 1, 1234.5, &Format::new().set_num_format("[$£-809]#,##0.00")).unwrap();
    app.home.write("items.xlsx", workbook.save_to_buffer().unwrap());
    assert_says(&app.cli(&["import", "item", "items.xlsx"]).await.stderr, &["merged over several rows"]);
    assert_eq!(app.values("{ items { nodes { price { amount currency } } } }").await, json!(["1234.50", "GBP"]));

    let merged = ods_text("a").replace("<table:table-cell", r#"<table:table-cell table:number-rows-spanned="2""#);
    let rows = [ods_text("code"), merged].map(|cell| format!("<table:table-row>{cell}</table:table-row>"));
    app.home.write("items.ods", ods(&rows.concat()));
    assert_says(&app.cli(&["import", "item", "items.ods"]).await.stderr, &["merged over several rows"]);
}
