use serde_json::json;

use crate::support::TestApp;
use crate::support::fixtures::library;

on_both_databases!(
    async fn an_upsert_patches_its_match_or_creates(app: TestApp) {
        library(&app).await;
        let upsert = r#"mutation { upsertBooks(inputs: [{ code: "b1", pages: 7 }, { code: "b5", title: "New" }]) {
            title pages status _version
        } }"#;
        assert_eq!(app.values(upsert).await, json!(["Dune", 7, "IN_PRINT", 2, "New", null, "DRAFT", 1]));

        let incomplete = app.error(r#"mutation { upsertBook(input: { code: "b6" }) { code } }"#).await;
        incomplete.assert_invalid("VALIDATION_FAILED", &["/title"]);
    }

    async fn an_upsert_can_match_on_other_fields(app: TestApp) {
        library(&app).await;
        let one = r#"mutation { upsertBook(input: { title: "Coral", pages: 400, note: "x" }, key: ["title", "pages"]) {
            code note
        } }"#;
        assert_eq!(app.values(one).await, json!(["b3", "x"]));

        for (arguments, code) in [
            (r#"input: { pages: 400, note: "y" }, key: ["pages"]"#, "CONFLICT"),
            (r#"input: { code: "b1" }, key: ["colour"]"#, "BAD_USER_INPUT"),
            (r#"input: { code: "b9", title: "T" }, key: ["note"]"#, "BAD_USER_INPUT"),
        ] {
            app.refuses(&format!("mutation {{ upsertBook({arguments}) {{ code }} }}"), code).await;
        }
    }
);
