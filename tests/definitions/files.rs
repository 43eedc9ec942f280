//! `schemagate apply`.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::definition;

const DOG: &str = "
name: Dog
external_id_field: code
schema:
  type: object
  properties:
    code: { type: string }
    chases: { $ref: schemas/Cat }
";

#[tokio::test]
async fn folders_and_files_of_json_and_yaml_are_one_change() {
    let app = TestApp::sqlite(&[]).await;
    app.home.write("pets/dog.yaml", DOG);
    app.home.write("pets/README.md", "Not a definition.");
    app.home.write("cat.json", definition("Cat", json!({ "fears": { "$ref": "schemas/Dog" } })).to_string());
    let query = "{ dogs { totalCount nodes { chases { fears { code } } } } }";

    let report = app.cli(&["apply", "pets", "cat.json", "--dry-run"]).await.succeeds();
    assert!(report.contains("Dog") && report.contains("Cat"), "{report}");
    app.refuses(query, "GRAPHQL_VALIDATION_FAILED").await;

    app.cli(&["apply", "pets", "cat.json"]).await.succeeds();
    assert_eq!(app.values(query).await, json!([0]));
}

#[tokio::test]
async fn a_problem_names_its_file_and_nothing_is_applied() {
    let app = TestApp::sqlite(&[]).await;
    let before = app.sdl().await;
    app.home.write("pets/bird.json", definition("Bird", json!({})).to_string());
    app.home.write("pets/dog.yaml", DOG);
    let message = app.cli(&["apply", "pets"]).await.fails();
    assert!(message.contains("dog.yaml") && message.contains("Cat"), "{message}");

    app.home.write("broken.json", "{ \"name\": ");
    for file in ["broken.json", "absent.json"] {
        let message = app.cli(&["apply", "pets/bird.json", file]).await.fails();
        assert!(message.contains(file), "{message}");
    }
    assert_eq!(app.sdl().await, before);
}
