//! What the server holds in memory, and what it leaves behind when it is killed. These tests read `/proc`.

mod deaths;
mod inputs;
mod large_records;
mod leftovers;
mod small_batches;

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::definition;

/// The most memory that the server has had resident since it started, in MB.
fn peak(app: &TestApp) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", app.process.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let kibibytes: usize = line.trim_end_matches("kB").trim().parse().unwrap();
    kibibytes * 1024 / 1_000_000
}

/// To find its words is most of what a debug build does with it, so only a full run has it searchable.
fn long_text() -> Value {
    json!({ "type": "string", "x-searchable": std::env::var_os("SCHEMAGATE_TEST_FULL").is_some() })
}

fn doc(is_indexed: bool) -> Value {
    let properties = json!({
        "body": long_text(),
        "rank": { "type": "integer", "x-indexed": is_indexed },
        "folder": { "$ref": "schemas/Folder", "x-on-delete": "cascade" },
    });
    definition("Doc", properties)
}

/// Folders, the documents in them, and notes that link to documents.
async fn define_docs(app: &TestApp) {
    let note =
        json!({ "rank": { "type": "integer" }, "docs": { "type": "array", "items": { "$ref": "schemas/Doc" } } });
    app.apply(&[definition("Folder", json!({})), doc(false), definition("Note", note)]).await;
}

/// Gives the import's answer.
async fn import(app: &TestApp, ty: &str, rows: impl Iterator<Item = Value>) -> Value {
    let lines: String = rows.map(|row| format!("{row}\n")).collect();
    let response = app.request(reqwest::Method::POST, &format!("/import/{ty}")).body(lines).send().await.unwrap();
    let status = response.status();
    let answer = response.json().await.unwrap();
    assert_eq!(status, 200, "{answer}");
    answer
}
