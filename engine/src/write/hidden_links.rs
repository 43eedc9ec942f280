//! Puts back the links to hidden records that a write has dropped, because its writer could not see them.

use std::collections::{HashMap, HashSet};

use schema_gen::document::Document;
use schema_gen::document::link::{self, Mark};
use schema_gen::model::{Kind, Model, ShapeRef};
use serde_json::Value;
use store::RecordKey;

pub(super) struct HiddenLinks<'a> {
    pub model: &'a Model,
    pub hidden: &'a HashSet<RecordKey>,
}

impl HiddenLinks<'_> {
    /// A to-one relation can be given another target.
    pub fn keep(&self, shape: ShapeRef, before: &Document, document: &mut Document) {
        let target = |entry: &link::Entry| Mark::read(&entry.target).map(|mark| RecordKey(mark.target));
        for field in &self.model[shape].fields {
            let (Some(was), now) = (before.get(&field.key), document.get_mut(&field.key)) else { continue };
            let Kind::Relation(relation) = field.kind else {
                now.into_iter().for_each(|now| self.keep_within(&field.kind, was, now));
                continue;
            };
            let (relation, mut entries) =
                (&self.model[relation], now.map(|now| link::entries(now)).unwrap_or_default());
            let (present, count): (HashSet<RecordKey>, _) =
                (entries.iter().filter_map(target).collect(), entries.len());
            let is_lost = |entry: &link::Entry| {
                target(entry).is_some_and(|key| self.hidden.contains(&key) && !present.contains(&key))
            };
            entries.extend(link::entries(was).into_iter().filter(is_lost));
            if entries.len() > count && (relation.many || count == 0) {
                document.insert(field.key.clone(), link::value_of(relation, entries));
            }
        }
    }

    fn keep_within(&self, kind: &Kind, was: &Value, now: &mut Value) {
        match (kind, was, now) {
            (Kind::Object(shape), Value::Object(was), Value::Object(now)) => self.keep(*shape, was, now),
            (Kind::Union(union), Value::Object(was), Value::Object(now)) => {
                let members = self.model[*union].fields.iter().filter_map(|member| member.kind.shape());
                let has_both =
                    |shape: &ShapeRef| was.keys().chain(now.keys()).all(|key| self.model[*shape].by_key(key).is_some());
                Vec::from_iter(members.filter(has_both)).into_iter().for_each(|shape| self.keep(shape, was, now));
            }
            (Kind::List(item), Value::Array(was), Value::Array(now)) if item.kind.leaf().shape().is_some() => {
                for (earlier, now) in self.earlier_items(was, now).into_iter().zip(now) {
                    earlier.into_iter().for_each(|was| self.keep_within(&item.kind, was, now));
                }
            }
            _ => {}
        }
    }

    /// What each item of a list was: the one with its `_id` or else all that it shows, or else the one in its place.
    fn earlier_items<'v>(&self, was: &'v [Value], now: &[Value]) -> Vec<Option<&'v Value>> {
        let shown = |mark: Mark| (!self.hidden.contains(&RecordKey(mark.target))).then(|| mark.to_value());
        let likeness = |item: &Value| item.get("_id").cloned().or_else(|| link::publish_value(item, &shown));
        let (mut left, mut places) = (Vec::from_iter(was.iter().map(Some)), HashMap::<_, Vec<usize>>::new());
        was.iter().enumerate().rev().for_each(|(at, item)| places.entry(likeness(item)).or_default().push(at));
        let alike = Vec::from_iter(now.iter().map(|item| left[places.get_mut(&likeness(item))?.pop()?].take()));
        alike.into_iter().enumerate().map(|(at, alike)| alike.or_else(|| left.get_mut(at)?.take())).collect()
    }
}
