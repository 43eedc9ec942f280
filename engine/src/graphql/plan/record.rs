//! Plans what is selected of records.

use schema_gen::Id;
use schema_gen::graphql::builtins::ANY_RECORD;
use schema_gen::model::{CallPath, Field, Kind, RecordType, Relation, Remote, Rule, Targets, View};
use serde_json::json;
use store::query::Link;

use super::value::HiddenParts;
use super::{FeedPlan, Object, PagePlan, PartId, Planner, ValuePlan, unplanned};
use crate::access::hidden;
use crate::base::{Error, Result};
use crate::filter::{Among, Visibility};
use crate::graphql::check::Selected;
use crate::remote::RemoteField;

/// What is selected of the records at one place in the answer, which may be of several types.
pub(crate) struct RecordPlan<'m> {
    pub id: PartId,
    /// The types that may appear here.
    types: Vec<PlannedType<'m>>,
    /// Several types may share one object.
    pub objects: Vec<Object<RecordStep<'m>>>,
}

/// A type of record, and what is selected of it.
#[derive(Clone, Copy)]
pub(crate) struct PlannedType<'m> {
    pub ty: &'m RecordType,
    /// An index into [`RecordPlan::objects`].
    pub object_index: usize,
}

/// One field of a record.
pub(crate) enum RecordStep<'m> {
    Id,
    Type,
    ExternalId,
    Version,
    Title,
    CreatedAt,
    UpdatedAt,
    DeletedAt,
    /// The whole document.
    Data,
    /// A field that the definition declares.
    Value(&'m Field, ValuePlan<'m>),
    /// The URL of a file's content.
    Download,
    /// A field that an outside service answers.
    Remote(Box<RemoteCall<'m>>),
    /// A field of a view.
    ViewField(&'m View, &'m Field, ValuePlan<'m>),
    /// From a view's node, the record that it stands for.
    ViewedRecord(RecordPlan<'m>),
    /// A to-many relation, or the inverse of a relation.
    Page(Box<PagePlan<'m>>),
    /// The feed's entries about the record.
    Feed(Box<FeedPlan>),
}

/// What is needed of a remote field while the answer is written, before its service is asked.
pub(crate) struct RemoteCall<'m> {
    /// An index into [`Planner::remotes`].
    pub plan_index: usize,
    pub ty: &'m RecordType,
    /// What its templates read.
    pub paths: Vec<CallPath<'m>>,
}

/// How a remote field is asked for, and what is selected of the service's answer.
pub(crate) struct RemotePlan<'m> {
    pub call: RemoteField<'m>,
    pub value: ValuePlan<'m>,
}

impl<'m> RecordPlan<'m> {
    /// The steps for all of the types.
    pub fn steps(&self) -> impl Iterator<Item = &RecordStep<'m>> {
        self.objects.iter().flat_map(Object::steps)
    }

    /// Whether it selects more than what a caller who cannot see a record may know of it.
    pub fn shows_values(&self) -> bool {
        self.steps().any(RecordStep::shows_value)
    }

    /// `None` for a type that does not belong here.
    pub fn for_type(&self, id: Id) -> Option<PlannedType<'m>> {
        self.types.iter().find(|planned| planned.ty.id == id).copied()
    }
}

impl RecordStep<'_> {
    /// Whether it shows more of the record than its id and its type.
    pub fn shows_value(&self) -> bool {
        !matches!(self, Self::Id | Self::Type)
    }

    /// Whether it reads the document in its public form, where each link has its target's id.
    pub fn reads_public_document(&self) -> bool {
        matches!(self, Self::Data | Self::ViewField(..) | Self::Remote(_))
    }
}

impl<'m, 'd> Planner<'m, 'd, '_> {
    /// Plans what is selected under `parent` of records of these types.
    pub(super) fn record(&mut self, parent: &Selected<'d>, types: &[&'m RecordType]) -> Result<RecordPlan<'m>> {
        let mut plan = RecordPlan { id: self.next_part_id(), types: Vec::new(), objects: Vec::new() };
        let is_abstract = types.len() > 1 || parent.ty().inner_named_type() == ANY_RECORD;
        let in_fragments = if is_abstract { self.operation.fragment_types(parent) } else { Default::default() };
        // All the types that no fragment singles out share one object.
        let mut shared_index = None;
        for &ty in types {
            let has_own_object = !is_abstract || in_fragments.contains(ty.names.object.as_str());
            let object_index = if has_own_object {
                self.add_object(&mut plan, parent, &ty.names.object, ty)?
            } else if let Some(index) = shared_index {
                index
            } else {
                let index = self.add_object(&mut plan, parent, ANY_RECORD, ty)?;
                shared_index = Some(index);
                index
            };
            plan.types.push(PlannedType { ty, object_index });
        }
        Ok(plan)
    }

    /// Returns the index of the object that it adds.
    fn add_object(
        &mut self,
        plan: &mut RecordPlan<'m>,
        parent: &Selected<'d>,
        type_name: &str,
        ty: &'m RecordType,
    ) -> Result<usize> {
        let object = self.object_as(parent, type_name, |planner, selected| planner.record_field(selected, ty))?;
        plan.objects.push(object);
        Ok(plan.objects.len() - 1)
    }

    /// Plans what is selected of a view's nodes, which stand for records of these types.
    pub(super) fn view_node(
        &mut self,
        parent: &Selected<'d>,
        view: &'m View,
        types: &[&'m RecordType],
    ) -> Result<RecordPlan<'m>> {
        let shape = &self.model[view.shape];
        let object = self.object(parent, |planner, selected| {
            if let Some(field) = shape.by_name(selected.name()) {
                let value = planner.value(selected, &field.kind, None)?;
                return Ok(RecordStep::ViewField(view, field, value));
            }
            match selected.name() {
                "_id" => Ok(RecordStep::Id),
                "_type" => Ok(RecordStep::Type),
                "record" => Ok(RecordStep::ViewedRecord(planner.record(selected, types)?)),
                _ => Err(unplanned(selected)),
            }
        })?;
        let types = types.iter().map(|&ty| PlannedType { ty, object_index: 0 }).collect();
        Ok(RecordPlan { id: self.next_part_id(), types, objects: vec![object] })
    }

    fn record_field(&mut self, selected: &Selected<'d>, ty: &'m RecordType) -> Result<RecordStep<'m>> {
        let model = self.model;
        Ok(match selected.name() {
            "_id" => RecordStep::Id,
            "_type" => RecordStep::Type,
            "_externalId" => RecordStep::ExternalId,
            "_version" => RecordStep::Version,
            "_title" => RecordStep::Title,
            "_createdAt" => RecordStep::CreatedAt,
            "_updatedAt" => RecordStep::UpdatedAt,
            "_deletedAt" => RecordStep::DeletedAt,
            "_data" => RecordStep::Data,
            "_activity" => RecordStep::Feed(Box::new(self.feed(selected)?)),
            name => match model[ty.shape].by_name(name) {
                Some(field) => self.declared_field(selected, ty, field)?,
                None => self.inverse_field(selected, ty)?,
            },
        })
    }

    fn declared_field(
        &mut self,
        selected: &Selected<'d>,
        ty: &'m RecordType,
        field: &'m Field,
    ) -> Result<RecordStep<'m>> {
        let model = self.model;
        let hidden_in_record = HiddenParts::of_record(self.access, ty);
        let hidden_parts = HiddenParts::of_field(hidden_in_record.as_ref(), field)?;
        if let Kind::Relation(relation) = field.kind
            && model[relation].leads_to_many_records()
        {
            return self.relation_page(selected, field, &model[relation]);
        }
        match &field.rule {
            Some(Rule::Download) => Ok(RecordStep::Download),
            Some(Rule::Remote(remote)) => self.remote_field(selected, ty, field, remote, hidden_parts.as_ref()),
            _ => Ok(RecordStep::Value(field, self.value(selected, &field.kind, hidden_parts.as_ref())?)),
        }
    }

    fn relation_page(
        &mut self,
        selected: &Selected<'d>,
        field: &Field,
        relation: &'m Relation,
    ) -> Result<RecordStep<'m>> {
        let model = self.model;
        let among = match relation.targets {
            Targets::One(target) => Among::One(&model[target]),
            _ => Among::Several(model.targets(relation)),
        };
        let link = Link { field: field.id, backward: false };
        Ok(RecordStep::Page(Box::new(self.page(selected, among, Some(link))?)))
    }

    fn inverse_field(&mut self, selected: &Selected<'d>, ty: &'m RecordType) -> Result<RecordStep<'m>> {
        let model = self.model;
        let inverse = ty.inverses.iter().find(|inverse| inverse.name == selected.name());
        let inverse = inverse.ok_or_else(|| unplanned(selected))?;
        self.access.require_inverse(inverse)?;
        let among = Among::One(&model[inverse.source]);
        let link = Link { field: inverse.field, backward: true };
        Ok(RecordStep::Page(Box::new(self.page(selected, among, Some(link))?)))
    }

    fn remote_field(
        &mut self,
        selected: &Selected<'d>,
        ty: &'m RecordType,
        field: &'m Field,
        remote: &'m Remote,
        hidden_parts: Option<&HiddenParts<'m>>,
    ) -> Result<RecordStep<'m>> {
        // A service's answer is no part of the record, so nothing has been taken out of it.
        if hidden_parts.is_some_and(HiddenParts::enters_json) {
            return Err(hidden(ty, &field.name));
        }
        let given = self.arguments(selected)?;
        let interval = given.text("interval").or(remote.intervals.first().map(String::as_str));
        let is_known = remote.intervals.iter().any(|known| Some(known.as_str()) == interval);
        if !remote.intervals.is_empty() && !is_known {
            return Err(Error::bad_input(format!("The interval is one of {}", remote.intervals.join(", "))));
        }
        let arguments = json!({ "from": given.get("from"), "to": given.get("to"), "interval": interval });
        let value = self.value(selected, &field.kind, hidden_parts)?;
        self.remotes.push(RemotePlan { call: RemoteField { ty, field, remote, arguments }, value });
        let call = RemoteCall { plan_index: self.remotes.len() - 1, ty, paths: remote.paths() };
        Ok(RecordStep::Remote(Box::new(call)))
    }
}
