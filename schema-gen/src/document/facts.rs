//! Derives what the database needs to know about a document to filter, sort and index it.
//!
//! Facts mirror a document's typed fields, keyed by field id, with [`values::comparable`] text for
//! each scalar and the target's key for each relation. Each item of a list is an object that has
//! its value under [`ITEM`].

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::{Document, leaves, link};
use crate::model::{Kind, Model, RecordType, Relation, Scalar, ShapeRef};
use crate::values::{time, words};
use crate::{Id, values};

/// Stands for a field's id in a list's item.
pub const ITEM: Id = Id(0);
/// Stands for a field's id where a record has its external id as text.
pub const EXTERNAL_ID: Id = Id(0);

/// Stands for a field's id where a record has the words of its searchable fields, again by field
/// id. The items of a list have theirs together.
pub const WORDS: Id = Id(-1);

/// Stands for a field's id where a record has the values that no field declares, as if they were
/// those of one `JSON` field.
pub const UNDECLARED: Id = Id(-2);

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// Returns the key of a field's fact.
pub fn key(field: Id) -> String {
    match field {
        WORDS => "w".to_owned(),
        UNDECLARED => "u".to_owned(),
        _ => format!("f{field}"),
    }
}

/// Returns the key of a fact's second form: a text case-folded, where that differs, and an instant
/// in seconds since 1970.
pub fn folded_key(field: Id) -> String {
    format!("c{field}")
}

/// Returns what a compound index's values begin with where its first field has this value. The
/// length comes first, so that no other value gives the same beginning.
pub fn compound_start(first: &str) -> String {
    format!("{}:{first}", first.len())
}

/// One row of the key table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub index: Id,
    pub value: String,
    pub unique: bool,
}

/// One row of the link table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub field: Id,
    pub target: i64,
}

/// Everything that is derived from a stored document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Derived {
    pub facts: Document,
    pub keys: IndexSet<Key>,
    /// In the document's order.
    pub links: IndexSet<Link>,
}

/// Derives the facts, index keys and links of a document in its stored form.
pub fn derive(model: &Model, ty: &RecordType, document: &Document) -> Derived {
    let mut deriver = Deriver { model, ty, path: Vec::new(), keys: IndexSet::new(), links: IndexSet::new() };
    let mut facts = deriver.object_facts(ty.shape, document);
    deriver.add_external_id(&mut facts, document);
    deriver.add_views(&mut facts, document);
    deriver.add_compound_indexes(&mut facts);
    if let Some(undeclared) = undeclared_in_object(model, ty.shape, document) {
        facts.insert(key(UNDECLARED), leaves::facts_of(&undeclared));
    }

    let mut words = Value::Null;
    add_words_of_object(model, ty.shape, &facts, &mut words);
    if !words.is_null() {
        facts.insert(key(WORDS), words);
    }
    Derived { facts, keys: deriver.keys, links: deriver.links }
}

/// Makes the facts of one document, and collects its keys and links on the way.
struct Deriver<'m> {
    model: &'m Model,
    ty: &'m RecordType,
    /// The ids of the fields that lead to the value at hand.
    path: Vec<Id>,
    keys: IndexSet<Key>,
    links: IndexSet<Link>,
}

impl Deriver<'_> {
    fn add_external_id(&mut self, facts: &mut Document, document: &Document) {
        let Some(value) = self.ty.external_id(document) else { return };
        self.add_fact(facts, EXTERNAL_ID, &Kind::Scalar(Scalar::String), &value.as_str().into());
        self.keys.insert(Key { index: self.ty.external_index, value, unique: true });
    }

    /// Adds what each view shows of the record, as if that were one more field.
    fn add_views(&mut self, facts: &mut Document, document: &Document) {
        let model = self.model;
        for view in &model.views {
            let Some(mapping) = view.mapping(model, self.ty.id) else { continue };
            let mut shown = Document::new();
            for field in &model[view.shape].fields {
                if let Some(value) = mapping.read(model, field, document) {
                    shown.insert(field.key.clone(), value);
                }
            }
            self.add_field(facts, view.id, &Kind::Object(view.shape), &shown.into());
        }
    }

    fn add_compound_indexes(&mut self, facts: &mut Document) {
        for index in self.ty.indexes.iter().filter(|index| index.is_compound) {
            let text_of = |field: Id| facts.get(&key(field)).and_then(Value::as_str);
            let Some(first) = text_of(index.path[0]) else { continue };
            let Some(second) = text_of(index.path[1]) else { continue };
            let value = compound_start(first) + second;
            facts.insert(key(index.id), value.as_str().into());
            self.keys.insert(Key { index: index.id, value, unique: false });
        }
    }

    fn object_facts(&mut self, shape: ShapeRef, object: &Document) -> Document {
        let mut facts = Document::new();
        for field in &self.model[shape].fields {
            if let Some(value) = field.read(object) {
                self.add_field(&mut facts, field.id, &field.kind, &value);
            }
        }
        facts
    }

    fn add_field(&mut self, facts: &mut Document, field: Id, kind: &Kind, value: &Value) {
        self.path.push(field);
        self.add_fact(facts, field, kind, value);
        self.path.pop();
    }

    /// Adds the fact of a value under `id`, with its second form if it has one.
    fn add_fact(&mut self, facts: &mut Document, id: Id, kind: &Kind, value: &Value) {
        let Some(fact) = self.fact(kind, value) else { return };
        if let (Kind::Scalar(scalar), Value::String(text)) = (kind, &fact)
            && scalar.is_free_text()
        {
            let folded = values::fold(text);
            if folded != *text {
                facts.insert(folded_key(id), folded.into());
            }
        }
        if let (Kind::Scalar(Scalar::DateTime), Value::String(text)) = (kind, value) {
            let seconds = time::instant_nanos(text).map(|nanos| nanos.div_euclid(NANOS_PER_SECOND) as i64);
            facts.insert(folded_key(id), seconds.into());
        }
        facts.insert(key(id), fact);
    }

    /// Returns `None` for null, and for a value that is not of this kind.
    fn fact(&mut self, kind: &Kind, value: &Value) -> Option<Value> {
        let model = self.model;
        match (kind, value) {
            (_, Value::Null) => None,
            (Kind::Scalar(scalar), _) => {
                let text = values::comparable(*scalar, value)?;
                self.add_key_if_indexed(&text);
                Some(text.into_owned().into())
            }
            (Kind::Enum(options), Value::String(text)) => {
                let option = model[*options].by_value(text)?;
                self.add_key_if_indexed(&option.value);
                Some(option.value.as_str().into())
            }
            (Kind::Object(shape), Value::Object(object)) => Some(self.object_facts(*shape, object).into()),
            (Kind::Union(union), _) => {
                let member = model[*union].member_of(value)?;
                let mut facts = Document::new();
                self.add_field(&mut facts, member.id, &member.kind, value);
                Some(facts.into())
            }
            (Kind::List(item), Value::Array(items)) => {
                Some(items.iter().map(|value| self.item_facts(&item.kind, value)).collect())
            }
            (Kind::Relation(relation), _) => self.relation_fact(&model[*relation], value),
            (Kind::Json, _) => Some(leaves::facts_of(value)),
            (Kind::Enum(_) | Kind::Object(_) | Kind::List(_), _) => None,
        }
    }

    fn item_facts(&mut self, kind: &Kind, item: &Value) -> Value {
        let mut facts = Document::new();
        self.add_fact(&mut facts, ITEM, kind, item);
        facts.into()
    }

    fn relation_fact(&mut self, relation: &Relation, value: &Value) -> Option<Value> {
        let field = *self.path.last()?;
        let links = link::stored_links(value);
        for link in &links {
            self.links.insert(Link { field, target: link.target });
            self.add_key_if_indexed(&link.target.to_string());
        }
        if relation.many {
            Some(links.iter().map(|link| json!({ key(ITEM): link.target })).collect())
        } else {
            links.first().map(|link| link.target.into())
        }
    }

    fn add_key_if_indexed(&mut self, value: &str) {
        if let Some(index) = self.ty.index_at(&self.path) {
            self.keys.insert(Key { index: index.id, value: value.to_owned(), unique: index.unique });
        }
    }
}

/// Returns an object with only what no field declares, at any depth, or `None` if there is nothing.
fn undeclared_in_object(model: &Model, shape: ShapeRef, object: &Document) -> Option<Value> {
    let shape = &model[shape];
    let mut undeclared = Document::new();
    for (key, value) in object {
        let part = match shape.by_key(key) {
            Some(field) => undeclared_in(model, &field.kind, value),
            None if shape.declares(key) => None,
            None => Some(value.clone()),
        };
        undeclared.extend(part.map(|part| (key.clone(), part)));
    }
    if undeclared.is_empty() { None } else { Some(undeclared.into()) }
}

fn undeclared_in(model: &Model, kind: &Kind, value: &Value) -> Option<Value> {
    match (kind, value) {
        (Kind::Object(shape), Value::Object(object)) => undeclared_in_object(model, *shape, object),
        (Kind::List(item), Value::Array(items)) if item.kind.leaf().shape().is_some() => {
            // Each item keeps its position.
            let parts: Vec<Option<Value>> = items.iter().map(|value| undeclared_in(model, &item.kind, value)).collect();
            parts.iter().any(Option::is_some).then(|| parts.into_iter().map(Option::unwrap_or_default).collect())
        }
        _ => None,
    }
}

/// Adds the words in the facts of an object to `found`, which is null until there are any.
fn add_words_of_object(model: &Model, shape: ShapeRef, facts: &Document, found: &mut Value) {
    for field in model[shape].fields.iter().filter(|field| field.has_words()) {
        let key = key(field.id);
        let Some(fact) = facts.get(&key) else { continue };
        // An earlier item of the same list may have left words there.
        let mut of_field = found.get_mut(&key).map(Value::take).unwrap_or_default();
        add_words(model, &field.kind, fact, &mut of_field);
        if !of_field.is_null() {
            found[key] = of_field;
        }
    }
}

fn add_words(model: &Model, kind: &Kind, fact: &Value, found: &mut Value) {
    match (kind, fact) {
        (Kind::List(item), Value::Array(items)) => {
            for item_facts in items {
                add_words(model, &item.kind, &item_facts[key(ITEM)], found);
            }
        }
        (Kind::Object(shape) | Kind::Union(shape), Value::Object(facts)) => {
            add_words_of_object(model, *shape, facts, found);
        }
        (_, Value::String(text)) => {
            let edge = words::EDGE;
            let mut words = words::of(text);
            for number in words::phone_numbers(&words) {
                words.extend([edge, " ", &number, " "]);
            }
            match found {
                Value::String(known) => known.extend([&words, edge, " "]),
                _ => *found = format!(" {edge} {words}{edge} ").into(),
            }
        }
        _ => {}
    }
}
