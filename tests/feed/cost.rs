//! An event is read once an instance, however many subscribe.

use serde_json::json;

use super::socket::Socket;
use super::{add_tag, edit_book, holder_of, last_cursor, put_role};
use crate::support::TestApp;
use crate::support::fixtures::library;

const EVENTS: usize = 5;

/// The statements that read records or their versions. The polls, which run by the clock, read neither.
fn reads(app: &TestApp) -> usize {
    let is_read =
        |line: &&str| line.contains("SELECT") && (line.contains("record_versions") || line.contains("records"));
    app.process.stderr().lines().filter(is_read).count()
}

/// Each round has three subscribers, and each has a token, a cursor or a filter of its own.
async fn reads_with(app: &TestApp, rounds: usize) -> usize {
    let mut sockets = Vec::new();
    for round in 0..rounds {
        add_tag(app, &format!("{rounds} {round}")).await;
        let ((_, reader), after) = (holder_of(app, "reader").await, json!({ "after": last_cursor(app).await }));
        let nested = "subscription($after: String) { bookChanged(after: $after) { record { author { name } } } }";
        let filtered = format!("subscription {{ bookChanged(filter: {{ pages: {{ gt: {round} }} }}) {{ kind }} }}");
        let entries =
            format!(r#"subscription {{ e{round}: activityFeed(types: ["Book"]) {{ operations {{ kind }} }} }}"#);
        sockets.push(Socket::subscribe_with(&reader, nested, after).await);
        sockets.extend([Socket::subscribe(&reader, &filtered).await, Socket::subscribe(app, &entries).await]);
    }
    let mut counts = Vec::new();
    for at in 0..EVENTS {
        let before = reads(app);
        edit_book(app, "b1", &format!("pages: {}", 100 + at)).await;
        for socket in &mut sockets {
            socket.event().await;
        }
        counts.push(reads(app) - before);
    }
    // A machine that stalls for seconds makes subscribers fall back to the log.
    counts.sort_unstable();
    counts[EVENTS / 2]
}

on_both_databases!(
    async fn the_statements_for_an_event_do_not_grow_with_its_subscribers(mut app: TestApp) {
        library(&app).await;
        put_role(&app, "reader", json!([{ "action": "entity:view" }])).await;
        app.restart(&["--log", "info,sql=debug"]).await;
        let (few, many) = (reads_with(&app, 1).await, reads_with(&app, 20).await);
        assert!(few > 0 && many == few, "{few} statements for 3 subscribers, and {many} for 60");
    }
);
