//! OpenAPI and Swagger documents.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::documents::{assert_refused, put, signature};

const SWAGGER: &str = "
swagger: '2.0'
info: { title: Shop, version: '1' }
paths: { /pets: { get: { responses: { 200: { description: The pets } } } } }
definitions:
  Pet:
    type: object
    required: [name]
    properties:
      name: { type: string }
      age: { type: integer, format: int32, minimum: 0, exclusiveMinimum: true }
      owner: { $ref: '#/definitions/Owner' }
  Owner:
    type: object
    properties:
      name: { type: string, x-nullable: true }
  Receipt:
    type: object
    properties:
      total: { type: number }
";

fn openapi(version: &str, nullable_text: &Value) -> Value {
    let to = |name: &str| json!({ "$ref": format!("#/components/schemas/{name}") });
    let animal = json!({ "type": "object", "properties": { "kind": { "type": "string" }, "name": nullable_text } });
    let discriminator = json!({ "propertyName": "kind", "mapping": { "cat": "Cat", "dog": "Dog" } });
    let pet = json!({ "oneOf": [to("Cat"), to("Dog")], "discriminator": discriminator });
    let schemas = json!({
        "Home": { "type": "object", "properties": { "pet": to("Pet"), "size": to("Size"), "guard": to("Dog") } },
        "Size": { "type": "string", "enum": ["small", "large"] },
        "Pet": pet, "Cat": animal, "Dog": animal,
    });
    json!({ "openapi": version, "info": { "title": "Homes" }, "components": { "schemas": schemas } })
}

const NAMES: &str = "{ definitions { name } }";

on_both_databases!(
    async fn object_schemas_become_definitions_that_refer_to_each_other(app: TestApp) {
        let versions = [
            openapi("3.0.3", &json!({ "type": "string", "nullable": true })),
            openapi("3.1.0", &json!({ "type": ["string", "null"] })),
        ];
        for document in versions {
            app.apply(&[document]).await;
            assert_eq!(app.admin().values(NAMES).await, json!(["Cat", "Dog", "Home"]));
            let id = put(&app, "Home", json!({ "size": "small", "pet": { "kind": "dog", "name": null } })).await;
            let read = app.values(&format!(r#"{{ home(id: "{id}") {{ size pet {{ __typename }} }} }}"#)).await;
            assert!(read[0] == "SMALL" && read[1].as_str().unwrap().contains("Dog"), "{read}");
            assert_refused(&app, "Home", json!({ "guard": { "name": 1 } }), &["/guard/name"]).await;
        }
    }

    async fn only_picks_some_schemas_of_a_file(app: TestApp) {
        app.home.write("shop.yaml", SWAGGER);
        let unknown = app.cli(&["apply", "shop.yaml", "--only", "Pet,Recipt"]).await.fails();
        assert!(unknown.contains(r#"did you mean "Receipt""#), "{unknown}");
        app.cli(&["apply", "shop.yaml", "--only", "pet,Receipt"]).await.succeeds();
        assert_eq!(app.admin().values(NAMES).await, json!(["Pet", "Receipt"]));
        assert_eq!(signature(&app, "Pet").await, "name: String, age: Int, owner: PetOwnerObject");
        put(&app, "Pet", json!({ "name": "Rex", "owner": { "name": null } })).await;
        assert_refused(&app, "Pet", json!({ "name": "Rex", "age": 0 }), &["/age"]).await;
        app.cli(&["diff", "shop.yaml", "--only", "Pet"]).await.succeeds();
    }
);

#[test]
async fn a_problem_is_reported_at_its_place_in_the_document() {
    let app = TestApp::sqlite(&[]).await;
    let error = app.apply_error(&[openapi("3.1.0", &json!({ "type": "text" }))]).await;
    let places = ["Cat", "Dog"].map(|name| format!("/0/components/schemas/{name}/properties/name/type"));
    error.assert_invalid("INVALID_DEFINITION", &[&places[0], &places[1]]);
    assert!(error.invalids[0].1.contains("the types are string, number"), "{:?}", error.invalids);
}
