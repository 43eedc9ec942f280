//! Has async-graphql run the schemas whose types are all objects: introspection and the
//! management API.
//!
//! async-graphql never sees a request as it was sent. The request is checked here, and then
//! written again as a query with no fragment, directive, default or literal in it.

use std::fmt::Write;
use std::sync::Arc;

use apollo_compiler::ast::{Document, OperationType};
use async_graphql::{Name, PathSegment, ServerError, Value as GraphqlValue, Variables};
use serde_json::Value;
use store::spans::Span;
use tokio::time::timeout;

use super::check::{Operation, Selected};
use super::{Request, Response, check};
use crate::base::{Error, Limit, Limits, Result};
use crate::snapshot::Api;

/// Selected where every field was skipped, because GraphQL cannot spell an empty selection.
const FILLER: &str = "__filler: __typename";

/// Checks the requests to a schema that never changes, and that async-graphql runs.
pub struct FixedApi(Arc<Api>);

impl FixedApi {
    /// Prepares the checks for the schema that `sdl` describes.
    pub fn new(sdl: &str) -> Result<Self> {
        let types = Document::parse(sdl, "schema.graphql").map_err(|invalid| Error::internal(invalid.errors))?;
        Ok(Self(Arc::new(Api::new(&types)?)))
    }

    /// Checks the request and has `run` execute it within the time limit.
    ///
    /// A success is async-graphql's own response, with its fields in the order of the request. A
    /// failure is a response of ours, so that each error keeps its code. If any field fails, all
    /// the data is null.
    pub async fn execute<F>(
        &self,
        request: &Request,
        limits: &Limits,
        run: impl FnOnce(async_graphql::Request) -> F,
    ) -> std::result::Result<async_graphql::Response, Response>
    where
        F: Future<Output = async_graphql::Response>,
    {
        let span = Span::step("operation");
        let outcome = span.around(self.check_and_run(request, limits, run)).await;
        outcome.inspect_err(|failure| failure.note_in(&span))
    }

    async fn check_and_run<F: Future<Output = async_graphql::Response>>(
        &self,
        request: &Request,
        limits: &Limits,
        run: impl FnOnce(async_graphql::Request) -> F,
    ) -> std::result::Result<async_graphql::Response, Response> {
        let normalised = self.check(request, limits).await?;
        let running = run(normalised.request());
        let mut response = if normalised.is_mutation {
            timeout(limits.management_time, running).await.map_err(|_| mutation_timed_out(limits))?
        } else {
            limits.in_time(async { Ok(running.await) }).await?
        };
        if !response.errors.is_empty() {
            return Err(Response::failed(response.errors.iter().map(engine_error).collect()));
        }
        normalised.shape.arrange(&mut response.data);
        Ok(response)
    }

    async fn check(&self, request: &Request, limits: &Limits) -> Result<Normalised> {
        let document = check::document(&self.0, &request.query, limits, check::Hints::Given).await?;
        let operation = Operation::new(&self.0.schema, &document, request, limits)?;
        operation.note_in_trace();
        let fields = operation.root_fields()?;
        Normalised::of(&operation, &fields)
    }
}

/// Giving up has the same effect as when the caller leaves: an open transaction rolls back, and a
/// job goes on in its own task.
fn mutation_timed_out(limits: &Limits) -> Error {
    let time = limits.management_time;
    let advice = "A change of definitions that has become a job goes on, and changeJobs shows how it ends";
    Error::limit(Limit::ManagementTime, format!("The mutation took more than {time:?}. {advice}"))
}

/// Recovers the error that a resolver returned. Any other error is about the caller's input.
fn engine_error(error: &ServerError) -> Error {
    let path = error.path.iter().map(|segment| match segment {
        PathSegment::Field(key) => Value::from(key.as_str()),
        PathSegment::Index(index) => Value::from(*index),
    });
    let cause = match error.source::<Error>() {
        Some(cause) => cause.clone(),
        None => Error::bad_input(&error.message),
    };
    cause.with_path(path.collect())
}

/// An operation as async-graphql gets it: only fields, with a variable for each argument.
pub(crate) struct Normalised {
    is_mutation: bool,
    query: String,
    variables: Variables,
    shape: Shape,
}

impl Normalised {
    /// Writes the query for these root fields of a checked operation.
    pub fn of<'d>(operation: &Operation<'d>, fields: &[Selected<'d>]) -> Result<Self> {
        let mut writer = QueryWriter::default();
        let shape = writer.write_selection(operation, fields, None)?;

        let is_mutation = operation.kind == OperationType::Mutation;
        let keyword = if is_mutation { "mutation" } else { "query" };
        let query = format!("{keyword}{}{}", parenthesised(writer.declarations), writer.selection);
        Ok(Self { is_mutation, query, variables: writer.variables, shape })
    }

    /// The request to give to async-graphql.
    pub fn request(&self) -> async_graphql::Request {
        async_graphql::Request::new(&self.query).variables(self.variables.clone())
    }

    /// Turns the data that async-graphql returned into the JSON that the caller asked for.
    pub fn data(&self, mut data: GraphqlValue) -> Value {
        self.shape.arrange(&mut data);
        from_graphql(data)
    }
}

/// Collects the parts of a [`Normalised`] query.
#[derive(Default)]
struct QueryWriter {
    selection: String,
    /// The variables with their types, such as `$v0: ID! `.
    declarations: String,
    variables: Variables,
}

impl QueryWriter {
    /// Writes `{ … }`. `parent` is the name of the field that has this selection.
    fn write_selection<'d>(
        &mut self,
        operation: &Operation<'d>,
        fields: &[Selected<'d>],
        parent: Option<&str>,
    ) -> Result<Shape> {
        self.selection.push('{');
        if fields.is_empty() {
            self.selection.push_str(FILLER);
        }
        let mut shapes = Vec::new();
        for selected in fields {
            let mut shape = self.write_field(operation, selected)?;
            // async-graphql answers this with the description of the type `__Schema`.
            if parent == Some("__schema") && selected.name() == "description" {
                shape = Shape::Null;
            }
            shapes.push((selected.key().to_string(), shape));
        }
        self.selection.push('}');
        Ok(Shape::Object(shapes))
    }

    fn write_field<'d>(&mut self, operation: &Operation<'d>, selected: &Selected<'d>) -> Result<Shape> {
        let arguments = parenthesised(self.declare_arguments(operation, selected)?);
        let _infallible = write!(self.selection, " {}: {}{arguments}", selected.key(), selected.name());
        if selected.field().selection_set.is_empty() {
            return Ok(Shape::Leaf);
        }
        let children = operation.children(selected, selected.ty().inner_named_type())?;
        let name: &str = selected.name();
        self.write_selection(operation, &children, Some(name))
    }

    /// Makes a variable for each argument of a field, and returns the list of arguments.
    fn declare_arguments<'d>(&mut self, operation: &Operation<'d>, selected: &Selected<'d>) -> Result<String> {
        let mut arguments = String::new();
        for (name, value) in operation.arguments(selected)?.values {
            let Some(argument) = selected.field().definition.argument_by_name(&name) else { continue };
            let variable = format!("v{}", self.variables.len());
            let _infallible = write!(self.declarations, "${variable}: {} ", argument.ty);
            let _infallible = write!(arguments, "{name}: ${variable} ");
            self.variables.insert(Name::new(variable), to_graphql(value));
        }
        Ok(arguments)
    }
}

/// GraphQL does not allow empty parentheses.
fn parenthesised(list: String) -> String {
    if list.is_empty() { list } else { format!("({list})") }
}

/// What the caller expects at one place of the answer.
enum Shape {
    /// A scalar or an enum, which stays as it is.
    Leaf,
    /// Null, whatever async-graphql answers.
    Null,
    /// These keys in this order. async-graphql answers in the order in which its resolvers end.
    Object(Vec<(String, Shape)>),
}

impl Shape {
    /// Brings a value into this shape. That also drops the [`FILLER`].
    fn arrange(&self, value: &mut GraphqlValue) {
        match (self, value) {
            (Self::Leaf, _) => {}
            (Self::Null, value) => *value = GraphqlValue::Null,
            (Self::Object(_), GraphqlValue::List(items)) => {
                for item in items {
                    self.arrange(item);
                }
            }
            (Self::Object(shapes), GraphqlValue::Object(entries)) => {
                let mut answered = std::mem::take(entries);
                for (key, shape) in shapes {
                    if let Some((key, mut value)) = answered.swap_remove_entry(key.as_str()) {
                        shape.arrange(&mut value);
                        entries.insert(key, value);
                    }
                }
            }
            (Self::Object(_), _) => {}
        }
    }
}

/// Converts JSON to async-graphql's value. Its own conversion goes through serde, which turns
/// exact numbers into objects.
pub fn to_graphql(value: Value) -> GraphqlValue {
    match value {
        Value::Null => GraphqlValue::Null,
        Value::Bool(flag) => GraphqlValue::Boolean(flag),
        Value::Number(number) => GraphqlValue::Number(number),
        Value::String(text) => GraphqlValue::String(text),
        Value::Array(items) => GraphqlValue::List(items.into_iter().map(to_graphql).collect()),
        Value::Object(entries) => {
            let entries = entries.into_iter().map(|(key, value)| (Name::new(key), to_graphql(value)));
            GraphqlValue::Object(entries.collect())
        }
    }
}

/// Converts async-graphql's value to JSON, and keeps every digit of its numbers.
pub fn from_graphql(value: GraphqlValue) -> Value {
    match value {
        GraphqlValue::Null | GraphqlValue::Binary(_) => Value::Null,
        GraphqlValue::Boolean(flag) => flag.into(),
        GraphqlValue::Number(number) => number.into(),
        GraphqlValue::String(text) => text.into(),
        GraphqlValue::Enum(name) => name.as_str().into(),
        GraphqlValue::List(items) => items.into_iter().map(from_graphql).collect(),
        GraphqlValue::Object(entries) => {
            entries.into_iter().map(|(key, value)| (key.to_string(), from_graphql(value))).collect()
        }
    }
}
