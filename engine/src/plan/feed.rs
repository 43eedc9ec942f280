//! What is selected of the activity feed.

use std::ops::Range;

use serde_json::Value;
use store::FeedQuery;
use store::query::{Operand, Position};

use super::page::{Window, count};
use super::{Connection, Cursors, Object, PartId, Planner, unplanned};
use crate::check::Selected;
use crate::{Error, Result};

pub(crate) struct FeedPlan {
    pub query: FeedQuery,
    /// At the root, the `_id` of the record whose entries are wanted.
    pub record_id: Option<String>,
    pub connection: Connection<Object<EntryStep>>,
}

pub(crate) enum EntryStep {
    Id,
    Cursor,
    Timestamp,
    Type,
    Title,
    Message,
    Payload,
    Caller,
    OperationCount,
    Operations(OperationsPlan),
}

pub(crate) struct OperationsPlan {
    pub id: PartId,
    pub range: Range<i64>,
    pub object: Object<OperationStep>,
}

#[derive(PartialEq, Eq)]
pub(crate) enum OperationStep {
    Kind,
    Type,
    RecordId,
    Version,
    Before,
    After,
}

impl<'d> Planner<'_, 'd, '_> {
    pub(super) fn feed(&mut self, selected: &Selected<'d>) -> Result<FeedPlan> {
        self.reads_feed = true;
        let (arguments, cursors, model) = (self.arguments(selected)?, Cursors::for_feed(), self.model);
        let window = Window::of(&arguments, self.operation.limits)?;
        let number =
            |position: &Position| if let [Some(Operand::Number(number))] = position[..] { Some(number) } else { None };
        let position = |name| {
            Ok::<_, Error>(cursors.read(&arguments, name, |at| number(at).is_some())?.and_then(|at| number(&at)))
        };
        let type_id = |name: &Value| {
            let name = name.as_str().unwrap_or_default();
            model.find(name).map(|ty| ty.id).ok_or_else(|| Error::bad_input(model.unknown_type(name)))
        };
        let query = FeedQuery {
            types: arguments.list("types").map(|names| names.iter().map(type_id).collect()).transpose()?,
            after: position("after")?,
            before: position("before")?,
            from_end: window.from_end,
            limit: window.size as u64 + 1,
        };
        let connection =
            self.connection(selected, window, cursors, |planner, nodes| planner.object(nodes, Self::entry_field))?;
        Ok(FeedPlan { query, record_id: arguments.text("recordId").map(str::to_owned), connection })
    }

    fn entry_field(&mut self, selected: &Selected<'d>) -> Result<EntryStep> {
        Ok(match selected.name() {
            "id" => EntryStep::Id,
            "cursor" => EntryStep::Cursor,
            "timestamp" => EntryStep::Timestamp,
            "type" => EntryStep::Type,
            "title" => EntryStep::Title,
            "message" => EntryStep::Message,
            "payload" => EntryStep::Payload,
            "caller" => EntryStep::Caller,
            "operationCount" => EntryStep::OperationCount,
            "operations" => EntryStep::Operations(self.operations(selected)?),
            _ => return Err(unplanned(selected)),
        })
    }

    fn operations(&mut self, parent: &Selected<'d>) -> Result<OperationsPlan> {
        let arguments = self.arguments(parent)?;
        let start = count(&arguments, "offset")?.unwrap_or(0) as i64;
        let size = self.operation.limits.page(count(&arguments, "first")?)? as i64;
        let object = self.object(parent, |_, selected| match selected.name() {
            "kind" => Ok(OperationStep::Kind),
            "type" => Ok(OperationStep::Type),
            "recordId" => Ok(OperationStep::RecordId),
            "version" => Ok(OperationStep::Version),
            "before" => Ok(OperationStep::Before),
            "after" => Ok(OperationStep::After),
            _ => Err(unplanned(selected)),
        })?;
        Ok(OperationsPlan { id: self.part(), range: start..start + size, object })
    }
}
