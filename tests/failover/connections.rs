//! Connections that lead to the wrong server, or nowhere, without having been closed.
//!
//! Without recovery, each request here would fail after 30 seconds or for good. `--nocapture` shows
//! how long recovery took.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::json;
use store::{JobCount, JobKind, JobUpdate, NewJob, Options, Pooler, Store};

use crate::feed::add_tag;
use crate::feed::socket::Socket;
use crate::support::cluster::Postgres;
use crate::support::fixtures::empty_library;
use crate::support::pgbouncer::{PgBouncer, PoolMode};
use crate::support::relay::{Relay, port_of};
use crate::support::{Home, PATIENCE, TestApp, eventually};

const COUNT_TAGS: &str = "{ tags { totalCount } }";

async fn timed<T>(what: &str, work: impl Future<Output = T>) -> T {
    let began = Instant::now();
    let outcome = work.await;
    println!("{what}: {:.1?}", began.elapsed());
    outcome
}

async fn fill_pool(app: &TestApp) {
    join_all((0..20).map(|_| app.data(COUNT_TAGS))).await;
}

#[test]
async fn writes_follow_a_switchover_although_the_old_primary_keeps_its_connections() {
    let old = Postgres::start().await;
    let mut new = old.replica().await;
    let url = format!("postgres://postgres@127.0.0.1:{},127.0.0.1:{}/postgres", old.port(), new.port());
    let app = TestApp::on(&url, &[]).await;
    let reader = app.second_instance(&[]).await;
    empty_library(&app).await;
    add_tag(&app, "before").await;
    tokio::join!(fill_pool(&app), fill_pool(&reader));

    old.sql("ALTER SYSTEM SET default_transaction_read_only = on").await;
    old.sql("SELECT pg_reload_conf()").await;
    let create = r#"mutation { createTag(input: { code: "after" }) { code } }"#;
    app.refuses(create, "UNAVAILABLE").await;
    assert_eq!(app.values(COUNT_TAGS).await, json!([1]), "a primary that is read-only still serves reads");

    old.wait_for(&new).await;
    new.promote().await;
    let writes =
        eventually("a write", async || app.send(create, json!({})).await.get("errors").is_none().then_some(()));
    timed("a write after a switchover", writes).await;
    let reads = eventually("the write", async || (reader.values(COUNT_TAGS).await == json!([2])).then_some(()));
    timed("a read of it on an instance that never writes", reads).await;

    // The old primary would answer, but without that write.
    new.crash().await;
    reader.refuses(COUNT_TAGS, "UNAVAILABLE").await;
}

async fn assert_requests_survive_forgetting(relay: &Relay, app: &TestApp) {
    empty_library(app).await;
    fill_pool(app).await;
    relay.forget();
    let requests = async { tokio::join!(fill_pool(app), add_tag(app, "after")) };
    timed("requests after a NAT has forgotten their connections", requests).await;
    assert_eq!(app.values(COUNT_TAGS).await, json!([1]));
    assert_eq!(app.get("/readyz").send().await.unwrap().status(), 200);
}

#[test]
async fn requests_succeed_after_a_nat_has_forgotten_all_connections() {
    let home = Home::postgres().await;
    let (relay, url) = Relay::in_front_of(home.postgres_url().unwrap().as_str()).await;
    assert_requests_survive_forgetting(&relay, &TestApp::on(&url, &[]).await).await;
}

#[test]
async fn they_succeed_too_if_the_nat_is_in_front_of_a_pooler() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::start(&postgres, PoolMode::Transaction).await;
    let relay = Relay::to(port_of(&pooler.url())).await;
    let app = TestApp::on(&relay.url(), &["--database-pooler", "transaction"]).await;
    assert_requests_survive_forgetting(&relay, &app).await;
}

const HELD_LOCKS: &str = "SELECT 1 FROM pg_locks JOIN pg_database ON oid = database \
        WHERE locktype = 'advisory' AND datname = current_database()";

/// Gives the instance that is left, after another has vanished as it numbered the feed's entries.
async fn vanish_while_numbering(flags: &[&str]) -> (TestApp, Relay) {
    let app = TestApp::start(Home::postgres().await, &[]).await;
    let (relay, url) = Relay::in_front_of(app.home.postgres_url().unwrap().as_str()).await;
    let mut vanishing = app.second_instance_on(&url, flags).await;
    empty_library(&app).await;
    add_tag(&app, "first").await;

    let has_the_lock = relay.forget_after(b"UPDATE activities SET position");
    tokio::select! {
        () = has_the_lock => {}
        answer = vanishing.data("{ activityFeed { pageInfo { endCursor } } }") => panic!("{answer}"),
    }
    vanishing.process.kill();
    (app, relay)
}

#[test]
async fn an_instance_that_vanishes_as_it_numbers_the_feed_has_committed_that() {
    let (app, _relay) = vanish_while_numbering(&[]).await;
    let unnumbered = "SELECT 1 FROM activities WHERE position IS NULL";
    eventually("the positions", async || (app.home.count(unnumbered).await == 0).then_some(())).await;
    assert_eq!(app.home.count(HELD_LOCKS).await, 0);
}

/// Only in this mode does it send the commit by itself.
#[test]
async fn an_instance_that_vanishes_with_the_lock_of_the_feed_does_not_block_the_others() {
    let (app, _relay) = vanish_while_numbering(&["--database-pooler", "transaction"]).await;
    assert_eq!(app.home.count(HELD_LOCKS).await, 1);

    let next_event = async {
        let mut socket = Socket::subscribe(&app, "subscription { tagChanged { record { code } } }").await;
        add_tag(&app, "second").await;
        socket.values().await
    };
    assert_eq!(timed("an event after an instance has vanished", next_event).await, json!(["second"]));
}

/// The pause is what is tested: it is longer than PostgreSQL lets a silent transaction last, and
/// than it takes to declare a connection lost.
#[test]
async fn neither_a_quiet_transaction_nor_a_statement_that_waits_for_it_is_taken_for_lost() {
    let app = TestApp::start(Home::postgres().await, &["--request-timeout", "170"]).await;
    empty_library(&app).await;
    add_tag(&app, "a").await;
    let location = app.home.postgres_url().unwrap().as_str().parse().unwrap();
    let options = Options { connections: 2, timeout: PATIENCE, pooler: Pooler::Session, cache_bytes: 1 << 20 };
    let store = Store::connect(&location, options).await.unwrap();
    let org = store.org("default").await.unwrap().unwrap();
    let quiet = store.begin_revision(org.key, org.revision_id()).await.unwrap();

    let waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() \
        AND wait_event_type = 'Lock' AND now() - query_start > '9 seconds'";
    let pause = async {
        tokio::time::sleep(Duration::from_secs(9)).await;
        eventually("the same statement to be waiting", async || (app.home.count(waiting).await > 0).then_some(()))
            .await;
        assert_eq!(quiet.read().revision().await.unwrap(), Some(org.revision_id()));
        drop(quiet);
    };
    tokio::join!(app.data(r#"mutation { deleteTag(externalId: "a") { code } }"#), pause);
}

/// Behind a pooler, a failover need not break any connection of the job's.
#[test]
async fn a_step_of_a_job_is_refused_by_another_server_than_the_one_that_it_has_read() {
    let mut postgres = Postgres::start().await;
    let location = format!("postgres://postgres@127.0.0.1:{}/postgres", postgres.port()).parse().unwrap();
    let options = Options { connections: 2, timeout: PATIENCE, pooler: Pooler::Session, cache_bytes: 1 << 20 };
    let store = Store::connect(&location, options).await.unwrap();
    let org = store::OrgKey::INSTALLATION;
    store.enqueue(org, vec![NewJob::new(JobKind::Change, json!({}))]).await.unwrap();
    let job = store.claim(JobKind::Change, &[], &[JobCount { org, jobs: 1 }], i64::MAX).await.unwrap().remove(0);
    let step_on = async |server| store.update_job(&job, JobUpdate { on_server: server, ..JobUpdate::default() }).await;

    let first = store.server_id(org).await.unwrap();
    step_on(first).await.unwrap();
    postgres.restart().await;
    let second = eventually("the server", async || store.server_id(org).await.ok()).await;
    assert!(matches!(step_on(first).await, Err(store::Error::LeaseLost)));
    step_on(second).await.unwrap();
}
