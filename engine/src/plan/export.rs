//! Which records an export reads.

use schema_gen::model::RecordType;
use schema_gen::values;
use serde_json::Value;
use store::query::Selection;

use super::filter::Filters;
use super::page::Among;
use crate::{Error, Limits, Result, Snapshot, check};

/// `filter` is what a list of the type takes as a variable.
pub(crate) fn exported(snapshot: &Snapshot, ty: &RecordType, filter: &Value, limits: &Limits) -> Result<Selection> {
    let model = &snapshot.model;
    let filter = check::input(&snapshot.api.schema, &model[ty.shape].names.filter, "filter", filter, limits)?;
    if let Some(problem) = values::unstorable(&filter).pop() {
        return Err(Error::bad_input(format!("In the filter{}, {}", problem.path.replace('/', "."), problem.reason)));
    }
    let among = Among::One(ty);
    Ok(among.select(Filters::new(model, limits).read(&among, Some(&filter))?))
}
