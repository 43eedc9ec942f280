//! The management API. Each module has the queries and mutations of one subject.
//!
//! The doc comments on its GraphQL types and fields are served as their descriptions.

mod access;
mod blueprints;
mod changes;
mod definitions;
mod forms;
mod orgs;
mod revisions;
mod scalars;
mod signing;
mod variables;
mod webhooks;

use std::sync::Arc;

use async_graphql::{Context, EmptySubscription, MergedObject, Schema};
use engine::{Caller, Engine, FixedApi, Right};
use futures_util::future::BoxFuture;

pub use definitions::DefinitionFormat;
pub use signing::{KeyKind, SigningKeys, TokenSigner};

#[derive(MergedObject, Default)]
struct QueryRoot(
    definitions::Queries,
    revisions::Queries,
    access::Queries,
    orgs::Queries,
    variables::Queries,
    webhooks::Queries,
    forms::Queries,
    blueprints::Queries,
);

#[derive(MergedObject, Default)]
struct MutationRoot(
    changes::Mutations,
    access::Mutations,
    orgs::Mutations,
    variables::Mutations,
    webhooks::Mutations,
    forms::Mutations,
    blueprints::Mutations,
);

/// The management API's schema, with the checks that a request passes before it runs.
pub struct Api {
    schema: Schema<QueryRoot, MutationRoot, EmptySubscription>,
    checks: FixedApi,
    engine: Arc<Engine>,
    keys: Arc<dyn SigningKeys>,
}

/// What every resolver needs.
struct Call {
    engine: Arc<Engine>,
    keys: Arc<dyn SigningKeys>,
    caller: Caller,
}

impl Call {
    fn of<'c>(context: &Context<'c>) -> &'c Self {
        context.data_unchecked()
    }

    /// Returns a reader for the definitions and their history, if the caller may view the schema.
    fn reader(&self) -> Result<store::Reader<'_>> {
        self.require_view_schema()?;
        Ok(self.engine().store.read(self.caller.org))
    }

    fn require_view_schema(&self) -> Result<()> {
        Ok(self.caller.rights.require(Right::ViewSchema)?)
    }

    /// Returns the two things that most resolvers need.
    fn parts<'c>(context: &Context<'c>) -> (&'c Engine, &'c Caller) {
        let call = Self::of(context);
        (call.engine(), &call.caller)
    }

    /// Checks a list's `first` argument against the limit, or gives the default size.
    fn page_size(&self, first: Option<i32>) -> Result<u64> {
        let Ok(asked) = first.map(usize::try_from).transpose() else {
            return Err(engine::Error::bad_input("The argument first must not be negative").into());
        };
        Ok(self.engine().limits.page(asked)? as u64)
    }

    fn engine(&self) -> &Engine {
        &self.engine
    }
}

/// Carries an error of the engine through async-graphql with its code. async-graphql's own
/// conversion would keep only the message.
struct ResolverError(engine::Error);

impl<E: Into<engine::Error>> From<E> for ResolverError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl From<ResolverError> for async_graphql::Error {
    fn from(ResolverError(error): ResolverError) -> Self {
        Self::new_with_source(error)
    }
}

type Result<T> = std::result::Result<T, ResolverError>;

/// A failure is the engine's response, in which each error has its code.
pub type Answer = std::result::Result<async_graphql::Response, engine::Response>;

impl Api {
    pub fn new(engine: Arc<Engine>, keys: Arc<dyn SigningKeys>) -> engine::Result<Self> {
        let schema = Schema::new(QueryRoot::default(), MutationRoot::default(), EmptySubscription);
        Ok(Self { checks: FixedApi::new(&schema.sdl())?, schema, engine, keys })
    }

    /// Runs one request.
    ///
    /// The future is boxed so that this crate compiles it. An `async fn` is compiled by its caller.
    #[inline(never)]
    pub fn execute(&self, caller: Caller, request: engine::Request) -> BoxFuture<'_, Answer> {
        Box::pin(self.run(caller, request))
    }

    async fn run(&self, caller: Caller, mut request: engine::Request) -> Answer {
        self.engine.graphql.resolve_persisted_query(&caller, &mut request)?;
        let call = Call { engine: self.engine.clone(), keys: self.keys.clone(), caller };
        let run = |checked: async_graphql::Request| self.schema.execute(checked.data(call));
        self.checks.execute(&request, &self.engine.limits, run).await
    }
}
