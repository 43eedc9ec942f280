//! Finds the one kind that holds the values of all of a field's alternatives.

use indexmap::IndexMap;
use serde_json::Value;

use super::alternative::{Alternative, shared_target};
use super::classify::{Class, classify};
use super::node::{Node, SchemaPlace, description, find_text};
use super::relations::relation_settings;
use super::{FieldSite, Mapper, TypeIdentity};
use crate::model::{Enum, EnumOption, EnumRef, Item, Kind, Scalar};

/// Lists that are nested deeper become `JSON`, because a schema can be a list of itself.
const MAX_LIST_DEPTH: usize = 4;

/// What the declarations of a field, or of a list's items, come to.
#[derive(Default)]
pub(super) struct Mapped<'d> {
    pub kind: Kind,
    pub nullable: bool,
    /// Whether values that are not of `kind` are valid too.
    pub loose: bool,
    /// Where the field's title, default and so on are found.
    pub annotations: Vec<Node<'d>>,
    /// The annotations of a list's items, where our keywords count as the list's.
    pub item_annotations: Vec<Node<'d>>,
}

/// Fields share an enum if they refer to the same target and allow the same values of it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct EnumKey {
    target: SchemaPlace,
    values: Vec<String>,
}

impl<'d> Mapper<'d, '_> {
    /// Works out a field's kind. Each of `declarations` is one way to declare the field: a list of
    /// schemas that all apply. `depth` counts the lists around the value.
    pub(super) fn map_kind(&mut self, declarations: &[Vec<Node<'d>>], site: &FieldSite, depth: usize) -> Mapped<'d> {
        let mut mapped = Mapped::default();
        // These are the alternatives that allow more than null, and the class of each.
        let mut alternatives = Vec::new();
        let mut classes = Vec::new();
        for alternative in Alternative::expand_any(self.schemas, declarations) {
            if mapped.annotations.is_empty() {
                mapped.annotations = alternative.shared_annotations().to_vec();
            }
            if self.stands_for_absence(&alternative, site, depth) {
                continue;
            }
            let classified = classify(&alternative);
            mapped.nullable |= classified.nullable;
            mapped.loose |= classified.loose;
            if classified.class != Class::Nothing {
                alternatives.push(alternative);
                classes.push(classified.class);
            }
        }
        if let [only] = alternatives.as_slice() {
            mapped.annotations.clone_from(&only.annotations);
        }

        let all_are = |wanted: fn(&Class) -> bool| !classes.is_empty() && classes.iter().all(wanted);
        mapped.kind = if let Some(settings) = relation_settings(&mapped.annotations) {
            self.declared_relation(&settings, site)
        } else if all_are(|class| *class == Class::Records) {
            self.referenced_relation(&alternatives, site)
        } else if all_are(|class| matches!(class, Class::Strings(_))) {
            Kind::Enum(self.enumeration(&alternatives, &classes, site))
        } else if all_are(|class| *class == Class::Object) {
            self.object_kind(alternatives, &mapped.annotations, site)
        } else if all_are(|class| *class == Class::Array) && can_be_list(&alternatives, depth) {
            let item = self.map_kind(&item_declarations(&alternatives), site, depth + 1);
            mapped.item_annotations = item.annotations;
            match item.kind {
                Kind::Relation(relation) => self.list_of_relations(relation, &mapped.item_annotations, depth),
                kind => Kind::List(Box::new(Item { kind, nullable: item.nullable || item.loose })),
            }
        } else if let Some(decimal) = self.generated_decimal(&alternatives, &classes, &mapped.annotations, site, depth)
        {
            mapped.loose |= decimal.loose;
            Kind::Scalar(decimal.scalar)
        } else {
            common_scalar(&classes).map_or(Kind::Json, Kind::Scalar)
        };
        mapped
    }

    /// Returns the enum of all the strings that the alternatives allow.
    fn enumeration(&mut self, alternatives: &[Alternative<'d>], classes: &[Class], site: &FieldSite) -> EnumRef {
        let options = enum_options(alternatives, classes);
        let target = shared_target(alternatives);
        let key = target.map(|target| EnumKey {
            target: target.place(),
            values: options.iter().map(|option| option.value.clone()).collect(),
        });
        if let Some(known) = key.as_ref().and_then(|key| self.enums.get(key)) {
            return *known;
        }
        let TypeIdentity { id, stem } = self.identify_type("enum", target, site);
        let position = EnumRef(self.model.enums.len());
        self.model.enums.push(Enum { id, options, stem, origin: site.origin.clone(), ..Enum::default() });
        if let Some(key) = key {
            self.enums.insert(key, position);
        }
        position
    }
}

/// Returns an option for each distinct string, in the order of the schema.
fn enum_options(alternatives: &[Alternative<'_>], classes: &[Class]) -> Vec<EnumOption> {
    let mut options = IndexMap::new();
    for (alternative, class) in alternatives.iter().zip(classes) {
        let Class::Strings(values) = class else { continue };
        // A branch's title and id are those of an option only if the branch has just that one.
        let annotations = if values.len() == 1 { alternative.own_annotations() } else { &[] };
        for value in values {
            options.entry(value).or_insert_with(|| EnumOption {
                value: value.clone(),
                description: description(annotations),
                given_id: find_text(annotations, "x-id").map(str::to_owned),
                ..EnumOption::default()
            });
        }
    }
    options.into_values().collect()
}

/// Whether these arrays can be a GraphQL list. A tuple, with a schema for each position, cannot.
fn can_be_list(arrays: &[Alternative<'_>], depth: usize) -> bool {
    let is_tuple = |array: &Alternative<'_>| array.has("prefixItems") || array.values_of("items").any(Value::is_array);
    depth < MAX_LIST_DEPTH && !arrays.iter().any(is_tuple)
}

/// Returns how each of these arrays declares its items.
fn item_declarations<'d>(arrays: &[Alternative<'d>]) -> Vec<Vec<Node<'d>>> {
    let declaration = |array: &Alternative<'d>| array.parts.iter().filter_map(|part| part.get("items")).collect();
    arrays.iter().map(declaration).collect()
}

/// Returns the one scalar that holds the values of all these classes, if there is one.
fn common_scalar(classes: &[Class]) -> Option<Scalar> {
    let (first, others) = classes.split_first()?;
    let mut common = as_scalar(first)?;
    for class in others {
        common = common.unify(as_scalar(class)?)?;
    }
    Some(common)
}

fn as_scalar(class: &Class) -> Option<Scalar> {
    match class {
        Class::Scalar(scalar) => Some(*scalar),
        Class::Strings(_) => Some(Scalar::String),
        Class::Nothing | Class::Records | Class::Object | Class::Array | Class::Mixed => None,
    }
}
