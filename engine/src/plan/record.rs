//! What is selected of records and of the values in them.

use schema_gen::Id;
use schema_gen::graphql::builtins::ANY_RECORD;
use schema_gen::model::{Enum, Field, Kind, RecordType, Rule, Scalar, Shape, Targets, View};
use store::query::Link;

use super::page::Among;
use super::{FeedPlan, Object, PagePlan, PartId, Planner, unplanned};
use crate::Result;
use crate::check::Selected;

pub(crate) struct RecordPlan<'m> {
    pub id: PartId,
    /// Each type that may appear here, and the position of its object.
    types: Vec<(&'m RecordType, usize)>,
    pub objects: Vec<Object<RecordStep<'m>>>,
}

impl<'m> RecordPlan<'m> {
    /// `None` for a type that does not belong here.
    pub fn for_type(&self, id: Id) -> Option<(&'m RecordType, usize)> {
        self.types.iter().find(|(ty, _)| ty.id == id).copied()
    }
}

pub(crate) enum RecordStep<'m> {
    Id,
    Type,
    ExternalId,
    Version,
    Title,
    CreatedAt,
    UpdatedAt,
    DeletedAt,
    Data,
    Value(&'m Field, ValuePlan<'m>),
    Download,
    /// A field of a view.
    Viewed(&'m View, &'m Field, ValuePlan<'m>),
    /// From a view's node, the record that it stands for.
    Itself(RecordPlan<'m>),
    Page(Box<PagePlan<'m>>),
    Feed(Box<FeedPlan>),
}

pub(crate) type Embedded<'m> = Object<(&'m Field, ValuePlan<'m>)>;

pub(crate) enum ValuePlan<'m> {
    Scalar(Scalar),
    Enum(&'m Enum),
    Json,
    Object(Embedded<'m>),
    /// The members that fragments single out, and what is selected of the others.
    Union {
        union: &'m Shape,
        members: Vec<(Id, Embedded<'m>)>,
        other: Embedded<'m>,
    },
    List {
        item: Box<ValuePlan<'m>>,
        nullable: bool,
    },
    Targets {
        plan: RecordPlan<'m>,
        many: bool,
    },
    /// The items of other records that a relation leads to.
    Items {
        object: Embedded<'m>,
        many: bool,
    },
}

impl<'m, 'd> Planner<'m, 'd, '_> {
    pub(super) fn record(&mut self, parent: &Selected<'d>, types: &[&'m RecordType]) -> Result<RecordPlan<'m>> {
        let mut plan = RecordPlan { id: self.part(), types: Vec::new(), objects: Vec::new() };
        let mentioned = if types.len() > 1 { self.operation.mentioned(parent) } else { Default::default() };
        // All the types that no fragment singles out share one object.
        let mut shared = None;
        for ty in types {
            let own = types.len() == 1 || mentioned.contains(ty.names.object.as_str());
            let position = shared.filter(|_| !own).unwrap_or(plan.objects.len());
            if position == plan.objects.len() {
                let name = if own { &ty.names.object } else { ANY_RECORD };
                plan.objects
                    .push(self.object_as(parent, name, |planner, selected| planner.record_field(selected, ty))?);
                shared = shared.or((!own).then_some(position));
            }
            plan.types.push((ty, position));
        }
        Ok(plan)
    }

    pub(super) fn viewed(
        &mut self,
        parent: &Selected<'d>,
        view: &'m View,
        types: &[&'m RecordType],
    ) -> Result<RecordPlan<'m>> {
        let shape = &self.model[view.shape];
        let object = self.object(parent, |planner, selected| {
            Ok(match (selected.name(), shape.by_name(selected.name())) {
                (_, Some(field)) => RecordStep::Viewed(view, field, planner.value(selected, &field.kind)?),
                ("_id", _) => RecordStep::Id,
                ("_type", _) => RecordStep::Type,
                _ => RecordStep::Itself(planner.record(selected, types)?),
            })
        })?;
        Ok(RecordPlan { id: self.part(), types: types.iter().map(|ty| (*ty, 0)).collect(), objects: vec![object] })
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
            name => {
                let (among, link) = match model[ty.shape].by_name(name) {
                    Some(Field { id, kind: Kind::Relation(relation), .. })
                        if model[*relation].many && model[*relation].item().is_none() =>
                    {
                        let among = match model[*relation].targets {
                            Targets::One(target) => Among::One(&model[target]),
                            _ => Among::Several(model.targets(&model[*relation])),
                        };
                        (among, Link { field: *id, backward: false })
                    }
                    Some(Field { rule: Some(Rule::Download), .. }) => return Ok(RecordStep::Download),
                    Some(field) => return Ok(RecordStep::Value(field, self.value(selected, &field.kind)?)),
                    None => {
                        let inverse = ty
                            .inverses
                            .iter()
                            .find(|inverse| inverse.name == name)
                            .ok_or_else(|| unplanned(selected))?;
                        (Among::One(&model[inverse.source]), Link { field: inverse.field, backward: true })
                    }
                };
                RecordStep::Page(Box::new(self.page(selected, among, Some(link))?))
            }
        })
    }

    fn value(&mut self, selected: &Selected<'d>, kind: &'m Kind) -> Result<ValuePlan<'m>> {
        let model = self.model;
        Ok(match kind {
            Kind::Scalar(scalar) => ValuePlan::Scalar(*scalar),
            Kind::Enum(options) => ValuePlan::Enum(&model[*options]),
            Kind::Json => ValuePlan::Json,
            Kind::Object(shape) => ValuePlan::Object(self.embedded(selected, &model[*shape])?),
            Kind::Union(union) => {
                let (union, mentioned, mut members) = (&model[*union], self.operation.mentioned(selected), Vec::new());
                for (member, shape) in
                    union.fields.iter().filter_map(|member| Some((member, &model[member.kind.shape()?])))
                {
                    if mentioned.contains(shape.names.output.as_str()) {
                        members.push((member.id, self.embedded(selected, shape)?));
                    }
                }
                ValuePlan::Union { union, members, other: self.embedded(selected, union)? }
            }
            Kind::List(item) => {
                ValuePlan::List { item: Box::new(self.value(selected, &item.kind)?), nullable: item.nullable }
            }
            Kind::Relation(relation) => {
                let relation = &model[*relation];
                match relation.item() {
                    Some(item) => {
                        ValuePlan::Items { object: self.embedded(selected, &model[item])?, many: relation.many }
                    }
                    None => ValuePlan::Targets {
                        plan: self.record(selected, &model.targets(relation))?,
                        many: relation.many,
                    },
                }
            }
        })
    }

    fn embedded(&mut self, parent: &Selected<'d>, shape: &'m Shape) -> Result<Embedded<'m>> {
        self.object_as(parent, &shape.names.output, |planner, selected| {
            let field = shape.by_name(selected.name()).ok_or_else(|| unplanned(selected))?;
            Ok((field, planner.value(selected, &field.kind)?))
        })
    }
}
