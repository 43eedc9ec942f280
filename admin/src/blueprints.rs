//! Exports and imports blueprints, which copy one organisation's set-up to another.

use async_graphql::{Context, ID, Object, SimpleObject};
use engine::{Apply, Installed};

use super::changes::{ApplyResult, ChangeOptions};
use super::scalars::Json;
use super::{Call, Result};

#[derive(SimpleObject)]
struct BlueprintResult {
    #[graphql(flatten)]
    applied: ApplyResult,
    /// The signing secrets of the webhooks that are new here. They are shown only this once.
    secrets: Vec<WebhookSecret>,
}

#[derive(SimpleObject)]
struct WebhookSecret {
    webhook: ID,
    secret: String,
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "BlueprintQueries")]
impl Queries {
    /// The definitions with their GraphQL names, the roles and the webhooks. It has no secret and
    /// no variable's value.
    async fn blueprint(&self, context: &Context<'_>) -> Result<Json> {
        let (engine, caller) = Call::parts(context);
        Ok(Json(engine.blueprints.export_blueprint(caller).await?))
    }
}

#[Object(name = "BlueprintMutations")]
impl Mutations {
    /// Creates or replaces what the blueprint has, and leaves the rest alone.
    async fn import_blueprint(
        &self,
        context: &Context<'_>,
        blueprint: Json,
        options: Option<ChangeOptions>,
    ) -> Result<BlueprintResult> {
        let (engine, caller) = Call::parts(context);
        let apply = options.unwrap_or_default().add_to(Apply::default());
        let Installed { applied, secrets } = engine.blueprints.import_blueprint(caller, &blueprint.0, apply).await?;
        let secrets = secrets.into_iter().map(|(id, secret)| WebhookSecret { webhook: ID(id), secret });
        Ok(BlueprintResult { applied: applied.into(), secrets: secrets.collect() })
    }
}
