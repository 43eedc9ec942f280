//! The rules of filters that are easy to get wrong.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::library;

async fn check(app: &TestApp, filter: &str, codes: &[&str]) {
    let found = app.values(&format!("{{ books(filter: {filter}) {{ nodes {{ code }} }} }}")).await;
    assert_eq!(found, Value::from(codes), "{filter}");
}

on_both_databases!(
    async fn negations_match_unset_fields(app: TestApp) {
        library(&app).await;
        check(&app, "{ pages: { ne: 400 } }", &["b2", "b4"]).await;
        check(&app, "{ pages: { notIn: [90] } }", &["b1", "b3", "b4"]).await;
        check(&app, "{ _not: { pages: { gt: 100 } } }", &["b2", "b4"]).await;
        check(&app, "{ pages: { isNull: true } }", &["b4"]).await;
        check(&app, "{ size: { width: { ne: 10 } } }", &["b2", "b3", "b4"]).await;
        check(&app, "{ size: { _isNull: false } }", &["b1"]).await;
        check(&app, r#"{ author: { name: { ne: "Ann" } } }"#, &["b1", "b4"]).await;
        check(&app, "{ author: { _isNull: true } }", &["b4"]).await;
    }

    async fn empty_lists_match_nothing_and_empty_filters_are_no_condition(app: TestApp) {
        library(&app).await;
        check(&app, "{ pages: { in: [] } }", &[]).await;
        check(&app, "{ _or: [] }", &[]).await;
        for filter in ["null", "{}", "{ _and: [] }", "{ _not: {} }", "{ pages: {} }", "{ pages: { notIn: [] } }"] {
            check(&app, filter, &["b1", "b2", "b3", "b4"]).await;
        }
        let unsent = "query($least: Int) { books(filter: { pages: { gte: $least, lt: 100 } }) { nodes { code } } }";
        assert_eq!(app.values(unsent).await, json!(["b2"]));
    }

    async fn comparing_with_null_points_to_is_null(app: TestApp) {
        library(&app).await;
        let error = app.error("{ books(filter: { note: { eq: null } }) { totalCount } }").await;
        assert_eq!(error.code, "BAD_USER_INPUT");
        assert!(error.message.contains("isNull"), "{error:?}");
    }

    async fn text_operators_have_no_wildcards_and_fold_unicode_case(app: TestApp) {
        library(&app).await;
        let more = r#"mutation { createBooks(inputs: [
            { code: "percent", title: "100% \\ it's" }, { code: "street", title: "Große_Straße" }
        ]) { code } }"#;
        app.data(more).await;
        check(&app, r#"{ title: { contains: "%" } }"#, &["percent"]).await;
        check(&app, r#"{ title: { icontains: "_" } }"#, &["street"]).await;
        check(&app, r#"{ title: { endsWith: "\\ it's" } }"#, &["percent"]).await;
        check(&app, r#"{ title: { startsWith: "d" } }"#, &[]).await;
        check(&app, r#"{ title: { ieq: "GROSSE_STRASSE" } }"#, &["street"]).await;
    }

    async fn lists_and_to_many_relations_filter_by_their_items(app: TestApp) {
        library(&app).await;
        check(&app, r#"{ keywords: { has: "sand" } }"#, &["b1", "b2"]).await;
        check(&app, r#"{ keywords: { hasAny: ["spice", "salt"] } }"#, &["b1"]).await;
        check(&app, r#"{ keywords: { hasAll: ["spice", "sand"] } }"#, &["b1"]).await;
        check(&app, r#"{ tags: { some: { code: { eq: "old" } } } }"#, &["b1", "b2"]).await;
        check(&app, r#"{ tags: { every: { code: { eq: "old" } } } }"#, &["b2", "b3", "b4"]).await;
        check(&app, r#"{ tags: { none: { code: { eq: "old" } } } }"#, &["b3", "b4"]).await;
        check(&app, "{ author: { mentor: { books: { some: { pages: { eq: 90 } } } } } }", &["b1"]).await;
    }

    async fn system_fields_filter_and_sort(app: TestApp) {
        library(&app).await;
        let id = app.text(r#"mutation { updateBook(externalId: "b2", input: { note: "read" }) { _id } }"#).await;
        let changed = app.text(r#"{ book(externalId: "b2") { _updatedAt } }"#).await;
        check(&app, &format!(r#"{{ _id: {{ eq: "{id}" }} }}"#), &["b2"]).await;
        check(&app, r#"{ _externalId: { in: ["b4", "b1"] } }"#, &["b1", "b4"]).await;
        check(&app, "{ _version: { gt: 1 } }", &["b2"]).await;
        check(&app, &format!(r#"{{ _updatedAt: {{ gte: "{changed}" }} }}"#), &["b2"]).await;
        check(&app, r#"{ _createdAt: { lt: "2000-01-01T00:00:00Z" } }"#, &[]).await;
        let sorted = "{ books(orderBy: [{ _version: DESC }, { _externalId: DESC }]) { nodes { code } } }";
        assert_eq!(app.values(sorted).await, json!(["b2", "b4", "b3", "b1"]));
    }
);
