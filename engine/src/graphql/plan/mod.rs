//! Turns a checked operation into a tree that says what to load and what to answer.
//!
//! Each selection set becomes an [`Object`], and each field in it a step: a variant of the enum for
//! that kind of object, such as [`RecordStep`]. Nothing here does I/O.

mod arguments;
mod bulk_filter;
mod connection;
mod cursor;
mod feed;
mod field_set;
mod groups;
mod input;
mod mutation;
mod order_text;
mod page;
mod past;
mod query;
mod record;
mod subscription;
mod summary;
mod value;

use std::sync::Arc;

use apollo_compiler::Name;
use apollo_compiler::parser::SourceSpan;
use schema_gen::model::{Model, RecordType};

use super::check::{Operation, Selected};
use crate::access::Access;
use crate::base::{Error, Result};
use crate::snapshot::Verb;

pub(crate) use connection::{Connection, ConnectionStep, EdgeStep, PageInfoStep, Window};
pub(crate) use cursor::Cursors;
pub(crate) use feed::{EntryStep, FeedPlan, OperationStep, OperationsPlan};
pub(crate) use field_set::field_set_of_targets;
pub(crate) use groups::{GroupBy, GroupsPlan, KeyStep};
pub(crate) use mutation::{Answer, Mutation};
pub(crate) use page::PagePlan;
pub(crate) use past::{Past, Stable, When};
pub(crate) use query::Query;
pub(crate) use record::{RecordPlan, RecordStep, RemoteCall, RemotePlan};
pub(crate) use subscription::{ChangeStep, ChangesPlan, EntriesPlan, SubscriptionPlan, Topic};
pub(crate) use summary::{Column, Function, MoneyStep, Summary, SummaryStep};
pub(crate) use value::{Embedded, Related, ValuePlan};

/// What is selected of one GraphQL object type. `S` is the type of its steps.
pub(crate) struct Object<S> {
    pub name: Name,
    pub outputs: Vec<Output<S>>,
}

/// One key of the answer.
pub(crate) struct Output<S> {
    /// A copy of the document's name, whose reference count all threads would contend for.
    pub key: Arc<str>,
    pub span: Option<SourceSpan>,
    pub non_null: bool,
    pub kind: OutputKind<S>,
}

/// What is answered under a key.
pub(crate) enum OutputKind<S> {
    Typename,
    Step(S),
    /// The field could not be planned, because its arguments are wrong or it is hidden. That is an
    /// error wherever the answer reaches the field.
    Refused(Error),
}

/// The step of an object type that has only one field, such as `_Service`.
pub(crate) struct OnlyField;

impl<S> Object<S> {
    /// The steps of the fields that were planned, in the order of the answer.
    pub fn steps(&self) -> impl Iterator<Item = &S> {
        self.outputs.iter().filter_map(|output| match &output.kind {
            OutputKind::Step(step) => Some(step),
            OutputKind::Typename | OutputKind::Refused(_) => None,
        })
    }
}

/// Tells apart the parts of a plan, so that what was loaded for each can be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PartId(u32);

/// Plans one operation for one caller. A plan borrows from the model (`'m`), and not from the
/// document (`'d`) or the operation (`'o`).
pub(crate) struct Planner<'m, 'd, 'o> {
    access: &'m Access<'m>,
    model: &'m Model,
    operation: &'o Operation<'d>,
    last_part: u32,
    /// Whether any field that has been planned reads the feed.
    pub reads_feed: bool,
    /// The remote fields that have been planned, which [`RecordStep::Remote`] points into.
    pub remotes: Vec<RemotePlan<'m>>,
}

impl<'m, 'd, 'o> Planner<'m, 'd, 'o> {
    pub fn new(access: &'m Access<'m>, operation: &'o Operation<'d>) -> Self {
        Self { access, model: access.model, operation, last_part: 0, reads_feed: false, remotes: Vec::new() }
    }

    /// What a generated root field does, and to which type.
    fn verb_and_type(&self, selected: &Selected<'d>) -> Result<(Verb, &'m RecordType)> {
        let key = (self.operation.kind, selected.name().to_owned());
        let root = self.access.snapshot.roots.get(&key).ok_or_else(|| unplanned(selected))?;
        Ok((root.verb, &self.model.types[root.ty]))
    }

    fn next_part_id(&mut self) -> PartId {
        self.last_part += 1;
        PartId(self.last_part)
    }

    /// Plans the operation's root fields.
    fn root_object<S>(&mut self, plan_field: impl FnMut(&mut Self, &Selected<'d>) -> Result<S>) -> Result<Object<S>> {
        let fields = self.operation.root_fields()?;
        self.object_of_fields(self.operation.root_type(), &fields, plan_field)
    }

    /// Plans what is selected under `parent`, whose type is an object type.
    fn object<S>(
        &mut self,
        parent: &Selected<'d>,
        plan_field: impl FnMut(&mut Self, &Selected<'d>) -> Result<S>,
    ) -> Result<Object<S>> {
        self.object_as(parent, parent.ty().inner_named_type(), plan_field)
    }

    /// Plans what is selected under `parent`, for a value that turns out to be of the named type.
    fn object_as<S>(
        &mut self,
        parent: &Selected<'d>,
        type_name: &str,
        plan_field: impl FnMut(&mut Self, &Selected<'d>) -> Result<S>,
    ) -> Result<Object<S>> {
        let fields = self.operation.children(parent, type_name)?;
        let (name, _) = self.operation.schema.types.get_key_value(type_name).ok_or_else(|| unplanned(parent))?;
        self.object_of_fields(name, &fields, plan_field)
    }

    fn object_of_fields<S>(
        &mut self,
        name: &Name,
        fields: &[Selected<'d>],
        mut plan_field: impl FnMut(&mut Self, &Selected<'d>) -> Result<S>,
    ) -> Result<Object<S>> {
        let mut outputs = Vec::with_capacity(fields.len());
        for selected in fields {
            let kind = if selected.name() == "__typename" {
                OutputKind::Typename
            } else {
                match plan_field(self, selected) {
                    Ok(step) => OutputKind::Step(step),
                    Err(error) if error.is_fatal() => return Err(error),
                    Err(error) => OutputKind::Refused(error),
                }
            };
            outputs.push(Output {
                key: selected.key().as_str().into(),
                span: selected.span(),
                non_null: selected.ty().is_non_null(),
                kind,
            });
        }
        Ok(Object { name: name.clone(), outputs })
    }
}

/// The error for a field that the schema has and the planner does not know, which is our fault.
fn unplanned(selected: &Selected<'_>) -> Error {
    Error::internal(format!("the field {} has no plan", selected.name()))
}
