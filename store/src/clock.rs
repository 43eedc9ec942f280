//! The time, and keys that rise with it.
//!
//! Keys are made here and not by the database, so that a batch can link to its own records before any is inserted.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::RecordKey;

/// 2025-01-01. With the tag, 63 bits last until 2096.
const EPOCH: i64 = 1_735_689_600_000_000;
const TAG_BITS: u32 = 12;

/// Microseconds since the Unix epoch.
pub fn now() -> i64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    i64::try_from(elapsed.as_micros()).unwrap_or(i64::MAX)
}

pub(crate) struct Clock {
    next_tick: AtomicI64,
    /// Tells instances apart. If two share a tag and a microsecond, the primary key refuses one, which tries again.
    tag: i64,
}

impl Clock {
    pub fn new() -> Self {
        let random = uuid::Uuid::now_v7().as_u64_pair().1;
        Self { next_tick: AtomicI64::new(1), tag: (random % (1 << TAG_BITS)).cast_signed() }
    }

    pub fn keys(&self, count: usize) -> Keys {
        let now = now() - EPOCH;
        let advance = |next: i64| Some(next.max(now) + count as i64);
        let (Ok(next) | Err(next)) = self.next_tick.fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance);
        Keys { first: (next.max(now) << TAG_BITS) | self.tag }
    }

    pub fn key(&self) -> i64 {
        self.keys(1).first
    }
}

/// A run of keys that are set aside.
#[derive(Clone, Copy, Debug)]
pub struct Keys {
    first: i64,
}

impl Keys {
    pub fn nth(self, position: usize) -> RecordKey {
        RecordKey(self.first + ((position as i64) << TAG_BITS))
    }
}
