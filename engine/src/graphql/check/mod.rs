//! Checks a request against a schema, and reads it as the specification says.
//!
//! async-graphql's executor gets defaults, unsent variables, fragments and merging wrong, so it
//! never sees a request as it was sent.

mod arguments;
mod budget;
mod coerce;
mod footprint;
mod measure;
mod operation;
mod refused;
mod renamed;
mod scalars;
#[cfg(test)]
mod tests;
mod tokens;
mod unknown_fields;

use std::sync::Arc;

use apollo_compiler::ast;
use apollo_compiler::diagnostic::ToCliReport as _;
use apollo_compiler::parser::{Parser, SourceSpan};
use apollo_compiler::validation::DiagnosticList;
use store::spans::Span;

use crate::access::{Caller, Right};
use crate::base::{Code, Error, Limit, Limits, Result, blocking};
use crate::snapshot::{Api, Document};

pub(crate) use arguments::Arguments;
pub(crate) use coerce::input;
pub(crate) use operation::{Operation, Selected};

/// A longer query is checked off the async threads.
const MAX_INLINE_QUERY_BYTES: usize = 8 * 1024;
const MAX_ERRORS: usize = 20;

/// Whether an error may suggest a name from the schema.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hints {
    Given,
    Withheld,
}

impl Hints {
    /// Suggestions would show the schema, name by name, to someone who may not see it.
    pub fn for_caller(caller: &Caller) -> Self {
        if caller.rights.require(Right::ViewSchema).is_ok() { Self::Given } else { Self::Withheld }
    }
}

/// Checks a query, unless the same text has been found valid before.
pub(crate) async fn document(api: &Arc<Api>, query: &str, limits: &Limits, hints: Hints) -> Result<Document> {
    let _span = Span::step("check");
    if let Some(document) = api.documents.get(query) {
        return Ok(document);
    }
    let document = if query.len() <= MAX_INLINE_QUERY_BYTES {
        validate(api, query, limits, hints)?
    } else {
        let api = api.clone();
        let query = query.to_owned();
        let limits = *limits;
        blocking(move || validate(&api, &query, &limits, hints)).await?
    };
    api.documents.insert(query.to_owned(), document.clone());
    Ok(document)
}

/// Parses a query, holds it to the limits and validates it.
pub(crate) fn validate(api: &Api, query: &str, limits: &Limits, hints: Hints) -> Result<Document> {
    tokens::within_limits(query, &api.schema, limits)?;
    let mut parsed = parse(query, limits)?;
    measure::within_limits(&parsed, limits)?;
    renamed::use_present_names(&mut parsed, &api.renamed_types);
    let document = parsed.to_executable_validate(&api.schema).map_err(|invalid| {
        let of_unknown_fields = unknown_fields::refusal(&parsed, &api.schema, hints);
        of_unknown_fields.unwrap_or_else(|| refusal(Code::GraphqlValidationFailed, &invalid.errors)).of_definitions()
    })?;
    for operation in document.operations.iter() {
        let checked = apollo_compiler::introspection::check_max_depth(&document, operation);
        checked.map_err(|error| Error::limit(Limit::Depth, error.message()))?;
    }
    Ok(Arc::new(document))
}

fn parse(query: &str, limits: &Limits) -> Result<ast::Document> {
    let max_recursion = 2 * (limits.depth + limits.nesting) + measure::MAX_FRAGMENT_DEPTH;
    let mut parser = Parser::new().recursion_limit(max_recursion);
    let parsed = parser.parse_ast(query, "request.graphql");
    if parser.recursion_reached() > max_recursion {
        return Err(limits.too_nested());
    }
    parsed.map_err(|invalid| refusal(Code::GraphqlParseFailed, &invalid.errors))
}

/// Makes one error of the first diagnostics.
fn refusal(code: Code, diagnostics: &DiagnosticList) -> Error {
    let first: Vec<_> = diagnostics.iter().take(MAX_ERRORS).collect();
    let spans: Vec<SourceSpan> = first.iter().filter_map(|diagnostic| diagnostic.error.location()).collect();
    // Where the only field of a selection is refused, the selection is also called empty. So an
    // error that has another within it may be only a consequence, and goes last.
    let (outer, inner): (Vec<_>, Vec<_>) = first.iter().partition(|diagnostic| {
        let location = diagnostic.error.location();
        location.is_some_and(|span| spans.iter().any(|other| encloses(span, *other)))
    });
    let errors = inner.into_iter().chain(outer).map(|diagnostic| diagnostic.to_json());
    let errors = errors.map(|error| Error::new(code, error.message).at(error.locations));
    Error::of_all(errors).unwrap_or_else(|| Error::new(code, "The document is not valid"))
}

fn encloses(outer: SourceSpan, inner: SourceSpan) -> bool {
    outer.offset() < inner.offset() && inner.end_offset() <= outer.end_offset()
}
