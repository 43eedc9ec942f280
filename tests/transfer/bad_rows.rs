//! Bad rows: reported, or skipped and saved.

use serde_json::json;

use super::{assert_says, documents, import_csv, items, saved, shop, sqlite_shop};
use crate::support::TestApp;

const MIXED: &str =
    "code,Product name,stock,serial\r\na,\"two\r\nlines\",1,s\r\n\r\nb,Bow,many,\r\nc,Cup,1,s\r\nd,Die\r\ne,Egg,2,\r\n";
const SKIP: &[&str] = &["--skip-bad-rows"];

on_both_databases!(
    async fn each_bad_row_is_named_by_line_and_column_and_nothing_is_written(app: TestApp) {
        shop(&app).await;
        let message = import_csv(&app, MIXED, &[]).await.fails();
        let lines: Vec<&str> = message.lines().collect();
        assert_eq!(lines.len(), 4, "{message}");
        assert_says(lines[1], &["items.csv, line 5", "column 3, \"stock\""]);
        assert_says(lines[2], &["line 6", "another Item has this value", "column 4"]);
        assert_says(lines[3], &["line 7", "2 cells"]);
        assert_eq!(items(&app).await, json!([]));
    }

    async fn skipped_rows_leave_no_trace_and_are_saved_for_another_import(app: TestApp) {
        shop(&app).await;
        assert_eq!(import_csv(&app, MIXED, SKIP).await.succeeds(), "2 created, 0 updated, 0 unchanged, 3 skipped.\n");
        assert_eq!(app.values("{ items { nodes { code } } }").await, json!(["a", "e"]));
        assert_eq!(app.values("{ activityFeed(last: 1) { nodes { operationCount } } }").await, json!([2]));

        let bad = saved(&app, "items.bad.csv");
        assert_eq!(bad, "\u{feff}code,Product name,stock,serial\nb,Bow,many,\nc,Cup,1,s\nd,Die\n");
        let mended = bad.replace("many", "9").replace("1,s", "1,t").replace("Die", "Die,,");
        assert!(import_csv(&app, mended, &[]).await.succeeds().starts_with("3 created"));
    }

    async fn rows_that_link_to_a_skipped_row_are_skipped_too(app: TestApp) {
        shop(&app).await;
        let filler: String = (0..1000).map(|n| format!("f{n},,\n")).collect();
        let file =
            format!("code,parent,stock\nfar,near,\nfine,good,\n{filler}near,bad,\nbad,,x\nafter,near,\ngood,,\n");
        let said = import_csv(&app, file, SKIP).await.succeeds();
        assert_eq!(said, "1002 created, 0 updated, 0 unchanged, 4 skipped.\n");
        assert_eq!(
            saved(&app, "items.bad.csv"),
            "\u{feff}code,parent,stock\nfar,near,\nnear,bad,\nbad,,x\nafter,near,\n"
        );
        assert_eq!(items(&app).await[0], json!({ "code": "fine", "parent": "good" }));
    }

    async fn a_skipped_row_takes_no_number_and_a_clash_stores_no_record(app: TestApp) {
        let size = json!({ "name": "size", "type": "number", "data_type": "number", "unique": true });
        let number = json!({ "name": "number", "type": "sequence", "prefix": "N", "start_number": 1 });
        let plain = json!({ "slug": "box", "name": "Box", "attributes": [size] });
        app.apply(&[json!({ "slug": "item", "name": "Item", "attributes": [size, number] }), plain]).await;
        import_csv(&app, "size\n1\nx\n1\n2\n", SKIP).await.succeeds();
        assert_eq!(items(&app).await, json!([{ "size": 1, "number": "N1" }, { "size": 2, "number": "N2" }]));
        app.cli(&["import", "box", "items.csv", "--skip-bad-rows"]).await.succeeds();
        assert_eq!(documents(&app, "boxes").await, [json!({ "size": 1 }), json!({ "size": 2 })]);
    }

    async fn a_dry_run_counts_and_checks_but_writes_nothing(app: TestApp) {
        shop(&app).await;
        import_csv(&app, "code,stock\na,1\nb,1\n", &[]).await.succeeds();
        let before = app.data("{ items { nodes { _data } } activityFeed { totalCount } }").await;
        let said = import_csv(&app, "code,stock\na,1\nb,2\nc,3\n", &["--dry-run"]).await.succeeds();
        assert_says(&said, &["1 created, 1 updated, 1 unchanged.", "dry run"]);
        assert_says(&import_csv(&app, "code,parent\nc,z\n", &["--dry-run"]).await.fails(), &["line 2", "\"z\""]);
        assert_eq!(app.data("{ items { nodes { _data } } activityFeed { totalCount } }").await, before);
    }
);

#[test]
async fn a_stray_quote_or_delimiter_does_not_shift_or_swallow_values() {
    let app = sqlite_shop(&["--max-record-bytes", "2000"]).await;
    let long = format!("a,\"open\n{}", "b,Bow\n".repeat(5000));
    for (rows, said) in [
        ("a,\"open\nb,Bow\n", "not closed"),
        ("a,\"open\nb,\"Bow\"\n", "not closed"),
        (&long, "not closed"),
        ("a,Axe, large\n", "needs quotes"),
        ("a,A\0xe\n", "NUL"),
    ] {
        assert_says(&import_csv(&app, format!("code,name\n{rows}"), &[]).await.fails(), &["line 2", said]);
    }
    import_csv(&app, "code,name\na,\"Big\" axe\nb,12\" bow\n", &[]).await.succeeds();
    assert_eq!(app.values("{ items { nodes { name } } }").await, json!(["\"Big\" axe", "12\" bow"]));
}

#[test]
async fn a_last_row_of_totals_is_no_record() {
    let app = sqlite_shop(&[]).await;
    let with_totals = import_csv(&app, "code,stock\na,1\nb,2\nTotal,3\n", &[]).await;
    assert_says(&with_totals.stderr, &["Line 4", "totals", "left out"]);
    assert_says(&with_totals.succeeds(), &["2 created"]);
    assert_says(&import_csv(&app, "code,stock\na,1\nTotal,3\nb,2\n", &[]).await.succeeds(), &["1 created"]);
}

#[test]
async fn nothing_is_imported_when_skipped_rows_would_have_no_place() {
    let app = sqlite_shop(&[]).await;
    for place in ["absent/bad.csv", "items.csv"] {
        import_csv(&app, MIXED, &["--skip-bad-rows", "--bad-rows", place]).await.fails();
    }
    assert_eq!(items(&app).await, json!([]));
}
