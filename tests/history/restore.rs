use serde_json::json;

use super::id_of;
use crate::support::TestApp;
use crate::support::documents::put;
use crate::support::fixtures::{definition, library};

fn restore(ty: &str, id: &str) -> String {
    format!(r#"mutation {{ restore{ty}(id: "{id}") {{ code _version _deletedAt }} }}"#)
}

on_both_databases!(
    async fn lists_show_deleted_records_when_asked(app: TestApp) {
        library(&app).await;
        app.data(r#"mutation { deleteBooks(filter: { pages: { eq: 400 } }) { count } }"#).await;
        let query = r#"{
            only: books(deleted: ONLY, orderBy: [{ title: ASC }]) { totalCount nodes { code } }
            found: books(deleted: INCLUDE, filter: { title: { in: ["Dune", "Atlas"] } }) { nodes { code } }
            books { totalCount }
            when: books(deleted: ONLY, first: 1) { nodes { _deletedAt } }
        }"#;
        assert_eq!(app.values(query).await, json!([2, "b3", "b1", "b1", "b2", 2, app.last_instant().await]));
    }

    async fn a_restored_record_has_its_links_in_both_directions(app: TestApp) {
        library(&app).await;
        let ids =
            [id_of(&app, "author", "bob").await, id_of(&app, "tag", "war").await, id_of(&app, "book", "b2").await];
        let query = "{
            books(orderBy: [{ title: ASC }]) { nodes { author { code mentor { code } } tags { nodes { code } } } }
            authors { nodes { books { nodes { code } } } }
        }";
        let before = app.data(query).await;
        let delete = r#"mutation {
            deleteAuthor(externalId: "bob") { code }
            deleteTag(externalId: "war") { code }
            deleteBook(externalId: "b2") { code }
        }"#;
        app.data(delete).await;
        app.data(r#"mutation { updateBook(externalId: "b1", input: { note: "edited meanwhile" }) { code } }"#).await;
        for ((ty, code), id) in [("Author", "bob"), ("Tag", "war"), ("Book", "b2")].into_iter().zip(&ids) {
            assert_eq!(app.values(&restore(ty, id)).await, json!([code, 3, null]));
        }
        assert_eq!(app.data(query).await, before);
        assert_eq!(app.values(&restore("Tag", &ids[1])).await, json!(["war", 3, null]));
        assert_eq!(app.values("{ activityFeed(last: 1) { nodes { operations { kind } } } }").await, json!(["RESTORE"]));
        app.refuses(&restore("Tag", &ids[0]), "NOT_FOUND").await;
    }

    async fn a_restore_that_clashes_is_a_conflict(app: TestApp) {
        library(&app).await;
        let ann = id_of(&app, "author", "ann").await;
        app.data(r#"mutation { deleteAuthor(externalId: "ann") { code } }"#).await;
        put(&app, "Author", json!({ "code": "ann", "email": "ann@example.com" })).await;
        app.error(&restore("Author", &ann)).await.assert_invalid("CONFLICT", &["/code", "/email"]);
        assert_eq!(app.values("{ authors(deleted: ONLY) { totalCount } }").await, json!([1]));
    }

    async fn a_restore_brings_back_what_its_delete_cascaded_to_and_nothing_else(app: TestApp) {
        let mut note = definition("Note", json!({ "folder": { "$ref": "schemas/Folder", "x-on-delete": "cascade" } }));
        note["schema"]["required"] = json!(["code", "folder"]);
        let folder = definition("Folder", json!({ "parent": { "$ref": "schemas/Folder", "x-on-delete": "cascade" } }));
        app.apply(&[folder, note]).await;
        let top = put(&app, "Folder", json!({ "code": "top" })).await;
        put(&app, "Folder", json!({ "code": "inner", "parent": "top" })).await;
        let kept = put(&app, "Note", json!({ "code": "kept", "folder": "inner" })).await;
        put(&app, "Note", json!({ "code": "earlier", "folder": "inner" })).await;
        app.data(r#"mutation { deleteNote(externalId: "earlier") { code } }"#).await;
        app.data(r#"mutation { deleteFolder(externalId: "top") { code } }"#).await;

        app.error(&restore("Note", &kept)).await.assert_invalid("VALIDATION_FAILED", &["/folder"]);
        assert_eq!(app.values(&restore("Folder", &top)).await, json!(["top", 3, null]));
        let query = "{ notes { nodes { code folder { parent { code } } } } }";
        assert_eq!(app.values(query).await, json!(["kept", "top"]));
    }
);
