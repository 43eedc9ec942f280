//! What a filter has to ask before it compares a value, since a comparison tells of that value.

use schema_gen::model::{Field, Inverse, Model, RecordType};

use super::Path;
use crate::base::Result;

/// What one caller may compare, under one model.
pub(crate) trait Visibility: Sync {
    fn model(&self) -> &Model;

    /// Refuses a field that is hidden at this place.
    fn require_field(&self, place: &Path<'_>, field: &Field) -> Result<()>;

    /// The same for a `JSON` field, of which only some parts may be hidden.
    fn require_json(&self, place: &Path<'_>, field: &Field, test: &JsonTest<'_>) -> Result<()>;

    /// Refuses a test of the whole document that reaches something hidden, declared or not.
    fn require_data(&self, ty: &RecordType, test: &JsonTest<'_>) -> Result<()>;

    /// Refuses to follow a hidden relation backwards.
    fn require_inverse(&self, inverse: &Inverse) -> Result<()>;

    /// Refuses an external id that is made from a hidden attribute.
    fn require_external_id(&self, ty: &RecordType) -> Result<()>;

    /// How much the caller sees of the value that these fields lead to. No fields stand for the
    /// whole record.
    fn seen(&self, ty: &RecordType, fields: &[&Field]) -> Seen;
}

/// How much of a value a caller sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    Nothing,
    Part,
    Whole,
}

/// What a filter looks at inside a `JSON` value.
pub(crate) struct JsonTest<'f> {
    /// The keys and positions that lead there.
    pub keys: Vec<&'f str>,
    /// Whether it compares an object or an array, and so everything inside that too.
    pub compares_container: bool,
}
