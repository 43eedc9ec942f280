//! A renamed field stays the same field.

use serde_json::json;

use super::{cat, cats, requiring, text};
use crate::support::TestApp;
use crate::support::changes::verdicts;
use crate::support::documents::{assert_graphql_js_accepts, put};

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
);
