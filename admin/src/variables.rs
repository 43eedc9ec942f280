//! Manages the variables and secrets that templates use.

use async_graphql::{Context, Enum, Object, SimpleObject};

use super::scalars::DateTime;
use super::{Call, Result};

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(rename_items = "PascalCase")]
enum VariableType {
    String,
    /// A secret, which can be written and used but never read.
    SecretString,
}

#[derive(SimpleObject)]
struct Variable {
    key: String,
    r#type: VariableType,
    /// The value, or null for a secret.
    value: Option<String>,
    description: Option<String>,
    /// The only hosts that it may be sent to.
    hosts: Option<Vec<String>>,
    updated_at: DateTime,
}

impl From<engine::Variable> for Variable {
    fn from(variable: engine::Variable) -> Self {
        let engine::Variable { key, is_secret, value, description, hosts, updated_at } = variable;
        let r#type = if is_secret { VariableType::SecretString } else { VariableType::String };
        Self { key, r#type, value, description, hosts, updated_at: DateTime(updated_at) }
    }
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "VariableQueries")]
impl Queries {
    async fn variables(&self, context: &Context<'_>) -> Result<Vec<Variable>> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.variables(caller).await?.into_iter().map(Into::into).collect())
    }
}

#[Object(name = "VariableMutations")]
impl Mutations {
    /// Creates or replaces the variable that templates read as `{{ env.KEY }}`.
    async fn put_variable(
        &self,
        context: &Context<'_>,
        key: String,
        r#type: VariableType,
        value: String,
        description: Option<String>,
        hosts: Option<Vec<String>>,
    ) -> Result<Variable> {
        let (engine, caller) = Call::parts(context);
        let is_secret = r#type == VariableType::SecretString;
        let variable = engine::Variable { key, is_secret, value: Some(value), description, hosts, updated_at: 0 };
        Ok(engine.settings.put_variable(caller, variable).await?.into())
    }

    async fn delete_variable(&self, context: &Context<'_>, key: String) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.delete_variable(caller, &key).await?)
    }
}
