//! Reads the error in a server's answer, and explains it to the person who ran the command.

use serde_json::Value;

use super::{list, text};
use crate::Failure;

/// The first error of an answer.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refused {
    message: String,
    problems: Vec<Problem>,
}

/// One entry of an error's `invalids`.
#[derive(Debug)]
struct Problem {
    /// A JSON Pointer into what was sent.
    path: String,
    reason: String,
}

impl Refused {
    /// Returns `None` if the answer has no error.
    pub fn of(answer: &Value) -> Option<Self> {
        let error = answer.get("errors")?.get(0)?;
        let invalids = list(&error["extensions"]["invalids"]);
        Some(Self { message: text(&error["message"]), problems: invalids.iter().map(Problem::of).collect() })
    }

    /// The message without the first problem, which the server appends after a colon.
    fn headline(&self) -> &str {
        self.message.split(": ").next().unwrap_or_default()
    }
}

impl Problem {
    fn of(invalid: &Value) -> Self {
        Self { path: text(&invalid["path"]), reason: text(&invalid["reason"]) }
    }

    fn describe(&self, origin_of: impl Fn(&[usize]) -> Option<String>) -> String {
        let mut numbers = Vec::new();
        let mut inner_path = self.path.as_str();
        let mut origin = None;
        while origin.is_none()
            && let Some(steps) = inner_path.strip_prefix('/')
            && let (step, rest) = steps.split_at(steps.find('/').unwrap_or(steps.len()))
            && let Ok(number) = step.parse()
        {
            numbers.push(number);
            inner_path = rest;
            origin = origin_of(&numbers);
        }
        let mut parts = match &origin {
            Some(origin) => vec![origin.as_str(), inner_path],
            None => vec![self.path.as_str()],
        };
        parts.push(&self.reason);
        parts.retain(|part| !part.is_empty());
        parts.join(": ")
    }
}

/// Lists the problems of a refusal, one on each line. Any other failure is left as it is.
///
/// A problem's path may begin with numbers, such as those of a file and of a line. `origin_of` turns
/// them into the place in the user's files, once it is given enough of them.
pub fn explain(failure: Failure, origin_of: impl Fn(&[usize]) -> Option<String>) -> Failure {
    let refused = match failure.downcast_ref::<Refused>() {
        Some(refused) if !refused.problems.is_empty() => refused,
        _ => return failure,
    };
    let mut lines = vec![format!("{}:", refused.headline())];
    for problem in &refused.problems {
        lines.push(format!("  {}", problem.describe(&origin_of)));
    }
    lines.join("\n").into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_problem_is_listed_with_the_file_that_it_is_in() {
        let invalids = json!([
            { "path": "/0/title", "reason": "is missing" },
            { "path": "/0", "reason": "is empty" },
            { "path": "/7/title", "reason": "has no\u{1b}file" },
            { "path": "", "reason": "is about all" },
        ]);
        let error = json!({ "message": "Not valid: /0/title is missing", "extensions": { "invalids": invalids } });
        let refused = Refused::of(&json!({ "errors": [error] })).unwrap();
        let explained = explain(refused.into(), |numbers| (numbers == [0]).then(|| "book.json".to_owned())).to_string();
        let expected = [
            "Not valid:",
            "  book.json: /title: is missing",
            "  book.json: is empty",
            "  /7/title: has no file",
            "  is about all",
        ];
        assert_eq!(explained, expected.join("\n"));
    }
}
