//! Bad input as data: every problem has a place, and all of them come back together.

use std::sync::Arc;

use indexmap::IndexSet;
use serde::Serialize;

use crate::formats::Definition;

/// One thing that is wrong, at a JSON Pointer.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, serde::Deserialize)]
pub struct Problem {
    pub path: String,
    pub reason: String,
}

impl Problem {
    pub fn new(path: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { path: path.into(), reason: reason.into() }
    }

    /// The same problem, seen from a document that holds this one at `prefix`.
    #[must_use]
    pub fn under(self, prefix: &str) -> Self {
        Self { path: format!("{prefix}{}", self.path), reason: self.reason }
    }
}

/// A problem or a warning in the source document of one definition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Finding {
    /// The position of the definition among the sources.
    pub source: usize,
    pub problem: Problem,
}

/// Where a finding points.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// Into the document that the user wrote.
    Source(String),
    /// Into the JSON Schema that a reader made of it.
    Schema(String),
}

#[derive(Default)]
pub(crate) struct Report {
    problems: Vec<(usize, Place, String)>,
    warnings: Vec<(usize, Place, String)>,
}

impl Report {
    pub fn problem(&mut self, source: usize, place: Place, reason: impl Into<String>) {
        self.problems.push((source, place, reason.into()));
    }

    pub fn warning(&mut self, source: usize, place: Place, reason: impl Into<String>) {
        self.warnings.push((source, place, reason.into()));
    }

    /// The problems and the warnings, pointing into the documents that the user wrote. `mappings` is the position
    /// of the source that was left out of `definitions`.
    pub fn finish(self, definitions: &[Arc<Definition>], mappings: Option<usize>) -> (Vec<Finding>, Vec<Finding>) {
        let locate = |entries: Vec<(usize, Place, String)>| -> Vec<Finding> {
            let findings = entries.into_iter().map(|(source, place, reason)| {
                let path = match place {
                    Place::Source(path) => path,
                    Place::Schema(path) => definitions[source].source_pointer(&path),
                };
                let source = match mappings {
                    Some(at) if source == definitions.len() => at,
                    Some(at) if source >= at => source + 1,
                    _ => source,
                };
                Finding { source, problem: Problem { path, reason } }
            });
            let mut findings: Vec<Finding> = findings.collect::<IndexSet<_>>().into_iter().collect();
            findings.sort_by_key(|finding| finding.source);
            findings
        };
        (locate(self.problems), locate(self.warnings))
    }
}

/// The JSON Pointer of `key` in the object at `parent`.
pub fn child_pointer(parent: &str, key: &str) -> String {
    format!("{parent}/{}", key.replace('~', "~0").replace('/', "~1"))
}

/// Whether a JSON Pointer is `outer`, or leads into it.
pub fn is_within(inner: &str, outer: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The end of a message that suggests the nearest known name, or nothing when none is near.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_COMPARED: usize = 100;
    if name.len() > LONGEST_COMPARED {
        return String::new();
    }
    let name = name.to_lowercase();
    known
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_COMPARED)
        .map(|candidate| (strsim::damerau_levenshtein(&name, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= 1 + name.len() / 5)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| format!("; did you mean \"{candidate}\"?"))
        .unwrap_or_default()
}
