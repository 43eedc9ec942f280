//! Small definitions and records that several files use.

use serde_json::{Value, json};

use super::Client;

/// A JSON Schema definition with these properties, and the external id `code`.
pub fn definition(name: &str, mut properties: Value) -> Value {
    properties["code"] = json!({ "type": "string" });
    json!({
        "name": name,
        "external_id_field": "code",
        "schema": { "type": "object", "required": ["code"], "properties": properties },
    })
}

/// Authors, tags and books, with no records.
pub async fn empty_library(client: &Client) {
    let author = json!({
        "name": { "type": "string" },
        "email": { "type": "string", "x-unique": true },
        "mentor": { "$ref": "schemas/Author", "x-inverse": "pupils" },
    });
    let length = json!({ "type": "integer", "minimum": 1, "maximum": 10000 });
    let book = json!({
        "title": { "type": "string", "minLength": 1, "x-indexed": true },
        "note": { "type": "string" },
        "pages": length,
        "price": { "type": "number", "x-scale": 2 },
        "status": { "type": "string", "enum": ["draft", "in_print"], "default": "draft" },
        "keywords": { "type": "array", "items": { "type": "string" } },
        "size": { "type": "object", "properties": { "width": length, "height": length } },
        "author": { "$ref": "schemas/Author", "x-inverse": "books" },
        "tags": { "type": "array", "items": { "$ref": "schemas/Tag", "x-inverse": "books" } },
    });
    let mut book = definition("Book", book);
    book["schema"]["required"] = json!(["code", "title"]);
    client.apply(&[definition("Author", author), definition("Tag", json!({})), book]).await;
}

/// The library with three authors, three tags and four books.
pub async fn library(client: &Client) {
    empty_library(client).await;
    let records = r#"mutation {
        ann: createAuthor(input: { code: "ann", name: "Ann", email: "ann@example.com" }) { _id }
        createAuthors(inputs: [
            { code: "bob", name: "Bob", mentor: { externalId: "ann" } }
            { code: "cy", name: "Cy", mentor: { externalId: "ann" } }
        ]) { _id }
        createTags(inputs: [{ code: "old" }, { code: "sea" }, { code: "war" }]) { _id }
        createBooks(inputs: [
            { code: "b1", title: "Dune", note: "signed", pages: 400, price: "9.50", status: IN_PRINT
              keywords: ["sand", "spice"], size: { width: 10, height: 20 }
              author: { externalId: "bob" }, tags: [{ externalId: "war" }, { externalId: "old" }] }
            { code: "b2", title: "Atlas", pages: 90, price: "100.00", keywords: ["sand"]
              author: { externalId: "ann" }, tags: [{ externalId: "old" }] }
            { code: "b3", title: "Coral", pages: 400, author: { externalId: "ann" } }
            { code: "b4", title: "Birds" }
        ]) { _id }
    }"#;
    client.data(records).await;
}
