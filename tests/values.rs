//! Scalars come back as they were meant, and what is not a value of its field is refused.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::definition;

async fn define(app: &TestApp) {
    let properties = json!({
        "text": { "type": "string" },
        "long": { "type": "integer" },
        "float": { "type": "number" },
        "decimal": { "type": "number", "x-scale": 2 },
        "date": { "type": "string", "format": "date" },
        "time": { "type": "string", "format": "time" },
        "instant": { "type": "string", "format": "date-time" },
        "email": { "type": "string", "format": "email" },
        "shoe": { "type": "string", "format": "shoe-size" },
        "anything": {},
    });
    app.apply(&[definition("Sample", properties)]).await;
}

/// Writes `sent` as a literal and as a variable, and reads each back. Both are JSON text, which keeps every digit.
async fn check(app: &TestApp, field: &str, sent: &str, expected: &str) {
    let (value, expected): (Value, Value) = (sent.parse().unwrap(), expected.parse().unwrap());
    let literal = format!(r#"mutation {{ upsertSample(input: {{ code: "a", {field}: {sent} }}) {{ code }} }}"#);
    app.data(&literal).await;
    let variable = "mutation($input: SamplePatch!) { upsertSample(input: $input) { code } }";
    app.data_with(variable, json!({ "input": { "code": "b", field: value } })).await;
    let read = app.data(&format!("{{ samples {{ nodes {{ {field} }} }} }}")).await;
    assert_eq!(read["samples"]["nodes"], json!([{ field: expected }, { field: expected }]), "{sent}");
}

/// A bad value may be caught as a scalar or by the definition, and the caller is at fault either way.
async fn assert_refused(app: &TestApp, mut input: Value) {
    input["code"] = "refused".into();
    let create = "mutation($input: SampleInput!) { createSample(input: $input) { code } }";
    let error = app.error_with(create, json!({ "input": input })).await;
    assert!(["BAD_USER_INPUT", "VALIDATION_FAILED"].contains(&error.code.as_str()), "{input} gave {error:?}");
}

on_both_databases!(
    async fn a_long_is_exact_to_64_bits(app: TestApp) {
        define(&app).await;
        for number in ["9223372036854775807", "-9223372036854775808", "9007199254740993"] {
            check(&app, "long", number, number).await;
        }
        check(&app, "long", r#""9007199254740995""#, "9007199254740995").await;
        for bad in [json!(1.5), json!("12a"), json!(true), json!(u64::MAX)] {
            assert_refused(&app, json!({ "long": bad })).await;
        }
    }

    async fn a_decimal_is_exact_and_rounds_half_away_from_zero(app: TestApp) {
        define(&app).await;
        for (sent, expected) in [
            (r#""1.005""#, r#""1.01""#),
            ("-1.005", r#""-1.01""#),
            ("2.675", r#""2.68""#),
            (r#""0.124""#, r#""0.12""#),
            ("7", r#""7.00""#),
            ("12345678901234567890.12", r#""12345678901234567890.12""#),
        ] {
            check(&app, "decimal", sent, expected).await;
        }
        for bad in ["1,5", "NaN", "1e999999999"] {
            assert_refused(&app, json!({ "decimal": bad })).await;
        }
    }

    async fn other_values_come_back_as_they_were_sent(app: TestApp) {
        define(&app).await;
        for (field, value) in [
            ("text", r#""日本語 😀 \"'\\\n""#),
            ("text", r#""""#),
            ("float", "0.1"),
            ("date", r#""2024-02-29""#),
            ("time", r#""14:30:00+02:00""#),
            ("instant", r#""2024-03-01T05:30:00.123+05:30""#),
            ("shoe", r#""an unknown format is not checked""#),
            ("anything", r#"[1, "two", [true, null], 9007199254740993]"#),
        ] {
            check(&app, field, value, value).await;
        }
    }

    async fn formats_are_asserted(app: TestApp) {
        define(&app).await;
        assert_refused(&app, json!({ "date": "2023-02-29" })).await;
        assert_refused(&app, json!({ "time": "25:00:00Z" })).await;
        assert_refused(&app, json!({ "instant": "2021-01-01 00:00:00" })).await;
        assert_refused(&app, json!({ "email": "nobody" })).await;
    }

    async fn nul_is_refused_in_values_keys_and_filters(app: TestApp) {
        define(&app).await;
        assert_refused(&app, json!({ "text": "a\0b" })).await;
        assert_refused(&app, json!({ "anything": { "deep": ["\0"] } })).await;
        assert_refused(&app, json!({ "_data": { "a\0": 1 } })).await;
        app.refuses(r#"{ samples(filter: { text: { eq: "a\u0000" } }) { totalCount } }"#, "BAD_USER_INPUT").await;
        app.refuses(r#"{ sample(externalId: "a\u0000") { code } }"#, "BAD_USER_INPUT").await;
        assert_eq!(app.values("{ samples { totalCount } }").await, json!([0]));

        let only_looks_like_one = r#""\\u0000""#;
        check(&app, "text", only_looks_like_one, only_looks_like_one).await;
    }
);
