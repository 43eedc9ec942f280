//! Order, cursors and page sizes.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::{empty_library, library};

async fn check(app: &TestApp, arguments: &str, codes: &[&str]) {
    let found = app.values(&format!("{{ books({arguments}) {{ nodes {{ code }} }} }}")).await;
    assert_eq!(found, Value::from(codes), "{arguments}");
}

on_both_databases!(
    async fn unset_values_come_last_and_ties_go_by_creation(app: TestApp) {
        library(&app).await;
        check(&app, "orderBy: [{ pages: ASC }]", &["b2", "b1", "b3", "b4"]).await;
        check(&app, "orderBy: [{ pages: DESC }]", &["b1", "b3", "b2", "b4"]).await;
        check(&app, "orderBy: [{ price: DESC }]", &["b2", "b1", "b3", "b4"]).await;
        check(&app, "orderBy: [{ author: { name: ASC } }, { title: DESC }]", &["b3", "b2", "b1", "b4"]).await;
    }

    async fn cursors_and_offsets_bound_a_page(app: TestApp) {
        library(&app).await;
        let cursors = app.values("{ books { edges { cursor } } }").await;
        check(&app, &format!("after: {}, before: {}", cursors[0], cursors[3]), &["b2", "b3"]).await;
        check(&app, &format!("last: 2, before: {}", cursors[3]), &["b2", "b3"]).await;
        check(&app, "offset: 1, first: 2", &["b2", "b3"]).await;
        check(&app, "first: 0", &[]).await;

        let page = "totalCount pageInfo { hasPreviousPage hasNextPage startCursor endCursor }";
        let first = app.values(&format!("{{ books(first: 2) {{ {page} }} }}")).await;
        assert_eq!(first, json!([4, false, true, cursors[0], cursors[1]]));
        let none = app.values(&format!("{{ books(filter: {{ _or: [] }}) {{ {page} }} }}")).await;
        assert_eq!(none, json!([0, false, false, null, null]));
        assert_eq!(app.values(&format!("{{ books(after: {}) {{ totalCount }} }}", cursors[2])).await, json!([4]));
    }

    async fn a_cursor_keeps_its_place_when_records_come_and_go(app: TestApp) {
        library(&app).await;
        let cursor = app.text("{ books(orderBy: [{ title: ASC }], first: 2) { pageInfo { endCursor } } }").await;
        let changes = r#"mutation {
            deleteBook(externalId: "b4") { code }
            createBooks(inputs: [{ code: "early", title: "Ants" }, { code: "late", title: "Cats" }]) { code }
        }"#;
        app.data(changes).await;
        check(&app, &format!(r#"orderBy: [{{ title: ASC }}], after: "{cursor}""#), &["late", "b3", "b1"]).await;
    }

    async fn a_nested_connection_pages_in_the_order_of_its_links(app: TestApp) {
        library(&app).await;
        let tags = |arguments: &str| {
            let page = "nodes { code } pageInfo { hasNextPage endCursor }";
            format!(r#"{{ book(externalId: "b1") {{ tags({arguments}) {{ {page} }} }} }}"#)
        };
        let first = app.values(&tags("first: 1")).await;
        assert_eq!([&first[0], &first[1]], [&json!("war"), &json!(true)]);
        let second = app.values(&tags(&format!("first: 1, after: {}", first[2]))).await;
        assert_eq!([&second[0], &second[1]], [&json!("old"), &json!(false)]);
        assert_eq!(app.text(&tags("orderBy: [{ code: ASC }]")).await, "old");
    }

    async fn a_page_has_fifty_records_unless_asked(app: TestApp) {
        empty_library(&app).await;
        let tags: Value = (0..60).map(|n| json!({ "code": n.to_string() })).collect();
        app.data_with("mutation($tags: [TagInput!]!) { createTags(inputs: $tags) { code } }", json!({ "tags": tags }))
            .await;
        let data = app.data("{ usual: tags { nodes { code } } most: tags(first: 1000) { nodes { code } } }").await;
        assert_eq!(data["usual"]["nodes"], json!(tags.as_array().unwrap()[..50]));
        assert_eq!(data["most"]["nodes"], tags);
    }

    async fn bad_paging_arguments_are_refused(app: TestApp) {
        library(&app).await;
        let by_title = app.text("{ books(orderBy: [{ title: ASC }]) { edges { cursor } } }").await;
        for (arguments, code) in [
            ("first: 1001", "LIMIT_EXCEEDED"),
            ("last: 1001", "LIMIT_EXCEEDED"),
            ("first: -1", "BAD_USER_INPUT"),
            ("offset: -1", "BAD_USER_INPUT"),
            ("first: 1, last: 1", "BAD_USER_INPUT"),
            (r#"after: "nonsense""#, "BAD_USER_INPUT"),
            (&format!(r#"orderBy: [{{ pages: ASC }}], after: "{by_title}""#), "BAD_USER_INPUT"),
            ("orderBy: [{ title: ASC, pages: ASC }]", "BAD_USER_INPUT"),
        ] {
            app.refuses(&format!("{{ books({arguments}) {{ nodes {{ code }} }} }}"), code).await;
        }
    }
);
