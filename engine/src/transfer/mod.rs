//! Imports files into records, exports records as files, and infers a definition from a file.

#[cfg(test)]
mod arbitrary_files;
mod cells;
mod export;
mod import;
mod infer;
mod keys;

pub use cells::{DateOrder, DecimalMark, Percent};
pub use export::{Export, ExportOptions, ExportPoint};
pub use import::{
    Counts, FileFormat, Import, ImportFile, ImportOptions, Imported, ImportedFile, UnknownColumns, decode_text,
};
pub use infer::{Inferred, infer, type_name_for};

use std::sync::Arc;

use store::Store;

use crate::base::Limits;
use crate::feed::Feed;
use crate::settings::Settings;
use crate::snapshot::Snapshots;

/// Runs imports and exports.
pub struct Transfers {
    pub(crate) store: Store,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) feed: Arc<Feed>,
    pub(crate) limits: Limits,
}
