use serde_json::{Value, json};

use crate::formats::Source;
use crate::test_revision::{Revision, cat, lines};
use crate::{Bounds, Problem, Registry};

/// Returns the problems of a record that has `value` in a field `a` with this schema.
fn problems(schema: &Value, value: &Value) -> Vec<Problem> {
    Revision::of(&[cat(json!({ "a": schema }))]).ty().validate(&json!({ "a": value }))
}

#[track_caller]
fn check(schema: Value, value: Value, expected: &str, without_values: &str) {
    let problems = problems(&schema, &value);
    assert_eq!(lines(&problems), [expected]);
    assert_eq!(problems[0].reason_without_values(), without_values);
}

#[test]
fn a_short_value_is_quoted_only_in_the_full_reason() {
    let cases = [
        (json!({ "type": "integer" }), json!("secret"), r#"is not of type "integer""#),
        (json!({ "type": "string" }), json!(null), r#"is not of type "string""#),
        (json!({ "maximum": 3 }), json!(7), "is greater than the maximum of 3"),
        (json!({ "enum": ["x", "y"] }), json!("secret"), r#"is not one of "x" or "y""#),
        (json!({ "format": "email" }), json!("secret"), r#"is not a "email""#),
        (json!({ "pattern": "^x" }), json!("se\"cret"), r#"does not match "^x""#),
        (json!({ "oneOf": [{ "const": 1 }, { "const": 2 }] }), json!(true), "is not one of 1, 2"),
    ];
    for (schema, value, fault) in cases {
        let expected = format!("/a: {value} {fault}");
        check(schema, value, &expected, &format!("a value {fault}"));
    }
}

#[test]
fn a_long_or_nested_value_is_never_quoted() {
    let cases = [
        (json!("x".repeat(61)), r#"the text is not of type "integer""#),
        (json!(["secret"]), r#"the value is not of type "integer""#),
        (json!({ "key": "secret" }), r#"the value is not of type "integer""#),
    ];
    for (value, reason) in cases {
        check(json!({ "type": "integer" }), value, &format!("/a: {reason}"), reason);
    }
}

#[test]
fn a_value_is_masked_wherever_the_reason_has_it() {
    let not_text = json!({ "not": { "type": "string" } });
    let expected = r#"/a: {"type":"string"} is not allowed for "secret""#;
    check(not_text, json!("secret"), expected, "a value is not allowed for the value");

    let masked = "False schema does not allow that it has";
    check(json!(false), json!("secret"), r#"/a: False schema does not allow "secret""#, masked);
    check(json!(false), json!(7), "/a: False schema does not allow 7", masked);

    let short_keys = json!({ "propertyNames": { "maxLength": 2 } });
    let expected = r#"/a: "secret" is longer than 2 characters"#;
    check(short_keys, json!({ "secret": 1 }), expected, "a value is longer than 2 characters");

    check(json!({ "const": "x" }), json!("secret"), r#"/a: "x" was expected"#, "a value was expected");
}

#[test]
fn a_missing_or_unwanted_key_is_pointed_at() {
    check(json!({ "required": ["b/c"] }), json!({}), "/a/b~1c: is required", "is required");
    let closed = json!({ "properties": { "b": {} }, "additionalProperties": false });
    check(closed, json!({ "c": 1 }), "/a/c: is not allowed here", "is not allowed here");
}

#[test]
fn a_choice_is_explained_by_the_branch_that_was_plainly_meant() {
    let short = json!({ "type": "string", "maxLength": 1 });
    let cases = [
        (json!([short, { "type": "null" }]), json!(7), r#"is not of type "string""#),
        (json!([{ "type": "null" }, short]), json!("xy"), "is longer than 1 character"),
        (json!([{ "type": "integer" }, { "type": "array" }, short]), json!("xy"), "is longer than 1 character"),
        (
            json!([{ "pattern": "^z" }, short]),
            json!("xy"),
            "is not valid under any of the schemas listed in the 'anyOf' keyword",
        ),
    ];
    for (branches, value, fault) in cases {
        let expected = format!("/a: {value} {fault}");
        check(json!({ "anyOf": branches }), value, &expected, &format!("a value {fault}"));
    }
}

#[test]
fn both_wordings_of_a_long_reason_are_cut_at_the_same_place() {
    let kept = format!("does not match \"{}…", "x".repeat(275));
    let schema = json!({ "pattern": "x".repeat(400) });
    check(schema, json!("secret"), &format!("/a: \"secret\" {kept}"), &format!("a value {kept}"));
}

#[test]
fn nullable_lets_null_through_and_references_still_lead_into_it() {
    let inner = json!({ "nullable": true, "type": "object", "properties": { "n": { "type": "integer" } } });
    let revision = Revision::of(&[cat(json!({ "a": inner, "b": { "$ref": "#/properties/a/properties/n" } }))]);
    let problems = revision.ty().validate(&json!({ "a": null, "b": "x" }));
    assert_eq!(lines(&problems), [r#"/b: "x" is not of type "integer""#]);
}

#[test]
fn a_reference_that_cannot_be_followed_is_refused() {
    let cases = [
        ("#/$defs/none", r##""#/$defs/none" leads nowhere in this schema"##),
        ("schemas/Cot", r#"there is no definition "Cot"; did you mean "Cat"?"#),
        ("schemas/Cat#/title", r##""Cat" has no schema at "#/title""##),
        (
            "other.json",
            r#""other.json" is outside this schema, and nothing is fetched; refer to a definition as "schemas/NAME""#,
        ),
        ("#/properties/a", "the references here go round in a circle, or more than 64 deep, without entering a value"),
    ];
    for (reference, reason) in cases {
        let sources = Source::identify(&cat(json!({ "a": { "$ref": reference } })), None).unwrap();
        let draft = crate::draft(&sources, &mut Registry::default(), Bounds { fields: 10 }).unwrap();
        let problems = Vec::from_iter(draft.problems.into_iter().map(|finding| finding.problem));
        assert_eq!(lines(&problems), [format!("/properties/a/$ref: {reason}")]);
    }
}

#[test]
fn definitions_that_embed_many_others_are_validated_like_any() {
    let to = |number: usize| json!({ "$ref": format!("schemas/Link{}", number % 20) });
    let link = |number: usize| {
        let properties = json!({ "next": to(number + 1), "other": to(number + 7), "last": to(number + 19), "n": { "const": number } });
        let definition = json!({ "name": format!("Link{number}"), "schema": { "properties": properties } });
        crate::formats::Source::identify(&definition, None).unwrap().remove(0)
    };
    let sources: Vec<_> = (0..20).map(link).collect();
    let model = crate::compile(&sources, &mut crate::Registry::default(), crate::Bounds { fields: 100 }).unwrap().model;
    let paths =
        |document| model.types[3].validate(&document).into_iter().map(|problem| problem.path).collect::<Vec<_>>();
    assert_eq!(paths(json!({ "n": 3, "next": { "n": 4 } })), [] as [&str; 0]);
    assert_eq!(paths(json!({ "n": 3, "next": { "n": 3 } })), ["/next/n"]);
}
