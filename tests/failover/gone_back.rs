//! A database that goes back, because a replica that was behind is promoted or a backup is restored.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::feed::socket::Socket;
use crate::feed::{add_tag, holder_of, last_cursor, put_role};
use crate::support::cluster::Postgres;
use crate::support::fixtures::definition;
use crate::support::relay::Relay;
use crate::support::{Client, Home, TestApp, eventually, needs, run};
use crate::webhooks::receiver::{HANG, Receiver, codes};

/// Every instance has the same secrets, so that one can go on with another's data.
const FLAGS: [&str; 6] = [
    "--outbound-allow",
    "127.0.0.1",
    "--admin-token",
    "the-admin-token-of-these-tests",
    "--master-key",
    "the-master-key-of-the-instances-in-these-tests",
];
const TAGS: &str = "subscription($after: String) { tagChanged(after: $after) { record { code } } }";

/// A tag whose `size` may be up to `max_size`.
fn tag(max_size: i32) -> [Value; 1] {
    [definition("Tag", json!({ "size": { "type": "integer", "maximum": max_size } }))]
}

fn create_with_size(size: i32) -> String {
    format!(r#"mutation {{ createTag(input: {{ code: "sized", size: {size} }}) {{ size }} }}"#)
}

async fn start(home: Home) -> TestApp {
    let app = TestApp::start(home, &FLAGS).await;
    app.apply(&tag(10)).await;
    app
}

async fn add_tags(client: &Client, codes: &[&str]) {
    for code in codes {
        add_tag(client, code).await;
    }
}

async fn add_webhook(client: &Client) -> Receiver {
    let receiver = Receiver::start().await;
    let put = "mutation($input: WebhookInput!) { putWebhook(input: $input) { secret } }";
    let input = json!({ "id": "hook", "url": receiver.url, "events": ["RECORDS"] });
    client.admin().data_with(put, json!({ "input": input })).await;
    receiver
}

/// The codes that a receiver has been sent up to this one, without the repeats of a message.
async fn distinct_codes_until(receiver: &Receiver, last: &str) -> Vec<String> {
    let mut ids = HashSet::new();
    let mut received = receiver.until(last).await;
    received.retain(|message| ids.insert(message.body["id"].to_string()));
    codes(&received).into_iter().map(str::to_owned).collect()
}

/// The cursor that the first release gave for the end of an entry.
fn released_cursor(position: i64) -> String {
    format!("yLwl{}", URL_SAFE_NO_PAD.encode(format!("[{position}]")))
}

#[track_caller]
fn assert_gone_back(error: &Value) {
    assert_eq!(error["extensions"], json!({ "code": "BAD_USER_INPUT", "reason": "DATABASE_WENT_BACK" }), "{error}");
    assert!(error["message"].as_str().unwrap().starts_with("The database has gone back"), "{error}");
}

async fn assert_refused(client: &Client, query: &str) {
    let response = client.send(query, json!({})).await;
    assert!(response["errors"].is_array(), "{query}\ngave {response}");
    assert_gone_back(&response["errors"][0]);
}

async fn assert_ends_with_error(socket: &mut Socket) {
    let message = socket.receive().await.unwrap();
    assert_eq!(message["type"], "error", "{message}");
    assert_gone_back(&message["payload"][0]);
}

/// Checks every place where a cursor of the feed can be given.
async fn assert_cursor_is_refused(client: &Client, cursor: &str) {
    for side in ["after", "before"] {
        assert_refused(client, &format!(r#"{{ activityFeed({side}: "{cursor}") {{ totalCount }} }}"#)).await;
    }
    let nested = format!(r#"{{ tags {{ nodes {{ _activity(after: "{cursor}") {{ totalCount }} }} }} }}"#);
    assert_refused(client, &nested).await;
    assert_ends_with_error(&mut Socket::subscribe_with(client, TAGS, json!({ "after": cursor })).await).await;
}

async fn assert_events(socket: &mut Socket, codes: &[&str]) {
    for code in codes {
        assert_eq!(socket.values().await, json!([code]));
    }
}

fn times_logged(app: &TestApp) -> usize {
    app.process.stderr().matches("the database has gone back to an earlier state").count()
}

async fn wait_until_refused(client: &Client) {
    let is_refused = async || {
        let response = client.send("{ tags { totalCount } }", json!({})).await;
        (response["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED").then_some(())
    };
    eventually("the token to be refused", is_refused).await;
}

async fn dump(home: &Home) -> PathBuf {
    let file = home.path().join("schemagate.dump");
    let mut command = Command::new(needs::program("pg_dump"));
    command.args(["--format=custom", "--file"]).arg(&file).arg(home.postgres_url().unwrap().as_str());
    run(&mut command).await.succeeds();
    file
}

/// Replaces the tables in one transaction, so no connection breaks.
async fn restore(home: &Home, file: &Path) {
    let mut command = Command::new(needs::program("pg_restore"));
    command.args(["--clean", "--if-exists", "--no-owner", "--single-transaction", "--dbname"]);
    command.arg(home.postgres_url().unwrap().as_str()).arg(file);
    eventually("a restore that no deadlock stops", async || {
        let restored = run(&mut command).await;
        assert!(restored.status.success() || restored.stderr.contains("deadlock"), "{restored:#?}");
        restored.status.success().then_some(())
    })
    .await;
}

/// An instance on a copy of the database as it is now. Its webhooks cannot reach their receivers.
async fn fork(app: &TestApp) -> TestApp {
    let home = Home::postgres().await;
    restore(&home, &dump(&app.home).await).await;
    // Without `--outbound-allow`.
    TestApp::start(home, &FLAGS[2..]).await
}

#[test]
async fn after_a_replica_that_was_behind_is_promoted_no_event_is_skipped_and_writes_work() {
    let mut primary = Postgres::start().await;
    let replica = primary.replica().await;
    let relay = Relay::to(primary.port()).await;
    let url = relay.url();
    let app = TestApp::start(Home::sqlite(), &[&FLAGS[..], &["--database-url", &url]].concat()).await;
    app.apply(&tag(10)).await;
    let receiver = add_webhook(&app).await;
    let mut socket = Socket::subscribe(&app, TAGS).await;
    add_tag(&app, "kept").await;
    let kept = last_cursor(&app).await;
    primary.wait_for(&replica).await;
    replica.stop_replicating().await;

    let lost = ["lost1", "lost2", "lost3", "lost4", "lost5"];
    app.apply(&tag(100)).await;
    add_tags(&app, &lost).await;
    let lost_cursor = last_cursor(&app).await;
    receiver.until("lost5").await;
    assert_events(&mut socket, &["kept"]).await;
    assert_events(&mut socket, &lost).await;

    primary.crash().await;
    replica.promote().await;
    relay.point_to(replica.port());
    relay.cut();
    assert_ends_with_error(&mut socket).await;

    let is_served = async || app.send("{ tags { totalCount } }", json!({})).await.get("errors").is_none().then_some(());
    eventually("the new primary to be used", is_served).await;
    app.refuses(&create_with_size(50), "VALIDATION_FAILED").await;
    add_tags(&app, &["new1", "new2"]).await;
    let expected = [&["kept"], &lost[..], &["new1", "new2"]].concat();
    assert_eq!(distinct_codes_until(&receiver, "new2").await, expected);
    assert_cursor_is_refused(&app, &lost_cursor).await;
    assert_events(&mut Socket::subscribe_with(&app, TAGS, json!({ "after": kept })).await, &["new1", "new2"]).await;
    assert_eq!(times_logged(&app), 1);
}

#[test]
async fn lost_entries_are_told_from_those_that_have_taken_their_positions() {
    let app = start(Home::postgres().await).await;
    let receiver = add_webhook(&app).await;
    add_tag(&app, "kept").await;
    let kept = last_cursor(&app).await;
    let other = fork(&app).await;
    add_tags(&other, &["new1", "new2", "new3"]).await;
    last_cursor(&other).await;

    let mut socket = Socket::subscribe(&app, TAGS).await;
    add_tags(&app, &["lost1", "lost2"]).await;
    let lost = last_cursor(&app).await;
    let stable = app.text("{ tags(stableFor: 300, first: 1) { pageInfo { endCursor } } }").await;
    let sent = receiver.until("lost2").await;
    let sent_cursor = &sent.last().unwrap().body["cursor"];
    assert_events(&mut socket, &["lost1", "lost2"]).await;

    restore(&app.home, &dump(&other.home).await).await;
    assert_ends_with_error(&mut socket).await;
    assert_eq!(distinct_codes_until(&receiver, "new3").await, ["kept", "lost1", "lost2", "new1", "new2", "new3"]);

    let started_later = app.second_instance(&FLAGS).await;
    for client in [&app, &started_later] {
        assert_cursor_is_refused(client, &lost).await;
        assert_refused(client, &format!(r#"{{ tags(after: "{stable}") {{ totalCount }} }}"#)).await;
        let redeliver = format!(r#"mutation {{ redeliver(webhook: "hook", cursor: {sent_cursor}) {{ status }} }}"#);
        assert_refused(&client.admin(), &redeliver).await;
        assert_refused(&client.admin(), &format!(r#"mutation {{ replayWebhook(id: "hook", after: "{lost}") }}"#)).await;
        let mut resumed = Socket::subscribe_with(client, TAGS, json!({ "after": kept })).await;
        assert_events(&mut resumed, &["new1", "new2", "new3"]).await;
    }
    assert_eq!((times_logged(&app), times_logged(&started_later)), (1, 0));
}

#[test]
async fn lost_definitions_settings_and_organisations_are_told_from_those_that_have_taken_their_numbers() {
    let create_org = r#"mutation { createOrg(id: "acme") { id } }"#;
    let app = start(Home::postgres().await).await;
    put_role(&app, "clerk", json!([{ "action": "entity:view" }])).await;
    let (_, clerk) = holder_of(&app, "clerk").await;

    let other = fork(&app).await;
    other.apply(&tag(20)).await;
    put_role(&other, "clerk", json!([{ "action": "schema:view" }])).await;
    other.admin().data(create_org).await;
    other.with_header("X-Org", "acme").apply(&[definition("Pin", json!({}))]).await;

    app.apply(&tag(100)).await;
    put_role(&app, "clerk", json!([{ "action": "entity:*" }])).await;
    clerk.data("{ tags { totalCount } }").await;
    app.admin().data(create_org).await;
    let acme = app.with_header("X-Org", "acme");
    acme.apply(&tag(10)).await;
    assert_eq!(app.revision().await, other.revision().await);

    restore(&app.home, &dump(&other.home).await).await;
    app.refuses(&create_with_size(50), "VALIDATION_FAILED").await;
    assert_eq!(app.values(&create_with_size(15)).await, json!([15]));
    assert_eq!(acme.values("{ pins { totalCount } }").await, json!([0]));
    let is_forbidden = async || {
        let response = clerk.send("{ tags { totalCount } }", json!({})).await;
        (response["errors"][0]["extensions"]["code"] == "FORBIDDEN").then_some(())
    };
    eventually("the lost role to stop working", is_forbidden).await;
    assert_eq!(times_logged(&app), 1);
}

#[test]
async fn a_lost_token_stops_working_though_nothing_else_was_lost_and_subscribers_go_on() {
    let app = start(Home::postgres().await).await;
    put_role(&app, "reader", json!([{ "action": "entity:view" }])).await;
    let (_, kept) = holder_of(&app, "reader").await;
    let mut socket = Socket::subscribe(&kept, TAGS).await;
    let backup = dump(&app.home).await;
    let (_, lost) = holder_of(&app, "reader").await;
    lost.data("{ tags { totalCount } }").await;

    restore(&app.home, &backup).await;
    wait_until_refused(&lost).await;
    add_tag(&app, "new").await;
    assert_events(&mut socket, &["new"]).await;
    assert_eq!(times_logged(&app), 1);
}

#[test]
async fn a_database_from_elsewhere_is_served_without_a_restart() {
    let app = start(Home::postgres().await).await;
    let other = start(Home::postgres().await).await;
    add_tag(&other, "elsewhere").await;

    restore(&app.home, &dump(&other.home).await).await;
    let is_served = async || {
        let response = app.send("{ tags { nodes { code } } }", json!({})).await;
        (response["data"]["tags"]["nodes"] == json!([{ "code": "elsewhere" }])).then_some(())
    };
    eventually("the other default organisation to be served", is_served).await;
}

#[test]
async fn a_webhook_does_not_repeat_an_event_whose_delivery_the_database_has_forgotten() {
    let app = start(Home::postgres().await).await;
    let receiver = add_webhook(&app).await;
    receiver.answer(HANG);
    add_tag(&app, "kept").await;
    receiver.first(1).await;
    let backup = dump(&app.home).await;
    receiver.answer(200);
    add_tag(&app, "lost").await;
    let lost = last_cursor(&app).await;
    let has_passed = async || {
        let position = "(SELECT max(position) FROM activities)";
        let passed = format!("SELECT 1 FROM jobs WHERE (progress::json ->> 0)::bigint = {position}");
        (app.home.count(&passed).await == 1).then_some(())
    };
    eventually("the webhook to store its place", has_passed).await;
    let sent_before = receiver.all().len();

    restore(&app.home, &backup).await;
    add_tag(&app, "new").await;
    assert_eq!(codes(&receiver.until("new").await[sent_before..]), ["new"]);
    assert_cursor_is_refused(&app, &lost).await;
}

#[test]
async fn a_cursor_holds_if_only_the_position_of_its_entry_was_lost() {
    let app = start(Home::postgres().await).await;
    add_tags(&app, &["one", "two"]).await;
    let cursor = last_cursor(&app).await;
    let stable = app.text("{ tags(stableFor: 300, first: 1) { pageInfo { endCursor } } }").await;
    let lose_position = "UPDATE activities SET position = NULL WHERE position = 3";

    app.home.execute(lose_position).await;
    assert_eq!(app.values(&format!(r#"{{ tags(after: "{stable}") {{ nodes {{ code }} }} }}"#)).await, json!(["two"]));
    app.home.execute(lose_position).await;
    let mut socket = Socket::subscribe_with(&app, TAGS, json!({ "after": cursor })).await;
    app.home.execute(lose_position).await;
    add_tag(&app, "three").await;
    assert_events(&mut socket, &["three"]).await;
    assert_eq!(times_logged(&app), 0);
}

#[test]
async fn the_cache_follows_a_restore_of_an_older_dump_and_then_of_a_newer_one() {
    let app = start(Home::postgres().await).await;
    let size = r#"{ tag(externalId: "sized") { size } }"#;
    app.data(&create_with_size(1)).await;
    let older = dump(&app.home).await;
    let kept_older = older.with_extension("older");
    std::fs::rename(older, &kept_older).unwrap();
    app.data(r#"mutation { updateTag(externalId: "sized", input: { size: 2 }) { size } }"#).await;
    let newer = dump(&app.home).await;
    for (file, expected) in [(kept_older, 1), (newer, 2)] {
        app.values(size).await;
        restore(&app.home, &file).await;
        assert_eq!(app.values(size).await, json!([expected]));
    }
}

#[test]
async fn a_restored_sqlite_file_refuses_lost_cursors_and_accepts_those_of_the_first_release() {
    let app = start(Home::sqlite()).await;
    add_tag(&app, "kept").await;
    let kept = last_cursor(&app).await;
    let copy = Home::sqlite();
    std::fs::create_dir(copy.data_folder()).unwrap();
    app.home.execute(&format!("VACUUM INTO '{}'", copy.data_folder().join("schemagate.db").display())).await;
    add_tag(&app, "lost").await;
    let lost = last_cursor(&app).await;
    let stable = app.text("{ tags(stableFor: 300, first: 1) { pageInfo { endCursor } } }").await;

    let restored = TestApp::start(copy, &FLAGS).await;
    assert_cursor_is_refused(&restored, &lost).await;
    assert_cursor_is_refused(&restored, &released_cursor(3)).await;
    add_tags(&restored, &["new1", "new2"]).await;
    assert_cursor_is_refused(&restored, &lost).await;
    assert_refused(&restored, &format!(r#"{{ tags(after: "{stable}") {{ totalCount }} }}"#)).await;
    for after in [kept, released_cursor(2)] {
        let mut socket = Socket::subscribe_with(&restored, TAGS, json!({ "after": after })).await;
        assert_events(&mut socket, &["new1", "new2"]).await;
    }
    assert_eq!(times_logged(&restored), 0, "a caller's cursor proves nothing");
}

#[test]
async fn a_change_of_definitions_does_a_lost_step_again() {
    let app = TestApp::sqlite(&["--batch-bytes", "1"]).await;
    app.apply(&tag(10)).await;
    add_tags(&app, &["a", "b", "c", "d"]).await;
    // The first step that stages a record is acknowledged, and leaves nothing.
    let lose_a_step = "CREATE TABLE losses (step); \
        CREATE TRIGGER lose AFTER UPDATE OF progress ON jobs \
        WHEN EXISTS (SELECT 1 FROM staged) AND NOT EXISTS (SELECT 1 FROM losses) BEGIN \
            INSERT INTO losses VALUES (new.steps); \
            DELETE FROM staged; \
            UPDATE jobs SET steps = old.steps, progress = old.progress WHERE key = old.key; \
        END";
    app.home.execute(lose_a_step).await;

    app.migrate(&tag(20), json!([{ "type": "Tag", "field": "size", "fill": 7 }])).await;
    assert_eq!(app.home.count("SELECT 1 FROM losses").await, 1);
    assert_eq!(app.values("{ tags { nodes { size } } }").await, json!([7, 7, 7, 7]));
}
