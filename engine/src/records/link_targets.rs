//! The records that links point at, and how a link shows its target.

use std::borrow::Borrow;
use std::collections::HashMap;
use std::sync::Arc;

use schema_gen::Id;
use schema_gen::document::Document;
use schema_gen::document::edit::By;
use schema_gen::document::link::{self, Shows, StoredLink};
use schema_gen::model::Model;
use serde_json::Value;
use store::{Record, RecordKey};

use crate::access::Masked;

/// The records that links point at, by key. One that is deleted is absent.
pub(crate) type LinkTargets<R = Arc<Record>> = HashMap<RecordKey, R, foldhash::fast::RandomState>;

/// The link targets that a caller sees, as they see them.
pub(crate) type VisibleTargets = LinkTargets<Masked<Record>>;

/// What a link calls a record of some type.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum LinkName {
    ExternalId(Id, String),
    /// The record's `_id`, in lower case.
    Id(Id, String),
}

impl LinkName {
    pub fn of_id(ty: Id, id: &str) -> Self {
        Self::Id(ty, id.to_ascii_lowercase())
    }

    /// The names that a reference may have for a record of this type.
    pub fn all_of(ty: Id, by: &By) -> Vec<Self> {
        match by {
            By::ExternalId(id) => vec![Self::ExternalId(ty, id.clone())],
            By::Id(id) => vec![Self::of_id(ty, id)],
            By::Either(id) => vec![Self::ExternalId(ty, id.clone()), Self::of_id(ty, id)],
            By::Written { .. } | By::Key(_) => Vec::new(),
        }
    }
}

/// A record that does not exist yet, but may already be linked to.
pub(crate) struct ForwardRef {
    /// The key that the record will get.
    pub key: RecordKey,
    /// Its external id, as its document has it.
    pub external_id: Value,
}

/// What the public form of a document has in place of a stored link: its target's id or external
/// id. It is `None` if the link is to be left out.
pub(crate) fn public_link(
    model: &Model,
    targets: &LinkTargets<impl Borrow<Record>>,
    link: StoredLink,
) -> Option<Value> {
    let target: &Record = targets.get(&RecordKey(link.target))?.borrow();
    let ty = model.by_id(target.type_id)?;
    match link.shows {
        Shows::ExternalId => ty.external_id_value(&target.document),
        Shows::Id => Some(target.id.as_str().into()),
        Shows::Nothing => None,
    }
}

/// The key of the target of each link in these documents.
pub(super) fn linked_keys<'d>(documents: impl Iterator<Item = &'d Document>) -> impl Iterator<Item = RecordKey> {
    let links = documents.flat_map(Document::values).flat_map(link::stored_links);
    links.map(|link| RecordKey(link.target))
}
