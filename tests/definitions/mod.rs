//! Definitions go in, and a schema comes out.

mod apply;
mod changes;
mod combinators;
mod files;
mod json_schema;
mod names;
mod shapes;
