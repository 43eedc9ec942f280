//! Derives the facts of stored records again, after an upgrade has changed how that is done.
//!
//! It adds no version and no entry to the feed, and writes only the records whose facts differ.

use std::time::Duration;

use schema_gen::document::facts;
use store::query::{Condition, Deleted, Selection, Subject};
use store::{Job, JobUpdate, Lock, NewActivity, RecordKey, Restricted, Scan};

use super::Worker;
use crate::base::{Result, from_now};
use crate::definitions::CHANGE_LANE;

const RECORDS_PER_BATCH: usize = 500;
/// How long it waits while a change of definitions is under way, which may store facts of its own.
const PAUSE: Duration = Duration::from_secs(2);

impl Worker {
    /// The job's progress is the key of the last record that is done.
    pub(super) async fn reindex(&self, job: &Job) -> Result<()> {
        let size = self.definitions.limits.batch(RECORDS_PER_BATCH);
        let mut last_key = job.progress.as_i64().map(RecordKey);
        let mut steps = job.steps;
        loop {
            let snapshot = self.definitions.snapshots.newest(job.org).await?;
            let mut transaction = self.store.begin(job.org, snapshot.revision_id()).await?;
            let reader = transaction.read();
            if reader.has_unfinished_job(CHANGE_LANE).await? {
                drop(transaction);
                let later = JobUpdate { run_at: Some(from_now(PAUSE)), ..JobUpdate::default() };
                return Ok(self.store.update_job(job, later).await?);
            }

            let batch = Scan::new(&stored_records(Condition::ALWAYS), last_key, size).next(&reader).await?;
            let keys: Vec<RecordKey> = batch.iter().flatten().map(|record| record.key).collect();
            let finished = keys.is_empty();
            last_key = keys.last().copied().or(last_key);

            // They are read again, now that nobody can change them.
            let listed = stored_records(Condition::among(Subject::Key, keys));
            let records = reader.find(&listed, size.items as u64, Some(Lock::Update)).await?;

            let mut derived = Vec::new();
            for record in records {
                if let Some(ty) = snapshot.model.by_id(record.type_id) {
                    let facts = facts::derive(&snapshot.model, ty, &record.document).facts;
                    derived.push((record, facts));
                }
            }
            transaction.replace_facts(derived).await?;
            let step = JobUpdate {
                progress: last_key.map(|key| key.0.into()),
                after_steps: Some(steps),
                finished,
                ..JobUpdate::default()
            };
            transaction.update_job(job, step).await?;
            transaction.commit(&NewActivity::default()).await?;
            if finished {
                return Ok(());
            }
            steps += 1;
        }
    }
}

/// The records of any type that satisfy a condition, the deleted ones too.
fn stored_records(condition: Condition) -> Restricted<Selection> {
    Restricted::for_system(Selection::of_any_type(condition)).with_deleted(Deleted::Include)
}
