//! Changes to one field or option, in each format's own spelling.

use serde_json::{Value, json};

use super::samples;
use crate::support::documents::{assert_refused, document, put, signature};
use crate::support::{Error, TestApp};

/// Calls a mutation on one definition. `$given` may stand in `arguments`.
async fn attempt(app: &TestApp, mutation: &str, definition: &str, arguments: &str, given: Value) -> Option<Error> {
    let variables = if arguments.contains("$given") { "($given: JSON!)" } else { "" };
    let query =
        format!(r#"mutation{variables} {{ {mutation}(definition: "{definition}", {arguments}) {{ revision }} }}"#);
    Error::first_of(&app.admin().send(&query, json!({ "given": given })).await)
}

async fn amend(app: &TestApp, mutation: &str, definition: &str, arguments: &str, given: Value) {
    let error = attempt(app, mutation, definition, arguments, given).await;
    assert!(error.is_none(), "{mutation} of {definition} with {arguments}: {error:?}");
}

async fn field(app: &TestApp, definition: &str, key: &str) -> Value {
    let query = format!(
        r#"{{ definition(name: "{definition}") {{ fields {{ key type required label options defaultValue source }} }} }}"#
    );
    let fields = app.admin().data(&query).await["definition"]["fields"].take();
    fields.as_array().unwrap().iter().find(|field| field["key"] == key).cloned().unwrap_or_default()
}

#[test]
async fn a_field_is_added_changed_and_removed_in_every_format() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&samples::all()).await;
    let titled = json!({ "title": "Memo" });
    for (definition, ty, patch) in [
        ("Buoy", "string", &titled),
        ("Spot", "string", &titled),
        ("Berth", "string", &titled),
        ("New Hire", "string", &titled),
        ("core/person", "text", &titled),
        ("c_wine_tasting", "text", &titled),
        ("meter", "string", &json!({ "label": "Memo" })),
        ("bike-rentals", "text", &json!({ "labels": { "singular": "Memo" } })),
        ("seats", "text", &json!({ "display_name": "Memo" })),
    ] {
        let source = format!(r#"{{ definition(name: "{definition}") {{ source }} }}"#);
        let before = app.admin().data(&source).await;
        amend(&app, "addField", definition, r#"name: "memo", field: $given, required: true"#, json!({ "type": ty }))
            .await;
        let added = field(&app, definition, "memo").await;
        assert_eq!((&added["type"], &added["required"]), (&json!("String"), &json!(true)), "{definition}");
        amend(&app, "changeField", definition, r#"name: "memo", patch: $given, required: false"#, patch.clone()).await;
        let changed = field(&app, definition, "memo").await;
        assert_eq!((&changed["label"], &changed["required"]), (&json!("Memo"), &json!(false)), "{definition}");
        amend(&app, "removeField", definition, r#"name: "memo""#, json!(null)).await;
        assert_eq!(app.admin().data(&source).await, before);
    }
}

#[test]
async fn a_relation_is_added_and_removed_in_every_format() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&samples::all()).await;
    for (definition, relation) in [
        ("Buoy", json!({ "$ref": "schemas/Berth" })),
        ("boat-skipper", json!({ "$ref": "reach:schemas/Berth" })),
        ("New Hire", json!({ "$ref": "schemas/Berth" })),
        ("vineyard", json!({ "target": "entities/berth", "cardinality": "one" })),
        ("meter", json!({ "type": "relation", "relation_type": "has_one", "allowedSchemas": ["berth"] })),
        ("bike-rentals", json!({ "namespace": "berths" })),
        ("seats", json!({ "child_object": "Berth", "join_fields": [{ "parent": "hall", "child": "id" }] })),
    ] {
        let before = signature(&app, definition).await;
        amend(&app, "addField", definition, r#"name: "mooring", field: $given"#, relation).await;
        assert_eq!(signature(&app, definition).await, format!("{before}, mooring: Berth"));
        amend(&app, "removeField", definition, r#"name: "mooring""#, json!(null)).await;
        assert_eq!(signature(&app, definition).await, before);
    }
    amend(&app, "changeField", "c_wine_tasting", r#"name: "host", patch: { cardinality: "many" }"#, json!(null)).await;
    assert_eq!(field(&app, "c_wine_tasting", "host").await["type"], "[Vineyard]");
}

/// A definition, its field with options, the first of those, and what else a record needs.
fn choices() -> [(&'static str, &'static str, &'static str, Value); 6] {
    [
        ("Buoy", "colour", "red", json!({ "code": "1" })),
        ("Berth", "state", "free", json!({ "id": "1", "length": 1 })),
        ("New Hire", "desk", "N", json!({ "email": "a@example.com" })),
        ("c_wine_tasting", "stage", "Planned", json!({})),
        ("meter", "medium", "gas", json!({ "serial": "1" })),
        ("bike-rentals", "size", "Small", json!({ "frame-no": "1" })),
    ]
}

#[test]
async fn an_option_is_added_and_removed_in_every_format_unless_it_is_in_use() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&samples::all()).await;
    for (definition, key, first, mut record) in choices() {
        let mut options = field(&app, definition, key).await["options"].as_array().unwrap().clone();
        amend(&app, "addOption", definition, &format!(r#"field: "{key}", option: "other""#), json!(null)).await;
        record[key] = "other".into();
        put(&app, definition, record.clone()).await;
        amend(&app, "removeOption", definition, &format!(r#"field: "{key}", value: "{first}""#), json!(null)).await;
        options.remove(0);
        options.push("other".into());
        assert_eq!(field(&app, definition, key).await["options"], json!(options));
        record[key] = first.into();
        assert_refused(&app, definition, record, &[&format!("/{key}")]).await;
        let in_use =
            attempt(&app, "removeOption", definition, &format!(r#"field: "{key}", value: "other""#), json!(null)).await;
        assert_eq!(in_use.unwrap().code, "DATA_LOSS", "{definition}");
    }
}

on_both_databases!(
    async fn an_option_gets_a_new_value_in_every_format_and_so_do_records_and_defaults(app: TestApp) {
        app.apply(&samples::all()).await;
        for (definition, key, first, mut record) in choices() {
            record[key] = first.into();
            let id = put(&app, definition, record).await;
            amend(
                &app,
                "changeOption",
                definition,
                &format!(r#"field: "{key}", value: "{first}", option: "new""#),
                json!(null),
            )
            .await;
            assert_eq!(field(&app, definition, key).await["options"][0], "new");
            assert_eq!(document(&app, &id).await[key], "new", "{definition}");
        }
        assert_eq!(field(&app, "meter", "medium").await["defaultValue"], "new");
        assert_eq!(
            field(&app, "bike-rentals", "size").await["source"]["options"][0],
            json!({ "id": "s1", "value": "new" })
        );
    }
);

#[test]
async fn an_option_may_be_an_object_where_the_format_has_those() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&samples::all()).await;
    amend(&app, "changeOption", "meter", r#"field: "medium", value: "gas", option: { title: "Gas" }"#, json!(null))
        .await;
    assert_eq!(
        field(&app, "meter", "medium").await["source"]["options"],
        json!([{ "value": "gas", "title": "Gas" }, "water"])
    );
    amend(&app, "addOption", "New Hire", r#"field: "desk", option: { value: "E", title: "East" }"#, json!(null)).await;
    assert_eq!(field(&app, "New Hire", "desk").await["source"]["oneOf"][3], json!({ "const": "E", "title": "East" }));
}

#[test]
async fn a_change_that_cannot_be_made_is_refused_and_changes_nothing() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&samples::all()).await;
    put(&app, "meter", json!({ "serial": "1", "fee": 5 })).await;
    for (mutation, definition, arguments, code) in [
        ("addField", "Oar", r#"name: "a", field: {}"#, "NOT_FOUND"),
        ("addField", "meter", r#"name: "serial", field: {}"#, "BAD_USER_INPUT"),
        ("addField", "meter", r#"name: "a", field: "string""#, "BAD_USER_INPUT"),
        ("addField", "meter", r#"name: "a", field: { type: "strnig" }"#, "INVALID_DEFINITION"),
        ("addField", "meter", r#"name: "a", field: {}, required: true"#, "DATA_LOSS"),
        ("changeField", "meter", r#"name: "cereal", patch: {}"#, "BAD_USER_INPUT"),
        ("changeField", "meter", r#"name: "serial", patch: [1]"#, "BAD_USER_INPUT"),
        ("removeField", "meter", r#"name: "fee""#, "DATA_LOSS"),
        ("removeField", "Buoy", r#"name: "code""#, "INVALID_DEFINITION"),
        ("removeField", "seat_bookings", r#"name: "hall""#, "INVALID_DEFINITION"),
        ("addOption", "meter", r#"field: "serial", option: "a""#, "BAD_USER_INPUT"),
        ("addOption", "meter", r#"field: "medium", option: "gas""#, "BAD_USER_INPUT"),
        ("addOption", "Buoy", r#"field: "colour", option: { value: "blue" }"#, "BAD_USER_INPUT"),
        ("changeOption", "Buoy", r#"field: "colour", value: "red", option: 5"#, "BAD_USER_INPUT"),
        ("changeOption", "Buoy", r#"field: "colour", value: "red", option: "green""#, "BAD_USER_INPUT"),
        ("changeOption", "New Hire", r#"field: "desk", value: "N", option: { const: null }"#, "BAD_USER_INPUT"),
        ("removeOption", "meter", r#"field: "medium", value: "oil""#, "BAD_USER_INPUT"),
    ] {
        let error = attempt(&app, mutation, definition, arguments, json!(null)).await;
        assert_eq!(error.as_ref().map(|error| error.code.as_str()), Some(code), "{mutation} {arguments}: {error:?}");
    }
    amend(&app, "removeField", "meter", r#"name: "twin", options: { dryRun: true }"#, json!(null)).await;
    assert_eq!(app.admin().values("{ revision }").await, json!([1]));
}

#[test]
async fn a_blueprint_takes_a_field_under_its_vendors_key() {
    let app = TestApp::sqlite(&[]).await;
    app.cli(&["apply", "blueprint:deal", "blueprint:company", "blueprint:person"]).await.succeeds();
    let add =
        r#"mutation { addField(definition: "core/deal", name: "region", field: { type: "string" }) { revision } }"#;
    app.admin().data(add).await;
    assert_eq!(
        app.values(r#"mutation { createDeal(input: { title: "A", region: "north" }) { region } }"#).await,
        json!(["north"])
    );
}
