//! One organisation's slow work does not keep the others from the database.

use futures_util::future::join_all;
use reqwest::Method;
use sea_orm::{ConnectionTrait, Database, TransactionTrait};
use serde_json::json;

use crate::feed::add_tag;
use crate::support::fixtures::{empty_library, library};
use crate::support::{Client, Error, Home, TestApp, eventually};

const WAITING: &str = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";

async fn with_library(app: &TestApp, org: &str) -> Client {
    app.admin().data(&format!(r#"mutation {{ createOrg(id: "{org}") {{ id }} }}"#)).await;
    let client = app.with_header("X-Org", org);
    library(&client).await;
    client
}

#[test]
async fn updates_that_wait_leave_connections_to_other_organisations_and_to_readiness() {
    let app = TestApp::start(Home::postgres().await, &["--request-timeout", "170"]).await;
    let mut orgs = Vec::new();
    for org in ["first", "second", "third"] {
        orgs.push(with_library(&app, org).await);
    }
    let database = Database::connect(app.home.postgres_url().unwrap().as_str()).await.unwrap();
    let obstacle = database.begin().await.unwrap();
    obstacle.execute_unprepared("SELECT FROM records FOR UPDATE").await.unwrap();

    // An update by a filter is a transaction from its start, so it keeps its connection while it waits.
    let update = r#"mutation { updateBooks(filter: { code: { eq: "b1" } }, input: { note: "late" }) { count } }"#;
    let twelve_updates = async |org: &Client| join_all((0..12).map(|_| org.data(update))).await;
    let until_waiting = async |count: usize| {
        eventually("updates to wait", async || (app.home.count(WAITING).await >= count).then_some(())).await;
    };
    let beside_them = async {
        until_waiting(8).await;
        assert_eq!(orgs[1].values("{ books { totalCount } }").await, json!([4]));
        add_tag(&orgs[1], "meanwhile").await;
        assert_eq!(app.home.count(WAITING).await, 8);

        let with_none_left = async {
            until_waiting(10).await;
            assert_eq!(app.get("/readyz").send().await.unwrap().status(), 200);
            obstacle.commit().await.unwrap();
        };
        tokio::join!(twelve_updates(&orgs[1]), twelve_updates(&orgs[2]), with_none_left);
    };
    tokio::join!(twelve_updates(&orgs[0]), beside_them);
}

#[test]
async fn a_write_that_times_out_behind_an_import_on_sqlite_says_so() {
    let mut app = TestApp::sqlite(&[]).await;
    empty_library(&app).await;
    app.home
        .execute(
            "CREATE TRIGGER endless BEFORE INSERT ON records WHEN new.document LIKE '%endless%' BEGIN
                SELECT (WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up) SELECT count(*) FROM up);
            END",
        )
        .await;
    app.restart(&["--request-timeout", "2"]).await;

    // The import is stopped after some seconds. On a busy machine, that may be before a write has
    // met it, and a write may run out of time for other reasons.
    let import = async || drop(app.request(Method::POST, "/import/Tag").body("code\nendless\n").send().await);
    let keep_importing = async {
        for _ in 0..20 {
            import().await;
        }
    };
    let upsert = r#"mutation { upsertTag(input: { code: "small" }) { code } }"#;
    let blames_the_writer = async || {
        let error = Error::first_of(&app.send(upsert, json!({})).await)?;
        (error.code == "LIMIT_EXCEEDED" && error.message.contains("such as an import")).then_some(())
    };
    tokio::select! {
        () = keep_importing => panic!("no write has said what it was waiting for"),
        () = eventually("a write to say what it was waiting for", blames_the_writer) => {}
    }
}
