//! Fields and verdicts that come from an outside service.

mod fields;
mod hooks;
mod related;
mod service;
mod templates;

use serde_json::{Value, json};

pub use service::Service;

use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp};

/// Lets the gateway call the service.
pub const OPEN: &[&str] = &["--outbound-allow", "127.0.0.1"];

async fn start(flags: &[&str]) -> (TestApp, Service) {
    (TestApp::sqlite(&[OPEN, flags].concat()).await, Service::start().await)
}

/// Defines `Meter` with a `name` and these properties, and creates one for each code.
async fn meters(client: &Client, mut properties: Value, codes: &[&str]) {
    properties["name"] = json!({ "type": "string" });
    client.apply(&[definition("Meter", properties)]).await;
    for code in codes {
        put(client, "Meter", json!({ "code": code })).await;
    }
}

async fn secret(client: &Client, key: &str, value: &str, hosts: Option<&[&str]>) {
    let put = "mutation($key: String!, $value: String!, $hosts: [String!]) {
        putVariable(key: $key, type: SecretString, value: $value, hosts: $hosts) { key }
    }";
    client.admin().data_with(put, json!({ "key": key, "value": value, "hosts": hosts })).await;
}

/// Each error's code and path.
fn failures(response: &Value) -> Value {
    let errors = response["errors"].as_array().into_iter().flatten();
    errors.map(|error| json!([error["extensions"]["code"], error["path"]])).collect()
}
