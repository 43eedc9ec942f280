//! Lets only one task of this instance wait to number an organisation's feed.
//!
//! Each waiter in the database takes a connection. Behind a pooler in transaction mode, those of an
//! instance that has vanished would also get the lock in turn, and each keep it for seconds.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{Mutex as Turn, OwnedMutexGuard};

use crate::OrgKey;

#[derive(Default)]
pub(crate) struct NumberingTurns(Mutex<HashMap<OrgKey, Weak<Turn<()>>>>);

impl NumberingTurns {
    pub async fn take(&self, org: OrgKey) -> OwnedMutexGuard<()> {
        self.of(org).lock_owned().await
    }

    fn of(&self, org: OrgKey) -> Arc<Turn<()>> {
        let mut turns = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(turn) = turns.get(&org).and_then(Weak::upgrade) {
            return turn;
        }
        let turn = Arc::default();
        turns.retain(|_, turn| turn.strong_count() > 0);
        turns.insert(org, Arc::downgrade(&turn));
        turn
    }
}
