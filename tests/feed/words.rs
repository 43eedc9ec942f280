//! Whether an entry is there, and what it says, tells nothing of hidden records.

use serde_json::{Value, json};

use super::socket::Socket;
use super::{holder_of, last_cursor, put_role};
use crate::support::documents::{import, put};
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp};

const ENTRY: &str = "type title message payload operationCount";

fn memo(mut properties: Value) -> [Value; 1] {
    properties["level"] = json!({ "type": "string" });
    [definition("Memo", properties)]
}

/// Sees the schema, and the memos that are not secret.
async fn reader(app: &TestApp) -> Client {
    app.apply(&memo(json!({ "note": { "type": "string" } }))).await;
    let is_secret = json!({ "operation": "equals", "attribute": "level", "values": ["secret"] });
    let grants = json!([
        { "action": "entity:view", "resource": "*" },
        { "action": "schema:view", "resource": "*" },
        { "action": "entity:view", "resource": "memo:*", "effect": "deny", "conditions": [is_secret] },
    ]);
    put_role(app, "reader", grants).await;
    holder_of(app, "reader").await.1
}

async fn last_entry(client: &Client) -> Value {
    client.data(&format!("{{ activityFeed(last: 1) {{ nodes {{ {ENTRY} }} }} }}")).await["activityFeed"]["nodes"][0]
        .take()
}

on_both_databases!(
    async fn a_revision_reads_the_same_whether_or_not_it_touched_hidden_records(app: TestApp) {
        let reader = reader(&app).await;
        put(&app, "Memo", json!({ "code": "a", "level": "secret", "note": "x" })).await;
        let before = last_cursor(&app).await;
        app.change(&memo(json!({})), json!({ "allowDataLoss": true })).await;
        put(&app, "Memo", json!({ "code": "b" })).await;

        let removal = json!({ "path": "/Memo/note", "message": "removes the field note", "severity": "BREAKING" });
        let expected = json!({
            "type": "definitions", "title": "Revision 2", "message": "Admin changed the definitions",
            "payload": { "revision": 2, "changes": [removal] }, "operationCount": 0,
        });
        let field = format!(r#"activityFeed(after: "{before}")"#);
        assert_eq!(
            reader.data(&format!("{{ {field} {{ nodes {{ {ENTRY} }} }} }}")).await["activityFeed"]["nodes"][0],
            expected
        );
        let mut entries = Socket::subscribe(&reader, &format!("subscription {{ {field} {{ {ENTRY} }} }}")).await;
        assert_eq!(entries.event().await, expected);

        let severities = "{ revisions(first: 1) { changes { severity } } }";
        assert_eq!(reader.admin().values(severities).await, json!(["BREAKING"]));
        assert_eq!(app.admin().values(severities).await, json!(["BREAKING", "DATA_LOSS"]));
    }

    async fn a_write_reads_the_same_whether_or_not_it_had_hidden_records_too(app: TestApp) {
        let reader = reader(&app).await;
        app.create_all("Memo", [json!({ "code": "a" })]).await;
        let alone = last_entry(&reader).await;
        assert_eq!(alone["message"], "Admin changed 1 record");
        app.create_all("Memo", [json!({ "code": "b" }), json!({ "code": "c", "level": "secret" })]).await;
        assert_eq!(last_entry(&reader).await, alone);
        assert_eq!(last_entry(&app).await["message"], "Admin created 2 Memo records");

        import(&app, "Memo", &[json!({ "code": "d" })]).await.succeeds();
        let alone = last_entry(&reader).await;
        import(&app, "Memo", &[json!({ "code": "e" }), json!({ "code": "f", "level": "secret" })]).await.succeeds();
        assert_eq!(last_entry(&reader).await, alone);
    }
);
