//! A renamed field stays the same field.

use serde_json::{Value, json};

use super::{cat, cats, requiring, text};
use crate::support::TestApp;
use crate::support::changes::verdicts;
use crate::support::documents::{assert_graphql_js_accepts, document, put};

on_both_databases!(
    async fn the_old_name_stays_deprecated_in_reads_filters_orders_and_writes(app: TestApp) {
        let named = |key: &str| requiring(key, cat(json!({ key: { "type": "string", "x-unique": true } })));
        app.apply(&named("name")).await;
        put(&app, "Cat", json!({ "code": "a", "name": "Tom" })).await;
        let rename = json!([{ "type": "Cat", "field": "name", "renameTo": "nick" }]);
        let applied = app.migrate(&named("nick"), rename.clone()).await;
        assert_eq!(verdicts(&applied), ["SAFE /Cat/nick 0", "SAFE /Cat 1"]);
        assert_eq!(app.migrate(&named("nick"), rename).await["revision"], applied["revision"]);

        app.data(r#"mutation { createCat(input: { code: "b", name: "Kit" }) { code } }"#).await;
        app.refuses(r#"mutation { createCat(input: { code: "c", nick: "Tom" }) { code } }"#, "CONFLICT").await;
        app.refuses(r#"mutation { createCat(input: { code: "c" }) { code } }"#, "VALIDATION_FAILED").await;
        assert_eq!(cats(&app).await, json!([{ "code": "a", "nick": "Tom" }, { "code": "b", "nick": "Kit" }]));
        let query = r#"{ cats(filter: { name: { gt: "A" } }, orderBy: [{ name: ASC }]) { nodes { name nick } } }"#;
        assert_eq!(app.values(query).await, json!(["Kit", "Kit", "Tom", "Tom"]));
        assert!(app.sdl().await.contains("name: String! @deprecated"), "{}", app.sdl().await);
        assert_graphql_js_accepts(&app).await;
    }

    async fn the_past_and_deleted_records_follow_a_rename(mut app: TestApp) {
        app.apply(&cat(json!({ "name": text() }))).await;
        let id = put(&app, "Cat", json!({ "code": "a", "name": "Tom" })).await;
        let then = app.last_instant().await;
        put(&app, "Cat", json!({ "code": "a", "name": "Tim" })).await;
        app.data(r#"mutation { deleteCat(externalId: "a") { code } }"#).await;
        app.migrate(&cat(json!({ "nick": text() })), json!([{ "type": "Cat", "field": "name", "renameTo": "nick" }]))
            .await;
        app.restart(&[]).await;

        let past =
            format!(r#"{{ cats(asOf: "{then}", filter: {{ nick: {{ eq: "Tom" }} }}) {{ nodes {{ nick name }} }} }}"#);
        assert_eq!(app.values(&past).await, json!(["Tom", "Tom"]));
        let back =
            format!(r#"mutation {{ restoreCat(id: "{id}") {{ nick }} revertCat(id: "{id}", version: 1) {{ nick }} }}"#);
        assert_eq!(app.values(&back).await, json!(["Tim", "Tom"]));
        assert_eq!(cats(&app).await, json!([{ "code": "a", "nick": "Tom" }]));
    }

    async fn relations_objects_their_fields_and_the_external_id_can_be_renamed(app: TestApp) {
        let keyed = |[code, pal, home, city, coat]: [&str; 5]| {
            let properties = json!({
                code: text(),
                pal: { "type": "array", "items": { "$ref": "schemas/Cat", "x-inverse": "fans" } },
                home: { "type": "object", "properties": { city: text() } },
                coat: { "enum": ["black"] },
            });
            [
                json!({ "name": "Cat", "external_id_field": code, "schema": { "required": [code], "properties": properties } }),
            ]
        };
        app.apply(&keyed(["code", "pals", "home", "city", "coat"])).await;
        put(&app, "Cat", json!({ "code": "a" })).await;
        put(&app, "Cat", json!({ "code": "b", "pals": ["a"], "home": { "city": "Oslo" }, "coat": "black" })).await;
        let renames = [("code", "tag"), ("pals", "friends"), ("home.city", "town"), ("home", "house"), ("coat", "fur")];
        let migrations = json!(renames.map(|(from, to)| json!({ "type": "Cat", "field": from, "renameTo": to })));
        let renamed = keyed(["tag", "friends", "house", "town", "fur"]);
        let applied = app.migrate(&renamed, migrations.clone()).await;
        assert!(verdicts(&applied).iter().all(|verdict| verdict.starts_with("SAFE")), "{applied:#}");
        assert_eq!(app.migrate(&renamed, migrations).await["revision"], applied["revision"]);

        let moved = json!({ "tag": "b", "friends": ["a"], "house": { "town": "Oslo" }, "fur": "black" });
        assert_eq!(cats(&app).await[1], moved);
        let query = r#"{ cat(externalId: "a") { fans { nodes { code pals { totalCount } home { city } coat } } } }"#;
        assert_eq!(app.values(query).await, json!(["b", 1, "Oslo", "BLACK"]));
    }

    async fn a_rename_does_not_overwrite_an_undeclared_key_unasked(app: TestApp) {
        app.apply(&cat(json!({ "name": text() }))).await;
        put(&app, "Cat", json!({ "code": "a", "name": "Tom", "nick": "Tommy" })).await;
        let options = json!({ "migrations": [{ "type": "Cat", "field": "name", "renameTo": "nick" }] });
        let refusal = app.try_change(&cat(json!({ "nick": text() })), options).await.unwrap_err();
        refusal.assert_invalid("DATA_LOSS", &["/Cat/nick"]);
    }

    async fn each_rename_waits_for_its_key_to_be_freed_and_a_swap_is_refused(app: TestApp) {
        let keyed = |keys: [&str; 2]| cat(json!({ keys[0]: text(), keys[1]: text() }));
        let moves = |pairs: &[[&str; 2]]| {
            pairs.iter().map(|[from, to]| json!({ "type": "Cat", "field": from, "renameTo": to })).collect::<Value>()
        };
        app.apply(&keyed(["a", "b"])).await;
        put(&app, "Cat", json!({ "code": "both", "a": "A", "b": "B" })).await;
        put(&app, "Cat", json!({ "code": "one", "a": "A" })).await;
        let first = cats(&app).await;
        let swap = json!({ "migrations": moves(&[["a", "b"], ["b", "a"]]) });
        let refusal = app.try_change(&keyed(["a", "b"]), swap).await.unwrap_err();
        refusal.assert_invalid("INVALID_DEFINITION", &["/migrations/0", "/migrations/1"]);

        for _ in 0..2 {
            app.migrate(&keyed(["x", "a"]), moves(&[["b", "a"], ["a", "x"]])).await;
            assert_eq!(cats(&app).await, json!([{ "code": "both", "x": "A", "a": "B" }, { "code": "one", "x": "A" }]));
        }
        app.migrate(&keyed(["y", "a"]), moves(&[["x", "y"]])).await;
        app.admin().data("mutation { rollbackDefinitions(revision: 1) { revision } }").await;
        assert_eq!(cats(&app).await, first);
    }

    async fn a_field_whose_key_a_rename_takes_does_not_hand_its_values_on(app: TestApp) {
        app.apply(&cat(json!({ "a": text() }))).await;
        let both = cat(json!({ "a": text(), "b": text() }));
        app.migrate(&both, json!([{ "type": "Cat", "field": "a", "renameTo": "b" }])).await;
        put(&app, "Cat", json!({ "code": "c", "a": "of the new field" })).await;
        let then = app.last_instant().await;

        let back = |options: &str| {
            format!("mutation {{ rollbackDefinitions(revision: 1, options: {options}) {{ revision }} }}")
        };
        app.admin().error(&back("{}")).await.assert_invalid("DATA_LOSS", &["/Cat/a"]);
        app.admin().data(&back("{ allowDataLoss: true }")).await;
        assert_eq!(cats(&app).await, json!([{ "code": "c" }]));
        assert_eq!(app.values(&format!(r#"{{ cats(asOf: "{then}") {{ nodes {{ a }} }} }}"#)).await, json!([null]));
    }

    async fn a_rename_that_is_sent_again_does_not_find_its_field_by_a_former_name(app: TestApp) {
        let keyed = |keys: [&str; 2]| cat(json!({ keys[0]: text(), keys[1]: text() }));
        let moves = |pairs: [[&str; 2]; 2]| {
            json!(pairs.map(|[from, to]| json!({ "type": "Cat", "field": from, "renameTo": to })))
        };
        app.apply(&keyed(["label", "state"])).await;
        put(&app, "Cat", json!({ "code": "c", "label": "L", "state": "S" })).await;
        app.migrate(&keyed(["state", "spare"]), moves([["state", "spare"], ["label", "state"]])).await;
        for _ in 0..2 {
            app.migrate(&keyed(["spare", "owner"]), moves([["spare", "owner"], ["state", "spare"]])).await;
            assert_eq!(cats(&app).await, json!([{ "code": "c", "spare": "L", "owner": "S" }]));
        }
    }

    async fn a_migration_of_a_definition_reaches_the_records_that_embed_it(app: TestApp) {
        let model = |key: &str| {
            let home = json!({ "title": "Home", "type": "object", "properties": { key: text(), "kind": { "enum": ["a", "b"] } } });
            [home, cat(json!({ "home": { "$ref": "schemas/Home" }, "kind": { "enum": ["a", "b"] } }))[0].clone()]
        };
        app.apply(&model("city")).await;
        let home = put(&app, "Home", json!({ "city": "Oslo", "kind": "a" })).await;
        put(&app, "Cat", json!({ "code": "c", "kind": "a", "home": { "city": "Rome", "kind": "a" } })).await;
        let migrations = json!([
            { "type": "Home", "field": "kind", "mapOptions": { "a": "b", "b": "a" } },
            { "type": "Home", "field": "city", "renameTo": "town" },
        ]);
        app.migrate(&model("town"), migrations).await;
        assert_eq!(document(&app, &home).await, json!({ "town": "Oslo", "kind": "b" }));
        assert_eq!(cats(&app).await, json!([{ "code": "c", "kind": "a", "home": { "town": "Rome", "kind": "b" } }]));
    }
);
