//! Tells which commits a statement has seen.

use std::sync::Arc;

/// One state of the database.
///
/// Commits have numbers. On SQLite they are the positions of the feed. On PostgreSQL they are the ids
/// of transactions, because an entry there has no position until somebody reads the feed.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct State {
    /// As PostgreSQL spells a snapshot: the oldest open number, `first_unseen` and `open`.
    pub text: Arc<str>,
    /// No commit from this number on is in the state.
    pub first_unseen: i64,
    /// The lower numbers that had not committed yet.
    open: Arc<[i64]>,
}

impl State {
    pub fn parse(text: &str) -> Option<Self> {
        let (_oldest_open, rest) = text.split_once(':')?;
        let (first_unseen, open) = rest.split_once(':')?;
        let open = open.split_terminator(',').map(|number| number.parse().ok()).collect::<Option<_>>()?;
        Some(Self { text: text.into(), first_unseen: first_unseen.parse().ok()?, open })
    }

    pub fn includes(&self, commit: i64) -> bool {
        commit < self.first_unseen && !self.open.contains(&commit)
    }

    /// Whether it lacks a commit that the other has. Of two states of one server, one has all the
    /// commits of the other.
    pub fn is_before(&self, other: &Self) -> bool {
        self.first_unseen < other.first_unseen
            || (self.first_unseen == other.first_unseen && self.open.len() > other.open.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_has_the_commits_below_its_end_that_were_not_open() {
        let state = State::parse("10:14:10,12").unwrap();
        let included: Vec<i64> = (9..16).filter(|commit| state.includes(*commit)).collect();
        assert_eq!(included, [9, 11, 13]);

        for (other, is_later) in
            [("10:14:10", true), ("10:16:10,12,14", true), ("10:14:10,12", false), ("0:10:", false)]
        {
            assert_eq!(state.is_before(&State::parse(other).unwrap()), is_later, "{other}");
        }
    }
}
