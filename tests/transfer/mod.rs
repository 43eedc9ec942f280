//! Imports and exports.

mod bad_rows;
mod columns;
mod export;
mod folders;
mod http;
mod infer;
mod json;
mod real_files;
mod round_trip;
mod spellings;
mod workbooks;

use serde_json::{Value, json};

use crate::support::fixtures::definition;
use crate::support::{Home, Run, TestApp};

async fn shop(app: &TestApp) {
    let text = json!({ "type": "string" });
    let properties = json!({
        "name": { "type": "string", "title": "Product name" },
        "zip": text,
        "serial": { "type": "string", "x-unique": true },
        "price": { "type": "number", "x-scale": 2 },
        "stock": { "type": "integer" },
        "active": { "type": "boolean" },
        "since": { "type": "string", "format": "date" },
        "seen": { "type": "string", "format": "date-time" },
        "state": { "type": "string", "enum": ["in_stock", "sold"] },
        "note": { "type": ["string", "null"] },
        "words": { "type": "array", "items": text },
        "origin": { "type": "object", "properties": { "city": text, "floor": { "type": "integer" } } },
        "extra": {},
        "parent": { "$ref": "schemas/Item" },
        "parts": { "type": "array", "items": { "$ref": "schemas/Item" } },
    });
    app.apply(&[definition("Item", properties)]).await;
}

async fn sqlite_shop(flags: &[&str]) -> TestApp {
    let app = TestApp::sqlite(flags).await;
    shop(&app).await;
    app
}

async fn import_csv(app: &TestApp, contents: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    app.home.write("items.csv", contents);
    app.cli(&[&["import", "Item", "items.csv"], flags].concat()).await
}

/// Read through GraphQL, so that no export vouches for itself.
async fn documents(app: &TestApp, list: &str) -> Vec<Value> {
    let query = format!(
        "query($after: String) {{ {list}(first: 1000, after: $after) {{ nodes {{ _data }} pageInfo {{ endCursor }} }} }}"
    );
    let (mut all, mut after) = (Vec::new(), Value::Null);
    loop {
        let mut page = app.data_with(&query, json!({ "after": after })).await[list].take();
        let nodes = page["nodes"].as_array().unwrap();
        all.extend(nodes.iter().map(|node| node["_data"].clone()));
        if nodes.len() < 1000 {
            return all;
        }
        after = page["pageInfo"]["endCursor"].take();
    }
}

async fn items(app: &TestApp) -> Value {
    documents(app, "items").await.into()
}

/// Another server on an empty database of the same kind.
async fn empty_like(app: &TestApp) -> TestApp {
    let home = if app.home.postgres_url().is_some() { Home::postgres().await } else { Home::sqlite() };
    TestApp::start(home, &[]).await
}

/// The path of a file in `cases`.
fn case(name: &str) -> String {
    format!("{}/../tests/transfer/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn saved(app: &TestApp, name: &str) -> String {
    std::fs::read_to_string(app.home.path().join(name)).unwrap()
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "wanted {parts:?} in {message}");
}
