use serde_json::json;

use crate::support::fixtures::{definition, library};
use crate::support::{TestApp, leaves};

on_both_databases!(
    async fn a_deleted_record_is_gone_from_reads_and_releases_its_keys(app: TestApp) {
        library(&app).await;
        let deleted = app.values(r#"mutation { deleteBook(externalId: "b2") { _id title } }"#).await;
        assert_eq!(deleted[1], "Atlas");
        let query = r#"query($id: ID!) {
            book(id: $id) { code }
            anyRecord(id: $id) { _id }
            books(orderBy: [{ title: ASC }]) { totalCount }
            author(externalId: "ann") { books { nodes { code } } }
            authors(filter: { books: { some: { pages: { eq: 90 } } } }) { totalCount }
        }"#;
        let data = app.data_with(query, json!({ "id": deleted[0] })).await;
        assert_eq!(leaves(&data), json!([null, null, 3, "b3", 0]));
        app.refuses(r#"mutation { deleteBook(externalId: "b2") { code } }"#, "NOT_FOUND").await;

        let again = r#"mutation {
            deleteAuthor(externalId: "ann") { code }
            createAuthor(input: { code: "ann", email: "ann@example.com" }) { _version books { totalCount } }
        }"#;
        assert_eq!(app.values(again).await, json!(["ann", 1, 0]));
    }

    async fn optional_relations_unlink(app: TestApp) {
        library(&app).await;
        app.data(r#"mutation { deleteAuthor(externalId: "bob") { code } deleteTag(externalId: "war") { code } }"#)
            .await;
        let book = app.data(r#"{ book(externalId: "b1") { author { name } tags { totalCount } _data } }"#).await;
        assert_eq!(book["book"]["author"], json!(null));
        assert_eq!(book["book"]["tags"]["totalCount"], 1);
        assert_eq!([&book["book"]["_data"]["author"], &book["book"]["_data"]["tags"]], [&json!(null), &json!(["old"])]);

        let relink = r#"mutation { updateBook(externalId: "b1", input: { author: { externalId: "bob" } }) { code } }"#;
        app.error(relink).await.assert_invalid("VALIDATION_FAILED", &["/author"]);
    }

    async fn a_cascade_goes_all_the_way_unless_a_required_relation_restricts_it(app: TestApp) {
        let folder = definition("Folder", json!({ "parent": { "$ref": "schemas/Folder", "x-on-delete": "cascade" } }));
        let mut lock = definition("Lock", json!({ "folder": { "$ref": "schemas/Folder" } }));
        lock["schema"]["required"] = json!(["code", "folder"]);
        app.apply(&[folder, lock]).await;
        let cycle = r#"mutation {
            a: createFolders(inputs: [{ code: "top" }, { code: "apart" }]) { code }
            b: createFolder(input: { code: "middle", parent: { externalId: "top" } }) { code }
            c: createFolder(input: { code: "bottom", parent: { externalId: "middle" } }) { code }
            updateFolder(externalId: "top", input: { parent: { externalId: "bottom" } }) { code }
            createLock(input: { code: "lock", folder: { externalId: "bottom" } }) { code }
        }"#;
        app.data(cycle).await;

        let delete = |code: &str| format!(r#"mutation {{ deleteFolder(externalId: "{code}") {{ code }} }}"#);
        app.refuses(&delete("bottom"), "CONFLICT").await;
        app.refuses(&delete("top"), "CONFLICT").await;
        assert_eq!(app.values("{ folders { totalCount } }").await, json!([4]));

        app.data(r#"mutation { deleteLock(externalId: "lock") { code } }"#).await;
        app.data(&delete("top")).await;
        assert_eq!(app.values("{ folders { nodes { code } } }").await, json!(["apart"]));
    }
);
