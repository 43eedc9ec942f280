//! The SeaORM entities of the fixed tables. Instants are microseconds since the Unix epoch.

pub mod activity;
pub mod answer;
pub mod counter;
pub mod definition;
pub mod delivery;
pub mod former_link;
pub mod job;
pub mod key;
pub mod link;
pub mod mention;
pub mod org;
pub mod record;
pub mod record_version;
pub mod registry;
pub mod revision;
pub mod setting;
pub mod staged;
