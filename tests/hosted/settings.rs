//! The defaults of a server, a database or a role change no answer.

use std::cell::Cell;

use futures_util::future::join_all;
use serde_json::json;

use super::{DEMAND_SETTINGS, assert_racing_upserts_make_one_record_each};
use crate::support::fixtures::{definition, library};
use crate::support::{Home, TestApp};

const OTHER_DEFAULTS: [&str; 10] = [
    "default_transaction_isolation = 'repeatable read'",
    "synchronous_commit = off",
    "statement_timeout = '1h'",
    "lock_timeout = 1",
    "idle_in_transaction_session_timeout = '1h'",
    "standard_conforming_strings = off",
    "array_nulls = off",
    "transform_null_equals = on",
    "gin_fuzzy_search_limit = 1",
    "DateStyle = 'German'",
];

#[test]
async fn instances_migrate_write_and_read_as_usual_under_other_defaults() {
    let home = Home::postgres().await;
    let database = home.postgres_url().unwrap().path()[1..].to_owned();
    let alter = OTHER_DEFAULTS.map(|setting| format!("ALTER DATABASE {database} SET {setting};"));
    home.execute(&alter.concat()).await;

    let home = std::sync::Arc::new(home);
    let flags = ["--admin-token", "a-token-that-both-of-the-instances-share"];
    let (app, other) = tokio::join!(TestApp::start(home.clone(), &flags), TestApp::start(home, &flags));
    app.home.execute(DEMAND_SETTINGS).await;
    library(&app).await;
    assert_racing_upserts_make_one_record_each(&other).await;

    app.create_all("Author", (0..100).map(|number| json!({ "code": number.to_string(), "name": r"Back\slash" }))).await;
    let reads = r#"{
        filtered: authors(filter: { name: { contains: "\\" } }) { totalCount }
        searched: authors(search: "slash") { totalCount }
    }"#;
    assert_eq!(app.values(reads).await, json!([100, 100]));
}

#[test]
async fn an_index_that_is_added_during_writes_misses_none_under_repeatable_read() {
    let home = Home::postgres().await;
    let database = home.postgres_url().unwrap().path()[1..].to_owned();
    home.execute(&format!("ALTER DATABASE {database} SET {}", OTHER_DEFAULTS[0])).await;
    let app = TestApp::start(home, &[]).await;
    let tag = |is_indexed: bool| [definition("Tag", json!({ "kind": { "type": "string", "x-indexed": is_indexed } }))];
    app.apply(&tag(false)).await;

    let is_changing = Cell::new(true);
    let write = async |writer: usize| {
        let mut written = 0;
        while is_changing.get() && written < 500 {
            let input = format!(r#"{{ code: "{writer}-{written}", kind: "a" }}"#);
            app.data(&format!("mutation {{ upsertTag(input: {input}) {{ code }} }}")).await;
            written += 1;
        }
        written
    };
    let change = async {
        for is_indexed in [true, false, true] {
            app.apply(&tag(is_indexed)).await;
        }
        is_changing.set(false);
    };
    let (written, ()) = tokio::join!(join_all((0..4).map(write)), change);
    let indexed = app.values(r#"{ tags(filter: { kind: { eq: "a" } }) { totalCount } }"#).await;
    assert_eq!(indexed, json!([written.iter().sum::<usize>()]));
}
