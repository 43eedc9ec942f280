//! Changing definitions.

use async_graphql::{Context, Enum, InputObject, Object, SimpleObject};
use engine::{Amend, Applied, Apply};
use schema_gen::formats::Amendment;

use super::scalars::{Json, Long};
use super::{Call, DefinitionFormat, Result};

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

/// What `applyDefinitions` takes as arguments.
#[derive(Default, InputObject)]
struct ChangeOptions {
    dry_run: Option<bool>,
}

impl ChangeOptions {
    async fn apply(self, context: &Context<'_>, apply: Apply) -> Result<ApplyResult> {
        let apply = Apply { dry_run: self.dry_run.unwrap_or_default(), ..apply };
        let call = Call::of(context);
        Ok(call.engine().apply(&call.caller, apply).await?.into())
    }
}

async fn amend(
    context: &Context<'_>,
    (definition, field): (String, String),
    amendment: Amendment,
    options: Option<ChangeOptions>,
) -> Result<ApplyResult> {
    let apply = Apply { amendment: Some(Amend { definition, field, amendment }), ..Apply::default() };
    options.unwrap_or_default().apply(context, apply).await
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
        let documents = definitions.into_iter().map(|Json(document)| document).collect();
        let apply = Apply { documents, format: format.map(Into::into), ..Apply::default() };
        ChangeOptions { dry_run }.apply(context, apply).await
    }

    /// Adds a field or a relation, written as the definition's format writes one.
    async fn add_field(
        &self,
        context: &Context<'_>,
        definition: String,
        name: String,
        field: Json,
        required: Option<bool>,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        amend(context, (definition, name), Amendment::AddField { field: field.0, required }, options).await
    }

    /// Merges `patch` into a field or a relation. A null removes a key.
    async fn change_field(
        &self,
        context: &Context<'_>,
        definition: String,
        name: String,
        patch: Option<Json>,
        required: Option<bool>,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        let patch = patch.map_or_else(|| serde_json::json!({}), |Json(patch)| patch);
        amend(context, (definition, name), Amendment::ChangeField { patch, required }, options).await
    }

    /// Removes a field or a relation.
    async fn remove_field(
        &self,
        context: &Context<'_>,
        definition: String,
        name: String,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        amend(context, (definition, name), Amendment::RemoveField, options).await
    }

    /// Adds an option: a string, or an object as the definition's format writes one.
    async fn add_option(
        &self,
        context: &Context<'_>,
        definition: String,
        field: String,
        option: Json,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        amend(context, (definition, field), Amendment::AddOption { option: option.0 }, options).await
    }

    /// Changes the option that has `value`. If it gets another value, so do the records that have it.
    async fn change_option(
        &self,
        context: &Context<'_>,
        definition: String,
        field: String,
        value: String,
        option: Json,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        amend(context, (definition, field), Amendment::ChangeOption { value, option: option.0 }, options).await
    }

    async fn remove_option(
        &self,
        context: &Context<'_>,
        definition: String,
        field: String,
        value: String,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        amend(context, (definition, field), Amendment::RemoveOption { value }, options).await
    }
}
