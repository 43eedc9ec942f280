//! What a write may touch, and what it must leave as it is because the caller cannot see it.

use std::collections::HashSet;

use schema_gen::document::Document;
use schema_gen::document::edit::Edit;
use schema_gen::document::link;
use schema_gen::model::RecordType;
use schema_gen::{Problem, child_pointer};
use serde_json::Value;
use store::query::{Condition, Deleted, Selection, Subject};
use store::{Record, RecordKey};

use super::{Draft, Rejection, Writer};
use crate::access::{Veil, refusal};
use crate::{Code, Result, Right};

impl Writer<'_> {
    /// Refuses the write unless the caller has a right to all of these distinct records, as they are stored now.
    pub async fn require_on(&self, right: Right, ty: &RecordType, keys: impl Iterator<Item = RecordKey>) -> Result<()> {
        let permit = self.access.permit(right, ty);
        let keys: Vec<RecordKey> = keys.filter(|_| permit != Condition::ALWAYS).collect();
        let count = keys.len() as i64;
        let selection = Selection {
            deleted: Deleted::Include,
            ..Selection::of(vec![ty.id], Condition::among(Subject::Key, keys).and(permit))
        };
        if count > 0 && self.transaction.read().count(&selection).await? < count {
            Err(refusal(right, ty))
        } else {
            Ok(())
        }
    }

    /// Before anything is validated, so that an error cannot tell of a record that is not the caller's.
    pub(super) async fn admit_drafts(&self, ty: &RecordType, drafts: &mut [Draft]) -> Result<()> {
        if self.access.rights.does_all {
            return Ok(());
        }
        for right in [Right::View, Right::Edit] {
            self.require_on(right, ty, drafts.iter().filter(|draft| draft.existing.is_some()).map(|draft| draft.key))
                .await?;
        }
        if drafts.iter().any(|draft| draft.existing.is_none()) {
            self.access.require(Right::Create, ty)?;
        }
        let Some(veil) = self.access.veil(ty.id) else { return Ok(()) };
        for draft in drafts {
            let given = draft
                .edit
                .entries()
                .iter()
                .filter(|(_, edit)| !matches!(edit, Edit::Blank))
                .take(draft.given.unwrap_or(usize::MAX));
            // What is visible may come back unchanged, which is checked on the document.
            let is_denied = |key: &&String| if draft.existing.is_some() { veil.hides(key) } else { veil.locks(key) };
            draft.refused = locked(given.map(|(key, _)| key).filter(is_denied)).or(draft.refused.take());
        }
        Ok(())
    }

    /// Those that these documents link to, and that the caller cannot see.
    pub(super) async fn hidden_targets<'d>(
        &self,
        documents: impl Iterator<Item = &'d Document>,
    ) -> Result<HashSet<RecordKey>> {
        let marks = documents.filter(|_| !self.access.rights.sees_all).flat_map(Document::values).flat_map(link::marks);
        let mut keys: HashSet<RecordKey> =
            marks.map(|mark| RecordKey(mark.target)).filter(|key| self.known.contains_key(key)).collect();
        if !keys.is_empty() {
            let selection =
                self.access.restricted(Selection::of_any_type(Condition::among(Subject::Key, keys.iter().copied())));
            let seen: Vec<Record> = self.transaction.read().find(&selection, keys.len() as u64, None).await?;
            for record in seen {
                keys.remove(&record.key);
            }
        }
        Ok(keys)
    }
}

pub(super) fn locked<'k>(keys: impl Iterator<Item = &'k String>) -> Option<Rejection> {
    let problems: Vec<Problem> = keys.map(|key| Problem::new(child_pointer("", key), "is not yours to edit")).collect();
    (!problems.is_empty()).then_some(Rejection { code: Code::Forbidden, problems })
}

/// Gives a document that replaces another the attributes which its writer could not have sent. An empty cell in a
/// hidden column says nothing, since its writer cannot know that there is something to clear.
pub(super) fn keep_attributes(veil: &Veil, edit: &Edit, before: &Document, document: &mut Document) {
    let is_kept = |key: &str| match edit.of_key(key) {
        None => veil.locks(key),
        Some(Edit::Blank) => veil.hides(key),
        Some(_) => false,
    };
    for (key, value) in before.iter().filter(|(key, _)| is_kept(key)) {
        document.entry(key).or_insert_with(|| value.clone());
    }
}

/// A problem with a hidden attribute, or with the record as a whole, could tell of a hidden value.
pub(super) fn cover_problems(veil: &Veil, problems: &mut Vec<Problem>) {
    let is_safe = |problem: &Problem| key_of(problem).is_some_and(|key| !veil.hides(&key));
    if veil.hides_any() && !problems.iter().all(is_safe) {
        problems.retain(is_safe);
        problems.push(Problem::new("", "the record as a whole would not be valid"));
    }
}

/// A reason quotes the value that it is about, which would show the ids of hidden targets.
pub(super) fn cover_targets(hidden: &HashSet<RecordKey>, document: &Document, problems: &mut [Problem]) {
    let has_hidden = |value: &Value| link::marks(value).iter().any(|mark| hidden.contains(&RecordKey(mark.target)));
    for problem in problems.iter_mut().filter(|_| !hidden.is_empty()) {
        let key = key_of(problem);
        if document.iter().any(|(at, value)| key.as_ref().is_none_or(|key| key == at) && has_hidden(value)) {
            let path = key.map(|key| child_pointer("", &key)).unwrap_or_default();
            *problem = Problem::new(path, "would not be valid, with the links that are hidden from you");
        }
    }
}

/// `None` for a problem with the record as a whole.
fn key_of(problem: &Problem) -> Option<String> {
    problem.path.split('/').nth(1).map(|key| key.replace("~1", "/").replace("~0", "~"))
}
