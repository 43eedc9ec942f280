//! Warns of references that embed a definition where a relation to its records was likely meant.

use std::collections::HashSet;

use schema_gen::Id;
use schema_gen::model::{Model, RecordType, Targets};
use store::{Reader, Restricted};

use crate::base::Result;

/// Returns a warning for each definition that these types embed, if it has records of its own or is
/// linked to elsewhere. `old` is the model that records are stored under.
pub(super) async fn warnings(
    reader: &Reader<'_>,
    old: &Model,
    new: &Model,
    types: &[&RecordType],
) -> Result<Vec<String>> {
    let embedded_ids: HashSet<Id> =
        types.iter().flat_map(|ty| new.embedded_by(ty)).map(|(_, other)| other.id).collect();
    let mut with_records = linked_types(new);
    for id in embedded_ids {
        let may_be_stored = old.by_id(id).is_some() && !with_records.contains(&id);
        if may_be_stored && reader.count_stored(Restricted::for_system(id), 1).await? > 0 {
            with_records.insert(id);
        }
    }

    let mut warnings = Vec::new();
    for ty in types {
        for (pointer, embedded) in new.embedded_by(ty).filter(|(_, embedded)| with_records.contains(&embedded.id)) {
            warnings.push(format!(
                "{}{pointer}: this embeds a copy of \"{}\", which has records of its own; \
                to link to those, add \"x-relation\": true",
                ty.name(),
                embedded.name()
            ));
        }
    }
    Ok(warnings)
}

fn linked_types(model: &Model) -> HashSet<Id> {
    let particular = model.relations.iter().filter(|relation| relation.targets != Targets::Any);
    particular.flat_map(|relation| model.target_ids(relation)).collect()
}
