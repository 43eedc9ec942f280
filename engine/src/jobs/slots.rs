//! Decides whose jobs an instance starts next, so that no organisation's backlog keeps another's
//! jobs waiting.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use store::{FairShare, JobCount, JobKind, OrgKey, Permit};

/// How many jobs of a kind one instance runs at once. About a fifth of these are kept for the
/// organisations that have none running.
fn max_at_once(kind: JobKind) -> usize {
    match kind {
        JobKind::Change => 5,
        JobKind::Sweep | JobKind::Erasure | JobKind::Upload | JobKind::Reindex => 3,
        JobKind::Task => 12,
        // Each lasts as long as its webhook, and mostly waits.
        JobKind::Delivery => 6250,
    }
}

/// The room that an instance has for jobs of one kind.
pub(super) struct Slots {
    pub kind: JobKind,
    share: FairShare,
    /// How many slots have been dealt so far.
    turns: u64,
    /// The turn in which each organisation that has jobs due last got a slot, or began to wait.
    last_turns: HashMap<OrgKey, u64>,
}

impl Slots {
    pub fn new(kind: JobKind) -> Self {
        Self { kind, share: FairShare::new(max_at_once(kind)), turns: 0, last_turns: HashMap::new() }
    }

    /// Deals the free slots one at a time, each to the organisation that runs the fewest jobs. Equals
    /// take turns. `running` has the organisation of each job that has a slot already.
    ///
    /// Jobs wait in the database, where another instance may take them, so they cannot wait in the
    /// share's own queue.
    pub fn deal(&mut self, due: &[JobCount], running: &[OrgKey]) -> HashMap<OrgKey, Vec<Permit>> {
        let last_turn = |org| self.last_turns.get(&org).copied().unwrap_or(self.turns);
        self.last_turns = due.iter().map(|count| (count.org, last_turn(count.org))).collect();
        let mut held: HashMap<OrgKey, usize> = HashMap::new();
        for org in running {
            *held.entry(*org).or_default() += 1;
        }

        let mut queue = BinaryHeap::new();
        for (index, JobCount { org, .. }) in due.iter().enumerate() {
            queue.push(Reverse((held.get(org).copied().unwrap_or(0), self.last_turns[org], index)));
        }
        let mut dealt: HashMap<OrgKey, Vec<Permit>> = HashMap::new();
        while let Some(Reverse((held, _, index))) = queue.pop() {
            let JobCount { org, jobs } = due[index];
            let Some(slot) = self.share.try_take(org) else { continue };
            self.turns += 1;
            self.last_turns.insert(org, self.turns);
            let slots = dealt.entry(org).or_default();
            slots.push(slot);
            if slots.len() < jobs {
                queue.push(Reverse((held + 1, self.turns, index)));
            }
        }
        dealt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due(jobs: &[usize]) -> Vec<JobCount> {
        (0..).zip(jobs).map(|(org, jobs)| JobCount { org: OrgKey(org), jobs: *jobs }).collect()
    }

    #[test]
    fn free_slots_are_dealt_evenly_and_only_for_jobs_that_are_due() {
        let cases: [(&[usize], &[usize]); 3] = [(&[100], &[10]), (&[100, 100], &[5, 5]), (&[100, 2], &[8, 2])];
        for (jobs, expected) in cases {
            let due = due(jobs);
            let dealt = Slots::new(JobKind::Task).deal(&due, &[]);
            assert_eq!(due.iter().map(|count| dealt[&count.org].len()).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn with_more_organisations_than_slots_all_get_their_turn() {
        let mut slots = Slots::new(JobKind::Sweep);
        let due = due(&[100; 9]);
        let mut served: Vec<i64> = (0..3).flat_map(|_| slots.deal(&due, &[]).into_keys()).map(|org| org.0).collect();
        served.sort_unstable();
        assert_eq!(served, Vec::from_iter(0..9));
    }
}
