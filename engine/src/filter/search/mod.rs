//! Turns search text into a condition on records, and an order that has the best matches first.
//!
//! A record's facts have the words of its texts, each with a space before and after it. So to
//! search for a phrase is to look for a piece of that text, which is called its needle here.

mod rank;
mod searcher;
mod syntax;
mod undeclared;

use store::query::{Condition, Sort};

use self::searcher::Searcher;
use super::{Among, Visibility, by_type};

/// What the argument `search` asks for.
pub(crate) struct Search {
    pub condition: Condition,
    /// The order by relevance, if the search has words to rank by.
    pub rank: Option<Sort>,
}

impl Search {
    const EVERYTHING: Self = Self { condition: Condition::ALWAYS, rank: None };

    /// Reads a search among records of these types. It finds nothing by what the caller cannot see.
    pub fn read(visibility: &dyn Visibility, among: &Among<'_>, text: Option<&str>) -> Self {
        let Some(text) = text else { return Self::EVERYTHING };
        let searchers: Vec<_> = among.types().iter().map(|ty| Searcher { visibility, ty }).collect();
        let is_field = |name: &str| {
            searcher::is_system_field(name) || searchers.iter().any(|searcher| searcher.fields(name).is_some())
        };
        let Some(node) = syntax::parse(text, &is_field) else { return Self::EVERYTHING };
        Self {
            condition: for_each_type(&searchers, |searcher| searcher.matches(&node)),
            rank: rank::by_relevance(&searchers, &node),
        }
    }
}

/// Holds for a record that satisfies the condition made for its type.
fn for_each_type(searchers: &[Searcher<'_>], condition: impl Fn(&Searcher<'_>) -> Condition) -> Condition {
    by_type(searchers.iter().map(|searcher| (searcher.ty.id, condition(searcher))).collect())
}
