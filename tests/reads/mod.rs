//! Queries, by example. `model` covers the combinations.

mod cache;
mod conditions;
mod filters;
mod indexes;
mod one_state;
mod pages;
mod records;
mod statements;
