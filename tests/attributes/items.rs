//! The items of repeatable attributes and ordered lists.

use serde_json::json;

use super::{define, update};
use crate::support::TestApp;
use crate::support::documents::{assert_refused, put, stored};

on_both_databases!(
    async fn items_keep_their_ids_and_one_is_primary(app: TestApp) {
        define(&app, json!([{ "name": "mail", "type": "email", "repeatable": true, "has_primary": true, "required": true, "unique": true }])).await;
        let given = json!({ "mail": [{ "_id": "m1", "_tags": ["primary", "work"], "email": "a@example.com" }, { "email": "b@example.com" }] });
        let id = put(&app, "thing", given.clone()).await;
        let read = r#"{ things(filter: { mail: { some: { _tags: { has: "primary" } } } }) { nodes { _version mail { _id } } } }"#;
        let ids = app.values(read).await;
        assert_eq!((&ids[0], &ids[1]), (&json!(1), &json!("m1")));
        stored(&app, "thing", Some(&id), given).await;
        assert_eq!(app.values(read).await, ids, "writing the same again changes nothing");
        let swap = update(
            &id,
            r#"mail: [{ email: "b@example.com", _tags: ["primary"] }, { _id: "m1", email: "c@example.com" }]"#,
            "mail { _id _tags }",
        );
        assert_eq!(app.values(&swap).await, json!([ids[2], "primary", "m1"]));

        let twice = json!({ "_id": "x", "_tags": ["primary"], "email": "d@example.com" });
        assert_refused(&app, "thing", json!({ "mail": [twice, twice] }), &["/mail/1/_id", "/mail/1/_tags"]).await;
        assert_refused(&app, "thing", json!({ "mail": [] }), &["/mail"]).await;
        assert_refused(
            &app,
            "thing",
            json!({ "mail": [7, { "_id": 1, "_tags": "a" }] }),
            &["/mail/0", "/mail/1/_id", "/mail/1/_tags", "/mail/1/email"],
        )
        .await;
        app.refuses(r#"mutation { createThing(input: { mail: [{ email: "c@example.com" }] }) { _id } }"#, "CONFLICT")
            .await;
        let upsert =
            r#"mutation { upsertThing(key: ["mail.0.email"], input: { mail: [{ email: "b@example.com" }] }) { _id } }"#;
        assert_eq!(app.text(upsert).await, id);
    }

    async fn an_ordered_list_holds_its_values_under_its_own_name(app: TestApp) {
        define(&app, json!([{ "name": "steps", "type": "ordered_list" }])).await;
        let create = r#"mutation { createThing(input: { steps: [{ _id: "2", steps: "Rinse" }, { _id: "1", steps: "Dry" }] }) { _data } }"#;
        let expected = json!({ "steps": [{ "_id": "2", "_tags": [], "steps": "Rinse" }, { "_id": "1", "_tags": [], "steps": "Dry" }] });
        assert_eq!(app.data(create).await["createThing"]["_data"], expected);
        let query =
            r#"{ things(filter: { steps: { some: { steps: { eq: "Dry" } } } }) { nodes { steps { steps } } } }"#;
        assert_eq!(app.values(query).await, json!(["Rinse", "Dry"]));
        assert_refused(&app, "thing", json!({ "steps": [{ "value": "Dry" }] }), &["/steps/0/steps"]).await;
    }
);
