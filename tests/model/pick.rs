//! A random choice that is made before its candidates are known.

use std::fmt;

use proptest::prelude::*;

/// Steps hold these in place of records and fields, so that a step still means something when shrinking has taken away
/// the steps before it.
#[derive(Clone, Copy)]
pub struct Pick(pub usize);

pub fn pick() -> impl Strategy<Value = Pick> {
    (0..60_usize).prop_map(Pick)
}

/// Mostly one of the first few candidates, so that the steps of a case often meet on one field or record.
pub fn favourite() -> impl Strategy<Value = Pick> {
    prop_oneof![2 => 0..2_usize, 1 => 0..60_usize].prop_map(Pick)
}

impl Pick {
    /// `None` if there are no candidates.
    pub fn among<T>(self, candidates: impl IntoIterator<Item = T>) -> Option<T> {
        let mut candidates = Vec::from_iter(candidates);
        let position = self.0.checked_rem(candidates.len())?;
        Some(candidates.swap_remove(position))
    }

    pub fn of<T: Clone>(self, pool: &[T]) -> T {
        pool[self.0 % pool.len()].clone()
    }

    /// Picks the candidate after this one's.
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl fmt::Debug for Pick {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "#{}", self.0)
    }
}
