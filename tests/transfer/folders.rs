//! `import --all` and `export --all`.

use serde_json::{Value, json};

use super::{assert_says, documents, empty_like};
use crate::answers::granted;
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp};

/// A team must have a lead and a person a team, so neither can be imported first. A note has no
/// external id.
async fn define(client: &Client) {
    let mut team = definition("Team", json!({ "lead": { "$ref": "schemas/Person" } }));
    let note = json!({ "$ref": "schemas/Note", "x-relation": true });
    let mut person = definition("Person", json!({ "team": { "$ref": "schemas/Team" }, "note": note }));
    team["schema"]["required"] = json!(["lead"]);
    person["schema"]["required"] = json!(["team"]);
    let notes = json!({ "name": "Note", "schema": { "properties": { "text": { "type": "string" } } } });
    client.apply(&[team, person, notes]).await;
}

const NOTE_ID: &str = "0192f0c1-0000-7000-8000-000000000001";

fn write_folder(app: &TestApp, lead: &str) {
    app.home.write("in/Team.csv", format!("code,lead\nred,{lead}\n"));
    app.home.write("in/people.jsonl", json!({ "code": "ann", "team": "red", "note": NOTE_ID }).to_string());
    app.home.write("in/note.json", json!([{ "_id": NOTE_ID, "text": "hello" }]).to_string());
}

async fn everything(app: &TestApp) -> Value {
    json!([documents(app, "teams").await, documents(app, "people").await, documents(app, "notes").await])
}

on_both_databases!(
    async fn types_that_link_to_each_other_are_imported_as_one_transaction(app: TestApp) {
        define(&app).await;
        write_folder(&app, "nobody");
        assert_says(&app.cli(&["import", "--all", "in"]).await.fails(), &["Team.csv, line 2", "\"nobody\""]);
        assert_eq!(everything(&app).await, json!([[], [], []]));

        write_folder(&app, "ann");
        assert_says(&app.cli(&["import", "--all", "in"]).await.succeeds(), &["3 created"]);
        let linked = "{ teams { nodes { lead { code team { code } note { text } } } } }";
        assert_eq!(app.values(linked).await, json!(["ann", "red", "hello"]));
        assert_eq!(
            app.values("{ activityFeed(last: 1) { nodes { type operationCount } } }").await,
            json!(["import", 3])
        );
    }

    async fn a_folder_that_is_exported_imports_to_equal_documents(app: TestApp) {
        define(&app).await;
        write_folder(&app, "ann");
        app.cli(&["import", "--all", "in"]).await.succeeds();
        for format in ["jsonl", "csv", "xlsx"] {
            let folder = app.home.path().join(format).display().to_string();
            app.cli(&["export", "--all", &folder, "--format", format]).await.succeeds();
            let other = empty_like(&app).await;
            define(&other).await;
            other.cli(&["import", "--all", &folder]).await.succeeds();
            assert_eq!(everything(&other).await, everything(&app).await, "{format}");
        }
    }
);

#[test]
async fn a_folder_keeps_to_the_callers_rights_and_to_known_types() {
    let app = TestApp::sqlite(&[]).await;
    define(&app).await;
    write_folder(&app, "ann");
    app.cli(&["import", "--all", "in"]).await.succeeds();

    let of_notes = granted(&app, json!([{ "action": "entity:*", "resource": "note:*" }])).await;
    assert_says(&app.cli(&["import", "--all", "in", "--token", of_notes.token()]).await.fails(), &["needs the grant"]);
    app.cli(&["export", "--all", "out", "--token", of_notes.token()]).await.succeeds();
    let files = app.home.path().join("out").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(files.collect::<Vec<_>>(), ["Note.jsonl"]);

    app.home.write("in/Tean.csv", "code\nblue\n");
    assert_says(&app.cli(&["import", "--all", "in"]).await.fails(), &["Tean", "did you mean \"Team\""]);
}
