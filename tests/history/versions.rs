//! Reverting and duplicating.

use serde_json::json;

use super::id_of;
use crate::support::TestApp;
use crate::support::documents::{document, put};
use crate::support::fixtures::library;

on_both_databases!(
    async fn a_revert_makes_a_new_version_with_the_old_document_and_links(app: TestApp) {
        library(&app).await;
        let id = id_of(&app, "book", "b1").await;
        let mut first = document(&app, &id).await;
        put(&app, "Book", json!({ "code": "b1", "title": "Other", "author": "cy", "tags": ["sea"], "loose": 1 })).await;
        let revert =
            |arguments: &str| format!(r#"mutation {{ revertBook(externalId: "b1", {arguments}) {{ _version }} }}"#);
        app.refuses(&revert("version: 1, ifVersion: 1"), "CONFLICT").await;
        for unknown in ["version: 0", "version: 3", "version: -1"] {
            app.refuses(&revert(unknown), "NOT_FOUND").await;
        }
        assert_eq!(app.values(&revert("version: 1")).await, json!([3]));
        assert_eq!(app.values(&revert("version: 3")).await, json!([3]));
        assert_eq!(document(&app, &id).await, first);
        assert_eq!(app.values("{ tags { nodes { books { totalCount } } } }").await, json!([2, 0, 1]));

        app.data(&revert("version: 2")).await;
        app.data(r#"mutation { deleteTag(externalId: "war") { code } }"#).await;
        app.data(&revert("version: 1")).await;
        first["tags"] = json!(["old"]);
        assert_eq!(document(&app, &id).await, first);
    }

    async fn a_revert_must_satisfy_the_definitions_and_unique_values_of_today(app: TestApp) {
        library(&app).await;
        put(&app, "Author", json!({ "code": "ann", "name": "A" })).await;
        put(&app, "Author", json!({ "code": "cy", "email": "ann@example.com" })).await;
        put(&app, "Author", json!({ "code": "bob" })).await;
        let revert =
            |code: &str| format!(r#"mutation {{ revertAuthor(externalId: "{code}", version: 1) {{ code }} }}"#);
        app.error(&revert("ann")).await.assert_invalid("CONFLICT", &["/email"]);
        let narrow =
            r#"mutation { changeField(definition: "Author", name: "name", patch: { maxLength: 1 }) { revision } }"#;
        app.admin().data(narrow).await;
        app.error(&revert("bob")).await.assert_invalid("VALIDATION_FAILED", &["/name"]);
    }

    async fn a_duplicate_has_the_values_and_links_with_a_patch_on_top(app: TestApp) {
        library(&app).await;
        let id = id_of(&app, "book", "b1").await;
        let original = document(&app, &id).await;
        let duplicate =
            |input: &str| format!(r#"mutation {{ duplicateBook(id: "{id}" {input}) {{ _version _data }} }}"#);
        app.error(&duplicate("")).await.assert_invalid("CONFLICT", &["/code"]);

        let patch = r#"input: { code: "b5", note: null, size: { width: 11 }, tags: { add: [{ externalId: "sea" }] } }"#;
        let mut copy = original.clone();
        (copy["code"], copy["size"]["width"], copy["tags"]) = (json!("b5"), json!(11), json!(["war", "old", "sea"]));
        copy.as_object_mut().unwrap().shift_remove("note");
        assert_eq!(app.data(&duplicate(patch)).await["duplicateBook"], json!({ "_version": 1, "_data": copy }));
        assert_eq!(document(&app, &id).await, original);
        assert_eq!(app.values(r#"{ author(externalId: "bob") { books { totalCount } } }"#).await, json!([2]));

        let nested = r#"input: { code: "b6", author: { create: { code: "di" } }, tags: { add: [{ create: { code: "new" } }] } }"#;
        let copy = app.data(&duplicate(nested)).await["duplicateBook"]["_data"].take();
        assert_eq!([&copy["author"], &copy["tags"]], [&json!("di"), &json!(["war", "old", "new"])]);
        app.data(r#"mutation { deleteBook(externalId: "b1") { code } }"#).await;
        app.refuses(&duplicate(patch), "NOT_FOUND").await;
    }

    async fn a_duplicate_gets_its_own_number(app: TestApp) {
        let number = json!({ "name": "number", "type": "sequence", "prefix": "T-", "start_number": 100 });
        app.apply(&[json!({ "slug": "ticket", "attributes": [number, { "name": "subject" }] })]).await;
        let id = app.text(r#"mutation { createTicket(input: { subject: "Cold" }) { _id } }"#).await;
        let duplicate = format!(r#"mutation {{ duplicateTicket(id: "{id}") {{ number subject }} }}"#);
        assert_eq!(app.values(&duplicate).await, json!(["T-101", "Cold"]));
    }
);
