//! The history of the definitions.

use serde_json::json;
use tokio::task::JoinSet;

use super::{cat, cats, text};
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{TestApp, leaves};

on_both_databases!(
    async fn each_change_is_kept_with_its_author_time_and_source(app: TestApp) {
        let ([first], [second]) = (cat(json!({})), cat(json!({ "name": text() })));
        let dog = definition("Dog", json!({}));
        for definition in [&first, &dog, &second] {
            app.apply(std::slice::from_ref(definition)).await;
        }
        let query = r#"{
            revisions { revision createdAt author definitions changes { path } }
            older: revisions(first: 1, before: 3) { revision }
            definitionVersions(name: "CAT") { revision source madeIn { revision } }
        }"#;
        let answer = app.admin().data(query).await;
        let entry = app.data("{ activityFeed(last: 1) { nodes { type timestamp caller payload } } }").await;
        let entry = &entry["activityFeed"]["nodes"][0];
        let newest = json!({
            "revision": 3, "createdAt": entry["timestamp"], "author": entry["caller"],
            "definitions": [second, dog], "changes": [{ "path": "/Cat/name" }],
        });
        assert_eq!(answer["revisions"][0], newest);
        assert_eq!([&entry["type"], &entry["payload"]["revision"]], [&json!("definitions"), &json!(3)]);
        assert!(entry["caller"].as_object().is_some_and(|caller| !caller.is_empty()), "{entry}");
        assert_eq!(answer["revisions"][2]["definitions"], json!([first]));
        assert_eq!(leaves(&answer["older"]), json!([2]));
        let version =
            |revision, source| json!({ "revision": revision, "source": source, "madeIn": { "revision": revision } });
        assert_eq!(answer["definitionVersions"], json!([version(3, second), version(1, first)]));
    }

    async fn revisions_are_compared_in_either_direction(app: TestApp) {
        app.apply(&cat(json!({ "name": text() }))).await;
        app.apply(&cat(json!({ "name": text(), "age": text() }))).await;
        let rename = json!([{ "type": "Cat", "field": "name", "renameTo": "nick" }]);
        app.migrate(&cat(json!({ "nick": text(), "age": text() })), rename).await;
        let compare = |from, to| format!("{{ compareRevisions(from: {from}, to: {to}) {{ severity message }} }}");
        for (from, to, expected) in [
            (0, 1, json!(["SAFE", "adds the type Cat"])),
            (1, 2, json!(["SAFE", "adds the field age"])),
            (2, 1, json!(["BREAKING", "removes the field age"])),
            (2, 3, json!(["SAFE", "renames name to nick"])),
            (3, 3, json!([])),
        ] {
            assert_eq!(app.admin().values(&compare(from, to)).await, expected, "from {from} to {to}");
        }
        app.admin().refuses(&compare(1, 4), "NOT_FOUND").await;
    }

    async fn a_rollback_is_a_new_revision_that_is_checked_and_takes_renames_back(app: TestApp) {
        app.apply(&cat(json!({ "name": text() }))).await;
        let rename = json!([{ "type": "Cat", "field": "name", "renameTo": "nick" }]);
        app.migrate(&cat(json!({ "nick": text(), "age": text() })), rename).await;
        app.apply(&[definition("Dog", json!({}))]).await;
        put(&app, "Cat", json!({ "code": "a", "nick": "Tom", "age": "3" })).await;

        let back = |to, options| {
            format!("mutation {{ rollbackDefinitions(revision: {to}, options: {options}) {{ revision }} }}")
        };
        let admin = app.admin();
        admin.error(&back(1, "{}")).await.assert_invalid("DATA_LOSS", &["/Cat/age"]);
        admin.refuses(&back(9, "{}"), "NOT_FOUND").await;
        assert_eq!(admin.values(&back(1, "{ allowDataLoss: true }")).await, json!([4]));
        assert_eq!(cats(&app).await, json!([{ "code": "a", "name": "Tom" }]));
        assert_eq!(admin.values("{ definitions { name } }").await, json!(["Cat"]));

        assert_eq!(admin.values(&back(3, "{}")).await, json!([5]));
        assert_eq!(cats(&app).await, json!([{ "code": "a", "nick": "Tom" }]));
        assert_eq!(app.values("{ cats { nodes { name nick } } dogs { totalCount } }").await, json!(["Tom", "Tom", 0]));
    }

    async fn of_editors_who_expect_one_revision_one_wins(app: TestApp) {
        app.apply(&cat(json!({}))).await;
        let (other, mut editors) = (app.second_instance(&[]).await, JoinSet::new());
        for (n, instance) in [&app, &other, &app, &other].into_iter().enumerate() {
            let (client, changed) = ((*instance).clone(), cat(json!({ format!("f{n}"): text() })));
            editors.spawn(async move { client.try_change(&changed, json!({ "expectedRevision": 1 })).await });
        }
        let refusals = editors.join_all().await.into_iter().filter_map(Result::err).map(|error| error.code);
        assert_eq!(Vec::from_iter(refusals), ["CONFLICT"; 3]);
        assert_eq!(app.admin().values("{ revisions { revision } }").await, json!([2, 1]));
    }
);
