//! A migration changes what it names, and loses nothing else on the way.

use serde_json::{Value, json};

use super::{cat, cats, text};
use crate::support::TestApp;
use crate::support::documents::put;
use crate::support::fixtures::definition;

on_both_databases!(
    async fn mapping_options_leaves_the_other_items_of_a_list(app: TestApp) {
        let listed = cat(json!({ "toys": { "type": "array", "items": { "type": ["string", "null"] } } }));
        app.apply(&listed).await;
        put(&app, "Cat", json!({ "code": "a", "toys": ["a", "a", "b", null, "b", "d", "e", "a"] })).await;
        app.migrate(
            &listed,
            json!([{ "type": "Cat", "field": "toys", "mapOptions": { "b": "c", "d": "c", "e": null } }]),
        )
        .await;
        assert_eq!(cats(&app).await[0]["toys"], json!(["a", "a", "c", null, "c", "a"]));
    }

    async fn no_decimal_is_rounded_unasked(app: TestApp) {
        let (number, scaled) = (json!({ "type": "number" }), json!({ "type": "number", "x-scale": 2 }));
        let model = |[fee, tip, tax]: [&Value; 3]| {
            cat(
                json!({ "fee": fee, "tip": tip, "bill": { "type": "object", "properties": { "tax": tax, "kind": text() } } }),
            )
        };
        app.apply(&model([&number, &text(), &number])).await;
        put(&app, "Cat", json!({ "code": "a", "fee": 2.555, "tip": "0.004", "bill": { "tax": 0.125, "kind": "x" } }))
            .await;
        put(&app, "Cat", json!({ "code": "b", "fee": 2.5, "tip": "0.250" })).await;
        let migrations = json!([
            { "type": "Cat", "field": "fee", "convert": true },
            { "type": "Cat", "field": "tip", "convert": true },
            { "type": "Cat", "field": "bill.kind", "mapOptions": { "x": "y" } },
        ]);
        let refusal = app.try_change(&model([&scaled; 3]), json!({ "migrations": migrations })).await.unwrap_err();
        refusal.assert_invalid("DATA_LOSS", &["/Cat/fee", "/Cat/tip", "/Cat/bill/tax"]);
        app.change(&model([&scaled; 3]), json!({ "migrations": migrations, "allowDataLoss": true })).await;
        assert_eq!(app.values("{ cats { nodes { fee tip } } }").await, json!([null, null, "2.50", "0.25"]));
    }

    async fn a_link_to_a_deleted_record_outlasts_a_migration_or_counts_as_a_loss(app: TestApp) {
        let one = json!({ "$ref": "schemas/Owner" });
        let model = |friends| {
            cat(
                json!({ "home": { "type": "object", "properties": { "owner": one, "kind": text() } }, "friends": friends }),
            )
        };
        let many = model(json!({ "type": "array", "items": one }));
        app.apply(&[definition("Owner", json!({})), many[0].clone()]).await;
        let ann = put(&app, "Owner", json!({ "code": "ann" })).await;
        put(&app, "Owner", json!({ "code": "bob" })).await;
        put(&app, "Cat", json!({ "code": "a", "home": { "owner": "ann", "kind": "x" }, "friends": ["ann", "bob"] }))
            .await;
        app.data(r#"mutation { deleteOwner(externalId: "ann") { _id } }"#).await;

        app.migrate(&many, json!([{ "type": "Cat", "field": "home.kind", "mapOptions": { "x": "y" } }])).await;
        let convert = json!({ "migrations": [{ "type": "Cat", "field": "friends", "convert": true }] });
        let refusal = app.try_change(&model(one.clone()), convert.clone()).await.unwrap_err();
        refusal.assert_invalid("DATA_LOSS", &["/Cat/friends"]);
        app.data(&format!(r#"mutation {{ restoreOwner(id: "{ann}") {{ _id }} }}"#)).await;
        let whole = json!({ "code": "a", "home": { "owner": "ann", "kind": "y" }, "friends": ["ann", "bob"] });
        assert_eq!(cats(&app).await, json!([whole]));

        app.data(r#"mutation { deleteOwner(externalId: "ann", purge: true) { _id } }"#).await;
        app.change(&model(one.clone()), convert).await;
        assert_eq!(cats(&app).await[0]["friends"], "bob");
    }

    async fn a_deleted_record_keeps_what_cannot_become_a_link(app: TestApp) {
        let plain = cat(json!({ "owner": text() }));
        app.apply(&[definition("Owner", json!({})), plain[0].clone()]).await;
        let id = put(&app, "Cat", json!({ "code": "a", "owner": "nobody" })).await;
        app.data(r#"mutation { deleteCat(externalId: "a") { _id } }"#).await;
        let convert = json!([{ "type": "Cat", "field": "owner", "convert": true }]);
        app.migrate(&cat(json!({ "owner": { "$ref": "schemas/Owner" } })), convert).await;
        let restore = format!(r#"mutation {{ restoreCat(id: "{id}") {{ _data }} }}"#);
        app.error(&restore).await.assert_invalid("VALIDATION_FAILED", &["/owner"]);
        app.apply(&plain).await;
        assert_eq!(app.values(&restore).await, json!(["a", "nobody"]));
    }
);
