//! The migrations that change values: those that were asked for, and those that the definitions imply.

use std::collections::HashMap;

use serde_json::Value;

use super::{Migration, copies, each_object, no_field, place};
use crate::document::{Document, cast};
use crate::model::{Field, Kind, Model, RecordType, Rule, ShapeRef};
use crate::{Id, Problem, values};

/// By the identity of their field.
#[derive(Default)]
pub struct Steps(HashMap<Id, Step>);

#[derive(Default)]
struct Step {
    options: Document,
    convert: bool,
    /// To unwrap a repeatable's only item, the key of its value.
    principal: Option<String>,
    fill: Option<Value>,
}

impl Steps {
    pub fn of(old: &Model, new: &Model, migrations: &[Migration]) -> Result<Self, Vec<Problem>> {
        let before: HashMap<Id, &Field> =
            old.shapes.iter().flat_map(|shape| &shape.fields).map(|field| (field.identity, field)).collect();
        let (mut steps, mut problems) = (Self::default(), Vec::new());
        for field in new.shapes.iter().flat_map(|shape| &shape.fields) {
            steps.imply((old, before.get(&field.identity).copied()), (new, field));
        }
        for (at, migration) in migrations.iter().enumerate().filter(|(_, migration)| migration.field.is_some()) {
            match target(new, migration) {
                Err(reason) => problems.push(Problem::new(place(at), reason)),
                Ok(_) if !migration.changes_values() => {}
                Ok((ty, field)) => {
                    let fields = copies(new, ty, field).map(|(_, copy)| copy).chain([field]);
                    let mut added = fields
                        .map(|field| steps.add(migration, (old, before.get(&field.identity).copied()), (new, field)));
                    problems.extend(added.find_map(Result::err).map(|reason| Problem::new(place(at), reason)));
                }
            }
        }
        if problems.is_empty() { Ok(steps) } else { Err(problems) }
    }

    fn add(
        &mut self,
        migration: &Migration,
        (old, was): (&Model, Option<&Field>),
        (new, field): (&Model, &Field),
    ) -> Result<(), &'static str> {
        if migration.convert && was.is_some_and(|was| is_taken_apart((old, was), (new, field))) {
            return Err("money cannot be converted, since its amount would lose its currency; add another field");
        }
        if is_in_shared_built_in(new, field) {
            return Err(
                "this is a part of a built-in value that other fields have too, and it would change in all of them",
            );
        }
        let was_item = was.and_then(|was| principal(old, was));
        let step = self.0.entry(field.identity).or_default();
        step.convert |= migration.convert;
        step.fill = migration.fill.clone().or(step.fill.take());
        step.principal = was_item.filter(|_| field.kind.leaf().is_comparable()).map(|value| value.key.clone());
        // A repeatable's options stand in its items.
        let is_own = field.kind.leaf().shape().is_some_and(|shape| new[shape].built_in.is_none());
        let holder = principal(new, field).filter(|_| is_own && was_item.is_some()).unwrap_or(field);
        if let Some(options) = &migration.map_options {
            self.0.entry(holder.identity).or_default().options.extend(options.clone());
        }
        Ok(())
    }

    /// A field that becomes required is filled with its default, and an option that keeps its id keeps its records.
    fn imply(&mut self, (old, was): (&Model, Option<&Field>), (new, field): (&Model, &Field)) {
        if field.required && field.default.is_some() && was.is_none_or(|was| !was.required) {
            self.0.entry(field.identity).or_default().fill.clone_from(&field.default);
        }
        let (Some(Kind::Enum(before)), Kind::Enum(after)) = (was.map(|was| was.kind.leaf()), field.kind.leaf()) else {
            return;
        };
        for option in old[*before].options.iter().filter(|option| option.given_id.is_some()) {
            let same = new[*after].options.iter().find(|same| same.given_id == option.given_id);
            if let Some(same) = same.filter(|same| same.value != option.value) {
                self.0
                    .entry(field.identity)
                    .or_default()
                    .options
                    .insert(option.value.clone(), same.value.as_str().into());
            }
        }
    }

    /// Whether there is a step for this field, or for one within it.
    pub fn reach(&self, model: &Model, field: &Field) -> bool {
        let within = field.kind.leaf().shape().filter(|_| !self.0.is_empty()).map(|shape| model.reachable(shape));
        let mut fields = within.iter().flatten().flat_map(|shape| &model[*shape].fields).chain([field]);
        fields.any(|field| self.0.contains_key(&field.identity))
    }

    /// What a field's own step makes of one value. Nothing is filled in.
    pub fn value(&self, model: &Model, field: &Field, mut value: Value) -> Value {
        if let Some(step) = self.0.get(&field.identity).filter(|_| !value.is_null()) {
            step.change(model, field, &mut value);
        }
        value
    }

    /// Changes a document in its public form.
    pub fn apply(&self, model: &Model, ty: &RecordType, document: &mut Document) {
        each_object(model, ty.shape, document, &mut |shape, object| {
            for (field, step) in shape.fields.iter().filter_map(|field| Some((field, self.0.get(&field.identity)?))) {
                if let Some(value) = object.get_mut(&field.key).filter(|value| !value.is_null()) {
                    step.change(model, field, value);
                    if value.is_null() {
                        object.shift_remove(&field.key);
                    }
                }
                if let Some(fill) = step.fill.as_ref().filter(|_| object.get(&field.key).is_none_or(Value::is_null)) {
                    object.insert(field.key.clone(), fill.clone());
                }
            }
        });
    }
}

impl Step {
    fn change(&self, model: &Model, field: &Field, value: &mut Value) {
        let mapped = |value: &Value| {
            let text = values::id_text(value).or_else(|| value.as_bool().map(|flag| flag.to_string()));
            text.and_then(|text| self.options.get(&text)).cloned()
        };
        match value {
            Value::Array(items) if items.iter().any(|item| mapped(item).is_some()) => {
                // Where several values become one, only the items that had the first of them stay.
                let mut firsts = HashMap::new();
                items.retain_mut(|item| {
                    let was = item.clone();
                    *item = mapped(&was).unwrap_or_else(|| was.clone());
                    was.is_null()
                        || (!item.is_null() && *firsts.entry(item.clone()).or_insert_with(|| was.clone()) == was)
                });
            }
            _ => mapped(value).into_iter().for_each(|mapped| *value = mapped),
        }
        if !self.convert {
            return;
        }
        let is_single = match &field.kind {
            Kind::Relation(relation) => !model[*relation].many,
            kind => !matches!(kind, Kind::List(_) | Kind::Json),
        };
        if let Value::Array(items) = value {
            for item in items.iter_mut() {
                self.principal
                    .as_ref()
                    .and_then(|key| item.get(key).cloned())
                    .into_iter()
                    .for_each(|bare| *item = bare);
            }
            if is_single && items.len() <= 1 {
                *value = items.pop().unwrap_or_default();
            }
        }
        if matches!(field.kind, Kind::Relation(_)) && !is_single && (value.is_string() || value.is_number()) {
            *value = Value::Array(vec![value.take()]);
        }
        cast::value(model, &field.kind, value);
    }
}

/// The field that holds the value of each item, if this is a repeatable.
fn principal<'m>(model: &'m Model, field: &Field) -> Option<&'m Field> {
    model[field.kind.leaf().shape()?].principal_field()
}

/// All fields of one built-in value have the same shape, and a step belongs to the shape.
fn is_in_shared_built_in(model: &Model, field: &Field) -> bool {
    let holds_it =
        |shape: ShapeRef| model[shape].built_in.is_some() && model[shape].by_identity(field.identity).is_some();
    let shapes = model.shapes.iter().flat_map(|shape| &shape.fields).filter_map(|user| user.kind.leaf().shape());
    shapes.filter(|shape| holds_it(*shape)).count() > 1
}

/// Whether a sum of money would move, which takes only the first of its keys along.
fn is_taken_apart((old, was): (&Model, &Field), (new, field): (&Model, &Field)) -> bool {
    let is_money = |field: &Field| matches!(field.rule, Some(Rule::Money(_))) && field.keys().len() > 2;
    let places = |model: &Model, field: &Field| [is_money(field), principal(model, field).is_some_and(is_money)];
    places(old, was) != [false; 2] && places(old, was) != places(new, field)
}

/// The field of the new model that a migration is about.
fn target<'m>(new: &'m Model, migration: &Migration) -> Result<(&'m RecordType, &'m Field), String> {
    let ty = new.find(&migration.r#type).ok_or_else(|| new.unknown_type(&migration.r#type).replacen('T', "t", 1))?;
    let paths = migration.paths();
    paths
        .iter()
        .find_map(|path| Some((ty, new.fields_along(ty.shape, path)?.pop()?)))
        .ok_or_else(|| no_field(new, ty, &paths[0]))
}
