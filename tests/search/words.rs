//! What is indexed, when, for whom, and in which order it is found.

use serde_json::json;

use super::{assert_finds, codes, notes};
use crate::answers::granted;
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{TestApp, Walk, leaves};

on_both_databases!(
    async fn what_people_type_finds_what_they_mean(app: TestApp) {
        let long = "a".repeat(40);
        let records = json!([
            { "code": "1", "title": "Zoë O'Brien", "body": "zoe@example.com" },
            { "code": "2", "title": "C++ in Łódź", "body": "Straße 5", "pin": "unlisted" },
            { "code": "3", "title": "C and C#", "labels": ["red", "wine"], "place": { "city": "Århus" } },
            { "code": "4", "title": "東京タワー", "body": format!("{long}x example.com") },
        ]);
        notes(&app, records).await;
        let (whole, other) = (format!("{long}x"), format!("{long}y"));
        let cases = [
            ("ZOE", "1"),
            ("o'brien", "1"),
            ("O’Brien", "1"),
            ("zoe@example.com", "1"),
            ("example.com", "1 4"),
            ("C++", "2"),
            ("c#", "3"),
            ("c", "2 3"),
            ("lodz STRASSE", "2"),
            ("arhus", "3"),
            ("東京", "4"),
            ("京東", ""),
            ("\"zoe", "1"),
            ("zoe)", "1"),
            ("(zoe", "1"),
            ("\"", "1 2 3 4"),
            ("  ", "1 2 3 4"),
            ("bri", ""),
            ("red wine", "3"),
            ("\"red wine\"", ""),
            ("unlisted", ""),
            (whole.as_str(), "4"),
            (other.as_str(), ""),
        ];
        assert_finds(&app, &cases).await;
    }

    async fn the_index_is_current_when_a_write_returns(app: TestApp) {
        notes(&app, json!([{ "code": "1", "title": "apple" }])).await;
        let id = app.text(r#"mutation { updateNote(externalId: "1", input: { title: "pear" }) { _id } }"#).await;
        assert_finds(&app, &[("apple", ""), ("pear", "1")]).await;
        app.data(r#"mutation { deleteNote(externalId: "1") { _id } }"#).await;
        assert_finds(&app, &[("pear", "")]).await;
        assert_eq!(app.values(r#"{ notes(search: "pear", deleted: ONLY) { totalCount } }"#).await, json!([1]));
        app.data(&format!(r#"mutation {{ restoreNote(id: "{id}") {{ _id }} }}"#)).await;
        assert_finds(&app, &[("pear", "1")]).await;

        let within = r#"mutation { createNote(input: { code: "2", title: "plum", parent: { externalId: "1" } }) {
            parent { plums: children(search: "plum") { totalCount } figs: children(search: "fig") { totalCount } }
        } }"#;
        assert_eq!(app.values(within).await, json!([1, 0]));
    }

    async fn a_change_of_the_definition_changes_what_is_searched(app: TestApp) {
        let note = |searchable| definition("Note", json!({ "body": { "type": "string", "x-searchable": searchable } }));
        app.apply(&[note(false)]).await;
        put(&app, "Note", json!({ "code": "1", "body": "apple" })).await;
        for (searchable, found) in [(true, "1"), (false, "")] {
            app.apply(&[note(searchable)]).await;
            assert_finds(&app, &[("apple", found)]).await;
        }
    }

    async fn the_best_matches_come_first_on_every_page(app: TestApp) {
        let records = json!([
            { "code": "apart", "body": "the wine is not red" },
            { "code": "phrase", "body": "some red wine too" },
            { "code": "none", "body": "red" },
            { "code": "title", "title": "a red wine" },
            { "code": "exact", "title": "Red Wine" },
        ]);
        notes(&app, records).await;
        assert_eq!(
            codes(&app.data(r#"{ notes(search: "red wine") { nodes { code } } }"#).await),
            "exact title phrase apart"
        );
        for walk in [Walk::Forward(1), Walk::Backward(3)] {
            let nodes =
                app.walk(r#"{ notes(search: "red wine", PAGE) { nodes { code } INFO } }"#, &json!({}), walk).await;
            assert_eq!(leaves(&nodes.into()), json!(["exact", "title", "phrase", "apart"]));
        }
    }

    async fn one_search_covers_several_types_of_one_organisation(app: TestApp) {
        notes(&app, json!([{ "code": "n", "body": "an old harbour" }])).await;
        let town = [definition("Town", json!({ "name": { "type": "string" } }))];
        app.admin().data(r#"mutation { createOrg(id: "other") { id } }"#).await;
        for (client, code) in [((*app).clone(), "ours"), (app.with_header("X-Org", "other"), "theirs")] {
            client.apply(&town).await;
            put(&client, "Town", json!({ "code": code, "name": "Harbour" })).await;
        }
        let all = r#"{ searchRecords(query: "harbour", PAGE) { nodes { _externalId } INFO } }"#;
        assert_eq!(leaves(&app.walk(all, &json!({}), Walk::Forward(1)).await.into()), json!(["ours", "n"]));
        for (arguments, found) in [
            (r#"query: "harbour", types: ["note"]"#, "n"),
            (r#"query: "harbour _type:town""#, "ours"),
            (r#"query: "name:harbour""#, "ours"),
        ] {
            let query = format!("{{ searchRecords({arguments}) {{ totalCount nodes {{ _externalId }} }} }}");
            assert_eq!(app.values(&query).await, json!([1, found]), "{arguments}");
        }
    }

    async fn a_hidden_attribute_never_matches_and_nor_does_what_is_made_of_it(app: TestApp) {
        let made = json!({ "name": "made", "type": "computed", "value_formatter": "{{entity.body}}" });
        let attributes = json!([{ "name": "code" }, { "name": "title" }, { "name": "body" }, made]);
        app.apply(&[json!({ "slug": "note", "attributes": attributes })]).await;
        put(&app, "note", json!({ "code": "1", "title": "apple", "body": "marker" })).await;
        let deny = json!({ "action": "entity:attribute:view", "resource": "note:*:body", "effect": "deny" });
        let reader = granted(&app, json!([{ "action": "entity:view", "resource": "*" }, deny])).await;
        assert_finds(&app, &[("marker", "1")]).await;
        let cases = [
            ("apple", "1"),
            ("marker", ""),
            ("mark*", ""),
            ("body:marker", ""),
            ("made:marker", ""),
            ("-marker", "1"),
            ("_exists_:body", ""),
        ];
        assert_finds(&reader, &cases).await;
    }

    async fn a_purge_takes_a_record_out_of_the_index(app: TestApp) {
        notes(&app, json!([{ "code": "1", "title": "marker" }, { "code": "2", "title": "other" }])).await;
        let then = app.last_instant().await;
        let words = if app.home.postgres_url().is_some() {
            "SELECT 1 FROM records WHERE words LIKE '%marker%'"
        } else {
            // The index's own list of terms, which has any that it holds for no record.
            app.home.execute("CREATE VIRTUAL TABLE terms USING fts5vocab(record_words, row)").await;
            "SELECT 1 FROM terms WHERE term LIKE '%marker%'"
        };
        assert_eq!(app.home.count(words).await, 1);
        app.data(r#"mutation { deleteNote(externalId: "1", purge: true) { _id } }"#).await;
        assert_eq!(app.home.count(words).await, 0);
        let query = format!(
            r#"{{ now: notes(search: "marker", deleted: INCLUDE) {{ totalCount }}
                then: notes(search: "marker OR other", asOf: "{then}") {{ nodes {{ code }} }} }}"#
        );
        assert_eq!(app.values(&query).await, json!([0, "2"]));
    }
);
