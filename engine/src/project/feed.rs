//! Writes the feed's entries.

use schema_gen::values::time;
use store::{Activity, Operation, RecordKey};

use super::{Null, Projector, Written};
use crate::load::Loaded;
use crate::plan::{Cursors, EntryStep, FeedPlan, Object, OperationStep, OperationsPlan};

impl Projector<'_> {
    pub(super) fn feed(&mut self, loaded: &Loaded, plan: &FeedPlan, parent: Option<RecordKey>) -> Written {
        let slot = (plan.connection.id, parent);
        let (slice, count) = (loaded.feeds.get(&slot), loaded.counts.get(&slot));
        self.connection(
            &plan.connection,
            (slice, count),
            "",
            |projector, nodes, entry| projector.activity(loaded, nodes, entry),
            |_| Vec::new(),
        )
    }

    fn activity(&mut self, loaded: &Loaded, object: &Object<EntryStep>, entry: &Activity) -> Written {
        self.shown.spend(1)?;
        self.object(object, &object.name, |projector, step| match step {
            EntryStep::Id => projector.put(&entry.id),
            EntryStep::Cursor => projector.put(&Cursors::for_feed().write(&[Some(entry.position.into())])),
            EntryStep::Timestamp => projector.put(&time::print_micros(entry.at)),
            EntryStep::Type => projector.put(&entry.about.kind),
            EntryStep::Title => projector.put(&entry.about.title),
            EntryStep::Message => projector.put(&entry.about.message),
            EntryStep::Payload => projector.put(&entry.about.payload),
            EntryStep::Caller => projector.put(&entry.about.caller),
            EntryStep::OperationCount => projector.put(&entry.operations),
            EntryStep::Operations(plan) => {
                let operations = loaded.operations.get(&(plan.id, entry.key)).into_iter().flatten();
                projector.list(operations, false, |projector, operation| projector.operation(loaded, plan, operation))
            }
        })
    }

    fn operation(&mut self, loaded: &Loaded, plan: &OperationsPlan, operation: &Operation) -> Written {
        self.shown.spend(1)?;
        self.object(&plan.object, &plan.object.name, |projector, step| match step {
            OperationStep::Kind => projector.put(operation.kind.name()),
            OperationStep::Version => projector.put(&operation.version),
            OperationStep::Type => projector.put(projector.model.type_name(operation.type_id)),
            OperationStep::RecordId => projector.put(&operation.record_id),
            OperationStep::Before => projector.document(loaded, operation.before.as_ref().ok_or(Null::Unset)?),
            OperationStep::After => projector.document(loaded, operation.after.as_ref().ok_or(Null::Unset)?),
        })
    }
}
