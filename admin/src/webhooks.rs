//! Manages webhooks, and shows their deliveries.

use async_graphql::{ComplexObject, Context, Enum, ID, InputObject, Object, SimpleObject};
use engine::{Error, ListedWebhook, SigningSecret};
use serde_json::json;

use super::scalars::{DateTime, Json};
use super::{Call, Result};

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(remote = "engine::Topic")]
enum WebhookEvent {
    Records,
    Definitions,
    Imports,
    Batches,
    /// Imports that fail, and batch jobs in which a task fails.
    Errors,
    /// The activities that callers create.
    Activities,
}

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(remote = "engine::Signing")]
enum WebhookSigning {
    Standard,
    Endgrate,
}

#[derive(InputObject)]
struct WebhookInput {
    id: ID,
    url: String,
    /// The kinds of event to send. The default is RECORDS.
    events: Option<Vec<WebhookEvent>>,
    /// The definitions whose records it is told about. The default is all of them.
    types: Option<Vec<String>>,
    /// A filter on the records. It needs `types` to name exactly one definition.
    filter: Option<Json>,
    /// A value that is sent back in each message.
    metadata: Option<Json>,
    headers: Option<Json>,
    /// An object whose `type` is `basic`, `api_key` or `oauth2`.
    authentication: Option<Json>,
    signing: Option<WebhookSigning>,
    /// The secret that signs the messages. By default one is made, and it is kept when the webhook
    /// is saved again.
    secret: Option<String>,
    /// Whether to make a new secret. The one that it replaces goes on signing for a day.
    renew_secret: Option<bool>,
    /// Whether ten messages may be on their way at once, in any order.
    concurrent: Option<bool>,
    paused: Option<bool>,
    /// The number of attempts after which an event is skipped. By default none is skipped.
    max_attempts: Option<i32>,
}

#[derive(SimpleObject)]
#[graphql(complex)]
struct Webhook {
    id: ID,
    url: String,
    events: Vec<WebhookEvent>,
    types: Option<Vec<String>>,
    filter: Option<Json>,
    metadata: Option<Json>,
    headers: Json,
    authentication: Option<Json>,
    signing: WebhookSigning,
    /// The signing secret. Only the call that made it returns it.
    secret: Option<String>,
    concurrent: bool,
    /// Whether it was saved as paused, or its receiver has answered 410.
    paused: bool,
    /// When its receiver answered 410, if it has been paused for that.
    gone_at: Option<DateTime>,
    max_attempts: Option<i32>,
}

#[derive(SimpleObject)]
struct Delivery {
    /// The event's place in the feed.
    cursor: String,
    event: String,
    delivered: bool,
    attempts: i32,
    /// The HTTP status of the last attempt. `error` and `attemptedAt` are of that attempt too.
    status: Option<i32>,
    error: Option<String>,
    attempted_at: DateTime,
}

impl From<engine::Attempt> for Delivery {
    fn from(attempt: engine::Attempt) -> Self {
        let engine::Attempt { cursor, event, delivered, attempts, status, error, at } = attempt;
        Self { cursor, event, delivered, attempts, status, error, attempted_at: DateTime(at) }
    }
}

impl From<ListedWebhook> for Webhook {
    fn from(ListedWebhook { webhook, gone_at }: ListedWebhook) -> Self {
        Self {
            id: ID(webhook.id),
            url: webhook.url,
            events: webhook.events.into_iter().map(Into::into).collect(),
            types: webhook.types,
            filter: webhook.filter.map(Json),
            metadata: webhook.metadata.map(Json),
            headers: Json(json!(webhook.headers)),
            authentication: webhook.authentication.map(|authentication| Json(json!(authentication))),
            signing: webhook.signing.into(),
            secret: None,
            concurrent: webhook.concurrent,
            paused: webhook.paused || gone_at.is_some(),
            gone_at: gone_at.map(DateTime),
            max_attempts: webhook.max_attempts,
        }
    }
}

#[ComplexObject]
impl Webhook {
    /// The deliveries, with the latest event first. Each is kept for 30 days.
    async fn deliveries(
        &self,
        context: &Context<'_>,
        first: Option<i32>,
        before: Option<String>,
        delivered: Option<bool>,
    ) -> Result<Vec<Delivery>> {
        let (engine, caller) = Call::parts(context);
        let limit = Call::of(context).page_size(first)?;
        let attempts = engine.webhooks.deliveries(caller, &self.id, before.as_deref(), delivered, limit).await?;
        Ok(attempts.into_iter().map(Delivery::from).collect())
    }
}

impl WebhookInput {
    /// The webhook without its secret, which is stored apart from it.
    fn into_webhook(self) -> Result<engine::Webhook> {
        let events = self.events.unwrap_or_else(|| vec![WebhookEvent::Records]);
        // It has a private field, so it cannot be built in one expression.
        let mut webhook = engine::Webhook::default();
        webhook.id = self.id.0;
        webhook.url = self.url;
        webhook.events = events.into_iter().map(Into::into).collect();
        webhook.types = self.types;
        webhook.filter = self.filter.map(|Json(filter)| filter);
        webhook.metadata = self.metadata.map(|Json(metadata)| metadata);
        webhook.headers = parse_field("headers", self.headers)?.unwrap_or_default();
        webhook.authentication = parse_field("authentication", self.authentication)?;
        webhook.signing = self.signing.map(Into::into).unwrap_or_default();
        webhook.concurrent = self.concurrent.unwrap_or_default();
        webhook.paused = self.paused.unwrap_or_default();
        webhook.max_attempts = self.max_attempts;
        Ok(webhook)
    }
}

/// Reads an input field of the type `JSON` as the type that it should have.
fn parse_field<T: serde::de::DeserializeOwned>(name: &str, given: Option<Json>) -> Result<Option<T>> {
    let Some(Json(value)) = given else { return Ok(None) };
    match serde_json::from_value(value) {
        Ok(parsed) => Ok(Some(parsed)),
        Err(error) => Err(Error::bad_input(format!("In {name}: {error}")).into()),
    }
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "WebhookQueries")]
impl Queries {
    async fn webhooks(&self, context: &Context<'_>) -> Result<Vec<Webhook>> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.webhooks.list(caller).await?.into_iter().map(Into::into).collect())
    }

    async fn webhook(&self, context: &Context<'_>, id: ID) -> Result<Option<Webhook>> {
        Ok(self.webhooks(context).await?.into_iter().find(|webhook| webhook.id == id))
    }
}

#[Object(name = "WebhookMutations")]
impl Mutations {
    /// Creates or replaces a webhook. From now on it sends what the caller may see.
    async fn put_webhook(&self, context: &Context<'_>, input: WebhookInput) -> Result<Webhook> {
        let (engine, caller) = Call::parts(context);
        let wanted_secret = match &input.secret {
            Some(given) => SigningSecret::Given(given.clone()),
            None if input.renew_secret == Some(true) => SigningSecret::Renew,
            None => SigningSecret::Keep,
        };
        let webhook = input.into_webhook()?;
        let secret = engine.webhooks.put(caller, webhook.clone(), wanted_secret).await?;
        Ok(Webhook { secret, ..ListedWebhook { webhook, gone_at: None }.into() })
    }

    async fn delete_webhook(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.webhooks.delete(caller, &id).await?)
    }

    /// Has a webhook go on from where it was paused, or was asked to wait by its receiver.
    async fn resume_webhook(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        engine.webhooks.resume(caller, &id).await?;
        Ok(true)
    }

    /// Has a webhook continue after a cursor, which may be earlier or later than its own. With no
    /// cursor, it starts from the oldest entry of the feed.
    async fn replay_webhook(&self, context: &Context<'_>, id: ID, after: Option<String>) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        engine.webhooks.replay(caller, &id, after.as_deref()).await?;
        Ok(true)
    }

    /// Sends one event again at once, whatever else is waiting.
    async fn redeliver(&self, context: &Context<'_>, webhook: ID, cursor: String) -> Result<Delivery> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.webhooks.redeliver(caller, &webhook, &cursor).await?.into())
    }
}
