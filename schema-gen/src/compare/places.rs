//! Says which definition or field a place in the generated schema stands for.

use std::collections::HashMap;

use crate::child_pointer;
use crate::model::{Kind, Model, Shape, Targets};

/// The path of each generated type, and the shape whose fields it has.
pub struct Places<'m>(HashMap<&'m str, (String, Option<&'m Shape>)>);

impl<'m> Places<'m> {
    pub fn of(model: &'m Model) -> Self {
        let mut places = HashMap::new();
        let mut next: std::collections::VecDeque<_> =
            model.types.iter().map(|ty| (ty.shape, child_pointer("", ty.name()))).collect();
        for (ty, (_, path)) in model.types.iter().zip(&next) {
            places.extend(ty.names.all().map(|name| (name, (path.clone(), None))));
        }
        while let Some((shape, path)) = next.pop_front() {
            let (shape, names) = (&model[shape], &model[shape].names);
            if places.contains_key(names.filter.as_str()) {
                continue;
            }
            let own = [&names.output, &names.input, &names.patch, &names.filter, &names.list_filter, &names.order_by];
            places.extend(own.map(|name| (name.as_str(), (path.clone(), Some(shape)))));
            for field in &shape.fields {
                let path = child_pointer(&path, &field.key);
                let owned = match field.kind.leaf() {
                    Kind::Enum(options) => {
                        vec![&model[*options].name, &model[*options].filter_name, &model[*options].list_filter_name]
                    }
                    Kind::Relation(to) if matches!(model[*to].targets, Targets::Several(_)) => {
                        vec![&model[*to].names.union, &model[*to].names.connection, &model[*to].names.edge]
                    }
                    _ => Vec::new(),
                };
                places.extend(owned.into_iter().map(|name| (name.as_str(), (path.clone(), None))));
                next.extend(field.kind.leaf().shape().map(|inner| (inner, path)));
            }
        }
        Self(places)
    }

    /// The path of a type, or of one of its fields. `None` for what no definition owns.
    pub fn path(&self, ty: &str, field: Option<&str>) -> Option<String> {
        let (path, shape) = self.0.get(ty).or_else(|| self.0.get(field.filter(|_| ty.ends_with("Root"))?))?;
        let field = shape.and_then(|shape| shape.by_name(field?));
        Some(field.map_or_else(|| path.clone(), |field| child_pointer(path, &field.key)))
    }
}
