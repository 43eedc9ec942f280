//! What the commands and the API say when something is wrong, or when there is nothing.

use serde_json::json;

use crate::answers::granted;
use crate::support::fixtures::{definition, empty_library};
use crate::support::{Home, TestApp, run};

#[test]
async fn a_misspelt_field_gets_one_error_with_a_suggestion_for_those_who_may_see_the_schema() {
    let app = TestApp::sqlite(&[]).await;
    empty_library(&app).await;
    let reader = granted(&app, json!([{ "action": "entity:view", "resource": "*" }])).await;
    let cases = [
        (
            "{ books(serch: \"a\") { totalCount } }",
            "the argument `serch` is not supported by `QueryRoot.books`",
            "search",
        ),
        (
            "{ books(orderBy: [{ titel: ASC }]) { totalCount } }",
            "field `titel` does not exist on `BookOrderBy`",
            "title",
        ),
        ("{ books { nodes { titel } } }", "type `Book` does not have a field `titel`", "title"),
        (
            "query($n: Int) { boks(first: $n) { ...F } } fragment F on BookConnection { totalCount }",
            "type `QueryRoot` does not have a field `boks`",
            "book",
        ),
    ];
    for (query, message, meant) in cases {
        let errors = app.send(query, json!({})).await["errors"].take();
        assert_eq!(errors.as_array().unwrap().len(), 1, "{errors}");
        assert!(
            errors[0]["message"].as_str().unwrap().starts_with(&format!("{message}; did you mean \"{meant}")),
            "{errors}"
        );
        assert!(errors[0]["locations"][0]["column"].is_number());
        assert_eq!(reader.error(query).await.message, message);
    }
}

#[test]
async fn diff_tells_an_error_from_a_breaking_change() {
    let app = TestApp::sqlite(&[]).await;
    app.apply(&[definition("Book", json!({ "title": { "type": "string" } }))]).await;
    let cases = [
        (definition("Book", json!({ "title": { "type": "string" }, "pages": {} })).to_string(), 0),
        (definition("Book", json!({})).to_string(), 1),
        (definition("Book", json!({ "title": { "type": "text" } })).to_string(), 2),
        ("{".to_owned(), 2),
    ];
    for (contents, status) in cases {
        app.home.write("book.json", &contents);
        assert_eq!(app.cli(&["diff", "book.json"]).await.status.code(), Some(status), "{contents}");
    }
}

#[test]
async fn every_command_has_a_line_of_help() {
    let home = Home::sqlite();
    for parent in [&["--help"][..], &["token", "--help"]] {
        let help = run(&mut home.command(parent)).await.succeeds();
        let (_, commands) = help.split_once("Commands:\n").unwrap();
        for line in commands.lines().take_while(|line| !line.is_empty()) {
            assert!(line.split_whitespace().count() > 2, "{line}");
        }
    }
}

#[test]
async fn an_empty_list_says_so_and_a_roles_name_may_hold_a_colon() {
    let app = TestApp::sqlite(&[]).await;
    let listed = app.cli(&["token", "list"]).await;
    assert!(format!("{}{}", listed.stdout, listed.stderr).contains("no tokens"));
    empty_library(&app).await;
    let role =
        r#"mutation { putRole(name: "123:reader", grants: [{ action: "entity:view", resource: "*" }]) { name } }"#;
    app.admin().data(role).await;
    let token = app.cli(&["token", "create", "app", "--role", "123:reader"]).await.succeeds();
    assert_eq!(app.with_token(token.trim()).values("{ books { totalCount } }").await, json!([0]));
}
