//! Turns the arguments `filter`, `search` and `orderBy` into the store's conditions and orders.
//!
//! It knows nothing of roles. Whoever calls it passes a [`Visibility`], which refuses what the
//! caller may not compare.

mod among;
mod data;
mod json;
mod operands;
mod operators;
pub(crate) mod order;
mod path;
mod reader;
mod search;
mod system;
#[cfg(test)]
mod tests;
mod visibility;

pub(crate) use among::Among;
pub(crate) use data::DATA;
pub(crate) use path::Path;
pub(crate) use reader::Filters;
pub(crate) use search::Search;
pub(crate) use system::{by_external_ids, by_id, by_ids, by_type};
pub(crate) use visibility::{JsonTest, Seen, Visibility};
