//! Stores the next revision, in a transaction during which nobody else writes.

use schema_gen::Id;
use schema_gen::compare::Change;
use serde_json::{Value, json};
use store::query::{Condition, Selection, Subject};
use store::{JobKind, NewActivity, NewJob, RecordKey, Revision, Transaction};

use super::carry::{Carried, Carrier};
use super::proposal::Proposal;
use super::survey::{Survey, batch_after};
use super::{Applied, BATCH};
use crate::write::clash_problem;
use crate::{Engine, Error, Result};

impl Engine {
    /// The whole change in one transaction.
    pub(super) async fn commit_whole(
        &self,
        proposal: &Proposal,
        mut transaction: Transaction,
        author: &Value,
    ) -> Result<Applied> {
        let mut survey = Survey::default();
        write_records(proposal, &mut transaction, None, &mut survey).await?;
        if !proposal.changes_sources() && survey.to_write.0 == 0 {
            return Ok(proposal.applied(&survey, false));
        }
        let removed: Vec<Id> = proposal.removed_types().map(|ty| ty.id).collect();
        while discard_some(&mut transaction, &removed).await? {}
        let applied = proposal.applied(&survey, true);
        self.commit(proposal, transaction, author, &applied).await?;
        Ok(applied)
    }

    pub(super) async fn commit(
        &self,
        proposal: &Proposal,
        mut transaction: Transaction,
        author: &Value,
        applied: &Applied,
    ) -> Result<()> {
        let (Proposal { placed, registry, .. }, changes) = (proposal, json!(applied.changes));
        transaction
            .revise(Revision {
                replaced: &placed.replaced,
                removed: &placed.removed,
                registry,
                author,
                changes: &changes,
            })
            .await?;
        if !proposal.retired_indexes.is_empty() {
            // Requests that began under the last revision still read them.
            let sweep = NewJob::new(JobKind::Sweep, json!(proposal.retired_indexes));
            transaction
                .enqueue(NewJob { run_at: sweep.run_at + 2 * self.limits.time.as_micros() as i64, ..sweep })
                .await?;
        }
        // Whoever may view the schema reads this, so it has no counts or ids of records.
        let told =
            |change: &Change| json!({ "path": change.path, "message": change.message, "severity": change.severity });
        let changes: Vec<_> = applied.changes.iter().map(told).collect();
        let activity = NewActivity {
            kind: NewActivity::DEFINITIONS.into(),
            title: Some(format!("Revision {}", applied.revision)),
            payload: Some(json!({ "revision": applied.revision, "changes": changes })),
            message: Some(format!("{} changed the definitions", crate::activity::name(author))),
            caller: author.clone(),
            ..NewActivity::default()
        };
        // Writers that find the new revision wait for this snapshot, and do not build their own.
        let installer = self.catalog.installer(proposal.org).await;
        transaction.announce(&activity).await?;
        installer.install(proposal.new.clone());
        self.peers.tell(crate::Signal::Changed);
        Ok(())
    }
}

/// Carries these records, or all, and writes them under the next revision.
pub(super) async fn write_records(
    proposal: &Proposal,
    transaction: &mut Transaction,
    only: Option<&[RecordKey]>,
    survey: &mut Survey,
) -> Result<()> {
    for ty in &proposal.assumed_empty {
        if transaction.read().stored(*ty, 1).await? > 0 {
            return Err(Error::race());
        }
    }
    survey.note_removed_types(proposal, &transaction.read()).await?;
    let mut all = Vec::new();
    for (ty, selection) in proposal.scopes.iter().filter(|_| only.is_none_or(|keys| !keys.is_empty())) {
        let listed = only.map_or(Condition::ALWAYS, |keys| Condition::among(Subject::Key, keys.iter().copied()));
        let selection = Selection { condition: selection.condition.clone().and(listed), ..selection.clone() };
        let (carrier, mut after) = (Carrier::new(proposal, *ty)?, None);
        loop {
            let records = batch_after(&transaction.read(), &selection, after).await?;
            after = records.last().map(|last| last.key).filter(|_| records.len() as u64 == BATCH);
            let carried = carrier.carry(transaction.read(), records, &mut survey.owners).await?;
            carried.iter().for_each(|carried| survey.note(proposal, carrier.name(), carried));
            all.extend(carried.into_iter().filter(Carried::needs_writing));
            if after.is_none() {
                break;
            }
        }
    }
    survey.verdict(proposal)?;

    transaction.advance();
    let (versions, silent): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|one| one.is_rewritten() && one.before.record.deleted_at.is_none());
    let [mut versions, mut silent] =
        [versions, silent].map(|carried| carried.into_iter().map(Carried::into_write).collect::<Vec<_>>());
    let mut clashes = transaction.save(&mut versions).await?;
    clashes.extend(transaction.rederive(&mut silent).await?);
    for clash in clashes {
        let record =
            versions.iter().chain(&silent).map(|write| &write.after.record).find(|record| record.key == clash.record);
        if let Some((record, ty)) = record.and_then(|record| Some((record, proposal.new.model.by_id(record.type_id)?)))
        {
            survey.note_losses(ty.name(), record, &[clash_problem(ty, clash.index)], true);
        }
    }
    survey.verdict(proposal)
}

/// Deletes a batch of the records of types that are gone. Returns whether there were any.
pub(super) async fn discard_some(transaction: &mut Transaction, types: &[Id]) -> Result<bool> {
    if types.is_empty() {
        return Ok(false);
    }
    let records = transaction.read().find(&Selection::of(types.to_vec(), Condition::ALWAYS), BATCH, None).await?;
    let found = !records.is_empty();
    if found {
        transaction.discard(records).await?;
    }
    Ok(found)
}
