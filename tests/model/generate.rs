//! Random records and queries. Values come from small pools, so that ties are common.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::world::{INSTANTS, LEVELS, World};
use crate::support::Walk;

const SCALARS: [&str; 6] = ["text", "count", "price", "at", "flag", "level"];

/// U+FF5E sorts before the emoji by code point, and after it in UTF-16.
const TEXTS: [&str; 20] = [
    "", "a", "A", "a ", "a%", "a_", "ab", "a\\\"'", "Z", "10", "9", "é", "É", "Straße", "STRASSE", "οδός", "ΟΔΌΣ",
    "日本", "\u{ff5e}", "😀",
];
const COUNTS: [i64; 9] = [i64::MIN, -10, -9, 0, 9, 10, 9_007_199_254_740_992, 9_007_199_254_740_993, i64::MAX];
const PRICES: [&str; 9] =
    ["-10.00", "-1.50", "-1.00", "0.00", "0.10", "9.99", "10.00", "12345678901234567.01", "12345678901234567.02"];

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Item,
    Owner,
    Embedded,
}

pub struct Generator(StdRng);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    pub fn world(&mut self) -> World {
        let mut owners = self.several(6..7, Self::scalars);
        let mut items = self.several(40..41, Self::item);
        for (position, record) in owners.iter_mut().enumerate().chain(items.iter_mut().enumerate()) {
            record["code"] = position.to_string().into();
        }
        World { owners, items }
    }

    /// Null, for no filter, now and then.
    pub fn filter(&mut self) -> Value {
        if self.0.random_bool(0.15) { Value::Null } else { self.condition(Shape::Item, 3) }
    }

    pub fn order(&mut self) -> Vec<Value> {
        self.several(0..4, |this| {
            let by = json!({ this.pick(&SCALARS): this.pick(&["ASC", "DESC"]) });
            if this.0.random_bool(0.3) { json!({ this.pick(&["owner", "detail"]): by }) } else { by }
        })
    }

    pub fn walk(&mut self) -> Walk {
        let size = self.0.random_range(3..14);
        self.pick(&[Walk::Forward(size), Walk::Backward(size)])
    }

    fn item(&mut self) -> Value {
        // The last owner is never chosen, so that one has no items.
        let reference = |owner: usize| json!({ "externalId": owner.to_string() });
        let fans: Vec<Value> = (0..5).filter(|_| self.0.random_bool(0.3)).map(reference).collect();
        let mut item = self.scalars();
        for (field, value) in [
            ("labels", self.several(0..4, Self::label).into()),
            ("detail", self.scalars()),
            ("parts", self.several(0..3, Self::scalars).into()),
            ("owner", reference(self.0.random_range(0..5))),
            ("fans", fans.into()),
        ] {
            if self.0.random_bool(0.75) {
                item[field] = value;
            }
        }
        item
    }

    fn scalars(&mut self) -> Value {
        let set: Vec<&str> = SCALARS.into_iter().filter(|_| self.0.random_bool(0.75)).collect();
        set.into_iter().map(|field| (field, self.value(field))).collect()
    }

    fn value(&mut self, field: &str) -> Value {
        match field {
            "count" => self.pick(&COUNTS).into(),
            "price" => self.pick(&PRICES).into(),
            "at" => self.pick(&INSTANTS).0.into(),
            "flag" => self.0.random_bool(0.5).into(),
            "level" => self.pick(&LEVELS).0.into(),
            // Longer than an index key, and different only after it.
            _ if self.0.random_bool(0.3) => ("lång ".repeat(self.pick(&[60, 700])) + self.pick(&TEXTS[..4])).into(),
            _ => self.pick(&TEXTS).into(),
        }
    }

    fn label(&mut self) -> Value {
        self.pick(&["red", "Red", "grün", "5"]).into()
    }

    fn condition(&mut self, shape: Shape, depth: usize) -> Value {
        let Some(depth) = depth.checked_sub(1) else { return self.comparison() };
        match (self.0.random_range(0..14), shape) {
            (0, _) => json!({ "_and": self.several(1..3, |this| this.condition(shape, depth)) }),
            (1 | 2, _) => json!({ "_or": self.several(0..4, |this| this.condition(shape, depth)) }),
            (3 | 4, _) => json!({ "_not": self.condition(shape, depth) }),
            (5 | 6, Shape::Item) => json!({ "owner": self.optional(Shape::Owner, depth) }),
            (7, Shape::Item) => json!({ "detail": self.optional(Shape::Embedded, depth) }),
            (8, Shape::Item) => json!({ "parts": self.quantified(Shape::Embedded, depth) }),
            (9, Shape::Item) => json!({ "fans": self.quantified(Shape::Owner, depth) }),
            (10, Shape::Item) => json!({ "labels": self.membership() }),
            (5..8, Shape::Owner) => json!({ "items": self.quantified(Shape::Item, depth) }),
            _ => self.comparison(),
        }
    }

    fn optional(&mut self, shape: Shape, depth: usize) -> Value {
        if self.0.random_bool(0.2) { json!({ "_isNull": self.value("flag") }) } else { self.condition(shape, depth) }
    }

    fn quantified(&mut self, shape: Shape, depth: usize) -> Value {
        json!({ self.pick(&["some", "every", "none"]): self.condition(shape, depth) })
    }

    fn membership(&mut self) -> Value {
        match self.pick(&["has", "hasAny", "hasAll", "isNull"]) {
            "has" => json!({ "has": self.label() }),
            "isNull" => json!({ "isNull": self.value("flag") }),
            operator => json!({ operator: self.several(1..3, Self::label) }),
        }
    }

    fn comparison(&mut self) -> Value {
        if self.0.random_bool(0.25) {
            let operator = self.pick(&["contains", "startsWith", "endsWith", "ieq", "icontains"]);
            let part = self.pick(&["a", "%", "_", "SS", "Σ", "LÅNG", "lång"]);
            let operand = if self.0.random_bool(0.5) { part.into() } else { self.value("text") };
            return json!({ "text": { operator: operand } });
        }
        let field = if self.0.random_bool(0.2) { "text" } else { self.pick(&SCALARS) };
        let operator = self.pick(&["eq", "ne", "in", "notIn", "lt", "lte", "gt", "gte", "isNull"]);
        let operand = match operator {
            "isNull" => self.value("flag"),
            "in" | "notIn" => self.several(0..4, |this| this.value(field)).into(),
            _ => self.value(field),
        };
        json!({ field: { operator: operand } })
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    fn several(&mut self, count: Range<usize>, make: impl Fn(&mut Self) -> Value) -> Vec<Value> {
        (0..self.0.random_range(count)).map(|_| make(self)).collect()
    }
}
