//! Single records and their relations.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

on_both_databases!(
    async fn a_record_is_found_by_id_or_external_id(app: TestApp) {
        library(&app).await;
        let query = r#"{ book(externalId: "b2") { _type _externalId _version _data } }"#;
        let document = json!({
            "code": "b2", "title": "Atlas", "pages": 90, "status": "draft", "keywords": ["sand"],
            "author": "ann", "tags": ["old"],
        });
        let mut book = app.data(query).await["book"].take();
        assert!(book["_data"].as_object_mut().unwrap().remove("price").is_some());
        assert_eq!(book, json!({ "_type": "Book", "_externalId": "b2", "_version": 1, "_data": document }));

        let id = app.text(r#"{ book(externalId: "b2") { _id } }"#).await;
        assert_eq!(id.split('-').map(str::len).collect::<Vec<_>>(), [8, 4, 4, 4, 12], "{id} is not a UUID");
        let by_id = "query($id: ID!) {
            book(id: $id) { title }
            anyRecord(id: $id) { _type ... on Book { pages } }
            author(id: $id) { name }
        }";
        assert_eq!(
            app.data_with(by_id, json!({ "id": id })).await,
            json!({ "book": { "title": "Atlas" }, "anyRecord": { "_type": "Book", "pages": 90 }, "author": null }),
        );
    }

    async fn a_target_that_is_reached_twice_has_what_each_place_selects(app: TestApp) {
        library(&app).await;
        let query = r#"{
            book(externalId: "b2") { author { name } }
            author(externalId: "bob") { mentor { email _version } books { nodes { author { mentor { code } } } } }
        }"#;
        assert_eq!(app.values(query).await, json!(["Ann", "ann@example.com", 1, "ann"]));
    }

    async fn a_missing_record_is_null_and_an_unclear_selector_is_refused(app: TestApp) {
        library(&app).await;
        let missing = r#"{
            a: book(externalId: "nothing") { code }
            b: book(id: "00000000-0000-7000-8000-000000000000") { code }
            c: anyRecord(id: "00000000-0000-7000-8000-000000000000") { _id }
        }"#;
        assert_eq!(app.data(missing).await, json!({ "a": null, "b": null, "c": null }));
        app.refuses("{ book { code } }", "BAD_USER_INPUT").await;
    }

    async fn relations_lead_both_ways_and_round_cycles(app: TestApp) {
        library(&app).await;
        let query = r#"{ book(externalId: "b1") {
            tags { nodes { code books { totalCount } } }
            author { name mentor { name mentor { name } pupils { nodes { name } } } }
        } }"#;
        let tags =
            json!([{ "code": "war", "books": { "totalCount": 1 } }, { "code": "old", "books": { "totalCount": 2 } }]);
        let ann =
            json!({ "name": "Ann", "mentor": null, "pupils": { "nodes": [{ "name": "Bob" }, { "name": "Cy" }] } });
        let expected = json!({ "book": { "tags": { "nodes": tags }, "author": { "name": "Bob", "mentor": ann } } });
        assert_eq!(app.data(query).await, expected);
    }

    async fn aliases_of_one_relation_keep_their_own_arguments(app: TestApp) {
        library(&app).await;
        let query = r#"{ author(externalId: "ann") {
            short: books(filter: { pages: { lt: 100 } }) { nodes { title } }
            latest: books(last: 1) { nodes { title } again: nodes { code } }
        } }"#;
        let short = json!({ "nodes": [{ "title": "Atlas" }] });
        let latest = json!({ "nodes": [{ "title": "Coral" }], "again": [{ "code": "b3" }] });
        assert_eq!(app.data(query).await, json!({ "author": { "short": short, "latest": latest } }));
    }
);
