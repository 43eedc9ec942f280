//! Changes that touch too many records for one transaction.

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};

use super::{cat, requiring, text};
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, Error, TestApp, Walk, leaves};

/// A transaction takes 1,000.
const MANY: usize = 2100;

async fn many_cats(app: &TestApp, count: usize) {
    let coat = json!({ "enum": ["black", "white"], "x-indexed": true });
    let [cat] = cat(json!({ "name": text(), "age": text(), "coat": coat, "owner": text() }));
    app.apply(&[cat, definition("Owner", json!({}))]).await;
    put(app, "Owner", json!({ "code": "ann" })).await;
    let input = |n: usize| {
        let coat = ["BLACK", "WHITE"][n % 2];
        json!({ "code": n.to_string(), "name": format!("n{n}"), "age": n.to_string(), "coat": coat, "owner": "ann" })
    };
    app.create_all("Cat", (0..count).map(input)).await;
}

/// Every kind of migration at once. It swaps the coats, so a record that it met twice would show.
fn migration() -> ([Value; 1], Value) {
    let properties = json!({
        "nick": { "type": "string", "x-unique": true },
        "age": { "type": "integer", "x-indexed": true },
        "coat": { "enum": ["black", "white"], "x-indexed": true },
        "owner": { "$ref": "schemas/Owner", "x-inverse": "cats" },
        "lives": { "type": "integer" },
    });
    let migrations = json!([
        { "type": "Cat", "field": "name", "renameTo": "nick" },
        { "type": "Cat", "field": "age", "convert": true },
        { "type": "Cat", "field": "owner", "convert": true },
        { "type": "Cat", "field": "coat", "mapOptions": { "black": "white", "white": "black" } },
        { "type": "Cat", "field": "lives", "fill": 9 },
    ]);
    (requiring("lives", cat(properties)), json!({ "migrations": migrations }))
}

async fn assert_migrated(client: &Client, count: usize, arguments: &str) {
    let query = format!("{{ cats(orderBy: [{{ age: ASC }}], {arguments} PAGE) {{ nodes {{ _data }} INFO }} }}");
    let nodes = client.walk(&query, &json!({}), Walk::Forward(1000)).await;
    assert_eq!(nodes.len(), count);
    for (n, node) in nodes.iter().enumerate() {
        let (code, nick, coat) = (n.to_string(), format!("n{n}"), ["white", "black"][n % 2]);
        assert_eq!(
            node["_data"],
            json!({ "code": code, "nick": nick, "age": n, "coat": coat, "owner": "ann", "lives": 9 })
        );
    }
    let query = r#"{
        black: cats(filter: { coat: { eq: BLACK } }) { totalCount }
        cats(filter: { nick: { eq: "n7" } }) { nodes { age owner { cats { totalCount } } } }
    }"#;
    assert_eq!(client.values(query).await, json!([count / 2, 7, count]));
}

fn is_preparing_or_later(job: &Value) -> bool {
    job["phase"].as_str().is_some_and(|phase| !["WAITING", "CHECKING"].contains(&phase))
}

on_both_databases!(
    /// `SCHEMAGATE_TEST_RECORDS=100000` makes a long run of it.
    async fn a_migration_that_is_killed_midway_finishes_after_a_restart(mut app: TestApp) {
        let count = std::env::var("SCHEMAGATE_TEST_RECORDS").map_or(4000, |count| count.parse().unwrap());
        many_cats(&app, count).await;
        let (client, (changed, options)) = (app.clone(), migration());
        let caller = tokio::spawn(async move { client.try_change(&changed, options).await });
        app.job_when(is_preparing_or_later).await;
        caller.abort();
        let is_under_way = |job: &Value| job["done"].as_u64().unwrap() >= count as u64 / 4;
        let job = app.job_when(|job| job["phase"] != "PREPARING" || is_under_way(job)).await;
        assert!(job["finishedAt"].is_null() && job["total"] == count, "{job}");
        app.restart(&[]).await;
        app.job_when(|job| job["phase"] != "PREPARING" && is_under_way(job)).await;
        app.restart(&[]).await;

        assert_migrated(&app, count, "").await;
        assert_eq!(app.finished_job().await["phase"], "DONE");
        assert_migrated(&app, count, "filter: { _version: { eq: 2 } }").await;
        assert_eq!(app.revision().await, 2);
    }

    async fn a_job_takes_effect_at_one_instant_in_every_kind_of_read(app: TestApp) {
        many_cats(&app, MANY).await;
        let (before, (changed, options)) = (app.last_instant().await, migration());
        app.change(&changed, options).await;
        let first = "{ cats(stableFor: 300, orderBy: [{ age: ASC }], first: 1) { pageInfo { endCursor } } }";
        let cursor = app.text(first).await;
        let past = format!(
            r#"{{ cats(asOf: "{before}", filter: {{ coat: {{ eq: WHITE }} }}, last: 1) {{ totalCount nodes {{ nick coat }} }} }}"#
        );
        assert_eq!(app.values(&past).await, json!([MANY / 2, "n2099", "WHITE"]));
        assert_migrated(&app, MANY, "").await;
        app.finished_job().await;

        let instant = app.admin().text("{ revisions(first: 1) { createdAt } }").await;
        assert_migrated(&app, MANY, &format!(r#"asOf: "{instant}""#)).await;
        let query = format!(
            r#"{{
                cats(orderBy: [{{ age: ASC }}], after: "{cursor}", filter: {{ age: {{ gte: 2099 }} }}) {{ nodes {{ coat }} }}
                cat(externalId: "2099", asOf: "{before}") {{ nick coat }}
            }}"#
        );
        assert_eq!(app.values(&query).await, json!(["BLACK", "n2099", "WHITE"]));
    }

    async fn writes_during_a_job_are_carried_too_and_reads_stay_right(app: TestApp) {
        many_cats(&app, MANY).await;
        let ((changed, options), is_over) = (migration(), AtomicBool::new(false));
        let change = async {
            app.change(&changed, options).await;
            app.finished_job().await;
            is_over.store(true, Ordering::Relaxed);
        };
        let write = async {
            let mut rounds = 0;
            while !is_over.load(Ordering::Relaxed) && rounds < MANY / 2 {
                let (edited, deleted) = (2 * rounds, 2 * rounds + 1);
                let mutation = format!(
                    r#"mutation {{
                        updateCat(externalId: "{edited}", input: {{ name: "e{edited}" }}) {{ name }}
                        deleteCat(externalId: "{deleted}") {{ code }}
                    }}"#
                );
                app.data(&mutation).await;
                rounds += 1;
                let counts =
                    r#"{ all: cats { totalCount } cats(filter: { name: { startsWith: "e" } }) { totalCount } }"#;
                assert_eq!(app.values(counts).await, json!([MANY - rounds, rounds]));
            }
            rounds
        };
        let ((), rounds) = tokio::join!(change, write);

        let query = "{ cats(orderBy: [{ age: ASC }], PAGE) { nodes { nick age coat lives owner { code } } INFO } }";
        let expected = (0..MANY).filter(|n| *n >= 2 * rounds || n % 2 == 0).map(|n| {
            let (nick, coat) = (format!("{}{n}", if n < 2 * rounds { "e" } else { "n" }), ["WHITE", "BLACK"][n % 2]);
            json!({ "nick": nick, "age": n, "coat": coat, "lives": 9, "owner": { "code": "ann" } })
        });
        assert!(app.walk(query, &json!({}), Walk::Forward(1000)).await.into_iter().eq(expected), "{rounds} rounds");
        let query = r#"{
            owners { nodes { cats { totalCount } } }
            cats(filter: { nick: { in: ["e0", "n0"] } }) { nodes { nick } }
            gone: cats(deleted: ONLY, first: 1) { nodes { age } }
        }"#;
        assert_eq!(app.values(query).await, json!([MANY - rounds, "e0", 1]));
    }

    async fn a_write_that_races_with_a_job_and_the_job_never_both_succeed(app: TestApp) {
        many_cats(&app, MANY).await;
        let (changed, options) = migration();
        let twin = async {
            app.job_when(is_preparing_or_later).await;
            let twin = r#"mutation { updateCat(externalId: "1", input: { name: "n0" }) { code } }"#;
            Error::first_of(&app.send(twin, json!({})).await)
        };
        let (applied, refused_write) = tokio::join!(app.try_change(&changed, options.clone()), twin);
        if let Some(error) = refused_write {
            assert!(error.code == "CONFLICT" && applied.is_ok(), "{error:#?}");
        } else {
            applied.unwrap_err().assert_invalid("DATA_LOSS", &["/Cat/nick"]);
            assert_eq!((app.finished_job().await["phase"].take(), app.revision().await), (json!("REFUSED"), json!(1)));
            // Nothing that the refused job prepared may get in the way of the next.
            app.data(r#"mutation { updateCat(externalId: "1", input: { name: "n1" }) { code } }"#).await;
            app.change(&changed, options).await;
        }
        assert_migrated(&app, MANY, "").await;
    }

    async fn a_job_that_unsets_values_keeps_the_other_links_and_the_old_values(app: TestApp) {
        let linking = |most: usize, key: &str| {
            let pals =
                json!({ "type": "array", "items": { "$ref": "schemas/Cat", "x-inverse": "fans" }, "maxItems": most });
            cat(json!({ "pals": pals, key: { "type": "string", "x-unique": key == "chip" } }))
        };
        app.apply(&linking(2, "note")).await;
        app.create_all("Cat", ["a", "b"].map(|code| json!({ "code": code }))).await;
        let input = |n: usize| {
            let pals = &[json!({ "externalId": "a" }), json!({ "externalId": "b" })][..=n % 2];
            json!({ "code": n.to_string(), "pals": pals, "note": "old", "_data": { "chip": (n / 2).to_string() } })
        };
        app.create_all("Cat", (0..MANY).map(input)).await;
        let before = app.last_instant().await;
        app.change(&linking(1, "chip"), json!({ "allowDataLoss": true })).await;

        let query = format!(
            r#"{{
                cats(first: 4) {{ nodes {{ _data fans {{ totalCount }} }} }}
                chipped: cats(filter: {{ chip: {{ gte: "0" }} }}) {{ totalCount }}
                cat(externalId: "1", asOf: "{before}") {{ _data }}
            }}"#
        );
        let expected = json!(["a", MANY / 2, "b", 0, "0", "a", "0", 0, "1", 0, MANY / 2]);
        for _ in ["while records are moved", "afterwards"] {
            let mut answer = app.data(&query).await;
            let past = answer.as_object_mut().unwrap().shift_remove("cat").unwrap();
            assert_eq!(past["_data"], json!({ "code": "1", "pals": ["a", "b"], "note": "old", "chip": "0" }));
            assert_eq!(leaves(&answer), expected, "{answer}");
            app.finished_job().await;
        }
    }

    async fn changes_wait_for_a_job_and_a_new_index_makes_no_version(app: TestApp) {
        many_cats(&app, MANY).await;
        let admin = app.admin();
        let index =
            r#"mutation($patch: JSON) { changeField(definition: "Cat", name: "name", patch: $patch) { revision } }"#;
        let next = async {
            app.job_when(|job| !job.is_null()).await;
            app.apply(&[definition("Dog", json!({}))]).await["revision"].take()
        };
        let (_, revision) = tokio::join!(admin.data_with(index, json!({ "patch": { "x-indexed": true } })), next);
        assert_eq!(revision, 3);
        let query = r#"{ cats(orderBy: [{ name: DESC }], first: 2) { nodes { name _version } } }"#;
        assert_eq!(app.values(query).await, json!(["n999", 1, "n998", 1]));

        admin
            .data(r#"mutation { deleteDefinition(name: "Cat", options: { allowDataLoss: true }) { revision } }"#)
            .await;
        admin.data("mutation { rollbackDefinitions(revision: 3) { revision } }").await;
        let query = "{ cats { totalCount } gone: cats(deleted: ONLY, filter: { coat: { eq: BLACK } }) { totalCount } }";
        assert_eq!(app.values(query).await, json!([0, MANY / 2]));
    }
);
