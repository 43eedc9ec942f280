//! What each storage format holds opens whole. `make-dump` adds a format.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::support::{Home, Process, TestApp, eventually};

const FORMATS: [&str; 2] = ["format-1", "format-2"];
const FLAGS: [&str; 2] = ["--master-key", "the-master-key-of-the-dumps-in-these-tests"];

fn file(format: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/storage").join(format).join(name)
}

#[test]
async fn every_sqlite_format_opens() {
    for format in FORMATS {
        let home = Home::sqlite();
        home.write("schemagate-data/schemagate.db", fs::read(file(format, "sqlite.db")).unwrap());
        assert_whole(TestApp::start(home, &FLAGS).await, &file(format, "sqlite.token")).await;
    }
}

#[test]
async fn every_postgres_format_opens() {
    for format in FORMATS {
        let home = Home::postgres().await;
        home.execute(&fs::read_to_string(file(format, "postgres.sql")).unwrap()).await;
        assert_whole(TestApp::start(home, &FLAGS).await, &file(format, "postgres.token")).await;
    }
}

/// Copies of a record under another organisation make the migration long enough to be cut short.
const MANY_RECORDS: &str = "
    INSERT INTO records (org, key, created_at, updated_at, activity, type_id, version, revision, id, facts, document, words)
    WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 200000)
    SELECT 7, n, n, n, 0, 1, 1, 1, CAST(n AS text), '{}', '{}', '' FROM numbers";

async fn assert_whole_after_kill(home: Home, token: &str) {
    home.execute(MANY_RECORDS).await;
    let mut process = Process::spawn(&mut home.serve(&FLAGS));
    eventually("the migration", async || process.stderr().contains("index 1 of").then_some(())).await;
    process.kill();
    assert_whole(TestApp::start(home, &FLAGS).await, &file("format-1", token)).await;
}

#[test]
async fn a_migration_on_sqlite_survives_being_killed() {
    let home = Home::sqlite();
    home.write("schemagate-data/schemagate.db", fs::read(file("format-1", "sqlite.db")).unwrap());
    assert_whole_after_kill(home, "sqlite.token").await;
}

#[test]
async fn a_migration_on_postgres_survives_being_killed() {
    let home = Home::postgres().await;
    home.execute(&fs::read_to_string(file("format-1", "postgres.sql")).unwrap()).await;
    assert_whole_after_kill(home, "postgres.token").await;
}

async fn assert_whole(app: TestApp, token: &Path) {
    let unfinished = "SELECT key FROM jobs WHERE kind = 6 AND finished_at IS NULL";
    eventually("the records to be indexed again", async || (app.home.count(unfinished).await == 0).then_some(())).await;

    let shelved = r#"{ books(filter: { shelf: { eq: "a" } }, orderBy: [{ title: ASC }]) {
      nodes { number title price { amount } author { code } } aggregate { sum { price { amount } } } } }"#;
    let expected = json!(["B-2", "Atlas", "100.25", "bob", "B-1", "Über Dünen", "9.50", "ann", "109.75"]);
    assert_eq!(app.values(shelved).await, expected);
    let others = r#"{
      books(search: "dunen") { nodes { note } }
      bookGroups(by: [printed_MONTH], timeZone: "Europe/Berlin") { key { printed_MONTH } }
      authors(deleted: ONLY) { nodes { code name } }
    }"#;
    assert_eq!(app.values(others).await, json!(["signed", "2025-02-01", null, "cy", null]));

    let feed = app.data("{ activityFeed { nodes { type timestamp } } }").await["activityFeed"]["nodes"].take();
    let kinds: Vec<_> = feed.as_array().unwrap().iter().map(|entry| &entry["type"]).collect();
    assert_eq!(kinds, ["definitions", "mutation", "definitions", "mutation"]);
    let then =
        format!(r#"{{ author(externalId: "ann", asOf: {}) {{ books {{ totalCount }} }} }}"#, feed[1]["timestamp"]);
    assert_eq!(app.values(&then).await, json!([2]));

    let reader = app.with_token(fs::read_to_string(token).unwrap().trim());
    assert_eq!(reader.values("{ books { totalCount } }").await, json!([2]));
    reader.refuses("{ books { nodes { note } } }", "FORBIDDEN").await;
    let settings = app.admin().values("{ revision variables { value } webhooks { id } forms { id } }").await;
    assert_eq!(settings, json!([2, "https://shop.example.com", "shop", "suggest"]));
    app.admin().data(r#"mutation { createToken(name: "new") { token } }"#).await;

    app.refuses(r#"mutation { createAuthor(input: { code: "x", email: "ann@example.com" }) { _id } }"#, "CONFLICT")
        .await;
    assert_eq!(app.values(r#"mutation { createBook(input: { title: "New" }) { number } }"#).await, json!(["B-3"]));
}

#[test]
async fn the_records_of_format_1_are_indexed_again() {
    let home = Home::postgres().await;
    home.execute(&fs::read_to_string(file("format-1", "postgres.sql")).unwrap()).await;
    home.execute("UPDATE records SET document = replace(document, 'signed', '+49 30 5550 1234')").await;
    let app = TestApp::start(home, &FLAGS).await;
    let search = r#"{ books(search: "+493055501234") { nodes { title } } }"#;
    eventually("the job", async || (app.values(search).await == json!(["Über Dünen"])).then_some(())).await;
}
