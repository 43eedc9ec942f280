//! The `Idempotency-Key` header.

use futures_util::future::join_all;
use serde_json::json;

use super::{PURGE_ANN, answer, granted};
use crate::support::TestApp;
use crate::support::fixtures::library;

const CREATE: &str = "mutation($input: MemoInput!) { createMemo(input: $input) { _id _data } }";
const COUNT: &str = "{ memos { totalCount } }";

/// Memos have no unique field, so a second write would succeed.
async fn memos(app: &TestApp) {
    let properties = json!({ "text": { "type": "string", "minLength": 1 }, "size": { "type": "integer" } });
    app.apply(&[json!({ "title": "Memo", "type": "object", "properties": properties })]).await;
}

on_both_databases!(
    async fn a_repeat_gets_the_first_answer_and_writes_nothing(mut app: TestApp) {
        memos(&app).await;
        let keyed = |app: &TestApp| app.with_header("Idempotency-Key", "k");
        let first = keyed(&app).data_with(CREATE, json!({ "input": { "text": "a", "size": i64::MAX } })).await;
        app.restart(&[]).await;
        assert_eq!(keyed(&app).data_with(CREATE, json!({ "input": { "size": i64::MAX, "text": "a" } })).await, first);
        assert_eq!(keyed(&app).error_with(CREATE, json!({ "input": { "text": "b" } })).await.code, "CONFLICT");
        assert_eq!(app.values(COUNT).await, json!([1]));

        app.home.execute("UPDATE answers SET expires_at = expires_at - 86400000000").await;
        keyed(&app).data_with(CREATE, json!({ "input": { "text": "b" } })).await;
        assert_eq!(app.values(COUNT).await, json!([2]));
    }

    async fn a_key_belongs_to_one_caller_and_a_failure_does_not_use_it(app: TestApp) {
        memos(&app).await;
        let other = granted(&app, json!([{ "action": "entity:*", "resource": "*" }])).await;
        for caller in [app.with_header("Idempotency-Key", "k"), other.with_header("Idempotency-Key", "k")] {
            assert_eq!(caller.error_with(CREATE, json!({ "input": { "text": "" } })).await.code, "VALIDATION_FAILED");
            caller.data_with(CREATE, json!({ "input": { "text": "a" } })).await;
        }
        assert_eq!(app.values(COUNT).await, json!([2]));
        app.with_header("Idempotency-Key", &"k".repeat(256)).refuses(COUNT, "BAD_USER_INPUT").await;
    }

    async fn racing_repeats_on_two_instances_write_once(app: TestApp) {
        memos(&app).await;
        let other = app.second_instance(&[]).await;
        let callers = [&app, &other].map(|instance| instance.with_header("Idempotency-Key", "k"));
        let create = callers.iter().cycle().take(12).map(|caller| caller.data_with(CREATE, json!({ "input": {} })));
        let answers = join_all(create).await;
        assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
        assert_eq!(app.values(COUNT).await, json!([1]));
    }

    async fn each_operation_of_an_array_is_remembered_by_itself(app: TestApp) {
        memos(&app).await;
        let (keyed, one) =
            (app.with_header("Idempotency-Key", "k"), json!({ "query": CREATE, "variables": { "input": {} } }));
        let first = answer(keyed.post(&json!([one, one]))).await;
        assert_eq!(answer(keyed.post(&json!([one, one]))).await, first);
        assert_eq!(app.values(COUNT).await, json!([2]));
    }

    async fn a_purge_erases_the_answers_whose_cursors_have_its_values(app: TestApp) {
        library(&app).await;
        let pupils = |order: &str| {
            let page = format!("pupils(first: 1 {order}) {{ pageInfo {{ endCursor }} }}");
            format!(r#"mutation {{ updateAuthor(externalId: "ann", input: {{ name: "A" }}) {{ {page} }} }}"#)
        };
        let by_author = r#"mutation { updateTag(externalId: "war", input: {}) {
            books(orderBy: [{ author: { name: ASC } }]) { edges { cursor } }
        } }"#;
        let cases = [
            (pupils("orderBy: [{ name: ASC }]"), true),
            (by_author.to_owned(), true),
            (pupils("orderBy: [{ name: DESC }]"), false),
            (pupils(""), false),
        ];
        let keyed = |at: usize| app.with_header("Idempotency-Key", &at.to_string());
        for (at, (mutation, _)) in cases.iter().enumerate() {
            keyed(at).data(mutation).await;
        }
        app.data(r#"mutation { deleteAuthor(externalId: "bob", purge: true) { _id } }"#).await;
        for (at, (mutation, is_erased)) in cases.iter().enumerate() {
            if *is_erased {
                keyed(at).refuses(mutation, "NOT_FOUND").await;
            } else {
                keyed(at).data(mutation).await;
            }
        }
    }

    async fn a_purge_erases_the_answers_that_show_the_record_and_the_key_stays_used(app: TestApp) {
        library(&app).await;
        let cases = [
            (r#"mutation { updateBook(externalId: "b2", input: { pages: 1 }) { author { email } } }"#, true),
            (r#"mutation { updateBook(externalId: "b3", input: { pages: 1 }) { _data } }"#, true),
            (r#"mutation { createTag(input: { code: "new" }) { code } }"#, false),
        ];
        for (mutation, _) in cases {
            app.with_header("Idempotency-Key", mutation).data(mutation).await;
        }
        let stored = "SELECT 1 FROM answers WHERE body LIKE '%ann%'";
        assert_eq!(app.home.count(stored).await, 2);
        app.data(PURGE_ANN).await;
        assert_eq!(app.home.count(stored).await, 0);
        for (mutation, is_erased) in cases {
            let keyed = app.with_header("Idempotency-Key", mutation);
            if is_erased {
                keyed.refuses(mutation, "NOT_FOUND").await;
            } else {
                assert_eq!(keyed.values(mutation).await, json!(["new"]));
            }
        }
    }
);
