//! The process and its HTTP surface.

mod http;
mod lifecycle;
mod tokens;
