//! The stages of a request, in order.

use std::sync::Arc;

use apollo_compiler::ast::OperationType;
use store::NewActivity;

use crate::check::{Document, Operation};
use crate::limits::Allowance;
use crate::load::{Loaded, Loader};
use crate::plan::{Mutation, Object, Planner, Query, What};
use crate::project::Projector;
use crate::write::Writer;
use crate::{Caller, Code, Engine, Error, Limit, Request, Response, Result, Snapshot};

enum Plan<'m> {
    Query(Object<Query<'m>>),
    Mutation(Object<Mutation<'m>>),
}

impl Engine {
    pub async fn execute(&self, caller: &Caller, request: &Request) -> Response {
        let attempts =
            self.retrying(caller.org, |snapshot| async move { self.attempt(&snapshot, caller, request).await });
        self.limits.in_time(attempts).await.unwrap_or_else(Response::from)
    }

    async fn attempt(&self, snapshot: &Arc<Snapshot>, caller: &Caller, request: &Request) -> Result<Response> {
        let document = snapshot.api.document(&request.query, &self.limits).await?;
        let (plan, reads_feed) = self.plan(snapshot, &document, request)?;
        if reads_feed {
            self.store.sequence(caller.org).await?;
        }
        let projector = Projector::new(self, caller, &snapshot.model, &document.sources);
        let outcome = match &plan {
            Plan::Query(root) => self.query(snapshot, caller, root, projector).await,
            Plan::Mutation(root) => self.mutate(snapshot, caller, root, projector).await,
        };
        outcome.or_else(|error| if error.is_race() { Err(error) } else { Ok(Response::failed(error.into_all())) })
    }

    fn plan<'m>(&self, snapshot: &'m Snapshot, document: &Document, request: &Request) -> Result<(Plan<'m>, bool)> {
        let operation = Operation::new(&snapshot.api.schema, document, request, &self.limits)?;
        let mut planner = Planner::new(snapshot, &operation);
        let plan = match operation.kind {
            OperationType::Query => Plan::Query(planner.query()?),
            OperationType::Mutation => Plan::Mutation(planner.mutation()?),
            OperationType::Subscription => {
                return Err(Error::new(Code::GraphqlValidationFailed, "There are no subscriptions"));
            }
        };
        Ok((plan, planner.reads_feed))
    }

    async fn query(
        &self,
        snapshot: &Arc<Snapshot>,
        caller: &Caller,
        root: &Object<Query<'_>>,
        mut projector: Projector<'_>,
    ) -> Result<Response> {
        let mut reads = Allowance::new(Limit::Reads, self.limits.reads);
        let mut loaded =
            Loader::new(&self.reader(caller.org, snapshot), snapshot, &mut reads).query(root.steps()).await?;
        for step in root.steps() {
            if let Query::Past(past) = step {
                let moment = self.moment(caller.org, past).await?;
                let reader = self.reader(caller.org, snapshot).at(moment);
                let then = Loader::new(&reader, snapshot, &mut reads).query(std::iter::once(&past.query)).await?;
                loaded.past.insert(past.id, Loaded { stable: past.stable_at(moment), ..then });
            }
        }
        projector.query(&loaded, root)?;
        Ok(projector.finish())
    }

    /// One transaction. Each field's answer is loaded and projected before the next field runs.
    async fn mutate(
        &self,
        snapshot: &Arc<Snapshot>,
        caller: &Caller,
        root: &Object<Mutation<'_>>,
        mut projector: Projector<'_>,
    ) -> Result<Response> {
        for output in &root.outputs {
            if let What::Fail(error) = &output.what {
                return Err(projector.place(error.clone(), output));
            }
        }
        let transaction = self.store.begin(caller.org, snapshot.revision).await?;
        let mut writer = Writer::new(self, &snapshot.model, transaction, self.limits.writes);
        let mut reads = Allowance::new(Limit::Reads, self.limits.reads);
        for output in &root.outputs {
            let What::Step(mutation) = &output.what else {
                projector.typename(output, &root.name);
                continue;
            };
            let savepoint = if mutation.dry_run { Some(writer.transaction.savepoint().await?) } else { None };
            let written = writer.run(&mutation.action).await.map_err(|error| projector.place(error, output))?;
            let known = writer.take_known();
            let loaded = Loader::new(&writer.transaction.read(), snapshot, &mut reads)
                .answer(&mutation.answer, &written, known)
                .await?;
            projector.answer(&loaded, output, &mutation.answer, &written)?;
            if let Some(savepoint) = savepoint {
                writer.transaction.undo(savepoint).await?;
            }
        }
        let fields: Vec<&str> = root.steps().map(|mutation| mutation.field.as_str()).collect();
        let title = indexmap::IndexSet::<_>::from_iter(fields).into_iter().take(10).collect::<Vec<_>>().join(", ");
        let activity = NewActivity {
            kind: "mutation".into(),
            title: Some(title),
            caller: caller.identity.clone(),
            ..NewActivity::default()
        };
        let purged = std::mem::take(&mut writer.purged_files);
        writer.transaction.commit(&activity).await?;
        self.files.erase(caller.org, &purged).await;
        Ok(projector.finish_answers())
    }
}
