//! Work that runs apart from any request, under a lease that another instance can take over.

mod batch;
mod batch_report;
mod batch_task;
mod chores;
mod reindex;
mod slots;
mod worker;

use std::time::Duration;

pub use batch::{BatchJobs, NewTask};
pub use worker::Worker;

/// How long a job that has ended is kept, with its answer.
const KEPT: Duration = Duration::from_secs(30 * 24 * 60 * 60);
