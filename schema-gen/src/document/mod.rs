//! Reads, edits and completes the documents of records, with a model in hand.
//!
//! A document has two forms. The public one is what callers send and see, and what is validated.
//! The stored one is the same, except that each relation holds a [`link::StoredLink`] in place of
//! the target's id.
//!
//! A write becomes an [`edit::Edit`], which is applied to the stored document. [`FieldRules`] then
//! complete the result, and once it is valid, [`facts::derive`] gives what the database indexes.

pub mod cast;
mod consent;
pub mod edit;
pub mod facts;
mod field_rules;
mod items;
pub mod joins;
pub mod leaves;
pub mod link;
mod money;
mod public;
mod template;
#[cfg(test)]
mod tests;

pub use consent::Consent;
pub use field_rules::FieldRules;
pub use money::Money;
pub use public::Arrival;
pub(crate) use public::canonical_key;
pub use template::Computed;
pub(crate) use template::Template;

/// The keys and values of a record, or of an object within one.
pub type Document = serde_json::Map<String, serde_json::Value>;
