//! Standard contacts and transactions: one shape over the records of several types.

use serde_json::Value;

use super::{Field, Kind, Model, Scalar, ShapeRef, TypeRef};
use crate::Id;
use crate::document::Document;
use crate::values::{self, time};

pub struct View {
    /// Stands for a field's id in the facts of the records.
    pub id: Id,
    pub shape: ShapeRef,
    pub sources: Vec<Mapping>,
    pub names: ViewNames,
}

#[derive(Default)]
pub struct ViewNames {
    pub list: String,
    pub connection: String,
    pub edge: String,
}

/// Where one type has the value for each key of the view.
#[derive(Debug)]
pub struct Mapping {
    pub ty: TypeRef,
    pub supplies: Vec<(&'static str, Supply)>,
}

#[derive(Debug)]
pub enum Supply {
    Constant(String),
    /// The keys that lead to the value.
    Path(Vec<String>),
    /// The same, and what each of its values stands for.
    Translated(Vec<String>, Vec<(Value, &'static str)>),
}

impl Supply {
    pub fn path(&self) -> &[String] {
        match self {
            Self::Constant(_) => &[],
            Self::Path(path) | Self::Translated(path, _) => path,
        }
    }
}

impl View {
    pub fn mapping(&self, model: &Model, ty: Id) -> Option<&Mapping> {
        self.sources.iter().find(|mapping| model[mapping.ty].id == ty)
    }
}

impl Mapping {
    pub fn supply(&self, key: &str) -> Option<&Supply> {
        self.supplies.iter().find(|(known, _)| *known == key).map(|(_, supply)| supply)
    }

    /// The value of one of the view's fields for a record.
    pub fn read(&self, model: &Model, field: &Field, document: &Document) -> Option<Value> {
        let at = |path: &[String]| {
            let (first, rest) = path.split_first()?;
            let outer = model[model[self.ty].shape].by_key(first)?.read(document)?;
            rest.iter().try_fold(&*outer, |value, key| value.get(key)).cloned()
        };
        let text = match self.supply(&field.key)? {
            Supply::Constant(text) => text.clone(),
            Supply::Path(path) => values::id_text(&at(path)?).filter(|text| !text.starts_with('\0'))?,
            Supply::Translated(path, meanings) => {
                let value = at(path)?;
                meanings.iter().find(|(known, _)| *known == value)?.1.to_owned()
            }
        };
        match field.kind {
            Kind::Scalar(Scalar::DateTime) => time::respell_instant(&text).map(Value::from),
            _ => Some(text.into()),
        }
    }
}
