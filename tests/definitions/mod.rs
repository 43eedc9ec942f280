//! Definitions go in, and a schema comes out.

mod apply;
mod changes;
mod combinators;
mod files;
mod generators;
mod json_schema;
mod names;
mod openapi;
mod relations_by_id;
mod shapes;
