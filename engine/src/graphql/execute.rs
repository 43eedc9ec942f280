//! Runs a query or a mutation. [`Graphql::attempt`] has the stages of a request, in order.

use std::sync::Arc;
use std::time::Duration;

use apollo_compiler::ast::OperationType;
use store::spans::Span;
use tokio::time::{Instant, timeout};

use super::answers::AnswerKey;
use super::check::Operation;
use super::plan::{Mutation, Object, Planner, Query, RemotePlan};
use super::project::Projector;
use super::{Graphql, Request, Response, check};
use crate::access::{Access, Authorized, Caller};
use crate::base::{Code, Error, Result, expect_heavy_work, fairly};
use crate::remote::Calls;
use crate::snapshot::{Document, Snapshot};

/// How long the database has to answer a ping, after a request has run out of time.
const PING_TIMEOUT: Duration = Duration::from_secs(3);

/// One attempt at a request, under one snapshot of the definitions.
pub(super) struct Attempt<'a> {
    pub service: &'a Graphql,
    pub authorized: &'a Authorized<'a>,
    pub access: &'a Access<'a>,
    pub caller: &'a Caller,
    pub request: &'a Request,
    /// Where a mutation's answer is to be stored, if anywhere.
    pub answer_key: Option<&'a AnswerKey>,
}

struct Plan<'m> {
    root: Root<'m>,
    reads_feed: bool,
    remotes: Vec<RemotePlan<'m>>,
}

enum Root<'m> {
    Query(Object<Query<'m>>),
    Mutation(Object<Mutation<'m>>),
}

/// How the running of a plan has ended.
pub(super) enum Outcome {
    /// The answer is in the projector, but for its remote fields.
    Projected,
    /// This is the response, whatever the projector has: the request failed, or is a repeat.
    Answered(Response),
}

impl Graphql {
    /// Runs a query or a mutation. Whatever goes wrong is in the response.
    pub async fn execute(&self, caller: &Caller, mut request: Request) -> Response {
        let span = Span::step("operation");
        let response = match self.resolve_persisted_query(caller, &mut request) {
            Ok(()) => {
                let answer_key = AnswerKey::of_idempotency_key(caller, &request);
                span.around(self.execute_once(caller, &request, answer_key.as_ref())).await
            }
            Err(error) => error.into(),
        };
        response.note_in(&span);
        response
    }

    /// With `answer_key`, a mutation's answer is stored with its writes. A repeat of the request
    /// then gets that answer, and is not run.
    pub(crate) async fn execute_once(
        &self,
        caller: &Caller,
        request: &Request,
        answer_key: Option<&AnswerKey>,
    ) -> Response {
        let deadline = Instant::now() + self.limits.time;
        let attempts = async {
            if let Some(key) = answer_key
                && let Some(stored) = key.stored_response(&self.store.read(caller.org), &caller.rights).await?
            {
                return Ok(stored);
            }
            self.snapshots
                .retrying(caller.org, |snapshot| async move {
                    self.attempt(&snapshot, caller, request, answer_key, deadline).await
                })
                .await
        };
        // Remote fields have their own time, so that they cannot make a write that has committed
        // look as if it had failed.
        let last_deadline = deadline + 2 * self.limits.remote_time;
        match self.limits.by_deadline(last_deadline, fairly(caller.org, attempts)).await {
            Ok(response) => response,
            Err(error) => Box::pin(self.explain_timeout(error)).await.into(),
        }
    }

    /// Takes a request through its stages. After a race, it is called again with a newer snapshot.
    async fn attempt(
        &self,
        snapshot: &Arc<Snapshot>,
        caller: &Caller,
        request: &Request,
        answer_key: Option<&AnswerKey>,
        deadline: Instant,
    ) -> Result<Response> {
        if request.is_large() {
            expect_heavy_work().await;
        }

        // 1. Check the document against the schema.
        let hints = check::Hints::for_caller(caller);
        let document = check::document(&snapshot.api, &request.query, &self.limits, hints).await?;

        // 2. Plan the operation, within the caller's rights.
        let authorized = self.settings.authorize(caller, snapshot).await?;
        let caller = authorized.caller();
        let access = authorized.access();
        let attempt = Attempt { service: self, authorized: &authorized, access: &access, caller, request, answer_key };
        let plan = Span::step("plan").time(|| attempt.plan(&document))?;

        // 3. Load what the plan needs, and 4. project that into the answer.
        let mut projector = Projector::new(self, caller, &snapshot.model, &document.sources);
        if let Outcome::Answered(response) =
            self.limits.by_deadline(deadline, attempt.run(&plan, &mut projector)).await?
        {
            return Ok(response);
        }

        // Outside services are asked last, when no connection to the database is held.
        if projector.has_remote_fields() {
            Box::pin(attempt.fill_remote_fields(&plan, &mut projector)).await;
        }
        Ok(projector.finish())
    }

    /// A database that has gone silent looks like a request that takes too long. This tells them
    /// apart, and leaves any other error as it is.
    async fn explain_timeout(&self, error: Error) -> Error {
        if !error.is_timeout() {
            return error;
        }
        match timeout(PING_TIMEOUT, self.store.ping()).await {
            Ok(Ok(())) => error,
            Ok(Err(_)) | Err(_) => Error::new(Code::Unavailable, "The database does not answer; try again"),
        }
    }
}

impl<'a> Attempt<'a> {
    fn plan(&self, document: &Document) -> Result<Plan<'a>> {
        let schema = &self.access.snapshot.api.schema;
        let operation = Operation::new(schema, document, self.request, &self.service.limits)?;
        operation.note_in_trace();
        let mut planner = Planner::new(self.access, &operation);
        let root = match operation.kind {
            OperationType::Query => Root::Query(planner.query()?),
            OperationType::Mutation => Root::Mutation(planner.mutation()?),
            OperationType::Subscription => return Err(Error::bad_input("A subscription needs a websocket")),
        };
        Ok(Plan { root, reads_feed: planner.reads_feed, remotes: planner.remotes })
    }

    async fn run(&self, plan: &Plan<'_>, projector: &mut Projector<'_>) -> Result<Outcome> {
        let outcome = match &plan.root {
            Root::Query(root) => self.run_query(root, plan.reads_feed, projector).await,
            Root::Mutation(root) => {
                if plan.reads_feed {
                    Box::pin(self.service.store.number_feed_entries(self.caller.org)).await?;
                }
                Box::pin(self.run_mutation(root, projector)).await
            }
        };
        match outcome {
            Err(error) if !error.is_race() => {
                // A message may quote a value, so the response depends on the caller's rights.
                let made_with = Some(self.caller.rights.clone());
                Ok(Outcome::Answered(Response { made_with, ..Response::failed(error.into_all()) }))
            }
            other => other,
        }
    }

    async fn run_query(
        &self,
        root: &Object<Query<'_>>,
        reads_feed: bool,
        projector: &mut Projector<'_>,
    ) -> Result<Outcome> {
        // Each future that wraps another copies it, so the large ones are boxed.
        let loading = Box::pin(self.service.load_query(self.caller.org, self.access, root, reads_feed));
        let loaded = Span::step("load").around(loading).await?;
        Span::step("project").around(projector.fairly(|projector| projector.query(&loaded, root))).await?;
        Ok(Outcome::Projected)
    }

    async fn fill_remote_fields(&self, plan: &Plan<'_>, projector: &mut Projector<'_>) {
        let calls = Calls::new(&self.service.remote, self.caller);
        projector.fill_remote_fields(&calls, &plan.remotes).await;
        // The answer that was stored with the writes has nulls for these fields. If it cannot be
        // replaced it stays so, because the writes have committed.
        if let Some(key) = self.answer_key
            && matches!(plan.root, Root::Mutation(_))
        {
            self.service.store_response(self.caller.org, key, &projector.response_so_far()).await.ok();
        }
    }
}
