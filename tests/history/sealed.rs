//! What `asOf` has answered for an instant never changes.

use std::time::{Duration, SystemTime};

use reqwest::Method;
use sea_orm::{ConnectionTrait, Database, TransactionTrait};
use serde_json::{Value, json};

use crate::support::fixtures::definition;
use crate::support::{Client, Home, TestApp, eventually};

fn printed(time: SystemTime) -> String {
    humantime::format_rfc3339_micros(time).to_string()
}

fn count_query(instant: &str) -> String {
    format!(r#"{{ items(asOf: "{instant}") {{ totalCount }} }}"#)
}

async fn count_at(client: &Client, instant: &str) -> Value {
    client.values(&count_query(instant)).await[0].take()
}

async fn create(client: &Client, code: &str) {
    client.data(&format!(r#"mutation {{ createItem(input: {{ code: "{code}" }}) {{ code }} }}"#)).await;
}

on_both_databases!(
    async fn an_instant_during_an_import_has_one_answer_on_every_instance(app: TestApp) {
        const ROWS: usize = 2000;
        app.apply(&[definition("Item", json!({}))]).await;
        let other = app.second_instance(&[]).await;
        let file: String = (0..ROWS).map(|row| format!("\n{row}")).collect();
        let is_importing = std::cell::Cell::new(true);
        let import = async {
            let answer = app.request(Method::POST, "/import/Item").body(format!("code{file}")).send().await.unwrap();
            assert_eq!(answer.status(), 200);
            is_importing.set(false);
        };
        let watch = async |client: &Client| {
            let mut answers = Vec::new();
            while is_importing.get() {
                let instant = printed(SystemTime::now());
                answers.push((count_at(client, &instant).await, instant));
            }
            answers
        };
        let ((), here, there) = tokio::join!(import, watch(&app), watch(&other));
        for (answer, instant) in here.into_iter().chain(there) {
            assert_eq!(count_at(&app, &instant).await, answer, "at {instant}");
        }
        assert_eq!(count_at(&app, &printed(SystemTime::now())).await, ROWS);
    }

    async fn an_instant_that_is_just_ahead_is_waited_for(app: TestApp) {
        app.apply(&[definition("Item", json!({}))]).await;
        let instant = printed(SystemTime::now() + Duration::from_secs(1));
        let first = count_at(&app, &instant).await;
        create(&app, "later").await;
        assert_eq!(count_at(&app, &instant).await, first);
    }

    /// As when the instance that has read the instant has a clock that is ahead.
    async fn no_write_is_given_an_instant_that_has_been_read(app: TestApp) {
        app.apply(&[definition("Item", json!({}))]).await;
        app.home.execute("UPDATE orgs SET sealed_at = 4000000000000000").await;
        create(&app, "a").await;
        assert_eq!(app.text("{ items { nodes { _createdAt } } }").await, "2096-10-02T07:06:40.000001Z");
    }
);

#[test]
async fn only_reads_that_an_open_transaction_could_change_wait_for_it() {
    let home = Home::postgres().await;
    let app = TestApp::start(home, &[]).await;
    let impatient = app.second_instance(&["--request-timeout", "2"]).await;
    app.apply(&[definition("Item", json!({}))]).await;
    create(&app, "a").await;
    let before = printed(SystemTime::now());

    let db = Database::connect(app.home.postgres_url().unwrap().as_str()).await.unwrap();
    let obstacle = db.begin().await.unwrap();
    obstacle.execute_unprepared("SELECT FROM records FOR UPDATE").await.unwrap();
    let meanwhile = async {
        let waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("the delete to wait", async || (app.home.count(waiting).await > 0).then_some(())).await;
        let during = printed(SystemTime::now());
        let others = async {
            impatient.refuses(&count_query(&during), "LIMIT_EXCEEDED").await;
            assert_eq!(count_at(&app, &before).await, 1);
            create(&app, "b").await;
            obstacle.commit().await.unwrap();
        };
        assert_eq!(tokio::join!(count_at(&app, &during), others).0, 0);
    };
    tokio::join!(app.data(r#"mutation { deleteItems(filter: { code: { eq: "a" } }) { count } }"#), meanwhile);
}
