//! `putRecord`.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

const PUT: &str = "mutation($type: String! = \"book\", $data: JSON!, $id: ID, $dryRun: Boolean) {
    putRecord(type: $type, data: $data, id: $id, dryRun: $dryRun) { _version _data ... on Book { author { name } } }
}";

on_both_databases!(
    async fn a_document_is_stored_as_given_and_replaces_its_record(app: TestApp) {
        library(&app).await;
        let new = json!({ "code": "b5", "title": "No default", "author": "cy", "extra": [1, null] });
        let answer = app.data_with(PUT, json!({ "data": new })).await;
        assert_eq!(answer["putRecord"], json!({ "_version": 1, "_data": new, "author": { "name": "Cy" } }));

        let bare = json!({ "code": "b1", "title": "Bare" });
        let answer = app.data_with(PUT, json!({ "data": bare })).await;
        assert_eq!(answer["putRecord"], json!({ "_version": 2, "_data": bare, "author": null }));

        let id = app.text(r#"{ book(externalId: "b2") { _id } }"#).await;
        app.data_with(PUT, json!({ "id": id, "data": { "code": "renamed", "title": "T" } })).await;
        assert_eq!(app.values("{ books { nodes { code } } }").await, json!(["b1", "renamed", "b3", "b4", "b5"]));
    }

    async fn a_document_is_validated(app: TestApp) {
        library(&app).await;
        let error = app.error_with(PUT, json!({ "data": { "code": "x", "pages": "many", "status": "DRAFT" } })).await;
        error.assert_invalid("VALIDATION_FAILED", &["/title", "/pages", "/status"]);
        let error = app.error_with(PUT, json!({ "data": { "code": "x", "title": "T", "author": "nobody" } })).await;
        error.assert_invalid("VALIDATION_FAILED", &["/author"]);
        let error = app.error_with(PUT, json!({ "type": "Magazine", "data": {} })).await;
        assert!(error.code != "INTERNAL" && error.message.contains("Magazine"), "{error:?}");
    }

    async fn a_dry_run_answers_and_writes_nothing(app: TestApp) {
        library(&app).await;
        let document = json!({ "code": "b5", "title": "T" });
        let answer = app.data_with(PUT, json!({ "data": document, "dryRun": true })).await;
        assert_eq!(answer["putRecord"]["_data"], document);
        let counts = r#"{ books { totalCount } activityFeed(types: ["Book"]) { totalCount } }"#;
        assert_eq!(app.values(counts).await, json!([4, 1]));
    }
);
