//! A stored answer is given only to a caller who may still see all that they could when it was made.

use serde_json::{Value, json};

use super::{answer, code, finished, submission, submit};
use crate::feed::{holder_of, put_role};
use crate::support::TestApp;
use crate::support::fixtures::library;

const EDIT: &str = r#"mutation { updateBook(externalId: "b1", input: { pages: 1 }) { _data } }"#;

fn books() -> Value {
    json!({ "action": "entity:*", "resource": "book:*" })
}

/// Each hides the note of the book in its own way.
fn narrower_roles() -> [Value; 3] {
    let unsigned = json!([{ "attribute": "note", "operation": "equals", "values": ["unsigned"] }]);
    [
        json!([books(), { "action": "entity:attribute:view", "resource": "book:*:note", "effect": "deny" }]),
        json!([{ "action": "entity:*", "resource": "book:*", "conditions": unsigned }]),
        json!([{ "action": "entity:view", "resource": "tag:*" }]),
    ]
}

fn roles_that_show_as_much() -> [Value; 3] {
    [
        json!([{ "action": "entity:view", "resource": "book:*" }]),
        json!([books(), { "action": "entity:view", "resource": "tag:*" }]),
        json!([{ "action": "entity:view" }]),
    ]
}

on_both_databases!(
    async fn a_repeat_obeys_the_present_roles_and_still_writes_nothing(app: TestApp) {
        library(&app).await;
        put_role(&app, "clerk", json!([books()])).await;
        let keyed = holder_of(&app, "clerk").await.1.with_header("Idempotency-Key", "k");
        let first = keyed.data(EDIT).await;
        assert_eq!(first["updateBook"]["_data"]["note"], "signed");
        app.data(r#"mutation { updateBook(externalId: "b1", input: { pages: 2 }) { _id } }"#).await;

        for grants in narrower_roles() {
            put_role(&app, "clerk", grants).await;
            let repeat = keyed.send(EDIT, json!({})).await;
            assert!(code(&repeat) == "FORBIDDEN" && !repeat.to_string().contains("signed"), "{repeat}");
        }
        for grants in roles_that_show_as_much() {
            put_role(&app, "clerk", grants).await;
            assert_eq!(keyed.data(EDIT).await, first);
        }
        assert_eq!(app.values(r#"{ book(externalId: "b1") { pages } }"#).await, json!([2]));
    }

    async fn the_responses_of_a_batch_obey_the_present_roles(app: TestApp) {
        library(&app).await;
        put_role(&app, "clerk", json!([books()])).await;
        let (_, clerk) = holder_of(&app, "clerk").await;
        let operations = json!([{ "query": EDIT }, { "query": "{ books { nodes { note } } }" }]);
        let keyed = clerk.with_header("Idempotency-Key", "k");
        let job = submit(&keyed, operations.clone()).await;
        let first = finished(&clerk, &job).await;
        assert!(first.iter().all(|task| task.to_string().contains("signed")), "{first:?}");

        for grants in narrower_roles() {
            put_role(&app, "clerk", grants).await;
            for task in finished(&clerk, &job).await {
                assert_eq!(code(&task["response"]), "FORBIDDEN");
            }
            let (status, repeat) = answer(submission(&keyed, operations.clone())).await;
            assert!(status == 202 && !repeat.to_string().contains("signed"), "{repeat}");
        }
        assert_eq!(finished(&app, &job).await, first);
    }

    async fn an_answer_of_the_first_format_is_only_for_those_who_see_everything(app: TestApp) {
        library(&app).await;
        put_role(&app, "clerk", json!([books()])).await;
        let keyed = holder_of(&app, "clerk").await.1.with_header("Idempotency-Key", "k");
        let first = keyed.data(EDIT).await;
        app.home.execute("UPDATE answers SET clearance = NULL").await;
        keyed.refuses(EDIT, "FORBIDDEN").await;
        put_role(&app, "clerk", json!([{ "action": "entity:view" }])).await;
        assert_eq!(keyed.data(EDIT).await, first);
    }
);
