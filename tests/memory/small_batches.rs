//! Where work is cut into batches makes no difference to its outcome.

use serde_json::{Value, json};

use super::{define_docs, import};
use crate::feed::last_cursor;
use crate::feed::socket::{CURRENT, Socket};
use crate::support::TestApp;
use crate::support::fixtures::definition;

on_both_databases!(
    async fn unique_values_can_be_swapped_between_batches(mut app: TestApp) {
        app.restart(&["--batch-bytes", "500"]).await;
        let seat = json!({ "enum": ["a", "b", "c"], "x-unique": true });
        app.apply(&[definition("Guest", json!({ "seat": seat }))]).await;
        app.create_all("Guest", ["A", "B", "C"].map(|seat| json!({ "code": seat, "seat": seat }))).await;
        let migrations = json!([
            { "type": "Guest", "field": "seat", "mapOptions": { "a": "b", "b": "c", "c": "a" } },
            { "type": "Guest", "field": "note", "fill": "x".repeat(400) },
        ]);
        app.migrate(&[definition("Guest", json!({ "seat": seat, "note": { "type": "string" } }))], migrations).await;
        assert_eq!(app.newest_job().await, Value::Null);
        for (seat, code) in [("A", "C"), ("B", "A"), ("C", "B")] {
            let query = format!("{{ guests(filter: {{ seat: {{ eq: {seat} }} }}) {{ nodes {{ code }} }} }}");
            assert_eq!(app.values(&query).await, json!([code]));
        }
    }

    async fn an_upsert_and_an_import_move_unique_values_between_large_records(mut app: TestApp) {
        app.restart(&["--batch-bytes", "5000"]).await;
        let properties = json!({ "seat": { "type": "integer", "x-unique": true }, "note": { "type": "string" } });
        app.apply(&[definition("Guest", properties)]).await;
        let guest = |n: i32| json!({ "code": n.to_string(), "seat": n, "note": "x".repeat(3000) });
        app.create_all("Guest", (0..4).map(guest)).await;
        let moved = |by: i32| (0..4).map(move |n| json!({ "code": n.to_string(), "seat": (n + by) % 4 }));
        let upsert = "mutation($inputs: [GuestPatch!]!) { upsertGuests(inputs: $inputs) { __typename } }";
        app.data_with(upsert, json!({ "inputs": Vec::from_iter(moved(2)) })).await;
        assert_eq!(app.values("{ guests { nodes { seat } } }").await, json!([2, 3, 0, 1]));
        import(&app, "Guest", moved(1)).await;
        assert_eq!(app.values("{ guests { nodes { seat } } }").await, json!([1, 2, 3, 0]));
    }

    async fn a_bulk_update_that_fails_in_a_later_batch_changes_nothing(mut app: TestApp) {
        app.restart(&["--batch-bytes", "1"]).await;
        app.apply(&[definition("Guest", json!({ "seat": { "type": "integer", "x-unique": true } }))]).await;
        app.create_all("Guest", [1, 2, 3].map(|seat| json!({ "code": seat.to_string(), "seat": seat }))).await;
        let update = "mutation { updateGuests(filter: { seat: { gt: 0 } }, input: { seat: 9 }) { count } }";
        app.error(update).await.assert_invalid("CONFLICT", &["/seat"]);
        assert_eq!(app.values("{ guests { nodes { seat } } }").await, json!([1, 2, 3]));
    }

    async fn a_bulk_update_writes_what_matched_when_it_began(mut app: TestApp) {
        app.restart(&["--batch-bytes", "1"]).await;
        let properties = json!({ "rank": { "type": "integer" }, "boss": { "$ref": "schemas/Clerk" } });
        app.apply(&[definition("Clerk", properties)]).await;
        let clerk = |(code, boss)| json!({ "code": code, "rank": 1, "boss": boss });
        import(&app, "Clerk", [("a", "c"), ("b", "a"), ("c", "b")].into_iter().map(clerk)).await;
        let update = "mutation { updateClerks(filter: { boss: { rank: { eq: 1 } } }, input: { rank: 2 }) { count } }";
        assert_eq!(app.values(update).await, json!([3]));
        assert_eq!(app.values("{ clerks { nodes { rank boss { code } } } }").await, json!([2, "c", 2, "a", 2, "b"]));
    }

    async fn a_subscriber_gets_each_change_once_wherever_the_feed_is_cut(mut app: TestApp) {
        app.restart(&["--batch-bytes", "700"]).await;
        define_docs(&app).await;
        let cursor = last_cursor(&app).await;
        let mut codes = Vec::new();
        for lengths in [&[10][..], &[10, 10], &[1000], &[100, 100, 1000, 10, 200, 200], &[10], &[300]] {
            let doc = |length: &usize| {
                codes.push(codes.len().to_string());
                json!({ "code": codes.last(), "body": "x".repeat(*length) })
            };
            app.create_all("Doc", lengths.iter().map(doc)).await;
        }
        let mut socket = Socket::connect(&app, CURRENT).await.unwrap();
        let query = format!(r#"subscription {{ docChanged(after: "{cursor}") {{ record {{ code }} }} }}"#);
        socket.start("1", &query, json!({})).await;
        for code in codes {
            assert_eq!(socket.values().await, json!([code]));
        }
    }
);
