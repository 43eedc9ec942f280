//! The vendors' definition formats, and what the management API does with each.

mod active_campaign;
mod amendments;
mod clarify;
mod endgrate;
mod export;
mod management;
mod mappings;
mod reach;
mod samples;
mod zaius;
