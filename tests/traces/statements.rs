//! The spans of SQL statements.

use super::{find, in_trace, start, stop, trace_id};
use crate::support::Home;

async fn check(home: Home, system: &str) {
    let (app, collector) = start(home, &[]).await;
    let create = r#"mutation { createNote(input: { code: "a" }) { code } }"#;
    in_trace(&app, 1).data(create).await;
    in_trace(&app, 2).data("{ notes { nodes { code } } }").await;
    in_trace(&app, 3).data(r#"mutation { deleteNotes(filter: { code: { eq: "a" } }) { count } }"#).await;
    let spans = stop(app, &collector).await;

    let read = find(&spans, 2, &["POST /graphql", "operation", "load", "SELECT"]);
    assert_eq!(read.attributes["db.system.name"], system);
    assert!(read.attributes["db.query.text"].contains("records"), "{read:#?}");

    // The organisation's key is written into this one.
    let begin = &find(&spans, 3, &["POST /graphql", "operation", "BEGIN"]).attributes["db.query.text"];
    assert!(begin.contains("key = ?") && !begin.contains(|digit: char| digit.is_ascii_digit()), "{begin}");

    let statements: Vec<_> = spans.iter().filter(|span| span.attributes.contains_key("db.query.text")).collect();
    // Another task sends this one.
    let mut of_create = statements.iter().filter(|span| span.trace == trace_id(1));
    assert!(of_create.any(|span| span.attributes["db.query.text"].contains("INSERT")), "{statements:#?}");
    // Polls in the background begin no traces.
    assert!(statements.iter().all(|span| !span.parent.is_empty()), "{statements:#?}");
}

#[test]
async fn those_of_a_request_are_in_its_trace_on_sqlite() {
    check(Home::sqlite(), "sqlite").await;
}

#[test]
async fn those_of_a_request_are_in_its_trace_on_postgres() {
    check(Home::postgres().await, "postgresql").await;
}
