//! The shapes of built-in values, each made once however many fields have it.

use super::Mapper;
use super::alternative::{Alternative, Node};
use crate::model::{Shape, ShapeRef};
use crate::values::built_in;

impl Mapper<'_, '_> {
    /// `source` is the definition that wants it.
    pub(super) fn built_in(&mut self, name: &str, source: usize) -> Option<ShapeRef> {
        let (name, value) = built_in::find(name)?;
        if let Some(known) = self.built_ins.get(name) {
            return Some(*known);
        }
        let (id, principal) =
            (self.registry.id(format!("value:{name}")), value["x-principal"].as_str().map(str::to_owned));
        let stem = if built_in::is_value(name) { format!("{name}Value") } else { name.to_owned() };
        let shape = self.add_shape(Shape { id, stem, principal, built_in: Some(name), source, ..Shape::default() });
        self.built_ins.insert(name, shape);
        let node = Node { source, pointer: format!("/x-value/{name}"), value };
        self.fill(shape, &Alternative::expand(self.set, &[node]), usize::MAX);
        Some(shape)
    }
}
