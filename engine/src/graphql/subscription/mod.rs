//! Runs a subscription: it follows the feed, and sends the messages for each event.
//!
//! It is planned again whenever the definitions or the caller's rights change.

mod messages;
mod sharing;

use std::sync::Arc;
use std::time::Instant;

use apollo_compiler::ast::OperationType;
use bytes::Bytes;
use store::spans::Span;
use tokio::sync::mpsc;

use super::check::Operation;
use super::plan::{Object, OutputKind, Planner, RemotePlan, SubscriptionPlan, Topic};
use super::{Graphql, Request, check};
use crate::access::{Access, Caller};
use crate::base::{Code, Error, FeedPosition, POLL_INTERVAL, Result, fairly};
use crate::feed::{Event, Follower};
use crate::snapshot::{Document, Snapshot};

/// A subscription that has been accepted, and has its position in the feed.
pub struct Subscription {
    service: Arc<Graphql>,
    caller: Caller,
    request: Request,
    follower: Follower,
}

/// A subscription as it is planned under one snapshot and one state of the caller's rights.
struct Plan<'m> {
    service: &'m Graphql,
    caller: &'m Caller,
    access: &'m Access<'m>,
    document: Document,
    root: Object<SubscriptionPlan<'m>>,
    remotes: Vec<RemotePlan<'m>>,
}

impl Graphql {
    /// Accepts a subscription, or returns `None` if the request is a query or a mutation. Whatever
    /// commits after this has returned will be sent.
    pub async fn subscribe(self: &Arc<Self>, caller: &Caller, request: &mut Request) -> Result<Option<Subscription>> {
        self.resolve_persisted_query(caller, request)?;
        let request = &*request;
        let planning = self.snapshots.retrying(caller.org, |snapshot| async move {
            let authorized = self.settings.authorize(caller, &snapshot).await?;
            let access = authorized.access();
            let plan = Plan::new(self, authorized.caller(), &access, request).await?;
            Ok(plan.map(|plan| plan.starts_after()))
        });
        let Some(starts_after) = fairly(caller.org, planning).await? else { return Ok(None) };
        let follower = self.feed.follow(caller.org, starts_after).await?;
        Ok(Some(Subscription { service: self.clone(), caller: caller.clone(), request: request.clone(), follower }))
    }
}

impl Subscription {
    /// Sends each response as JSON. It ends when nobody listens any more, or with the reason why it
    /// cannot go on.
    pub async fn run(mut self, sink: mpsc::Sender<Bytes>) -> Result<()> {
        let service = self.service.clone();
        let org = self.caller.org;
        let mut snapshot = service.snapshots.current(org).await?;
        loop {
            let error = match self.run_with(&snapshot, &sink).await {
                Err(error) if error.is_transient() => error,
                ended => return ended,
            };
            let newest = service.snapshots.newest(org).await;
            let may_go_on_at_once = error.is_race() && newest.is_ok();
            if !may_go_on_at_once {
                tokio::time::sleep(POLL_INTERVAL).await;
            }
            snapshot = newest.unwrap_or(snapshot);
        }
    }

    /// Plans the subscription and follows the feed. It fails with a race when the plan is out of
    /// date.
    async fn run_with(&mut self, snapshot: &Arc<Snapshot>, sink: &mpsc::Sender<Bytes>) -> Result<()> {
        let service = &*self.service;
        let mut settings_changes = service.settings.changes();
        let principal = &self.caller.rights.principal;
        let current_caller = service.settings.caller(self.caller.org, principal, self.caller.base_url.clone()).await?;
        let authorized = service.settings.authorize(&current_caller, snapshot).await?;
        let caller = authorized.caller();
        service.resolve_persisted_query(caller, &mut self.request)?;
        let access = authorized.access();
        let planning = Plan::new(service, caller, &access, &self.request);
        let plan = fairly(caller.org, planning).await.map_err(blame_definitions)?;
        let Some(plan) = plan else { return Ok(()) };
        let sharing_key = sharing::key(&plan, &self.request);

        loop {
            let events = tokio::select! {
                events = self.follower.next() => events?,
                _ = settings_changes.changed() => Vec::new(),
            };
            plan.require_current().await?;
            let read_at = Instant::now();
            for event in events {
                if event.to <= self.follower.position {
                    continue;
                }
                // After a long wait for a slow subscriber, the remaining events are read again.
                if read_at.elapsed() > POLL_INTERVAL {
                    break;
                }
                if event.revision().is_some_and(|revision| revision > snapshot.revision) {
                    return Err(Error::race());
                }
                let making = async { fairly(caller.org, plan.messages(&event)).await };
                let messages = event.shared(&sharing_key, making).await?;
                for message in messages.iter() {
                    if sink.send(message.clone()).await.is_err() {
                        return Ok(());
                    }
                }
                self.follower.position = plan.position_after(&event, &messages);
                plan.require_current().await?;
            }
        }
    }
}

/// A subscription was valid when it was accepted. If it is no longer, the definitions are the
/// cause.
fn blame_definitions(error: Error) -> Error {
    let code = error.code;
    if !matches!(code, Code::GraphqlValidationFailed | Code::BadUserInput) {
        return error;
    }
    let reasons: Vec<String> = error.into_all().into_iter().map(|reason| reason.message).collect();
    let cause = "The definitions have changed, and the subscription no longer fits them";
    Error::new(code, format!("{cause}: {}", reasons.join("; ")))
}

impl<'m> Plan<'m> {
    /// `None` if the request is a query or a mutation.
    async fn new(
        service: &'m Graphql,
        caller: &'m Caller,
        access: &'m Access<'m>,
        request: &Request,
    ) -> Result<Option<Self>> {
        let api = &access.snapshot.api;
        let document = check::document(api, &request.query, &service.limits, check::Hints::for_caller(caller)).await?;
        let operation = Operation::new(&api.schema, &document, request, &service.limits)?;
        if operation.kind != OperationType::Subscription {
            return Ok(None);
        }
        operation.note_in_trace();
        let mut planner = Planner::new(access, &operation);
        let root = Span::step("plan").time(|| planner.subscription())?;
        match root.outputs.first().map(|output| &output.kind) {
            Some(OutputKind::Step(_)) => {}
            Some(OutputKind::Refused(error)) => return Err(error.clone()),
            Some(OutputKind::Typename) | None => {
                return Err(Error::new(Code::GraphqlValidationFailed, "A subscription selects one field"));
            }
        }
        Ok(Some(Self { service, caller, access, document: document.clone(), root, remotes: planner.remotes }))
    }

    fn topic(&self) -> Option<&Topic<'m>> {
        self.root.steps().next().map(|field| &field.topic)
    }

    /// The position in the argument `after`.
    fn starts_after(&self) -> Option<FeedPosition> {
        self.root.steps().next()?.after
    }

    /// Where to go on from, once these messages have been sent for an event. A large entry comes as
    /// several events, and a subscriber to entries is told of it only once.
    fn position_after(&self, event: &Event, sent: &[Bytes]) -> FeedPosition {
        let has_sent_entry = !sent.is_empty() && matches!(self.topic(), Some(Topic::Entries(_)));
        if has_sent_entry { FeedPosition::end_of(&event.entry) } else { event.to }
    }

    /// Fails with a race if the caller's rights or the definitions have changed since it was
    /// planned.
    async fn require_current(&self) -> Result<()> {
        let org = self.caller.org;
        let rights = &self.caller.rights;
        let current_caller = self.service.settings.caller(org, &rights.principal, String::new()).await?;
        if !Arc::ptr_eq(&current_caller.rights, rights) {
            return Err(Error::race());
        }
        if self.service.snapshots.current(org).await?.revision_id() != self.access.snapshot.revision_id() {
            return Err(Error::race());
        }
        Ok(())
    }
}
