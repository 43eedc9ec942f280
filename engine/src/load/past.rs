//! Finds the moment that a read of the past is at.

use schema_gen::values::time;
use store::OrgKey;
use store::query::Moment;

use crate::plan::{Past, Stable, When};
use crate::{Engine, Error, Result};

impl Engine {
    pub(crate) async fn moment(&self, org: OrgKey, past: &Past<'_>) -> Result<Moment> {
        let reader = self.store.read(org);
        if let When::Now(_) = past.when {
            self.store.sequence(org).await?;
            return Ok(Moment::Position(reader.feed_head().await?));
        }
        match (past.when, reader.org().await?) {
            (When::Instant(instant), Some(org)) if instant < org.history_from => {
                Err(Error::bad_input(format!("History is kept from {} on", time::print_micros(org.history_from))))
            }
            (When::Instant(instant), _) => Ok(Moment::Instant(instant)),
            (When::Stable(stable), Some(org)) if stable.position >= org.dropped_position => {
                Ok(Moment::Position(stable.position))
            }
            _ => Err(Stable::expired()),
        }
    }
}
