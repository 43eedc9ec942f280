//! Plans what is selected of the values in a record's document.

use schema_gen::Id;
use schema_gen::model::{Enum, Field, Kind, RecordType, Relation, Scalar, Shape};

use super::{Object, Planner, RecordPlan, unplanned};
use crate::access::{Access, Mask, hidden};
use crate::base::Result;
use crate::graphql::check::Selected;

/// What is selected of one value.
pub(crate) enum ValuePlan<'m> {
    Scalar(Scalar),
    Enum(&'m Enum),
    Json,
    Object(Embedded<'m>),
    Union(UnionPlan<'m>),
    List {
        item: Box<ValuePlan<'m>>,
        /// Whether an item may be null.
        nullable: bool,
    },
    /// The records that a relation leads to.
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

/// What is selected of an object inside a document.
pub(crate) type Embedded<'m> = Object<EmbeddedStep<'m>>;

/// One field of an object inside a document.
pub(crate) struct EmbeddedStep<'m> {
    pub field: &'m Field,
    pub value: ValuePlan<'m>,
}

/// What is selected of a value that is one of several kinds of object.
pub(crate) struct UnionPlan<'m> {
    pub shape: &'m Shape,
    /// The members that fragments single out, by their ids.
    members: Vec<(Id, Embedded<'m>)>,
    /// What is selected of the other members.
    other: Embedded<'m>,
}

impl<'m> UnionPlan<'m> {
    /// What is selected of this member.
    pub fn for_member(&self, member: &Field) -> &Embedded<'m> {
        self.singled_out(member).unwrap_or(&self.other)
    }

    /// What is selected of this member, if a fragment singles it out.
    pub fn singled_out(&self, member: &Field) -> Option<&Embedded<'m>> {
        self.members.iter().find(|(id, _)| *id == member.id).map(|(_, object)| object)
    }
}

/// What is selected through a relation, somewhere in a value.
pub(crate) enum Related<'p, 'm> {
    Records(&'p RecordPlan<'m>),
    Items,
}

impl<'m> ValuePlan<'m> {
    /// Calls `visit` with each relation that is selected in the value, and does not follow them.
    pub fn visit_relations(&self, visit: &mut dyn FnMut(Related<'_, 'm>)) {
        match self {
            Self::Scalar(_) | Self::Enum(_) | Self::Json => {}
            Self::Object(object) => object.visit_relations(visit),
            Self::Union(union) => {
                for (_, object) in &union.members {
                    object.visit_relations(visit);
                }
                union.other.visit_relations(visit);
            }
            Self::List { item, .. } => item.visit_relations(visit),
            Self::Targets { plan, .. } => visit(Related::Records(plan)),
            Self::Items { .. } => visit(Related::Items),
        }
    }
}

impl<'m> Embedded<'m> {
    fn visit_relations(&self, visit: &mut dyn FnMut(Related<'_, 'm>)) {
        for step in self.steps() {
            step.value.visit_relations(visit);
        }
    }
}

/// What is hidden from the caller inside a selected value. Where nothing is, there is none of
/// these.
pub(super) struct HiddenParts<'m> {
    ty: &'m RecordType,
    /// The names of the fields that lead to the value, as a refusal gives them: `address.city`.
    path: String,
    mask: Mask<'m>,
}

impl<'m> HiddenParts<'m> {
    /// What is hidden in a record of this type.
    pub fn of_record(access: &'m Access<'m>, ty: &'m RecordType) -> Option<Self> {
        let mask = access.attribute_mask(ty.id)?.hidden;
        Some(Self { ty, path: String::new(), mask })
    }

    /// What is hidden in one field of an object. It refuses a field that is hidden as a whole.
    pub fn of_field(in_object: Option<&Self>, field: &Field) -> Result<Option<Self>> {
        let Some(outer) = in_object else { return Ok(None) };
        let path = if outer.path.is_empty() { field.name.clone() } else { format!("{}.{}", outer.path, field.name) };
        let mask = outer.mask.at(&field.key);
        if mask.covers_all() {
            return Err(hidden(outer.ty, &path));
        }
        if mask.covers_nothing() {
            return Ok(None);
        }
        Ok(Some(Self { ty: outer.ty, path, mask }))
    }

    /// Whether something is hidden inside a JSON value, where no selection would be refused for it.
    pub fn enters_json(&self) -> bool {
        self.mask.enters_json()
    }
}

impl<'m, 'd> Planner<'m, 'd, '_> {
    /// Plans what is selected of a value of this kind.
    pub(super) fn value(
        &mut self,
        selected: &Selected<'d>,
        kind: &'m Kind,
        hidden_parts: Option<&HiddenParts<'m>>,
    ) -> Result<ValuePlan<'m>> {
        let model = self.model;
        Ok(match kind {
            Kind::Scalar(scalar) => ValuePlan::Scalar(*scalar),
            Kind::Enum(options) => ValuePlan::Enum(&model[*options]),
            Kind::Json => ValuePlan::Json,
            Kind::Object(shape) => ValuePlan::Object(self.embedded(selected, &model[*shape], hidden_parts)?),
            Kind::Union(shape) => ValuePlan::Union(self.union(selected, &model[*shape], hidden_parts)?),
            Kind::List(item) => {
                let item_plan = self.value(selected, &item.kind, hidden_parts)?;
                ValuePlan::List { item: Box::new(item_plan), nullable: item.nullable }
            }
            Kind::Relation(relation) => self.relation(selected, &model[*relation])?,
        })
    }

    fn union(
        &mut self,
        selected: &Selected<'d>,
        shape: &'m Shape,
        hidden_parts: Option<&HiddenParts<'m>>,
    ) -> Result<UnionPlan<'m>> {
        let model = self.model;
        let in_fragments = self.operation.fragment_types(selected);
        let mut members = Vec::new();
        for member in &shape.fields {
            let Some(member_shape) = member.kind.shape() else { continue };
            let member_shape = &model[member_shape];
            if in_fragments.contains(member_shape.names.output.as_str()) {
                members.push((member.id, self.embedded(selected, member_shape, hidden_parts)?));
            }
        }
        let other = self.embedded(selected, shape, None)?;
        Ok(UnionPlan { shape, members, other })
    }

    fn relation(&mut self, selected: &Selected<'d>, relation: &'m Relation) -> Result<ValuePlan<'m>> {
        let model = self.model;
        let many = relation.many;
        Ok(match relation.item() {
            Some(item) => ValuePlan::Items { object: self.embedded(selected, &model[item], None)?, many },
            None => ValuePlan::Targets { plan: self.record(selected, &model.targets(relation))?, many },
        })
    }

    fn embedded(
        &mut self,
        parent: &Selected<'d>,
        shape: &'m Shape,
        hidden_parts: Option<&HiddenParts<'m>>,
    ) -> Result<Embedded<'m>> {
        self.object_as(parent, &shape.names.output, |planner, selected| {
            let field = shape.by_name(selected.name()).ok_or_else(|| unplanned(selected))?;
            let hidden_in_field = HiddenParts::of_field(hidden_parts, field)?;
            let value = planner.value(selected, &field.kind, hidden_in_field.as_ref())?;
            Ok(EmbeddedStep { field, value })
        })
    }
}
