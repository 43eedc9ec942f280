//! Endgrate's schemas, and its typecasting.

use serde_json::json;

use super::samples;
use crate::support::TestApp;
use crate::support::documents::{assert_refused, assert_warns, import, stored};

on_both_databases!(
    async fn titled_constants_defaults_and_date_spellings_work(app: TestApp) {
        assert_warns(&app.apply(&[samples::endgrate()]).await, &[]);
        let created =
            r#"mutation { createNewHire(input: { email: "a@example.com", desk: N }) { remote signed desk _data } }"#;
        let document =
            json!({ "email": "a@example.com", "desk": "N", "remote": false, "signed": "2020-01-01T00:00:00Z" });
        let expected = json!({ "remote": false, "signed": "2020-01-01T00:00:00Z", "desk": "N", "_data": document });
        assert_eq!(app.data(created).await["createNewHire"], expected);
        let options = r#"{ __type(name: "NewHireDeskEnum") { enumValues { name description } } }"#;
        assert_eq!(app.values(options).await, json!(["N", "North wing", "S", "South wing", "EMPTY", "None"]));

        let given = json!({ "email": "b@example.com", "starts": "08:30:00", "signed": "2024-05-06 07:08:09" });
        let respelled = json!({ "email": "b@example.com", "starts": "08:30:00Z", "signed": "2024-05-06T07:08:09Z" });
        assert_eq!(stored(&app, "hr-new_hire", None, given).await, respelled);
        assert_refused(&app, "New Hire", json!({ "age": "40", "signed": "soon" }), &["/email", "/age", "/signed"])
            .await;
        let query = r#"{ newHires(filter: { signed: { gt: "2024-01-01T00:00:00Z" } }) { nodes { email starts } } }"#;
        assert_eq!(app.values(query).await, json!(["b@example.com", "08:30:00Z"]));
    }

    async fn an_import_casts_what_has_one_meaning_and_reports_the_rest(app: TestApp) {
        app.apply(&[samples::endgrate()]).await;
        let row = json!({
            "email": "a@example.com", "badge": 17, "age": " 40.5", "remote": "Yes", "born": "1984-02-03 00:00:00",
            "desk": "s", "kit": { "screens": "2" }, "skills": 7, "signed": null,
        });
        import(&app, "New Hire", &[row]).await.succeeds();
        let cast = json!({
            "email": "a@example.com", "badge": "17", "age": 40.5, "remote": true, "born": "1984-02-03",
            "desk": "S", "kit": { "screens": 2 }, "skills": ["7"], "signed": "2020-01-01T00:00:00Z",
        });
        let all = "{ newHires { nodes { _data } } }";
        assert_eq!(app.data(all).await["newHires"]["nodes"], json!([{ "_data": cast }]));

        let row = json!({
            "email": "nobody", "badge": {}, "age": "", "remote": "maybe", "born": "1984-02-30",
            "starts": "noon", "signed": "yesterday", "desk": {}, "kit": { "screens": "2.5" },
        });
        let message = import(&app, "New Hire", std::slice::from_ref(&row)).await.fails();
        for key in row.as_object().unwrap().keys() {
            assert!(message.contains(&format!("/{key}")), "{key} is not in {message}");
        }
        assert_eq!(app.values("{ newHires { totalCount } }").await, json!([1]));
    }
);

#[test]
async fn a_title_tells_schemas_of_one_type_apart_and_an_unspecified_one_needs_it() {
    let app = TestApp::sqlite(&[]).await;
    let titled = |title: &str| json!({ "endgrate_type": "crm-lead", "title": title, "type": "object" });
    app.apply(&[titled("Warm Lead"), titled("Cold Lead")]).await;
    let query = r#"{ definitions(category: "crm-lead") { graphqlName format } definition(name: "crm-lead") { name } }"#;
    assert_eq!(app.admin().values(query).await, json!(["ColdLead", "ENDGRATE", "WarmLead", "ENDGRATE", null]));
    let untitled = json!({ "endgrate_type": "unspecified", "type": "object" });
    app.apply_error(&[untitled]).await.assert_invalid("INVALID_DEFINITION", &["/0/title"]);
}

#[test]
async fn a_bare_value_is_not_wrapped_in_an_object_that_holds_itself() {
    let app = TestApp::sqlite(&[]).await;
    let doll =
        json!({ "type": "object", "x-principal": "inner", "properties": { "inner": { "$ref": "#/$defs/doll" } } });
    let toy = json!({ "endgrate_type": "shop-toy", "$defs": { "doll": doll }, "properties": { "doll": { "$ref": "#/$defs/doll" } } });
    app.apply(&[toy]).await;
    assert!(import(&app, "Toy", &[json!({ "doll": 1 })]).await.fails().contains("/doll"));
}
