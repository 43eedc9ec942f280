//! Queries, by example. `model` covers the combinations.

mod filters;
mod pages;
mod records;
mod statements;
