use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::library;

fn update(input: &str, selection: &str) -> String {
    format!(r#"mutation {{ updateBook(externalId: "b1", input: {input}) {{ {selection} }} }}"#)
}

on_both_databases!(
    async fn a_patch_merges_objects_replaces_lists_and_clears_with_null(app: TestApp) {
        library(&app).await;
        let patch = r#"{ note: null, status: null, size: { height: 25 }, keywords: ["worm"] }"#;
        let answer = app.data(&update(patch, "title note status size { width height } keywords _version")).await;
        let expected = json!({
            "title": "Dune", "note": null, "status": null, "size": { "width": 10, "height": 25 },
            "keywords": ["worm"], "_version": 2,
        });
        assert_eq!(answer["updateBook"], expected);
    }

    async fn the_merged_document_is_validated(app: TestApp) {
        library(&app).await;
        let error = app.error(&update("{ title: null, size: { width: 0 } }", "code")).await;
        error.assert_invalid("VALIDATION_FAILED", &["/title", "/size/width"]);
        app.refuses(r#"mutation { updateBook(externalId: "none", input: { pages: 1 }) { code } }"#, "NOT_FOUND").await;
    }

    async fn if_version_guards_a_write_and_a_no_op_makes_no_version(app: TestApp) {
        library(&app).await;
        assert_eq!(app.values(&update(r#"{ title: "Dune" }"#, "_version")).await, json!([1]));
        assert_eq!(app.values(&update("{ pages: 1 }, ifVersion: 1", "_version")).await, json!([2]));
        app.refuses(&update("{ pages: 2 }, ifVersion: 1", "code"), "CONFLICT").await;
        app.refuses(r#"mutation { deleteBook(externalId: "b1", ifVersion: 1) { code } }"#, "CONFLICT").await;
        assert_eq!(app.values(r#"{ book(externalId: "b1") { pages _version } }"#).await, json!([1, 2]));
    }

    async fn an_index_follows_the_value(app: TestApp) {
        library(&app).await;
        app.data(&update(r#"{ title: "Aardvark" }"#, "code")).await;
        let query = r#"{
            old: books(filter: { title: { eq: "Dune" } }) { totalCount }
            books(orderBy: [{ title: ASC }]) { nodes { code } }
        }"#;
        assert_eq!(app.values(query).await, json!([0, "b1", "b2", "b4", "b3"]));
    }

    async fn relations_are_set_added_to_and_removed_from(app: TestApp) {
        library(&app).await;
        for (change, tags) in [
            (r#"{ add: [{ externalId: "sea" }, { externalId: "war" }] }"#, vec!["war", "old", "sea"]),
            (r#"{ remove: [{ externalId: "old" }] }"#, vec!["war", "sea"]),
            (r#"{ set: [{ externalId: "sea" }], add: [{ externalId: "old" }] }"#, vec!["sea", "old"]),
            ("{ set: [] }", vec![]),
        ] {
            let found = app.values(&update(&format!("{{ tags: {change} }}"), "tags { nodes { code } }")).await;
            assert_eq!(found, Value::from(tags), "{change}");
        }
        let counts = "{ authors { nodes { books { totalCount } } } }";
        app.data(&update(r#"{ author: { externalId: "cy" } }"#, "code")).await;
        assert_eq!(app.values(counts).await, json!([2, 0, 1]));
        assert_eq!(app.values(&update("{ author: null }", "author { name }")).await, json!([null]));
        assert_eq!(app.values(counts).await, json!([2, 0, 0]));
    }

    async fn a_link_follows_its_target_to_a_new_external_id(app: TestApp) {
        library(&app).await;
        let rename = r#"mutation {
            updateAuthor(externalId: "bob", input: { code: "robert" }) { code }
            createAuthor(input: { code: "bob", name: "Another Bob" }) { code }
        }"#;
        app.data(rename).await;
        let book = app.data(&update("{ pages: 1 }", "author { name } _data")).await["updateBook"].take();
        assert_eq!([&book["author"]["name"], &book["_data"]["author"]], ["Bob", "robert"]);
    }
);
