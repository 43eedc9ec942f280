//! Removes the content of an upload that never got its record, as when the process was killed between the two.
//!
//! A job to do so is added before any content is stored, and is called off in the transaction that saves the record.
//! A purge commits the same job, because a backup, a failure or a kill can keep it from erasing the content itself.

use serde::Deserialize;
use serde_json::json;
use store::{Job, JobKind, JobUpdate, NewJob, OrgKey, RecordKey, Transaction};

use super::storage::content_path;
use super::{FileStorage, Files, wait_for_backup};
use crate::base::{Error, RECORDS_PER_BATCH, Result, from_now};

/// The job that removes a file's content unless it is called off.
pub(super) struct Cleanup {
    job_id: String,
}

impl Cleanup {
    /// Fails if the job has begun, because the content may then be gone.
    pub async fn call_off(&self, service: &Files, transaction: &Transaction) -> Result<()> {
        let job = transaction.read().jobs_with_id(&self.job_id).await?.pop();
        let job = job.filter(|job| job.attempts == 0).ok_or_else(|| service.limits.transfer_too_slow())?;
        Ok(transaction.update_job(&job, JobUpdate { finished: true, ..JobUpdate::default() }).await?)
    }
}

/// What a job is to remove.
#[derive(Deserialize)]
#[serde(untagged)]
enum Doomed {
    Upload(i64),
    Purged(Vec<i64>),
}

/// Adds the jobs that see to it that the content of purged files goes.
pub(crate) async fn schedule_erasure(transaction: &Transaction, files: &[RecordKey]) -> Result<()> {
    for batch in files.chunks(RECORDS_PER_BATCH) {
        let keys: Vec<i64> = batch.iter().map(|file| file.0).collect();
        transaction.enqueue(vec![NewJob::new(JobKind::Upload, json!(keys))]).await?;
    }
    Ok(())
}

impl FileStorage {
    /// Erases the content of files whose purge has committed, unless a backup may still need it.
    pub(crate) async fn erase_purged(&self, org: OrgKey, files: &[RecordKey]) {
        if !files.is_empty() && !self.is_being_backed_up() {
            self.erase(org, files).await;
        }
    }

    /// Removes a file's content, and whatever has been written of it.
    async fn remove_content(&self, org: OrgKey, file: RecordKey) -> Result<()> {
        let path = content_path(org, file);
        self.delete(&path).await?;
        // In a folder, `object_store` writes to this name and then renames the file. It has no call that deletes it.
        if let Some(folder) = &self.folder
            && let Err(cause) = tokio::fs::remove_file(folder.join(format!("{path}#1"))).await
            && cause.kind() != std::io::ErrorKind::NotFound
        {
            return Err(Error::internal(cause));
        }
        Ok(())
    }
}

impl Files {
    /// It is due when the upload has run out of time.
    pub(super) async fn schedule_cleanup(&self, org: OrgKey, file: RecordKey) -> Result<Cleanup> {
        let run_at = from_now(self.limits.transfer_time + self.limits.time);
        let job = NewJob { run_at, ..NewJob::new(JobKind::Upload, json!(file.0)) };
        let job_id = job.id.clone();
        self.store.enqueue(org, vec![job]).await?;
        Ok(Cleanup { job_id })
    }

    /// Runs the job of a purge, or of an upload that was not called off.
    pub(crate) async fn clean_up_upload(&self, job: &Job) -> Result<()> {
        if self.storage.is_being_backed_up() {
            return wait_for_backup(&self.store, job).await;
        }
        let files = match Doomed::deserialize(&job.payload).map_err(Error::internal)? {
            Doomed::Upload(file) => vec![file],
            Doomed::Purged(files) => files,
        };
        // One that cannot be removed must not keep the others.
        let mut outcome = Ok(());
        for file in files {
            outcome = outcome.and(self.storage.remove_content(job.org, RecordKey(file)).await);
        }
        outcome?;
        Ok(self.store.update_job(job, JobUpdate { finished: true, ..JobUpdate::default() }).await?)
    }
}
