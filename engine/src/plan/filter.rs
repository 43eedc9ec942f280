//! Reads `filter`. A part that sets no condition, as when its variable was not sent, is `None`.

use schema_gen::Id;
use schema_gen::document::facts::{EXTERNAL_ID, ITEM};
use schema_gen::model::{Field, Form, Kind, Model, RecordType, Relation, Scalar, Shape, Supply, Targets, View};
use serde_json::{Map, Value};
use store::query::{Condition, Index, Link, Selection, Subject, Test};

use super::json_filter;
use super::operators::{self, Operands};
use super::page::Among;
use crate::access::{Access, Mask, hidden};
use crate::{Error, Limit, Limits, Result};

/// The way to a value from its record.
#[derive(Clone)]
pub(crate) struct Path<'m> {
    pub ty: Option<&'m RecordType>,
    /// From the record, or from the item of the innermost list.
    pub facts: Vec<Id>,
    /// From the record, as indexes know it.
    fields: Vec<Id>,
}

impl<'m> Path<'m> {
    pub fn root(ty: Option<&'m RecordType>) -> Self {
        Self { ty, facts: Vec::new(), fields: Vec::new() }
    }

    pub fn field(&self, id: Id) -> Self {
        Self { ty: self.ty, facts: [&self.facts[..], &[id]].concat(), fields: [&self.fields[..], &[id]].concat() }
    }

    pub fn item(&self) -> Self {
        Self { facts: vec![ITEM], ..self.clone() }
    }

    /// The field, if it is one of the record itself.
    pub fn top_level(&self) -> Option<Id> {
        if let [only] = self.fields[..] { Some(only) } else { None }
    }

    /// Holds if the relation at this place leads to one of these records.
    pub fn linked(&self, relation: &Relation, far: Selection) -> Condition {
        let far = Box::new(far);
        match (relation.many, self.top_level()) {
            (false, _) => Condition::Target(self.facts.clone(), far),
            (true, Some(field)) => Condition::Linked(Link { field, backward: false }, far),
            (true, None) => Condition::Item(self.facts.clone(), Box::new(Condition::Target(self.item().facts, far))),
        }
    }

    /// Refuses a field at this place that the caller may not compare. Gives what is hidden inside it.
    pub(super) fn require_compared<'a>(&self, access: &Access<'a>, field: &Field) -> Result<Mask<'a>> {
        let model = access.model;
        if let Some(ty) = self.ty.filter(|ty| !access.mask(ty).covers_nothing()) {
            let mut path = self.fields_in(model, ty).ok_or_else(|| hidden(ty, &field.name))?;
            path.push(field);
            return access.require_path(ty, &path);
        }
        for mapping in model.views.iter().filter(|view| self.facts == [view.id]).flat_map(|view| &view.sources) {
            let ty = &model[mapping.ty];
            let mut mask = access.mask(ty);
            for key in mapping.supply(&field.key).into_iter().flat_map(Supply::path) {
                if !mask.lets_compare(key) {
                    return Err(hidden(ty, key));
                }
                mask = mask.at(key);
            }
        }
        Ok(Mask::nothing(model))
    }

    fn fields_in<'a>(&self, model: &'a Model, ty: &RecordType) -> Option<Vec<&'a Field>> {
        let mut shape = Some(ty.shape);
        let step = |id: &Id| {
            let field = model[shape?].fields.iter().find(|field| field.id == *id)?;
            shape = field.kind.leaf().shape();
            Some(field)
        };
        self.fields.iter().map(step).collect()
    }

    pub fn subject(&self) -> Subject {
        let index = self.ty.and_then(|ty| ty.index_at(&self.fields));
        Subject::Fact {
            path: self.facts.clone(),
            index: index.map(|index| Index { id: index.id, unique: index.unique }),
        }
    }
}

pub(super) fn system_subject(name: &str, ty: Option<&RecordType>) -> Option<Subject> {
    Some(match name {
        "_id" => Subject::Id,
        "_type" => Subject::Type,
        "_externalId" => external_id(ty),
        "_version" => Subject::Version,
        "_createdAt" => Subject::CreatedAt,
        "_updatedAt" => Subject::UpdatedAt,
        _ => return None,
    })
}

/// Where records can be of several types, the external ids of all must be visible.
pub(super) fn require_system(access: &Access<'_>, name: &str, ty: Option<&RecordType>) -> Result<()> {
    let types = ty.map_or(&access.model.types[..], std::slice::from_ref);
    types.iter().filter(|_| name == "_externalId").try_for_each(|ty| access.require_external_id(ty))
}

fn external_id(ty: Option<&RecordType>) -> Subject {
    Subject::Fact { path: vec![EXTERNAL_ID], index: ty.map(|ty| Index { id: ty.external_index, unique: true }) }
}

pub(crate) fn by_external_ids(ty: &RecordType, ids: impl IntoIterator<Item = String>) -> Condition {
    Condition::among(external_id(Some(ty)), ids)
}

/// Ids are stored in lower case.
pub(crate) fn by_ids<'i>(ids: impl IntoIterator<Item = &'i str>) -> Condition {
    Condition::among(Subject::Id, ids.into_iter().map(str::to_ascii_lowercase))
}

pub(crate) fn by_id(id: &str) -> Condition {
    by_ids([id])
}

/// Joins the parts that set a condition.
pub(super) fn all(parts: impl IntoIterator<Item = Result<Option<Condition>>>) -> Result<Option<Condition>> {
    let mut parts: Vec<Condition> = parts.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    Ok(if parts.len() > 1 { Some(Condition::All(parts)) } else { parts.pop() })
}

pub(super) fn is_null(subject: Subject, wanted: &Value) -> Condition {
    let is_set = Condition::Test(subject, Test::IsSet);
    if *wanted == true { is_set.negated() } else { is_set }
}

pub(super) struct Filters<'m> {
    access: &'m Access<'m>,
    model: &'m Model,
    limit: usize,
    conditions: usize,
}

impl<'m> Filters<'m> {
    pub fn new(access: &'m Access<'m>, limits: &Limits) -> Self {
        Self { access, model: access.model, limit: limits.conditions, conditions: 0 }
    }

    pub fn read(&mut self, among: &Among<'m>, filter: Option<&Value>) -> Result<Condition> {
        let condition = filter.map(|filter| self.record(among, filter)).transpose()?;
        Ok(condition.flatten().unwrap_or(Condition::ALWAYS))
    }

    fn count(&mut self, conditions: usize) -> Result<()> {
        self.conditions += conditions;
        if self.conditions > self.limit {
            return Err(Error::limit(
                Limit::Conditions,
                format!("A filter may have {} conditions; use in for a long list", self.limit),
            ));
        }
        Ok(())
    }

    fn object(&mut self, shape: Option<&'m Shape>, path: &Path<'m>, filter: &Value) -> Result<Option<Condition>> {
        let entries = filter.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        all(entries.map(|(name, value)| self.entry(shape, path, name, value)))
    }

    fn entry(
        &mut self,
        shape: Option<&'m Shape>,
        path: &Path<'m>,
        name: &str,
        value: &Value,
    ) -> Result<Option<Condition>> {
        let model = self.model;
        let mut parts =
            || value.as_array().into_iter().flatten().map(|part| self.object(shape, path, part)).collect::<Vec<_>>();
        match name {
            "_and" => return all(parts()),
            "_or" => {
                return Ok(parts()
                    .into_iter()
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .collect::<Option<_>>()
                    .map(Condition::Any));
            }
            "_not" => return Ok(self.object(shape, path, value)?.map(Condition::negated)),
            "_isNull" => {
                self.count(1)?;
                return Ok(Some(is_null(if path.facts.is_empty() { Subject::Key } else { path.subject() }, value)));
            }
            _ => {}
        }
        let empty = Map::new();
        let given = value.as_object().unwrap_or(&empty);
        if let Some(field) = shape.and_then(|shape| shape.by_name(name)) {
            let mask = path.require_compared(self.access, field)?;
            if let Some(ty) = path.ty.filter(|_| field.kind == Kind::Json && json_filter::tests_hidden(&mask, given)) {
                return Err(hidden(ty, &field.name));
            }
            let plain = self.field(field, &path.field(field.id), value, given)?;
            return match (plain, model.views.iter().find(|view| path.facts == [view.id])) {
                (Some(plain), Some(view)) => self.through_mapped_relations(view, field, plain, given).map(Some),
                (plain, _) => Ok(plain),
            };
        }
        if let Some(subject) = system_subject(name, path.ty) {
            require_system(self.access, name, path.ty)?;
            self.count(given.len())?;
            return operators::scalar(&subject, Operands::of_system(&subject, model), name, given);
        }
        let Some(inverse) = path.ty.and_then(|ty| ty.inverses.iter().find(|inverse| inverse.name == name)) else {
            return Ok(None);
        };
        if self.access.hides(&model[inverse.source], inverse.field) {
            return Err(hidden(&model[inverse.source], name));
        }
        self.linked(Link { field: inverse.field, backward: true }, &Among::One(&model[inverse.source]), given)
    }

    /// Where a view's field is mapped to a relation, its value is the target's external id, and is in no fact.
    fn through_mapped_relations(
        &mut self,
        view: &View,
        field: &Field,
        plain: Condition,
        given: &Map<String, Value>,
    ) -> Result<Condition> {
        let (model, mut condition) = (self.model, plain);
        for mapping in &view.sources {
            let ty = &model[mapping.ty];
            let mapped = mapping.supply(&field.key).and_then(|supply| model[ty.shape].by_key(supply.path().first()?));
            let Some((mapped, Kind::Relation(relation))) = mapped.map(|mapped| (mapped, &mapped.kind)) else {
                continue;
            };
            let by = if model[*relation].form == Form::ExternalId { "_externalId" } else { "_id" };
            let (path, filter) = (Path::root(Some(ty)).field(mapped.id), serde_json::json!({ by: given }));
            let theirs = self.relation(mapped, &model[*relation], &path, &filter, given)?.unwrap_or(Condition::ALWAYS);
            let is_theirs = Condition::equals(Subject::Type, i64::from(ty.id.0));
            condition = Condition::Any(vec![is_theirs.clone().and(theirs), is_theirs.negated().and(condition)]);
        }
        Ok(condition)
    }

    fn field(
        &mut self,
        field: &Field,
        path: &Path<'m>,
        value: &Value,
        given: &Map<String, Value>,
    ) -> Result<Option<Condition>> {
        let model = self.model;
        let operands = |kind: &Kind| match kind {
            Kind::Enum(options) => Operands::Enum(&model[*options]),
            Kind::Scalar(scalar) => Operands::Scalar(*scalar),
            _ => Operands::Scalar(Scalar::String),
        };
        match &field.kind {
            Kind::Json => {
                self.count(json_filter::conditions(given))?;
                json_filter::read(path, &field.name, given)
            }
            Kind::Scalar(_) | Kind::Enum(_) => {
                self.count(given.len())?;
                operators::scalar(&path.subject(), operands(&field.kind), &field.name, given)
            }
            Kind::Object(shape) | Kind::Union(shape) => self.object(Some(&model[*shape]), path, value),
            Kind::List(item) => match item.kind.shape() {
                Some(shape) => self.quantified(given, |filters, inner| {
                    let inner = filters.object(Some(&model[shape]), &path.item(), inner)?;
                    Ok((inner, |inner| Condition::Item(path.facts.clone(), Box::new(inner))))
                }),
                None => {
                    self.count(given.len() + given.get("hasAll").and_then(Value::as_array).map_or(0, Vec::len))?;
                    operators::list(path, operands(&item.kind), given)
                }
            },
            Kind::Relation(relation) => self.relation(field, &model[*relation], path, value, given),
        }
    }

    fn relation(
        &mut self,
        field: &Field,
        relation: &Relation,
        path: &Path<'m>,
        value: &Value,
        given: &Map<String, Value>,
    ) -> Result<Option<Condition>> {
        let among = match relation.targets {
            Targets::One(target) => Among::One(&self.model[target]),
            _ => Among::Several(self.model.targets(relation)),
        };
        let target = |facts: &[Id], inner| Condition::Target(facts.to_vec(), Box::new(among.select(inner)));
        if !relation.many {
            self.count(1)?;
            // A missing target is like one with nothing set, so that `ne` and `_not` mean the same at every depth.
            return Ok(self.record(&among, value)?.map(|inner| {
                if inner.holds_for_nothing() {
                    target(&path.facts, inner.negated()).negated()
                } else {
                    target(&path.facts, inner)
                }
            }));
        }
        if path.fields.len() == 1 {
            return self.linked(Link { field: field.id, backward: false }, &among, given);
        }
        self.quantified(given, |filters, inner| {
            Ok((filters.record(&among, inner)?, |inner| {
                Condition::Item(path.facts.clone(), Box::new(target(&[ITEM], inner)))
            }))
        })
    }

    fn record(&mut self, among: &Among<'m>, filter: &Value) -> Result<Option<Condition>> {
        let (shape, path) = among.root(self.model);
        self.object(shape, &path, filter)
    }

    fn linked(&mut self, link: Link, among: &Among<'m>, given: &Map<String, Value>) -> Result<Option<Condition>> {
        self.quantified(given, |filters, inner| {
            Ok((filters.record(among, inner)?, |inner| Condition::Linked(link, Box::new(among.select(inner)))))
        })
    }

    /// `read` gives an item's condition, and a way to say that some item satisfies a condition.
    fn quantified<F: Fn(Condition) -> Condition>(
        &mut self,
        given: &Map<String, Value>,
        read: impl Fn(&mut Self, &Value) -> Result<(Option<Condition>, F)>,
    ) -> Result<Option<Condition>> {
        self.count(given.len())?;
        all(given.iter().filter(|(_, inner)| !inner.is_null()).map(|(quantifier, inner)| {
            let (inner, some) = read(self, inner)?;
            Ok(match quantifier.as_str() {
                "every" => inner.map(|inner| some(inner.negated()).negated()),
                "none" => Some(some(inner.unwrap_or(Condition::ALWAYS)).negated()),
                _ => Some(some(inner.unwrap_or(Condition::ALWAYS))),
            })
        }))
    }
}
