//! Describes bad input as data. Every problem has a place, and all problems are reported together.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use crate::formats::Definition;

/// Stands in for a reason that nobody has declared to be free of records' values.
const WITHHELD_REASON: &str = "does not fit its definition";

/// One thing that is wrong, at a JSON Pointer.
///
/// A reason may quote the value that is wrong, which must not be stored where purging the record
/// would not reach it. So a problem with a record is made by [`Self::fixed`], [`Self::value_free`]
/// or [`Self::quoting`], which say what [`Self::reason_without_values`] gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub path: String,
    pub reason: String,
    /// It takes no part in the JSON, in equality or in the hash.
    #[serde(skip)]
    reason_without_values: Option<Cow<'static, str>>,
}

impl Problem {
    /// Makes a problem whose reason may quote anything, and so is withheld where values must be.
    pub fn new(path: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { path: path.into(), reason: reason.into(), reason_without_values: None }
    }

    /// Makes a problem whose reason is a constant, which cannot quote a value.
    pub fn fixed(path: impl Into<String>, reason: &'static str) -> Self {
        Self::quoting(path, reason, reason)
    }

    /// Makes a problem whose reason is made from the definitions alone, such as a type's name.
    pub fn value_free(path: impl Into<String>, reason: String) -> Self {
        Self::quoting(path, reason.clone(), reason)
    }

    /// Makes a problem whose reason quotes a record's value, with a second wording that does not.
    pub fn quoting(
        path: impl Into<String>,
        reason: impl Into<String>,
        reason_without_values: impl Into<Cow<'static, str>>,
    ) -> Self {
        Self { reason_without_values: Some(reason_without_values.into()), ..Self::new(path, reason) }
    }

    /// Returns the reason in words that quote nothing of any record.
    pub fn reason_without_values(&self) -> &str {
        self.reason_without_values.as_deref().unwrap_or(WITHHELD_REASON)
    }

    /// Returns the same problem, seen from a document that holds this one at `prefix`.
    #[must_use]
    pub fn under(self, prefix: &str) -> Self {
        Self { path: format!("{prefix}{}", self.path), ..self }
    }
}

impl PartialEq for Problem {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path && self.reason == other.reason
    }
}

impl Eq for Problem {}

impl Hash for Problem {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.path.hash(state);
        self.reason.hash(state);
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
    /// A JSON Pointer into the document that the user wrote.
    Source(String),
    /// A JSON Pointer into the JSON Schema that a reader made of that document.
    Schema(String),
}

/// Collects the problems and warnings that the stages of compiling find.
#[derive(Default)]
pub(crate) struct Report {
    problems: Vec<ReportEntry>,
    warnings: Vec<ReportEntry>,
}

struct ReportEntry {
    /// A position among the definitions. The schema mappings come after the last of them.
    source: usize,
    place: Place,
    reason: String,
}

impl Report {
    pub fn problem(&mut self, source: usize, place: Place, reason: impl Into<String>) {
        self.problems.push(ReportEntry { source, place, reason: reason.into() });
    }

    pub fn warning(&mut self, source: usize, place: Place, reason: impl Into<String>) {
        self.warnings.push(ReportEntry { source, place, reason: reason.into() });
    }

    /// Returns the problems and the warnings, pointing into the documents that the user wrote.
    /// `mappings` is the position of the source that was left out of `definitions`.
    pub fn finish(self, definitions: &[Arc<Definition>], mappings: Option<usize>) -> (Vec<Finding>, Vec<Finding>) {
        let problems = into_findings(self.problems, definitions, mappings);
        let warnings = into_findings(self.warnings, definitions, mappings);
        (problems, warnings)
    }
}

/// Returns each distinct finding once, in the order of the sources.
fn into_findings(entries: Vec<ReportEntry>, definitions: &[Arc<Definition>], mappings: Option<usize>) -> Vec<Finding> {
    let mut distinct = IndexSet::new();
    for ReportEntry { source, place, reason } in entries {
        let path = match place {
            Place::Source(path) => path,
            Place::Schema(path) => definitions[source].source_pointer(&path),
        };
        let source = match mappings {
            Some(mappings) if source == definitions.len() => mappings,
            Some(mappings) if source >= mappings => source + 1,
            _ => source,
        };
        distinct.insert(Finding { source, problem: Problem::new(path, reason) });
    }
    let mut findings = Vec::from_iter(distinct);
    findings.sort_by_key(|finding| finding.source);
    findings
}

/// Returns the JSON Pointer of `key` in the object at `parent`.
pub fn child_pointer(parent: &str, key: &str) -> String {
    format!("{parent}/{}", key.replace('~', "~0").replace('/', "~1"))
}

/// Tells whether a JSON Pointer is `outer`, or leads into it.
pub fn is_within(inner: &str, outer: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Returns the end of a message that suggests the nearest known name, or nothing if none is near.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // Comparing two names takes time in the product of their lengths.
    const MAX_NAME_BYTES: usize = 100;
    if name.len() > MAX_NAME_BYTES {
        return String::new();
    }
    let name = name.to_lowercase();
    let max_distance = 1 + name.len() / 5;
    known
        .into_iter()
        .filter(|candidate| candidate.len() <= MAX_NAME_BYTES)
        .map(|candidate| (strsim::damerau_levenshtein(&name, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= max_distance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| format!("; did you mean \"{candidate}\"?"))
        .unwrap_or_default()
}

/// Returns the end of a message about an unknown type: the known ones, and the nearest of them.
pub(crate) fn type_advice(given: &str, known: &[&str]) -> String {
    format!("; the types are {}{}", known.join(", "), did_you_mean(given, known.iter().copied()))
}

/// Returns the reason for a problem with a name that is none of the `known` definitions'.
pub(crate) fn no_such_definition<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    format!("there is no definition \"{name}\"{}", did_you_mean(name, known))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use serde_json::json;

    use super::*;

    #[test]
    fn a_reason_is_withheld_unless_its_maker_declared_it_free_of_values() {
        let cases = [
            (Problem::new("/a", "has \"secret\""), WITHHELD_REASON),
            (Problem::fixed("/a", "is required"), "is required"),
            (Problem::value_free("/a", "another Cat has this value".to_owned()), "another Cat has this value"),
            (Problem::quoting("/a", "has \"secret\"", "has a value").under("/b"), "has a value"),
        ];
        for (problem, expected) in cases {
            assert_eq!(problem.reason_without_values(), expected);
        }
    }

    #[test]
    fn what_is_added_to_a_reason_does_not_reach_the_wording_without_values() {
        let mut problem = Problem::fixed("/a", "is required");
        problem.reason += " (Cat \"secret\")";
        assert_eq!(problem.reason_without_values(), "is required");
    }

    #[test]
    fn only_the_path_and_the_reason_are_serialised_compared_and_hashed() {
        let quoting = Problem::quoting("/a", "has 1", "has a value");
        assert_eq!(json!(quoting), json!({ "path": "/a", "reason": "has 1" }));
        assert_eq!(HashSet::from([quoting, Problem::new("/a", "has 1")]).len(), 1);
    }

    #[test]
    fn a_key_is_escaped_in_a_pointer() {
        assert_eq!(child_pointer("/a", "b/c~d"), "/a/b~1c~0d");
    }

    #[test]
    fn a_pointer_is_within_itself_and_its_ancestors() {
        for (inner, outer, expected) in
            [("/a", "/a", true), ("/a/b", "/a", true), ("/a", "", true), ("/ab", "/a", false), ("/a", "/a/b", false)]
        {
            assert_eq!(is_within(inner, outer), expected, "{inner} in {outer}");
        }
    }

    #[test]
    fn only_a_near_name_is_suggested() {
        let known = ["Contact", "Contract"];
        assert_eq!(did_you_mean("contcat", known), "; did you mean \"Contact\"?");
        assert_eq!(did_you_mean("Invoice", known), "");
    }
}
