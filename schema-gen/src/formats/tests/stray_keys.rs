use serde_json::{Value, json};

use crate::formats::{Source, blueprints};
use crate::{Bounds, Registry, draft};

/// Each warning about a key, with its place.
fn warnings(document: &Value) -> Vec<String> {
    let sources = Source::identify(document, None).unwrap();
    let found = draft(&sources, &mut Registry::default(), Bounds { fields: 1000 }).unwrap().warnings;
    let about_keys = found.into_iter().filter(|finding| finding.problem.reason.contains("no effect"));
    about_keys.map(|finding| format!("{} {}", finding.problem.path, finding.problem.reason)).collect()
}

fn with_property(schema: Value) -> Value {
    json!({ "title": "A", "type": "object", "properties": { "a": schema } })
}

fn with_attribute(key: &str) -> Value {
    json!({ "slug": "a", "attributes": [{ "name": "b", key: true }] })
}

#[test]
fn a_key_that_is_close_to_one_of_ours_gets_a_warning_with_that() {
    let cases = [
        (with_property(json!({ "x-uniqe": true })), "/properties/a/x-uniqe", "x-unique"),
        (with_property(json!({ "unique": true })), "/properties/a/unique", "x-unique"),
        (with_property(json!({ "items": { "xOnDelete": "cascade" } })), "/properties/a/items/xOnDelete", "x-on-delete"),
        (with_property(json!({ "maxLenght": 3 })), "/properties/a/maxLenght", "maxLength"),
        (with_property(json!({ "tpye": "string" })), "/properties/a/tpye", "type"),
        (with_property(json!({ "ref": "schemas/A" })), "/properties/a/ref", "$ref"),
        (with_attribute("typ"), "/attributes/0/typ", "type"),
        (with_attribute("enum"), "/attributes/0/enum", "options"),
        (with_attribute("requierd"), "/attributes/0/requierd", "required"),
        (with_attribute("readOnly"), "/attributes/0/readOnly", "readonly"),
        (with_attribute("index"), "/attributes/0/index", "indexed"),
        (with_attribute("x-scale"), "/attributes/0/x-scale", "scale"),
        (json!({ "slug": "a", "atributes": [] }), "/atributes", "attributes"),
        (json!({ "name": "A", "schema": {}, "externalId": "a" }), "/externalId", "external_id_field"),
        (
            json!({ "name": "a", "fields": [{ "name": "b", "type": "text", "primay": true }] }),
            "/fields/0/primay",
            "primary",
        ),
        (json!({ "slug": "a", "fields": [{ "id": "b", "type": "text", "uniqe": true }] }), "/fields/0/uniqe", "unique"),
        (
            json!({ "core/a": { "properties": { "b": { "requird": true } } } }),
            "/core~1a/properties/b/requird",
            "required",
        ),
    ];
    for (document, path, meant) in cases {
        let key = path.rsplit('/').next().unwrap();
        let expected = format!("{path} \"{key}\" is unknown, and has no effect; did you mean \"{meant}\"?");
        assert_eq!(warnings(&document), [expected]);
    }
}

#[test]
fn a_key_in_the_wrong_place_is_told_the_right_one() {
    let cases = [
        (json!({ "name": "A", "schema": { "external_id_field": "a" } }), "it belongs beside \"schema\", not inside it"),
        (json!({ "name": "A", "schema": {}, "required": ["a"] }), "it belongs inside \"schema\""),
        (json!({ "title": "A", "x-unique": ["a", "b"] }), "it belongs on a field"),
        (with_attribute("titleTemplate"), "title_template belongs at the top of the definition"),
    ];
    for (document, advice) in cases {
        let warnings = warnings(&document);
        assert!(warnings.len() == 1 && warnings[0].ends_with(advice), "{warnings:?}");
    }
}

#[test]
fn other_keys_and_the_names_of_properties_get_no_warning() {
    let foreign = with_property(json!({ "example": 1, "x-order": 1, "x-description": "", "x-meta": { "uniqe": 1 } }));
    let named_like_keywords =
        json!({ "title": "A", "properties": { "unique": {}, "requierd": {} }, "default": { "tpye": 1 } });
    let blueprints = blueprints::names().map(|name| blueprints::find(name).unwrap());
    for document in [foreign, named_like_keywords, with_attribute("show_in_table")].into_iter().chain(blueprints) {
        assert_eq!(warnings(&document), [] as [&str; 0], "{document}");
    }
}
