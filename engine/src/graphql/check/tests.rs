//! Pins which documents and variables are refused, and how arguments are coerced.

use apollo_compiler::ast;
use serde_json::{Value, json};

use super::coerce::Coercer;
use super::validate;
use crate::base::testing::{check, limits};
use crate::base::{Limits, Result};
use crate::snapshot::Api;

const SDL: &str = "
    directive @oneOf on INPUT_OBJECT
    type Query { node: Node, find(id: ID, filter: Filter, ids: [Int!], by: By, first: Int = 10): Int }
    type Mutation { createDocs(inputs: [Filter!]!): Int }
    type Node { id: ID, next: Node }
    input Filter { name: String, order: Order = ASC, sizes: [Int] }
    input By @oneOf { id: ID, name: String }
    enum Order { ASC, DESC }
";

fn api() -> Api {
    Api::new(&ast::Document::parse(SDL, "schema.graphql").unwrap()).unwrap()
}

/// Gives the messages with which a query is refused.
fn refusals(query: &str, limits: &Limits) -> Vec<String> {
    match validate(&api(), query, limits, super::Hints::Given) {
        Ok(_) => Vec::new(),
        Err(error) => error.into_all().into_iter().map(|error| error.message).collect(),
    }
}

/// Coerces the arguments of the query's first field.
fn arguments(query: &str, variables: &Value) -> Result<Value> {
    let api = api();
    let limits = limits();
    let document = validate(&api, query, &limits, super::Hints::Given)?;
    let operation = document.operations.get(None).unwrap();
    let coercer = Coercer::new(&api.schema, &operation.variables, variables.as_object().unwrap(), &limits)?;
    let field = operation.selection_set.fields().next().unwrap();
    Ok(coercer.arguments(field)?.values.into())
}

#[track_caller]
fn check_arguments(cases: &[((&str, Value), &str)]) {
    check(cases, |(query, variables)| match arguments(query, variables) {
        Ok(values) => values.to_string(),
        Err(error) => error.message,
    });
}

#[test]
fn an_unknown_field_is_reported_without_the_empty_selection_that_it_leaves() {
    let expected = ["type `Node` does not have a field `nope`"];
    assert_eq!(refusals("{ node { nope } }", &limits()), expected);
}

#[test]
fn a_document_is_held_to_the_limits_with_its_fragments_expanded() {
    let limits = Limits { depth: 2, fields: 4, nesting: 1, tokens: 60, ..limits() };
    let long = format!("{{ {} }}", "find ".repeat(60));
    let cases = [
        ("{ node { id } }", ""),
        ("{ __schema { types { name } } }", ""),
        ("{ node { ...F } } fragment F on Node { next { id } }", "Selections may be nested 2 deep (limit: max-depth)"),
        (
            "{ node { ...F ...F } } fragment F on Node { a: id b: id }",
            "An operation may have 4 fields, with its fragments expanded (limit: max-fields)",
        ),
        ("{ find(filter: { sizes: [1] }) }", "Values may be nested 1 deep (limit: max-nesting)"),
        (long.as_str(), "A document may have 60 tokens (limit: max-tokens)"),
    ];
    check(&cases, |query| refusals(query, &limits).concat());
}

#[test]
fn records_that_a_document_spells_out_are_counted_before_it_is_parsed() {
    let limits = Limits { writes: 2, ..limits() };
    let cases = [
        ("mutation { createDocs(inputs: [{ sizes: [1, 2, 3] }, {}]) }", ""),
        ("mutation { createDocs(inputs: [{}, {}, {}", "One request may write 2 records (limit: max-writes)"),
    ];
    check(&cases, |query| refusals(query, &limits).concat());
}

#[test]
fn arguments_get_their_defaults_and_an_unsent_variable_stays_absent() {
    let by_name = "query($n: String) { find(filter: { name: $n }) }";
    check_arguments(&[
        (("{ find(id: 7, ids: 1) }", json!({})), r#"{"id":"7","ids":[1],"first":10}"#),
        ((by_name, json!({})), r#"{"filter":{"order":"ASC"},"first":10}"#),
        ((by_name, json!({ "n": null })), r#"{"filter":{"name":null,"order":"ASC"},"first":10}"#),
        (
            ("query($n: Int) { find(filter: { sizes: [$n] }) }", json!({})),
            r#"{"filter":{"sizes":[null],"order":"ASC"},"first":10}"#,
        ),
        (("query($n: Int = 3) { find(first: $n) }", json!({})), r#"{"first":3}"#),
    ]);
}

#[test]
fn a_refused_value_is_named_by_its_path() {
    let by_filter = "query($f: Filter!) { find(filter: $f) }";
    check_arguments(&[
        ((by_filter, json!({})), "The variable $f of type Filter! was not sent"),
        ((by_filter, json!({ "f": null })), "The variable $f must not be null"),
        ((by_filter, json!({ "f": 1 })), "The variable $f must be an object of type Filter"),
        ((by_filter, json!({ "f": { "zzz": 1 } })), "The variable $f.zzz is not a field of Filter"),
        ((by_filter, json!({ "f": { "order": 1 } })), "The variable $f.order must be a value of Order"),
        (
            (by_filter, json!({ "f": { "sizes": [1, "2"] } })),
            "The variable $f.sizes.1 must be a whole number of 32 bits",
        ),
        (("{ find(by: {}) }", json!({})), "The argument by must have exactly one field, which is not null"),
    ]);
}
