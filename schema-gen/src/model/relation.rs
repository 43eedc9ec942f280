//! Relations: what a field may point at, and how documents write that.

use super::TypeRef;

pub struct Relation {
    pub targets: Targets,
    pub many: bool,
    pub form: Form,
    pub on_delete: OnDelete,
    /// Only a relation with several targets has GraphQL types of its own.
    pub names: RelationNames,
    /// The field that each target gets for the way back.
    pub(crate) inverses: Vec<(TypeRef, String)>,
    pub(crate) stem: String,
    pub(crate) field: crate::Id,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Targets {
    One(TypeRef),
    Several(Vec<TypeRef>),
    Any,
}

/// How a document names the targets.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// The external id, or an array of them.
    ExternalId,
    /// `{"$relation": [{"entity_id": _id, "_tags": […]}]}`, for one target as for many.
    Entities,
}

/// What deleting a target does to the records that point at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnDelete {
    Restrict,
    Unlink,
    Cascade,
}

#[derive(Default)]
pub struct RelationNames {
    pub union: String,
    pub connection: String,
    pub edge: String,
}
