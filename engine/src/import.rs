//! Imports rows into one type: all of them in one transaction, or none.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use schema_gen::document::edit::{By, Edit};
use schema_gen::document::{Arrival, Document, cast};
use schema_gen::model::{Model, RecordType};
use schema_gen::{Problem, values};
use serde::Serialize;
use serde_json::{Value, json};
use store::{NewActivity, OperationKind};
use tokio::sync::mpsc;

use crate::write::Writer;
use crate::{Caller, Code, Engine, Error, Result, Snapshot, blocking};

const ROWS_A_BATCH: usize = 1000;
const MOST_PROBLEMS: usize = 1000;

/// One row of a file, or why it cannot be read.
pub struct ImportRow {
    pub line: u64,
    pub document: std::result::Result<Document, String>,
}

/// Rows that can be read more than once. Reading may block.
pub trait RowSource: Send + Sync + 'static {
    /// No fewer than there are.
    fn most_rows(&self) -> usize;

    fn rows(&self) -> Result<Box<dyn Iterator<Item = ImportRow> + '_>>;
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Imported {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
}

type Batch = Vec<(u64, std::result::Result<Edit, Vec<Problem>>)>;

impl Engine {
    /// A row that has the external id of a stored record patches it. A problem's path begins with its row's line.
    pub async fn import(&self, caller: &Caller, type_name: &str, source: Arc<dyn RowSource>) -> Result<Imported> {
        self.retrying(caller.org, |snapshot| self.import_under(snapshot, caller, type_name, source.clone())).await
    }

    async fn import_under(
        &self,
        snapshot: Arc<Snapshot>,
        caller: &Caller,
        type_name: &str,
        source: Arc<dyn RowSource>,
    ) -> Result<Imported> {
        let model = &snapshot.model;
        let ty = model
            .find(type_name)
            .ok_or_else(|| Error::new(Code::NotFound, model.unknown_type(type_name)).of_definitions())?;
        let keys = self.store.keys(source.most_rows());
        let mut writer = Writer::new(self, model, self.store.begin(caller.org, snapshot.revision).await?, usize::MAX);
        if writer.links_to_itself(ty) {
            let ahead = self
                .read_rows(&snapshot, ty, &source, |model, ty, rows| Ok(referred_to_early(model, ty, rows)))
                .await?;
            writer.promised = ahead.into_iter().map(|(id, (row, shown))| (id, (keys.nth(row), shown))).collect();
        }

        // The next batch is parsed while the last is written.
        let (sender, mut batches) = mpsc::channel::<Batch>(1);
        let reading = self.read_rows(&snapshot, ty, &source, move |_, _, rows| {
            let mut rows = rows.peekable();
            while rows.peek().is_some() && sender.blocking_send(rows.by_ref().take(ROWS_A_BATCH).collect()).is_ok() {}
            Ok(())
        });
        let writing = async {
            let (mut imported, mut problems, mut row) = (Imported::default(), Vec::new(), 0);
            while let Some(batch) = batches.recv().await.filter(|_| problems.len() < MOST_PROBLEMS) {
                let (mut lines, mut edits) = (Vec::new(), Vec::new());
                for (line, edit) in batch {
                    match edit {
                        Ok(edit) => {
                            lines.push(line);
                            edits.push((edit, keys.nth(row)));
                        }
                        Err(found) => problems.extend(found.into_iter().map(|problem| (line, problem))),
                    }
                    row += 1;
                }
                for (line, outcome) in lines.into_iter().zip(writer.upsert_by_external_id(ty, edits).await?) {
                    match outcome.map(|saved| saved.kind) {
                        Ok(Some(OperationKind::Create)) => imported.created += 1,
                        Ok(Some(_)) => imported.updated += 1,
                        Ok(None) => imported.unchanged += 1,
                        Err(rejection) => {
                            problems.extend(rejection.problems.into_iter().map(|problem| (line, problem)))
                        }
                    }
                }
                writer.take_known();
            }
            drop(batches);
            Ok::<_, Error>((imported, problems))
        };
        let ((), (imported, mut problems)) = tokio::try_join!(reading, writing)?;
        if !problems.is_empty() {
            problems.sort_by_key(|(line, _)| *line);
            let problems = problems.into_iter().map(|(line, problem)| problem.under(&format!("/{line}"))).collect();
            return Err(Error::invalid(
                Code::ValidationFailed,
                "Nothing was imported, because rows are not valid",
                problems,
            ));
        }
        let (title, payload) = (Some(format!("Import of {}", ty.name())), Some(json!(imported)));
        let activity =
            NewActivity { kind: "import".into(), title, payload, caller: caller.identity.clone(), message: None };
        writer.transaction.commit(&activity).await?;
        Ok(imported)
    }

    /// Runs `work` off the async threads, on the source's rows as edits.
    async fn read_rows<T: Send + 'static>(
        &self,
        snapshot: &Arc<Snapshot>,
        ty: &RecordType,
        source: &Arc<dyn RowSource>,
        work: impl FnOnce(&Model, &RecordType, &mut dyn Iterator<Item = <Batch as IntoIterator>::Item>) -> Result<T>
        + Send
        + 'static,
    ) -> Result<T> {
        let (snapshot, source, id) = (snapshot.clone(), source.clone(), ty.id);
        blocking(move || {
            let model = &snapshot.model;
            let ty = model.by_id(id).ok_or_else(|| Error::internal("an imported type is not in its model"))?;
            work(model, ty, &mut source.rows()?.map(|row| (row.line, edit(model, ty, row))))
        })
        .await
    }
}

fn edit(model: &Model, ty: &RecordType, row: ImportRow) -> std::result::Result<Edit, Vec<Problem>> {
    let document = Value::Object(row.document.map_err(|reason| vec![Problem::new("", reason)])?);
    match (values::unstorable(&document), document) {
        (problems, Value::Object(mut document)) if problems.is_empty() => {
            if ty.lenient {
                cast::document(model, ty.shape, &mut document);
            }
            Ok(Arrival::Imported.document(model, ty.shape, document))
        }
        (problems, _) => Err(problems),
    }
}

/// The rows that an earlier row refers to: their position and their external id, by its text.
fn referred_to_early(
    model: &Model,
    ty: &RecordType,
    rows: &mut dyn Iterator<Item = <Batch as IntoIterator>::Item>,
) -> HashMap<String, (usize, Value)> {
    let (mut wanted, mut found) = (HashSet::new(), HashMap::new());
    for (row, edit) in rows.enumerate().filter_map(|(row, (_, edit))| Some((row, edit.ok()?))) {
        let own = edit.plain_values(&ty.definition.external_id);
        if let (Some(id), Some(shown)) =
            (ty.external_id(&own).filter(|id| wanted.contains(id)), ty.external_id_value(&own))
        {
            found.entry(id).or_insert((row, shown));
        }
        edit.references(&mut |reference, _| match &reference.by {
            By::ExternalId(id) | By::Either(id) if model.target_ids(&model[reference.relation]).contains(&ty.id) => {
                wanted.insert(id.clone());
            }
            _ => {}
        });
    }
    found
}
