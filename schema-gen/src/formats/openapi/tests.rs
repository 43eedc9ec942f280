use serde_json::{Value, json};

use super::{Converted, convert};

fn document(schemas: Value) -> Value {
    json!({ "openapi": "3.0.3", "components": { "schemas": schemas } })
}

fn to(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

fn definitions(converted: &Converted) -> Value {
    converted.definitions.iter().map(|component| component.definition.clone()).collect()
}

fn shop() -> Value {
    document(json!({
        "Order": { "properties": { "buyer": to("Buyer"), "state": to("State"), "next": to("Order") } },
        "Buyer": { "allOf": [{ "properties": { "states": to("States") } }] },
        "States": { "type": "array", "items": to("State") },
        "State": { "enum": ["open"] },
        "Client": to("Buyer"),
    }))
}

#[test]
fn object_schemas_become_definitions_and_others_are_copied_to_where_they_are_used() {
    let expected = json!([
        { "name": "Order", "schema": {
            "properties": {
                "buyer": { "$ref": "schemas/Buyer" },
                "state": { "$ref": "#/$defs/State" },
                "next": { "$ref": "schemas/Order" },
            },
            "$defs": { "State": { "enum": ["open"] } },
        } },
        { "name": "Buyer", "schema": {
            "allOf": [{ "properties": { "states": { "$ref": "#/$defs/States" } } }],
            "$defs": {
                "States": { "type": "array", "items": { "$ref": "#/$defs/State" } },
                "State": { "enum": ["open"] },
            },
        } },
    ]);
    assert_eq!(definitions(&convert(&shop(), None).unwrap()), expected);
}

#[test]
fn a_schema_that_is_not_picked_is_copied_too() {
    let picked = definitions(&convert(&shop(), Some(&["order".into()])).unwrap());
    assert_eq!(picked.as_array().unwrap().len(), 1);
    assert_eq!(picked[0]["schema"]["properties"]["buyer"], json!({ "$ref": "#/$defs/Buyer" }));

    let problem = convert(&shop(), Some(&["Oder".into()])).err().unwrap();
    assert_eq!(problem.reason, r#"there is no schema "Oder"; did you mean "Order"?"#);
}

#[test]
fn the_dialects_of_openapi_and_swagger_become_json_schema() {
    let cases = [
        (json!({ "minimum": 0, "exclusiveMinimum": true }), json!({ "exclusiveMinimum": 0 }), ""),
        (json!({ "maximum": 9, "exclusiveMaximum": false }), json!({ "maximum": 9 }), ""),
        (
            json!({ "format": "int32", "minimum": 1 }),
            json!({ "format": "int32", "minimum": 1, "maximum": i32::MAX }),
            "",
        ),
        (json!({ "type": "file", "x-nullable": true }), json!({ "type": "string", "nullable": true }), ""),
        (
            json!({ "required": ["a", "a"], "properties": { "b": { "required": true }, "c": { "required": false } } }),
            json!({ "required": ["a", "b"], "properties": { "b": {}, "c": {} } }),
            "",
        ),
        (json!({ "pattern": "(" }), json!({}), "is not checked"),
        (json!({ "$ref": "common.yaml#/Id" }), json!({}), "nothing is fetched"),
        (json!({ "writeOnly": true }), json!({ "writeOnly": true }), "can be read"),
    ];
    for (given, expected, warning) in cases {
        let swagger = json!({ "swagger": "2.0", "definitions": { "A": { "properties": { "x": given } } } });
        let converted = convert(&swagger, None).unwrap();
        assert_eq!(definitions(&converted)[0]["schema"]["properties"]["x"], expected);
        match converted.warnings.as_slice() {
            [] => assert_eq!(warning, ""),
            [only] => assert!(only.path == "/definitions/A/properties/x" && only.reason.contains(warning), "{only:?}"),
            several => panic!("{several:?}"),
        }
    }
}

#[test]
fn a_discriminator_tells_branches_apart_that_have_the_same_keys() {
    let animal = json!({ "properties": { "kind": { "type": "string" } } });
    let mapping = json!({ "cat": "#/components/schemas/Cat", "dog": "Dog", "puppy": "Dog" });
    let pet =
        json!({ "oneOf": [to("Cat"), to("Dog")], "discriminator": { "propertyName": "kind", "mapping": mapping } });
    let given = document(json!({ "Home": { "properties": { "pet": pet } }, "Cat": animal, "Dog": animal }));
    let expected = json!([
        { "$ref": "schemas/Cat", "properties": { "kind": { "enum": ["cat"] } } },
        { "$ref": "schemas/Dog", "properties": { "kind": { "enum": ["dog", "puppy"] } } },
    ]);
    assert_eq!(definitions(&convert(&given, None).unwrap())[0]["schema"]["properties"]["pet"]["anyOf"], expected);
}

#[test]
fn a_base_type_that_lists_its_subtypes_makes_no_loop() {
    let given = document(json!({
        "Pet": { "properties": { "name": {} }, "oneOf": [to("Cat")] },
        "Cat": { "allOf": [to("Pet")] },
    }));
    let converted = convert(&given, None).unwrap();
    assert_eq!(definitions(&converted)[0]["schema"], json!({ "properties": { "name": {} } }));
    assert_eq!(converted.warnings[0].path, "/components/schemas/Pet");
}

#[test]
fn of_two_names_that_differ_in_letter_case_the_second_is_embedded() {
    let given =
        document(json!({ "Tag": { "properties": { "inner": to("tag") } }, "tag": { "properties": { "a": {} } } }));
    let converted = convert(&given, None).unwrap();
    assert_eq!(definitions(&converted)[0]["schema"]["properties"]["inner"], json!({ "$ref": "#/$defs/tag" }));
    assert_eq!(converted.warnings[0].path, "/components/schemas/tag");
}

#[test]
fn a_schema_that_only_refers_to_itself_is_no_definition() {
    let given = document(json!({ "Loop": { "allOf": vec![to("Loop"); 20] } }));
    assert_eq!(convert(&given, None).err().unwrap().path, "/components/schemas");
}
