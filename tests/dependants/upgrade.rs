//! Roles of storage format 1 have the names that they were saved with, whatever has been renamed since.

use serde_json::json;

use super::*;
use crate::support::TestApp;

on_both_databases!(
    async fn a_role_of_format_1_is_bound_to_the_fields_that_it_meant(mut app: TestApp) {
        let levels = options(&["open", "secret"]);
        let text = json!({ "type": "string" });
        app.apply(&memo(json!({ "level": levels, "pin-code": text }))).await;
        put(&app, "Memo", json!({ "code": "open", "level": "open", "pin-code": "zebra" })).await;
        put(&app, "Memo", json!({ "code": "secret", "level": "secret" })).await;
        let staff = holder(&app, json!([])).await;
        let renames = json!([
            { "type": "Memo", "field": "level", "renameTo": "grade" },
            { "type": "Memo", "field": "pin-code", "renameTo": "pin" },
        ]);
        app.migrate(&memo(json!({ "grade": levels, "pin": text })), renames).await;
        app.apply(&memo(json!({ "grade": levels, "level": levels, "pin": text }))).await;

        let hidden = json!({ "action": "entity:attribute:view", "resource": "memo:*:pin-code", "effect": "deny" });
        let grants = json!([view_all(), view("deny", "memo:*", "level", json!(["secret"])), hidden]);
        let stored = json!({ "name": ROLE, "grants": grants, "operations": null, "since": [1, 1, 1] });
        app.home.execute(&format!("UPDATE settings SET document = '{stored}' WHERE key = '{ROLE}'")).await;
        app.restart(&[]).await;
        let staff = staff.at(app.url());
        let seen = "{ memos { nodes { _data } } }";
        assert_eq!(staff.values(seen).await, json!(["open", "open"]));

        let mapped = json!([{ "type": "Memo", "field": "grade", "mapOptions": { "secret": "top" } }]);
        app.migrate(&memo(json!({ "grade": options(&["open", "top"]), "level": levels, "pin": text })), mapped).await;
        assert_eq!(staff.values(seen).await, json!(["open", "open"]));
    }
);
