//! Says which definition or field a place in the generated schema stands for.

use std::collections::HashMap;

use crate::child_pointer;
use crate::model::{Kind, Model, Shape, Targets, TypeNames};

/// The path of each generated type, and the shape whose fields it has.
pub struct Places<'m> {
    places: HashMap<&'m str, (String, Option<&'m Shape>)>,
    /// The types of aggregates and groups, which only ever change with a field.
    summaries: HashMap<&'m str, (String, &'m Shape)>,
}

impl<'m> Places<'m> {
    pub fn of(model: &'m Model) -> Self {
        let (mut places, mut summaries) = (HashMap::new(), HashMap::new());
        let mut next: std::collections::VecDeque<_> =
            model.types.iter().map(|ty| (ty.shape, child_pointer("", ty.name()))).collect();
        for (ty, (_, path)) in model.types.iter().zip(&next) {
            places.extend(ty.all_names().flat_map(TypeNames::all).map(|name| (name, (path.clone(), None))));
            let own = [&ty.names.sums, &ty.names.averages, &ty.names.extremes, &ty.names.group_by, &ty.names.group_key];
            summaries.extend(own.map(|name| (name.as_str(), (path.clone(), &model[ty.shape]))));
        }
        while let Some((shape, path)) = next.pop_front() {
            let (shape, names) = (&model[shape], &model[shape].names);
            if places.contains_key(names.filter.as_str()) {
                continue;
            }
            places.extend(names.all().map(|name| (name.as_str(), (path.clone(), Some(shape)))));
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
        Self { places, summaries }
    }

    /// The path of a type, or of one of its fields. `None` for what no definition owns.
    pub fn path(&self, ty: &str, field: Option<&str>) -> Option<String> {
        if let Some((path, shape)) = self.summaries.get(ty) {
            // What records are grouped by begins with a field's name, as in `address_city` and `born_YEAR`.
            let mut names = std::iter::successors(field, |name| Some(name.rsplit_once('_')?.0));
            return names.find_map(|name| shape.by_name(name)).map(|field| child_pointer(path, &field.key));
        }
        let (path, shape) = self.places.get(ty).or_else(|| self.places.get(field.filter(|_| ty.ends_with("Root"))?))?;
        let field = shape.and_then(|shape| shape.by_name(field?));
        Some(field.map_or_else(|| path.clone(), |field| child_pointer(path, &field.key)))
    }
}
