//! Every write leaves an entry that says what changed.

use serde_json::json;

use crate::support::fixtures::{empty_library, library};
use crate::support::{TestApp, Walk, leaves};

on_both_databases!(
    async fn one_request_is_one_entry_with_each_change_in_it(app: TestApp) {
        library(&app).await;
        let mutation = r#"mutation {
            createTag(input: { code: "new" }) { _id }
            updateTag(externalId: "sea", input: { code: "ocean" }) { _id }
        }"#;
        let ids = app.values(mutation).await;
        app.data(r#"mutation { deleteTag(externalId: "ocean") { code } }"#).await;

        let query =
            "{ activityFeed(last: 2) { nodes { operationCount operations { kind type recordId before after } } } }";
        let (new, sea, ocean) = (json!({ "code": "new" }), json!({ "code": "sea" }), json!({ "code": "ocean" }));
        let expected = json!([
            { "operationCount": 2, "operations": [
                { "kind": "CREATE", "type": "Tag", "recordId": ids[0], "before": null, "after": new },
                { "kind": "UPDATE", "type": "Tag", "recordId": ids[1], "before": sea, "after": ocean },
            ] },
            { "operationCount": 1, "operations": [
                { "kind": "DELETE", "type": "Tag", "recordId": ids[1], "before": ocean, "after": null },
            ] },
        ]);
        assert_eq!(app.data(query).await["activityFeed"]["nodes"], expected);

        let part = "{ activityFeed(last: 2) { nodes { operations(first: 1, offset: 1) { kind } } } }";
        assert_eq!(app.values(part).await, json!(["UPDATE"]));
        assert!(!app.data("{ activityFeed { nodes { caller } } }").await.to_string().contains(app.token()));
    }

    async fn entries_can_be_narrowed_to_a_type_or_a_record(app: TestApp) {
        library(&app).await;
        let id = app.text(r#"mutation { updateBook(externalId: "b2", input: { pages: 1 }) { _id } }"#).await;
        app.data(r#"mutation { updateBook(externalId: "b3", input: { pages: 1 }) { _id } }"#).await;
        let query = r#"query($id: ID) {
            books: activityFeed(types: ["Book"]) { totalCount }
            tags: activityFeed(types: ["Tag"]) { totalCount }
            one: activityFeed(recordId: $id) { totalCount }
            all: books { nodes { _activity { totalCount } } }
        }"#;
        assert_eq!(leaves(&app.data_with(query, json!({ "id": id })).await), json!([3, 1, 2, 1, 2, 2, 1]));
    }

    async fn the_feed_is_oldest_first_and_pages_both_ways(app: TestApp) {
        empty_library(&app).await;
        let codes = ["c", "a", "e", "b", "d"];
        for code in codes {
            app.data(&format!(r#"mutation {{ createTag(input: {{ code: "{code}" }}) {{ code }} }}"#)).await;
        }
        let query = r#"{ activityFeed(types: ["Tag"], PAGE) { nodes { operations { after } } INFO } }"#;
        for walk in [Walk::Forward(2), Walk::Backward(2)] {
            assert_eq!(leaves(&app.walk(query, &json!({}), walk).await.into()), json!(codes), "{walk:?}");
        }
    }
);
