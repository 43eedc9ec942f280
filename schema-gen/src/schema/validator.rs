//! Builds validators with `jsonschema`: of records, of the members of unions, and of schemas.

use std::sync::{Arc, LazyLock, OnceLock};

use jsonschema::error::ValidationErrorKind;
use jsonschema::{Draft, PatternOptions, Registry, ValidationError};
use serde_json::{Map, Value, json};

use super::plain::{Addresses, draft_uri};
use super::reasons::{describe, problems};
use super::{SchemaSet, effort};
use crate::Problem;
use crate::problem::type_advice;
use crate::values::{codes, number};

/// How many steps back a pattern may take in one text.
const BACKTRACK_LIMIT: usize = 200_000;

/// Makes validators for one definition: its schema, and those that it embeds.
#[derive(Clone)]
pub(crate) struct Validators {
    registry: Arc<Registry<'static>>,
    addresses: Arc<Addresses>,
}

impl Validators {
    /// Returns `Ok(None)` when a schema involved has problems, which are already reported.
    pub fn new(set: &SchemaSet<'_>, source: usize) -> Result<Option<Self>, String> {
        Self::of_sources(set, set.embedded_in(source))
    }

    /// `needed` has every definition that one of them embeds.
    pub(super) fn of_sources(set: &SchemaSet<'_>, needed: Vec<usize>) -> Result<Option<Self>, String> {
        if needed.iter().any(|source| !set.resolved[*source].is_sound) {
            return Ok(None);
        }
        let addresses = Arc::new(Addresses::new(set, &needed));
        let resources = addresses.documents(set, &needed);
        let prepared = Registry::new().extend(resources).and_then(|builder| builder.prepare());
        let registry = prepared.map_err(|error| error.to_string())?;
        Ok(Some(Self { registry: Arc::new(registry), addresses }))
    }

    /// Builds the validator of whole records, in which the keys of the external id must have
    /// values.
    pub fn record(&self, source: usize, external_id: &[String]) -> Result<Validator, Problem> {
        let compiled = self.build(&self.record_schema(source, external_id)).map_err(|error| describe("", &error))?;
        Ok(Validator { compiled: Arc::new(compiled), key: None })
    }

    pub(super) fn record_schema(&self, source: usize, external_id: &[String]) -> Value {
        let not_null = external_id.iter().map(|key| (key.clone(), json!({ "not": { "type": "null" } })));
        json!({
            "$ref": self.addresses.subschema(source, ""),
            "required": external_id,
            "properties": not_null.collect::<Map<_, _>>(),
        })
    }

    /// Makes a check that a value satisfies all of these subschemas, each given by its source and
    /// its pointer.
    pub fn check<'p>(&self, places: impl Iterator<Item = (usize, &'p str)>) -> Check {
        let parts: Vec<Value> =
            places.map(|(source, pointer)| json!({ "$ref": self.addresses.subschema(source, pointer) })).collect();
        let schema = if parts.is_empty() { json!({}) } else { json!({ "allOf": parts }) };
        Check { validators: self.clone(), schema, compiled: OnceLock::new() }
    }

    pub(super) fn build(&self, schema: &Value) -> Result<jsonschema::Validator, ValidationError<'static>> {
        let mut options = jsonschema::options();
        for (name, check) in codes::formats() {
            options = options.with_format(name, check);
        }
        options
            .offline()
            .with_registry(&self.registry)
            .should_validate_formats(true)
            .with_format("decimal", |text: &str| number::parse(text).is_some())
            // Drafts before 2019-09 lack this format, but schemas of those drafts use it.
            .with_format("uuid", |text: &str| text.parse::<uuid::fmt::Hyphenated>().is_ok())
            .with_keyword(effort::KEYWORD, |_, setting, _| Ok(Box::new(effort::Meter::read(setting))))
            .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(BACKTRACK_LIMIT))
            .build(schema)
    }
}

/// Validates the records of one type.
pub(crate) struct Validator {
    pub(super) compiled: Arc<jsonschema::Validator>,
    /// If `compiled` is shared with other types, the key under which it takes this type's documents.
    pub(super) key: Option<String>,
}

impl Validator {
    /// Returns what is wrong with a document in its public form.
    pub fn problems(&self, document: &Value) -> Vec<Problem> {
        let Some(key) = &self.key else { return self.problems_within(document, document) };
        let wrapped = json!({ key: document });
        let mut problems = self.problems_within(&wrapped, &wrapped[key]);
        let prefix = format!("/{key}");
        for problem in &mut problems {
            problem.path = problem.path.strip_prefix(&prefix).unwrap_or(&problem.path).to_owned();
        }
        problems
    }

    fn problems_within(&self, instance: &Value, document: &Value) -> Vec<Problem> {
        effort::bounded(document, || self.compiled.is_valid(instance), || problems(self.compiled.iter_errors(instance)))
    }
}

/// Tells whether a value fits some subschemas. It is compiled when it is first used.
pub(crate) struct Check {
    validators: Validators,
    schema: Value,
    compiled: OnceLock<Option<jsonschema::Validator>>,
}

impl Check {
    /// Tells whether a value is valid.
    pub fn accepts(&self, value: &Value) -> bool {
        self.validator().is_some_and(|validator| validator.is_valid(value))
    }

    /// Tells whether all that is wrong with a value is that keys are missing.
    pub fn accepts_part(&self, value: &Value) -> bool {
        let Some(validator) = self.validator() else { return false };
        let first_other_problem =
            || problems(validator.iter_errors(value).filter(|error| !only_lacks_keys(error)).take(1));
        effort::bounded(value, || false, first_other_problem).is_empty()
    }

    fn validator(&self) -> Option<&jsonschema::Validator> {
        self.compiled.get_or_init(|| self.validators.build(&self.schema).ok()).as_ref()
    }
}

fn only_lacks_keys(error: &ValidationError<'_>) -> bool {
    match error.kind() {
        ValidationErrorKind::Required { .. } | ValidationErrorKind::MinProperties { .. } => true,
        ValidationErrorKind::AnyOf { context } | ValidationErrorKind::OneOfNotValid { context } => {
            context.iter().any(|errors| !errors.is_empty() && errors.iter().all(only_lacks_keys))
        }
        _ => false,
    }
}

/// Returns what keeps `schema` from being a JSON Schema of its draft.
pub(super) fn against_metaschema(schema: &Value, draft: Draft) -> Vec<Problem> {
    match metaschema(draft) {
        Some(metaschema) if !metaschema.is_valid(schema) => problems(metaschema.iter_errors(schema))
            .into_iter()
            .map(|problem| with_known_types(schema, problem))
            .collect(),
        _ => Vec::new(),
    }
}

/// Words the problem with an unknown `type` so that it lists all the known ones.
fn with_known_types(schema: &Value, problem: Problem) -> Problem {
    const TYPES: [&str; 7] = ["string", "number", "integer", "boolean", "object", "array", "null"];
    let is_keyword = problem.path.ends_with("/type") && !problem.path.ends_with("/properties/type");
    match schema.pointer(&problem.path) {
        Some(Value::String(given)) if is_keyword => {
            Problem::new(problem.path, format!("\"{given}\" is not a type{}", type_advice(given, &TYPES)))
        }
        _ => problem,
    }
}

/// Whether a value can be that of the keyword `pattern`.
pub(crate) fn is_pattern(value: &Value) -> bool {
    let schema = json!({ "pattern": value });
    let options = jsonschema::options().with_pattern_options(PatternOptions::fancy_regex());
    against_metaschema(&schema, Draft::Draft202012).is_empty() && options.build(&schema).is_ok()
}

/// Returns the validator of a draft's schemas, which is built once.
fn metaschema(draft: Draft) -> Option<&'static jsonschema::Validator> {
    const DRAFTS: [Draft; 5] = [Draft::Draft4, Draft::Draft6, Draft::Draft7, Draft::Draft201909, Draft::Draft202012];
    static METASCHEMAS: LazyLock<[OnceLock<Option<jsonschema::Validator>>; 5]> = LazyLock::new(Default::default);
    let position = DRAFTS.iter().position(|known| *known == draft).unwrap_or_default();
    let build = || {
        // Of the formats in a metaschema, only a bad pattern keeps a schema from working.
        jsonschema::options()
            .with_format("uri", |_: &str| true)
            .with_format("uri-reference", |_: &str| true)
            .offline()
            .should_validate_formats(true)
            .build(&json!({ "$ref": draft_uri(draft) }))
            .ok()
    };
    METASCHEMAS[position].get_or_init(build).as_ref()
}
