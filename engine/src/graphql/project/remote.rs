//! Writes remote fields, whose values come from outside services.
//!
//! Each is written as null at first, and filled in when its service has answered. So a service
//! holds no transaction open, and cannot undo one.

use futures_util::future::join_all;
use serde_json::Value;
use store::Record;

use super::json::NULL;
use super::{PathSegment, Projector, Written};
use crate::access::Masked;
use crate::base::Result;
use crate::graphql::load::Loaded;
use crate::graphql::plan::{RemoteCall, RemotePlan, ValuePlan};
use crate::records::RelatedRecords;
use crate::remote::{Calls, unexpected_answer};

/// A null in the answer that stands where a remote field's value belongs.
pub(super) struct Placeholder {
    /// Where in the JSON text the null begins.
    offset: usize,
    path: Vec<PathSegment>,
    /// An index into the operation's [`RemotePlan`]s.
    plan_index: usize,
    /// The record that has the field, as the caller sees it.
    record: Value,
    related: RelatedRecords,
}

impl Projector<'_> {
    /// Writes a null for a remote field, and notes where it is.
    pub(super) fn placeholder(&mut self, loaded: &Loaded, call: &RemoteCall<'_>, record: &Masked<Record>) -> Written {
        if self.placeholders.len() >= self.max_placeholders {
            let max_calls = self.max_placeholders / Calls::FIELDS_PER_CALL;
            return Err(self.report(Calls::too_many(max_calls)));
        }
        let mut document = self.public_document(loaded, &record.document);
        document.insert("_id".into(), record.id.as_str().into());
        // What the caller may not see has been taken out of the record already.
        let mut related = RelatedRecords::linked_by(self.model, call.ty, &call.paths, &record.document, |_| true);
        related.fill_in(&loaded.targets);
        self.placeholders.push(Placeholder {
            offset: self.json.len(),
            path: self.path.clone(),
            plan_index: call.plan_index,
            record: document.into(),
            related,
        });
        self.json.extend_from_slice(NULL);
        Ok(())
    }

    /// Forgets the placeholders from this offset on, when that part of the text has been taken
    /// back.
    pub(super) fn drop_placeholders_from(&mut self, offset: usize) {
        while self.placeholders.last().is_some_and(|last| last.offset >= offset) {
            self.placeholders.pop();
        }
    }

    /// Whether any remote field is still to be filled in.
    pub fn has_remote_fields(&self) -> bool {
        !self.placeholders.is_empty()
    }

    /// Asks the services, all at once, and writes the text again with their values in it.
    pub async fn fill_remote_fields(&mut self, calls: &Calls<'_>, plans: &[RemotePlan<'_>]) {
        let placeholders = std::mem::take(&mut self.placeholders);
        let draft = std::mem::take(&mut self.json);
        let answers = join_all(placeholders.iter().map(|placeholder| {
            let plan = &plans[placeholder.plan_index];
            calls.field(&plan.call, &placeholder.record, &placeholder.related)
        }))
        .await;

        // A service's answer has no links, so it needs nothing that was loaded.
        let nothing_loaded = Loaded::default();
        let mut copied_until = 0;
        for (placeholder, answer) in placeholders.into_iter().zip(answers) {
            self.json.extend_from_slice(&draft[copied_until..placeholder.offset]);
            copied_until = placeholder.offset + NULL.len();
            self.path = placeholder.path;
            let start = self.json.len();
            if let Err(error) = self.remote_value(&nothing_loaded, &plans[placeholder.plan_index].value, answer) {
                self.json.truncate(start);
                self.json.extend_from_slice(NULL);
                self.report(error);
            }
        }
        self.json.extend_from_slice(&draft[copied_until..]);
    }

    fn remote_value(&mut self, loaded: &Loaded, plan: &ValuePlan<'_>, answer: Result<Value>) -> Result<()> {
        let value = answer?;
        if value.is_null() {
            self.json.extend_from_slice(NULL);
            return Ok(());
        }
        self.value(loaded, plan, &value).map_err(|_| unexpected_answer())
    }
}
