//! Roles, forms and webhooks follow a change of definitions, or it is refused with their name.

mod blueprints;
mod conditions;
mod denies;
mod forms;
mod listing;
mod saved_again;
mod types;
mod upgrade;
mod webhooks;

use serde_json::{Value, json};

use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, Error};

const ROLE: &str = "staff";

fn options(values: &[&str]) -> Value {
    json!({ "type": "string", "enum": values })
}

fn memo(properties: Value) -> [Value; 1] {
    [definition("Memo", properties)]
}

/// Memos with the options `open`, `inner` and `secret`, each of which has its option as its code.
async fn memos(client: &Client) {
    client.apply(&memo(json!({ "level": options(&["open", "inner", "secret"]) }))).await;
    for level in ["open", "inner", "secret"] {
        put(client, "Memo", json!({ "code": level, "level": level })).await;
    }
}

fn view(effect: &str, resource: &str, attribute: &str, values: Value) -> Value {
    let condition = json!({ "operation": "equals", "attribute": attribute, "values": values });
    json!({ "action": "entity:view", "resource": resource, "effect": effect, "conditions": [condition] })
}

fn view_all() -> Value {
    json!({ "action": "entity:view" })
}

fn all_but_secret() -> Value {
    json!([view_all(), view("deny", "memo:*", "level", json!(["secret"]))])
}

/// Saves the role, and gives its warnings.
async fn put_role(client: &Client, grants: Value) -> Value {
    let mutation = "mutation($name: String!, $grants: [JSON!]!) { putRole(name: $name, grants: $grants) { warnings } }";
    client.admin().data_with(mutation, json!({ "name": ROLE, "grants": grants })).await["putRole"]["warnings"].take()
}

/// The user `ann`, in a role with these grants.
async fn holder(client: &Client, grants: Value) -> Client {
    put_role(client, grants).await;
    let mutation = format!(r#"mutation {{ createToken(name: "t", roles: ["{ROLE}"], user: "ann") {{ token }} }}"#);
    client.stranger().with_token(&client.admin().text(&mutation).await)
}

async fn stored_grants(client: &Client) -> Value {
    let answer = client.admin().data("{ roles { name grants } }").await;
    answer["roles"].as_array().unwrap().iter().find(|role| role["name"] == ROLE).unwrap()["grants"].clone()
}

async fn codes(client: &Client) -> Value {
    client.values("{ memos { nodes { code } } }").await
}

/// Checks that a change is refused for this dependant, though it may lose data.
async fn assert_blocked(client: &Client, definitions: &[Value], migrations: Value, dependant: &str) {
    let revision = client.revision().await;
    let outcome = client.try_change(definitions, json!({ "migrations": migrations, "allowDataLoss": true })).await;
    assert_names(&outcome.expect_err("the change was made"), dependant);
    assert_eq!(client.revision().await, revision);
}

#[track_caller]
fn assert_names(error: &Error, dependant: &str) {
    assert!(error.code == "CONFLICT" && error.message.contains(dependant), "{error:?}");
}
