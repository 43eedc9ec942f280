//! Full-text search, and filters into JSON values.

mod arbitrary;
mod data;
mod json;
mod syntax;
mod words;

use serde_json::{Value, json};

use crate::support::Client;
use crate::support::documents::put;
use crate::support::fixtures::definition;

async fn notes(client: &Client, records: Value) {
    let text = json!({ "type": "string" });
    let note = json!({
        "title": text, "body": text, "extra": {},
        "pin": { "type": "string", "x-searchable": false },
        "pages": { "type": "integer" },
        "done": { "type": "boolean" },
        "at": { "type": "string", "format": "date-time" },
        "labels": { "type": "array", "items": text },
        "place": { "type": "object", "properties": { "city": text } },
        "parent": { "$ref": "schemas/Note", "x-inverse": "children" },
    });
    client.apply(&[definition("Note", note)]).await;
    for record in records.as_array().unwrap() {
        put(client, "Note", record.clone()).await;
    }
}

/// The codes, with spaces between them.
fn codes(answer: &Value) -> String {
    let nodes = answer["notes"]["nodes"].as_array().unwrap();
    nodes.iter().map(|node| node["code"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

async fn assert_finds(client: &Client, cases: &[(&str, &str)]) {
    let query = "query($text: String) { notes(search: $text, orderBy: [{ code: ASC }]) { nodes { code } } }";
    for (text, expected) in cases {
        assert_eq!(codes(&client.data_with(query, json!({ "text": text })).await), *expected, "{text}");
    }
}

async fn filtered(client: &Client, filter: Value) -> String {
    let query = "query($filter: NoteFilter) { notes(filter: $filter) { nodes { code } } }";
    codes(&client.data_with(query, json!({ "filter": filter })).await)
}
