//! The Lucene-style syntax.

use serde_json::json;

use super::{assert_finds, notes};
use crate::support::TestApp;

async fn fruit(app: &TestApp) {
    let records = json!([
        { "code": "a", "title": "red apple", "body": "green tree", "pages": 9, "done": true, "at": "2025-01-31T23:30:00Z" },
        { "code": "b", "title": "green apple", "pages": 10, "done": false, "at": "2025-02-01T00:00:00Z", "labels": ["sour"] },
        { "code": "c", "title": "red pear", "body": "Portland OR", "pages": -5, "place": { "city": "New York" }, "pin": "X-1",
          "parent": "a", "extra": { "k": 1 } },
    ]);
    notes(app, records).await;
}

on_both_databases!(
    async fn words_phrases_prefixes_and_operators_combine(app: TestApp) {
        fruit(&app).await;
        let cases = [
            ("green apple", "a b"),
            ("\"green apple\"", "b"),
            ("app*", "a b"),
            ("\"red p\"*", "c"),
            ("“red apple”", "a"),
            ("red AND apple", "a"),
            ("pear OR green", "a b c"),
            ("red NOT apple", "c"),
            ("red -apple", "c"),
            ("NOT red", "b"),
            ("+red && !pear", "a"),
            ("red apple OR sour", "a b"),
            ("red (apple OR sour)", "a"),
            ("NOT (pear || sour)", "a"),
            ("Portland OR", "c"),
            ("red or pear", "c"),
        ];
        assert_finds(&app, &cases).await;
    }

    async fn a_term_can_name_a_field_and_a_range(app: TestApp) {
        fruit(&app).await;
        let cases = [
            ("title:green", "b"),
            ("Title:gre*", "b"),
            ("title:\"red pear\"", "c"),
            ("title:(pear OR green)", "b c"),
            ("place.city:york", "c"),
            ("labels:sour", "b"),
            ("pin:X-1", "c"),
            ("done:true", "a"),
            ("pages:10", "b"),
            ("pages:[9 TO 10]", "a b"),
            ("pages:{9 TO 10]", "b"),
            ("pages:[* TO 9}", "c"),
            ("pages:>=-5 pages:<10", "a c"),
            ("pages:many", ""),
            ("at:2025-01-31", "a"),
            ("at:>2025-01-31", "b"),
            ("at:[2025-01-01 TO 2025-02-01]", "a b"),
            ("body:*", "a c"),
            ("NOT _exists_:body", "b"),
            ("red:apple", "a"),
            ("_exists_:parent", "c"),
            ("NOT parent:*", "a b"),
            ("extra:*", "c"),
        ];
        assert_finds(&app, &cases).await;
    }
);
