//! Changing a definition that is already in use.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::definition;

fn cat(properties: Value) -> [Value; 1] {
    [definition("Cat", properties)]
}

async fn two_cats_called_tom(app: &TestApp) {
    app.apply(&cat(json!({ "name": { "type": "string" } }))).await;
    app.data(r#"mutation { createCats(inputs: [{ code: "a", name: "Tom" }, { code: "b", name: "Tom" }]) { code } }"#)
        .await;
}

on_both_databases!(
    async fn fields_can_be_added_to_a_type_with_records(app: TestApp) {
        two_cats_called_tom(&app).await;
        let more = json!({
            "name": { "type": "string" },
            "lives": { "type": "integer", "default": 9, "x-indexed": true },
            "friend": { "$ref": "schemas/Cat" },
        });
        app.apply(&cat(more)).await;
        app.data(r#"mutation { createCat(input: { code: "c", friend: { externalId: "a" } }) { code } }"#).await;
        let query = "{ cats(orderBy: [{ lives: ASC }]) { nodes { code lives friend { name } } } }";
        assert_eq!(app.values(query).await, json!(["c", 9, "Tom", "a", null, null, "b", null, null]));
    }

    async fn a_type_with_no_records_can_change_freely(app: TestApp) {
        app.apply(&cat(json!({ "name": { "type": "string" }, "age": { "type": "string" } }))).await;
        let query = "{ cats { nodes { name } } }";
        app.data(query).await;
        app.apply(&cat(json!({ "age": { "type": "integer" } }))).await;
        app.refuses(query, "GRAPHQL_VALIDATION_FAILED").await;
        assert_eq!(app.values(r#"mutation { createCat(input: { code: "a", age: 3 }) { age } }"#).await, json!([3]));
    }
);
