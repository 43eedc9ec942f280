//! What a change of definitions does to the model's records.

use serde_json::Value;

use super::model::{Model, Record, Rename, State, Stored};
use super::schema::{Key, Kind, Schema, Which};

/// The definitions that a change leads to, and how values get there.
pub struct Migration {
    pub schema: Schema,
    pub renames: Vec<Rename>,
    pub recast: Option<(Which, Key, Recast)>,
}

pub enum Recast {
    /// Old options and their new values. Null unsets.
    Map(Value),
    Convert,
}

/// Whose values a change would drop.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    None,
    OfDeletedRecords,
    OfLiveRecords,
}

impl Migration {
    /// One that leaves all values as they are.
    pub fn to(schema: Schema) -> Self {
        Self { schema, renames: Vec::new(), recast: None }
    }

    pub fn loss(&self, state: &State) -> Loss {
        let loss_of = |record: &Record| match (self.carry(&mut record.clone()), record.is_deleted) {
            (Fit::Whole, _) => Loss::None,
            (Fit::Partial, true) => Loss::OfDeletedRecords,
            (Fit::Partial, false) => Loss::OfLiveRecords,
        };
        state.0.iter().map(loss_of).max().unwrap_or(Loss::None)
    }

    /// Present records are migrated, the deleted ones too. Past ones only get today's keys.
    pub fn apply(&self, model: &mut Model) {
        for record in &mut model.now.0 {
            self.carry(record);
        }
        for past in &mut model.pasts {
            for record in &mut past.state.0 {
                self.rename_keys(record);
            }
            let still_settled = |&(which, key): &(Which, Key)| {
                let next = self.schema[which].field(self.next_key(which, key)?)?;
                (next.kind == model.schema[which].field(key)?.kind).then_some((which, next.key))
            };
            past.settled = past.settled.iter().filter_map(still_settled).collect();
        }
        model.schema = self.schema.clone();
    }

    /// `None` for a field whose key another takes.
    fn next_key(&self, which: Which, key: Key) -> Option<Key> {
        let renames = || self.renames.iter().filter(|rename| rename.which == which);
        match renames().find(|rename| rename.from == key) {
            Some(rename) => Some(rename.to),
            None => renames().all(|rename| rename.to != key).then_some(key),
        }
    }

    /// The value of a removed field must not pass for that of the field which takes its key.
    fn rename_keys(&self, record: &mut Record) {
        let values = std::mem::take(&mut record.values).into_iter();
        record.values = values.filter_map(|(key, value)| Some((self.next_key(record.which, key)?, value))).collect();
    }

    fn carry(&self, record: &mut Record) -> Fit {
        let which = record.which;
        let mut fit = Fit::Whole;
        for (key, value) in std::mem::take(&mut record.values) {
            let Some(field) = self.next_key(which, key).and_then(|key| self.schema[which].field(key)) else {
                fit = Fit::Partial;
                continue;
            };
            let value = match (&self.recast, value) {
                (Some((of, at, recast)), Stored::Plain(value)) if (*of, *at) == (which, key) => {
                    Stored::Plain(recast.apply(value, &field.kind))
                }
                (_, value) => value,
            };
            if value.fits(&field.kind) {
                record.values.insert(field.key, value);
            } else if value != Stored::Plain(Value::Null) {
                fit = Fit::Partial;
            }
        }
        fit
    }
}

/// Whether a record keeps all of its values.
enum Fit {
    Whole,
    Partial,
}

impl Recast {
    fn apply(&self, value: Value, kind: &Kind) -> Value {
        match self {
            Self::Map(options) => value.as_str().and_then(|option| options.get(option)).cloned().unwrap_or(value),
            Self::Convert => convert(&value, kind).unwrap_or(value),
        }
    }
}

/// `None` if the value has no plain meaning as one of this kind.
fn convert(value: &Value, kind: &Kind) -> Option<Value> {
    let text = match value {
        Value::Array(items) => match &items[..] {
            [] => return Some(Value::Null),
            [only] => return convert(only, kind),
            _ => return None,
        },
        Value::String(text) => text.clone(),
        number => number.to_string(),
    };
    match kind {
        Kind::Text => Some(text.into()),
        Kind::Integer => text.parse::<i64>().ok().map(Value::from),
        Kind::Choice(options) => options.iter().find(|option| option.eq_ignore_ascii_case(&text)).map(|&it| it.into()),
        Kind::TextList => Some(vec![text].into()),
        Kind::Link | Kind::Links => None,
    }
}
