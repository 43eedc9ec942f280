use serde_json::json;

use super::id_of;
use crate::support::TestApp;
use crate::support::documents::put;
use crate::support::fixtures::{definition, library};

on_both_databases!(
    async fn a_purge_erases_the_values_from_history_and_the_feed(app: TestApp) {
        library(&app).await;
        let (id, then) = (id_of(&app, "author", "ann").await, app.last_instant().await);
        app.data(r#"mutation { updateAuthor(externalId: "ann", input: { name: "Annie" }) { code } }"#).await;
        let purge = r#"mutation { deleteAuthor(externalId: "ann", purge: true) { name } }"#;
        assert_eq!(app.values(purge).await, json!(["Annie"]));

        let query = format!(
            r#"{{
                activityFeed {{ nodes {{ title operations {{ before after }} }} }}
                authors(deleted: INCLUDE, asOf: "{then}") {{ nodes {{ _data }} }}
                books(asOf: "{then}") {{ nodes {{ _data author {{ _data }} }} }}
            }}"#
        );
        let everything = app.data(&query).await.to_string().to_lowercase();
        assert!(everything.contains("bob") && !everything.contains("ann"), "{everything}");
        let last = "{ activityFeed(last: 1) { nodes { operations { kind recordId before after } } } }";
        assert_eq!(app.values(last).await, json!(["PURGE", id, null, null]));
        app.refuses(&format!(r#"mutation {{ restoreAuthor(id: "{id}") {{ code }} }}"#), "NOT_FOUND").await;
        put(&app, "Author", json!({ "code": "ann", "email": "ann@example.com" })).await;
    }

    async fn records_that_are_already_deleted_can_be_purged(app: TestApp) {
        library(&app).await;
        app.data(r#"mutation { deleteBooks(filter: { title: { gt: "B" } }) { count } }"#).await;
        let purge = r#"mutation {
            deleteBook(externalId: "b4", purge: true) { code }
            deleteBooks(filter: { title: { in: ["Atlas", "Dune"] } }, purge: true) { count }
        }"#;
        assert_eq!(app.values(purge).await, json!(["b4", 2]));
        assert_eq!(app.values("{ books(deleted: INCLUDE) { nodes { code } } }").await, json!(["b3"]));
    }

    async fn a_purge_obeys_restrict_and_only_deletes_what_it_cascades_to(app: TestApp) {
        let to = |on_delete| json!({ "cat": { "$ref": "schemas/Cat", "x-on-delete": on_delete } });
        app.apply(&[
            definition("Cat", json!({})),
            definition("Toy", to("cascade")),
            definition("Bill", to("restrict")),
        ])
        .await;
        put(&app, "Cat", json!({ "code": "a" })).await;
        for ty in ["Toy", "Bill"] {
            put(&app, ty, json!({ "code": "x", "cat": "a" })).await;
        }
        let purge = r#"deleteCat(externalId: "a", purge: true) { code }"#;
        app.refuses(&format!("mutation {{ {purge} }}"), "CONFLICT").await;
        app.data(&format!(r#"mutation {{ deleteBill(externalId: "x") {{ code }} {purge} }}"#)).await;
        assert_eq!(app.values("{ toys(deleted: ONLY) { nodes { code cat { code } } } }").await, json!(["x", null]));
    }
);
