//! One request is one transaction.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

on_both_databases!(
    async fn when_one_field_fails_nothing_is_written(app: TestApp) {
        library(&app).await;
        let state = "{ tags { nodes { code } } books { nodes { _version } } activityFeed { totalCount } }";
        let before = app.data(state).await;
        for failing in [
            r#"createAuthor(input: { code: "ann" }) { code }"#,
            r#"updateBook(externalId: "b2", input: { pages: 5 }) { author { books(first: -1) { totalCount } } }"#,
        ] {
            let mutation = format!(
                r#"mutation {{ createTag(input: {{ code: "new" }}) {{ code }} deleteBook(externalId: "b1") {{ code }}
                               last: {failing} }}"#
            );
            let response = app.send(&mutation, json!({})).await;
            assert_eq!(response.get("data"), Some(&json!(null)), "{response}");
            assert_eq!(response["errors"][0]["path"][0], "last", "{response}");
            assert_eq!(app.data(state).await, before);
        }
    }

    async fn each_field_sees_the_writes_before_it_and_none_after(app: TestApp) {
        library(&app).await;
        let mutation = r#"mutation {
            createAuthor(input: { code: "di", name: "Di" }) { books { totalCount } }
            first: updateBook(externalId: "b4", input: { author: { externalId: "di" } }) { author { name } }
            updateAuthor(externalId: "di", input: { name: "Diana" }) { books { totalCount } }
            second: updateBook(externalId: "b4", input: { pages: 1 }) { author { name } }
        }"#;
        assert_eq!(app.values(mutation).await, json!([0, "Di", 1, "Diana"]));
    }
);
