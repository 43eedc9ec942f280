//! Makes a record's document for one organisation: the same as in the other, but for what the role hides.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Map, Value, json};

use super::definitions::{Attribute, Home, Kind, Relation, Type};
use super::twins::{Life, Record, Side, Twins};
use crate::model::pick::Pick;

/// The codes of three teams that never change, one in each region. A condition on `team` is met by linking to them.
pub const FIXED_TEAMS: [&str; 3] = ["fixed0", "fixed1", "fixed2"];

#[derive(Clone, Copy)]
pub enum Filling {
    Random(Pick),
    /// Every attribute is set, and each hidden one differs between the organisations.
    Full,
    /// Every attribute has its value at this position.
    Uniform(usize),
}

pub struct Draft<'t> {
    pub twins: &'t Twins,
    pub record: &'t Record,
    pub side: Side,
    pub filling: Filling,
}

impl Draft<'_> {
    pub fn document(&self, stamp: &str) -> Value {
        let mut document = self.object(self.twins.definitions.at(Home::Type(self.record.ty)), 0);
        document["code"] = self.record.code.as_str().into();
        document["stamp"] = stamp.into();
        document
    }

    /// `item` is its position in a list.
    fn object<'a>(&self, attributes: impl IntoIterator<Item = &'a Attribute>, item: usize) -> Value {
        let entry = |attribute: &Attribute| Some((attribute.key.clone(), self.value(attribute, item)?));
        attributes.into_iter().filter_map(entry).collect::<Map<_, _>>().into()
    }

    fn value(&self, attribute: &Attribute, item: usize) -> Option<Value> {
        let children = || self.twins.definitions.children(attribute);
        let position = self.position(attribute, item);
        match &attribute.kind {
            Kind::Computed(_) => None,
            Kind::Object | Kind::Embedded(_) => position.map(|_| self.object(children(), item)),
            Kind::ObjectList => Some((0..position?).map(|item| self.object(children(), item)).collect()),
            Kind::Relation(_) if self.is_tested(attribute) => Some(FIXED_TEAMS[position?].into()),
            Kind::Relation(relation) => self.links(attribute, relation),
            _ => Some(attribute.values[position?].clone()).filter(|value| !value.is_null()),
        }
    }

    /// Which of its three values an attribute has, if any.
    fn position(&self, attribute: &Attribute, item: usize) -> Option<usize> {
        let may_differ = self.may_differ(attribute);
        let roll = self.roll(may_differ, (&attribute.id, item));
        match self.filling {
            Filling::Uniform(position) => Some(position),
            _ if self.hiding_attribute() == Some(&attribute.id) => Some(0),
            Filling::Full if !may_differ || self.side == Side::Left => Some(1),
            Filling::Full => Some(if self.is_tested(attribute) { 2 } else { 0 }),
            Filling::Random(_) if self.is_tested(attribute) => Some(1 + roll % 2),
            Filling::Random(_) => Some(roll % 4).filter(|position| *position < 3),
        }
    }

    /// Whether a record links to a hidden one may differ between the organisations, whatever the attribute.
    fn links(&self, attribute: &Attribute, relation: &Relation) -> Option<Value> {
        let may_differ = self.may_differ(attribute);
        let is_linked = |target: &&Record| match self.filling {
            Filling::Random(_) => self.roll(may_differ || target.is_hidden, (&attribute.id, &target.id)) % 5 < 2,
            Filling::Full | Filling::Uniform(_) => self.side == Side::Left || !(may_differ || target.is_hidden),
        };
        let candidates = self.twins.records.iter().filter(|it| it.ty == relation.target);
        let targets: Vec<&Record> =
            candidates.filter(|it| it.life(self.side) == Life::Live).filter(is_linked).collect();
        if self.record.ty == Type::Client {
            return Some(
                json!({ "$relation": Value::from_iter(targets.iter().map(|it| json!({ "entity_id": it.id }))) }),
            );
        }
        if relation.is_many {
            return Some(targets.iter().map(|target| target.code.as_str()).collect());
        }
        // A hidden target must not take the place of one that the other organisation shows.
        targets.iter().min_by_key(|target| target.is_hidden).map(|target| target.code.as_str().into())
    }

    /// The tested attribute whose value keeps this record out of sight.
    fn hiding_attribute(&self) -> Option<&'static str> {
        let tested = self.twins.role.tested_in(self.record.ty);
        Pick(self.roll(false, "hiding")).among(tested).filter(|_| self.record.is_hidden)
    }

    fn is_tested(&self, attribute: &Attribute) -> bool {
        self.twins.role.tests(&self.twins.definitions, attribute)
    }

    fn may_differ(&self, attribute: &Attribute) -> bool {
        self.record.is_hidden || self.twins.role.hides(&self.twins.definitions, attribute)
    }

    /// A random number for a subject, which is the same in both organisations unless it `may_differ`.
    fn roll(&self, may_differ: bool, subject: impl Hash) -> usize {
        let seed = if let Filling::Random(Pick(seed)) = self.filling { seed } else { 0 };
        let mut hasher = DefaultHasher::new();
        (seed, &self.record.id, subject, may_differ.then_some(self.side)).hash(&mut hasher);
        hasher.finish() as usize
    }
}
