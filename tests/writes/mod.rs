//! Mutations.

mod bulk;
mod create;
mod delete;
mod nested;
mod optimistic;
mod put;
mod races;
mod together;
mod transactions;
mod update;
mod upsert;
