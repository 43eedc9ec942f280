//! Flattens `$ref`, `allOf`, `oneOf` and `anyOf` into a list of plain alternatives.
//!
//! For example, `{ "allOf": [A], "oneOf": [B, C] }` has two alternatives: A with B, and A with C.

use std::collections::HashSet;
use std::ops::Range;

use jsonschema::Draft;
use serde_json::Value;

use super::node::Node;
use crate::schema::{SchemaSet, Target};

const MAX_ALTERNATIVES: usize = 2000;

/// The keywords that say something about a value's shape, and not only which keys it must have.
const SHAPE_KEYWORDS: [&str; 5] = ["type", "enum", "const", "properties", "items"];

/// One way to satisfy a schema: all of `parts` at once.
#[derive(Clone, Default)]
pub(super) struct Alternative<'d> {
    /// The subschemas that a value has to satisfy.
    pub parts: Vec<Node<'d>>,
    /// Where to look for titles and our keywords, outermost first. These are more than `parts`: old
    /// drafts ignore the siblings of `$ref`, but people put descriptions there.
    pub annotations: Vec<Node<'d>>,
    /// The schemas that apply only sometimes: `then`, `else`, dependent schemas, and choices that
    /// were not expanded.
    pub conditionals: Vec<Node<'d>>,
    /// The targets of `$ref`, outermost first.
    pub targets: Vec<FollowedReference<'d>>,
    /// The reference, if this refers to a definition's records.
    pub records: Option<RecordsReference<'d>>,
    /// The values of `const`, except in draft 4, which does not have that keyword.
    pub constants: Vec<&'d Value>,
    /// Whether one of its schemas is `false`, so that no value satisfies it.
    pub is_impossible: bool,
    /// How many of the first `parts` all alternatives of the schema have.
    shared_part_count: usize,
    /// The same for `annotations`.
    shared_annotation_count: usize,
    /// The branches of each `oneOf` and `anyOf` that is still to be expanded.
    choices: Vec<Vec<Node<'d>>>,
}

/// The target of a `$ref` to a schema.
#[derive(Clone)]
pub(super) struct FollowedReference<'d> {
    pub target: Node<'d>,
    /// Which of the alternative's parts came from the target.
    pub parts: Range<usize>,
}

/// A `$ref` to the records of a definition.
#[derive(Clone)]
pub(super) struct RecordsReference<'d> {
    /// The position of that definition.
    pub definition: usize,
    /// Whether documents have a record's `_id`, and not its external id.
    pub by_id: bool,
    /// The schema that has the `$ref`.
    pub referrer: Node<'d>,
}

impl<'d> Alternative<'d> {
    /// Returns the ways to satisfy all of `nodes`. Too many come back as one that allows anything.
    pub fn expand(schemas: &SchemaSet<'d>, nodes: &[Node<'d>]) -> Vec<Self> {
        let mut base = Self::default();
        for node in nodes {
            base.add_schema(schemas, node);
        }
        base.shared_part_count = base.parts.len();
        base.shared_annotation_count = base.annotations.len();
        let unconstrained = Self {
            annotations: base.annotations.clone(),
            shared_annotation_count: base.shared_annotation_count,
            ..Self::default()
        };
        let mut found = Vec::new();
        base.expand_choices(schemas, &mut found);
        if found.len() > MAX_ALTERNATIVES { vec![unconstrained] } else { found }
    }

    /// Returns the ways to satisfy one schema.
    pub fn expand_one(schemas: &SchemaSet<'d>, node: &Node<'d>) -> Vec<Self> {
        Self::expand(schemas, std::slice::from_ref(node))
    }

    /// Returns the ways to satisfy any of `declarations`, under the same limit. A declaration that
    /// is repeated counts once.
    pub fn expand_any(schemas: &SchemaSet<'d>, declarations: &[Vec<Node<'d>>]) -> Vec<Self> {
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        for nodes in declarations {
            let places: Vec<_> = nodes.iter().map(Node::borrowed_place).collect();
            if seen.insert(places) {
                found.extend(Self::expand(schemas, nodes));
            }
            if found.len() > MAX_ALTERNATIVES {
                return vec![Self::default()];
            }
        }
        found
    }

    /// Returns the parts that every alternative of the same schema has.
    pub fn shared_parts(&self) -> &[Node<'d>] {
        &self.parts[..self.shared_part_count]
    }

    /// Returns the annotations that every alternative of the same schema has.
    pub fn shared_annotations(&self) -> &[Node<'d>] {
        &self.annotations[..self.shared_annotation_count]
    }

    /// Returns the annotations that came with its own branch.
    pub fn own_annotations(&self) -> &[Node<'d>] {
        &self.annotations[self.shared_annotation_count..]
    }

    /// Returns the value of `keyword` in each part that has it.
    pub fn values_of<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'d Value> + 'a {
        self.parts.iter().filter_map(move |part| part.value.get(keyword))
    }

    /// Whether any part has `keyword`.
    pub fn has(&self, keyword: &str) -> bool {
        self.parts.iter().any(|part| part.has(keyword))
    }

    /// Returns each declaration of a property, with its key. One that is `false` is left out, as it
    /// declares that there is no such property.
    pub fn properties(&self) -> impl Iterator<Item = (&'d str, Node<'d>)> + '_ {
        self.parts.iter().filter_map(|part| part.get("properties")).flat_map(|properties| {
            let keys = properties.value.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
            keys.zip(properties.children()).filter(|(_, node)| *node.value != false)
        })
    }

    /// Returns the parts that decide which fields an object has, and which of them are required.
    pub fn structural_parts(&self) -> impl Iterator<Item = &Node<'d>> {
        self.parts.iter().filter(|part| part.has("properties") || part.has("required"))
    }

    /// Whether any part requires this key.
    pub fn requires(&self, key: &str) -> bool {
        self.values_of("required").filter_map(Value::as_array).flatten().any(|required| required == key)
    }

    /// Adds an alternative to `found` for each branch of the first choice that describes a shape.
    /// The other choices become conditionals.
    fn expand_choices(mut self, schemas: &SchemaSet<'d>, found: &mut Vec<Self>) {
        let mut choices = std::mem::take(&mut self.choices);
        let describes_shape = |branch: &Node<'d>| Self::describes_shape(schemas, branch);
        let index = choices.iter().position(|branches| branches.iter().any(describes_shape));
        let chosen = index.map(|index| choices.remove(index));
        self.conditionals.extend(choices.into_iter().flatten());
        let Some(branches) = chosen else {
            found.push(self);
            return;
        };
        for branch in branches {
            if found.len() > MAX_ALTERNATIVES {
                return;
            }
            let mut alternative = self.clone();
            alternative.add_schema(schemas, &branch);
            alternative.expand_choices(schemas, found);
        }
    }

    fn describes_shape(schemas: &SchemaSet<'d>, branch: &Node<'d>) -> bool {
        let mut alone = Self::default();
        alone.add_schema(schemas, branch);
        alone.records.is_some() || !alone.choices.is_empty() || SHAPE_KEYWORDS.iter().any(|keyword| alone.has(keyword))
    }

    /// Adds a schema that has to hold, with all that its `$ref` and `allOf` bring.
    fn add_schema(&mut self, schemas: &SchemaSet<'d>, node: &Node<'d>) {
        if *node.value == false {
            self.is_impossible = true;
        }
        if !node.value.is_object() || self.annotations.iter().any(|seen| seen.is(node)) {
            return;
        }
        self.annotations.push(node.clone());

        let resolved = &schemas.resolved[node.source];
        let reference = resolved.references.get(&node.pointer);
        let draft = resolved.draft_at(&node.pointer);
        // Up to draft 7, the keywords beside a `$ref` to a schema are ignored.
        let keywords_apply = draft > Draft::Draft7 || matches!(reference, None | Some(Target::Records { .. }));
        if keywords_apply {
            self.parts.push(node.clone());
            if draft > Draft::Draft4
                && let Some(constant) = node.value.get("const")
            {
                self.constants.push(constant);
            }
        }
        match reference {
            Some(&Target::Records { source, by_id }) => {
                self.records = Some(RecordsReference { definition: source, by_id, referrer: node.clone() });
            }
            Some(Target::Schema { source, pointer }) => self.follow_reference(schemas, *source, pointer),
            Some(Target::Metaschema { .. }) | None => {}
        }
        // With several candidates, a dynamic reference's target depends on how a value is reached.
        if let Some([only]) = resolved.dynamic.get(&node.pointer).map(Vec::as_slice) {
            self.follow_reference(schemas, node.source, only);
        }
        if keywords_apply {
            self.add_subschemas(schemas, node);
        }
    }

    fn follow_reference(&mut self, schemas: &SchemaSet<'d>, source: usize, pointer: &str) {
        let Some(value) = schemas.at(source, pointer) else { return };
        let target = Node { source, pointer: pointer.to_owned(), value };
        // It goes before the targets that it leads to in turn.
        let index = self.targets.len();
        let first_part = self.parts.len();
        self.add_schema(schemas, &target);
        self.targets.insert(index, FollowedReference { target, parts: first_part..self.parts.len() });
    }

    /// Adds the subschemas that apply to the same value as `node`.
    fn add_subschemas(&mut self, schemas: &SchemaSet<'d>, node: &Node<'d>) {
        if let Some(all_of) = node.get("allOf") {
            for part in all_of.children() {
                self.add_schema(schemas, &part);
            }
        }
        for keyword in ["oneOf", "anyOf"] {
            if let Some(branches) = node.get(keyword) {
                self.choices.push(branches.children());
            }
        }
        for keyword in ["then", "else"] {
            if let Some(conditional) = node.get(keyword) {
                self.conditionals.push(conditional);
            }
        }
        for keyword in ["dependentSchemas", "dependencies"] {
            if let Some(by_key) = node.get(keyword) {
                self.conditionals.extend(by_key.children());
            }
        }
    }
}

/// Returns the outermost `$ref` target, if every alternative comes through the same one.
pub(super) fn shared_target<'a, 'd>(alternatives: &'a [Alternative<'d>]) -> Option<&'a Node<'d>> {
    let target = &alternatives.first()?.targets.first()?.target;
    let comes_through_it = |alternative: &Alternative<'_>| {
        alternative.targets.first().is_some_and(|own| own.target.borrowed_place() == target.borrowed_place())
    };
    alternatives.iter().all(comes_through_it).then_some(target)
}
