//! Black-box tests of the `schemagate` binary. `support` holds what they share.

#[macro_use]
mod support;

mod server;
