//! References that link to records by their `_id`.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::documents::{assert_refused, assert_warns, document, put, signature};

fn tag() -> Value {
    json!({ "name": "Tag", "schema": { "type": "object", "properties": { "label": { "type": "string" } } } })
}

fn post(properties: &Value) -> Value {
    json!({ "name": "Post", "schema": { "type": "object", "properties": properties } })
}

on_both_databases!(
    async fn x_relation_makes_a_reference_a_relation(app: TestApp) {
        let to_tag = json!({ "$ref": "schemas/Tag" });
        let properties = json!({
            "main": { "$ref": "schemas/Tag", "x-relation": true, "x-inverse": "posts" },
            "others": { "type": "array", "items": to_tag, "x-relation": true },
            "maybe": { "anyOf": [to_tag, { "type": "null" }], "x-relation": true },
            "parent": { "$ref": "#", "x-relation": true },
        });
        app.apply(&[tag(), post(&properties)]).await;
        assert_eq!(signature(&app, "Post").await, "main: Tag, others: [Tag], maybe: Tag, parent: Post");
        let red = put(&app, "Tag", json!({ "label": "red" })).await;
        let given = json!({ "main": red, "others": [red], "maybe": null });
        let id = put(&app, "Post", given.clone()).await;
        assert_eq!(document(&app, &id).await, given);
        assert_refused(&app, "Post", json!({ "main": id }), &["/main"]).await;
        let back = "{ tags { nodes { posts { nodes { others { nodes { label } } } } } } }";
        assert_eq!(app.values(back).await, json!(["red"]));

        app.migrate(&[], json!([{ "type": "Tag", "renameTo": "Label" }])).await;
        assert_eq!(app.values("{ posts { nodes { main { __typename label } } } }").await, json!(["Label", "red"]));
    }

    async fn a_reference_to_files_is_a_relation(app: TestApp) {
        let properties = json!({ "cover": { "$ref": "schemas/file" } });
        assert!(app.apply_error(&[post(&properties)]).await.invalids[0].1.contains("blueprint:file"));
        app.cli(&["apply", "blueprint:file"]).await.succeeds();
        app.apply(&[post(&properties)]).await;
        let upload = app.request(reqwest::Method::POST, "/files?filename=a.txt&attribute=Post.cover").body("hello");
        let uploaded: Value = upload.send().await.unwrap().json().await.unwrap();
        put(&app, "Post", json!({ "cover": uploaded["id"] })).await;
        assert_eq!(app.values("{ posts { nodes { cover { filename size_bytes } } } }").await, json!(["a.txt", 5]));
    }

    async fn to_embed_a_definition_that_has_records_gets_a_warning(app: TestApp) {
        let embedding = |key: &str| post(&json!({ key: { "$ref": "schemas/Tag" } }));
        assert_warns(&app.apply(&[tag(), embedding("first")]).await, &[]);
        put(&app, "Tag", json!({})).await;
        let warning = r#"Post/schema/properties/second: this embeds a copy of "Tag", which has records of its own; to link to those, add "x-relation": true"#;
        assert_warns(&app.apply(&[embedding("second")]).await, &[warning]);
        let meant = post(&json!({ "second": { "$ref": "schemas/Tag", "x-relation": false } }));
        assert_warns(&app.apply(&[meant]).await, &[]);
    }
);

#[test]
async fn x_relation_needs_a_reference_to_a_whole_definition() {
    let app = TestApp::sqlite(&[]).await;
    for (field, path) in [
        (json!({ "type": "string", "x-relation": true }), "/1/schema/properties/a/x-relation"),
        (json!({ "$ref": "schemas/Tag#/properties/label", "x-relation": true }), "/1/schema/properties/a/$ref"),
    ] {
        let error = app.apply_error(&[tag(), post(&json!({ "a": field }))]).await;
        assert!(error.invalids.iter().any(|(at, reason)| at == path && reason.contains("schemas/NAME")), "{error:?}");
    }
}
