//! Uploaded files. Each is a record of the definition `file`, and has its content in the object store.

mod backups;
mod content;
mod copies;
mod download;
mod storage;
mod unfinished;
mod upload;
mod urls;

use std::sync::Arc;

use store::Store;

pub(crate) use self::backups::wait_for_backup;
pub use self::backups::{BackupLock, ObjectOwner};
pub(crate) use self::copies::Copies;
pub(crate) use self::storage::RESPONSES_FOLDER;
pub use self::storage::{Download, FileStorage};
pub(crate) use self::unfinished::schedule_erasure;
pub use self::upload::NewFile;
pub use self::urls::Signature;
use crate::base::Limits;
use crate::settings::Settings;
use crate::snapshot::Snapshots;

/// Takes uploads and hands out downloads.
pub struct Files {
    pub(crate) store: Store,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) storage: Arc<FileStorage>,
    pub(crate) limits: Limits,
}
