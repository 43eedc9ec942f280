//! What the GraphQL specification asks for, above all where async-graphql's own executor does something else.

mod coercion;
mod execution;
mod limits;
