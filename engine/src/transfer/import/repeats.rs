//! Finds the records that are on several rows of a file, as an order is with a row for each line.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use indexmap::IndexSet;
use schema_gen::document::edit::Edit;
use serde_json::Value;

use crate::transfer::cells::quoted;

/// The values of only so many records are compared.
const MAX_COMPARED: usize = 1000;

/// The ids that one reading of a file has come across. Only their hashes are kept.
#[derive(Default)]
pub(in crate::transfer) struct Repeats {
    hasher: RandomState,
    seen: HashSet<u64, foldhash::fast::RandomState>,
    repeated: HashSet<u64, foldhash::fast::RandomState>,
}

/// What the rows of the repeated ids say.
#[derive(Default)]
pub(super) struct Comparison {
    /// The first repeated id, and its first two lines.
    example: Option<(String, Vec<u64>)>,
    /// The hash of the last value of each id and key.
    values: HashMap<u64, HashMap<String, u64>>,
    differing_keys: IndexSet<String>,
}

impl Repeats {
    /// Notes a row's id, and returns whether an earlier row had it.
    pub fn note(&mut self, id: &str) -> bool {
        let hash = self.hasher.hash_one(id);
        let is_repeat = !self.seen.insert(hash);
        if is_repeat {
            self.repeated.insert(hash);
        }
        is_repeat
    }

    /// Frees what is not needed once the file has been read.
    #[must_use]
    pub fn finish(self) -> Self {
        Self { seen: HashSet::default(), ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.repeated.is_empty()
    }

    /// Looks at a row in a second reading.
    pub(super) fn compare(&self, comparison: &mut Comparison, id: &str, line: u64, edit: &Edit) {
        let hash = self.hasher.hash_one(id);
        let has_room = comparison.values.len() < MAX_COMPARED || comparison.values.contains_key(&hash);
        if !self.repeated.contains(&hash) || !has_room {
            return;
        }
        let (example, lines) = comparison.example.get_or_insert_with(|| (id.to_owned(), Vec::new()));
        if example == id && lines.len() < 2 {
            lines.push(line);
        }
        let values = comparison.values.entry(hash).or_default();
        for (key, edit) in edit.entries() {
            // A null in JSON does clear. An empty cell of a later row makes no edit.
            if matches!(edit, Edit::Blank | Edit::Unset | Edit::Set(Value::Null)) && !values.contains_key(key) {
                continue;
            }
            let value = self.hasher.hash_one(format!("{edit:?}"));
            if values.insert(key.clone(), value).is_some_and(|earlier| earlier != value) {
                comparison.differing_keys.insert(key.clone());
            }
        }
    }

    /// Counts the repeated ids, names one, and says where their values differ.
    pub(super) fn warning(&self, comparison: &Comparison) -> String {
        let mut warning = match self.repeated.len() {
            1 => "1 id is on several rows".to_owned(),
            count => format!("{count} ids are on several rows"),
        };
        if let Some((id, lines)) = &comparison.example {
            let lines: Vec<String> = lines.iter().map(u64::to_string).collect();
            warning += &format!(", such as {} on lines {}", quoted(id), lines.join(" and "));
        }
        warning += ". Those rows make one record, and an empty cell clears nothing that an earlier one has set";
        if !comparison.differing_keys.is_empty() {
            let keys: Vec<String> = comparison.differing_keys.iter().take(20).map(|key| quoted(key)).collect();
            warning += &format!(". They differ in {}, where the last value counts", keys.join(", "));
        }
        warning
    }
}
