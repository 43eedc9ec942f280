//! Finds the definitions that last had a deleted type, for the events of its records that are still to be sent.

use std::collections::HashMap;
use std::sync::Arc;

use schema_gen::{Id, values};
use store::{Definitions, OrgKey};

use crate::{Engine, Result, Snapshot, blocking};

/// The snapshots that have been built for some events, by the deleted type that each was needed for.
#[derive(Default)]
pub(super) struct FormerSnapshots(HashMap<Id, Arc<Snapshot>>);

impl FormerSnapshots {
    /// `None` if the type was gone by the revision `written`, as it is for the operations that delete its records.
    pub async fn of_type(
        &mut self,
        engine: &Engine,
        org: OrgKey,
        served: &Snapshot,
        ty: Id,
        written: i32,
    ) -> Result<Option<Arc<Snapshot>>> {
        if let Some(known) = self.0.get(&ty) {
            return Ok(Some(known.clone()).filter(|known| known.revision >= written));
        }
        let reader = engine.store.read(org);
        // Another type may have had the name since.
        for revision in reader.last_revisions(&values::fold(served.model.type_name(ty)), written).await? {
            let registry = reader.definitions().await?.registry.at_revision(revision);
            let stored =
                Definitions { revision, sources: reader.sources_at(revision).await?, registry, settling: false };
            let snapshot = Arc::new(blocking(move || Snapshot::of_stored(stored, false)).await?);
            if snapshot.model.by_id(ty).is_some() {
                self.0.insert(ty, snapshot.clone());
                return Ok(Some(snapshot));
            }
        }
        Ok(None)
    }
}
