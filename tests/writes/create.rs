use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::{definition, empty_library, library};

on_both_databases!(
    async fn a_new_record_gets_its_defaults_and_keeps_undeclared_keys(app: TestApp) {
        empty_library(&app).await;
        let create = r#"mutation { createBook(input: { code: "b", title: "T", _data: { shelf: { row: 3 } } }) {
            status note _version _data
        } }"#;
        let document = json!({ "code": "b", "title": "T", "status": "draft", "shelf": { "row": 3 } });
        let expected = json!({ "status": "DRAFT", "note": null, "_version": 1, "_data": document });
        assert_eq!(app.data(create).await["createBook"], expected);

        let inputs = app.values(r#"{ __type(name: "BookInput") { inputFields { defaultValue } } }"#).await;
        assert!(inputs.as_array().unwrap().iter().all(|default| default.is_null()), "{inputs}");
    }

    async fn an_invalid_record_lists_every_problem(app: TestApp) {
        library(&app).await;
        let invalid =
            r#"mutation { createBook(input: { code: "b", title: "", pages: 0, size: { width: 0 } }) { code } }"#;
        app.error(invalid).await.assert_invalid("VALIDATION_FAILED", &["/title", "/pages", "/size/width"]);
        assert_eq!(app.values("{ books { totalCount } }").await, json!([4]));
    }

    async fn a_relations_target_must_exist_and_be_of_its_type(app: TestApp) {
        library(&app).await;
        let create = |author: &str| {
            format!(
                r#"mutation {{
                    createBook(input: {{ code: "b", title: "T", author: {author} }}) {{ author {{ name }} }}
                }}"#
            )
        };
        let ids = app.values(r#"{ tag(externalId: "old") { _id } author(externalId: "cy") { _id } }"#).await;
        for author in [r#"{ externalId: "nobody" }"#, r#"{ id: "nonsense" }"#, &format!("{{ id: {} }}", ids[0])] {
            app.error(&create(author)).await.assert_invalid("VALIDATION_FAILED", &["/author"]);
        }
        assert_eq!(app.values(&create(&format!("{{ id: {} }}", ids[1]))).await, json!(["Cy"]));
    }

    async fn external_ids_and_unique_fields_refuse_a_second_holder(app: TestApp) {
        library(&app).await;
        for mutation in [
            r#"mutation { createAuthor(input: { code: "ann" }) { code } }"#,
            r#"mutation { createAuthor(input: { code: "di", email: "ann@example.com" }) { code } }"#,
            r#"mutation { updateAuthor(externalId: "bob", input: { email: "ann@example.com" }) { code } }"#,
            r#"mutation { updateAuthor(externalId: "bob", input: { code: "ann" }) { code } }"#,
            r#"mutation { createAuthors(inputs: [{ code: "di", email: "e" }, { code: "ed", email: "e" }]) { code } }"#,
        ] {
            app.refuses(mutation, "CONFLICT").await;
        }
        let no_clash = r#"mutation {
            createTag(input: { code: "ann" }) { code }
            updateAuthor(externalId: "ann", input: { email: "new@example.com" }) { code }
            createAuthor(input: { code: "Ann", email: "ann@example.com" }) { code }
        }"#;
        assert_eq!(app.values(no_clash).await, json!(["ann", "ann", "Ann"]));
    }

    async fn long_unique_values_clash_only_when_wholly_equal(app: TestApp) {
        app.apply(&[definition("Page", json!({ "text": { "type": "string", "x-unique": true } }))]).await;
        // Varied, because PostgreSQL compresses an index entry before it checks the size.
        let start: String = (0..2000_u32).map(|n| format!("{:x}", n.wrapping_mul(2_654_435_761))).collect();
        let create =
            "mutation($code: String!, $text: String) { createPage(input: { code: $code, text: $text }) { code } }";
        for end in ["a", "b"] {
            app.data_with(create, json!({ "code": format!("{start}{end}"), "text": format!("{start}{end}") })).await;
        }
        assert_eq!(app.error_with(create, json!({ "code": "c", "text": format!("{start}a") })).await.code, "CONFLICT");
    }

    async fn relations_inside_embedded_lists_are_checked_and_followed(app: TestApp) {
        let line = json!({ "type": "object", "properties": { "product": { "$ref": "schemas/Product" } } });
        let order = definition("Order", json!({ "lines": { "type": "array", "items": line } }));
        app.apply(&[order, definition("Product", json!({}))]).await;
        let create = r#"mutation { createOrder(input: { code: "o", lines: [{}, { product: { externalId: "tea" } }] }) {
            lines { product { code } }
        } }"#;
        app.error(create).await.assert_invalid("VALIDATION_FAILED", &["/lines/1/product"]);
        app.data(r#"mutation { createProduct(input: { code: "tea" }) { code } }"#).await;
        assert_eq!(app.values(create).await, json!([null, "tea"]));
        let filter = r#"{ orders(filter: { lines: { some: { product: { code: { eq: "tea" } } } } }) { totalCount } }"#;
        assert_eq!(app.values(filter).await, json!([1]));
    }
);
