//! One organisation's items, and the rule for which reads may use them.
//!
//! Every item is true of the newest state that a probe has shown. A read may have an earlier state, so
//! the last changes are remembered: an item that no later change touches is true of that state too.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use hashlink::LinkedHashMap;

use super::CacheUsage;
use super::item::{Entry, Item, Touched, bytes_of};
use super::state::State;

/// A read that falls further behind cannot use the cache.
const MAX_REMEMBERED_CHANGES: usize = 2048;
const CHANGE_BYTES: usize = size_of::<Change>();

pub(super) struct Contents {
    /// The newest is at the back.
    entries: LinkedHashMap<Item, Slot, foldhash::fast::RandomState>,
    /// The newest state, or `None` until the first probe.
    known: Option<Known>,
    changes: VecDeque<Change>,
    /// Its `changes` count those that have been dropped from the front of the list.
    start: Mark,
    bytes: usize,
    usage: Arc<CacheUsage>,
}

struct Slot {
    entry: Entry,
    /// It then goes to the back once more, instead of being evicted. To move it with each use would
    /// cost a read more than the rest of its lookup.
    has_been_used: bool,
}

struct Change {
    commit: i64,
    item: Item,
}

/// A place in the list of changes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Mark {
    /// How often the cache had been cleared.
    era: u64,
    changes: usize,
}

/// What must stay the same for the feed to tell all that has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Identity {
    /// Tells one run of a PostgreSQL server from all others, and a restored database from the one before.
    pub server: i64,
    pub stamp: i32,
    pub epoch: i64,
    /// Retention may have dropped entries that were not seen yet.
    pub dropped_position: i64,
}

#[derive(Clone)]
pub(super) struct Known {
    identity: Identity,
    pub state: State,
    /// The key of the last entry. If that is gone, the database has gone back.
    pub last_entry: Option<i64>,
}

/// What the cache knew when a probe was sent.
pub(super) struct Basis {
    pub known: Option<Known>,
    mark: Mark,
}

/// What a probe has found.
pub(super) struct Report {
    pub identity: Identity,
    pub state: State,
    /// `None` if the state is that of its basis.
    pub news: Option<News>,
}

pub(super) struct News {
    pub last_entry: Option<i64>,
    /// Each commit since the basis. `None` if not all that they have touched is known.
    pub commits: Option<Vec<(i64, Touched)>>,
}

/// The state that a statement has seen.
#[derive(Clone)]
pub(crate) struct Seen {
    identity: Identity,
    state: State,
    /// The state has all the changes before this.
    mark: Mark,
}

impl Seen {
    pub fn is_same_state(&self, other: &Self) -> bool {
        self.identity == other.identity && self.state == other.state
    }
}

/// What has changed after some state.
pub(super) enum Changes<'c> {
    Of(HashSet<&'c Item>),
    Unknown,
}

impl Changes<'_> {
    fn include(&self, item: &Item) -> bool {
        match self {
            Self::Of(changed) => changed.contains(item),
            Self::Unknown => true,
        }
    }

    pub fn include_any(&self, scope: Scope<'_>) -> bool {
        match (self, scope) {
            (_, Scope::Items(items)) => items.iter().any(|item| self.include(item)),
            (Self::Of(changed), Scope::Everything) => !changed.is_empty(),
            (Self::Unknown, Scope::Everything) => true,
        }
    }
}

/// What a statement has read.
#[derive(Clone, Copy)]
pub(crate) enum Scope<'i> {
    Items(&'i [Item]),
    Everything,
}

fn changes_after<'c>(changes: &'c VecDeque<Change>, start: Mark, seen: &Seen) -> Changes<'c> {
    let first = seen.mark.changes.checked_sub(start.changes).filter(|_| seen.mark.era == start.era);
    let Some(first) = first else { return Changes::Unknown };
    let unseen = changes.iter().skip(first).filter(|change| !seen.state.includes(change.commit));
    Changes::Of(unseen.map(|change| &change.item).collect())
}

impl Contents {
    pub fn new(usage: Arc<CacheUsage>) -> Self {
        let entries = LinkedHashMap::default();
        Self { entries, known: None, changes: VecDeque::new(), start: Mark::default(), bytes: 0, usage }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn may_be_of_epoch(&self, epoch: i64) -> bool {
        self.known.as_ref().is_none_or(|known| known.identity.epoch == epoch)
    }

    fn end(&self) -> Mark {
        Mark { era: self.start.era, changes: self.start.changes + self.changes.len() }
    }

    pub fn basis(&self) -> Basis {
        Basis { known: self.known.clone(), mark: self.end() }
    }

    /// Forgets what the report's commits have touched. Reports may come in any order.
    pub fn apply(&mut self, basis: &Basis, report: Report) -> Seen {
        let Report { identity, state, news } = report;
        let seen = Seen { identity, state: state.clone(), mark: basis.mark };
        let was_cleared_meanwhile = basis.mark.era != self.start.era;
        if was_cleared_meanwhile {
            return seen;
        }
        let follows = |known: &Known| known.identity == identity && !state.is_before(&known.state);
        let continues_basis = basis.known.as_ref().is_some_and(follows);
        let is_overtaken = self.known.as_ref().is_some_and(|known| state.is_before(&known.state));

        let last_entry_of_basis = basis.known.as_ref().and_then(|known| known.last_entry);
        let no_news = News { last_entry: last_entry_of_basis, commits: Some(Vec::new()) };
        let News { last_entry, commits } = news.unwrap_or(no_news);
        let next = Known { identity, state, last_entry };
        match commits.filter(|_| continues_basis) {
            Some(_) if is_overtaken => return seen,
            Some(commits) => self.advance(next, commits),
            None => {
                self.clear();
                self.known = Some(next);
            }
        }
        Seen { mark: self.end(), ..seen }
    }

    fn advance(&mut self, next: Known, commits: Vec<(i64, Touched)>) {
        let Some(known) = self.known.replace(next) else { return };
        for (commit, touched) in commits.into_iter().filter(|(commit, _)| !known.state.includes(*commit)) {
            for item in touched.into_items() {
                self.remove(&item);
                if self.changes.len() == MAX_REMEMBERED_CHANGES {
                    self.drop_oldest_change();
                }
                self.changes.push_back(Change { commit, item });
                self.set_bytes(self.bytes + CHANGE_BYTES);
            }
        }
    }

    pub fn changes_after(&self, seen: &Seen) -> Changes<'_> {
        changes_after(&self.changes, self.start, seen)
    }

    /// Whether it has any of the items, though they may be out of date.
    pub fn has_any(&self, items: &[Item]) -> bool {
        items.iter().any(|item| self.entries.contains_key(item))
    }

    /// For each item, its entry if that is true of a state.
    pub fn get(&mut self, seen: &Seen, items: &[Item]) -> Vec<Option<Entry>> {
        let later = changes_after(&self.changes, self.start, seen);
        let take = |item| {
            let slot = self.entries.get_mut(item).filter(|_| !later.include(item))?;
            slot.has_been_used = true;
            Some(slot.entry.clone())
        };
        items.iter().map(take).collect()
    }

    /// Keeps what has been read in a state, unless it has changed since.
    pub fn put(&mut self, seen: &Seen, mut entries: Vec<(Item, Entry)>) {
        let later = self.changes_after(seen);
        entries.retain(|(item, _)| !later.include(item));
        for (item, entry) in entries {
            self.remove(&item);
            self.set_bytes(self.bytes + bytes_of(&item, &entry));
            self.entries.insert(item, Slot { entry, has_been_used: false });
        }
    }

    fn remove(&mut self, item: &Item) {
        if let Some(Slot { entry, .. }) = self.entries.remove(item) {
            self.set_bytes(self.bytes - bytes_of(item, &entry));
        }
    }

    fn drop_oldest_change(&mut self) {
        self.changes.pop_front();
        self.start.changes += 1;
        self.set_bytes(self.bytes - CHANGE_BYTES);
    }

    /// Frees about this much, beginning with what is old and has not been used. Returns how much it
    /// has freed.
    pub fn evict(&mut self, bytes: usize) -> usize {
        let before = self.bytes;
        while before - self.bytes < bytes && self.bytes > 0 {
            match self.entries.pop_front() {
                Some((item, Slot { entry, has_been_used: true })) => {
                    self.entries.insert(item, Slot { entry, has_been_used: false });
                }
                Some((item, Slot { entry, has_been_used: false })) => {
                    self.set_bytes(self.bytes - bytes_of(&item, &entry));
                    self.usage.evictions.fetch_add(1, Ordering::Relaxed);
                }
                None => self.drop_oldest_change(),
            }
        }
        // The map keeps the room of what it has lost.
        if self.entries.len() < self.entries.capacity() / 3 {
            self.entries.shrink_to_fit();
        }
        before - self.bytes
    }

    pub fn clear(&mut self) {
        if !self.entries.is_empty() {
            self.usage.clearings.fetch_add(1, Ordering::Relaxed);
        }
        self.entries = LinkedHashMap::default();
        self.known = None;
        self.changes = VecDeque::new();
        self.start = Mark { era: self.start.era + 1, changes: 0 };
        self.set_bytes(0);
    }

    fn set_bytes(&mut self, bytes: usize) {
        match bytes.checked_sub(self.bytes) {
            Some(more) => self.usage.bytes.fetch_add(more, Ordering::Relaxed),
            None => self.usage.bytes.fetch_sub(self.bytes - bytes, Ordering::Relaxed),
        };
        self.bytes = bytes;
    }
}

impl Drop for Contents {
    fn drop(&mut self) {
        self.set_bytes(0);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::RecordKey;

    pub fn absent_records(keys: impl IntoIterator<Item = i64>) -> Vec<(Item, Entry)> {
        keys.into_iter().map(|key| (Item::Record(RecordKey(key)), Entry::Record(None))).collect()
    }

    /// Each commit touches the record whose key is its number.
    fn report(state: &str, commits: &[i64]) -> Report {
        let touching = |key: &i64| (*key, serde_json::from_str(&format!("[[{key}],[]]")).unwrap());
        let news = News { last_entry: None, commits: Some(commits.iter().map(touching).collect()) };
        Report { identity: Identity::default(), state: State::parse(state).unwrap(), news: Some(news) }
    }

    pub fn first_report() -> Report {
        report("1:1:", &[])
    }

    fn probe(contents: &mut Contents, report: Report) -> Seen {
        contents.apply(&contents.basis(), report)
    }

    /// It has the records 1, 2 and 3, as they were before any commit.
    fn filled() -> (Contents, Seen) {
        let mut contents = Contents::new(Arc::default());
        let seen = probe(&mut contents, first_report());
        contents.put(&seen, absent_records(1..=3));
        (contents, seen)
    }

    fn found(contents: &mut Contents, seen: &Seen) -> Vec<i64> {
        (1..=3).filter(|key| contents.get(seen, &[Item::Record(RecordKey(*key))])[0].is_some()).collect()
    }

    #[test]
    fn a_read_gets_nothing_that_has_changed_since_its_state_nor_keeps_it_for_others() {
        let (mut contents, earlier) = filled();
        let later = probe(&mut contents, report("1:3:1", &[2]));
        contents.put(&earlier, absent_records([2]));
        assert_eq!(found(&mut contents, &later), [1, 3]);

        contents.put(&later, absent_records([2]));
        assert_eq!(found(&mut contents, &later), [1, 2, 3]);
        assert_eq!(found(&mut contents, &earlier), [1, 3]);
    }

    #[test]
    fn a_report_that_is_overtaken_changes_nothing_and_keeps_its_own_state() {
        let (mut contents, _) = filled();
        let basis = contents.basis();
        let later = contents.apply(&basis, report("3:3:", &[1, 2]));
        contents.put(&later, absent_records([1, 2]));
        let earlier = contents.apply(&basis, report("1:3:1", &[2]));
        assert_eq!(found(&mut contents, &earlier), [2, 3]);
        assert_eq!(found(&mut contents, &later), [1, 2, 3]);
    }

    #[test]
    fn whatever_the_feed_cannot_tell_clears_it() {
        let identity = Identity::default();
        let reports = [
            report("0:0:", &[]),
            Report { identity: Identity { server: 1, ..identity }, ..first_report() },
            Report { identity: Identity { epoch: 1, ..identity }, news: None, ..first_report() },
            Report { news: Some(News { last_entry: None, commits: None }), ..report("2:2:", &[]) },
        ];
        for report in reports {
            let (mut contents, earlier) = filled();
            let later = probe(&mut contents, report);
            contents.put(&earlier, absent_records([1]));
            contents.put(&later, absent_records([2]));
            assert_eq!(found(&mut contents, &later), [2]);
            assert!(found(&mut contents, &earlier).is_empty());
        }
    }

    #[test]
    fn a_read_from_before_the_changes_that_are_remembered_gets_nothing() {
        let (mut contents, earlier) = filled();
        let commits: Vec<i64> = (10..).take(MAX_REMEMBERED_CHANGES + 1).collect();
        let later = probe(&mut contents, report("9999:9999:", &commits));
        assert!(found(&mut contents, &earlier).is_empty());
        assert_eq!(found(&mut contents, &later), [1, 2, 3]);
    }
}
