//! The generated API as a subgraph.

use std::process::Command;

use serde_json::{Value, json};

use crate::answers::granted;
use crate::support::fixtures::{definition, library};
use crate::support::{TestApp, eventually, leaves, needs, run};

fn entities(representations: &[(&str, &str)]) -> String {
    let each: String =
        representations.iter().map(|(ty, id)| format!(r#"{{ __typename: "{ty}", _id: "{id}" }} "#)).collect();
    format!(
        "{{ _entities(representations: [{each}]) {{ ... on Book {{ title author {{ name }} }} ... on Author {{ name }} }} }}"
    )
}

on_both_databases!(
    async fn entities_load_in_one_batch_under_the_callers_permissions(mut app: TestApp) {
        library(&app).await;
        app.refuses("{ _service { sdl } }", "GRAPHQL_VALIDATION_FAILED").await;
        app.restart(&["--federation", "--log", "info,sql=debug"]).await;
        let ids = app.values("{ books(first: 2) { nodes { _id } } authors(first: 1) { nodes { _id } } }").await;
        let [dune, atlas, ann] = [0, 1, 2].map(|at| ids[at].as_str().unwrap());
        let all = entities(&[
            ("Book", atlas),
            ("Author", ann),
            ("Author", dune),
            ("Book", "none"),
            ("Book", dune),
            ("Book", atlas),
        ]);
        assert_eq!(app.values(&all).await, json!(["Atlas", "Ann", "Ann", null, null, "Dune", "Bob", "Atlas", "Ann"]));
        // One by itself could come from the cache.
        let two = entities(&[("Book", dune), ("Author", ann)]);
        assert_eq!(app.count_statements(&all).await, app.count_statements(&two).await);
        app.refuses(&entities(&[("Nothing", dune)]), "BAD_USER_INPUT").await;

        let books = json!({ "action": "entity:view", "resource": "book:*" });
        let reader = granted(&app, json!([books])).await;
        assert_eq!(reader.values(&entities(&[("Author", ann), ("Book", dune)])).await, json!([null, "Dune", null]));
        reader.refuses("{ _service { sdl } }", "FORBIDDEN").await;
        let deny = json!({ "action": "entity:attribute:view", "resource": "book:*:title", "effect": "deny" });
        granted(&app, json!([books, deny])).await.refuses(&all, "FORBIDDEN").await;
    }
);

#[test]
async fn apollo_composes_the_subgraph_and_its_gateway_resolves_our_entities() {
    let scripts = needs::node_scripts();
    let app = TestApp::sqlite(&["--demo", "--federation"]).await;
    let printed = run(Command::new("node").current_dir(scripts).args(["federation.mjs", app.url(), app.token()])).await;
    let report: Value = serde_json::from_str(&printed.succeeds()).unwrap();
    assert_eq!(leaves(&report["fromReviews"]), json!([5, "COF-01", "24.50", 3, "COF-02", "21.90"]), "{report:#}");
    assert_eq!(leaves(&report["fromProducts"]), json!(["COF-01", 5, "COF-02", 3]), "{report:#}");
    assert_eq!(leaves(&report["written"]), json!([1, 5]), "{report:#}");
    assert_eq!(report["entityRequests"], 1);
}

/// What Apollo's composition has against the subgraph.
async fn composition_errors(app: &TestApp) -> String {
    let arguments = ["compose.mjs", app.url(), app.token()];
    let printed = run(Command::new("node").current_dir(needs::node_scripts()).args(arguments)).await.succeeds();
    serde_json::from_str::<Value>(&printed).unwrap()["errors"].to_string()
}

fn named(name: &str, graphql_name: Value) -> Value {
    let mut definition = definition(name, json!({}));
    definition["graphql_object_name"] = graphql_name;
    definition
}

#[test]
async fn a_type_with_the_name_of_a_root_is_warned_of_and_composes_under_another() {
    const ROOTS: [&str; 3] = ["Query", "Mutation", "Subscription"];
    let mut app = TestApp::sqlite(&[]).await;
    let harmless = ["_Entity", "_Service", "_Any", "link__Import", "federation__FieldSet", "join__Graph", "FieldSet"];
    let all: Vec<Value> = ROOTS.iter().chain(&harmless).map(|name| definition(name, json!({}))).collect();
    assert!(!app.apply(&all).await["warnings"].to_string().contains("Federation"));
    let id = app.text(r#"mutation { createSubscription(input: { code: "s" }) { _id } }"#).await;

    app.restart(&["--federation"]).await;
    assert_eq!(app.values("{ subscriptions { nodes { __typename } } }").await, json!(["Subscription"]));
    eventually("the log to warn", async || app.process.stderr().contains("cannot compose").then_some(())).await;
    let warnings = app.apply(&all).await["warnings"].to_string();
    let errors = composition_errors(&app).await;
    assert_eq!(warnings.matches("graphql_object_name").count(), 3, "{warnings}");
    for root in ROOTS {
        let complaint = format!(r#"a type named \"{root}\""#);
        assert!(warnings.contains(&complaint) && errors.contains(&complaint), "{warnings}\n{errors}");
    }

    let mut in_schema = definition("Mutation", json!({}));
    in_schema["schema"]["x-graphql-object-name"] = json!("GeneChange");
    let renamed = [named("Query", json!("SavedQuery")), in_schema, named("Subscription", json!("Plan"))];
    assert_eq!(app.apply(&renamed).await["warnings"], json!([]));
    app.restart(&["--federation"]).await;
    assert_eq!(composition_errors(&app).await, "[]");
    let as_before = r#"query($filter: SubscriptionFilter) {
        subscriptions(filter: $filter) { nodes { __typename _type ... on Subscription { code } } }
    }"#;
    assert_eq!(app.values(as_before).await, json!(["Plan", "Subscription", "s"]));
    let entity = format!(
        r#"{{ _entities(representations: [{{ __typename: "Plan", _id: "{id}" }}]) {{ ... on Plan {{ code }} }} }}"#
    );
    assert_eq!(app.values(&entity).await, json!(["s"]));
}

#[test]
async fn a_chosen_type_name_must_be_plain_and_takes_no_other_types_name() {
    let app = TestApp::sqlite(&["--federation"]).await;
    for name in [json!("link__Import"), json!("_Entity"), json!("plan"), json!(""), json!(7)] {
        let error = app.apply_error(&[named("Order", name)]).await;
        assert!(matches!(&error.invalids[..], [(path, _)] if path.ends_with("/graphql_object_name")), "{error:?}");
    }
    let clashing = [named("Order", json!("Plan")), definition("Plan", json!({})), named("Search", json!("Query"))];
    let warnings = app.apply(&clashing).await["warnings"].to_string();
    assert!(warnings.contains("PlanRecord") && warnings.contains("Search: Apollo Federation"), "{warnings}");
    let create = r#"mutation {
        createOrder(input: { code: "o" }) { __typename } createPlan(input: { code: "p" }) { __typename }
    }"#;
    assert_eq!(app.values(create).await, json!(["PlanRecord", "Plan"]));
}
