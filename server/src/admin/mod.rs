//! The management API.

mod changes;
mod definitions;
mod revisions;
mod scalars;

use std::sync::Arc;

use async_graphql::{Context, EmptySubscription, MergedObject, Schema};
use engine::{Caller, Engine, FixedApi};

pub use definitions::DefinitionFormat;

use crate::http::App;

#[derive(MergedObject, Default)]
struct QueryRoot(definitions::Queries, revisions::Queries);

#[derive(MergedObject, Default)]
struct MutationRoot(changes::Mutations);

pub struct Api {
    schema: Schema<QueryRoot, MutationRoot, EmptySubscription>,
    checks: FixedApi,
}

/// What every resolver needs.
struct Call {
    app: Arc<App>,
    caller: Caller,
}

impl Call {
    fn of<'c>(context: &Context<'c>) -> &'c Self {
        context.data_unchecked()
    }

    fn reader(&self) -> store::Reader<'_> {
        self.engine().store().read(self.caller.org)
    }

    fn page_size(&self, first: Option<i32>) -> Result<u64> {
        let asked = first
            .map(usize::try_from)
            .transpose()
            .map_err(|_| engine::Error::bad_input("The argument first must not be negative"))?;
        Ok(self.engine().limits().page(asked)? as u64)
    }

    fn engine(&self) -> &Engine {
        &self.app.engine
    }
}

/// Converts without `?`'s own conversion, which would keep only the message.
struct Fault(engine::Error);

impl<E: Into<engine::Error>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl From<Fault> for async_graphql::Error {
    fn from(Fault(error): Fault) -> Self {
        Self::new_with_source(error)
    }
}

type Result<T> = std::result::Result<T, Fault>;

impl Api {
    pub fn new() -> engine::Result<Self> {
        let schema = Schema::new(QueryRoot::default(), MutationRoot::default(), EmptySubscription);
        Ok(Self { checks: FixedApi::new(&schema.sdl())?, schema })
    }

    pub async fn execute(&self, app: Arc<App>, caller: Caller, request: &engine::Request) -> engine::Response {
        let limits = *app.engine.limits();
        self.checks.execute(request, &limits, |request| self.schema.execute(request.data(Call { app, caller }))).await
    }
}
