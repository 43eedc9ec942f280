//! What each format refuses, and what it warns about.

use serde_json::{Value, json};

use crate::formats::Source;
use crate::testing::{self, check};

/// Checks that each case has exactly this problem, whether in finding its name or in compiling it.
#[track_caller]
fn check_refused(cases: &[(Value, &str)]) {
    check(cases, |documents| match Source::identify(documents, None) {
        Err(problems) if documents.is_object() => testing::describe(&problems[0]),
        _ => testing::problems(documents).join("\n"),
    });
}

/// Checks that each case is accepted with exactly this warning.
#[track_caller]
fn check_warned(cases: &[(Value, &str)]) {
    check(cases, |documents| testing::warnings(documents).join("\n"));
}

#[test]
fn every_format_refuses_bad_names_and_common_settings() {
    let id = "3f2c1b9e-0000-4000-8000-000000000001";
    check_refused(&[
        (json!({ "title": " " }), "/title: a definition needs a name here"),
        (json!({ "title": "a".repeat(129) }), "/title: a name may be 128 characters long"),
        (json!({ "title": "a\tb" }), "/title: a name may not have control characters"),
        (json!({ "title": "$Mappings" }), r#": the name "$mappings" is kept for schema mappings"#),
        (json!({ "slug": "a", "description": 1 }), "/description: must be a string"),
        (
            json!({ "slug": "a", "external_id_field": [1] }),
            "/external_id_field: must be a field's name, or an array of them",
        ),
        (json!([{ "slug": "a", "id": id }, { "slug": "b", "id": id }]), r#"/id: "a" has the same id"#),
    ]);
    let problems = Source::identify(&json!("text"), None).unwrap_err();
    assert_eq!(testing::describe(&problems[0]), ": a definition is a JSON object");
}

#[test]
fn json_schema_refuses_a_missing_name_or_schema() {
    check_refused(&[
        (json!({ "type": "object" }), r#"/title: give the schema a "title", or wrap it as {"name": …, "schema": …}"#),
        (json!({ "schema": {} }), "/name: a definition needs a name here"),
        (json!({ "name": "a" }), "/schema: is required"),
        (json!({ "name": "a", "schema": [] }), "/schema: must be a JSON Schema object"),
        (
            json!({ "name": "a", "schema": { "type": "string" } }),
            "/schema: a record is an object, so the schema must allow one; wrap other values in a property",
        ),
    ]);
}

#[test]
fn reach_refuses_unsafe_names_and_unknown_references() {
    let referring_to = |name: Value| json!({ "name": "a", "schema": {}, "reference_schemas": [name] });
    check_refused(&[
        (
            json!({ "name": "a b", "schema": {}, "category": "x" }),
            "/name: a Reach name must be URL-safe: letters, digits, - and _",
        ),
        (referring_to(json!("b")), r#"/reference_schemas/0: there is no definition "b""#),
        (referring_to(json!(1)), "/reference_schemas/0: must be a definition's name or id"),
    ]);
}

#[test]
fn reach_refuses_mappings_that_do_not_fit_the_types() {
    let properties = json!({ "mail": { "type": "string" }, "state": { "enum": ["open"] } });
    let mapped =
        |mapping: Value| json!([{ "transactionsSchema": mapping }, { "title": "a", "properties": properties }]);
    check_refused(&[
        (mapped(json!({ "schemaId": "b" })), r#"/transactionsSchema/schemaId: there is no definition "b""#),
        (
            mapped(json!([{ "schemaId": "a" }, { "schemaId": "a" }])),
            "/transactionsSchema/1/schemaId: this definition is mapped twice",
        ),
        (
            mapped(json!({ "schemaId": "a", "userId": "mial" })),
            r#"/transactionsSchema/userId: "a" has no field "mial"; did you mean "mail"?"#,
        ),
        (
            mapped(json!({ "schemaId": "a", "amount": { "field": "mail" } })),
            r#"/transactionsSchema/amount/field: the type of "mail" does not suit amount"#,
        ),
        (
            mapped(json!({ "schemaId": "a", "amount": { "currency": "euro" } })),
            "/transactionsSchema/amount/currency: must be an ISO 4217 code or a field",
        ),
        (
            mapped(json!({ "schemaId": "a", "status": { "field": "state", "paidValue": "done" } })),
            "/transactionsSchema/status/paidValue: is not an option of the field",
        ),
    ]);
}

#[test]
fn endgrate_refuses_a_schema_without_a_name() {
    check_refused(&[
        (json!({ "endgrate_type": "unspecified" }), "/title: a schema of an unspecified type needs a title"),
        (json!({ "endgrate_type": "crm-" }), "/title: a schema of an unspecified type needs a title"),
        (json!({ "endgrate_type": 1, "title": "a" }), "/endgrate_type: must be a string"),
    ]);
}

fn with_attribute(attribute: Value) -> Value {
    json!({ "slug": "a", "attributes": [attribute] })
}

#[test]
fn attributes_refuse_bad_types_and_settings() {
    check_refused(&[
        (json!({ "slug": "a", "attributes": {} }), "/attributes: must be an array"),
        (with_attribute(json!(1)), r#"/attributes/0: an attribute is an object with a "name" and a "type""#),
        (with_attribute(json!({ "type": "string" })), "/attributes/0/name: is required"),
        (with_attribute(json!({ "name": "x", "required": "yes" })), "/attributes/0/required: must be true or false"),
        (
            with_attribute(json!({ "name": "x", "type": "strng" })),
            r#"/attributes/0/type: "strng" is not an attribute type; the types are string, number, boolean, date, datetime, link, select, radio, multiselect, checkbox, status, tags, country, email, phone, address, currency, payment, relation, file, image, sequence, computed, consent, table; did you mean "string"?"#,
        ),
        (
            with_attribute(json!({ "name": "x", "type": "currency", "currency": ["EURO"] })),
            r#"/attributes/0/currency/0: "EURO" is not an ISO 4217 currency"#,
        ),
        (
            with_attribute(json!({ "name": "x", "type": "relation", "relation_type": "one" })),
            r#"/attributes/0: "relation_type" is "has_one" or "has_many", not "one""#,
        ),
        (
            with_attribute(json!({ "name": "x", "type": "relation", "allowedSchemas": [1] })),
            "/attributes/0/allowedSchemas/0: must be a definition's name",
        ),
        (
            with_attribute(json!({ "name": "x", "type": "file", "default_access_control": "open" })),
            r#"/attributes/0: "default_access_control" is "private" or "public-read""#,
        ),
        (with_attribute(json!({ "name": "x", "type": "consent" })), "/attributes/0/topic: is required"),
    ]);
}

#[test]
fn attributes_warn_about_what_real_definitions_get_wrong() {
    check_warned(&[
        (
            json!({ "slug": "a", "attributes": [{ "name": "x" }, { "name": "x" }] }),
            r#"/attributes/1: "x" is declared twice; the first one counts"#,
        ),
        (
            with_attribute(json!({ "name": "x", "type": "select" })),
            "/attributes/0: there are no options, so any text is accepted",
        ),
        (
            with_attribute(json!({ "name": "x", "type": "sequence", "repeatable": true })),
            r#"/attributes/0: a sequence attribute has one value, so "repeatable" is passed over"#,
        ),
        (
            with_attribute(json!({ "name": "x", "type": "boolean", "default_value": "perhaps" })),
            "/attributes/0: the default is not a valid value of its field, so it is not used",
        ),
        (
            with_attribute(json!({ "name": "x", "type": "file" })),
            "/attributes/0: there is no definition \"file\", so nothing can be linked to it yet; \
             add it with `schemagate apply blueprint:file`",
        ),
    ]);
}

#[test]
fn clarify_refuses_bad_keys_and_fields() {
    let with_field = |field: Value| json!({ "core/a": { "properties": { "x": field } } });
    check_refused(&[
        (json!({ "data": { "core/a": {}, "b": {} } }), "/data/b: the key must be core/NAME or entities/NAME"),
        (json!({ "$id": "core/" }), "/$id: a definition needs a name here"),
        (json!({ "core/a": 1 }), r#": "core/a" must be an object"#),
        (with_field(json!("text")), r#"/core~1a/properties/x: a field is an object with a "type""#),
        (with_field(json!({ "target": "a" })), "/core~1a/properties/x/cardinality: is required"),
        (
            with_field(json!({ "target": "a", "cardinality": "two" })),
            r#"/core~1a/properties/x: "cardinality" is "one" or "many", not "two""#,
        ),
        (
            json!({ "name": "a", "properties": { "x": {} }, "relationships": [{ "name": "x" }] }),
            r#"/relationships/0: "x" is declared twice"#,
        ),
    ]);
    check_warned(&[(
        with_field(json!({ "type": "rating" })),
        r#"/core~1a/properties/x: "rating" is not a known field type, so the field takes any JSON; the types are string, text, number, integer, boolean, date, date-time, email, select, multiselect, collection"#,
    )]);
}

#[test]
fn active_campaign_refuses_bad_ids_types_and_options() {
    let with_fields = |fields: Value| json!({ "schema": { "slug": "a", "fields": fields } });
    check_refused(&[
        (json!({ "schema": { "slug": "", "fields": [] } }), "/schema/slug: a definition needs a name here"),
        (with_fields(json!([{ "id": "a b" }])), "/schema/fields/0: an id may have letters, digits, - and _"),
        (
            with_fields(json!([{ "id": "a-b", "type": "text" }, { "id": "a_b", "type": "text" }])),
            r#"/schema/fields/1: "a_b" is declared twice; - and _ count as the same"#,
        ),
        (
            with_fields(json!([{ "id": "x", "type": "txt" }])),
            r#"/schema/fields/0/type: "txt" is not a field type; the types are text, textarea, number, date, datetime, currency, dropdown, multiselect; did you mean "text"?"#,
        ),
        (with_fields(json!([{ "id": "x", "type": "currency" }])), "/schema/fields/0/defaultCurrency: is required"),
        (
            with_fields(json!([{ "id": "x", "type": "dropdown", "options": ["a", "a"] }])),
            "/schema/fields/0/options/1: another option has this value or id",
        ),
    ]);
}

#[test]
fn every_mistake_in_an_active_campaign_schema_is_named() {
    let fields = json!([
        { "id": "a-b", "type": "text" },
        { "id": "a_b", "type": "text" },
        { "id": "a b", "type": "text" },
        { "id": "c", "type": "txet" },
        { "id": "d", "type": "currency", "defaultCurrency": "usd" },
        { "id": "e", "type": "dropdown", "options": [{ "value": "x" }, { "value": "x" }] },
        { "id": "f", "type": "number", "scale": -1 },
        "g",
    ]);
    let problems = testing::problems(&json!({ "slug": "odd", "fields": fields }));
    let mut paths: Vec<&str> = problems.iter().map(|problem| problem.split_once(": ").unwrap().0).collect();
    paths.sort_unstable();
    let expected = ["1", "2", "3/type", "4/defaultCurrency", "5/options/1", "6", "7/id"];
    assert_eq!(paths, expected.map(|path| format!("/fields/{path}")));
}

#[test]
fn zaius_refuses_missing_keys_and_bad_joins() {
    let key = json!({ "name": "id", "type": "string", "primary": true });
    let with_field = |field: Value| json!({ "name": "trips", "fields": [key, field] });
    let joining = |object: &str, parent: &str, child: &str| {
        let relation =
            json!({ "name": "r", "child_object": object, "join_fields": [{ "parent": parent, "child": child }] });
        json!({ "name": "trips", "fields": [key, { "name": "seats", "type": "number" }], "relations": [relation] })
    };
    check_refused(&[
        (
            json!({ "name": "trips", "fields": [] }),
            r#"/fields: a new object needs a primary key, and there is no "trips" to extend"#,
        ),
        (with_field(json!({ "name": "id", "type": "text" })), r#"/fields/1: "id" already exists"#),
        (
            with_field(json!({ "name": "x", "type": "numbr" })),
            r#"/fields/1/type: "numbr" is not a field type; the types are string, text, number, boolean, timestamp, vector; did you mean "number"?"#,
        ),
        (joining("buses", "id", "id"), r#"/relations/0/child_object: there is no definition "buses""#),
        (joining("trips", "bus", "id"), r#"/relations/0: there is no field "bus" to join on"#),
        (
            joining("trips", "seats", "seats"),
            r#"/relations/0: the child fields must be the primary key of "trips": id"#,
        ),
        (
            joining("trips", "seats", "id"),
            r#"/relations/0: the type of "seats" does not match that of "id" in "trips""#,
        ),
    ]);
    check_warned(&[(
        json!({ "name": "events", "fields": [] }),
        r#": this extends "events", which is not defined, so it has no primary key"#,
    )]);
}
