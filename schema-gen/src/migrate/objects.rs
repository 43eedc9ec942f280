//! Walks the objects of a document that is on its way from one model to the next.

use serde_json::Value;

use super::json::Schemas;
use crate::Problem;
use crate::document::Document;
use crate::model::{Field, Kind, Model, Shape, ShapeRef};

/// Changes the keys or values of one object, and returns what that loses.
type Migrate<'f> = &'f dyn Fn(&Shape, &mut Document) -> Vec<Problem>;

/// Migrates each object of a document, before it goes into the object's fields.
pub(super) fn migrate_each(
    model: &Model,
    shape: ShapeRef,
    object: &mut Document,
    migrate: Migrate<'_>,
) -> Vec<Problem> {
    let mut lost = migrate(&model[shape], object);
    for field in &model[shape].fields {
        let Some(value) = object.get_mut(&field.key) else { continue };
        if *field.kind.leaf() == Kind::Json && !field.embeds.is_empty() {
            let declarations = field.repeats.iter().chain([&field.origin]).cloned().collect();
            lost.extend(within_json(model, &Schemas::at(model, declarations), value, migrate));
        } else {
            lost.extend(within(model, &field.kind, value, migrate));
        }
    }
    if !model[shape].undeclared_at.is_empty() {
        let schemas = Schemas::at(model, model[shape].undeclared_at.iter().cloned().collect());
        for (_, value) in object.iter_mut().filter(|(key, _)| model[shape].by_key(key).is_none()) {
            lost.extend(within_json(model, &schemas, value, migrate));
        }
    }
    lost
}

/// A value with no shape, such as a map, may embed definitions. Their objects are migrated as their own records are.
fn within_json(model: &Model, schemas: &Schemas<'_>, value: &mut Value, migrate: Migrate<'_>) -> Vec<Problem> {
    let object = match value {
        _ if schemas.is_empty() => return Vec::new(),
        Value::Array(items) => {
            return items.iter_mut().flat_map(|item| within_json(model, schemas, item, migrate)).collect();
        }
        Value::Object(object) => object,
        _ => return Vec::new(),
    };
    let fits = schemas.definitions().map(|ty| {
        let accepts = |migrated: &Value| ty.validate(migrated).is_empty();
        (Misfit::of(model, &model[ty.shape], object, migrate, accepts), ty.shape)
    });
    let embedded = fits.min().map(|(_, shape)| shape);
    let mut lost = embedded.map(|shape| migrate_each(model, shape, object, migrate)).unwrap_or_default();
    let is_done = |key: &str| {
        embedded.is_some_and(|shape| model[shape].by_key(key).is_some() || !model[shape].undeclared_at.is_empty())
    };
    for (key, inner) in
        object.iter_mut().filter(|(key, inner)| !is_done(key) && (inner.is_object() || inner.is_array()))
    {
        lost.extend(within_json(model, &schemas.under(key), inner, migrate));
    }
    lost
}

fn within(model: &Model, kind: &Kind, value: &mut Value, migrate: Migrate<'_>) -> Vec<Problem> {
    match (kind, value) {
        (Kind::Object(shape), Value::Object(object)) => migrate_each(model, *shape, object, migrate),
        (Kind::Union(union), Value::Object(object)) => match member_for(model, &model[*union], object, migrate) {
            Some(member) => migrate_each(model, member, object, migrate),
            None => Vec::new(),
        },
        (Kind::List(item), Value::Array(items)) => {
            items.iter_mut().flat_map(|value| within(model, &item.kind, value, migrate)).collect()
        }
        _ => Vec::new(),
    }
}

/// How badly an object fits a member once it is migrated as one. What tells the most comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    /// The fields with one option, such as `kind: card`, that hold something else.
    wrong_tags: usize,
    shares_no_key: bool,
    missing_keys: usize,
    undeclared_keys: usize,
    is_refused: bool,
    is_changed: bool,
}

impl Misfit {
    fn of(
        model: &Model,
        shape: &Shape,
        object: &Document,
        migrate: Migrate<'_>,
        accepts: impl Fn(&Value) -> bool,
    ) -> Self {
        let mut migrated = object.clone();
        migrate(shape, &mut migrated);
        let is_wrong_tag = |field: &&Field| match (&field.kind, migrated.get(&field.key)) {
            (Kind::Enum(options), Some(Value::String(tag))) => {
                matches!(model[*options].options.as_slice(), [only] if only.value != *tag)
            }
            _ => false,
        };
        let is_missing = |field: &&Field| field.always_set() && !migrated.contains_key(&field.key);
        let undeclared_keys = migrated.keys().filter(|key| shape.by_key(key).is_none()).count();
        Self {
            wrong_tags: shape.fields.iter().filter(is_wrong_tag).count(),
            shares_no_key: undeclared_keys >= object.len(),
            missing_keys: shape.fields.iter().filter(is_missing).count(),
            undeclared_keys,
            is_changed: migrated != *object,
            is_refused: !accepts(&migrated.into()),
        }
    }
}

/// The member that an object in its old form belongs to. No member's schema need accept it yet.
fn member_for(model: &Model, union: &Shape, object: &Document, migrate: Migrate<'_>) -> Option<ShapeRef> {
    let misfit = |(at, member): &(usize, ShapeRef)| {
        let accepts = |migrated: &Value| union.member_checks.get(*at).is_some_and(|(_, check)| check.accepts(migrated));
        Misfit::of(model, &model[*member], object, migrate, accepts)
    };
    let members = union.fields.iter().enumerate().filter_map(|(at, member)| Some((at, member.kind.shape()?)));
    members.min_by_key(misfit).map(|(_, member)| member)
}
