//! Turns the tree of a search into a condition on the records of one type.

use std::collections::VecDeque;

use schema_gen::Id;
use schema_gen::document::facts::WORDS;
use schema_gen::mentions::paths_in_template;
use schema_gen::model::{Field, Kind, RecordType, Scalar};
use schema_gen::values::{self, SpanEnd, words};
use store::query::{Comparison, Condition, Selection, Subject, Test};

use super::syntax::{Bound, Node, Phrase, Term};
use super::undeclared;
use crate::filter::{Path, Seen, Visibility, by_id};

/// An object with something hidden in it is searched field by field, and objects can hold
/// themselves without end.
const MAX_OBJECTS_SEARCHED: usize = 32;

/// Each word of a phrase is looked for in each value of a title.
const MAX_TITLE_WORDS: usize = 8;

/// The keys of the fields that count as a record's title.
const TITLE_KEYS: [&str; 3] = ["title", "name", "subject"];

const ID_FIELD: &str = "_id";
const TITLE_FIELD: &str = "_title";
const TYPE_FIELDS: [&str; 2] = ["_type", "_schema"];

/// Whether a search can name this field in records of every type.
pub(super) fn is_system_field(name: &str) -> bool {
    name == ID_FIELD || name == TITLE_FIELD || TYPE_FIELDS.contains(&name)
}

/// The text that the words of a record contain if the record has this phrase.
pub(super) fn needle(phrase: &Phrase) -> String {
    needle_of(phrase, &words::of(&phrase.text))
}

fn needle_of(phrase: &Phrase, words: &str) -> String {
    let needle = format!(" {words}");
    if phrase.is_prefix { needle.trim_end().to_owned() } else { needle }
}

/// Searches the records of one type for one caller.
pub(super) struct Searcher<'a> {
    pub visibility: &'a dyn Visibility,
    pub ty: &'a RecordType,
}

impl<'a> Searcher<'a> {
    /// Holds for the records that a search finds.
    pub fn matches(&self, node: &Node) -> Condition {
        match node {
            Node::All(parts) => Condition::All(parts.iter().map(|part| self.matches(part)).collect()),
            Node::Any(parts) => Condition::any(parts.iter().map(|part| self.matches(part))),
            Node::Not(inner) => self.matches(inner).negated(),
            Node::Term { field: Some(name), term } => self.matches_field(name, term),
            Node::Term { field: None, term: Term::Phrase(phrase) | Term::PhoneNumber(phrase) } => {
                self.has_phrase(&[], phrase)
            }
            Node::Term { field: None, term: Term::Range { .. } | Term::Exists } => Condition::NEVER,
        }
    }

    /// Holds if any text that the caller sees has this needle.
    pub fn has_anywhere(&self, needle: &str) -> Condition {
        self.has_within(&[], needle)
    }

    /// Holds if the record's title has this phrase. It is `None` if the caller sees no title.
    pub fn has_in_title(&self, phrase: &Phrase) -> Option<Condition> {
        let is_visible_title = |field: &&Field| {
            TITLE_KEYS.iter().any(|key| field.key.eq_ignore_ascii_case(key))
                && field.has_words()
                && self.visibility.seen(self.ty, &[*field]) == Seen::Whole
        };
        let title = self.visibility.model()[self.ty.shape].fields.iter().find(is_visible_title)?;
        Some(contains(vec![WORDS, title.id], needle(phrase)))
    }

    /// The fields that a name such as `address.city` leads through, in any letter case. A hidden
    /// field is like one that does not exist.
    pub fn fields(&self, name: &str) -> Option<Vec<&'a Field>> {
        let model = self.visibility.model();
        let mut fields = Vec::new();
        let mut shape = Some(self.ty.shape);
        for step in name.split('.') {
            let owner = &model[shape?];
            let is_alike =
                |field: &&Field| field.key.eq_ignore_ascii_case(step) || field.name.eq_ignore_ascii_case(step);
            let field = owner.by_name(step).or_else(|| owner.fields.iter().find(is_alike))?;
            fields.push(field);
            shape = field.kind.leaf().shape();
        }
        (self.visibility.seen(self.ty, &fields) != Seen::Nothing).then_some(fields)
    }

    fn matches_field(&self, name: &str, term: &Term) -> Condition {
        if let Term::Phrase(phrase) = term {
            if name == ID_FIELD {
                return by_id(&phrase.text);
            }
            if TYPE_FIELDS.contains(&name) {
                let is_this_type = self.visibility.model().find(&phrase.text).is_some_and(|ty| ty.id == self.ty.id);
                return if is_this_type { Condition::ALWAYS } else { Condition::NEVER };
            }
        }
        if name == TITLE_FIELD {
            return self.matches_title(term);
        }
        let Some(fields) = self.fields(name) else { return undeclared::matches(self.visibility, self.ty, name, term) };
        match term {
            Term::Phrase(phrase) | Term::PhoneNumber(phrase) if self.is_text(&fields) => {
                self.has_phrase(&fields, phrase)
            }
            Term::PhoneNumber(_) => Condition::NEVER,
            Term::Phrase(_) | Term::Range { .. } if self.hides_principal(&fields) => Condition::NEVER,
            Term::Phrase(_) | Term::Range { .. } | Term::Exists => {
                self.matches_value(&Kind::Object(self.ty.shape), &Path::root(Some(self.ty)), &fields, term)
            }
        }
    }

    /// A title is not stored, so this searches the values that it is made from.
    fn matches_title(&self, term: &Term) -> Condition {
        let definition = &self.ty.definition;
        let in_any = |names: &[String], term: &Term| {
            let other_names = names.iter().filter(|name| *name != TITLE_FIELD);
            Condition::any(other_names.map(|name| self.matches_field(name, term)))
        };
        let Some(template) = &definition.title_template else {
            // The first of these that is set is the title.
            let or_else = |name, other: Condition| {
                let is_unset = self.matches_field(name, &Term::Exists).negated();
                Condition::any([self.matches_field(name, term), is_unset.and(other)])
            };
            return or_else("title", or_else("name", in_any(&definition.external_id, term)));
        };
        let names = paths_in_template(template);
        let Term::Phrase(phrase) = term else { return in_any(&names, term) };
        let fixed_texts = template.split("{{").map(|piece| piece.rsplit("}}").next().unwrap_or_default());
        let fixed_words = format!(" {}", fixed_texts.map(words::of).collect::<String>());
        // A phrase may run from one value into the next, as a first and a last name do.
        let parts: Vec<&str> = phrase.text.split_whitespace().filter(|part| !words::of(part).is_empty()).collect();
        let has_part = |(index, part): (usize, &&str)| {
            let is_prefix = phrase.is_prefix && index + 1 == parts.len();
            let part = Phrase { text: (*part).to_owned(), is_prefix };
            if fixed_words.contains(&needle(&part)) { Condition::ALWAYS } else { in_any(&names, &Term::Phrase(part)) }
        };
        Condition::All(parts.iter().enumerate().take(MAX_TITLE_WORDS).map(has_part).collect())
    }

    /// Holds if a text that the caller sees, in the value that `fields` lead to, has this phrase.
    fn has_phrase(&self, fields: &[&'a Field], phrase: &Phrase) -> Condition {
        let mut needles = vec![needle(phrase), needle_of(phrase, &words::in_format_1(&phrase.text))];
        needles.dedup();
        Condition::any(needles.iter().map(|needle| self.has_within(fields, needle)))
    }

    fn has_within(&self, fields: &[&'a Field], needle: &str) -> Condition {
        Condition::any(self.visible_words(fields).into_iter().map(|path| contains(path, needle.to_owned())))
    }

    /// The paths of the words that the caller sees in the value that `start` leads to. With no
    /// fields, that is the whole record.
    fn visible_words(&self, start: &[&'a Field]) -> Vec<Vec<Id>> {
        let model = self.visibility.model();
        let mut paths = Vec::new();
        let mut objects_opened = 0;
        let mut pending = VecDeque::from([start.to_vec()]);
        while let Some(fields) = pending.pop_front() {
            let shape = match fields.last() {
                Some(last) => last.kind.leaf().shape(),
                None => Some(self.ty.shape),
            };
            match (self.visibility.seen(self.ty, &fields), shape) {
                (Seen::Nothing, _) => {}
                (Seen::Whole, _) | (Seen::Part, None) => {
                    let ids = fields.iter().map(|field| field.id);
                    paths.push(std::iter::once(WORDS).chain(ids).collect());
                }
                (Seen::Part, Some(_)) if objects_opened == MAX_OBJECTS_SEARCHED => {}
                (Seen::Part, Some(shape)) => {
                    objects_opened += 1;
                    for inner in model[shape].fields.iter().filter(|inner| inner.has_words()) {
                        pending.push_back([fields.as_slice(), &[inner]].concat());
                    }
                }
            }
        }
        paths
    }

    /// Whether the value that `fields` lead to is searched by its words, and not compared whole.
    fn is_text(&self, fields: &[&Field]) -> bool {
        let shape = fields.last().and_then(|last| last.kind.leaf().shape());
        let is_money = shape.is_some_and(|shape| self.visibility.model()[shape].is_money());
        fields.iter().all(|field| field.has_words()) && !is_money
    }

    /// Whether the caller cannot see the value that would be compared. To compare an object is to
    /// compare its principal field, and so on if that is an object too.
    fn hides_principal(&self, fields: &[&'a Field]) -> bool {
        let model = self.visibility.model();
        let mut path = fields.to_vec();
        for _ in 0..MAX_OBJECTS_SEARCHED {
            let shape = path.last().and_then(|last| last.kind.leaf().shape());
            let Some(principal) = shape.and_then(|shape| model[shape].principal_field()) else { break };
            path.push(principal);
        }
        self.visibility.seen(self.ty, &path) == Seen::Nothing
    }

    /// Compares a whole value, as a filter does. `fields` lead to it from `path`, where there is a
    /// value of this `kind`.
    fn matches_value(&self, kind: &Kind, path: &Path<'_>, fields: &[&Field], term: &Term) -> Condition {
        let model = self.visibility.model();
        if fields.is_empty() && matches!(term, Term::Exists) {
            let Kind::Relation(relation) = kind else { return is_set(path) };
            let relation = &model[*relation];
            return path.linked(relation, Selection::of(model.target_ids(relation), Condition::ALWAYS));
        }
        match (kind, fields.split_first()) {
            (Kind::List(item), _) => path.some_item(self.matches_value(&item.kind, &path.item(), fields, term)),
            (_, Some((field, rest))) => self.matches_value(&field.kind, &path.field(field.id), rest, term),
            (Kind::Object(shape), None) => match model[*shape].principal_field() {
                Some(principal) => self.matches_value(kind, path, &[principal], term),
                None => Condition::NEVER,
            },
            (Kind::Scalar(scalar), None) => matches_scalar(*scalar, path, term),
            (Kind::Enum(_) | Kind::Union(_), None) => matches_scalar(Scalar::String, path, term),
            (Kind::Relation(_) | Kind::Json, None) => Condition::NEVER,
        }
    }
}

/// Holds if the value lies in the term's range. A phrase is the range from itself to itself, so
/// that a day finds every instant in it.
fn matches_scalar(scalar: Scalar, path: &Path<'_>, term: &Term) -> Condition {
    let compare = |comparison, text: &str, end| match values::comparable_from_search(scalar, text, end) {
        Some(operand) => Condition::Test(path.subject(), Test::Compare(comparison, operand.into())),
        None => Condition::NEVER,
    };
    let at_least = |text: &str| compare(Comparison::AtLeast, text, SpanEnd::First);
    let at_most = |text: &str| compare(Comparison::AtMost, text, SpanEnd::Last);
    match term {
        Term::Phrase(phrase) => Condition::All(vec![at_least(&phrase.text), at_most(&phrase.text)]),
        Term::Range { low, high } => {
            let above_low = match low {
                Some(Bound { text, is_included: true }) => at_least(text),
                Some(Bound { text, is_included: false }) => compare(Comparison::Greater, text, SpanEnd::Last),
                None => is_set(path),
            };
            let below_high = match high {
                Some(Bound { text, is_included: true }) => at_most(text),
                Some(Bound { text, is_included: false }) => compare(Comparison::Less, text, SpanEnd::First),
                None => is_set(path),
            };
            Condition::All(vec![above_low, below_high])
        }
        Term::Exists => is_set(path),
        Term::PhoneNumber(_) => Condition::NEVER,
    }
}

fn is_set(path: &Path<'_>) -> Condition {
    Condition::Test(path.subject(), Test::IsSet)
}

fn contains(path: Vec<Id>, needle: String) -> Condition {
    Condition::Test(Subject::fact(path), Test::Contains(needle))
}
