//! The activity feed: an ordered log with one entry for each transaction, and one operation for
//! each change that it made to a record.

mod append;
mod batch;
mod entries;
mod identity;
mod kind;
mod numbering_turns;
mod operations;

use schema_gen::Id;
use schema_gen::document::Document;
use serde_json::Value;

pub use batch::FeedBatch;
pub use entries::{FeedQuery, FeedVisibility, VisibleFeed};
pub use identity::{EntryId, EntryLookup};
pub use kind::EntryKind;
pub(crate) use numbering_turns::NumberingTurns;

use crate::{Identity, RecordKey};

/// What a transaction says about itself in its entry.
#[derive(Clone, Debug, Default)]
pub struct NewActivity {
    /// The entry's id. A new one is made if this is empty.
    pub id: String,
    pub kind: EntryKind,
    pub title: Option<String>,
    pub message: Option<String>,
    pub payload: Option<Value>,
    /// `None` in a transaction that leaves no entry.
    pub caller: Option<Identity>,
    /// What its request gave as `Activity-Id`.
    pub group: Option<String>,
    /// The record that a custom entry is about: its type, key and id.
    pub record: Option<(Id, RecordKey, String)>,
}

impl NewActivity {
    /// What a message calls whoever made it.
    pub fn caller_name(&self) -> &str {
        self.caller.as_ref().map_or("Admin", Identity::display_name)
    }
}

/// One entry of the feed.
#[derive(Clone, Debug)]
pub struct Activity {
    pub key: i64,
    /// Rises by one with each entry of the organisation, in the order of the commits.
    pub position: i64,
    /// The types that it concerns.
    pub types: Vec<Id>,
    /// The instant of its writes.
    pub at: i64,
    /// How many changes to records it has.
    pub operations: i64,
    pub about: NewActivity,
    /// The size of its title, message and payload together.
    pub stored_bytes: usize,
}

/// What an operation does to its record. The numbers are stored, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OperationKind {
    Create = 0,
    Update = 1,
    Delete = 2,
    Restore = 3,
    Purge = 4,
}

impl OperationKind {
    /// Every kind of operation.
    pub const ALL: [Self; 5] = [Self::Create, Self::Update, Self::Delete, Self::Restore, Self::Purge];

    /// What the API calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "CREATE",
            Self::Update => "UPDATE",
            Self::Delete => "DELETE",
            Self::Restore => "RESTORE",
            Self::Purge => "PURGE",
        }
    }

    fn from_stored(number: i16) -> Self {
        Self::ALL.into_iter().find(|kind| *kind as i16 == number).unwrap_or(Self::Update)
    }

    /// Whether the record is gone after it.
    pub fn removes(self) -> bool {
        matches!(self, Self::Delete | Self::Purge)
    }
}

/// One change to one record, with documents in their stored form.
#[derive(Clone, Debug)]
pub struct Operation {
    /// Its place in its entry, counted from 0.
    pub ordinal: i64,
    pub at: i64,
    pub kind: OperationKind,
    pub type_id: Id,
    pub record: RecordKey,
    pub record_id: String,
    pub version: i32,
    /// The revision that `after` was written under.
    pub revision: i32,
    /// `None` if the record did not exist, was deleted, or has been purged since.
    pub before: Option<Document>,
    /// The revision and the instant that `before` was written at.
    pub before_written: Option<(i32, i64)>,
    /// `None` if the operation removes the record, or that has been purged since.
    pub after: Option<Document>,
    /// The size of both documents' text.
    pub stored_bytes: usize,
}

/// The size of a text that may be null.
fn bytes_in(text: &Option<String>) -> usize {
    text.as_ref().map_or(0, String::len)
}
