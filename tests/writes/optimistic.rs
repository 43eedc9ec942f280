//! A small write goes to PostgreSQL as one statement, which takes for granted what a transaction would have made sure of,
//! and which it may share with others.

use sea_orm::{ConnectionTrait, Database, TransactionTrait};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::fixtures::{definition, library};
use crate::support::{Client, Error, Home, TestApp, eventually};

const CREATE: &str = r#"mutation {
    createBook(input: { code: "new", title: "New", author: { externalId: "cy" } }) { author { name } }
}"#;
const ROWS: &str = "SELECT 1 FROM records WHERE document LIKE '%New%'
    UNION ALL SELECT 1 FROM record_versions WHERE document LIKE '%New%'";

/// The answer to a create whose insert has to wait until `sql` has committed.
async fn created_despite(app: &TestApp, sql: &str) -> Value {
    library(app).await;
    let db = Database::connect(app.home.postgres_url().unwrap().as_str()).await.unwrap();
    let other = db.begin().await.unwrap();
    other.execute_unprepared("LOCK links IN SHARE MODE").await.unwrap();
    let meanwhile = async {
        let waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("the create to wait", async || (app.home.count(waiting).await > 0).then_some(())).await;
        other.execute_unprepared(sql).await.unwrap();
        other.commit().await.unwrap();
    };
    tokio::join!(app.send(CREATE, json!({})), meanwhile).0
}

#[test]
async fn a_target_that_is_deleted_meanwhile_gets_no_link() {
    let home = Home::postgres().await;
    let app = TestApp::start(home, &[]).await;
    let response = created_despite(&app, "UPDATE records SET deleted_at = 1 WHERE document LIKE '%Cy%'").await;
    Error::first_of(&response).unwrap().assert_invalid("VALIDATION_FAILED", &["/author"]);
    assert_eq!(app.home.count(ROWS).await, 0);
}

#[test]
async fn a_create_is_stored_under_the_revision_that_it_commits_in() {
    let home = Home::postgres().await;
    let app = TestApp::start(home, &[]).await;
    let response = created_despite(&app, "UPDATE orgs SET revision = revision + 1").await;
    assert_eq!(response["data"]["createBook"]["author"]["name"], "Cy", "{response}");
    assert_eq!(app.home.count(&ROWS.replace("WHERE", "WHERE revision = 2 AND")).await, 2);
    assert_eq!(app.home.count(ROWS).await, 2);
}

#[test]
async fn creates_that_share_a_statement_have_their_own_entries_and_fail_alone() {
    const WRITERS: usize = 24;
    let home = Home::postgres().await;
    let app = TestApp::start(home, &[]).await;
    app.apply(&[definition("Item", json!({}))]).await;
    let create = "mutation($code: String!) { createItem(input: { code: $code }) { code } }";
    app.data_with(create, json!({ "code": "taken" })).await;
    let mut rounds = 0;
    eventually("creates to share a transaction", async || {
        rounds += 1;
        let mut writers = JoinSet::new();
        for at in 0..=WRITERS {
            let code = if at == WRITERS / 2 { "taken".to_owned() } else { format!("{rounds}\"\\u0000\n{at}") };
            let client = Client::clone(&app);
            writers.spawn(async move { (client.send(create, json!({ "code": code })).await, code) });
        }
        for (response, code) in writers.join_all().await {
            match code.as_str() {
                "taken" => assert_eq!(Error::first_of(&response).unwrap().code, "CONFLICT"),
                _ => assert_eq!(response["data"]["createItem"]["code"], code, "{response}"),
            }
        }
        let shared = app.home.count("SELECT 1 FROM records GROUP BY xmin::text HAVING count(*) > 1").await;
        (shared > 0 && rounds >= 3).then_some(())
    })
    .await;
    let stored = rounds * WRITERS + 1;
    let counts = r#"{ items { totalCount } last: item(externalId: "1\"\\u0000\n0") { _activity { nodes { operationCount } } } }"#;
    assert_eq!(app.values(counts).await, json!([stored, 1]));
    assert_eq!(app.home.count("SELECT 1 FROM activities WHERE operations = 1").await, stored);
}

on_both_databases!(
    async fn creates_in_one_request_see_each_other_and_fail_together(app: TestApp) {
        library(&app).await;
        let chain = |prefix: &str, last: &str| {
            let pupil = |n: usize| {
                let mentor = if n == 0 { "ann".to_owned() } else { format!("{prefix}{}", n - 1) };
                format!(
                    r#"a{n}: createAuthor(input: {{ code: "{prefix}{n}", mentor: {{ externalId: "{mentor}" }} }}) {{
                        mentor {{ pupils {{ totalCount }} }} }}"#
                )
            };
            format!(
                r#"mutation {{ {} createTag(input: {{ code: "{last}" }}) {{ code }} }}"#,
                [0, 1, 2].map(pupil).join(" ")
            )
        };
        assert_eq!(app.values(&chain("p", "new")).await, json!([3, 1, 1, "new"]));
        app.refuses(&chain("q", "old"), "CONFLICT").await;

        let tags = |codes: &[usize]| {
            let create = |(at, code)| format!(r#"t{at}: createTag(input: {{ code: "{code}" }}) {{ _version }}"#);
            format!("mutation {{ {} }}", codes.iter().enumerate().map(create).collect::<Vec<_>>().join(" "))
        };
        app.refuses(&tags(&[0, 1, 0]), "CONFLICT").await;
        app.refuses(&tags(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 0]), "CONFLICT").await;
        assert_eq!(app.values(&tags(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9])).await, json!(vec![1; 10]));
        let counts =
            "{ authors { totalCount } tags { totalCount } activityFeed(last: 1) { nodes { operationCount } } }";
        assert_eq!(app.values(counts).await, json!([6, 14, 10]));
    }
);
