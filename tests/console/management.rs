//! What the console needs of the public APIs.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::definition;

on_both_databases!(
    async fn a_dry_run_gives_the_schema_that_applying_then_serves(app: TestApp) {
        let query =
            "mutation($all: [JSON!]!, $dry: Boolean) { applyDefinitions(definitions: $all, dryRun: $dry) { sdl } }";
        let all = [definition("Kettle", json!({ "litres": { "type": "number" } }))];
        let dry = app.admin().data_with(query, json!({ "all": all, "dry": true })).await;
        assert!(!app.sdl().await.contains("Kettle"));
        let real = app.admin().data_with(query, json!({ "all": all, "dry": false })).await;
        assert_eq!(real["applyDefinitions"]["sdl"], json!(null));
        assert_eq!(dry["applyDefinitions"]["sdl"], app.sdl().await);
    }

    async fn a_records_activity_lists_its_operations(app: TestApp) {
        app.apply(&[definition("Kettle", json!({}))]).await;
        app.data(r#"mutation { createKettle(input: { code: "k" }) { _id } }"#).await;
        let data = app.data(r#"{ kettle(externalId: "k") { _activity { nodes { operations { kind } } } } }"#).await;
        assert_eq!(data["kettle"]["_activity"]["nodes"], json!([{ "operations": [{ "kind": "CREATE" }] }]));
    }

    async fn a_layout_describes_a_recursive_shape_once(app: TestApp) {
        let part = json!({ "type": "object", "properties": { "parts": { "type": "array", "items": { "$ref": "#/$defs/part" } } } });
        let schema = json!({ "title": "Sheep", "type": "object", "$defs": { "part": part },
                             "properties": { "body": { "$ref": "#/$defs/part" } } });
        app.apply(&[schema]).await;
        let data = app.admin().data(r#"{ definition(name: "Sheep") { layout rootFields { one list } } }"#).await;
        let (layout, object) = (&data["definition"]["layout"], json!({ "kind": "object", "shape": 0 }));
        assert_eq!(data["definition"]["rootFields"], json!({ "one": "sheep", "list": "sheepList" }));
        assert_eq!(layout["attributes"][0]["control"], object);
        assert_eq!(layout["shapes"].as_array().unwrap().len(), 1);
        assert_eq!(layout["shapes"][0][0]["control"], json!({ "kind": "list", "item": object }));
    }
);
