//! Small writes that arrive at once share a commit, and each still succeeds or fails by itself.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::fixtures::{definition, library};
use crate::support::{Error, Home, TestApp, eventually};

const WRITERS: usize = 24;
const LOG_STATEMENTS: &[&str] = &["--log", "info,sql=debug"];

fn code_of(response: &Value) -> String {
    Error::first_of(response).map_or("OK".to_owned(), |error| error.code)
}

async fn commits_so_far(app: &TestApp) -> usize {
    let id = format!("mark-{}", rand::random::<u64>());
    app.with_header("X-Request-Id", &id).data("{ __typename }").await;
    app.logs_of(&id).await;
    app.process.stderr().matches(r#""message":"COMMIT""#).count()
}

#[test]
async fn writes_that_share_sqlites_commit_have_their_own_entries_and_fail_alone() {
    let app = TestApp::sqlite(LOG_STATEMENTS).await;
    app.apply(&[definition("Item", json!({}))]).await;
    app.data(r#"mutation { createItem(input: { code: "taken" }) { _id } }"#).await;
    let create_two = "mutation($one: String!, $other: String!) {
        a: createItem(input: { code: $one }) { _id } b: createItem(input: { code: $other }) { _id } }";
    let mut stored = 0;
    eventually("writes to share a commit", async || {
        let commits_before = commits_so_far(&app).await;
        let writes = (0..WRITERS).map(|at| {
            let other = if at % 8 == 3 { "taken".to_owned() } else { format!("b{stored}-{at}") };
            app.send(create_two, json!({ "one": format!("a{stored}-{at}"), "other": other }))
        });
        for (at, response) in join_all(writes).await.iter().enumerate() {
            assert_eq!(code_of(response), if at % 8 == 3 { "CONFLICT" } else { "OK" }, "{response}");
        }
        stored += WRITERS - WRITERS / 8;
        let shared = commits_so_far(&app).await - commits_before < WRITERS - WRITERS / 8;
        shared.then_some(())
    })
    .await;
    assert_eq!(app.values("{ items { totalCount } }").await, json!([2 * stored + 1]));
    assert_eq!(app.home.count("SELECT 1 FROM activities WHERE operations = 2").await, stored);
    assert_eq!(app.home.count("SELECT DISTINCT position FROM activities").await, stored + 2);
}

#[test]
async fn the_writes_of_a_request_have_one_instant_on_sqlite_whoever_wrote_meanwhile() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&[definition("Item", json!({ "size": { "type": "integer" } }))]).await;
    app.data(r#"mutation { createItem(input: { code: "hot" }) { _id } }"#).await;
    let both = r#"mutation($code: String!, $size: Long) {
        createItem(input: { code: $code }) { _updatedAt }
        updateItem(externalId: "hot", input: { size: $size }) { _updatedAt } }"#;
    let writes = (0..2 * WRITERS).map(|at| app.data_with(both, json!({ "code": at.to_string(), "size": at })));
    for answer in join_all(writes).await {
        assert_eq!(answer["createItem"], answer["updateItem"]);
    }
}

#[test]
async fn an_update_an_upsert_and_a_delete_each_take_one_statement_to_write_on_postgres() {
    let app = TestApp::start(Home::postgres().await, LOG_STATEMENTS).await;
    library(&app).await;
    for (at, write) in [
        r#"updateBook(externalId: "b3", input: { title: "Reef" })"#,
        r#"updateBook(externalId: "b3", input: { author: { externalId: "cy" } })"#,
        r#"upsertBook(input: { code: "b3", title: "Sand", author: { externalId: "bob" } })"#,
        r#"deleteBook(externalId: "b3")"#,
    ]
    .into_iter()
    .enumerate()
    {
        let id = format!("write-{at}");
        app.with_header("X-Request-Id", &id).data(&format!("mutation {{ {write} {{ _id }} }}")).await;
        let logs = app.logs_of(&id).await;
        let statements = logs.iter().filter(|line| line["target"] == "sql").map(|line| &line["message"]);
        let writes: Vec<_> = statements.filter(|sql| !sql.as_str().unwrap().starts_with("SELECT")).collect();
        assert_eq!(writes.len(), 1, "{write}: {writes:?}");
    }
    assert_eq!(app.home.count("SELECT 1 FROM former_links WHERE at < until_at AND activity < until_activity").await, 2);
    assert_eq!(app.home.count("SELECT 1 FROM record_keys WHERE value IN ('Coral', 'Reef', 'Sand', 'b3')").await, 0);
}

on_both_databases!(
    async fn updates_of_one_record_at_once_lose_none_of_each_other(app: TestApp) {
        let fields: Value = (0..WRITERS).map(|at| (format!("f{at}"), json!({ "type": "boolean" }))).collect();
        app.apply(&[definition("Item", fields)]).await;
        app.data(r#"mutation { createItem(input: { code: "a" }) { _id } }"#).await;
        let set = |at| format!(r#"mutation {{ updateItem(externalId: "a", input: {{ f{at}: true }}) {{ _id }} }}"#);
        join_all((0..WRITERS).map(async |at| app.data(&set(at)).await)).await;
        let item = app.data(r#"{ item(externalId: "a") { _version _data } }"#).await["item"].take();
        assert_eq!(item["_version"], WRITERS + 1);
        assert_eq!(item["_data"].as_object().unwrap().len(), WRITERS + 1);
    }

    async fn one_field_can_write_a_record_twice(app: TestApp) {
        let person = json!({ "name": { "type": "string" }, "boss": { "$ref": "schemas/Person" } });
        app.apply(&[definition("Person", person)]).await;
        app.data(r#"mutation { createPerson(input: { code: "e" }) { _id } }"#).await;
        let put = r#"mutation {
            putRecord(type: "Person", data: { code: "e", name: "1", boss: { code: "e", name: "2" } }) { _version } }"#;
        assert_eq!(app.values(put).await, json!([3]));
    }

    async fn a_record_is_not_deleted_and_linked_to_at_once_where_the_link_restricts_it(app: TestApp) {
        let pin = json!({ "target": { "$ref": "schemas/Item", "x-on-delete": "restrict" } });
        app.apply(&[definition("Item", json!({})), definition("Pin", pin)]).await;
        app.create_all("Item", (0..WRITERS).map(|at| json!({ "code": at.to_string() }))).await;
        let link =
            "mutation($code: String!) { createPin(input: { code: $code, target: { externalId: $code } }) { _id } }";
        let delete = "mutation($code: String!) { deleteItem(externalId: $code) { _id } }";
        let race = async |at: usize| {
            let code = json!({ "code": at.to_string() });
            let (linked, deleted) = tokio::join!(app.send(link, code.clone()), app.send(delete, code));
            [code_of(&linked), code_of(&deleted)]
        };
        for outcome in join_all((0..WRITERS).map(race)).await {
            assert!(outcome == ["OK", "CONFLICT"] || outcome == ["VALIDATION_FAILED", "OK"], "{outcome:?}");
        }
    }
);
