//! Arbitrary definitions and documents. They draw on few names, so that they often meet.

use rand::Rng;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use serde_json::{Map, Value, json};

#[rustfmt::skip]
const NAMES: [&str; 44] = [
    "Query", "QueryRoot", "MutationRoot", "Subscription", "AnyRecord", "PageInfo", "String", "JSON", "Long", "ID",
    "StringFilter", "Deal", "deal_", "Deals", "DealFilter", "DealInput", "DealConnection", "DealAObject", "DealAEnum",
    "activityFeed", "putRecord", "Sheep", "SheepList", "__typename", "__Schema", "_id", "_data", "_and", "u_id", "true",
    "null", "on", "1st", "a b", "a-b", "größe", "日本語", "🙂", ">=", "a/b~c", "100%", "\"\"\" \\", "\u{feff}\u{2028}.", "",
];
const KEYS: [&str; 3] = ["a", "b", "c"];
const TYPES: [&str; 7] = ["object", "array", "string", "integer", "number", "boolean", "null"];
const DRAFTS: [&str; 6] = [
    "http://json-schema.org/draft-04/schema#",
    "http://json-schema.org/draft-06/schema#",
    "http://json-schema.org/draft-07/schema#",
    "https://json-schema.org/draft/2019-09/schema",
    "https://json-schema.org/draft/2020-12/schema",
    "https://example.com/dialect",
];
#[rustfmt::skip]
const KEYWORDS: [&str; 24] = [
    "type", "properties", "required", "items", "enum", "allOf", "oneOf", "anyOf", "not", "$ref", "$id", "$schema", "$defs",
    "$anchor", "$dynamicRef", "pattern", "format", "title", "nullable", "x-scale", "x-indexed", "x-inverse",
    "x-graphql-name", "x-relation",
];

pub struct Generator {
    pub random: StdRng,
    /// The definitions that `schemas/NAME` may name.
    pub names: Vec<String>,
}

impl Generator {
    pub fn name(&mut self) -> &'static str {
        self.pick(&NAMES)
    }

    pub fn definition(&mut self, name: &str) -> Value {
        let mut schema = if self.one_in(5) { self.schema(2) } else { self.object(3) };
        if schema.is_object() {
            schema["$defs"] = json!({ "one": self.object(2), "two": self.schema(2) });
            schema["$defs"]["one"]["$dynamicAnchor"] = "node".into();
            if self.one_in(2) {
                schema["$schema"] = self.pick(&DRAFTS).into();
            }
        }
        let mut definition = json!({ "name": name, "schema": schema });
        if self.one_in(5) {
            definition["plural_name"] = self.name().into();
        }
        if self.one_in(4) && definition["schema"]["properties"].is_object() {
            definition["external_id_field"] = "code".into();
            definition["schema"]["properties"]["code"] = json!({ "type": "string" });
        }
        definition
    }

    pub fn document(&mut self, depth: usize) -> Value {
        (0..self.random.random_range(0..3)).map(|_| (self.pick(&KEYS), self.value(depth))).collect()
    }

    fn value(&mut self, depth: usize) -> Value {
        match self.random.random_range(0..if depth == 0 { 5 } else { 9 }) {
            0 => Value::Null,
            1 => self.one_in(2).into(),
            2 => self.pick(&[json!(0), json!(-1), json!(1.0), json!(2.5), json!(1_u64 << 40), json!(1e300)]),
            3 => self.pick(&KEYS).into(),
            4 => self.name().into(),
            5 => self.several(|this| this.value(depth - 1)),
            _ => self.document(depth - 1),
        }
    }

    fn object(&mut self, depth: usize) -> Value {
        let mut properties = Map::new();
        for _ in 0..self.random.random_range(0..4) {
            let key = if self.one_in(3) { self.name() } else { self.pick(&KEYS) };
            properties.insert(key.to_owned(), self.schema(depth.saturating_sub(1)));
        }
        let mut schema = json!({ "properties": properties });
        if !self.one_in(4) {
            schema["type"] = "object".into();
        }
        if self.one_in(3) {
            schema["required"] = json!([self.pick(&KEYS)]);
        }
        schema
    }

    fn schema(&mut self, depth: usize) -> Value {
        let inner = depth.saturating_sub(1);
        let mut schema = match self.random.random_range(0..if depth == 0 { 7 } else { 15 }) {
            0 | 1 => json!({ "type": self.pick(&TYPES) }),
            2 => json!({ "type": [self.pick(&TYPES[..3]), self.pick(&TYPES[3..])] }),
            3 => {
                json!({ "enum": self.several(|this| if this.one_in(6) { this.value(0) } else { this.name().into() }) })
            }
            4 => json!({ "const": self.value(0) }),
            5 => self.reference(),
            6 if self.one_in(4) => return self.one_in(2).into(),
            6 => json!({ "type": "string", "format": self.pick(&["date", "time", "date-time", "decimal", "other"]) }),
            7 => json!({ "type": "array", "items": self.schema(inner) }),
            8 | 9 => json!({ self.pick(&["oneOf", "anyOf", "allOf"]): self.several(|this| this.schema(inner)) }),
            10 | 11 => json!({ self.pick(&["oneOf", "anyOf", "allOf"]): self.several(|this| this.object(inner)) }),
            _ => self.object(depth),
        };
        while self.one_in(3) {
            self.decorate(&mut schema, inner);
        }
        schema
    }

    fn reference(&mut self) -> Value {
        match self.random.random_range(0..12) {
            0 => json!({ "$dynamicRef": self.pick(&["#node", "#/$defs/two", "#"]) }),
            1 => json!({ "$recursiveRef": "#" }),
            2 | 3 => json!({ "$ref": format!("schemas/{}", self.names.choose(&mut self.random).unwrap()) }),
            4 => json!({ "$ref": self.pick(&["#/properties/a", "#/properties", "#/$defs", "#node", DRAFTS[2]]) }),
            _ => json!({ "$ref": self.pick(&["#", "#/$defs/one", "#/$defs/one", "#/$defs/two"]) }),
        }
    }

    fn decorate(&mut self, schema: &mut Value, depth: usize) {
        let (keyword, value) = match self.random.random_range(0..if depth == 0 { 12 } else { 16 }) {
            0..=2 => (self.pick(&["nullable", "nullable", "readOnly", "deprecated"]), true.into()),
            3 => ("title", self.name().into()),
            4 | 5 => (self.pick(&["title", "description"]), format!("{}\r\n\t {}", self.name(), self.name()).into()),
            6 | 7 => ("default", self.value(1)),
            8 => ("required", json!([self.pick(&KEYS)])),
            9 if self.one_in(3) => (self.pick(&KEYWORDS), self.value(1)),
            9 => ("$schema", self.pick(&DRAFTS).into()),
            10 => self.pick(&[("$dynamicAnchor", json!("node")), ("$id", json!("inner")), ("maxProperties", json!(1))]),
            11 => (self.pick(&["additionalProperties", "unevaluatedProperties"]), self.one_in(2).into()),
            12 => (self.pick(&["oneOf", "anyOf", "allOf"]), self.several(|this| this.object(depth))),
            13 => (self.pick(&["not", "contains", "additionalProperties"]), self.schema(depth)),
            _ => {
                schema["if"] = json!({ "required": [self.pick(&KEYS)] });
                (self.pick(&["then", "else"]), self.object(depth))
            }
        };
        schema[keyword] = value;
    }

    fn several(&mut self, mut one: impl FnMut(&mut Self) -> Value) -> Value {
        (0..self.random.random_range(1..4)).map(|_| one(self)).collect()
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).unwrap().clone()
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.random_ratio(1, times)
    }
}
