//! Gives a shape its fields, and each field its settings.

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::alternative::Alternative;
use super::classify::{MAX_SCALE, valid_scale};
use super::node::{Node, SchemaPlace, description, find_keyword, find_text};
use super::{FieldSite, Mapper};
use crate::model::{Field, Kind, Rule, Scalar, ShapeRef};
use crate::names::is_user_name;
use crate::values::{self, codes::CodeList};

/// The keywords whose values can name other fields.
const KEYWORDS_THAT_NAME_FIELDS: [&str; 3] = ["x-rule", "x-remote", "x-sorted-by"];

/// One way to declare a key: the schemas that all apply to it in one alternative.
type Declaration<'d> = Vec<Node<'d>>;

/// A key of an object, with all that the object's schema says about it.
struct Property<'d> {
    key: &'d str,
    /// The declarations that make the field's kind. There is at least one.
    declarations: Vec<Declaration<'d>>,
    /// The conditional declarations of a key that has unconditional ones too. They do not change
    /// the field's kind.
    ignored: Vec<Declaration<'d>>,
    /// Whether every alternative requires the key.
    is_required: bool,
    /// Whether there are objects that none of `declarations` applies to.
    is_partly_declared: bool,
}

impl<'d> Mapper<'d, '_> {
    /// Gives a shape its fields, and returns their number. If that is more than `limit`, the shape
    /// is left empty.
    pub(super) fn fill_shape(&mut self, shape: ShapeRef, alternatives: &[Alternative<'d>], limit: usize) -> usize {
        let conditionals = self.expand_conditionals(alternatives);
        self.note_embeddings(shape, alternatives);
        self.note_embeddings(shape, &conditionals);
        let properties = properties(alternatives, &conditionals);
        if properties.len() <= limit {
            let fields = properties.iter().map(|property| self.field(shape, property)).collect();
            self.model.shapes[shape.0].fields = fields;
        }
        properties.len()
    }

    /// Returns the alternatives of the schemas that apply only sometimes, each schema taken once.
    fn expand_conditionals(&self, alternatives: &[Alternative<'d>]) -> Vec<Alternative<'d>> {
        let nodes = alternatives.iter().flat_map(|alternative| &alternative.conditionals);
        let distinct: IndexMap<_, _> = nodes.map(|node| (node.borrowed_place(), node)).collect();
        distinct.values().flat_map(|node| Alternative::expand_one(self.schemas, node)).collect()
    }

    fn field(&mut self, shape: ShapeRef, property: &Property<'d>) -> Field {
        let is_external_id = self.is_external_id(shape, property.key);
        let mut field = self.declared_field(shape, property, is_external_id || property.is_required);
        if is_external_id {
            field.nullable = false;
            field.indexed = true;
        } else if property.is_partly_declared {
            // Where no declaration applies, the key may hold anything.
            field.loose = true;
        }
        self.embeddings.note_in_field(&mut field, &property.declarations, &property.ignored);
        let all_schemas = property.declarations.iter().chain(&property.ignored).flatten();
        field.repeats = places_other_than(all_schemas, &field.origin);
        field
    }

    /// Whether a key of this shape is the external id of its records, or a part of it.
    fn is_external_id(&self, shape: ShapeRef, key: &str) -> bool {
        let shape = &self.model[shape];
        shape.is_record() && self.schemas.definitions[shape.source].external_id.iter().any(|part| part == key)
    }

    /// Makes a field with the kind and the settings that its own declarations give it.
    fn declared_field(&mut self, shape: ShapeRef, property: &Property<'d>, required: bool) -> Field {
        let key = property.key;
        let first_declaration = &property.declarations[0];
        let identity = self.registry.field_identity(self.model[shape].id, key);
        let stem = format!("{} {key}", self.model[shape].stem);
        let site = FieldSite { identity, stem, origin: first_declaration[0].place() };
        let mapped = self.map_kind(&property.declarations, &site, 0);
        let annotations = mapped.annotations.as_slice();
        let mut field = Field {
            identity,
            key: key.to_owned(),
            required,
            nullable: mapped.nullable,
            loose: mapped.loose,
            outgrown: self.registry.outgrown.contains(&identity),
            default: self.default_value(annotations, first_declaration, &mapped.kind),
            wanted_name: self.wanted_name(shape, key, first_declaration),
            kind: mapped.kind,
            origin: site.origin,
            ..Field::default()
        };
        copy_annotations(&mut field, annotations);

        // Our keywords count on a list's items too.
        let settings = [annotations, &mapped.item_annotations].concat();
        let names_fields = |node: &&Node<'d>| KEYWORDS_THAT_NAME_FIELDS.iter().any(|keyword| node.has(keyword));
        field.settings_at = places_other_than(settings.iter().filter(names_fields), &field.origin);

        // The rule comes before the storage id, because it can change the kind.
        self.read_rule(shape, &mut field, annotations);
        let class = field.kind.class(&self.model.relations);
        field.id = self.registry.storage_id(format_args!("{identity}:{class}"));
        self.read_index_settings(&mut field, &settings);
        self.read_searchable(&mut field, &settings);
        self.check_scale(&field, &settings);
        self.read_relation_settings(&field, &settings);
        field
    }

    /// Returns a boolean keyword if it is true, and reports a value that is no boolean.
    fn enabled_flag(&mut self, settings: &[Node<'d>], keyword: &str) -> Option<Node<'d>> {
        let node = find_keyword(settings, keyword)?;
        if !node.value.is_boolean() {
            self.problem(&node, format!("{keyword} must be true or false"));
        }
        (*node.value == true).then_some(node)
    }

    fn read_index_settings(&mut self, field: &mut Field, settings: &[Node<'d>]) {
        let indexed = self.enabled_flag(settings, "x-indexed");
        let unique = self.enabled_flag(settings, "x-unique");
        let sorted_by = find_keyword(settings, "x-sorted-by");
        if let Some(node) = &sorted_by {
            match serde_json::from_value(node.value.clone()) {
                Ok(keys) => field.sorted_by = keys,
                Err(_) => self.problem(node, "x-sorted-by must be a list of keys"),
            }
        }
        let is_unique = unique.is_some();
        // Each of the three asks for an index.
        let Some(request) = unique.or(indexed).or(sorted_by) else { return };
        let kind = field.kind.leaf();
        let has_principal = kind.shape().is_some_and(|shape| self.model[shape].principal.is_some());
        if kind.is_comparable() || has_principal {
            field.indexed = true;
            field.unique = is_unique;
        } else if matches!(kind, Kind::Relation(_)) {
            // Links are indexed in any case.
            field.unique = is_unique;
        } else {
            self.problem(&request, "only scalars, enums, relations and lists of them can be indexed or unique");
        }
    }

    /// A field is searched unless it says otherwise, or its value is not stored.
    fn read_searchable(&mut self, field: &mut Field, settings: &[Node<'d>]) {
        let is_unset = find_keyword(settings, "x-searchable").is_none();
        let is_wanted = is_unset || self.enabled_flag(settings, "x-searchable").is_some();
        let is_virtual = field.rule.as_ref().is_some_and(Rule::is_virtual);
        field.searchable = is_wanted && !is_virtual;
    }

    fn check_scale(&mut self, field: &Field, settings: &[Node<'d>]) {
        let Some(node) = find_keyword(settings, "x-scale") else { return };
        if valid_scale(node.value).is_none() {
            self.problem(&node, format!("the scale must be a whole number from 0 to {MAX_SCALE}"));
        } else if !matches!(field.kind.leaf(), Kind::Scalar(Scalar::Decimal { .. })) {
            self.problem(&node, "only a field of type \"number\" can have a scale");
        }
    }

    /// Returns the GraphQL name that a field is to have in place of its respelled key.
    fn wanted_name(&mut self, shape: ShapeRef, key: &str, declaration: &[Node<'d>]) -> Option<String> {
        // In the items of a repeatable attribute these keys are ours, so they keep their
        // underscore.
        let is_item = self.model[shape].principal.is_some() || self.model[shape].built_in.is_some();
        if is_item && matches!(key, "_id" | "_tags") {
            return Some(key.to_owned());
        }
        let node = find_keyword(declaration, "x-graphql-name")?;
        let name = node.value.as_str().filter(|name| is_user_name(name));
        if name.is_none() {
            self.problem(&node, "a GraphQL name begins with a letter, and goes on with letters, digits and _");
        }
        name.map(str::to_owned)
    }

    /// Returns a field's default, respelled if only that makes it valid.
    ///
    /// Real definitions have defaults that their own field refuses. Such a default is dropped with
    /// a warning, because using it would make every create fail.
    fn default_value(&mut self, annotations: &[Node<'d>], declaration: &[Node<'d>], kind: &Kind) -> Option<Value> {
        let node = find_keyword(annotations, "default").filter(|node| !node.value.is_null())?;
        let check = self.validators.as_ref()?.check(declaration.iter().map(Node::borrowed_place));
        if check.accepts(node.value) {
            return Some(node.value.clone());
        }
        if let Kind::Scalar(scalar) = kind
            && let Some(respelled) = values::respell(*scalar, node.value)
            && check.accepts(&respelled)
        {
            return Some(respelled);
        }
        self.warning(&node, "the default is not a valid value of its field, so it is not used");
        None
    }
}

/// Copies the annotations that need no check to a field.
fn copy_annotations(field: &mut Field, annotations: &[Node<'_>]) {
    let text = |keyword| find_text(annotations, keyword).map(str::to_owned);
    let is_true = |keyword| find_keyword(annotations, keyword).is_some_and(|node| *node.value == true);
    field.title = text("title");
    field.description = description(annotations);
    field.group = text("x-group");
    field.codes = find_text(annotations, "format").and_then(CodeList::of_format);
    field.given_id = text("x-id");
    field.deprecated = is_true("deprecated");
    field.read_only = is_true("readOnly");
    if let Some(rule) = find_keyword(annotations, "x-rule") {
        field.rule_text = rule.value.to_string();
    }
    if let Some(node) = find_keyword(annotations, "x-other-keys")
        && let Value::Array(keys) = node.value
    {
        field.other_keys = keys.iter().filter_map(Value::as_str).map(str::to_owned).collect();
    }
}

/// Returns the distinct places of these nodes, apart from `origin`.
fn places_other_than<'n, 'd: 'n>(nodes: impl Iterator<Item = &'n Node<'d>>, origin: &SchemaPlace) -> Vec<SchemaPlace> {
    let (source, pointer) = origin;
    let others = nodes.filter(|node| node.source != *source || node.pointer != *pointer);
    let distinct: IndexSet<SchemaPlace> = others.map(Node::place).collect();
    distinct.into_iter().collect()
}

/// Returns the keys that become fields: those of the alternatives, and then those that only
/// conditional schemas declare.
fn properties<'d>(alternatives: &[Alternative<'d>], conditionals: &[Alternative<'d>]) -> Vec<Property<'d>> {
    let mut declared = declarations_by_key(alternatives);
    let unconditional_count = declared.len();
    let mut ignored = IndexMap::new();
    for (key, declarations) in declarations_by_key(conditionals) {
        if declared.contains_key(key) {
            ignored.insert(key, declarations);
        } else {
            declared.insert(key, declarations);
        }
    }
    // A key such as an amount's currency belongs to another field.
    declared.retain(|_, declarations| find_keyword(&declarations[0], "x-part-of").is_none());

    let mut properties = Vec::new();
    for (index, (key, declarations)) in declared.into_iter().enumerate() {
        properties.push(Property {
            key,
            is_required: alternatives.iter().all(|alternative| alternative.requires(key)),
            is_partly_declared: index >= unconditional_count || declarations.len() < alternatives.len(),
            declarations,
            ignored: ignored.swap_remove(key).unwrap_or_default(),
        });
    }
    properties
}

/// Returns, for each key, its declaration in each alternative that has one.
fn declarations_by_key<'d>(alternatives: &[Alternative<'d>]) -> IndexMap<&'d str, Vec<Declaration<'d>>> {
    let mut declared: IndexMap<&str, Vec<Declaration<'d>>> = IndexMap::new();
    for alternative in alternatives {
        let mut own: IndexMap<&str, Declaration<'d>> = IndexMap::new();
        for (key, node) in alternative.properties() {
            own.entry(key).or_default().push(node);
        }
        for (key, declaration) in own {
            declared.entry(key).or_default().push(declaration);
        }
    }
    declared
}
