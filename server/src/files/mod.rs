//! Reads the files that people hand in.

pub mod definitions;
