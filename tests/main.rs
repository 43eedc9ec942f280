//! Black-box tests of the `schemagate` binary. `support` holds what they share.

#[macro_use]
mod support;
mod console;
mod storage;

mod access;
mod activity;
mod aggregates;
mod answers;
mod attributes;
mod changes;
mod chinook;
mod corpus;
mod definitions;
mod dependants;
mod federation;
mod feed;
mod formats;
mod history;
mod javascript;
#[cfg(target_os = "linux")]
mod memory;
mod model;
mod reads;
mod remote;
mod search;
mod server;
mod spec;
mod transfer;
mod values;
mod webhooks;
mod writes;
