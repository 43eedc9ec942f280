//! What every other folder builds on: errors, limits, secrets, cursors and the queue of jobs.

pub(crate) mod cursor;
mod error;
mod feed_position;
mod input;
mod job_queue;
mod limits;
mod rewinds;
mod secret;
mod signals;
mod spool;
pub(crate) mod template;
#[cfg(test)]
pub(crate) mod testing;
mod threads;

use std::time::Duration;

pub use error::{Code, Error, Result};
pub(crate) use feed_position::{FEED_ORDER, FeedPosition, Standing};
pub(crate) use input::{check_name, check_name_with, check_storable};
pub(crate) use job_queue::JobQueue;
pub(crate) use limits::{Allowance, RECORDS_PER_BATCH, json_bytes};
pub use limits::{Limit, Limits};
pub use rewinds::Rewinds;
pub use secret::MasterKey;
pub(crate) use secret::{digest, random};
pub use signals::Signal;
pub(crate) use signals::Signals;
pub use spool::Spool;
pub(crate) use threads::{blocking, is_heavy};
pub use threads::{expect_heavy_work, fairly, working_for};

/// How often an instance looks for what others have done, in case their signal has not come.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(400);

/// The instant that lies this far ahead, in microseconds since the Unix epoch.
pub(crate) fn from_now(time: Duration) -> i64 {
    store::now().saturating_add(time.as_micros() as i64)
}
