//! Definitions of attributes, and each attribute type.

mod changed;
mod consent;
mod derived;
mod files;
mod items;
mod money;
mod oddities;
mod relations;
mod types;

use serde_json::{Value, json};

use crate::support::Client;

/// Defines the type `Thing`, and gives the result.
async fn define(client: &Client, attributes: Value) -> Value {
    client.apply(&[json!({ "slug": "thing", "attributes": attributes })]).await
}

fn update(id: &str, patch: &str, selection: &str) -> String {
    format!(r#"mutation {{ updateThing(id: "{id}", input: {{ {patch} }}) {{ {selection} }} }}"#)
}
