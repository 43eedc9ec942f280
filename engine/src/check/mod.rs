//! Checks a request against a schema, and reads it as the specification says.
//!
//! async-graphql's executor gets defaults, unsent variables, fragments and merging wrong, so it never sees a
//! request as it was sent.

mod coerce;
mod footprint;
pub(crate) mod generated;
mod measure;
mod operation;
mod renamed;
mod scalars;
mod tokens;

use std::collections::BTreeMap;
use std::sync::Arc;

use apollo_compiler::ast::{self, DirectiveList, FieldDefinition};
use apollo_compiler::parser::Parser;
use apollo_compiler::schema::{Component, ExtendedType};
use apollo_compiler::validation::{DiagnosticList, Valid};
use apollo_compiler::{ExecutableDocument, Schema, name, ty};
use moka::sync::Cache;

pub(crate) use coerce::{Arguments, input};
pub(crate) use operation::{Operation, Selected};

use crate::{Code, Error, Limits, Result, blocking};

/// In bytes of query text.
const DOCUMENTS_KEPT: u64 = 256 * 1024;
/// A longer query is checked off the async threads.
const QUICKLY_CHECKED: usize = 8 * 1024;
const MOST_ERRORS: usize = 20;

pub(crate) type Document = Arc<Valid<ExecutableDocument>>;

/// A schema, and the documents that are known to be valid in it.
pub(crate) struct Api {
    pub schema: Valid<Schema>,
    /// The present name for each that a type has had, which documents may still use.
    renamed_types: BTreeMap<String, String>,
    documents: Cache<String, Document>,
}

impl Api {
    pub fn new(types: &ast::Document) -> Result<Self> {
        let refused = |errors: &DiagnosticList| Error::internal(format!("the generated schema is not valid: {errors}"));
        let schema = types.to_schema_validate().map_err(|invalid| refused(&invalid.errors))?;
        let mut schema = schema.into_inner();
        // apollo-compiler's introspection types predate `@oneOf`, which today's clients ask about.
        if let Some(ExtendedType::Object(object)) = schema.types.get_mut("__Type") {
            let (name, directives) = (name!("isOneOf"), DirectiveList::new());
            let field = FieldDefinition {
                description: None,
                name: name.clone(),
                arguments: Vec::new(),
                ty: ty!(Boolean),
                directives,
            };
            object.make_mut().fields.insert(name, Component::new(field));
        }
        let weigh = |query: &String, _: &Document| u32::try_from(query.len() + 200).unwrap_or(u32::MAX);
        let documents = Cache::builder().weigher(weigh).max_capacity(DOCUMENTS_KEPT).build();
        Ok(Self { schema: Valid::assume_valid(schema), renamed_types: BTreeMap::new(), documents })
    }

    #[must_use]
    pub fn with_renamed_types(self, renamed_types: &BTreeMap<String, String>) -> Self {
        Self { renamed_types: renamed_types.clone(), ..self }
    }

    pub async fn document(self: &Arc<Self>, query: &str, limits: &Limits) -> Result<Document> {
        if let Some(document) = self.documents.get(query) {
            return Ok(document);
        }
        let document = if query.len() <= QUICKLY_CHECKED {
            self.check(query, limits)?
        } else {
            let (api, query, limits) = (self.clone(), query.to_owned(), *limits);
            blocking(move || api.check(&query, &limits)).await?
        };
        self.documents.insert(query.to_owned(), document.clone());
        Ok(document)
    }

    pub fn check(&self, query: &str, limits: &Limits) -> Result<Document> {
        tokens::within_limits(query, &self.schema, limits)?;
        let deepest = 2 * (limits.depth + limits.nesting) + measure::DEEPEST_FRAGMENT;
        let mut parser = Parser::new().recursion_limit(deepest);
        let parsed = parser.parse_ast(query, "request.graphql");
        if parser.recursion_reached() > deepest {
            return Err(limits.too_nested());
        }
        let mut parsed = parsed.map_err(|invalid| refusal(Code::GraphqlParseFailed, &invalid.errors))?;
        measure::within_limits(&parsed, limits)?;
        renamed::use_present_names(&mut parsed, &self.renamed_types);
        let document = parsed.to_executable_validate(&self.schema);
        let document =
            document.map_err(|invalid| refusal(Code::GraphqlValidationFailed, &invalid.errors).of_definitions())?;
        for operation in document.operations.iter() {
            let checked = apollo_compiler::introspection::check_max_depth(&document, operation);
            checked.map_err(|error| Error::limit(crate::Limit::Depth, error.message()))?;
        }
        Ok(Arc::new(document))
    }
}

fn refusal(code: Code, diagnostics: &DiagnosticList) -> Error {
    let mut errors: Vec<_> = diagnostics.iter().take(MOST_ERRORS).map(|diagnostic| diagnostic.to_json()).collect();
    // Where the only field of a selection is unknown, the selection is also called empty, which is not the cause.
    errors.sort_by_key(|error| error.message.contains("subselection set"));
    let errors = errors.into_iter().map(|error| Error::new(code, error.message).at(error.locations));
    Error::of_all(errors).unwrap_or_else(|| Error::new(code, "The document is not valid"))
}
