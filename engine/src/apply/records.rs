//! Checks stored records against new definitions, and renews what is derived from them.

use indexmap::IndexMap;
use schema_gen::compare::{self, Change, Reach, Severity};
use schema_gen::document::{facts, link};
use schema_gen::model::{Model, RecordType};
use schema_gen::{Problem, child_pointer};
use store::query::{Condition, Page, Selection};
use store::{OperationKind, Record, RecordKey, State, Write};

use crate::Result;
use crate::project::shown;
use crate::write::{Writer, clash_problem};

const RECORDS_A_BATCH: u64 = 500;

/// Returns a change for each place where records do not fit.
pub(super) async fn carry_over(writer: &mut Writer<'_>, old: &Model, new: &Model) -> Result<Vec<Change>> {
    let mut losses = IndexMap::<String, Change>::new();
    for (before, after) in new.types.iter().filter_map(|after| Some((old.by_id(after.id)?, after))) {
        if compare::reach((old, before), (new, after)) == Reach::None {
            continue;
        }
        let mut page = Page::first(Selection::of(vec![after.id], Condition::ALWAYS), RECORDS_A_BATCH);
        loop {
            let rows = writer.transaction.read().page(&page).await?;
            let Some(last) = rows.last() else { break };
            page.after = Some(last.position.clone());
            let records = rows.into_iter().map(|row| row.record).collect();
            for problem in batch(writer, (old, before), (new, after), records).await? {
                let path = child_pointer("", after.name()) + &problem.path;
                let loss = || Change::new(&path, Severity::DataLoss, format!("in stored records, {}", problem.reason));
                losses.entry(path.clone()).or_insert_with(loss).affected_records += 1;
            }
        }
    }
    Ok(losses.into_values().collect())
}

async fn batch(
    writer: &mut Writer<'_>,
    old: (&Model, &RecordType),
    new: (&Model, &RecordType),
    records: Vec<Record>,
) -> Result<Vec<Problem>> {
    writer.read_links(records.iter()).await?;
    let targets = writer.take_known();
    let (mut problems, mut writes) = (Vec::new(), Vec::new());
    for record in records {
        let mut found =
            compare::misfits(old, new, &record.document, &|key| Some(targets.get(&RecordKey(key))?.type_id));
        if found.is_empty() {
            found = new.1.validate(&link::publish(&record.document, &|mark| shown(new.0, &targets, mark)).into());
        }
        let [before, after] = [old, new]
            .map(|(model, ty)| State { derived: facts::derive(model, ty, &record.document), record: record.clone() });
        if found.is_empty() && before.derived != after.derived {
            writes.push(Write { kind: OperationKind::Update, before: Some(before), after });
        }
        problems.append(&mut found);
    }
    let clashes = writer.transaction.rederive(&writes).await?;
    problems.extend(clashes.into_iter().map(|clash| clash_problem(new.1, clash.index)));
    Ok(problems)
}
