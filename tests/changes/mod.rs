//! Changing definitions that have records.

mod backup;
mod breaking;
mod collateral;
mod commands;
mod jobs;
mod load;
mod losses;
mod mentions;
mod migrations;
mod nested;
mod removal;
mod renames;
mod repeats;
mod revisions;
mod time_limit;
mod type_renames;

use serde_json::{Value, json};

use crate::support::Client;
use crate::support::fixtures::definition;

fn cat(properties: Value) -> [Value; 1] {
    [definition("Cat", properties)]
}

fn requiring(key: &str, mut definitions: [Value; 1]) -> [Value; 1] {
    definitions[0]["schema"]["required"].as_array_mut().unwrap().push(key.into());
    definitions
}

fn text() -> Value {
    json!({ "type": "string" })
}

/// The documents of all cats, oldest first.
async fn cats(client: &Client) -> Value {
    let answer = client.data("{ cats { nodes { _data } } }").await;
    answer["cats"]["nodes"].as_array().unwrap().iter().map(|node| node["_data"].clone()).collect()
}
