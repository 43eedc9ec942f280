//! Remote fields, whose value is what a service answers, or a link to it.

use schema_gen::model::{Field, RecordType, Remote};
use schema_gen::{child_pointer, is_within, values};
use serde_json::{Value, json};

use super::calls::{Calls, Subject};
use super::render::Scope;
use super::unexpected_answer;
use crate::base::{Result, template};
use crate::records::RelatedRecords;

/// A remote field as a query has asked for it.
pub(crate) struct RemoteField<'m> {
    pub ty: &'m RecordType,
    pub field: &'m Field,
    pub remote: &'m Remote,
    pub arguments: Value,
}

impl Calls<'_> {
    /// The field's value for a record, which is given as the caller sees it.
    pub async fn field(&self, asked: &RemoteField<'_>, record: &Value, related: &RelatedRecords) -> Result<Value> {
        let remote = asked.remote;
        let context = Scope { names: vec!["args", "Scope"], value: &asked.arguments };
        let subject = Subject { ty: asked.ty, record, related, context };
        let Some(call) = &remote.call else {
            let redirect = remote.redirect.as_ref().ok_or_else(unexpected_answer)?;
            return self.link(remote.auth.as_ref(), redirect, &subject).await;
        };
        let Some(answer) = self.ask(remote.auth.as_ref(), call, &subject).await? else { return Ok(Value::Null) };
        answer.require_success()?;
        let data = answer.data.as_ref().ok_or_else(unexpected_answer)?;
        let value = template::find(data, remote.data_path()).ok_or_else(unexpected_answer)?;
        if self.fits(asked, value) { Ok(value.clone()) } else { Err(unexpected_answer()) }
    }

    /// Whether a record could have this value in the field.
    fn fits(&self, asked: &RemoteField<'_>, value: &Value) -> bool {
        if value.is_null() {
            return true;
        }
        if !values::unstorable(value).is_empty() || values::deeper_than(value, self.client.limits.nesting) {
            return false;
        }
        let key = &asked.field.key;
        let pointer = child_pointer("", key);
        let problems = asked.ty.validate(&json!({ key: value }));
        !problems.iter().any(|problem| is_within(&problem.path, &pointer))
    }
}
