//! What a write may touch, and what it must leave alone.

use reqwest::Method;
use serde_json::{Value, json};

use super::{MARKER, allow, deny, holder, in_role, only_own, only_where, page};
use crate::support::TestApp;
use crate::support::documents::{document, put, stored};
use crate::support::fixtures::definition;

/// Ann and Bob have a task and a label each. Ann's task has both labels, and Bob's is a part of hers.
async fn board(app: &TestApp) -> String {
    let text = json!({ "type": "string" });
    let task = json!({
        "owner": text, "title": text, "cost": text, "state": text,
        "labels": { "type": "array", "items": { "$ref": "schemas/Label" } },
        "parent": { "$ref": "schemas/Task", "x-on-delete": "cascade" },
    });
    app.apply(&[definition("Task", task), definition("Label", json!({ "owner": text }))]).await;
    app.create_all("Label", ["ann", "bob"].map(|owner| json!({ "code": owner, "owner": owner }))).await;
    let own = json!({ "code": "a", "owner": "ann", "cost": MARKER, "state": "new", "labels": ["ann", "bob"] });
    let id = put(app, "Task", own).await;
    put(app, "Task", json!({ "code": "b", "owner": "bob", "parent": "a" })).await;
    id
}

fn update(code: &str, input: &str) -> String {
    format!(r#"mutation {{ updateTask(externalId: "{code}", input: {input}) {{ _id }} }}"#)
}

async fn everything(app: &TestApp) -> Value {
    app.data("{ tasks(deleted: INCLUDE) { nodes { _version _data } } labels { totalCount } }").await
}

on_both_databases!(
    async fn a_write_stays_within_the_writers_records(app: TestApp) {
        board(&app).await;
        let (ann, before) = (holder(&app, &[only_own(allow("entity:*", "*"))]).await, everything(&app).await);
        let refusals = [
            (update("a", r#"{ owner: "bob" }"#), "FORBIDDEN"),
            (update("a", "{ owner: null }"), "FORBIDDEN"),
            (update("b", r#"{ owner: "ann" }"#), "NOT_FOUND"),
            (update("a", r#"{ parent: { externalId: "b" } }"#), "VALIDATION_FAILED"),
            (update("a", r#"{ labels: { add: [{ create: { code: "c", owner: "bob" } }] } }"#), "FORBIDDEN"),
        ];
        for (mutation, code) in refusals {
            ann.refuses(&mutation, code).await;
        }
        for field in [
            r#"createTask(input: { code: "c", owner: "bob" }) { _id }"#,
            r#"upsertTask(input: { code: "b", owner: "ann" }) { _id }"#,
            r#"putRecord(type: "Task", data: { code: "b", owner: "ann" }) { _id }"#,
            r#"updateTasks(filter: { code: { eq: "a" } }, input: { owner: "bob" }) { count }"#,
            r#"deleteTask(externalId: "a") { _id }"#,
        ] {
            ann.refuses(&format!("mutation {{ {field} }}"), "FORBIDDEN").await;
        }
        let import = ann.request(Method::POST, "/import/Task").body(r#"{ "code": "b", "owner": "ann" }"#);
        assert_eq!(import.send().await.unwrap().status(), 403);
        assert_eq!(everything(&app).await, before);
        let all = r#"mutation { updateTasks(filter: { _id: { isNull: false } }, input: { title: "x" }) { count } }"#;
        assert_eq!(ann.values(all).await, json!([1]));

        let reader = holder(&app, &[allow("entity:view", "*"), only_own(allow("entity:edit", "task:*"))]).await;
        reader.refuses(&update("b", r#"{ owner: "ann" }"#), "FORBIDDEN").await;
        let viewer = in_role(&app, "viewer").await;
        viewer.refuses(&update("a", r#"{ title: "y" }"#), "FORBIDDEN").await;
        let editor = in_role(&app, "editor").await;
        editor.data(&update("b", r#"{ title: "y" }"#)).await;
        assert_eq!(editor.apply_error(&[definition("More", json!({}))]).await.code, "FORBIDDEN");

        let denied =
            holder(&app, &[allow("*", "*"), only_where(deny("entity:view", "task:*"), "parent.owner", "ann")]).await;
        assert_eq!(denied.values("{ tasks { nodes { code } } }").await, json!(["a"]));
        let id = app.text(r#"{ task(externalId: "b") { _id } }"#).await;
        let guest = holder(&app, &[allow("entity:view", &format!("task:{id}"))]).await;
        assert_eq!(guest.values("{ tasks { nodes { code parent { code } } } }").await, json!(["b", null]));

        let dropbox = holder(&app, &[allow("entity:create", "task:*")]).await;
        dropbox.refuses(r#"mutation { createTask(input: { code: "d" }) { code } }"#, "FORBIDDEN").await;
        assert_eq!(dropbox.values(r#"mutation { createTask(input: { code: "d" }) { _type _id } }"#).await[0], "Task");
    }

    async fn a_write_preserves_what_the_writer_cannot_see_or_edit(app: TestApp) {
        let id = board(&app).await;
        let grants = [
            only_own(allow("entity:*", "*")),
            deny("entity:attribute:view", "task:*:cost"),
            deny("entity:attribute:edit", "task:*:state"),
        ];
        let (ann, before) = (holder(&app, &grants).await, document(&app, &id).await);
        ann.refuses(&update("a", r#"{ state: "done" }"#), "FORBIDDEN").await;
        ann.refuses(&update("a", "{ cost: null }"), "FORBIDDEN").await;
        ann.refuses(r#"mutation { createTask(input: { code: "c", owner: "ann", cost: "1" }) { _id } }"#, "FORBIDDEN")
            .await;

        // Her own export, and a sheet that has the hidden column with nothing in it.
        for file in [page(&ann, "/export/Task?format=csv").await, "code,cost\na,\n".to_owned()] {
            let answer = ann.request(Method::POST, "/import/Task?format=csv").body(file.clone()).send().await.unwrap();
            assert_eq!(answer.status(), 200, "{file}: {}", answer.text().await.unwrap());
            assert_eq!(document(&app, &id).await, before, "{file}");
        }
        ann.data(&update("a", "{ labels: { set: [] } }")).await;
        assert_eq!(document(&app, &id).await["labels"], json!(["bob"]));
        let shown = stored(&ann, "Task", None, json!({ "code": "a", "owner": "ann", "title": "Mine" })).await;
        assert!(shown.get("cost").is_none(), "{shown}");
        let kept =
            json!({ "code": "a", "owner": "ann", "title": "Mine", "cost": MARKER, "state": "new", "labels": ["bob"] });
        assert_eq!(document(&app, &id).await, kept);

        app.data(&update("a", r#"{ cost: "later" }"#)).await;
        ann.data(r#"mutation { revertTask(externalId: "a", version: 1) { _id } }"#).await;
        assert_eq!(document(&app, &id).await["cost"], "later");
        let copy =
            ann.text(&format!(r#"mutation {{ duplicateTask(id: "{id}", input: {{ code: "c" }}) {{ _id }} }}"#)).await;
        assert_eq!(document(&app, &copy).await, json!({ "code": "c", "owner": "ann", "labels": ["ann"] }));
    }
);
