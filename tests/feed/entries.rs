//! What an entry says, and entries that callers make.

use serde_json::json;

use super::{add_tag, holder_of, put_role};
use crate::support::TestApp;
use crate::support::fixtures::empty_library;

on_both_databases!(
    async fn an_entry_names_its_caller_and_says_what_happened(app: TestApp) {
        empty_library(&app).await;
        put_role(&app, "clerk", json!([{ "action": "entity:*" }])).await;
        let (id, clerk) = holder_of(&app, "clerk").await;
        add_tag(&clerk, "new").await;
        let feed = app.data("{ activityFeed { nodes { type title message caller timestamp } } }").await;
        let [change, write] = [0, 1].map(|at| &feed["activityFeed"]["nodes"][at]);
        assert_eq!(change["type"], "definitions");
        let said = json!([write["type"], write["title"], write["message"], write["caller"]["id"]]);
        assert_eq!(said, json!(["mutation", "createTag", "clerk created 1 Tag record", id]));
        assert!(write["timestamp"].as_str() > change["timestamp"].as_str());
        clerk.refuses(r#"mutation { logActivity(input: { type: "Note" }) }"#, "FORBIDDEN").await;
    }

    async fn a_custom_activity_is_rendered_and_stands_in_its_records_feed(app: TestApp) {
        empty_library(&app).await;
        let tag = add_tag(&app, "new").await;
        let create = r#"mutation($id: ID) { logActivity(input: {
            type: "Call", title: "A call", message: "{{caller}} rang {{ payload.who }}", payload: { who: "Bo" }, recordId: $id
        }) }"#;
        let id = app.data_with(create, json!({ "id": tag })).await["logActivity"].take();
        let feed = app.data("{ tags { nodes { _activity { nodes { id type title message payload } } } } }").await;
        let expected = json!({ "id": id, "type": "Call", "title": "A call", "message": "Admin rang Bo", "payload": { "who": "Bo" } });
        assert_eq!(feed["tags"]["nodes"][0]["_activity"]["nodes"][1], expected);

        assert_eq!(app.error_with(create, json!({ "id": "none" })).await.code, "NOT_FOUND");
        app.refuses(r#"mutation { logActivity(input: { type: "Definitions" }) }"#, "BAD_USER_INPUT").await;
        let twice = r#"mutation { a: logActivity(input: { type: "A" }) b: logActivity(input: { type: "B" }) }"#;
        app.refuses(twice, "BAD_USER_INPUT").await;
    }

    async fn requests_that_share_an_activity_id_are_separate_entries_of_one_group(app: TestApp) {
        empty_library(&app).await;
        let grouped = app.with_header("Activity-Id", "sync-7");
        for (client, code) in [(&grouped, "a"), (&*app, "b"), (&grouped, "c")] {
            add_tag(client, code).await;
        }
        let groups = app.values(r#"{ activityFeed(types: ["Tag"]) { nodes { groupId } } }"#).await;
        assert_eq!(groups, json!(["sync-7", null, "sync-7"]));
    }
);
