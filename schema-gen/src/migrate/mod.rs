//! Migrations: how stored values are carried from one model to the next.

mod renames;
mod steps;
mod types;
mod unset;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use renames::{Renames, upgrade};
pub use steps::Steps;
pub use types::TypeRenames;
pub use unset::unset;

use crate::document::Document;
use crate::model::{Field, Kind, Model, RecordType, Shape, ShapeRef};
use crate::{Problem, did_you_mean, values};

/// A new name for a type, or what to do with one field's stored values. The steps run in the order that they stand in here.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Migration {
    /// The definition's name.
    pub r#type: String,
    /// The key, or keys with dots between them. With `renameTo`, the old one. With none, the type is renamed.
    pub field: Option<String>,
    pub rename_to: Option<String>,
    /// The new value for each old one. Null unsets it.
    pub map_options: Option<Document>,
    #[serde(default)]
    pub convert: bool,
    /// The value for records that have none.
    pub fill: Option<Value>,
}

const FORM: &str = "a migration has \"type\", \"field\", and any of \"renameTo\", \"mapOptions\", \"convert\" and \
    \"fill\"; or only \"type\" and \"renameTo\"";

impl Migration {
    pub fn read_all(documents: &[Value]) -> Result<Vec<Self>, Vec<Problem>> {
        let (mut migrations, mut problems) = (Vec::new(), Vec::new());
        for (at, document) in documents.iter().enumerate() {
            problems.extend(values::unstorable(document).into_iter().map(|problem| problem.under(&place(at))));
            match Self::deserialize(document) {
                Ok(migration) if migration.is_whole() => migrations.push(migration),
                Ok(_) => problems.push(Problem::new(place(at), FORM)),
                Err(error) => problems.push(Problem::new(place(at), format!("{FORM} ({error})"))),
            }
        }
        if problems.is_empty() { Ok(migrations) } else { Err(problems) }
    }

    fn changes_values(&self) -> bool {
        self.map_options.is_some() || self.convert || self.fill.is_some()
    }

    fn is_whole(&self) -> bool {
        match self.field {
            Some(_) => self.rename_to.is_some() || self.changes_values(),
            None => self.rename_to.is_some() && !self.changes_values(),
        }
    }

    /// The type's new name, if that is what it gives.
    fn new_type_name(&self) -> Option<&str> {
        self.rename_to.as_deref().filter(|_| self.field.is_none())
    }

    /// Where the field may stand afterwards. The dots in `field` may be those of one key.
    fn paths(&self) -> Vec<String> {
        let Some(field) = &self.field else { return Vec::new() };
        let Some(to) = &self.rename_to else { return vec![field.clone()] };
        let within = field.rsplit_once('.').map(|(parent, _)| format!("{parent}.{to}"));
        within.into_iter().chain([to.clone()]).collect()
    }
}

fn no_field(model: &Model, ty: &RecordType, path: &str) -> String {
    let hint = did_you_mean(path, model[ty.shape].fields.iter().map(|field| field.key.as_str()));
    format!("{} has no field \"{path}\"{hint}", ty.name())
}

/// A field that a definition declares for its own records, as the shapes that embed or extend that definition have it.
fn copies<'m>(model: &'m Model, ty: &RecordType, field: &'m Field) -> impl Iterator<Item = (&'m Shape, &'m Field)> {
    let is_own = model.types[field.origin.0].id == ty.id && model[ty.shape].by_identity(field.identity).is_some();
    model.shapes.iter().filter(move |shape| is_own && !shape.is_union()).filter_map(|shape| {
        let copy = shape.by_key(&field.key)?;
        (copy.origin == field.origin && copy.identity != field.identity).then_some((shape, copy))
    })
}

fn place(position: usize) -> String {
    format!("/migrations/{position}")
}

/// Calls `visit` with each object of a document and its shape, before it goes into the object's fields.
fn each_object(model: &Model, shape: ShapeRef, object: &mut Document, visit: &mut impl FnMut(&Shape, &mut Document)) {
    fn within(model: &Model, kind: &Kind, value: &mut Value, visit: &mut impl FnMut(&Shape, &mut Document)) {
        match (kind, value) {
            (Kind::Object(shape), Value::Object(object)) => each_object(model, *shape, object, visit),
            (Kind::List(item), Value::Array(items)) => {
                items.iter_mut().for_each(|value| within(model, &item.kind, value, visit))
            }
            _ => {}
        }
    }
    visit(&model[shape], object);
    for field in &model[shape].fields {
        object.get_mut(&field.key).into_iter().for_each(|value| within(model, &field.kind, value, visit));
    }
}
