//! Filters and searches that reach values by their keys, whether or not a field declares them.

use serde_json::{Value, json};

use super::{assert_finds, filtered, notes};
use crate::answers::granted;
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp, eventually};

async fn some_notes(client: &Client) {
    let records = json!([
        { "code": "a", "title": "Red fox", "pages": 9, "labels": ["x"], "hello": "Wide World", "size": 10, "is_new": true,
          "place": { "city": "Graz", "floor": 2 }, "extra": { "n": 1 }, "rows": [{ "v": 1 }, { "v": 2 }] },
        { "code": "b", "title": "hello world", "pages": 10, "hello": "worldly", "size": "10", "colours": ["red", "blue"] },
        { "code": "c", "body": "red" },
    ]);
    notes(client, records).await;
}

async fn by_data(client: &Client, filter: Value) -> String {
    filtered(client, json!({ "_data": filter })).await
}

on_both_databases!(
    async fn the_whole_document_is_filtered_by_path(app: TestApp) {
        some_notes(&app).await;
        for (filter, expected) in [
            (json!({ "path": ["hello"], "icontains": "WORLD" }), "a b"),
            (json!({ "path": ["size"], "eq": 10 }), "a"),
            (json!({ "path": ["size"], "isNull": true }), "c"),
            (json!({ "path": ["rows", "*", "v"], "gt": 1 }), "a"),
            (json!({ "path": ["colours"], "has": "blue" }), "b"),
            (json!({ "path": ["place", "floor"], "eq": 2 }), "a"),
            (json!({ "path": ["place", "city"], "ieq": "graz" }), "a"),
            (json!({ "path": ["place"], "isNull": false }), "a"),
            (json!({ "path": ["pages"], "gt": 9 }), "b"),
            (json!({ "path": ["pages"], "ne": 9 }), "b c"),
            (json!({ "path": ["pages"], "eq": "9" }), ""),
            (json!({ "path": ["labels"], "has": "x" }), "a"),
            (json!({ "path": ["labels", "*"], "eq": "x" }), "a"),
            (json!({ "path": ["extra", "n"], "eq": 1 }), "a"),
            (json!({ "path": ["title", "x"], "isNull": false }), ""),
        ] {
            assert_eq!(by_data(&app, filter.clone()).await, expected, "{filter}");
        }
        for filter in [r#"path: ["parent"], eq: "a""#, r#"path: ["labels", "0"], eq: "x""#, "isNull: true"] {
            app.refuses(
                &format!("{{ notes(filter: {{ _data: {{ {filter} }} }}) {{ totalCount }} }}"),
                "BAD_USER_INPUT",
            )
            .await;
        }
    }

    async fn a_search_reaches_undeclared_keys_and_titles(app: TestApp) {
        some_notes(&app).await;
        let cases = [
            ("_schema:Note AND hello:world", "a b"),
            ("hello:wide", "a"),
            ("hello:\"wide world\"", "a"),
            ("hello:worldl*", "b"),
            ("hello:(wide OR worldly)", "a b"),
            ("size:10", "a b"),
            ("size:>9", "a"),
            ("NOT is_new:true", "b c"),
            ("colours:red", "b"),
            ("place.floor:2", "a"),
            ("_exists_:size", "a b"),
            ("_title:red", "a"),
            ("_title:c", "c"),
            ("_title:a", ""),
        ];
        assert_finds(&app, &cases).await;
    }

    async fn hidden_values_stay_out_of_reach(app: TestApp) {
        some_notes(&app).await;
        let deny = |key: &str| json!({ "action": "entity:attribute:view", "resource": format!("note:*:{key}"), "effect": "deny" });
        let view = json!({ "action": "entity:view", "resource": "*" });
        let reader = granted(&app, json!([view, deny("size"), deny("title"), deny("place.floor")])).await;
        for path in [r#"["size"]"#, r#"["title"]"#, r#"["place", "floor"]"#] {
            let query = format!("{{ notes(filter: {{ _data: {{ path: {path}, isNull: true }} }}) {{ totalCount }} }}");
            reader.refuses(&query, "FORBIDDEN").await;
        }
        assert_eq!(by_data(&reader, json!({ "path": ["is_new"], "eq": true })).await, "a");
        let cases =
            [("size:10", ""), ("-size:*", "a b c"), ("place.floor:2", ""), ("_title:red", ""), ("_title:a", "a")];
        assert_finds(&reader, &cases).await;
    }

    async fn a_key_is_found_before_a_field_declares_it_and_after(app: TestApp) {
        let text = json!({ "type": "string" });
        app.apply(&[definition("Note", json!({}))]).await;
        put(&app, "Note", json!({ "code": "a", "first": "Ann", "last": "Lee" })).await;
        for properties in [json!({}), json!({ "first": text, "last": text })] {
            let mut note = definition("Note", properties);
            note["title_template"] = json!("Dr {{first}} {{last}}");
            app.apply(&[note]).await;
            assert_eq!(by_data(&app, json!({ "path": ["first"], "eq": "Ann" })).await, "a");
            assert_finds(&app, &[("first:ann", "a"), ("_title:\"dr ann lee\"", "a"), ("_title:a", "")]).await;
        }
    }

    async fn korean_khmer_burmese_and_phone_numbers_are_found_in_any_grouping(app: TestApp) {
        let records = json!([
            { "code": "a", "body": "회의록을 보내세요", "title": "+49 30 5550 1234" },
            { "code": "b", "body": "ខ្ញុំចូលចិត្តសៀវភៅ", "title": "call +493055501234 now" },
            { "code": "c", "body": "ကျွန်တော်စာအုပ်ဖတ်တယ်", "pages": 1234567 },
        ]);
        notes(&app, records).await;
        let cases = [
            ("회의록", "a"),
            ("록회", ""),
            ("សៀវភៅ", "b"),
            ("စာအုပ်", "c"),
            ("+493055501234", "a b"),
            ("+49 30 5550 1234", "a b"),
            ("title:\"+49 (30) 555 012-34\"", "a b"),
            ("5550", "a"),
            ("pages:1234-567", ""),
        ];
        assert_finds(&app, &cases).await;
    }

    async fn a_job_indexes_again_what_an_earlier_format_has_stored(mut app: TestApp) {
        notes(&app, json!([])).await;
        let rows: Vec<Value> =
            (0..600).map(|n| json!({ "code": n.to_string(), "body": "회의록을", "hello": "world" })).collect();
        crate::support::documents::import(&app, "Note", &rows).await.succeeds();
        app.data(r#"mutation { deleteNote(externalId: "7") { _id } }"#).await;
        let unchanged = "{ notes(last: 1) { nodes { _version _updatedAt } } activityFeed { totalCount } }";
        let before = app.data(unchanged).await;

        app.home.execute("UPDATE records SET facts = '{}', words = ''").await;
        let job = "INSERT INTO jobs (org, key, id, kind, run_at, created_at, attempts, payload) \
            SELECT key, key, 'reindex', 6, 0, 0, 0, 'null' FROM orgs";
        app.home.execute(job).await;
        app.restart(&[]).await;
        let found = r#"{ notes(search: "회의록 hello:world", deleted: INCLUDE) { totalCount } }"#;
        eventually("the job", async || (app.values(found).await == json!([600])).then_some(())).await;
        assert_eq!(app.data(unchanged).await, before);
    }
);
