//! The queries that read the history of the definitions, and the changes that are under way.

use async_graphql::{ComplexObject, Context, Enum, ID, Object, SimpleObject};
use engine::{Code, Error, Right, Rights};
use schema_gen::{compare, values};
use serde::Deserialize;
use serde_json::json;
use store::{Job, JobKind};

use super::changes::Change;
use super::scalars::{DateTime, Json, Long};
use super::{Call, DefinitionFormat, Result};

#[derive(SimpleObject)]
#[graphql(complex)]
struct Revision {
    revision: i32,
    created_at: DateTime,
    author: Json,
    changes: Vec<Change>,
}

#[ComplexObject]
impl Revision {
    /// All source documents as they stood then.
    async fn definitions(&self, context: &Context<'_>) -> Result<Vec<Json>> {
        let sources = Call::of(context).reader()?.sources_at(self.revision).await?;
        let mut documents = Vec::new();
        for source in sources {
            documents.push(Json(source.document));
            documents.extend(source.extensions.into_iter().map(Json));
        }
        Ok(documents)
    }
}

#[derive(SimpleObject)]
#[graphql(complex)]
struct DefinitionVersion {
    /// The revision that made it.
    revision: i32,
    format: DefinitionFormat,
    source: Json,
}

#[ComplexObject]
impl DefinitionVersion {
    async fn made_in(&self, context: &Context<'_>) -> Result<Option<Revision>> {
        Ok(revisions(context, self.revision + 1, 1).await?.pop())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Enum, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum ChangePhase {
    /// Another change runs first.
    Waiting,
    /// Stored records are being read.
    Checking,
    /// Records are being prepared, and the old definitions are still served.
    Preparing,
    /// The new definitions are served, and records are being moved into place.
    Rewriting,
    /// It was refused, and what was prepared is being dropped.
    Undoing,
    Done,
    Refused,
}

/// A change of definitions that touches many records.
#[derive(SimpleObject)]
struct ChangeJob {
    id: ID,
    phase: ChangePhase,
    /// How many records this phase has been through.
    done: Long,
    total: Long,
    created_at: DateTime,
    finished_at: Option<DateTime>,
    /// The `ApplyResult`, or the error.
    result: Option<Json>,
}

impl From<Job> for ChangeJob {
    fn from(job: Job) -> Self {
        let count = |key: &str| Long(job.progress[key].as_i64().unwrap_or_default());
        Self {
            phase: phase_of(&job),
            done: count("done"),
            total: count("total"),
            id: ID(job.id),
            created_at: DateTime(job.created_at),
            finished_at: job.finished_at.map(DateTime),
            result: job.result.map(Json),
        }
    }
}

fn phase_of(job: &Job) -> ChangePhase {
    let last_phase = ChangePhase::deserialize(&job.progress["phase"]).unwrap_or(ChangePhase::Waiting);
    if job.finished_at.is_none() {
        last_phase
    } else if last_phase == ChangePhase::Undoing {
        ChangePhase::Refused
    } else {
        ChangePhase::Done
    }
}

impl ChangeJob {
    /// Takes out what would tell the caller of things that they may not see.
    fn shown_to(self, rights: &Rights) -> Self {
        if !rights.sees_all() {
            Self { done: Long(0), total: Long(0), result: None, ..self }
        } else if !rights.may(Right::EditSchema) {
            Self { result: self.result.map(without_dependants), ..self }
        } else {
            self
        }
    }
}

/// A change's dependants name roles and webhooks, which the right to view the schema does not
/// show. The error of a change that a dependant blocked names them too.
fn without_dependants(Json(mut result): Json) -> Json {
    if result["extensions"]["code"] == json!(Code::Conflict) {
        return Json(Error::new(Code::Conflict, "The change was refused").to_json());
    }
    if let Some(applied) = result.as_object_mut() {
        applied.shift_remove("dependants");
    }
    Json(result)
}

impl Revision {
    fn shown_to(past: store::PastRevision, rights: &Rights) -> Self {
        let mut changes = Vec::<compare::Change>::deserialize(past.changes).unwrap_or_default();
        if !rights.sees_all() {
            // That a change touched any record at all could give away a hidden one.
            changes.retain(|change| change.affected_records == 0);
        }
        Self {
            revision: past.revision,
            created_at: DateTime(past.created_at),
            author: Json(json!(past.author)),
            changes: changes.into_iter().map(Change::from).collect(),
        }
    }
}

/// Reads the revisions before `before`, newest first.
async fn revisions(context: &Context<'_>, before: i32, limit: u64) -> Result<Vec<Revision>> {
    let call = Call::of(context);
    let revisions = call.reader()?.revisions(before, limit).await?;
    Ok(revisions.into_iter().map(|past| Revision::shown_to(past, &call.caller.rights)).collect())
}

#[derive(Default)]
pub struct Queries;

#[Object]
impl Queries {
    /// The revisions, newest first.
    async fn revisions(&self, context: &Context<'_>, first: Option<i32>, before: Option<i32>) -> Result<Vec<Revision>> {
        let limit = Call::of(context).page_size(first)?;
        revisions(context, before.unwrap_or(i32::MAX), limit).await
    }

    /// The versions of one definition, newest first. Those of a deleted one are kept too.
    async fn definition_versions(
        &self,
        context: &Context<'_>,
        name: String,
        first: Option<i32>,
        before: Option<i32>,
    ) -> Result<Vec<DefinitionVersion>> {
        let call = Call::of(context);
        let snapshot = call.engine().snapshots.current(call.caller.org).await?;
        // A definition that was renamed is stored under each name for a range of revisions.
        let names = match snapshot.model.find(&name) {
            Some(ty) => snapshot.model.names_over_time(ty),
            None => vec![(name.as_str(), 0..i32::MAX)],
        };
        let limit = call.page_size(first)?;
        let mut versions = Vec::new();
        for (name, revisions) in names {
            let key = values::fold(name).replace('\0', "");
            let before = before.unwrap_or(i32::MAX).min(revisions.end);
            let remaining = limit - versions.len() as u64;
            for (revision, source) in call.reader()?.source_versions(&key, before, remaining).await? {
                if revisions.contains(&revision) {
                    let format = source.format.into();
                    versions.push(DefinitionVersion { revision, format, source: Json(source.document) });
                }
            }
        }
        Ok(versions)
    }

    /// The changes from one revision to another. It does not look at the records.
    async fn compare_revisions(&self, context: &Context<'_>, from: i32, to: i32) -> Result<Vec<Change>> {
        let call = Call::of(context);
        call.require_view_schema()?;
        let changes = call.engine().definitions.compare_revisions(call.caller.org, from, to).await?;
        Ok(changes.into_iter().map(Change::from).collect())
    }

    /// The changes that ran as jobs, newest first. Each is kept for 30 days.
    async fn change_jobs(&self, context: &Context<'_>, first: Option<i32>) -> Result<Vec<ChangeJob>> {
        let call = Call::of(context);
        let jobs = call.reader()?.jobs_of_kind(JobKind::Change, call.page_size(first)?).await?;
        Ok(jobs.into_iter().map(|job| ChangeJob::from(job).shown_to(&call.caller.rights)).collect())
    }
}
