use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

const VERSIONS: &str = "{ books { nodes { _version } } }";

on_both_databases!(
    async fn bulk_writes_change_every_match_and_count_them(app: TestApp) {
        library(&app).await;
        let mutation = r#"mutation {
            updateBooks(filter: { author: { name: { eq: "Ann" } } }, input: { note: "hers" }, atMost: 2) { count }
            deleteBooks(filter: { pages: { eq: 400 } }) { count }
            none: deleteBooks(filter: { code: { in: [] } }) { count }
        }"#;
        assert_eq!(app.values(mutation).await, json!([2, 2, 0]));
        assert_eq!(app.values("{ books { nodes { code note } } }").await, json!(["b2", "hers", "b4", null]));
    }

    async fn problems_in_a_bulk_create_name_the_position(app: TestApp) {
        library(&app).await;
        let create = r#"mutation { createBooks(inputs: [
            { code: "x", title: "" }, { code: "y", title: "Fine" }, { code: "z", title: "T", pages: 0 }
        ]) { code } }"#;
        app.error(create).await.assert_invalid("VALIDATION_FAILED", &["/0/title", "/2/pages"]);
        assert_eq!(app.values(VERSIONS).await, json!([1, 1, 1, 1]));
    }

    async fn more_matches_than_at_most_change_nothing(app: TestApp) {
        library(&app).await;
        let arguments = "filter: { pages: { gt: 0 } }, atMost: 2";
        app.refuses(&format!("mutation {{ deleteBooks({arguments}) {{ count }} }}"), "LIMIT_EXCEEDED").await;
        let update = format!("mutation {{ updateBooks({arguments}, input: {{ pages: 1 }}) {{ count }} }}");
        app.refuses(&update, "LIMIT_EXCEEDED").await;
        assert_eq!(app.values(VERSIONS).await, json!([1, 1, 1, 1]));
    }

    async fn a_filter_with_a_hole_in_it_is_refused(app: TestApp) {
        library(&app).await;
        for filter in [
            "{}",
            "{ author: {} }",
            "{ author: { name: {} } }",
            "{ _and: [] }",
            "{ _not: {} }",
            "{ tags: { some: {} } }",
            "{ pages: { gt: 0 }, author: null }",
            "{ _or: [{ pages: { eq: 90 } }, { _and: [] }] }",
        ] {
            app.refuses(&format!("mutation {{ deleteBooks(filter: {filter}) {{ count }} }}"), "BAD_USER_INPUT").await;
            let update = format!("mutation {{ updateBooks(filter: {filter}, input: {{ pages: 1 }}) {{ count }} }}");
            app.refuses(&update, "BAD_USER_INPUT").await;
        }
        for unsent in [
            "mutation($most: Int) { deleteBooks(filter: { pages: { gt: 0, lt: $most } }) { count } }",
            "mutation($by: AuthorFilter) { deleteBooks(filter: { pages: { gt: 0 }, author: $by }) { count } }",
        ] {
            app.refuses(unsent, "BAD_USER_INPUT").await;
        }
        assert_eq!(app.values(VERSIONS).await, json!([1, 1, 1, 1]));
    }
);
