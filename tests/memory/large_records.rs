//! Work on many large records holds only a batch of them. `--nocapture` shows the peaks.
//!
//! A debug build takes minutes for 1,100 records of 50 kB, which `SCHEMAGATE_TEST_FULL` asks for. Without it there are
//! fewer records, and the batches and the bounds are smaller too.

use serde_json::{Value, json};

use super::{define_docs, doc, import, long_text, peak};
use crate::feed::socket::{CURRENT, Socket};
use crate::feed::{last_cursor, sized};
use crate::support::TestApp;
use crate::support::fixtures::definition;
use crate::webhooks::receiver::Receiver;

const BODY_BYTES: usize = 50_000;
const ALL: &str = "filter: { _id: { isNull: false } }, atMost: 2000";

fn records() -> usize {
    sized(300, 1100)
}

fn body(number: usize) -> String {
    let sentence = format!("Document {number} holds a few Ordinary words, which come again and again. ");
    sentence.chars().cycle().take(BODY_BYTES).collect()
}

async fn with_large_docs(app: &TestApp) {
    define_docs(app).await;
    app.create_all("Folder", [json!({ "code": "all" })]).await;
    let row =
        |number: usize| json!({ "code": number.to_string(), "body": body(number), "rank": number, "folder": "all" });
    import(app, "Doc", (0..records()).map(row)).await;
}

/// Runs `work` on a server that has just started, and checks by how many MB it raises the peak.
async fn assert_bounded(app: &mut TestApp, what: &str, most: usize, work: impl AsyncFnOnce(&TestApp)) {
    let batch_bytes = sized(128 << 10, 2 << 20).to_string();
    app.process.kill();
    let variables = [
        ("SCHEMAGATE_BATCH_BYTES", batch_bytes.as_str()),
        ("SCHEMAGATE_REQUEST_TIMEOUT", "180"),
        ("SCHEMAGATE_OUTBOUND_ALLOW", "127.0.0.1"),
    ];
    *app = TestApp::start_with(app.home.clone(), &[], &variables).await;
    app.data("{ docs { totalCount } }").await;
    let idle = peak(app);
    work(app).await;
    let busy = peak(app);
    let database = if app.home.postgres_url().is_some() { "PostgreSQL" } else { "SQLite" };
    println!("{what} on {database}: from {idle} MB to {busy} MB");
    assert!(busy - idle < most && busy < 300, "{what} raised the peak from {idle} MB to {busy} MB");
}

/// In MB. SQLite's writer fills a cache of 32 MB.
fn for_writes() -> usize {
    sized(90, 200)
}

fn for_reads() -> usize {
    sized(35, 80)
}

async fn export(app: &TestApp, ty: &str) -> Vec<Value> {
    let text = app.get(&format!("/export/{ty}")).send().await.unwrap().text().await.unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

async fn ranked(app: &TestApp, rank: i32) -> Value {
    app.values(&format!("{{ docs(filter: {{ rank: {{ eq: {rank} }} }}) {{ totalCount }} }}")).await[0].take()
}

on_both_databases!(
    async fn a_change_of_definitions_holds_one_batch(mut app: TestApp) {
        with_large_docs(&app).await;
        assert_bounded(&mut app, "a new index", for_writes(), async |app| {
            app.apply(&[doc(true)]).await;
            app.job_when(|job| job.is_null() || job["phase"] == "DONE").await;
        })
        .await;
        let last = app.values("{ docs(orderBy: [{ rank: DESC }], first: 1) { nodes { rank body } } }").await;
        assert!(last == json!([records() - 1, body(records() - 1)]));
    }

    async fn a_bulk_update_and_its_followers_hold_one_batch(mut app: TestApp) {
        with_large_docs(&app).await;
        let cursor = last_cursor(&app).await;
        assert_bounded(&mut app, "a bulk update", for_writes(), async |app| {
            let update = format!("mutation {{ updateDocs({ALL}, input: {{ rank: -1 }}) {{ count }} }}");
            assert_eq!(app.values(&update).await, json!([records()]));
        })
        .await;
        assert_eq!(ranked(&app, -1).await, records());

        assert_bounded(&mut app, "a subscriber that catches up", for_reads(), async |app| {
            let query = format!(r#"subscription {{ docChanged(after: "{cursor}") {{ record {{ code }} }} }}"#);
            let mut socket = Socket::connect(app, CURRENT).await.unwrap();
            socket.start("1", &query, json!({})).await;
            for number in 0..records() {
                assert_eq!(socket.values().await, json!([number.to_string()]));
            }
        })
        .await;

        assert_bounded(&mut app, "an export", for_reads(), async |app| {
            let exported = export(app, "Doc").await;
            assert!(exported.iter().map(|doc| doc["body"].as_str().unwrap()).eq((0..records()).map(body)));
        })
        .await;
    }

    async fn deleting_and_restoring_hold_one_batch(mut app: TestApp) {
        with_large_docs(&app).await;
        let id = app.text("{ folders { nodes { _id } } }").await;
        let steps = [
            ("a cascade", format!(r#"deleteFolder(id: "{id}") {{ code }}"#), json!("all"), 0),
            ("a restore", format!(r#"restoreFolder(id: "{id}") {{ code }}"#), json!("all"), records()),
            ("a bulk delete", format!("deleteDocs({ALL}) {{ count }}"), json!(records()), 0),
        ];
        for (what, field, answer, left) in steps {
            assert_bounded(&mut app, what, for_writes(), async |app| {
                assert_eq!(app.values(&format!("mutation {{ {field} }}")).await[0], answer);
            })
            .await;
            assert_eq!(app.values("{ docs { totalCount } }").await, json!([left]));
        }
    }

    async fn short_rows_that_patch_or_link_to_large_records_hold_one_batch(mut app: TestApp) {
        with_large_docs(&app).await;
        let codes = || (0..records()).map(|number| number.to_string());
        assert_bounded(&mut app, "an import of patches", for_writes(), async |app| {
            let answer = import(app, "Doc", codes().map(|code| json!({ "code": code, "rank": -1 }))).await;
            assert_eq!(answer["updated"], records());
        })
        .await;
        assert_eq!(ranked(&app, -1).await, records());

        // These only read the large records, but on SQLite they do so through the writer's cache.
        let for_links = if app.home.postgres_url().is_some() { for_reads() } else { for_writes() };
        assert_bounded(&mut app, "an import of links to large records", for_links, async |app| {
            import(app, "Note", codes().map(|code| json!({ "code": code, "docs": [code] }))).await;
        })
        .await;
        assert_bounded(&mut app, "an export of those links", for_reads(), async |app| {
            let notes = codes().map(|code| json!({ "code": code, "docs": [code] }));
            assert_eq!(export(app, "Note").await, Vec::from_iter(notes));
        })
        .await;
        assert_bounded(&mut app, "a bulk update of those records, and its webhook", for_links, async |app| {
            let receiver = Receiver::start().await;
            let webhook = json!({ "id": "notes", "url": receiver.url, "types": ["Note"] });
            let put = "mutation($input: WebhookInput!) { putWebhook(input: $input) { secret } }";
            app.admin().data_with(put, json!({ "input": webhook })).await;
            app.data(&format!("mutation {{ updateNotes({ALL}, input: {{ rank: 1 }}) {{ count }} }}")).await;
            let first = receiver.first(1).await.remove(0).body["data"]["record"].take();
            assert_eq!(first, json!({ "code": "0", "docs": ["0"], "rank": 1 }));
        })
        .await;
    }

    async fn writes_that_make_small_records_large_hold_one_batch(mut app: TestApp) {
        define_docs(&app).await;
        let count = records().min(1000);
        for ty in ["Doc", "Folder"] {
            app.create_all(ty, (0..count).map(|number| json!({ "code": number.to_string() }))).await;
        }
        assert_bounded(&mut app, "a bulk update with a large value", for_writes(), async |app| {
            let update =
                format!("mutation($body: String) {{ updateDocs({ALL}, input: {{ body: $body }}) {{ count }} }}");
            app.data_with(&update, json!({ "body": body(0) })).await;
        })
        .await;
        assert_bounded(&mut app, "a migration that fills in a large value", for_writes(), async |app| {
            let folder = definition("Folder", json!({ "body": long_text() }));
            app.migrate(&[folder], json!([{ "type": "Folder", "field": "body", "fill": body(0) }])).await;
        })
        .await;
        let filled = r#"(filter: { body: { startsWith: "Document 0" } }) { totalCount }"#;
        assert_eq!(app.values(&format!("{{ docs{filled} folders{filled} }}")).await, json!([count, count]));
    }
);
