//! Flattens `$ref`, `allOf`, `oneOf` and `anyOf` into a list of plain alternatives.

use jsonschema::Draft;
use serde_json::Value;

use crate::child_pointer;
use crate::schema::{SchemaSet, Target};

const MOST_ALTERNATIVES: usize = 2000;

/// A subschema, and where it stands.
#[derive(Clone)]
pub(super) struct Node<'d> {
    pub source: usize,
    pub pointer: String,
    pub value: &'d Value,
}

impl<'d> Node<'d> {
    pub fn get(&self, key: &str) -> Option<Node<'d>> {
        Some(Node { source: self.source, pointer: child_pointer(&self.pointer, key), value: self.value.get(key)? })
    }

    pub fn place(&self) -> (usize, String) {
        (self.source, self.pointer.clone())
    }

    /// The items of an array, or the values of an object.
    pub fn children(&self) -> Vec<Node<'d>> {
        let child = |key: &str, value| Node { source: self.source, pointer: child_pointer(&self.pointer, key), value };
        match self.value {
            Value::Array(items) => items.iter().enumerate().map(|(at, item)| child(&at.to_string(), item)).collect(),
            Value::Object(entries) => entries.iter().map(|(key, item)| child(key, item)).collect(),
            _ => Vec::new(),
        }
    }
}

/// One way to satisfy a schema: all of `parts` at once.
#[derive(Clone, Default)]
pub(super) struct Alternative<'d> {
    pub parts: Vec<Node<'d>>,
    /// Where to look for titles and our keywords, outermost first. Old drafts ignore the siblings of `$ref`, but
    /// people put descriptions there.
    pub notes: Vec<Node<'d>>,
    /// How many of `parts` and of `notes` all alternatives share.
    pub shared: (usize, usize),
    /// Schemas that apply only sometimes: `then`, `else`, dependent schemas, and choices that were not expanded.
    pub conditionals: Vec<Node<'d>>,
    /// The targets of `$ref`, each with the range of `parts` that it brought.
    pub targets: Vec<(Node<'d>, std::ops::Range<usize>)>,
    /// The definition whose records this refers to, and the node that says so.
    pub records: Option<(usize, Node<'d>)>,
    /// The values of `const`, which draft 4 does not have.
    pub constants: Vec<&'d Value>,
    pub never: bool,
    choices: Vec<Vec<Node<'d>>>,
}

impl<'d> Alternative<'d> {
    /// The ways to satisfy all of `nodes`. Too many come back as one that says nothing.
    pub fn expand(set: &SchemaSet<'d>, nodes: &[Node<'d>]) -> Vec<Self> {
        let mut base = Self::default();
        nodes.iter().for_each(|node| base.absorb(set, node));
        base.shared = (base.parts.len(), base.notes.len());
        let opaque = Self { notes: base.notes.clone(), shared: (0, base.shared.1), ..Self::default() };
        let mut found = Vec::new();
        base.branch(set, &mut found);
        if found.len() > MOST_ALTERNATIVES { vec![opaque] } else { found }
    }

    /// The ways to satisfy any of `declarations`, under the same bound.
    pub fn expand_any<'n>(set: &SchemaSet<'d>, declarations: impl Iterator<Item = &'n Vec<Node<'d>>>) -> Vec<Self>
    where
        'd: 'n,
    {
        let found: Vec<Self> =
            declarations.flat_map(|nodes| Self::expand(set, nodes)).take(MOST_ALTERNATIVES + 1).collect();
        if found.len() > MOST_ALTERNATIVES { vec![Self::default()] } else { found }
    }

    /// The asserting parts' values of `keyword`.
    pub fn all<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'d Value> + 'a {
        self.parts.iter().filter_map(move |part| part.value.get(keyword))
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.all(keyword).next().is_some()
    }

    /// Each declaration of a property. One that is `false` declares that there is none.
    pub fn properties(&self) -> impl Iterator<Item = (&'d str, Node<'d>)> + '_ {
        self.parts.iter().filter_map(|part| part.get("properties")).flat_map(|properties| {
            let keys = properties.value.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
            keys.zip(properties.children()).filter(|(_, node)| *node.value != false)
        })
    }

    /// The parts that decide which fields an object has, and which of them are always there.
    pub fn shaping(&self) -> impl Iterator<Item = &Node<'d>> {
        self.parts.iter().filter(|part| part.value.get("properties").is_some() || part.value.get("required").is_some())
    }

    pub fn requires(&self, key: &str) -> bool {
        self.all("required").filter_map(Value::as_array).flatten().any(|required| required == key)
    }

    fn branch(mut self, set: &SchemaSet<'d>, found: &mut Vec<Self>) {
        let mut choices = std::mem::take(&mut self.choices);
        let telling = choices.iter().position(|branches| branches.iter().any(|node| Self::tells_shape(set, node)));
        let chosen = telling.map(|at| choices.remove(at));
        self.conditionals.extend(choices.into_iter().flatten());
        let Some(branches) = chosen else { return found.push(self) };
        for node in branches {
            if found.len() <= MOST_ALTERNATIVES {
                let mut next = self.clone();
                next.absorb(set, &node);
                next.branch(set, found);
            }
        }
    }

    /// Whether a branch says something about a value's shape, and not only which keys it must have.
    fn tells_shape(set: &SchemaSet<'d>, node: &Node<'d>) -> bool {
        let mut alone = Self::default();
        alone.absorb(set, node);
        let telling = ["type", "enum", "const", "properties", "items"];
        alone.records.is_some() || !alone.choices.is_empty() || telling.iter().any(|keyword| alone.has(keyword))
    }

    fn follow(&mut self, set: &SchemaSet<'d>, source: usize, pointer: &str) {
        let Some(value) = set.at(source, pointer) else { return };
        let target = Node { source, pointer: pointer.to_owned(), value };
        let (at, first) = (self.targets.len(), self.parts.len());
        self.absorb(set, &target);
        self.targets.insert(at, (target, first..self.parts.len()));
    }

    fn absorb(&mut self, set: &SchemaSet<'d>, node: &Node<'d>) {
        self.never |= *node.value == false;
        if !node.value.is_object() || self.notes.iter().any(|seen| std::ptr::eq(seen.value, node.value)) {
            return;
        }
        self.notes.push(node.clone());
        let resolved = &set.resolved[node.source];
        let reference = resolved.references.get(&node.pointer);
        let draft = resolved.draft_at(&node.pointer);
        let asserts = draft > Draft::Draft7 || matches!(reference, None | Some(Target::Records { .. }));
        if asserts {
            self.parts.push(node.clone());
            self.constants.extend(node.value.get("const").filter(|_| draft > Draft::Draft4));
        }
        match reference {
            Some(Target::Records { source }) => self.records = Some((*source, node.clone())),
            Some(Target::Schema { source, pointer }) => self.follow(set, *source, pointer),
            Some(Target::Metaschema { .. }) | None => {}
        }
        // With several candidates, the target depends on the way that a value is reached.
        if let Some([only]) = resolved.dynamic.get(&node.pointer).map(Vec::as_slice) {
            self.follow(set, node.source, only);
        }
        if asserts {
            let children = |keyword: &str| node.get(keyword).map(|list| list.children());
            children("allOf").into_iter().flatten().for_each(|part| self.absorb(set, &part));
            self.choices.extend(["oneOf", "anyOf"].into_iter().filter_map(children));
            self.conditionals.extend(["then", "else"].into_iter().filter_map(|keyword| node.get(keyword)));
            self.conditionals.extend(["dependentSchemas", "dependencies"].into_iter().filter_map(children).flatten());
        }
    }
}
