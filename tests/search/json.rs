//! Filters into `JSON` fields and repeatable attributes.

use serde_json::json;

use super::{filtered, notes};
use crate::support::TestApp;
use crate::support::documents::put;

on_both_databases!(
    async fn a_json_field_is_filtered_by_path(app: TestApp) {
        let records = json!([
            { "code": "a", "extra": { "n": 9, "s": "Größe", "rows": [{ "v": 1, "tags": ["x"] }, { "v": 2, "tags": ["y", "z"] }] } },
            { "code": "b", "extra": { "n": 10.0, "s": null, "rows": [{ "v": 2, "tags": ["y"] }], "o": { "p": 1, "q": [true] } } },
            { "code": "c", "extra": { "n": "10", "*": 1, "a.b": 1 } },
            { "code": "d", "extra": 5 },
            { "code": "e" },
        ]);
        notes(&app, records).await;
        for (filter, expected) in [
            (json!({ "path": ["n"], "eq": 10 }), "b"),
            (json!({ "path": ["n"], "eq": "10" }), "c"),
            (json!({ "path": ["n"], "gt": 9 }), "b"),
            (json!({ "path": ["n"], "gte": -1, "lt": 9.5 }), "a"),
            (json!({ "path": ["n"], "ne": 9 }), "b c d e"),
            (json!({ "path": ["n"], "in": [9, "10"] }), "a c"),
            (json!({ "path": ["n"], "in": [] }), ""),
            (json!({ "path": ["s"], "isNull": false }), "a"),
            (json!({ "path": ["s"], "icontains": "ÖSS" }), "a"),
            (json!({ "path": ["o"], "eq": { "q": [true], "p": 1.0 } }), "b"),
            (json!({ "path": ["rows", "0", "v"], "eq": 2 }), "b"),
            (json!({ "path": ["rows", "*", "v"], "eq": 2 }), "a b"),
            (json!({ "path": ["rows", "*", "tags"], "has": "x" }), "a"),
            (json!({ "path": ["rows", "0", "tags"], "has": "y" }), "b"),
            (json!({ "path": ["rows", "1", "tags"], "hasAll": ["z", "y"] }), "a"),
            (json!({ "path": ["*"], "eq": 1 }), "c"),
            (json!({ "path": ["a.b"], "eq": 1 }), "c"),
            (json!({ "eq": 5 }), "d"),
            (json!({ "isNull": true }), "e"),
        ] {
            assert_eq!(filtered(&app, json!({ "extra": filter })).await, expected, "{filter}");
        }
        app.refuses(r#"{ notes(filter: { extra: { path: ["n"], eq: null } }) { totalCount } }"#, "BAD_USER_INPUT")
            .await;
    }

    async fn the_items_of_a_repeatable_attribute_are_filtered_and_searched(app: TestApp) {
        let attributes = json!([{ "name": "code" }, { "name": "email", "type": "email", "repeatable": true }]);
        app.apply(&[json!({ "slug": "note", "attributes": attributes })]).await;
        let email = json!([{ "email": "a@example.com", "_tags": ["work"] }, { "email": "a@example.org" }]);
        put(&app, "note", json!({ "code": "a", "email": email })).await;
        put(&app, "note", json!({ "code": "b", "email": [{ "email": "b@example.org", "_tags": ["work"] }] })).await;
        let org = json!({ "email": { "endsWith": ".org" } });
        for (filter, expected) in [
            (json!({ "some": org }), "a b"),
            (json!({ "every": org }), "b"),
            (json!({ "none": { "email": { "ieq": "B@example.org" } } }), "a"),
            (json!({ "some": { "_tags": { "has": "work" }, "email": { "endsWith": ".org" } } }), "b"),
        ] {
            assert_eq!(filtered(&app, json!({ "email": filter })).await, expected, "{filter}");
        }
        super::assert_finds(&app, &[("a@example.org", "a"), ("email.email:b@example.org", "b")]).await;
    }
);
