//! Keeps records and lists of links in memory, and keeps them true by the feed.
//!
//! Each entry of the feed names what it has touched. A read first sends a [`Probe`], which brings
//! the entries that the cache has not seen yet, and the cache forgets what they name. So nothing
//! depends on a signal or on a timer, and a write is seen by the next read on any instance.
//!
//! | Module | Job |
//! |---|---|
//! | `item` | What is kept, and what a write touches |
//! | `state` | Which commits a statement has seen |
//! | `probe` | Asks the database for its state and its news |
//! | `contents` | One organisation's items, and for which states they hold |
//! | `lookups` | Takes items from the cache, and fetches those that it lacks |
//! | `reads` | Answers selections and pages from items |

mod contents;
mod item;
mod lookups;
mod probe;
mod reads;
mod state;

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use sea_orm::DbErr;

pub(crate) use contents::{Scope, Seen};
pub(crate) use item::Touched;
pub(crate) use probe::Probe;
pub(crate) use reads::CachedPages;

use self::contents::Contents;
use self::item::Item;
use crate::{Org, OrgKey};

/// How long a slow probe may hold up the reads that would share the next.
const MAX_WAIT_FOR_PROBE: Duration = Duration::from_millis(20);
/// Room is made for this share of the cache at once, so that it need not be made for each item.
const EVICTED_SHARE: usize = 64;

/// What all organisations have in memory.
pub struct RecordCache {
    max_bytes: usize,
    orgs: Mutex<HashMap<OrgKey, Arc<OrgCache>>>,
    usage: Arc<CacheUsage>,
}

/// What the cache holds, and what it has done since the start.
#[derive(Default)]
pub struct CacheUsage {
    pub bytes: AtomicUsize,
    /// How many records, ids and lists were found in it.
    pub hits: AtomicU64,
    /// How many were read from the database instead.
    pub misses: AtomicU64,
    /// How many were dropped to make room.
    pub evictions: AtomicU64,
    /// How often all of an organisation's were dropped.
    pub clearings: AtomicU64,
}

/// One organisation's part of the cache.
pub(crate) struct OrgCache {
    org: OrgKey,
    whole: Weak<RecordCache>,
    contents: Mutex<Contents>,
    usage: Arc<CacheUsage>,
    /// How many probes have been sent for sharing.
    probes_sent: AtomicU64,
    /// It is locked while the next is on its way.
    last_probe: tokio::sync::Mutex<Option<SharedProbe>>,
}

struct SharedProbe {
    /// How many had been sent before it.
    number: u64,
    stamp: i32,
    seen: Seen,
}

impl RecordCache {
    pub(crate) fn new(max_bytes: usize) -> Self {
        Self { max_bytes, orgs: Mutex::default(), usage: Arc::default() }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<OrgKey, Arc<OrgCache>>> {
        self.orgs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn usage(&self) -> &CacheUsage {
        &self.usage
    }

    /// An organisation's part, unless the cache is off.
    pub(crate) fn of(self: &Arc<Self>, org: OrgKey) -> Option<Arc<OrgCache>> {
        if self.max_bytes == 0 {
            return None;
        }
        let empty = || {
            Arc::new(OrgCache {
                org,
                whole: Arc::downgrade(self),
                contents: Mutex::new(Contents::new(self.usage.clone())),
                usage: self.usage.clone(),
                probes_sent: AtomicU64::new(0),
                last_probe: Default::default(),
            })
        };
        Some(self.lock().entry(org).or_insert_with(empty).clone())
    }

    /// Drops all that it has of an organisation.
    pub(crate) fn forget(&self, org: OrgKey) {
        let forgotten = self.lock().remove(&org);
        if let Some(forgotten) = forgotten {
            forgotten.lock().clear();
        }
    }

    /// Drops everything.
    pub fn forget_all(&self) {
        self.keep_only(&HashMap::new());
    }

    /// Drops the organisations that are not among these, and those that have had a purge since they
    /// were last read. No answer depends on this, but memory must not keep what has been purged.
    pub fn keep_only(&self, orgs: &HashMap<OrgKey, Org>) {
        for cached in self.all() {
            let is_current = orgs.get(&cached.org).is_some_and(|org| cached.lock().may_be_of_epoch(org.cache_epoch));
            if !is_current {
                self.forget(cached.org);
            }
        }
    }

    fn all(&self) -> Vec<Arc<OrgCache>> {
        self.lock().values().cloned().collect()
    }

    /// Takes from whichever organisation has the most. So each can have an equal share, and any
    /// that the others leave.
    fn make_room(&self) {
        while let Some(excess) = self.usage.bytes.load(Ordering::Relaxed).checked_sub(self.max_bytes + 1) {
            let Some(largest) = self.all().into_iter().max_by_key(|cached| cached.lock().bytes()) else { return };
            let step = self.max_bytes / EVICTED_SHARE + 1;
            let freed = largest.lock().evict(step.max(excess / 2));
            if freed == 0 {
                return;
            }
        }
    }
}

impl OrgCache {
    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes its contents, and then keeps the whole cache within its limit.
    fn grow<T>(&self, change: impl FnOnce(&mut Contents) -> T) -> T {
        let outcome = change(&mut self.lock());
        if let Some(whole) = self.whole.upgrade() {
            whole.make_room();
        }
        outcome
    }

    /// Whether anything in the scope may have changed since a state.
    pub fn has_changed(&self, since: &Seen, scope: Scope<'_>) -> bool {
        self.lock().changes_after(since).include_any(scope)
    }

    /// Gives the state from a probe that is sent after this call, whoever sends it. So the reads
    /// that arrive while one is on its way share the next.
    pub async fn share_probe(
        &self,
        stamp: i32,
        own_probe: impl Future<Output = Result<Seen, DbErr>>,
    ) -> Result<Seen, DbErr> {
        let sent_before = self.probes_sent.load(Ordering::SeqCst);
        let Ok(mut last) = tokio::time::timeout(MAX_WAIT_FOR_PROBE, self.last_probe.lock()).await else {
            return own_probe.await;
        };
        if let Some(last) = &*last
            && last.number >= sent_before
            && last.stamp == stamp
        {
            return Ok(last.seen.clone());
        }
        let number = self.probes_sent.fetch_add(1, Ordering::SeqCst);
        let seen = own_probe.await?;
        *last = Some(SharedProbe { number, stamp, seen: seen.clone() });
        Ok(seen)
    }
}

#[cfg(test)]
mod tests {
    use super::contents::tests::{absent_records, first_report};
    use super::*;

    fn fill(cache: &Arc<RecordCache>, org: i64, records: i64) -> usize {
        let cached = cache.of(OrgKey(org)).unwrap();
        let basis = cached.lock().basis();
        let seen = cached.lock().apply(&basis, first_report());
        for entry in absent_records(0..records) {
            cached.grow(|contents| contents.put(&seen, vec![entry]));
        }
        cached.lock().bytes()
    }

    #[test]
    fn a_busy_organisation_takes_what_is_free_and_leaves_the_others_their_share() {
        let cache = Arc::new(RecordCache::new(100_000));
        let bytes_of = |org| cache.of(OrgKey(org)).unwrap().lock().bytes();
        let small = fill(&cache, 1, 50);
        assert!(fill(&cache, 2, 5000) > 85_000);
        assert_eq!(bytes_of(1), small);

        fill(&cache, 3, 5000);
        assert!(bytes_of(2).abs_diff(bytes_of(3)) < 5000);
        assert_eq!(cache.usage.bytes.load(Ordering::Relaxed), small + bytes_of(2) + bytes_of(3));
        assert!(cache.usage.bytes.load(Ordering::Relaxed) <= 100_000);

        cache.forget_all();
        assert_eq!(cache.usage.bytes.load(Ordering::Relaxed), 0);
    }
}
