//! A blueprint's definitions, roles and webhooks are one change.

use serde_json::{Value, json};

use super::*;
use crate::support::TestApp;

pub const IMPORT: &str = "mutation($blueprint: JSON!, $options: ChangeOptions) {
    importBlueprint(blueprint: $blueprint, options: $options) { revision secrets { webhook } }
}";

fn webhook(ty: &str) -> Value {
    json!({ "id": "hook", "url": "http://127.0.0.1/", "events": ["RECORDS"], "types": [ty], "paused": true })
}

on_both_databases!(
    async fn a_blueprint_that_fails_anywhere_leaves_nothing_behind(app: TestApp) {
        let reader = json!({ "name": ROLE, "grants": [view_all()] });
        let built_in = json!({ "name": "viewer", "grants": [] });
        for (roles, webhooks) in
            [(json!([reader]), json!([webhook("Nothing")])), (json!([reader, built_in]), json!([]))]
        {
            let blueprint =
                json!({ "blueprint": 1, "definitions": memo(json!({})), "roles": roles, "webhooks": webhooks });
            app.admin().error_with(IMPORT, json!({ "blueprint": blueprint })).await;
            let left = app.admin().values("{ revision roles { name } webhooks { id } }").await;
            assert_eq!(left, json!([0, "editor", "owner", "viewer"]));
        }
    }

    async fn a_blueprint_replaces_a_role_together_with_the_field_that_it_tested(app: TestApp) {
        memos(&app).await;
        // So many that the change is a job.
        app.create_all("Memo", (0..1100).map(|n| json!({ "code": format!("m{n}") }))).await;
        let staff = holder(&app, all_but_secret()).await;
        let import = |grants: Value| {
            let roles = json!([{ "name": ROLE, "grants": grants }]);
            let blueprint = json!({ "blueprint": 1, "definitions": memo(json!({})), "roles": roles, "webhooks": [webhook("Memo")] });
            json!({ "blueprint": blueprint, "options": { "allowDataLoss": true } })
        };
        assert_names(&app.admin().error_with(IMPORT, import(all_but_secret())).await, "the role staff");
        assert_eq!(app.admin().values("{ revision webhooks { id } }").await, json!([1]));

        let by_code = json!([view("allow", "memo:*", "code", json!(["open"]))]);
        let imported = app.admin().data_with(IMPORT, import(by_code)).await;
        assert_eq!(imported["importBlueprint"], json!({ "revision": 2, "secrets": [{ "webhook": "hook" }] }));
        assert_eq!(codes(&staff).await, json!(["open"]));
    }
);
