//! Reads the argument `filter` into a condition.
//!
//! A part of a filter may set no condition, as when its variable was not sent. It is then `None`,
//! which differs from a condition that always holds: `_not` of it sets no condition either.

use schema_gen::graphql::operators::{Connective, Quantifier};
use schema_gen::model::{Field, Form, Inverse, Kind, Model, RecordType, Relation, Shape, Targets, View};
use serde_json::{Map, Value, json};
use store::query::{Condition, Link, Subject, Test};

use super::data::{DATA, DataValue};
use super::json::{self, JsonValue};
use super::operands::Operands;
use super::operators::{self, Tested};
use super::system::SystemField;
use super::{Among, Path, Visibility};
use crate::base::{Error, Limit, Limits, Result};

/// Reads filters for one caller, and counts their conditions against the limit.
pub(crate) struct Filters<'m> {
    visibility: &'m dyn Visibility,
    model: &'m Model,
    max_conditions: usize,
    conditions: usize,
}

/// What `some`, `every` and `none` range over.
enum Items<'a, 'm> {
    /// The objects in the list at this path.
    Objects { path: &'a Path<'m>, shape: &'m Shape },
    /// The records that the to-many relation at this path points at.
    Targets { path: &'a Path<'m>, relation: &'m Relation, among: Among<'m> },
    /// The records that point at this one.
    Sources { link: Link, among: Among<'m> },
}

impl Items<'_, '_> {
    /// Holds if at least one of the items satisfies `condition`.
    fn some(&self, condition: Condition) -> Condition {
        match self {
            Self::Objects { path, .. } => path.some_item(condition),
            Self::Targets { path, relation, among } => path.linked(relation, among.select(condition)),
            Self::Sources { link, among } => Condition::Linked(*link, Box::new(among.select(condition))),
        }
    }
}

impl<'m> Filters<'m> {
    pub fn new(visibility: &'m dyn Visibility, limits: &Limits) -> Self {
        Self::with_limit(visibility, limits.conditions)
    }

    pub(super) fn with_limit(visibility: &'m dyn Visibility, max_conditions: usize) -> Self {
        Self { visibility, model: visibility.model(), max_conditions, conditions: 0 }
    }

    /// The condition that a filter sets on records. The filter has been checked against the schema.
    pub fn read(&mut self, among: &Among<'m>, filter: Option<&Value>) -> Result<Condition> {
        let Some(filter) = filter else { return Ok(Condition::ALWAYS) };
        Ok(self.record(among, filter)?.unwrap_or(Condition::ALWAYS))
    }

    fn count(&mut self, conditions: usize) -> Result<()> {
        self.conditions += conditions;
        if self.conditions > self.max_conditions {
            let message = format!("A filter may have {} conditions; use in for a long list", self.max_conditions);
            return Err(Error::limit(Limit::Conditions, message));
        }
        Ok(())
    }

    fn record(&mut self, among: &Among<'m>, filter: &Value) -> Result<Option<Condition>> {
        let (shape, path) = among.root(self.model);
        self.object(shape, &path, filter)
    }

    /// Reads the filter of a record or an object. Records of several types have no shape.
    fn object(&mut self, shape: Option<&'m Shape>, path: &Path<'m>, filter: &Value) -> Result<Option<Condition>> {
        let mut conditions = Vec::new();
        for (name, inner) in entries(filter) {
            conditions.extend(self.entry(shape, path, name, inner)?);
        }
        Ok(all_of(conditions))
    }

    fn entry(
        &mut self,
        shape: Option<&'m Shape>,
        path: &Path<'m>,
        name: &str,
        filter: &Value,
    ) -> Result<Option<Condition>> {
        if let Some(connective) = Connective::named(name) {
            return self.connective(connective, shape, path, filter);
        }
        if let Some(field) = shape.and_then(|shape| shape.by_name(name)) {
            let condition = self.field(path, field, filter)?;
            let view = self.model.views.iter().find(|view| path.facts == [view.id]);
            return match (condition, view) {
                (Some(condition), Some(view)) => self.with_mapped_relations(view, field, condition, filter).map(Some),
                (condition, _) => Ok(condition),
            };
        }
        if name == DATA
            && let Some(ty) = path.ty
        {
            return self.data(ty, filter);
        }
        if let Some(system) = SystemField::named(name) {
            system.require_visible(self.visibility, path.ty)?;
            let tested = Tested::Single { subject: system.subject(path.ty), operands: system.operands(self.model) };
            return self.operators(&tested, name, filter);
        }
        match path.ty.and_then(|ty| ty.inverses.iter().find(|inverse| inverse.name == name)) {
            Some(inverse) => self.inverse(inverse, filter),
            None => Ok(None),
        }
    }

    fn connective(
        &mut self,
        connective: Connective,
        shape: Option<&'m Shape>,
        path: &Path<'m>,
        operand: &Value,
    ) -> Result<Option<Condition>> {
        match connective {
            Connective::And => {
                let parts = self.objects(shape, path, operand)?;
                Ok(all_of(parts.into_iter().flatten().collect()))
            }
            Connective::Or => {
                // A branch with no condition lets everything through, and then so does the whole.
                let branches: Option<Vec<Condition>> = self.objects(shape, path, operand)?.into_iter().collect();
                Ok(branches.map(Condition::Any))
            }
            Connective::Not => Ok(self.object(shape, path, operand)?.map(Condition::negated)),
            Connective::IsNull => {
                self.count(1)?;
                // A whole record is there if it has a key.
                let subject = if path.facts.is_empty() { Subject::Key } else { path.subject() };
                let is_set = Condition::Test(subject, Test::IsSet);
                Ok(Some(if *operand == true { is_set.negated() } else { is_set }))
            }
        }
    }

    /// Reads each of a list of filters.
    fn objects(&mut self, shape: Option<&'m Shape>, path: &Path<'m>, list: &Value) -> Result<Vec<Option<Condition>>> {
        let filters = list.as_array().into_iter().flatten();
        filters.map(|filter| self.object(shape, path, filter)).collect()
    }

    /// Reads the filter of a field of the record or object at `owner`.
    fn field(&mut self, owner: &Path<'m>, field: &'m Field, filter: &Value) -> Result<Option<Condition>> {
        if field.kind != Kind::Json {
            self.visibility.require_field(owner, field)?;
        }
        let model = self.model;
        let path = &owner.field(field.id);
        let single = |operands| Tested::Single { subject: path.subject(), operands };
        let tested = match &field.kind {
            Kind::Scalar(scalar) => single(Operands::Scalar(*scalar)),
            Kind::Enum(options) => single(Operands::Enum(&model[*options])),
            Kind::List(item) => match item.kind {
                Kind::Scalar(scalar) => Tested::List { path, operands: Operands::Scalar(scalar) },
                Kind::Enum(options) => Tested::List { path, operands: Operands::Enum(&model[options]) },
                Kind::Object(shape) | Kind::Union(shape) => {
                    return self.quantifiers(&Items::Objects { path, shape: &model[shape] }, filter);
                }
                Kind::List(_) | Kind::Relation(_) | Kind::Json => {
                    return Err(Error::internal(format!("the schema has no filter for {}", field.name)));
                }
            },
            Kind::Object(shape) | Kind::Union(shape) => return self.object(Some(&model[*shape]), path, filter),
            Kind::Relation(relation) => return self.relation(&model[*relation], path, filter),
            Kind::Json => return self.json_field(owner, path, field, filter),
        };
        self.operators(&tested, &field.name, filter)
    }

    fn operators(&mut self, tested: &Tested<'_>, field_name: &str, filter: &Value) -> Result<Option<Condition>> {
        let Some(given) = filter.as_object() else { return Ok(None) };
        self.count(operators::count(tested, given))?;
        Ok(all_of(operators::read(tested, field_name, given)?))
    }

    fn json_field(
        &mut self,
        owner: &Path<'m>,
        path: &Path<'m>,
        field: &Field,
        filter: &Value,
    ) -> Result<Option<Condition>> {
        let Some(given) = filter.as_object() else { return Ok(None) };
        let test = json::tested(given);
        self.visibility.require_json(owner, field, &test)?;
        let tested = Tested::Json(DataValue::in_json(JsonValue::at(path.clone(), test.keys)));
        self.json_operators(&tested, &field.name, given)
    }

    fn data(&mut self, ty: &RecordType, filter: &Value) -> Result<Option<Condition>> {
        let Some(given) = filter.as_object() else { return Ok(None) };
        let tested = Tested::Json(DataValue::find(self.visibility, ty, &json::tested(given))?);
        self.json_operators(&tested, DATA, given)
    }

    fn json_operators(
        &mut self,
        tested: &Tested<'_>,
        name: &str,
        given: &Map<String, Value>,
    ) -> Result<Option<Condition>> {
        self.count(operators::count(tested, given))?;
        Ok(all_of(operators::read(tested, name, json::operators(given))?))
    }

    fn relation(&mut self, relation: &'m Relation, path: &Path<'m>, filter: &Value) -> Result<Option<Condition>> {
        let among = match relation.targets {
            Targets::One(target) => Among::One(&self.model[target]),
            Targets::Several(_) | Targets::Any => Among::Several(self.model.targets(relation)),
        };
        if relation.many {
            return self.quantifiers(&Items::Targets { path, relation, among }, filter);
        }
        self.count(1)?;
        let Some(condition) = self.record(&among, filter)? else { return Ok(None) };
        let has_target_that = |condition| path.linked(relation, among.select(condition));
        // A missing target is like one with nothing set, so that `ne` and `_not` mean the same at
        // every depth.
        if condition.holds_for_empty_record() {
            return Ok(Some(has_target_that(condition.negated()).negated()));
        }
        Ok(Some(has_target_that(condition)))
    }

    fn inverse(&mut self, inverse: &Inverse, filter: &Value) -> Result<Option<Condition>> {
        self.visibility.require_inverse(inverse)?;
        let link = Link { field: inverse.field, backward: true };
        let among = Among::One(&self.model[inverse.source]);
        self.quantifiers(&Items::Sources { link, among }, filter)
    }

    /// Reads `some`, `every` and `none`.
    fn quantifiers(&mut self, items: &Items<'_, 'm>, filter: &Value) -> Result<Option<Condition>> {
        self.count(filter.as_object().map_or(0, Map::len))?;
        let mut conditions = Vec::new();
        for (name, item_filter) in entries(filter) {
            let quantifier =
                Quantifier::named(name).ok_or_else(|| Error::internal(format!("{name} is not a quantifier")))?;
            let of_item = match items {
                Items::Objects { path, shape } => self.object(Some(*shape), &path.item(), item_filter)?,
                Items::Targets { among, .. } | Items::Sources { among, .. } => self.record(among, item_filter)?,
            };
            let condition = match quantifier {
                Quantifier::Some => items.some(of_item.unwrap_or(Condition::ALWAYS)),
                Quantifier::None => items.some(of_item.unwrap_or(Condition::ALWAYS)).negated(),
                Quantifier::Every => {
                    let Some(of_item) = of_item else { continue };
                    items.some(of_item.negated()).negated()
                }
            };
            conditions.push(condition);
        }
        Ok(all_of(conditions))
    }

    /// Extends the condition on a view's field to the types that map that field to a relation.
    ///
    /// The field's value is then the id or the external id of the target, which is in no fact of
    /// the record itself.
    fn with_mapped_relations(
        &mut self,
        view: &View,
        field: &Field,
        mut condition: Condition,
        filter: &Value,
    ) -> Result<Condition> {
        let model = self.model;
        for mapping in &view.sources {
            let ty = &model[mapping.ty];
            let key = mapping.supply(&field.key).and_then(|supply| supply.path().first());
            let Some(mapped) = key.and_then(|key| model[ty.shape].by_key(key)) else { continue };
            let Kind::Relation(relation) = mapped.kind else { continue };
            let relation = &model[relation];

            let id = if relation.form == Form::ExternalId { SystemField::ExternalId } else { SystemField::Id };
            let target_filter = json!({ (id.name()): filter });
            let path = Path::root(Some(ty)).field(mapped.id);
            let of_target = self.relation(relation, &path, &target_filter)?.unwrap_or(Condition::ALWAYS);

            let is_of_type = Condition::equals(Subject::Type, i64::from(ty.id.0));
            let for_this_type = is_of_type.clone().and(of_target);
            let for_other_types = is_of_type.negated().and(condition);
            condition = Condition::Any(vec![for_this_type, for_other_types]);
        }
        Ok(condition)
    }
}

/// The entries of an input object that are not null.
pub(super) fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null())
}

/// The condition that all of these hold, or `None` if there are none.
fn all_of(mut conditions: Vec<Condition>) -> Option<Condition> {
    if conditions.len() > 1 { Some(Condition::All(conditions)) } else { conditions.pop() }
}
