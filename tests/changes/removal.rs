//! Deleting definitions.

use serde_json::json;

use crate::support::TestApp;
use crate::support::changes::verdicts;
use crate::support::fixtures::{definition, library};

fn delete(name: &str, options: &str) -> String {
    let answer = "{ changes { path severity affectedRecords } }";
    format!(r#"mutation {{ deleteDefinition(name: "{name}", options: {{ {options} }}) {answer} }}"#)
}

on_both_databases!(
    async fn a_definition_with_records_goes_only_if_loss_is_allowed_and_a_rollback_can_undo_that(app: TestApp) {
        library(&app).await;
        let (admin, id) = (app.admin(), app.text(r#"{ book(externalId: "b1") { _id } }"#).await);
        let dry = verdicts(&admin.data(&delete("book", "dryRun: true")).await["deleteDefinition"]);
        assert!(
            ["BREAKING /Book 0", "DATA_LOSS /Book 4"].iter().all(|one| dry.contains(&(*one).to_owned())),
            "{dry:?}"
        );
        admin.error(&delete("Book", "")).await.assert_invalid("DATA_LOSS", &["/Book"]);
        assert_eq!(app.values("{ books { totalCount } }").await, json!([4]));

        admin.data(&delete("Book", "allowDataLoss: true")).await;
        app.refuses("{ books { totalCount } }", "GRAPHQL_VALIDATION_FAILED").await;
        let query = format!(
            r#"{{ anyRecord(id: "{id}") {{ _id }} activityFeed(last: 1) {{ nodes {{ operations(first: 1) {{ kind type }} }} }} }}"#
        );
        assert_eq!(app.values(&query).await, json!([null, "DELETE", "Book"]));

        admin.data("mutation { rollbackDefinitions(revision: 1) { revision } }").await;
        let query =
            "{ books { totalCount } gone: books(deleted: ONLY, filter: { pages: { eq: 400 } }) { totalCount } }";
        assert_eq!(app.values(query).await, json!([0, 2]));
        app.data(&format!(r#"mutation {{ restoreBook(id: "{id}") {{ code }} }}"#)).await;
        let query = r#"{
            books(filter: { title: { eq: "Dune" } }) { nodes { tags { nodes { code } } author { books { totalCount } } } }
        }"#;
        assert_eq!(app.values(query).await, json!(["war", "old", 1]));
    }

    async fn a_definition_that_others_refer_to_cannot_be_deleted(app: TestApp) {
        library(&app).await;
        let owner = json!({ "name": "owner", "type": "relation", "allowedSchemas": ["agent"] });
        app.apply(&[json!({ "slug": "agent", "attributes": [] }), json!({ "slug": "ticket", "attributes": [owner] })])
            .await;
        for (name, referrer) in [("Tag", "Book"), ("agent", "ticket")] {
            let refusal = app.admin().error(&delete(name, "allowDataLoss: true")).await;
            assert!(refusal.code == "INVALID_DEFINITION" && refusal.message.contains(referrer), "{refusal:#?}");
        }
        app.admin().refuses(&delete("Cow", ""), "NOT_FOUND").await;

        // Nor by a call that changes the referrer too, and leaves the relation in.
        let changed = json!({ "slug": "ticket", "attributes": [owner, { "name": "subject" }] });
        let refusal = app.try_change(&[changed], json!({ "prune": true, "allowDataLoss": true })).await.unwrap_err();
        assert!(refusal.code == "INVALID_DEFINITION" && refusal.message.contains("ticket.owner"), "{refusal:#?}");
    }

    async fn pruning_deletes_the_definitions_that_are_not_given(app: TestApp) {
        library(&app).await;
        let kept = [definition("Tag", json!({}))];
        let refusal = app.try_change(&kept, json!({ "prune": true })).await.unwrap_err();
        refusal.assert_invalid("DATA_LOSS", &["/Author", "/Book"]);
        app.change(&kept, json!({ "prune": true, "allowDataLoss": true })).await;
        assert_eq!(app.admin().values("{ definitions { name } }").await, json!(["Tag"]));
        assert_eq!(app.values(r#"mutation { deleteTag(externalId: "old") { code } }"#).await, json!(["old"]));
    }
);
