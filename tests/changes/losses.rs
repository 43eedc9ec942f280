//! Changes that stored records would not satisfy.

use serde_json::{Value, json};

use super::{cat, cats, requiring, text};
use crate::support::TestApp;
use crate::support::changes::verdicts;
use crate::support::documents::put;
use crate::support::fixtures::definition;

fn properties() -> Value {
    json!({
        "name": text(),
        "chip": text(),
        "coat": { "enum": ["black", "tabby", "white"] },
        "weight": { "type": "number", "x-scale": 2 },
        "toys": { "type": "array", "items": text() },
        "home": { "type": "object", "properties": { "city": text(), "floor": { "type": "integer" } } },
        "friend": { "$ref": "schemas/Cat" },
    })
}

/// With another schema for one property, or without it.
fn with(key: &str, schema: Value) -> [Value; 1] {
    let mut properties = properties();
    properties[key] = schema;
    properties.as_object_mut().unwrap().retain(|_, schema| !schema.is_null());
    cat(properties)
}

async fn three_cats(app: &TestApp) -> Vec<String> {
    app.apply(&[definition("Cat", properties()), definition("Dog", json!({}))]).await;
    let mut ids = Vec::new();
    for document in [
        json!({ "code": "a", "name": "Tom", "chip": "1", "coat": "black", "weight": 4.25, "toys": ["ball", "feather"] }),
        json!({ "code": "b", "name": "Tom", "chip": "2", "coat": "tabby", "home": { "city": "Oslo", "floor": 9 } }),
        json!({ "code": "c", "chip": "3", "weight": 3, "friend": "a", "age": "old" }),
    ] {
        ids.push(put(app, "Cat", document).await);
    }
    ids
}

on_both_databases!(
    async fn each_kind_of_loss_is_counted_by_a_dry_run_and_refused_with_nothing_changed(app: TestApp) {
        let ids = three_cats(&app).await;
        let mut by_chip = cat(properties());
        by_chip[0]["external_id_field"] = "chip".into();
        let low = json!({ "type": "object", "properties": { "city": text(), "floor": { "maximum": 5 } } });
        let cases: [(_, _, &[usize]); 14] = [
            (with("name", Value::Null), "/Cat/name", &[0, 1]),
            (with("coat", json!({ "enum": ["black", "white"] })), "/Cat/coat", &[1]),
            (with("name", json!({ "type": "integer" })), "/Cat/name", &[0, 1]),
            (with("name", json!({ "type": "string", "maxLength": 2 })), "/Cat/name", &[0, 1]),
            (with("weight", json!({ "type": "number", "x-scale": 1 })), "/Cat/weight", &[0]),
            (
                with("toys", json!({ "type": "array", "items": { "type": "string", "maxLength": 4 } })),
                "/Cat/toys",
                &[0],
            ),
            (with("home", low), "/Cat/home/floor", &[1]),
            (with("age", json!({ "type": "integer" })), "/Cat/age", &[2]),
            (requiring("owner", with("owner", text())), "/Cat/owner", &[0, 1, 2]),
            (requiring("name", cat(properties())), "/Cat/name", &[2]),
            (with("name", json!({ "type": "string", "x-unique": true })), "/Cat/name", &[1]),
            (with("friend", json!({ "$ref": "schemas/Dog" })), "/Cat/friend", &[2]),
            (with("friend", Value::Null), "/Cat/friend", &[2]),
            (by_chip, "/Cat", &[0, 1, 2]),
        ];
        let before = (app.sdl().await, cats(&app).await, app.revision().await, app.last_instant().await);
        for (changed, path, affected) in cases {
            let dry = app.change(&changed, json!({ "dryRun": true })).await;
            let losses = dry["changes"].as_array().unwrap().iter().filter(|change| change["severity"] == "DATA_LOSS");
            let found = losses.map(|loss| json!([loss["path"], loss["affectedRecords"], loss["sampleRecordIds"]]));
            let samples: Vec<&String> = affected.iter().map(|at| &ids[*at]).collect();
            assert_eq!(found.collect::<Value>(), json!([[path, affected.len(), samples]]), "{}\n{dry}", changed[0]);
            app.apply_error(&changed).await.assert_invalid("DATA_LOSS", &[path]);
        }
        assert_eq!((app.sdl().await, cats(&app).await, app.revision().await, app.last_instant().await), before);
    }

    async fn what_every_record_satisfies_is_accepted_and_makes_no_version(app: TestApp) {
        three_cats(&app).await;
        let before = cats(&app).await;
        for (changed, verdict) in [
            (with("name", json!({ "type": "string", "maxLength": 3 })), "SAFE /Cat 0"),
            (with("name", json!({ "type": "string", "x-indexed": true })), "SAFE /Cat/name 0"),
            (with("chip", json!({ "type": "string", "x-unique": true })), "SAFE /Cat/chip 0"),
            (with("coat", json!({ "enum": ["black", "tabby", "white", "grey"] })), "SAFE /Cat/coat 0"),
            (with("coat", json!({ "enum": ["black", "tabby"] })), "BREAKING /Cat/coat 0"),
            (with("age", text()), "SAFE /Cat/age 0"),
            (requiring("chip", cat(properties())), "BREAKING /Cat/chip 0"),
        ] {
            assert_eq!(verdicts(&app.change(&changed, json!({ "dryRun": true })).await), [verdict], "{}", changed[0]);
        }
        let mut all = properties();
        (all["name"]["x-indexed"], all["chip"]["x-unique"], all["age"]) = (true.into(), true.into(), text());
        app.apply(&cat(all)).await;
        assert_eq!(cats(&app).await, before);
        let query = r#"{
            toms: cats(filter: { name: { eq: "Tom" } }, orderBy: [{ name: ASC }]) { nodes { code _version } }
            old: cats(filter: { age: { eq: "old" } }) { nodes { code _version } }
        }"#;
        assert_eq!(app.values(query).await, json!(["a", 1, "b", 1, "c", 1]));
        app.refuses(r#"mutation { createCat(input: { code: "d", chip: "1" }) { code } }"#, "CONFLICT").await;
    }

    async fn allowing_loss_unsets_only_what_does_not_fit_and_history_keeps_it(app: TestApp) {
        let ids = three_cats(&app).await;
        let (before, then) = (cats(&app).await, app.last_instant().await);
        let mut narrow = properties();
        narrow["name"]["x-unique"] = true.into();
        narrow["coat"]["enum"] = json!(["black"]);
        narrow["toys"]["items"]["maxLength"] = 4.into();
        narrow["home"]["properties"]["floor"]["maximum"] = 5.into();
        narrow.as_object_mut().unwrap().retain(|key, _| key != "weight" && key != "friend");
        app.change(&cat(narrow), json!({ "allowDataLoss": true })).await;

        let left = json!([
            { "code": "a", "name": "Tom", "chip": "1", "coat": "black", "toys": ["ball"] },
            { "code": "b", "chip": "2", "home": { "city": "Oslo" } },
            { "code": "c", "chip": "3", "age": "old" },
        ]);
        assert_eq!(cats(&app).await, left);
        let past = app.data(&format!(r#"{{ cat(id: "{}", asOf: "{then}") {{ name coat _data }} }}"#, ids[1])).await;
        assert_eq!(past["cat"], json!({ "name": "Tom", "coat": null, "_data": before[1] }));
        let feed = app.data("{ activityFeed(last: 1) { nodes { type operations { before after } } } }").await;
        let operations: Value = (0..3).map(|at| json!({ "before": before[at], "after": left[at] })).collect();
        assert_eq!(feed["activityFeed"]["nodes"][0], json!({ "type": "definitions", "operations": operations }));
    }

    async fn allowing_loss_never_unsets_a_required_field(app: TestApp) {
        three_cats(&app).await;
        let before = cats(&app).await;
        for (changed, path) in [
            (requiring("chip", with("chip", json!({ "type": "integer" }))), "/Cat/chip"),
            (requiring("owner", with("owner", text())), "/Cat/owner"),
        ] {
            let refusal = app.try_change(&changed, json!({ "allowDataLoss": true })).await.unwrap_err();
            refusal.assert_invalid("DATA_LOSS", &[path]);
        }
        assert_eq!(cats(&app).await, before);
    }

    async fn an_allowed_change_of_external_id_keeps_the_links(app: TestApp) {
        three_cats(&app).await;
        let mut by_chip = cat(properties());
        by_chip[0]["external_id_field"] = "chip".into();
        app.change(&by_chip, json!({ "allowDataLoss": true })).await;
        let query = r#"{ old: cat(externalId: "c") { code } cat(externalId: "3") { friend { code _externalId } } }"#;
        assert_eq!(app.values(query).await, json!([null, "a", "1"]));
        assert_eq!(cats(&app).await[2]["friend"], "1");
    }

    async fn a_deleted_record_holds_up_no_change_and_stays_readable(app: TestApp) {
        app.apply(&requiring("name", cat(json!({ "name": text() })))).await;
        let id = put(&app, "Cat", json!({ "code": "a", "name": "Tom" })).await;
        app.data(r#"mutation { deleteCat(externalId: "a") { code } }"#).await;
        app.apply(&requiring("name", cat(json!({ "name": { "type": "integer" } })))).await;

        assert_eq!(app.values("{ cats(deleted: ONLY) { nodes { name _data } } }").await, json!([null, "a", "Tom"]));
        let restore = format!(r#"mutation {{ restoreCat(id: "{id}") {{ name }} }}"#);
        app.error(&restore).await.assert_invalid("VALIDATION_FAILED", &["/name"]);
        app.apply(&cat(json!({ "name": text() }))).await;
        assert_eq!(app.values(&restore).await, json!(["Tom"]));
    }

    async fn the_record_of_a_change_quotes_no_stored_value(app: TestApp) {
        app.apply(&cat(json!({ "a": text(), "b": text(), "c": text(), "d": text(), "e": text() }))).await;
        put(
            &app,
            "Cat",
            json!({ "code": "x", "a": "secret", "b": "secret", "c": "secret", "d": "secret", "e": "secret" }),
        )
        .await;
        let narrow = json!({
            "a": { "type": "integer" },
            "b": { "enum": ["open"] },
            "c": { "type": "string", "format": "email" },
            "d": { "type": "string", "pattern": "^x" },
            "e": { "$ref": "schemas/Cat" },
        });
        let migrations = json!([{ "type": "Cat", "field": "e", "convert": true }]);
        app.change(&cat(narrow), json!({ "allowDataLoss": true, "migrations": migrations })).await;
        let kept = app.admin().data("{ revisions(first: 1) { changes { message } } }").await.to_string();
        assert!(kept.contains("a value is not") && !kept.contains("secret"), "{kept}");
    }
);
