//! What the server should hold: the records now, and a whole copy of them for each earlier moment.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::schema::{Key, Kind, Schema, Which};

pub struct Model {
    pub schema: Schema,
    pub now: State,
    pub pasts: Vec<Past>,
    pub revisions: Vec<Revision>,
    pub purged_ids: Vec<String>,
    ids_made: usize,
}

/// In order of creation.
#[derive(Clone, Default)]
pub struct State(pub Vec<Record>);

pub struct Past {
    pub instant: String,
    pub state: State,
    /// The fields that have had one kind ever since. Filters take the past values of the others as unset.
    pub settled: BTreeSet<(Which, Key)>,
}

pub struct Revision {
    pub number: i64,
    pub schema: Schema,
    /// Those that it made, all at once.
    pub renames: Vec<Rename>,
}

#[derive(Clone, Copy)]
pub struct Rename {
    pub which: Which,
    pub from: Key,
    pub to: Key,
}

#[derive(Clone)]
pub struct Record {
    pub id: String,
    pub which: Which,
    pub code: String,
    pub values: BTreeMap<Key, Stored>,
    pub is_deleted: bool,
}

/// A link holds its target's id, and stays while the target is deleted.
#[derive(Clone, PartialEq)]
pub enum Stored {
    Plain(Value),
    Link(String),
    Links(Vec<String>),
}

impl Model {
    pub fn new(schema: Schema) -> Self {
        Self {
            schema,
            now: State::default(),
            pasts: Vec::new(),
            revisions: Vec::new(),
            purged_ids: Vec::new(),
            ids_made: 0,
        }
    }

    pub fn new_id(&mut self) -> String {
        self.ids_made += 1;
        format!("00000000-0000-4000-8000-{:012}", self.ids_made)
    }

    /// Keeps the present as the state at this instant.
    pub fn remember(&mut self, instant: String) {
        let keys = |which| self.schema[which].fields.iter().map(move |field| (which, field.key));
        let settled = Which::ALL.into_iter().flat_map(keys).collect();
        self.pasts.push(Past { instant, state: self.now.clone(), settled });
    }

    /// A purge reaches into the past.
    pub fn purge(&mut self, id: &str) {
        for state in self.pasts.iter_mut().map(|past| &mut past.state).chain([&mut self.now]) {
            state.0.retain(|record| record.id != id);
        }
        self.purged_ids.push(id.to_owned());
    }
}

impl State {
    pub fn live(&self, which: Which) -> impl Iterator<Item = &Record> {
        self.0.iter().filter(move |record| record.which == which && !record.is_deleted)
    }

    pub fn with_code(&self, which: Which, code: &str) -> Option<&Record> {
        self.live(which).find(|record| record.code == code)
    }

    pub fn record_mut(&mut self, id: &str) -> &mut Record {
        self.0.iter_mut().find(|record| record.id == id).unwrap()
    }

    /// The live records that a value links to, in its order.
    pub fn targets(&self, value: Option<&Stored>) -> Vec<&Record> {
        let ids = value.map(Stored::target_ids).unwrap_or_default();
        ids.iter().filter_map(|id| self.live(Which::Owner).find(|owner| owner.id == *id)).collect()
    }

    /// A value as a document shows it.
    pub fn shown(&self, value: &Stored) -> Option<Value> {
        let mut codes = self.targets(Some(value)).into_iter().map(|target| Value::from(target.code.as_str()));
        match value {
            Stored::Plain(value) => Some(value.clone()),
            Stored::Link(_) => codes.next(),
            Stored::Links(_) => Some(codes.collect()),
        }
    }

    /// A record's `_data`.
    pub fn document(&self, record: &Record) -> Value {
        let values = record.values.iter().filter_map(|(key, value)| Some((*key, self.shown(value)?)));
        values.chain([("code", record.code.as_str().into())]).collect()
    }
}

impl Record {
    pub fn new(id: String, which: Which, code: String) -> Self {
        Self { id, which, code, values: BTreeMap::new(), is_deleted: false }
    }

    /// The value under a key, if it is one of this kind.
    pub fn plain(&self, key: Key, kind: &Kind) -> Option<&Value> {
        match self.values.get(key) {
            Some(stored @ Stored::Plain(value)) if stored.fits(kind) => Some(value),
            _ => None,
        }
    }
}

impl Stored {
    pub fn target_ids(&self) -> &[String] {
        match self {
            Self::Plain(_) => &[],
            Self::Link(id) => std::slice::from_ref(id),
            Self::Links(ids) => ids,
        }
    }

    pub fn fits(&self, kind: &Kind) -> bool {
        match (kind, self) {
            (Kind::Text, Self::Plain(value)) => value.is_string(),
            (Kind::Integer, Self::Plain(value)) => value.is_number(),
            (Kind::Choice(options), Self::Plain(value)) => options.iter().any(|option| value == option),
            (Kind::TextList, Self::Plain(value)) => value.is_array(),
            (Kind::Link, Self::Link(_)) | (Kind::Links, Self::Links(_)) => true,
            _ => false,
        }
    }
}
