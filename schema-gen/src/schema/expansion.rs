//! Finds schemas that would take for ever to apply to one value.
//!
//! `$ref` and the combinators apply more schemas to the same value. A cycle of them never ends, and a chain that
//! doubles at each step is exponential, however small the value.

use std::collections::HashMap;

use jsonschema::Draft;
use serde_json::Value;

use super::{SchemaSet, Target};
use crate::child_pointer;

const DEEPEST: usize = 64;
const LARGEST: usize = 20_000;

/// For each definition that has one: the source, the pointer of a runaway reference, and the reason.
pub(super) fn runaways(set: &SchemaSet<'_>) -> Vec<(usize, String, &'static str)> {
    let mut measure = Measure { set, known: HashMap::new() };
    let first_in = |source: usize| {
        let resolved = &set.resolved[source];
        resolved.subschemas.iter().find_map(|pointer| {
            let keyword = match (resolved.references.contains_key(pointer), resolved.dynamic.contains_key(pointer)) {
                (true, _) => "$ref",
                (_, true) if resolved.draft_at(pointer) == Draft::Draft201909 => "$recursiveRef",
                (_, true) => "$dynamicRef",
                _ => return None,
            };
            Some((source, child_pointer(pointer, keyword), measure.of(source, pointer, 0).err()?))
        })
    };
    (0..set.resolved.len()).filter_map(first_in).collect()
}

#[derive(Clone, Copy)]
struct Size {
    schemas: usize,
    depth: usize,
}

struct Measure<'s, 'd> {
    set: &'s SchemaSet<'d>,
    known: HashMap<(usize, String), Size>,
}

impl Measure<'_, '_> {
    fn of(&mut self, source: usize, pointer: &str, depth: usize) -> Result<Size, &'static str> {
        const ENDLESS: &str =
            "the references here go round in a circle, or more than 64 deep, without entering a value";
        let place = (source, pointer.to_owned());
        let known = self.known.get(&place).copied();
        if depth + known.map_or(0, |size| size.depth) > DEEPEST {
            return Err(ENDLESS);
        }
        if let Some(size) = known {
            return Ok(size);
        }
        let mut size = Size { schemas: 1, depth: 0 };
        for (source, pointer) in self.applied_with(source, pointer) {
            let inner = self.of(source, &pointer, depth + 1)?;
            size = Size { schemas: size.schemas + inner.schemas, depth: size.depth.max(inner.depth + 1) };
            if size.schemas > LARGEST {
                return Err("the references here apply more than 20,000 schemas to one value");
            }
        }
        self.known.insert(place, size);
        Ok(size)
    }

    fn applied_with(&self, source: usize, pointer: &str) -> Vec<(usize, String)> {
        let mut places = Vec::new();
        if let Some(Target::Schema { source, pointer }) = self.set.resolved[source].references.get(pointer) {
            places.push((*source, pointer.clone()));
        }
        let dynamic = self.set.resolved[source].dynamic.get(pointer).into_iter().flatten();
        places.extend(dynamic.map(|pointer| (source, pointer.clone())));
        for (keyword, value) in self.set.at(source, pointer).and_then(Value::as_object).into_iter().flatten() {
            let inner = child_pointer(pointer, keyword);
            match (keyword.as_str(), value) {
                ("allOf" | "anyOf" | "oneOf", Value::Array(items)) => {
                    places.extend((0..items.len()).map(|at| (source, format!("{inner}/{at}"))));
                }
                ("dependencies" | "dependentSchemas", Value::Object(entries)) => {
                    places.extend(entries.keys().map(|key| (source, child_pointer(&inner, key))));
                }
                ("not" | "if" | "then" | "else", _) => places.push((source, inner)),
                _ => {}
            }
        }
        places
    }
}
