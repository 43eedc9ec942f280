//! Records are kept in memory, and no answer shows it.

use sea_orm::{ConnectionTrait, Database, TransactionTrait};
use serde_json::{Value, json};

use crate::server::metric;
use crate::support::documents::import;
use crate::support::fixtures::library;
use crate::support::{Home, TestApp, eventually};

const NO_CACHE: &[&str] = &["--record-cache-bytes", "0"];

/// Between them, they find records by name, by key, by both ends of a link and through an index.
const READS: [&str; 5] = [
    r#"{ book(externalId: "b1") { title _version author { name } tags { nodes { code } } } }"#,
    r#"{ renamed: book(externalId: "b9") { title } author(externalId: "ann") { books { nodes { code title } } } }"#,
    "{ tags { nodes { books(orderBy: [{ pages: DESC }], last: 2) { nodes { code author { code } } } } } }",
    r#"{ authors { nodes { books(filter: { title: { gt: "B" } }) { edges { cursor node { code } } } } } }"#,
    "{ books(orderBy: [{ title: ASC }], first: 3) { edges { cursor node { title pages author { name } } } } }",
];

async fn answers(app: &TestApp) -> Vec<Value> {
    let mut answers = Vec::new();
    for read in READS {
        answers.push(app.data(read).await);
    }
    answers
}

async fn title(app: &TestApp) -> Value {
    app.values(r#"{ book(externalId: "b1") { title } }"#).await[0].take()
}

on_both_databases!(
    async fn each_write_of_another_instance_is_seen_by_the_next_read(app: TestApp) {
        library(&app).await;
        let uncached = app.second_instance(NO_CACHE).await;
        let ann = app.text(r#"{ author(externalId: "ann") { _id } }"#).await;
        let mut last = answers(&app).await;
        for write in [
            r#"updateBook(externalId: "b1", input: { title: "Aaa", pages: 1 })"#,
            r#"updateAuthor(externalId: "bob", input: { name: "Robert" })"#,
            r#"updateBook(externalId: "b1", input: { author: { externalId: "ann" } })"#,
            r#"updateBook(externalId: "b1", input: { tags: { set: [{ externalId: "old" }, { externalId: "war" }] } })"#,
            r#"createBook(input: { code: "b5", title: "Eel", author: { externalId: "ann" } })"#,
            r#"deleteAuthor(externalId: "ann")"#,
            &format!(r#"restoreAuthor(id: "{ann}")"#),
            r#"updateBook(externalId: "b1", input: { code: "b9" })"#,
            r#"updateBook(externalId: "b2", input: { code: "b1" })"#,
        ] {
            uncached.data(&format!("mutation {{ {write} {{ _id }} }}")).await;
            let now = answers(&app).await;
            assert_eq!(now, answers(&uncached).await, "{write}");
            assert_ne!(now, std::mem::replace(&mut last, now.clone()), "{write} changes no answer");
        }
        assert_eq!(metric(&app, "record_cache_clearings_total").await, 0);
        assert!(metric(&app, "record_cache_hits_total").await > metric(&app, "record_cache_misses_total").await);

        // Its entry does not list so many records, and Ann's list becomes too long to keep.
        let many: Vec<Value> =
            (0..300).map(|n| json!({ "code": format!("b{n}"), "title": "New", "author": "ann" })).collect();
        import(&uncached, "Book", &many).await.succeeds();
        assert_eq!(answers(&app).await, answers(&uncached).await);
        assert_eq!(metric(&uncached, "record_cache_bytes").await, 0);
    }

    async fn a_read_of_what_is_in_memory_takes_one_statement(mut app: TestApp) {
        library(&app).await;
        app.restart(&["--log", "info,sql=debug"]).await;
        let nested =
            r#"{ author(externalId: "ann") { pupils { nodes { books { nodes { tags { nodes { code } } } } } } } }"#;
        assert_eq!(app.count_statements(READS[0]).await, 1);
        assert_eq!(app.count_statements(nested).await, 1);
        // The database finds the keys of a root page. On SQLite, the probe goes ahead of that.
        let for_page = if app.home.postgres_url().is_some() { 1 } else { 2 };
        for read in &READS[2..] {
            assert_eq!(app.count_statements(read).await, for_page, "{read}");
        }
    }

    async fn a_purge_leaves_the_memory_of_an_instance_that_is_not_asked_again(app: TestApp) {
        library(&app).await;
        let other = app.second_instance(&[]).await;
        answers(&other).await;
        assert!(metric(&other, "record_cache_bytes").await > 0);
        app.data(r#"mutation { deleteAuthor(externalId: "bob", purge: true) { _id } }"#).await;
        assert_eq!(metric(&app, "record_cache_bytes").await, 0);
        eventually("the cache to be empty", async || (metric(&other, "record_cache_bytes").await == 0).then_some(()))
            .await;
        assert_eq!(other.values(READS[0]).await, json!(["Dune", 1, null, "war", "old"]));
    }

    async fn a_small_cache_keeps_to_its_limit_and_a_large_record_is_not_kept(mut app: TestApp) {
        library(&app).await;
        let update = r#"mutation($note: String) { updateBook(externalId: "b1", input: { note: $note }) { _id } }"#;
        app.data_with(update, json!({ "note": "n".repeat(100_000) })).await;
        let expected = answers(&app).await;
        assert_eq!(answers(&app).await, expected);
        assert!(metric(&app, "record_cache_bytes").await < 50_000);

        app.restart(&["--record-cache-bytes", "1000"]).await;
        assert_eq!(answers(&app).await, expected);
        assert!(metric(&app, "record_cache_bytes").await <= 1000);
        assert!(metric(&app, "record_cache_evictions_total").await > 0);
    }

    async fn the_documents_of_many_large_records_are_not_fetched_for_the_cache(app: TestApp) {
        library(&app).await;
        let note = "n".repeat(12_000);
        let authors: Vec<Value> = (0..10).map(|n| json!({ "code": n.to_string() })).collect();
        import(&app, "Author", &authors).await.succeeds();
        let book =
            |n: usize| json!({ "code": n.to_string(), "title": "T", "note": note, "author": (n % 10).to_string() });
        import(&app, "Book", &Vec::from_iter((0..900).map(book))).await.succeeds();
        let ids = app.values("{ authors { nodes { books(first: 30) { nodes { _id } } } } }").await;
        assert_eq!(ids.as_array().unwrap().len(), 303);
        assert!(metric(&app, "record_cache_bytes").await < 100_000);
    }

    async fn a_database_that_has_lost_its_last_entry_empties_the_cache(app: TestApp) {
        library(&app).await;
        app.data(r#"mutation { updateBook(externalId: "b1", input: { title: "Lost" }) { _id } }"#).await;
        assert_eq!(title(&app).await, "Lost");
        let go_back = "UPDATE records SET document = replace(document, 'Lost', 'Dune');
            DELETE FROM activities WHERE key = (SELECT max(key) FROM activities)";
        app.home.execute(go_back).await;
        // On SQLite, this takes the lost entry's position.
        app.data(r#"mutation { createTag(input: { code: "new" }) { _id } }"#).await;
        assert_eq!(title(&app).await, "Dune");
    }
);

#[test]
async fn a_write_that_commits_after_a_later_one_is_not_missed() {
    let app = TestApp::start(Home::postgres().await, &[]).await;
    library(&app).await;
    let db = Database::connect(app.home.postgres_url().unwrap().as_str()).await.unwrap();
    let blocker = db.begin().await.unwrap();
    blocker.execute_unprepared("LOCK former_links IN SHARE MODE").await.unwrap();

    let slow =
        r#"mutation { updateBooks(filter: { code: { eq: "b1" } }, input: { title: "Late", author: null }) { count } }"#;
    let meanwhile = async {
        let waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("the write to wait", async || (app.home.count(waiting).await > 0).then_some(())).await;
        app.data(r#"mutation { createTag(input: { code: "early" }) { _id } }"#).await;
        assert_eq!(title(&app).await, "Dune");
        blocker.commit().await.unwrap();
    };
    tokio::join!(app.data(slow), meanwhile);
    assert_eq!(title(&app).await, "Late");
    assert_eq!(metric(&app, "record_cache_clearings_total").await, 0);
}
