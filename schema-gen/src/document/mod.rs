//! Whole documents, read with a model in hand.
//!
//! A document has two forms. The public one is what callers send and see, and what is validated. The stored one is
//! the same, except that each relation holds a [`link::Mark`] in place of the target's id.

pub mod facts;
pub mod link;
mod prepare;
mod template;
mod walk;

pub(crate) use prepare::respell;
pub use prepare::{apply_defaults, cast, drop_nulls, merge};
pub(crate) use template::Template;
pub use walk::{Visit, walk};

pub type Document = serde_json::Map<String, serde_json::Value>;
