//! Writes the records that a change of definitions migrates, in a transaction during which nobody
//! else writes.

use std::collections::HashMap;

use schema_gen::Id;
use store::query::{Condition, Deleted, Selection, Subject};
use store::{BatchSize, OperationKind, Record, RecordKey, Restricted, Scan, State, Transaction, Write};

use super::impact::Impact;
use super::migrator::RecordMigrator;
use super::proposal::{Proposal, Scope};
use super::spooled_documents::{DocumentBatch, SpooledDocuments};
use crate::base::{Error, Result};
use crate::records::clash_problem;

/// Migrates the records in the proposal's scopes, and writes them under the next revision. With
/// `only`, it takes just those with these keys. It fails if the impact is not acceptable.
pub(super) async fn rewrite_records(
    proposal: &Proposal,
    transaction: &mut Transaction,
    only: Option<&[RecordKey]>,
    impact: &mut Impact,
    size: BatchSize,
) -> Result<()> {
    for type_id in &proposal.assumed_empty {
        if transaction.read().count_stored(Restricted::for_system(*type_id), 1).await? > 0 {
            return Err(Error::race());
        }
    }
    impact.add_removed_types(proposal, &transaction.read()).await?;

    // All are migrated before any is written, because a migration reads the targets of links in
    // their old form.
    let mut rewrites = Vec::new();
    if only.is_none_or(|keys| !keys.is_empty()) {
        for scope in &proposal.scopes {
            rewrites.push(TypeRewrite::prepare(proposal, scope, only, transaction, impact, size).await?);
        }
    }
    impact.require_acceptable(proposal)?;

    transaction.advance_revision();
    for rewrite in rewrites {
        rewrite.write(transaction, impact).await?;
    }
    // To write can show further clashes of unique values.
    impact.require_acceptable(proposal)
}

/// The migrated documents of one type, which wait to be written.
struct TypeRewrite<'p> {
    migrator: RecordMigrator<'p>,
    documents: SpooledDocuments,
}

impl<'p> TypeRewrite<'p> {
    async fn prepare(
        proposal: &'p Proposal,
        scope: &Scope,
        only: Option<&[RecordKey]>,
        transaction: &Transaction,
        impact: &mut Impact,
        size: BatchSize,
    ) -> Result<Self> {
        let is_listed = only.map_or(Condition::ALWAYS, |keys| Condition::among(Subject::Key, keys.iter().copied()));
        let condition = scope.selection.condition.clone().and(is_listed);
        let selection = Restricted::for_system(Selection { condition, ..scope.selection.clone() });
        let migrator = RecordMigrator::new(proposal, scope.type_id, size)?;
        let mut documents = SpooledDocuments::new(size.bytes / proposal.scopes.len());
        let mut scan = Scan::new(&selection, None, migrator.batch_size());
        while let Some(records) = scan.next(&transaction.read()).await? {
            let batch = migrator.migrate(transaction.read(), records, &mut impact.unique_values).await?;
            for migrated in &batch {
                impact.add_record(proposal, migrator.next_type().name(), migrated);
            }
            documents.add(&batch)?;
        }
        Ok(Self { migrator, documents })
    }

    async fn write(mut self, transaction: &mut Transaction, impact: &mut Impact) -> Result<()> {
        // A record may take a unique value that one in a later batch gives up.
        let releases_keys_first = self.documents.has_several_batches();
        if releases_keys_first {
            self.release_keys(transaction).await?;
        }
        for batch in self.documents.read()? {
            let mut writes = Writes::of(&self.migrator, batch?, transaction).await?;
            if releases_keys_first {
                writes.forget_old_keys();
            }
            writes.save(&self.migrator, transaction, impact).await?;
        }
        Ok(())
    }

    /// Takes all of the records out of the indexes that they are in.
    async fn release_keys(&mut self, transaction: &mut Transaction) -> Result<()> {
        for batch in self.documents.read()? {
            let records = read_stored(transaction, &batch?).await?;
            let states: Vec<State> = records.into_values().map(|record| self.migrator.state_before(record)).collect();
            transaction.release_keys(&states).await?;
        }
        Ok(())
    }
}

/// The writes of one batch.
#[derive(Default)]
struct Writes {
    /// Those that add a version to a record's history.
    versioned: Vec<Write>,
    /// Those of deleted records, and of records of which only what is derived changes.
    unversioned: Vec<Write>,
}

impl Writes {
    async fn of(migrator: &RecordMigrator<'_>, batch: DocumentBatch, transaction: &Transaction) -> Result<Self> {
        let mut records = read_stored(transaction, &batch).await?;
        let mut writes = Self::default();
        for (key, document) in batch {
            let record = records.remove(&key).ok_or_else(|| Error::internal("a carried record has vanished"))?;
            let is_new_version = record.deleted_at.is_none() && record.document != document;
            let after = migrator.state_after(&record, document);
            let before = migrator.state_before(record);
            let write = Write { kind: OperationKind::Update, before: Some(before), after };
            if is_new_version {
                writes.versioned.push(write);
            } else {
                writes.unversioned.push(write);
            }
        }
        Ok(writes)
    }

    /// Has the writes treat their records as being in no index.
    fn forget_old_keys(&mut self) {
        for write in self.versioned.iter_mut().chain(&mut self.unversioned) {
            if let Some(before) = &mut write.before {
                before.derived.keys.clear();
            }
        }
    }

    async fn save(
        mut self,
        migrator: &RecordMigrator<'_>,
        transaction: &mut Transaction,
        impact: &mut Impact,
    ) -> Result<()> {
        let mut clashes = transaction.save(&mut self.versioned).await?;
        clashes.extend(transaction.save_without_version(&mut self.unversioned).await?);
        let ty = migrator.next_type();
        for clash in clashes {
            let mut written = self.versioned.iter().chain(&self.unversioned).map(|write| &write.after.record);
            if let Some(record) = written.find(|record| record.key == clash.record) {
                impact.add_refusal(ty.name(), record, clash_problem(ty, clash.index));
            }
        }
        Ok(())
    }
}

/// The records of a batch as they are stored.
async fn read_stored(transaction: &Transaction, batch: &DocumentBatch) -> Result<HashMap<RecordKey, Record>> {
    let is_listed = Condition::among(Subject::Key, batch.iter().map(|(key, _)| *key));
    let selection = Restricted::for_system(Selection::of_any_type(is_listed)).with_deleted(Deleted::Include);
    let records = transaction.read().find(&selection, batch.len() as u64, None).await?;
    Ok(records.into_iter().map(|record| (record.key, record)).collect())
}

/// Deletes a batch of the records of types that are gone. Returns whether there were any.
pub(super) async fn discard_batch(transaction: &mut Transaction, types: &[Id], size: BatchSize) -> Result<bool> {
    if types.is_empty() {
        return Ok(false);
    }
    let selection = Restricted::for_system(Selection::of(types.to_vec(), Condition::ALWAYS));
    let mut batches = transaction.read().find_batches(&selection, size.items as u64, None, size).await?;
    let Some(records) = batches.next(&transaction.read()).await? else { return Ok(false) };
    transaction.discard(records).await?;
    Ok(true)
}
