//! The one model that every definition format ends in.

mod field;
mod record_type;
mod relation;

use std::ops::Index;

pub(crate) use field::ShapeRole;
pub use field::{Enum, EnumOption, Field, Item, Kind, Scalar, Shape, ShapeNames};
pub use record_type::{Inverse, KeyIndex, RecordType, TypeNames};
pub use relation::{Form, OnDelete, Relation, RelationNames, Targets};

use crate::{Id, did_you_mean};

/// All of one organisation's types at one revision.
#[derive(Default)]
pub struct Model {
    /// In the order of the sources.
    pub types: Vec<RecordType>,
    pub shapes: Vec<Shape>,
    pub enums: Vec<Enum>,
    pub relations: Vec<Relation>,
}

macro_rules! positions {
    ($($name:ident => $list:ident: $item:ty),*) => {$(
        /// A position in one [`Model`]. Unlike an [`Id`], it means nothing in another.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub(crate) usize);

        impl Index<$name> for Model {
            type Output = $item;

            fn index(&self, position: $name) -> &$item {
                &self.$list[position.0]
            }
        }
    )*};
}

positions!(
    TypeRef => types: RecordType,
    ShapeRef => shapes: Shape,
    EnumRef => enums: Enum,
    RelationRef => relations: Relation
);

impl Model {
    /// Finds a type by its definition's name in any letter case, by its definition's id, or by its GraphQL name.
    pub fn find(&self, name: &str) -> Option<&RecordType> {
        let by_definition = self.types.iter().find(|ty| ty.definition.answers_to(name));
        by_definition.or_else(|| self.types.iter().find(|ty| ty.names.object == name))
    }

    /// What to tell someone who asked for a type that [`Self::find`] does not know.
    pub fn unknown_type(&self, name: &str) -> String {
        format!("There is no definition \"{name}\"{}", did_you_mean(name, self.types.iter().map(RecordType::name)))
    }

    pub fn by_id(&self, id: Id) -> Option<&RecordType> {
        self.types.iter().find(|ty| ty.id == id)
    }

    pub fn by_graphql_name(&self, name: &str) -> Option<&RecordType> {
        self.types.iter().find(|ty| ty.names.object == name)
    }

    /// The types that `relation` may point at.
    pub fn targets<'m>(&'m self, relation: &Relation) -> Vec<&'m RecordType> {
        match &relation.targets {
            Targets::One(target) => vec![&self[*target]],
            Targets::Several(targets) => targets.iter().map(|target| &self[*target]).collect(),
            Targets::Any => self.types.iter().collect(),
        }
    }

    pub fn target_ids(&self, relation: &Relation) -> Vec<Id> {
        self.targets(relation).into_iter().map(|target| target.id).collect()
    }

    /// `root` and every shape embedded in it, once each.
    pub fn reachable(&self, root: ShapeRef) -> Vec<ShapeRef> {
        let mut found = indexmap::IndexSet::from([root]);
        let mut next = 0;
        while let Some(&shape) = found.get_index(next) {
            found.extend(self[shape].fields.iter().filter_map(|field| field.kind.leaf().shape()));
            next += 1;
        }
        found.into_iter().collect()
    }

    /// Every relation that records of `ty` can hold, at any depth.
    pub fn relations_of<'m>(&'m self, ty: &RecordType) -> impl Iterator<Item = (&'m Field, &'m Relation)> + use<'m> {
        let fields = self.reachable(ty.shape).into_iter().flat_map(|shape| &self[shape].fields);
        fields.filter_map(|field| match field.kind.leaf() {
            Kind::Relation(relation) => Some((field, &self[*relation])),
            _ => None,
        })
    }
}
