//! Definitions go in, and a schema comes out.

mod apply;
mod changes;
mod files;
mod names;
mod shapes;
