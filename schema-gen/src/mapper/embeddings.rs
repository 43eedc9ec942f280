//! Finds where whole definitions are embedded in others, which is where the denies on their attributes hold too.

use std::collections::{BTreeSet, HashMap};

use super::Mapper;
use super::alternative::{Alternative, Node};
use crate::model::{Field, Kind, ShapeRef, TypeRef};
use crate::schema::{SchemaSet, Target};

/// A definition's position, and a JSON Pointer into its schema.
type Place<'s> = (usize, &'s str);

const FOR_UNDECLARED_KEYS: [&str; 3] = ["additionalProperties", "patternProperties", "unevaluatedProperties"];

/// For each subschema, the definitions that its values can hold at any depth.
pub(super) struct Embeddings<'s>(HashMap<Place<'s>, BTreeSet<TypeRef>>);

impl<'s> Embeddings<'s> {
    /// Works backwards from each definition, so schemas that embed none cost next to nothing.
    pub fn of(set: &'s SchemaSet<'_>) -> Self {
        let referrers = referrers(set);
        let mut holders: HashMap<Place<'s>, BTreeSet<TypeRef>> = HashMap::new();
        for embedded in 0..set.definitions.len() {
            let mut pending = referrers.get(&(embedded, "")).cloned().unwrap_or_default();
            while let Some(place) = pending.pop() {
                if holders.entry(place).or_default().insert(TypeRef(embedded)) {
                    let (source, pointer) = place;
                    pending.extend(pointer.rsplit_once('/').map(|(parent, _)| (source, parent)));
                    pending.extend(referrers.get(&place).into_iter().flatten());
                }
            }
        }
        Self(holders)
    }

    fn within<'d>(&self, nodes: impl IntoIterator<Item = Node<'d>>) -> BTreeSet<TypeRef> {
        let mut found = BTreeSet::new();
        for node in nodes {
            found.extend(self.0.get(&(node.source, node.pointer.as_str())).into_iter().flatten().copied());
        }
        found
    }

    /// `ways` made the field's kind. `conditional` are declarations of its key that apply only sometimes, and did not.
    pub fn note_in_field<'d>(&self, field: &mut Field, ways: &[Vec<Node<'d>>], conditional: &[Vec<Node<'d>>]) {
        field.embeds = self.within(ways.iter().chain(conditional).flatten().cloned());
        field.untyped_embeds = match field.kind.leaf() {
            Kind::Json => field.embeds.clone(),
            _ => self.within(conditional.iter().flatten().cloned()),
        };
    }
}

/// For each place that a reference leads to, the subschemas that have such a reference.
fn referrers<'s>(set: &'s SchemaSet<'_>) -> HashMap<Place<'s>, Vec<Place<'s>>> {
    let mut referrers: HashMap<Place<'s>, Vec<Place<'s>>> = HashMap::new();
    for (from_source, resolved) in set.resolved.iter().enumerate() {
        for (from, target) in &resolved.references {
            if let Target::Schema { source, pointer } = target {
                referrers.entry((*source, pointer)).or_default().push((from_source, from));
            }
        }
        for (from, candidates) in &resolved.dynamic {
            for pointer in candidates {
                referrers.entry((from_source, pointer)).or_default().push((from_source, from));
            }
        }
    }
    referrers
}

impl<'d> Mapper<'d, '_> {
    /// Notes the definitions that objects of this shape are instances of, and those that their undeclared keys can hold.
    pub(super) fn note_embeddings(&mut self, shape: ShapeRef, alternatives: &[Alternative<'d>]) {
        let nodes = || alternatives.iter().flat_map(|alternative| &alternative.notes);
        let roots = nodes().filter(|node| node.pointer.is_empty());
        let undeclared = nodes().flat_map(|node| FOR_UNDECLARED_KEYS.map(|keyword| node.get(keyword))).flatten();
        let shape = &mut self.model.shapes[shape.0];
        shape.instance_of.extend(roots.map(|root| TypeRef(root.source)));
        for node in undeclared {
            let embeds = self.embeddings.within([node.clone()]);
            if embeds.is_empty() {
                continue;
            }
            shape.undeclared_embeds.extend(embeds);
            let is_map = node.pointer.ends_with("/patternProperties");
            let schemas = if is_map { node.children() } else { vec![node] };
            shape.undeclared_at.extend(schemas.iter().map(Node::place));
        }
    }
}
