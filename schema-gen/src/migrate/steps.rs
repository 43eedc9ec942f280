//! The migrations that change values: those that were asked for, and those that the definitions imply.

use std::collections::HashMap;

use serde_json::Value;

use super::json::{self, Inside, Segment};
use super::objects::migrate_each;
use super::paths::{Target, copies};
use super::{Migration, place};
use crate::document::{Document, cast};
use crate::model::{Field, Kind, Model, RecordType, Rule, ShapeRef};
use crate::{Id, Problem, values};

const SHARED_BUILT_IN: &str =
    "this is a part of a built-in value that other fields have too, and it would change in all of them";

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
    /// In a `JSON` field, the steps for places inside its value.
    inner: Vec<InnerStep>,
}

struct InnerStep {
    path: Vec<Segment>,
    /// What is converted to.
    kind: Kind,
    step: Step,
}

impl Steps {
    pub fn of(old: &Model, new: &Model, migrations: &[Migration]) -> Result<Self, Vec<Problem>> {
        let before: HashMap<Id, &Field> =
            old.shapes.iter().flat_map(|shape| &shape.fields).map(|field| (field.identity, field)).collect();
        let (mut steps, mut problems) = (Self::default(), Vec::new());
        for field in new.shapes.iter().flat_map(|shape| &shape.fields) {
            steps.imply((old, before.get(&field.identity).copied()), (new, field));
        }
        // Renaming a key inside a `JSON` field may leave no other sign that its records change.
        for rename in new.renames.iter().skip(old.renames.len()).filter(|rename| rename.within.is_some()) {
            steps.0.entry(rename.shape).or_default();
        }
        for (at, migration) in migrations.iter().enumerate().filter(|(_, migration)| migration.field.is_some()) {
            let added = migration.targets(new).and_then(|(ty, targets)| {
                for Target { field, inside, .. } in targets.iter().filter(|_| migration.changes_values()) {
                    for field in copies(new, ty, field).map(|(_, copy)| copy).chain([*field]) {
                        match inside {
                            Some(inside) => steps.add_inside(migration, new, field, inside)?,
                            None => steps.add(migration, (old, before.get(&field.identity).copied()), (new, field))?,
                        }
                    }
                }
                Ok(())
            });
            problems.extend(added.err().map(|reason| Problem::new(place(at), reason)));
        }
        if problems.is_empty() { Ok(steps) } else { Err(problems) }
    }

    fn add_inside(
        &mut self,
        migration: &Migration,
        new: &Model,
        field: &Field,
        inside: &Inside,
    ) -> Result<(), &'static str> {
        if is_in_shared_built_in(new, field) {
            return Err(SHARED_BUILT_IN);
        }
        if migration.convert && inside.kind.is_none() {
            return Err("the schema gives no plain type here to convert to");
        }
        let inner = &mut self.0.entry(field.identity).or_default().inner;
        let at = inner.iter().position(|known| known.path == inside.path).unwrap_or_else(|| {
            let kind = inside.kind.clone().unwrap_or_default();
            inner.push(InnerStep { path: inside.path.clone(), kind, step: Step::default() });
            inner.len() - 1
        });
        let step = &mut inner[at].step;
        step.options.extend(migration.map_options.clone().unwrap_or_default());
        step.convert |= migration.convert;
        step.fill = migration.fill.clone().or(step.fill.take());
        Ok(())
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
            return Err(SHARED_BUILT_IN);
        }
        // A map's values are mapped and converted as a list's are.
        if let Some(values) = json::map_values(new, field) {
            let convert = migration.convert && values.kind.is_some();
            self.add_inside(&Migration { convert, fill: None, ..migration.clone() }, new, field, &values)?;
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
        let embedded = field.embeds.iter().map(|ty| model[*ty].shape);
        let roots = field.kind.leaf().shape().into_iter().chain(embedded).filter(|_| !self.0.is_empty());
        let within = roots.flat_map(|shape| model.reachable(shape));
        let mut fields = within.flat_map(|shape| &model[shape].fields).chain([field]);
        fields.any(|field| self.0.contains_key(&field.identity))
    }

    /// What a field's own step makes of one value. Nothing is filled in.
    pub fn value(&self, model: &Model, field: &Field, mut value: Value) -> Value {
        if let Some(step) = self.0.get(&field.identity).filter(|_| !value.is_null()) {
            step.change(model, &field.kind, &mut value);
        }
        value
    }

    /// Changes a document in its public form.
    pub fn apply(&self, model: &Model, ty: &RecordType, document: &mut Document) {
        migrate_each(model, ty.shape, document, &|shape, object| {
            for (field, step) in shape.fields.iter().filter_map(|field| Some((field, self.0.get(&field.identity)?))) {
                step.apply(model, &field.kind, object, &field.key);
            }
            Vec::new()
        });
    }
}

impl InnerStep {
    fn apply(&self, model: &Model, value: &mut Value) {
        let Some((last, within)) = self.path.split_last() else { return };
        json::each_holder(value, within, &mut |object| {
            let keys = match last {
                Segment::Key(key) => vec![key.clone()],
                Segment::Each => object.keys().cloned().collect(),
            };
            keys.iter().for_each(|key| self.step.apply(model, &self.kind, object, key));
        });
    }
}

impl Step {
    fn apply(&self, model: &Model, kind: &Kind, object: &mut Document, key: &str) {
        if let Some(value) = object.get_mut(key).filter(|value| !value.is_null()) {
            self.change(model, kind, value);
            if value.is_null() {
                object.shift_remove(key);
            }
        }
        if let Some(fill) = self.fill.as_ref().filter(|_| object.get(key).is_none_or(Value::is_null)) {
            object.insert(key.to_owned(), fill.clone());
        }
    }

    fn change(&self, model: &Model, kind: &Kind, value: &mut Value) {
        self.inner.iter().for_each(|inner| inner.apply(model, value));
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
        let is_single = match kind {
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
        if matches!(kind, Kind::Relation(_)) && !is_single && (value.is_string() || value.is_number()) {
            *value = Value::Array(vec![value.take()]);
        }
        cast::value(model, kind, value);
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
