//! Variables, literals and defaults.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::{definition, library};

on_both_databases!(
    async fn an_unsent_variable_leaves_its_input_field_absent(app: TestApp) {
        library(&app).await;
        let patch = r#"mutation($note: String, $width: Int) {
            updateBook(externalId: "b1", input: { note: $note, size: { width: $width } }) { note size { width } }
        }"#;
        let kept = json!({ "updateBook": { "note": "signed", "size": { "width": 10 } } });
        assert_eq!(app.data(patch).await, kept);
        let cleared = json!({ "updateBook": { "note": null, "size": { "width": 10 } } });
        assert_eq!(app.data_with(patch, json!({ "note": null })).await, cleared);
    }

    async fn literals_of_the_wrong_type_fail_validation(app: TestApp) {
        library(&app).await;
        for query in [
            r#"{ books(filter: 5) { totalCount } }"#,
            r#"{ books(filter: { title: 5 }) { totalCount } }"#,
            r#"{ books(filter: { status: { eq: "DRAFT" } }) { totalCount } }"#,
            r#"{ books(filter: { status: { eq: BURNT } }) { totalCount } }"#,
            r#"{ books(filter: { pages: { eq: 99999999999 } }) { totalCount } }"#,
            r#"{ books(filter: { pages: { eq: 1.5 } }) { totalCount } }"#,
            r#"{ books(filter: { colour: { eq: "red" } }) { totalCount } }"#,
            r#"query($first: String = "1") { books(first: $first) { totalCount } }"#,
            r#"query($pages: String = "1") { books(filter: { pages: { eq: $pages } }) { totalCount } }"#,
            r#"mutation { createBook(input: { code: "untitled" }) { code } }"#,
        ] {
            app.refuses(query, "GRAPHQL_VALIDATION_FAILED").await;
        }
    }

    async fn variables_of_the_wrong_type_are_bad_input(app: TestApp) {
        library(&app).await;
        let query = "query($filter: BookFilter!, $first: Int) { books(filter: $filter, first: $first) { totalCount } }";
        for variables in [
            json!({}),
            json!({ "filter": null }),
            json!({ "filter": 5 }),
            json!({ "filter": { "colour": {} } }),
            json!({ "filter": { "status": { "eq": "draft" } } }),
            json!({ "filter": { "title": { "eq": 5 } } }),
            json!({ "filter": {}, "first": 99_999_999_999_i64 }),
            json!({ "filter": {}, "first": "1" }),
            json!({ "filter": {}, "first": 1.5 }),
        ] {
            assert_eq!(app.error_with(query, variables.clone()).await.code, "BAD_USER_INPUT", "{variables}");
        }
    }

    async fn one_value_stands_for_a_list_of_it(app: TestApp) {
        library(&app).await;
        let expected = json!({ "books": { "nodes": [{ "code": "b3" }, { "code": "b1" }] } });
        let literal = "{ books(filter: { pages: { in: 400 } }, orderBy: { title: ASC }) { nodes { code } } }";
        assert_eq!(app.data(literal).await, expected);

        let query = "query($filter: BookFilter, $order: [BookOrderBy!]) {
            books(filter: $filter, orderBy: $order) { nodes { code } }
        }";
        let variables = json!({ "filter": { "pages": { "in": 400 } }, "order": { "title": "ASC" } });
        assert_eq!(app.data_with(query, variables).await, expected);

        let create = r#"mutation { createBooks(inputs: { code: "b5", title: "T", keywords: "one" }) { keywords } }"#;
        assert_eq!(app.data(create).await, json!({ "createBooks": [{ "keywords": ["one"] }] }));
    }

    async fn defaults_of_variables_arguments_and_fields_are_filled_in(app: TestApp) {
        library(&app).await;
        let query = "query($first: Int = 1, $order: [BookOrderBy!] = { title: ASC }) {
            books(first: $first, orderBy: $order) { nodes { title } }
        }";
        assert_eq!(app.values(query).await, json!(["Atlas"]));

        let unsent = r#"mutation($status: BookStatusEnum, $most: Int) {
            createBook(input: { code: "b5", title: "T", status: $status }) { status }
            deleteBooks(filter: { pages: { eq: 400 } }, atMost: $most) { count }
        }"#;
        assert_eq!(app.values(unsent).await, json!(["DRAFT", 2]));
    }

    async fn enum_literals_may_begin_with_true_false_or_null(app: TestApp) {
        app.apply(&[definition("Bearing", json!({ "to": { "enum": ["true_north", "falsehood", "null"] } }))]).await;
        let create = r#"mutation { createBearings(inputs: [
            { code: "a", to: TRUE_NORTH }, { code: "b", to: FALSEHOOD }, { code: "c", to: NULL }
        ]) { to } }"#;
        assert_eq!(app.values(create).await, json!(["TRUE_NORTH", "FALSEHOOD", "NULL"]));

        // They parse as enum literals, and only then turn out not to be values of this enum.
        for literal in ["true_north", "falsehood", "nullable", "true"] {
            let query = format!("{{ bearings(filter: {{ to: {{ eq: {literal} }} }}) {{ totalCount }} }}");
            app.refuses(&query, "GRAPHQL_VALIDATION_FAILED").await;
        }
    }
);
