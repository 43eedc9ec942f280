//! Black-box tests of the `schemagate` binary. `support` holds what they share.

#[macro_use]
mod support;
mod console;
mod storage;

mod activity;
mod aggregates;
mod answers;
mod attributes;
mod changes;
mod chinook;
mod corpus;
mod definitions;
mod federation;
mod formats;
mod history;
mod javascript;
mod model;
mod reads;
mod remote;
mod search;
mod server;
mod spec;
mod transfer;
mod values;
mod writes;
