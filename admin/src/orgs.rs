//! Manages organisations, which only the admin token may do.

use async_graphql::{Context, ID, Object, SimpleObject};

use super::scalars::DateTime;
use super::{Call, Result};

#[derive(SimpleObject)]
struct Org {
    id: ID,
    revision: i32,
    created_at: DateTime,
}

impl From<store::Org> for Org {
    fn from(org: store::Org) -> Self {
        Self { id: ID(org.id), revision: org.revision, created_at: DateTime(org.created_at) }
    }
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "OrgQueries")]
impl Queries {
    async fn orgs(&self, context: &Context<'_>) -> Result<Vec<Org>> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.orgs(caller).await?.into_iter().map(Into::into).collect())
    }
}

#[Object(name = "OrgMutations")]
impl Mutations {
    async fn create_org(&self, context: &Context<'_>, id: ID) -> Result<Org> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.create_org(caller, &id).await?.into())
    }

    /// Erases an organisation with everything that it has. This cannot be undone.
    async fn delete_org(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.delete_org(caller, &id).await?)
    }
}
