//! Records that are created inside others, and edits of a relation's links.

use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

on_both_databases!(
    async fn nested_creates_are_written_with_their_parent_or_not_at_all(app: TestApp) {
        library(&app).await;
        let create = |tag: &str| {
            format!(
                r#"mutation {{ createBook(input: {{
                    code: "b5", title: "Elm"
                    author: {{ create: {{ code: "di", mentor: {{ create: {{ code: "ed" }} }} }} }}
                    tags: [{{ create: {{ code: "{tag}" }} }}, {{ externalId: "old" }}]
                }}) {{ author {{ mentor {{ code }} books {{ totalCount }} }} tags {{ nodes {{ code }} }} }} }}"#
            )
        };
        app.error(&create("sea")).await.assert_invalid("CONFLICT", &["/tags/0/code"]);
        assert_eq!(app.values("{ authors { totalCount } books { totalCount } }").await, json!([3, 4]));
        assert_eq!(app.values(&create("new")).await, json!(["ed", 1, "new", "old"]));
        assert_eq!(app.values("{ activityFeed(last: 1) { nodes { operationCount } } }").await, json!([4]));
    }

    async fn links_are_set_added_and_removed_in_order(app: TestApp) {
        library(&app).await;
        for (patch, expected) in [
            (r#"add: [{ externalId: "sea" }, { externalId: "war" }]"#, json!(["war", "old", "sea"])),
            (r#"remove: [{ externalId: "old" }], add: [{ create: { code: "new" } }]"#, json!(["war", "sea", "new"])),
            (r#"set: [{ externalId: "new" }, { externalId: "war" }]"#, json!(["new", "war"])),
            ("set: []", json!([])),
        ] {
            let update = format!(
                r#"mutation {{ updateBook(externalId: "b1", input: {{ tags: {{ {patch} }} }}) {{ tags {{ nodes {{ code }} }} }} }}"#
            );
            assert_eq!(app.values(&update).await, expected, "{patch}");
        }
    }
);
