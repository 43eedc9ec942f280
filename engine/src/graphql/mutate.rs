//! Runs a mutation in one transaction. Each field's answer is loaded and projected before the next
//! field runs.

use std::collections::HashSet;
use std::mem::take;
use std::sync::Arc;

use indexmap::IndexSet;
use store::spans::Span;
use store::{EntryKind, OperationKind, Record, Transaction};

use super::execute::{Attempt, Outcome};
use super::load::Loader;
use super::plan::{Mutation, Object, Output, OutputKind, RecordPlan};
use super::project::Projector;
use crate::access::Right;
use crate::base::{Allowance, Code, Error, Limit, Result};
use crate::files::{Copies, schedule_erasure};
use crate::records::{Action, HookedWrite, Writer};
use crate::remote::Calls;

const MAX_FIELDS_IN_TITLE: usize = 10;
/// If an optimistic write is refused, its records are prepared a second time, so only small
/// requests are worth the risk.
const MAX_OPTIMISTIC_WRITES: usize = 10;

type Root<'m> = Object<Mutation<'m>>;

impl<'a> Attempt<'a> {
    /// Makes the writes and commits them, unless the request is a repeat.
    pub(super) async fn run_mutation(&self, root: &Root<'_>, projector: &mut Projector<'_>) -> Result<Outcome> {
        for output in &root.outputs {
            if let OutputKind::Refused(error) = &output.kind {
                return Err(projector.locate(error.clone(), output));
            }
        }
        if self.is_small(root) {
            if self.run_optimistically(root, projector).await? {
                return Ok(Outcome::Projected);
            }
            projector.start_again();
        }
        Box::pin(self.run_with_checks(root, projector)).await
    }

    /// Most requests that write a few records succeed. So they first try in a way that lets them
    /// share their commit with others.
    fn is_small(&self, root: &Root<'_>) -> bool {
        let writes = root.steps().map(|mutation| mutation.action.plain_writes().filter(|_| !mutation.dry_run));
        writes.sum::<Option<usize>>().is_some_and(|writes| writes <= MAX_OPTIMISTIC_WRITES)
            && self.answer_key.is_none()
            && !self.request.is_large()
            && !self.access.snapshot.has_staged_records()
    }

    /// Returns whether it has committed. If not, [`Self::run_with_checks`] finds out why.
    async fn run_optimistically(&self, root: &Root<'_>, projector: &mut Projector<'_>) -> Result<bool> {
        let revision = self.access.snapshot.revision_id();
        let transaction = self.service.store.begin_optimistic(self.caller.org, revision);
        let writer = match self.write(root, transaction, projector).await {
            Ok(writer) => writer,
            Err(error) if error.is_transient() && !error.is_race() => return Err(error),
            Err(_) => return Ok(false),
        };
        if writer.has_hooked_writes() {
            return Ok(false);
        }
        match Box::pin(self.commit(root, writer, projector)).await {
            Ok(()) => Ok(true),
            Err(error) if error.is_race() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Where hooks have a say, the writes are tried and rolled back, the hooks are asked with no
    /// transaction open, and the writes are made again.
    async fn run_with_checks(&self, root: &Root<'_>, projector: &mut Projector<'_>) -> Result<Outcome> {
        let mut approved: Option<Vec<HookedWrite>> = None;
        loop {
            let transaction = self.service.store.begin(self.caller.org, self.access.snapshot.revision_id()).await?;
            if let Some(answer_key) = self.answer_key {
                transaction.lock_answer(&answer_key.key).await?;
                if let Some(stored) = answer_key.stored_response(&transaction.read(), &self.caller.rights).await? {
                    return Ok(Outcome::Answered(stored));
                }
            }
            let mut writer = self.write(root, transaction, projector).await?;
            let mut hooked = writer.take_hooked_writes();
            let is_approved = approved.as_ref().is_some_and(|approved| HookedWrite::are_alike(approved, &hooked));
            if hooked.is_empty() || is_approved {
                self.commit(root, writer, projector).await?;
                return Ok(Outcome::Projected);
            }
            if approved.is_some() {
                // The records have changed while the hooks were asked.
                return Err(Error::race());
            }

            writer.read_related(&mut hooked).await?;
            let quoted_types = take(&mut writer.types);
            // This rolls the transaction back.
            drop(writer);
            let calls = Calls::new(&self.service.remote, self.caller);
            calls.approve(self.access, &hooked).await.map_err(|error| error.quoting(quoted_types))?;
            approved = Some(hooked);
            projector.start_again();
        }
    }

    /// Runs all the fields and projects their answers. It leaves the transaction open.
    async fn write(
        &self,
        root: &Root<'_>,
        transaction: Transaction,
        projector: &mut Projector<'_>,
    ) -> Result<Writer<'a>> {
        let service = self.service;
        let limits = &service.limits;
        let mut writer = Writer::new(&service.store, limits, self.authorized, transaction, limits.writes);
        writer.ask_hooks();
        writer.activity.group = self.request.activity_id.clone();
        let mut reads = Allowance::new(Limit::Reads, limits.reads);
        for output in &root.outputs {
            // A field that was refused has ended the request before this.
            let OutputKind::Step(mutation) = &output.kind else {
                projector.mutation_typename(output, &root.name);
                continue;
            };
            if let Err(error) = self.run_field(output, mutation, &mut writer, &mut reads, projector).await {
                return Err(error.quoting(take(&mut writer.types)));
            }
        }
        projector.end_mutation();
        Ok(writer)
    }

    async fn run_field(
        &self,
        output: &Output<Mutation<'_>>,
        mutation: &Mutation<'_>,
        writer: &mut Writer<'_>,
        reads: &mut Allowance,
        projector: &mut Projector<'_>,
    ) -> Result<()> {
        let savepoint = if mutation.dry_run { Some(writer.transaction.savepoint().await?) } else { None };
        let written = Span::step("write").around(Box::pin(writer.run(&mutation.action))).await;
        let written = written.map_err(|error| projector.locate(error, output))?;
        self.require_visible(mutation, &written, writer).await.map_err(|error| projector.locate(error, output))?;

        let masked = written.into_iter().map(|record| self.access.mask_written(record));
        let written = masked.collect::<Result<Vec<_>>>()?;
        let already_read = writer.take_link_targets();
        let reader = writer.transaction.read();
        let answer = &mutation.answer;
        let loading = Loader::new(&reader, self.access, reads).mutation_answer(answer, &written, already_read);
        let loaded = Span::step("load").around(Box::pin(loading)).await?;
        let activity_id = &writer.activity.id;
        let projecting =
            projector.fairly(|projector| projector.mutation_field(&loaded, output, answer, &written, activity_id));
        Span::step("project").around(projecting).await?;

        if let Some(savepoint) = savepoint {
            writer.transaction.roll_back_to(savepoint).await?;
        }
        Ok(())
    }

    /// A caller may be allowed to write a record and not to see it. An answer that shows more than
    /// its id and type is then refused.
    async fn require_visible(
        &self,
        mutation: &Mutation<'_>,
        written: &[Arc<Record>],
        writer: &Writer<'_>,
    ) -> Result<()> {
        let needs_check = !self.access.rights.sees_all
            && mutation.answer.record_plan().is_some_and(RecordPlan::shows_values)
            && !matches!(mutation.action, Action::Delete { .. });
        if !needs_check {
            return Ok(());
        }
        let Some(ty) = written.first().and_then(|record| self.access.model.by_id(record.type_id)) else {
            return Ok(());
        };
        let keys: HashSet<_> = written.iter().map(|record| record.key).collect();
        writer.require_on(Right::View, ty, keys.into_iter()).await
    }

    /// Commits, and does what the writes mean for things outside the database: files and the bodies
    /// of stored answers.
    async fn commit(&self, root: &Root<'_>, mut writer: Writer<'_>, projector: &Projector<'_>) -> Result<()> {
        let service = self.service;
        let org = self.caller.org;
        if let Some(answer_key) = self.answer_key {
            answer_key.store(&writer.transaction, &projector.response_so_far()).await?;
        }
        let purged_files = take(&mut writer.purged_files);
        schedule_erasure(&writer.transaction, &purged_files).await?;
        let purged_answers = take(&mut writer.purged_answers);
        let has_purged = writer.transaction.written().keys().any(|(_, kind)| *kind == OperationKind::Purge);
        // This begins before the commit, so that it is done even if the caller leaves during that.
        let emptying_log = if has_purged { Some(service.store.empty_log()) } else { None };

        let copies = Copies::new(org, take(&mut writer.duplicated_files));
        copies.make(&service.storage, &writer.transaction.read()).await?;
        if let Err(error) = writer.commit(EntryKind::Mutation, Some(entry_title(root))).await {
            // When the database went away, the records may have been committed all the same.
            if error.code != Code::Unavailable {
                copies.undo(&service.storage).await;
            }
            return Err(error);
        }

        if let Some(emptying_log) = emptying_log {
            emptying_log.first_attempt().await;
        }
        service.storage.erase_purged(org, &purged_files).await;
        service.erase_bodies(org, &purged_answers).await;
        Ok(())
    }
}

/// The title of the request's entry in the feed: the names of its fields, each once.
fn entry_title(root: &Root<'_>) -> String {
    let names: IndexSet<&str> = root.steps().map(|mutation| mutation.field.as_str()).collect();
    let first_names: Vec<&str> = names.into_iter().take(MAX_FIELDS_IN_TITLE).collect();
    first_names.join(", ")
}
