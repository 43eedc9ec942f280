//! Reads the files that people hand in: definitions and records.

pub mod definitions;
mod json_lines;

pub use json_lines::Spooled;
