//! The mutations that change definitions.

use async_graphql::{Context, Enum, ID, InputObject, Object, SimpleObject};
use engine::{Amend, Applied, Apply};
use schema_gen::compare;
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
pub(super) struct Change {
    /// The definition's name, then the keys of a field, as a JSON Pointer.
    path: String,
    message: String,
    severity: Severity,
    affected_records: Long,
    /// The ids of up to five of the affected records.
    sample_record_ids: Vec<ID>,
}

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(remote = "schema_gen::DependantKind")]
enum DependantKind {
    Role,
    Form,
    Webhook,
    /// A title or a computed attribute.
    Template,
    Consent,
    Index,
    Hook,
    RemoteField,
    /// Any other part of a definition.
    Definition,
}

/// Something that refers to a type, a field or an option which the change touches.
#[derive(SimpleObject)]
struct Dependant {
    kind: DependantKind,
    name: String,
    /// How it follows the change, or why it cannot.
    message: String,
    /// Whether it cannot follow, so that the change is refused.
    blocks: bool,
}

#[derive(SimpleObject)]
pub(super) struct ApplyResult {
    /// The revision that is served now.
    revision: i32,
    changes: Vec<Change>,
    /// What the server had to assume or decide when it read the definitions.
    warnings: Vec<String>,
    dependants: Vec<Dependant>,
    /// In a dry run, the schema that would be served.
    sdl: Option<String>,
}

impl From<compare::Change> for Change {
    fn from(change: compare::Change) -> Self {
        Self {
            path: change.path,
            message: change.message,
            severity: change.severity.into(),
            affected_records: Long(change.affected_records),
            sample_record_ids: change.sample_record_ids.into_iter().map(ID).collect(),
        }
    }
}

impl From<schema_gen::Dependant> for Dependant {
    fn from(dependant: schema_gen::Dependant) -> Self {
        Self { kind: dependant.kind.into(), name: dependant.name, message: dependant.message, blocks: dependant.blocks }
    }
}

impl From<Applied> for ApplyResult {
    fn from(applied: Applied) -> Self {
        Self {
            revision: applied.revision,
            changes: applied.changes.into_iter().map(Into::into).collect(),
            warnings: applied.warnings,
            dependants: applied.dependants.into_iter().map(Into::into).collect(),
            sdl: applied.sdl,
        }
    }
}

/// Options for a change. They mean the same as the arguments of `applyDefinitions`.
#[derive(Default, InputObject)]
pub(super) struct ChangeOptions {
    migrations: Option<Vec<Json>>,
    expected_revision: Option<i32>,
    dry_run: Option<bool>,
    allow_data_loss: Option<bool>,
}

impl ChangeOptions {
    /// Returns the change with these options set.
    pub fn add_to(self, apply: Apply) -> Apply {
        Apply {
            migrations: self.migrations.into_iter().flatten().map(|Json(migration)| migration).collect(),
            expected_revision: self.expected_revision,
            dry_run: self.dry_run.unwrap_or_default(),
            allow_data_loss: self.allow_data_loss.unwrap_or_default(),
            ..apply
        }
    }
}

async fn run(context: &Context<'_>, apply: Apply, options: Option<ChangeOptions>) -> Result<ApplyResult> {
    let (engine, caller) = Call::parts(context);
    let apply = options.unwrap_or_default().add_to(apply);
    Ok(engine.definitions.apply(caller, apply).await?.into())
}

async fn amend(context: &Context<'_>, amend: Amend, options: Option<ChangeOptions>) -> Result<ApplyResult> {
    run(context, Apply { amendment: Some(amend), ..Apply::default() }, options).await
}

#[derive(Default)]
pub struct Mutations;

#[Object]
#[allow(clippy::too_many_arguments, reason = "they are the arguments of GraphQL fields")]
impl Mutations {
    /// Creates or replaces these definitions, all or none, and leaves the others alone.
    async fn apply_definitions(
        &self,
        context: &Context<'_>,
        definitions: Vec<Json>,
        format: Option<DefinitionFormat>,
        migrations: Option<Vec<Json>>,
        #[graphql(default_with = "Some(false)")] dry_run: Option<bool>,
        #[graphql(default_with = "Some(false)")] allow_data_loss: Option<bool>,
        #[graphql(desc = "Refuses the change if the definitions are at another revision.")] expected_revision: Option<
            i32,
        >,
        #[graphql(desc = "Deletes every definition that is not among these.", default_with = "Some(false)")]
        prune: Option<bool>,
    ) -> Result<ApplyResult> {
        let documents = definitions.into_iter().map(|Json(document)| document).collect();
        let format = format.map(Into::into);
        let apply = Apply { documents, format, prune: prune.unwrap_or_default(), ..Apply::default() };
        let options = ChangeOptions { migrations, expected_revision, dry_run, allow_data_loss };
        run(context, apply, Some(options)).await
    }

    /// Deletes a definition that no other refers to.
    async fn delete_definition(
        &self,
        context: &Context<'_>,
        name: String,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        run(context, Apply { remove: vec![name], ..Apply::default() }, options).await
    }

    /// Makes a new revision that has the definitions of an earlier one. Renamed fields get their
    /// old keys back.
    async fn rollback_definitions(
        &self,
        context: &Context<'_>,
        revision: i32,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        run(context, Apply { roll_back_to: Some(revision), ..Apply::default() }, options).await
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
        let amendment = Amendment::AddField { field: field.0, required };
        amend(context, Amend { definition, field: name, amendment }, options).await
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
        let amendment = Amendment::ChangeField { patch, required };
        amend(context, Amend { definition, field: name, amendment }, options).await
    }

    /// Removes a field or a relation.
    async fn remove_field(
        &self,
        context: &Context<'_>,
        definition: String,
        name: String,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        let amendment = Amendment::RemoveField;
        amend(context, Amend { definition, field: name, amendment }, options).await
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
        let amendment = Amendment::AddOption { option: option.0 };
        amend(context, Amend { definition, field, amendment }, options).await
    }

    /// Changes the option that has `value`. If it gets another value, so do the records that have
    /// it.
    async fn change_option(
        &self,
        context: &Context<'_>,
        definition: String,
        field: String,
        value: String,
        option: Json,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        let amendment = Amendment::ChangeOption { value, option: option.0 };
        amend(context, Amend { definition, field, amendment }, options).await
    }

    async fn remove_option(
        &self,
        context: &Context<'_>,
        definition: String,
        field: String,
        value: String,
        options: Option<ChangeOptions>,
    ) -> Result<ApplyResult> {
        let amendment = Amendment::RemoveOption { value };
        amend(context, Amend { definition, field, amendment }, options).await
    }
}
