//! Whole documents, read with a model in hand.
//!
//! A document has two forms. The public one is what callers send and see, and what is validated. The stored one is
//! the same, except that each relation holds a [`link::Mark`] in place of the target's id.

pub mod edit;
pub mod facts;
pub mod link;
mod public;
mod template;

pub use public::Arrival;
pub(crate) use public::respell;
pub(crate) use template::Template;

pub type Document = serde_json::Map<String, serde_json::Value>;
