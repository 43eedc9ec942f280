//! The one model that every definition format ends in.

mod call_paths;
mod export;
mod facet;
mod field;
mod history;
mod kind;
mod layout;
mod record_type;
mod relation;
mod remote;
mod rule;
mod shape;
mod sources;
mod view;

use std::collections::BTreeMap;
use std::ops::Index;

pub use call_paths::{CallPath, CallRoot, Related};
pub use facet::{Facet, FacetSource, Measure, Period};
pub use field::Field;
pub use kind::{Enum, EnumOption, Item, Kind};
pub use record_type::{Inverse, KeyIndex, RecordType, TypeNames};
pub use relation::{Form, OnDelete, Relation, RelationNames, Targets, Upload};
pub use remote::{Call, HookKind, Occasion, Remote, WriteHook};
pub use rule::{Rule, Sequence};
pub(crate) use shape::ShapeRole;
pub use shape::{Shape, ShapeNames};
pub use sources::{Derivation, Made, Sent, Source};
pub use view::{Mapping, Supply, View, ViewNames};

use crate::formats::name_in_key;
pub use crate::values::Scalar;
use crate::{Id, Regrouping, Rename, TypeRename, did_you_mean};

/// All of one organisation's types at one revision.
#[derive(Default)]
pub struct Model {
    /// The record types, in the order of the sources.
    pub types: Vec<RecordType>,
    pub shapes: Vec<Shape>,
    pub enums: Vec<Enum>,
    pub relations: Vec<Relation>,
    pub views: Vec<View>,
    /// The renames of fields, oldest first.
    pub renames: Vec<Rename>,
    /// The renames of definitions, oldest first.
    pub type_renames: Vec<TypeRename>,
    /// The GraphQL types of renamed definitions: the present name for each that they had before.
    pub renamed_graphql_types: BTreeMap<String, String>,
    /// Each time that a field left its group.
    pub regroupings: Vec<Regrouping>,
    /// Whether its API is an Apollo Federation subgraph.
    pub federated: bool,
    /// The name of each definition that there has ever been, by its id.
    type_names: BTreeMap<String, String>,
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
    /// The name of a kind for messages, much as GraphQL spells it.
    pub fn kind_name(&self, kind: &Kind) -> String {
        match kind {
            Kind::Scalar(scalar) => scalar.name().to_owned(),
            Kind::Json => "JSON".to_owned(),
            Kind::Enum(options) => self[*options].name.clone(),
            Kind::Object(shape) | Kind::Union(shape) => self[*shape].names.output.clone(),
            Kind::List(item) => format!("[{}]", self.kind_name(&item.kind)),
            Kind::Relation(relation) => {
                let relation = &self[*relation];
                let one = match (relation.item(), &relation.targets) {
                    (Some(item), _) => &self[item].names.output,
                    (None, Targets::One(target)) => &self[*target].names.object,
                    (None, Targets::Several(targets)) if !targets.is_empty() => &relation.names.union,
                    (None, Targets::Several(_) | Targets::Any) => crate::graphql::builtins::ANY_RECORD,
                };
                if relation.many { format!("[{one}]") } else { one.to_owned() }
            }
        }
    }

    /// The names of all the GraphQL types that are made from definitions, former names included.
    pub(crate) fn graphql_type_names(&self) -> impl Iterator<Item = &String> {
        let records = self.types.iter().flat_map(|ty| ty.names.types());
        let shapes = self.shapes.iter().flat_map(|shape| shape.names.all());
        let enums = self.enums.iter().flat_map(|one| [&one.name, &one.filter_name, &one.list_filter_name]);
        let relations =
            self.relations.iter().flat_map(|one| [&one.names.union, &one.names.connection, &one.names.edge]);
        let views = self.views.iter().flat_map(|view| [&view.names.connection, &view.names.edge]);
        records.chain(shapes).chain(enums).chain(relations).chain(views).chain(self.renamed_graphql_types.keys())
    }

    /// The ids of all indexes, including those of external ids.
    pub fn index_ids(&self) -> impl Iterator<Item = Id> {
        self.types.iter().flat_map(|ty| ty.indexes.iter().map(|index| index.id).chain([ty.external_index]))
    }

    /// The name of a type's definition, which may have been deleted.
    pub fn type_name(&self, id: Id) -> &str {
        self.type_names.get(&id.to_string()).map_or("", String::as_str)
    }

    /// Finds a type by what it is called, or else by what it was called before a rename.
    pub fn find(&self, name: &str) -> Option<&RecordType> {
        self.find_current(name).or_else(|| {
            let mut renames = self.type_renames.iter().rev().filter(|rename| rename.answered_to(name));
            renames.find_map(|rename| self.by_id(rename.ty))
        })
    }

    /// Finds a type by its definition's name in any letter case, by its definition's id, by its
    /// GraphQL name, or by a vendor's key such as `core/deal`.
    pub fn find_current(&self, name: &str) -> Option<&RecordType> {
        let by_definition = self.types.iter().find(|ty| ty.definition.answers_to(name));
        let by_graphql_name = || self.types.iter().find(|ty| ty.names.object == name);
        let by_vendor_key =
            || self.types.iter().find(|ty| name_in_key(name).is_some_and(|name| ty.definition.answers_to(name)));
        by_definition.or_else(by_graphql_name).or_else(by_vendor_key)
    }

    /// What to tell someone who asked for a type that [`Self::find`] does not know.
    pub fn unknown_type(&self, name: &str) -> String {
        format!("There is no definition \"{name}\"{}", did_you_mean(name, self.types.iter().map(RecordType::name)))
    }

    /// Whether `_id` in a type's documents is the record's, and not a field of the definition.
    pub fn takes_ids(&self, ty: &RecordType) -> bool {
        self[ty.shape].by_key("_id").is_none()
    }

    /// Reads the value of a document's `_id` as the record's id. Another system's `_id`, which is no
    /// UUID, is a key like any other.
    pub fn record_id(&self, ty: &RecordType, value: &serde_json::Value) -> Option<String> {
        let id: uuid::fmt::Hyphenated = value.as_str()?.parse().ok()?;
        self.takes_ids(ty).then(|| id.to_string())
    }

    /// Takes the record's id out of a document.
    pub fn take_record_id(&self, ty: &RecordType, document: &mut crate::document::Document) -> Option<String> {
        let id = self.record_id(ty, document.get("_id")?)?;
        document.shift_remove("_id");
        Some(id)
    }

    /// The type that has this id.
    pub fn by_id(&self, id: Id) -> Option<&RecordType> {
        self.types.iter().find(|ty| ty.id == id)
    }

    pub(crate) fn shape_refs(&self) -> impl Iterator<Item = ShapeRef> {
        (0..self.shapes.len()).map(ShapeRef)
    }

    /// The field of any shape that has this [`Field::identity`].
    pub fn field_by_identity(&self, identity: Id) -> Option<&Field> {
        self.shapes.iter().find_map(|shape| shape.by_identity(identity))
    }

    /// The present name of the GraphQL type that has this name, or had it before its definition was
    /// renamed.
    pub fn present_graphql_name<'n>(&'n self, name: &'n str) -> &'n str {
        self.renamed_graphql_types.get(name).map_or(name, String::as_str)
    }

    /// The type whose GraphQL object has this name, or had it before a rename.
    pub fn by_graphql_name(&self, name: &str) -> Option<&RecordType> {
        let name = self.present_graphql_name(name);
        self.types.iter().find(|ty| ty.names.object == name)
    }

    /// Where in its source `ty` declares one of its fields, as a JSON Pointer, if it does.
    pub fn declaration(&self, ty: &RecordType, field: &Field) -> Option<String> {
        let (definition, place) = &field.origin;
        if self.types[*definition].id != ty.id {
            return None;
        }
        let pointer = ty.definition.source_pointer(place);
        if pointer.is_empty() { None } else { Some(pointer) }
    }

    /// The fields that a path leads through, passing through lists. The path is one key, or keys
    /// and GraphQL names with dots between them, such as `address.city`.
    pub fn fields_along(&self, root: ShapeRef, path: &str) -> Option<Vec<&Field>> {
        if let Some(field) = self[root].by_key(path) {
            return Some(vec![field]);
        }
        let mut fields = Vec::new();
        let mut shape = Some(root);
        for step in path.split('.') {
            let owner = &self[shape?];
            let field = owner.by_key(step).or_else(|| owner.by_name(step))?;
            fields.push(field);
            shape = field.kind.leaf().shape().filter(|inner| !self[*inner].is_union());
        }
        Some(fields)
    }

    /// The other definitions that a field of this type embeds whole, each with the place of its `$ref`
    /// in the source. One that says `"x-relation": false` is left out, as is a base in `allOf`.
    pub fn embedded_by<'m>(&'m self, ty: &'m RecordType) -> impl Iterator<Item = (String, &'m RecordType)> {
        ty.references.iter().filter_map(|(pointer, other, within)| {
            let is_whole = within.as_deref() == Some("") && self[*other].id != ty.id;
            let is_meant = ty.definition.schema.pointer(pointer)?["x-relation"] == false;
            let is_in_field = pointer.contains("/properties/");
            (is_whole && is_in_field && !is_meant).then(|| (ty.definition.source_pointer(pointer), &self[*other]))
        })
    }

    /// The type whose records are uploaded files.
    pub fn file_type(&self) -> Option<&RecordType> {
        let downloads = |field: &Field| matches!(field.rule, Some(Rule::Download));
        self.find(Upload::TYPE).filter(|ty| self[ty.shape].fields.iter().any(downloads))
    }

    /// The types that `relation` may point at.
    pub fn targets<'m>(&'m self, relation: &Relation) -> Vec<&'m RecordType> {
        match &relation.targets {
            Targets::One(target) => vec![&self[*target]],
            Targets::Several(targets) => targets.iter().map(|target| &self[*target]).collect(),
            Targets::Any => self.types.iter().collect(),
        }
    }

    /// The ids of the types that `relation` may point at.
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

    /// Returns the shapes of the objects that a value of this kind may hold, through any lists: the
    /// one shape of an object, or that of each member of a union.
    pub fn object_shapes(&self, kind: &Kind) -> Vec<ShapeRef> {
        match kind.leaf() {
            Kind::Union(union) => self[*union].fields.iter().filter_map(|member| member.kind.shape()).collect(),
            other => Vec::from_iter(other.shape()),
        }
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
