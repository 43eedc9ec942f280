//! What can be asked about records, as plain values.

use std::cmp::Ordering;

use schema_gen::Id;

use crate::{FieldSet, RecordKey};

/// Some of an organisation's records.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    /// The types of the records, or `None` for every type.
    pub types: Option<Vec<Id>>,
    pub condition: Condition,
    pub deleted: Deleted,
}

impl Selection {
    /// The records of these types that are not deleted and satisfy `condition`.
    pub fn of(types: Vec<Id>, condition: Condition) -> Self {
        Self { types: Some(types), condition, deleted: Deleted::Exclude }
    }

    /// Like [`Self::of`], among all types. Only a condition on the key or the id makes that quick.
    pub fn of_any_type(condition: Condition) -> Self {
        Self { types: None, condition, deleted: Deleted::Exclude }
    }
}

/// Whether a selection has deleted records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deleted {
    Exclude,
    Include,
    Only,
}

/// A point in an organisation's history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// Includes what was written at this instant. What it includes is final once
    /// [`crate::Store::wait_until_final`] has returned.
    Instant(i64),
    /// Just after this entry of the feed. What it includes never changes.
    Position(i64),
}

/// Something that is true or false of a record. Unlike in SQL, it is never unknown: every test of
/// an unset value is false, and so its negation is true.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    Test(Subject, Test),
    /// Some item of the list at this path satisfies the condition, whose paths begin at the item.
    Item(Vec<Id>, Box<Condition>),
    /// The to-one relation at this path points at one of these records.
    Target(Vec<Id>, Box<Selection>),
    /// Some link leads to one of these records.
    Linked(Link, Box<Selection>),
    /// The record has been written since the moment that is read.
    ChangedSince,
    /// The record satisfies this at present, whichever moment is read.
    Now(Box<Condition>),
}

impl Condition {
    /// The condition that every record satisfies.
    pub const ALWAYS: Self = Self::All(Vec::new());
    /// The condition that no record satisfies.
    pub const NEVER: Self = Self::Any(Vec::new());

    /// The subject has this value.
    pub fn equals(subject: Subject, operand: impl Into<Operand>) -> Self {
        Self::Test(subject, Test::Compare(Comparison::Equal, operand.into()))
    }

    /// The subject has one of these values. A single one makes an equality, which is quicker.
    pub fn among<T: Into<Operand>>(subject: Subject, operands: impl IntoIterator<Item = T>) -> Self {
        let mut operands: Vec<Operand> = operands.into_iter().map(Into::into).collect();
        if operands.len() == 1 {
            return Self::equals(subject, operands.remove(0));
        }
        Self::Test(subject, Test::In(operands))
    }

    /// The condition that holds where this does not.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// The condition that holds where both do.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        if self == Self::ALWAYS {
            other
        } else if other == Self::ALWAYS {
            self
        } else {
            Self::All(vec![self, other])
        }
    }

    /// The shortest condition that holds where any of these does.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<Self> = parts.into_iter().filter(|part| *part != Self::NEVER).collect();
        if parts.contains(&Self::ALWAYS) {
            Self::ALWAYS
        } else if parts.len() == 1 {
            parts.remove(0)
        } else {
            Self::Any(parts)
        }
    }

    /// Calls `visit` with each selection that the condition leads to through a relation.
    pub fn selections_mut(&mut self, visit: &mut impl FnMut(&mut Selection)) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                for part in parts {
                    part.selections_mut(visit);
                }
            }
            Self::Not(inner) | Self::Item(_, inner) | Self::Now(inner) => inner.selections_mut(visit),
            Self::Target(_, far) | Self::Linked(_, far) => visit(far),
            Self::Test(..) | Self::ChangedSince => {}
        }
    }

    /// Whether a record that has no values and no links would satisfy this.
    pub fn holds_for_empty_record(&self) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(Self::holds_for_empty_record),
            Self::Any(parts) => parts.iter().any(Self::holds_for_empty_record),
            Self::Not(inner) => !inner.holds_for_empty_record(),
            Self::Now(inner) => inner.holds_for_empty_record(),
            Self::Test(..) | Self::Item(..) | Self::Target(..) | Self::Linked(..) | Self::ChangedSince => false,
        }
    }

    /// This condition without one of its [`Self::conjuncts`], which is told by its address.
    pub(crate) fn without(&self, conjunct: &Self) -> Self {
        if std::ptr::eq(self, conjunct) {
            return Self::ALWAYS;
        }
        match self {
            Self::All(parts) => Self::All(parts.iter().map(|part| part.without(conjunct)).collect()),
            Self::Now(inner) => Self::Now(Box::new(inner.without(conjunct))),
            other => other.clone(),
        }
    }

    /// The parts of this condition that must all hold.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            Self::Now(inner) => inner.conjuncts(),
            other => vec![other],
        }
    }
}

/// Something about a record that has one value at most.
#[derive(Clone, Debug, PartialEq)]
pub enum Subject {
    /// The fact at a path of field ids, and the index that has its values.
    Fact {
        path: Vec<Id>,
        index: Option<Index>,
    },
    /// The text of the fact at a path, case-folded.
    Folded(Vec<Id>),
    /// The stored document's JSON text.
    Document,
    /// The record's [`RecordKey`], by which records are in the order of their creation.
    Key,
    /// The id that callers know the record by.
    Id,
    Type,
    Version,
    CreatedAt,
    UpdatedAt,
    /// The place of the link that the record was reached by.
    LinkPosition,
    /// The sum of the points of the conditions that hold.
    Score(Vec<(Condition, u16)>),
}

impl Subject {
    /// The fact at a path, with no index.
    pub fn fact(path: Vec<Id>) -> Self {
        Self::Fact { path, index: None }
    }

    /// Whether its values are text. The others are numbers.
    pub(crate) fn is_text(&self) -> bool {
        match self {
            Self::Fact { .. } | Self::Folded(_) | Self::Document | Self::Id => true,
            Self::Key | Self::Type | Self::Version | Self::CreatedAt | Self::UpdatedAt => false,
            Self::LinkPosition | Self::Score(_) => false,
        }
    }
}

/// An index in the key table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index {
    pub id: Id,
    pub unique: bool,
}

/// A test of a subject's value. Text is compared by code point, and no character is a wildcard.
///
/// A new test is written once for SQL and once for records in memory. The compiler names both
/// places, and the generator of the property test that holds them equal.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    IsSet,
    Compare(Comparison, Operand),
    In(Vec<Operand>),
    Contains(String),
    StartsWith(String),
    EndsWith(String),
}

/// How a subject's value must compare with an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A value of a subject: text for one that is text, and a number for the others.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Number(i64),
    Text(String),
}

impl From<i64> for Operand {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl From<RecordKey> for Operand {
    fn from(key: RecordKey) -> Self {
        Self::Number(key.0)
    }
}

impl From<String> for Operand {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// A relation's links, followed from their source or back from their target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub field: Id,
    pub backward: bool,
}

/// One key of an order. Unset values come last in both directions.
#[derive(Clone, Debug)]
pub struct Sort {
    /// The to-one relations that lead to the record that has the subject. Each is a path, and the
    /// records that it may lead to.
    pub through: Vec<(Vec<Id>, Selection)>,
    pub subject: Subject,
    pub descending: bool,
    /// Whether every record has a value, which lets the database read an index in order.
    pub always_set: bool,
}

impl Sort {
    /// Sorts upwards by a subject that every record has.
    pub fn ascending(subject: Subject) -> Self {
        Self { through: Vec::new(), subject, descending: false, always_set: true }
    }

    fn can_have(&self, value: Option<&Operand>) -> bool {
        match value {
            None => !self.always_set,
            // PostgreSQL refuses text with NUL in it.
            Some(Operand::Text(text)) => self.subject.is_text() && !text.contains('\0'),
            Some(Operand::Number(_)) => !self.subject.is_text(),
        }
    }

    fn compare(&self, one: Option<&Operand>, other: Option<&Operand>) -> Ordering {
        match (one, other) {
            (Some(one), Some(other)) if self.descending => other.cmp(one),
            (Some(one), Some(other)) => one.cmp(other),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => Ordering::Equal,
        }
    }
}

/// A record's value for each key of an order.
pub type Position = Vec<Option<Operand>>;

/// Some consecutive records of a selection, in an order.
#[derive(Clone, Debug)]
pub struct Page {
    pub selection: Selection,
    /// Ends with [`Subject::Key`], so that no two records tie.
    pub order: Vec<Sort>,
    /// Keeps the records that come after this position.
    pub after: Option<Position>,
    /// Keeps the records that come before this position.
    pub before: Option<Position>,
    /// Whether records are taken from the end. They then come last one first.
    pub from_end: bool,
    pub limit: u64,
    pub offset: u64,
    /// What is read of each record.
    pub fields: FieldSet,
}

impl Page {
    /// The first whole records in the order of their creation.
    pub fn first(selection: Selection, limit: u64) -> Self {
        let order = vec![Sort::ascending(Subject::Key)];
        Self { selection, order, after: None, before: None, from_end: false, limit, offset: 0, fields: FieldSet::WHOLE }
    }

    /// Whether a position, which may come from a caller, has the right kind of value for each key.
    pub fn fits(&self, position: &Position) -> bool {
        let mut keys = self.order.iter().zip(position);
        position.len() == self.order.len() && keys.all(|(sort, value)| sort.can_have(value.as_ref()))
    }

    /// Whether a position comes after `after` and before `before`.
    pub(crate) fn is_between_cursors(&self, position: &Position) -> bool {
        let later = if self.from_end { Ordering::Less } else { Ordering::Greater };
        self.after.as_ref().is_none_or(|after| self.compare(position, after) == later)
            && self.before.as_ref().is_none_or(|before| self.compare(before, position) == later)
    }

    /// Compares two positions in the order in which the page's records come.
    pub(crate) fn compare(&self, one: &Position, other: &Position) -> Ordering {
        for (sort, (one, other)) in self.order.iter().zip(one.iter().zip(other)) {
            let ordering = sort.compare(one.as_ref(), other.as_ref());
            if ordering.is_ne() {
                return if self.from_end { ordering.reverse() } else { ordering };
            }
        }
        Ordering::Equal
    }
}
