//! Concurrent writers, spread over two instances so that no lock inside one process can decide the race.

use serde_json::json;
use tokio::task::JoinSet;

use crate::support::fixtures::{definition, library};
use crate::support::{Error, TestApp};

const WRITERS: usize = 12;

/// Sends the mutations all at once, and gives the codes of those that failed.
async fn race(instances: [&TestApp; 2], mutations: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut writers = JoinSet::new();
    for (mutation, instance) in mutations.into_iter().zip(instances.into_iter().cycle()) {
        let client = (*instance).clone();
        writers.spawn(async move { client.send(&mutation, json!({})).await });
    }
    writers.join_all().await.iter().filter_map(Error::first_of).map(|error| error.code).collect()
}

/// Gives a second instance that serves the library too.
async fn shared_library(app: &TestApp) -> TestApp {
    library(app).await;
    app.second_instance(&[]).await
}

on_both_databases!(
    async fn one_writer_wins_a_unique_value_or_a_version(app: TestApp) {
        let other = shared_library(&app).await;
        let claim = |n| format!(r#"mutation {{ createAuthor(input: {{ code: "{n}", email: "one" }}) {{ code }} }}"#);
        assert_eq!(race([&app, &other], (0..WRITERS).map(claim)).await, ["CONFLICT"; WRITERS - 1]);

        let edit = |n| {
            format!(r#"mutation {{ updateBook(externalId: "b1", input: {{ note: "{n}" }}, ifVersion: 1) {{ code }} }}"#)
        };
        assert_eq!(race([&app, &other], (0..WRITERS).map(edit)).await, ["CONFLICT"; WRITERS - 1]);
        assert_eq!(
            app.values(r#"{ authors { totalCount } book(externalId: "b1") { _version } }"#).await,
            json!([4, 2])
        );
    }

    async fn racing_upserts_all_succeed_and_make_one_record(app: TestApp) {
        let other = shared_library(&app).await;
        let by_id = |n| format!(r#"mutation {{ upsertAuthor(input: {{ code: "di", name: "{n}" }}) {{ code }} }}"#);
        assert_eq!(race([&app, &other], (0..WRITERS).map(by_id)).await, [""; 0]);
        assert_eq!(app.values(r#"{ author(externalId: "di") { _version } }"#).await, json!([WRITERS]));

        let by_plain_field = |n| {
            format!(r#"mutation {{ upsertAuthor(input: {{ code: "{n}", name: "Ed" }}, key: ["name"]) {{ code }} }}"#)
        };
        assert_eq!(race([&app, &other], (0..WRITERS).map(by_plain_field)).await, [""; 0]);
        assert_eq!(app.values("{ authors { totalCount } }").await, json!([5]));
    }

    async fn racing_upserts_by_a_path_into_a_list_make_one_record(app: TestApp) {
        let attributes = json!([{ "name": "name" }, { "name": "email", "type": "email", "repeatable": true }]);
        app.apply(&[json!({ "slug": "lead", "attributes": attributes })]).await;
        let other = app.second_instance(&[]).await;
        // It has the address too, but not in the first place.
        app.data(r#"mutation { createLead(input: { email: [{ email: "b@example.com" }, { email: "a@example.com" }] }) { _id } }"#).await;
        let upsert = |n| {
            format!(
                r#"mutation {{ upsertLead(input: {{ name: "{n}", email: [{{ email: "a@example.com" }}] }}, key: ["email.0.email"]) {{ _id }} }}"#
            )
        };
        assert_eq!(race([&app, &other], (0..WRITERS).map(upsert)).await, [""; 0]);
        assert_eq!(app.values("{ leads { nodes { _version } } }").await, json!([1, WRITERS]));
    }

    async fn racing_additions_to_a_relation_lose_no_link(app: TestApp) {
        let other = shared_library(&app).await;
        let add = |n| {
            format!(
                r#"mutation {{ updateBook(externalId: "b4", input: {{ tags: {{ add: [{{ create: {{ code: "{n}" }} }}] }} }}) {{ code }} }}"#
            )
        };
        assert_eq!(race([&app, &other], (0..WRITERS).map(add)).await, [""; 0]);
        assert_eq!(app.values(r#"{ book(externalId: "b4") { tags { totalCount } } }"#).await, json!([WRITERS]));
    }

    async fn racing_patches_lose_no_change(app: TestApp) {
        let other = shared_library(&app).await;
        let patch =
            |n| format!(r#"mutation {{ updateTag(externalId: "old", input: {{ _data: {{ k{n}: 1 }} }}) {{ code }} }}"#);
        assert_eq!(race([&app, &other], (0..WRITERS).map(patch)).await, [""; 0]);
        let tag = app.data(r#"{ tag(externalId: "old") { _data } }"#).await;
        assert_eq!(tag["tag"]["_data"].as_object().unwrap().len(), WRITERS + 1, "{tag}");
    }

    async fn a_link_and_the_delete_of_its_target_never_both_succeed(app: TestApp) {
        let child = definition("Kitten", json!({ "mother": { "$ref": "schemas/Cat", "x-on-delete": "restrict" } }));
        app.apply(&[definition("Cat", json!({})), child]).await;
        let other = app.second_instance(&[]).await;
        for n in 0..WRITERS {
            app.data(&format!(r#"mutation {{ createCat(input: {{ code: "{n}" }}) {{ code }} }}"#)).await;
            let link = format!(
                r#"mutation {{ createKitten(input: {{ code: "{n}", mother: {{ externalId: "{n}" }} }}) {{ code }} }}"#
            );
            let delete = format!(r#"mutation {{ deleteCat(externalId: "{n}") {{ code }} }}"#);
            let failed = race([&app, &other], [link, delete]).await;
            assert!(failed == ["CONFLICT"] || failed == ["VALIDATION_FAILED"], "{failed:?}");
        }
    }
);
