//! Cursors: a position in an order, with a mark of that order so that it is not used in another.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use schema_gen::Id;
use serde_json::Value;
use sha2::{Digest, Sha256};
use store::RecordKey;
use store::query::{Operand, Position, Sort, Subject};

use crate::check::Arguments;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Cursors {
    /// What the mark is made from. It names no index, so cursors outlast the adding of one.
    order: String,
    /// Whether a position has values of the record that it is of.
    has_own_values: bool,
    /// The types of the related records whose values a position has.
    related: Vec<Id>,
}

impl Cursors {
    pub fn for_feed() -> Self {
        Self { order: "feed".to_owned(), has_own_values: false, related: Vec::new() }
    }

    /// The cursor of an entry, or of one of its operations.
    pub fn write_feed(position: i64, ordinal: Option<i64>) -> String {
        Self::for_feed()
            .write(&[position].into_iter().chain(ordinal).map(|number| Some(number.into())).collect::<Position>())
    }

    /// A position and an ordinal. An entry's own cursor comes after all of its operations.
    pub fn decode_feed(cursor: &str) -> Option<(i64, i64)> {
        match Self::for_feed().decode(cursor)?[..] {
            [Some(Operand::Number(position @ 0..))] => Some((position, i64::MAX)),
            [Some(Operand::Number(position @ 1..)), Some(Operand::Number(ordinal @ 0..))] => Some((position, ordinal)),
            _ => None,
        }
    }

    pub fn read_feed(arguments: &Arguments, name: &str) -> Result<Option<(i64, i64)>> {
        let foreign = || Error::bad_input(format!("The cursor in {name} does not come from the feed"));
        arguments.text(name).map(|cursor| Self::decode_feed(cursor).ok_or_else(foreign)).transpose()
    }

    pub fn for_order(ty: Option<Id>, order: &[Sort]) -> Self {
        let dotted = |path: &[Id]| path.iter().map(|id| format!("{id}.")).collect::<String>();
        let mut text = ty.unwrap_or_default().to_string();
        for sort in order {
            text.push(if sort.descending { '-' } else { '+' });
            text.extend(sort.through.iter().map(|(path, _)| dotted(path)));
            text += &match &sort.subject {
                Subject::Fact { path, .. } => dotted(path),
                system => format!("{system:?}"),
            };
        }
        let is_own_value =
            |sort: &Sort| sort.through.is_empty() && !matches!(sort.subject, Subject::Key | Subject::LinkPosition);
        let far_ends = order.iter().filter_map(|sort| sort.through.last());
        let related = far_ends.flat_map(|(_, far)| far.types.iter().flatten().copied()).collect();
        Self { order: text, has_own_values: order.iter().any(is_own_value), related }
    }

    /// The records whose values the cursor of a position has. Which related record a value came from is not known.
    pub fn sources(&self, position: &Position) -> impl Iterator<Item = RecordKey> {
        let own = Self::record_at(position).filter(|_| self.has_own_values);
        own.into_iter().chain(self.related.iter().copied().map(RecordKey::any_of))
    }

    /// A record's position ends with its key.
    pub fn record_at(position: &Position) -> Option<RecordKey> {
        if let Some(Some(Operand::Number(key))) = position.last() { Some(RecordKey(*key)) } else { None }
    }

    fn mark(&self) -> String {
        URL_SAFE_NO_PAD.encode(&Sha256::digest(&self.order)[..3])
    }

    pub fn write(&self, position: &[Option<Operand>]) -> String {
        let values = position.iter().map(|value| match value {
            None => Value::Null,
            Some(Operand::Number(number)) => Value::from(*number),
            Some(Operand::Text(text)) => Value::from(text.as_str()),
        });
        self.mark() + &URL_SAFE_NO_PAD.encode(values.collect::<Value>().to_string())
    }

    /// The position in the argument of that name, if it was given.
    pub fn read(
        &self,
        arguments: &Arguments,
        name: &str,
        fits: impl Fn(&Position) -> bool,
    ) -> Result<Option<Position>> {
        let Some(cursor) = arguments.text(name) else { return Ok(None) };
        let foreign = || Error::bad_input(format!("The cursor in {name} does not come from this list in this order"));
        self.decode(cursor).filter(fits).map(Some).ok_or_else(foreign)
    }

    fn decode(&self, cursor: &str) -> Option<Position> {
        let json = URL_SAFE_NO_PAD.decode(cursor.split('.').next()?.strip_prefix(&self.mark())?).ok()?;
        let operand = |value: Value| match value {
            Value::Null => Some(None),
            Value::String(text) => Some(Some(Operand::Text(text))),
            other => Some(Some(Operand::Number(other.as_i64()?))),
        };
        serde_json::from_slice::<Vec<Value>>(&json).ok()?.into_iter().map(operand).collect()
    }
}
