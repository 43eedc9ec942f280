//! Writes the records that a change of definitions rewrites, in a transaction during which nobody else writes.

use schema_gen::Id;
use serde_json::Value;
use store::query::{Condition, Selection, Subject};
use store::{RecordKey, Transaction};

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
