//! `--history-retention`.

use serde_json::json;

use crate::support::fixtures::library;
use crate::support::{TestApp, eventually};

on_both_databases!(
    async fn old_history_is_dropped_only_when_asked_and_reads_of_it_say_so(mut app: TestApp) {
        library(&app).await;
        let (then, cursor) = (app.last_instant().await, app.text("{ activityFeed { nodes { cursor } } }").await);
        let stable = app.text("{ books(stableFor: 300) { edges { cursor } } }").await;
        let edit = r#"mutation {
            updateBook(externalId: "b1", input: { pages: 1, tags: { set: [] } }) { code }
            deleteBook(externalId: "b2") { code }
        }"#;
        app.data(edit).await;
        let newest = app.text("{ activityFeed(last: 1) { nodes { cursor } } }").await;
        let past = format!(r#"{{ book(externalId: "b1", asOf: "{then}") {{ pages }} }}"#);
        app.restart(&[]).await;
        assert_eq!(app.values(&past).await, json!([400]));

        app.restart(&["--history-retention", "1ms"]).await;
        let is_empty = async || (app.values("{ activityFeed { totalCount } }").await == json!([0])).then_some(());
        eventually("the feed to be dropped", is_empty).await;
        app.restart(&[]).await;
        for (query, said) in [
            (past, "History is kept from"),
            (format!(r#"{{ activityFeed(after: "{cursor}") {{ totalCount }} }}"#), "older than"),
            (format!(r#"{{ books(after: "{stable}") {{ totalCount }} }}"#), "expired"),
            (r#"mutation { revertBook(externalId: "b1", version: 1) { code } }"#.to_owned(), "no version 1"),
        ] {
            let error = app.error(&query).await;
            assert!(error.message.contains(said), "{error:#?}");
        }

        let stable = app.text("{ books(stableFor: 300) { edges { cursor } } }").await;
        let mutation = r#"mutation {
            updateBook(externalId: "b3", input: { pages: 2 }) { code }
            revertBook(externalId: "b3", version: 1) { pages }
        }"#;
        assert_eq!(app.values(mutation).await, json!(["b3", 400]));
        let query = format!(
            r#"{{
                activityFeed(after: "{newest}") {{ nodes {{ operationCount }} }}
                books(after: "{stable}") {{ nodes {{ _version }} }}
                all: books(deleted: INCLUDE) {{ totalCount }}
            }}"#
        );
        assert_eq!(app.values(&query).await, json!([2, 1, 1, 4]));
        assert_eq!(app.admin().values("{ revisions { revision } }").await, json!([1]));
    }
);
