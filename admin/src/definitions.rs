//! The queries that read the current definitions.

use std::sync::Arc;

use async_graphql::{Context, Enum, ID, Object, SimpleObject};
use engine::Snapshot;
use schema_gen::formats::{Source, blueprints};
use schema_gen::model::{self, Kind, RecordType};

use super::scalars::Json;
use super::{Call, Result};

#[derive(Clone, Copy, PartialEq, Eq, Enum, clap::ValueEnum)]
#[graphql(remote = "schema_gen::formats::Format")]
pub enum DefinitionFormat {
    #[value(alias = "json_schema")]
    JsonSchema,
    Attributes,
    Reach,
    Endgrate,
    Clarify,
    #[value(alias = "activecampaign", alias = "active_campaign")]
    ActiveCampaign,
    Zaius,
}

struct Definition {
    snapshot: Arc<Snapshot>,
    /// The index of its type among the model's types.
    index: usize,
    source: Source,
}

#[derive(SimpleObject)]
struct DefinitionField {
    /// The key in documents.
    key: String,
    graphql_name: String,
    /// The GraphQL type, without its `!`.
    r#type: String,
    required: bool,
    read_only: bool,
    indexed: bool,
    unique: bool,
    label: Option<String>,
    description: Option<String>,
    group: Option<String>,
    order: Option<f64>,
    render_condition: Option<String>,
    default_value: Option<Json>,
    /// The values of an enum, or of a list of them.
    options: Vec<String>,
    /// The definitions that a relation may point at.
    targets: Vec<String>,
    /// The field as its document declares it, with every key.
    source: Option<Json>,
}

/// The names of a definition's fields in the roots of the generated API.
#[derive(SimpleObject)]
struct RootFields {
    one: String,
    list: String,
    create: String,
    update: String,
    delete: String,
    restore: String,
}

#[derive(SimpleObject)]
struct StarterBlueprint {
    name: String,
    /// The document to pass to `applyDefinitions`.
    definition: Json,
}

impl Definition {
    fn ty(&self) -> &RecordType {
        &self.snapshot.model.types[self.index]
    }

    fn field(&self, field: &model::Field) -> DefinitionField {
        let model = &self.snapshot.model;
        let source = model.declaration(self.ty(), field).and_then(|pointer| self.source.at(&pointer));
        let source_text = |key: &str| source.and_then(|source| source[key].as_str()).map(str::to_owned);
        let options = match field.kind.leaf() {
            Kind::Enum(id) => model[*id].options.iter().map(|option| option.value.clone()).collect(),
            _ => Vec::new(),
        };
        let targets = match field.kind.leaf() {
            Kind::Relation(id) => model.targets(&model[*id]).iter().map(|ty| ty.name().to_owned()).collect(),
            _ => Vec::new(),
        };
        DefinitionField {
            key: field.key.clone(),
            graphql_name: field.name.clone(),
            r#type: model.kind_name(&field.kind),
            required: field.required,
            read_only: field.read_only,
            indexed: field.indexed,
            unique: field.unique,
            label: field.title.clone(),
            description: source_text("description"),
            group: field.group.clone(),
            order: source.and_then(|source| source["order"].as_f64()),
            render_condition: source_text("render_condition"),
            default_value: field.default.clone().map(Json),
            options,
            targets,
            source: source.cloned().map(Json),
        }
    }
}

#[Object]
impl Definition {
    async fn id(&self) -> ID {
        self.ty().definition.id.as_str().into()
    }

    async fn name(&self) -> &str {
        self.ty().name()
    }

    /// The name of its type in the generated API.
    async fn graphql_name(&self) -> &str {
        &self.ty().names.object
    }

    async fn format(&self) -> DefinitionFormat {
        self.source.format.into()
    }

    async fn description(&self) -> Option<&str> {
        self.snapshot.model[self.ty().shape].description.as_deref()
    }

    /// Reach's category, or Endgrate's type.
    async fn category(&self) -> Option<&str> {
        self.ty().definition.category.as_deref()
    }

    /// The keys that together are a record's external id.
    async fn external_id_fields(&self) -> &[String] {
        &self.ty().definition.external_id
    }

    /// The document as it was sent.
    async fn source(&self) -> Json {
        Json(self.source.document.clone())
    }

    /// The Zaius files that extend it.
    async fn extensions(&self) -> Vec<Json> {
        self.source.extensions.iter().cloned().map(Json).collect()
    }

    /// A JSON Schema of its documents that refers to no other.
    async fn json_schema(&self) -> Json {
        Json(self.snapshot.model.json_schema(self.ty()))
    }

    /// The name of the input type that filters its records.
    async fn filter_type(&self) -> &str {
        &self.snapshot.model[self.ty().shape].names.filter
    }

    /// The name of the input type that orders its records.
    async fn order_by_type(&self) -> &str {
        &self.snapshot.model[self.ty().shape].names.order_by
    }

    async fn root_fields(&self) -> RootFields {
        let names = &self.ty().names;
        RootFields {
            one: names.one.clone(),
            list: names.list.clone(),
            create: names.create.clone(),
            update: names.update.clone(),
            delete: names.delete.clone(),
            restore: names.restore.clone(),
        }
    }

    /// What a page needs to show a form for it: its `attributes`, the `shapes` of nested objects,
    /// and its `groups`.
    async fn layout(&self) -> Json {
        let model = &self.snapshot.model;
        let fields: Vec<_> = model[self.ty().shape].fields.iter().collect();
        Json(model.layout(self.ty(), &self.source, &fields))
    }

    async fn fields(&self) -> Vec<DefinitionField> {
        self.snapshot.model[self.ty().shape].fields.iter().map(|field| self.field(field)).collect()
    }
}

async fn all_definitions(context: &Context<'_>) -> Result<Vec<Definition>> {
    let call = Call::of(context);
    let (snapshot, sources) = call.engine().definitions.newest(&call.caller).await?;
    // Every source but Reach's schema mappings is a type, in the model's order.
    let type_sources = sources.into_iter().filter(|source| !source.is_mappings());
    let definition = |(index, source)| Definition { snapshot: snapshot.clone(), index, source };
    Ok(type_sources.enumerate().map(definition).collect())
}

#[derive(Default)]
pub struct Queries;

#[Object(name = "DefinitionQueries")]
impl Queries {
    /// The current revision. It rises by one with each change to the definitions.
    async fn revision(&self, context: &Context<'_>) -> Result<i32> {
        let call = Call::of(context);
        Ok(call.reader()?.revision().await?.unwrap_or_default().number)
    }

    async fn definitions(&self, context: &Context<'_>, category: Option<String>) -> Result<Vec<Definition>> {
        let mut definitions = all_definitions(context).await?;
        if category.is_some() {
            definitions.retain(|definition| definition.ty().definition.category == category);
        }
        Ok(definitions)
    }

    /// Finds a definition by its name in any letter case, or by its id.
    async fn definition(&self, context: &Context<'_>, name: String) -> Result<Option<Definition>> {
        let definitions = all_definitions(context).await?;
        let Some(first) = definitions.first() else { return Ok(None) };
        let Some(id) = first.snapshot.model.find(&name).map(|ty| ty.id) else { return Ok(None) };
        Ok(definitions.into_iter().find(|definition| definition.ty().id == id))
    }

    /// Reach's schema mappings, as they were sent.
    async fn schema_mappings(&self, context: &Context<'_>) -> Result<Option<Json>> {
        let call = Call::of(context);
        let (_, sources) = call.engine().definitions.newest(&call.caller).await?;
        Ok(sources.into_iter().find(Source::is_mappings).map(|source| Json(source.document)))
    }

    /// Small definitions that stand in for the types which vendors have built in.
    async fn starter_blueprints(&self, context: &Context<'_>) -> Result<Vec<StarterBlueprint>> {
        Call::of(context).require_view_schema()?;
        let blueprint = |name: &str| {
            let definition = Json(blueprints::find(name)?);
            Some(StarterBlueprint { name: name.to_owned(), definition })
        };
        Ok(blueprints::names().filter_map(blueprint).collect())
    }
}
