//! The calls of one request. Each is made once, and all are bounded in number and time.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use schema_gen::model::{Call, RecordType};
use serde_json::{Value, json};
use tokio::sync::{OnceCell, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::redact::{credentials_in, redact};
use super::render::{Renderer, Scope};
use super::{Outgoing, RemoteClient, failure};
use crate::access::Caller;
use crate::base::{Error, Limit, Result, digest};
use crate::records::RelatedRecords;
use crate::settings::{OrgSettings, Variable};

const CALLS_AT_ONCE: usize = 10;

/// Makes the calls that one request needs.
pub(crate) struct Calls<'a> {
    pub(super) client: &'a RemoteClient,
    caller: &'a Caller,
    deadline: Instant,
    /// By a digest of the call.
    made: Mutex<HashMap<String, Arc<OnceCell<Result<Answer>>>>>,
    turns: Semaphore,
}

/// What a call is about, and so what its templates can name.
pub(super) struct Subject<'s> {
    pub ty: &'s RecordType,
    pub record: &'s Value,
    pub related: &'s RelatedRecords,
    /// The field's arguments, or the record before the write.
    pub context: Scope<'s>,
}

/// What a service has answered.
#[derive(Clone)]
pub(super) struct Answer {
    pub status: u16,
    /// `None` if the body is not JSON.
    pub data: Option<Value>,
}

/// What a call's token step has given.
struct Token {
    /// The key that it is cached under.
    key: String,
    /// `{ status, data }`, as templates know it.
    answer: Arc<Value>,
    /// The values of the secret variables that the step has used.
    secrets: Vec<String>,
}

/// A call with its templates filled in.
struct Rendered {
    request: Outgoing,
    secret_variables: Vec<Variable>,
    token: Option<Token>,
}

impl Answer {
    pub fn require_success(&self) -> Result<()> {
        if (200..300).contains(&self.status) {
            return Ok(());
        }
        Err(failure(format!("The service answered {}", self.status)))
    }

    fn into_json(self) -> Value {
        match self.data {
            Some(data) => json!({ "status": self.status, "data": data }),
            None => json!({ "status": self.status }),
        }
    }
}

impl<'a> Calls<'a> {
    /// How many remote fields an answer may have for each call that it may make.
    pub const FIELDS_PER_CALL: usize = 20;

    /// The time for all of the calls begins now.
    pub fn new(client: &'a RemoteClient, caller: &'a Caller) -> Self {
        let deadline = Instant::now() + client.limits.remote_time;
        Self { client, caller, deadline, made: Mutex::default(), turns: Semaphore::new(CALLS_AT_ONCE) }
    }

    pub fn too_many(limit: usize) -> Error {
        Error::limit(Limit::RemoteCalls, format!("One request may make {limit} calls to outside services"))
    }

    /// Makes a call, after its token step if it has one. No secret is left in the answer.
    ///
    /// `None` if a URL needs a value that is unset.
    pub(super) async fn ask(&self, auth: Option<&Call>, call: &Call, subject: &Subject<'_>) -> Result<Option<Answer>> {
        let Some(Rendered { request, secret_variables, token }) = self.render(auth, call, subject).await? else {
            return Ok(None);
        };
        let mut secrets: Vec<String> = secret_variables.into_iter().filter_map(|secret| secret.value).collect();
        if let Some(token) = &token {
            secrets.extend(token.secrets.iter().cloned());
            secrets.extend(credentials_in(&token.answer["data"], &request));
        }
        let mut answer = self.send_once(request.digest(), request).await?;
        if let Some(token) = &token
            && answer.status == 401
        {
            self.client.forget_token(&token.key);
        }
        if let Some(data) = &mut answer.data {
            redact(data, &secrets);
        }
        Ok(Some(answer))
    }

    /// The URL of a call that the caller is to follow themselves. Null if it needs an unset value.
    pub(super) async fn link(&self, auth: Option<&Call>, call: &Call, subject: &Subject<'_>) -> Result<Value> {
        let Some(rendered) = self.render(auth, call, subject).await? else { return Ok(Value::Null) };
        if let Some(secret) = rendered.secret_variables.first() {
            return Err(failure(format!("The secret \"{}\" cannot stand in a link", secret.key)));
        }
        let mut url = Value::from(rendered.request.url.as_str());
        if let Some(token) = &rendered.token {
            redact(&mut url, &token.secrets);
        }
        Ok(url)
    }

    async fn render(&self, auth: Option<&Call>, call: &Call, subject: &Subject<'_>) -> Result<Option<Rendered>> {
        let settings = self.client.settings.current(self.caller.org).await?;
        let caller = self.caller_for_templates(&settings);
        let mut scopes = vec![
            Scope { names: vec!["caller"], value: &caller },
            subject.context.clone(),
            Scope { names: vec!["record", "Entity", subject.ty.name()], value: subject.record },
        ];
        scopes.extend(subject.related.documents().map(|(name, value)| Scope { names: vec![name], value }));
        let mut token = None;
        if let Some(auth) = auth {
            let Some(given) = self.token_step(auth, &settings, &scopes).await? else { return Ok(None) };
            token = Some(given);
        }
        if let Some(token) = &token {
            scopes.push(Scope { names: vec!["auth", "AuthResponse"], value: &token.answer });
        }
        let mut renderer = Renderer::new(self.client, self.caller.org, &settings, &scopes);
        let request = renderer.request(call)?;
        if renderer.lacks_value {
            return Ok(None);
        }
        let secret_variables = renderer.secrets().cloned().collect();
        Ok(Some(Rendered { request, secret_variables, token }))
    }

    fn caller_for_templates(&self, settings: &OrgSettings) -> Value {
        let rights = &self.caller.rights;
        let mut caller = json!(rights.identity);
        caller["user"] = json!(rights.user);
        caller["roles"] = json!(rights.roles);
        caller["org"] = json!(settings.org_id);
        caller
    }

    /// `None` if its URL needs a value that is unset.
    async fn token_step(&self, auth: &Call, settings: &OrgSettings, scopes: &[Scope<'_>]) -> Result<Option<Token>> {
        let mut renderer = Renderer::new(self.client, self.caller.org, settings, scopes);
        let request = renderer.request(auth)?;
        if renderer.lacks_value {
            return Ok(None);
        }
        let cache_key = match &auth.cache {
            Some(cache) if !cache.key.is_empty() => renderer.text(&cache.key)?,
            _ => request.digest(),
        };
        let key = digest(&[&format!("{:?} {} {auth:?}", self.caller.org, settings.version), &cache_key]);
        let secrets = renderer.secrets().filter_map(|secret| secret.value.clone()).collect();
        let answer = match self.client.token(&key) {
            Some(cached) => cached,
            None => self.fetch_token(auth, &key, request).await?,
        };
        Ok(Some(Token { key, answer, secrets }))
    }

    async fn fetch_token(&self, auth: &Call, key: &str, request: Outgoing) -> Result<Arc<Value>> {
        let answer = self.send_once(key.to_owned(), request).await?;
        answer.require_success().map_err(|error| failure(format!("{} in the token step", error.message)))?;
        let answer = Arc::new(answer.into_json());
        if let Some(seconds) = auth.cache.as_ref().and_then(|cache| cache.seconds()) {
            self.client.keep_token(key.to_owned(), answer.clone(), seconds);
        }
        Ok(answer)
    }

    /// Calls that have the same key share one request and its outcome.
    async fn send_once(&self, key: String, request: Outgoing) -> Result<Answer> {
        let outcome = {
            let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
            let limit = self.client.limits.remote_calls;
            if made.len() >= limit && !made.contains_key(&key) {
                return Err(Self::too_many(limit));
            }
            made.entry(key).or_default().clone()
        };
        outcome.get_or_init(|| self.send_in_time(request)).await.clone()
    }

    async fn send_in_time(&self, request: Outgoing) -> Result<Answer> {
        let sending = async {
            let _turn = self.turns.acquire().await;
            self.client.send(request).await
        };
        let reply =
            timeout_at(self.deadline, sending).await.map_err(|_| failure("The service did not answer in time"))??;
        Ok(Answer { status: reply.status, data: serde_json::from_slice(&reply.body).ok() })
    }
}
