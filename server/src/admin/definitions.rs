//! Reading and applying definitions.

use async_graphql::{Context, Enum, Object, SimpleObject};
use engine::{Applied, Apply};

use super::scalars::{Json, Long};
use super::{Call, Result};

#[derive(Clone, Copy, PartialEq, Eq, Enum, clap::ValueEnum)]
#[graphql(remote = "schema_gen::formats::Format")]
pub enum DefinitionFormat {
    #[value(alias = "json_schema")]
    JsonSchema,
    Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(remote = "schema_gen::compare::Severity")]
enum Severity {
    Safe,
    /// Some GraphQL operations that are valid now would stop being so.
    Breaking,
    /// Some stored records would not fit.
    DataLoss,
}

#[derive(SimpleObject)]
struct Change {
    /// The definition's name, then the keys of a field, as a JSON Pointer.
    path: String,
    message: String,
    severity: Severity,
    affected_records: Long,
}

#[derive(SimpleObject)]
struct ApplyResult {
    /// The revision that is served now.
    revision: i32,
    changes: Vec<Change>,
    /// What had to be decided on the definitions' behalf.
    warnings: Vec<String>,
}

impl From<Applied> for ApplyResult {
    fn from(Applied { revision, changes, warnings }: Applied) -> Self {
        let change = |change: schema_gen::compare::Change| Change {
            path: change.path,
            message: change.message,
            severity: change.severity.into(),
            affected_records: Long(change.affected_records),
        };
        Self { revision, changes: changes.into_iter().map(change).collect(), warnings }
    }
}

#[derive(Default)]
pub struct Queries;

#[Object]
impl Queries {
    /// Rises by one with each change to the definitions.
    async fn revision(&self, context: &Context<'_>) -> Result<i32> {
        let call = Call::of(context);
        Ok(call.engine().snapshot(call.caller.org).await?.revision)
    }
}

#[derive(Default)]
pub struct Mutations;

#[Object]
impl Mutations {
    /// Creates or replaces these definitions, all or none, and leaves the others alone.
    async fn apply_definitions(
        &self,
        context: &Context<'_>,
        definitions: Vec<Json>,
        format: Option<DefinitionFormat>,
        #[graphql(default_with = "Some(false)")] dry_run: Option<bool>,
    ) -> Result<ApplyResult> {
        let call = Call::of(context);
        let documents = definitions.into_iter().map(|Json(document)| document).collect();
        let apply = Apply { documents, format: format.map(Into::into), dry_run: dry_run.unwrap_or_default() };
        Ok(call.engine().apply(&call.caller, apply).await?.into())
    }
}
