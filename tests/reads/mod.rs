//! Queries, by example. `model` covers the combinations.

mod filters;
mod indexes;
mod pages;
mod records;
mod statements;
