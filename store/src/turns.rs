//! Has the tasks of each organisation take turns, in the order in which they ask.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::{Mutex as Turn, OwnedMutexGuard};

use crate::OrgKey;

/// A value for each organisation, which lasts for as long as somebody has it or waits for it.
#[derive(Default)]
pub(crate) struct Turns<T>(Mutex<HashMap<OrgKey, Weak<Turn<T>>>>);

impl<T: Default> Turns<T> {
    pub async fn take(&self, org: OrgKey) -> OwnedMutexGuard<T> {
        self.of(org).lock_owned().await
    }

    fn of(&self, org: OrgKey) -> Arc<Turn<T>> {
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
