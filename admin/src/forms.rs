//! Manages the forms that other sites embed.

use async_graphql::{Context, ID, InputObject, Object, SimpleObject};

use super::{Call, KeyKind, Result};

#[derive(InputObject, SimpleObject)]
#[graphql(input_name = "FormStepInput")]
struct FormStep {
    title: Option<String>,
    attributes: Vec<String>,
}

impl From<engine::FormStep> for FormStep {
    fn from(step: engine::FormStep) -> Self {
        Self { title: step.title, attributes: step.attributes }
    }
}

impl From<FormStep> for engine::FormStep {
    fn from(step: FormStep) -> Self {
        Self { title: step.title, attributes: step.attributes }
    }
}

#[derive(InputObject)]
struct FormInput {
    id: ID,
    definition: String,
    title: Option<String>,
    steps: Vec<FormStep>,
    /// The origins whose pages may embed it, or `*`.
    origins: Vec<String>,
    success_message: Option<String>,
}

struct Form(engine::Form);

#[Object]
impl Form {
    async fn id(&self) -> ID {
        self.0.id.as_str().into()
    }

    async fn definition(&self) -> &str {
        &self.0.definition
    }

    async fn title(&self) -> Option<&str> {
        self.0.title.as_deref()
    }

    async fn steps(&self) -> Vec<FormStep> {
        self.0.steps.iter().cloned().map(FormStep::from).collect()
    }

    async fn origins(&self) -> &[String] {
        &self.0.origins
    }

    async fn success_message(&self) -> Option<&str> {
        self.0.success_message.as_deref()
    }

    /// A publishable token that can submit this form and do nothing else. It is null once it has
    /// been revoked.
    async fn token(&self, context: &Context<'_>) -> Result<Option<String>> {
        let Call { engine, keys, caller } = Call::of(context);
        let token = engine.settings.form_token(caller, &self.0).await?;
        let signer = keys.signer(KeyKind::Publishable).await?;
        let org_id = engine.settings.org_id(caller).await?;
        if !token.is_live() {
            return Ok(None);
        }
        Ok(Some(signer.sign(&token, org_id)?))
    }
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "FormQueries")]
impl Queries {
    async fn forms(&self, context: &Context<'_>) -> Result<Vec<Form>> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.forms(caller).await?.into_iter().map(Form).collect())
    }
}

#[Object(name = "FormMutations")]
impl Mutations {
    /// Creates or replaces a form. It keeps its token, unless that has been revoked.
    async fn put_form(&self, context: &Context<'_>, input: FormInput) -> Result<Form> {
        let (engine, caller) = Call::parts(context);
        let form = engine::Form {
            id: input.id.0,
            definition: input.definition,
            title: input.title,
            steps: input.steps.into_iter().map(Into::into).collect(),
            origins: input.origins,
            success_message: input.success_message,
            ..Default::default()
        };
        Ok(Form(engine.settings.put_form(caller, form).await?))
    }

    async fn delete_form(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.delete_form(caller, &id).await?)
    }
}
