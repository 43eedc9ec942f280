//! Everything that the gateway does, apart from serving HTTP and writing SQL.
//!
//! Each folder is one capability, and uses only folders that lie under it. `layers.rs` has their
//! order, and a test that keeps it. [`Engine`] builds the folders' services and holds them.

mod access;
mod base;
mod definitions;
mod feed;
mod files;
mod filter;
mod graphql;
mod jobs;
#[cfg(test)]
mod layers;
mod peers;
mod records;
mod remote;
mod settings;
mod snapshot;
mod transfer;
mod webhooks;
mod wiring;

pub use access::{Caller, Grant, Principal, Right, Rights, Role};
pub use base::{
    Code, Error, Limit, Limits, MasterKey, Result, Rewinds, Signal, Spool, expect_heavy_work, fairly, working_for,
};
pub use definitions::{Amend, Applied, Apply, Blueprints, Definitions, Installed};
pub use files::{BackupLock, Download, FileStorage, Files, NewFile, ObjectOwner, Signature};
pub use graphql::{FixedApi, Graphql, Request, Response, Subscription, from_graphql, to_graphql};
pub use jobs::{BatchJobs, NewTask, Worker};
pub use peers::Peers;
pub use remote::{Outgoing, Reply, Transport};
pub use settings::{
    Authentication, Form, FormStep, NewRole, NewToken, Settings, SettingsChange, Signing, Token, Topic, Variable,
    Webhook,
};
pub use snapshot::{Snapshot, Snapshots};
pub use transfer::{
    Counts, DateOrder, DecimalMark, Export, ExportOptions, ExportPoint, FileFormat, Import, ImportFile, ImportOptions,
    Imported, ImportedFile, Inferred, Percent, Transfers, UnknownColumns, decode_text, infer, type_name_for,
};
pub use webhooks::{Attempt, ListedWebhook, SigningSecret, Webhooks};
pub use wiring::Engine;
