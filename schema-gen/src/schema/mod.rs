//! The JSON Schemas of all definitions, checked, with every `$ref` resolved.

mod expansion;
mod outline;
mod validator;

use std::collections::HashMap;
use std::sync::Arc;

use jsonschema::Draft;
use serde_json::Value;

use crate::did_you_mean;
use crate::formats::Definition;
use crate::problem::{Place, Report};
use outline::Outline;
pub(crate) use validator::{Check, Validator, Validators};

/// Each distinct target is compiled inside the one that refers to it, so their number bounds the compiler's stack.
const MOST_REFERENCE_TARGETS: usize = 2000;

/// What a `$ref` leads to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// A place in a definition's schema.
    Schema { source: usize, pointer: String },
    /// The records of a definition that has an external id.
    Records { source: usize },
    /// A JSON Schema metaschema, which the validator has built in.
    Metaschema,
}

pub(crate) struct Resolved {
    pub draft: Draft,
    /// The pointer of every subschema.
    pub subschemas: Vec<String>,
    /// By the pointer of the subschema that has the `$ref`.
    pub references: HashMap<String, Target>,
    /// Whether a validator can be made of it.
    pub sound: bool,
}

pub(crate) struct SchemaSet<'d> {
    pub definitions: &'d [Arc<Definition>],
    pub resolved: Vec<Resolved>,
}

impl<'d> SchemaSet<'d> {
    pub fn resolve(definitions: &'d [Arc<Definition>], report: &mut Report) -> Self {
        let resolved = (0..definitions.len()).map(|source| resolve_one(definitions, source, report)).collect();
        let mut set = Self { definitions, resolved };
        for (source, pointer, reason) in expansion::runaways(&set) {
            report.problem(source, Place::Schema(format!("{pointer}/$ref")), reason);
            set.resolved[source].references.clear();
            set.resolved[source].sound = false;
        }
        set
    }

    pub fn at(&self, source: usize, pointer: &str) -> Option<&'d Value> {
        self.definitions[source].schema.pointer(pointer)
    }

    /// `source`, and every definition whose schema it reaches.
    pub fn embedded_in(&self, source: usize) -> Vec<usize> {
        let mut found = indexmap::IndexSet::from([source]);
        let mut next = 0;
        while let Some(&source) = found.get_index(next) {
            found.extend(self.resolved[source].references.values().filter_map(|target| match target {
                Target::Schema { source, .. } => Some(*source),
                _ => None,
            }));
            next += 1;
        }
        let mut found: Vec<usize> = found.into_iter().collect();
        found[1..].sort_unstable();
        found
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.definitions.iter().position(|definition| definition.answers_to(name))
    }
}

/// The schema without the keywords that have no bearing on which documents it accepts.
pub(crate) fn assertions(schema: &Value) -> Value {
    const NOTES: [&str; 7] = ["title", "description", "default", "examples", "deprecated", "readOnly", "$comment"];
    let mut bare = schema.clone();
    for pointer in Outline::of(schema, Draft::Draft202012.detect(schema)).subschemas {
        if let Some(Value::Object(keywords)) = bare.pointer_mut(&pointer) {
            keywords.retain(|keyword, _| !NOTES.contains(&keyword.as_str()) && !keyword.starts_with("x-"));
        }
    }
    bare
}

fn resolve_one(definitions: &[Arc<Definition>], source: usize, report: &mut Report) -> Resolved {
    let schema = &definitions[source].schema;
    let mut draft = Draft::Draft202012.detect(schema);
    if draft == Draft::Unknown {
        let reason = "this is not draft 4, 6, 7, 2019-09 or 2020-12, so the schema is read as 2020-12";
        report.warning(source, Place::Schema("/$schema".into()), reason);
        draft = Draft::Draft202012;
    }
    let mut problems = validator::against_metaschema(schema, draft);
    let outline = Outline::of(schema, draft);
    let mut references = HashMap::new();
    for reference in &outline.references {
        let target = match outline.find(schema, reference) {
            Some(pointer) => Ok(Target::Schema { source, pointer }),
            None => outside_target(definitions, reference.text),
        };
        match target {
            Ok(target) => drop(references.insert(reference.pointer.clone(), target)),
            Err(reason) if reference.certain => {
                problems.push(crate::Problem::new(format!("{}/$ref", reference.pointer), reason));
            }
            Err(_) => {}
        }
    }
    if references.values().collect::<std::collections::HashSet<_>>().len() > MOST_REFERENCE_TARGETS {
        problems.push(crate::Problem::new("", format!("a schema may refer to {MOST_REFERENCE_TARGETS} places")));
        references.clear();
    }
    let sound = problems.is_empty();
    for problem in problems {
        report.problem(source, Place::Schema(problem.path), problem.reason);
    }
    Resolved { draft, subschemas: outline.subschemas, references, sound }
}

fn outside_target(definitions: &[Arc<Definition>], reference: &str) -> Result<Target, String> {
    let (address, fragment) = reference.split_once('#').unwrap_or((reference, ""));
    if Draft::from_schema_uri(address) != Draft::Unknown {
        return Ok(Target::Metaschema);
    }
    if address.is_empty() {
        return Err(format!("\"{reference}\" leads nowhere in this schema"));
    }
    let Some(name) = address.strip_prefix("reach:").unwrap_or(address).strip_prefix("schemas/") else {
        return Err(format!(
            "\"{reference}\" is outside this schema, and nothing is fetched; refer to a definition as \"schemas/NAME\""
        ));
    };
    let name = outline::percent_decode(name);
    let Some(source) = definitions.iter().position(|definition| definition.answers_to(&name)) else {
        let hint = did_you_mean(&name, definitions.iter().map(|definition| definition.name.as_str()));
        return Err(format!("there is no definition \"{name}\"{hint}"));
    };
    let pointer = outline::percent_decode(fragment);
    if pointer.is_empty() && !definitions[source].external_id.is_empty() {
        Ok(Target::Records { source })
    } else if definitions[source].schema.pointer(&pointer).is_some() {
        Ok(Target::Schema { source, pointer })
    } else {
        Err(format!("\"{name}\" has nothing at \"#{fragment}\""))
    }
}
