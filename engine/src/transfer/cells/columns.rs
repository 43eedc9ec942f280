//! Lists the columns that a table of one type can have, and the headings that name them.

use std::cmp::Ordering;
use std::collections::HashMap;

use schema_gen::document::Document;
use schema_gen::model::{Field, Form, Kind, Model, RecordType, Rule, Scalar, ShapeRef};
use schema_gen::{child_pointer, did_you_mean, values};
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::signs::CurrencyRule;

/// The heading of the record's id.
pub(crate) const ID: &str = "_id";
/// The heading of a JSON object with what no other cell holds.
pub(crate) const REST: &str = "_data";

/// Objects can hold themselves, so their columns must end somewhere.
const MAX_DEPTH: usize = 3;
const MAX_PLACES: usize = 20_000;

/// Where in a document a column's values stand.
#[derive(Clone)]
pub(crate) struct Place {
    /// The keys of the objects around it, the outermost first.
    pub parents: Vec<String>,
    pub key: String,
    pub kind: Kind,
    /// Its heading in an export.
    pub heading: String,
    pub nullable: bool,
    /// Whether it is made when it is read, and never stored.
    pub is_virtual: bool,
    /// For an amount of money, the key that has it again in minor units, such as cents.
    pub minor_units_key: Option<String>,
    /// For an amount of money, what its currency may be.
    pub currency: Option<CurrencyRule>,
    /// Whether the outermost of its parents is a list, which then gets one item.
    pub is_in_item: bool,
}

impl Place {
    /// Returns the place for text under a key that the definition does not declare.
    pub fn of_text(key: &str) -> Self {
        Self {
            parents: Vec::new(),
            key: key.to_owned(),
            kind: Kind::Scalar(Scalar::String),
            heading: key.to_owned(),
            nullable: true,
            is_virtual: false,
            minor_units_key: None,
            currency: None,
            is_in_item: false,
        }
    }

    fn of_field(parents: &[&Field], field: &Field) -> Self {
        Self {
            parents: parents.iter().map(|parent| parent.key.clone()).collect(),
            key: field.key.clone(),
            kind: field.kind.clone(),
            heading: field.key.clone(),
            nullable: field.nullable,
            is_virtual: field.rule.as_ref().is_some_and(Rule::is_virtual),
            minor_units_key: None,
            currency: None,
            is_in_item: parents.first().is_some_and(|outermost| matches!(outermost.kind, Kind::List(_))),
        }
    }

    /// Returns its JSON Pointer.
    pub fn pointer(&self) -> String {
        let mut pointer = String::new();
        for (depth, key) in self.parents.iter().enumerate() {
            pointer = child_pointer(&pointer, key);
            if depth == 0 && self.is_in_item {
                pointer += "/0";
            }
        }
        child_pointer(&pointer, &self.key)
    }

    /// Returns its keys with dots between them.
    pub fn dotted(&self) -> String {
        self.parents.iter().map(|parent| format!("{parent}.")).chain([self.key.clone()]).collect()
    }

    /// Returns the object in which its key belongs, and makes that if the document lacks it. It is
    /// `None` if the document has something else there.
    pub fn parent_in<'d>(&self, document: &'d mut Document) -> Option<&'d mut Document> {
        let mut parent = document;
        for (depth, key) in self.parents.iter().enumerate() {
            let empty = || Value::Object(Document::new());
            let inner = if depth == 0 && self.is_in_item {
                parent.entry(key).or_insert_with(|| vec![empty()].into()).get_mut(0)?
            } else {
                parent.entry(key).or_insert_with(empty)
            };
            parent = inner.as_object_mut()?;
        }
        Some(parent)
    }
}

/// Every place of one type that a column can fill.
#[derive(Default)]
pub(crate) struct Columns {
    pub places: Vec<Place>,
    exact_names: Names,
    /// The same names, in the form that [`loose_name`] gives.
    loose_names: Names,
    /// The places that the caller has chosen for some headings. `None` leaves a column out.
    chosen: HashMap<String, Option<usize>>,
}

/// Which place each name stands for.
#[derive(Default)]
struct Names(HashMap<String, Claim>);

/// The best claim to a name so far.
struct Claim {
    rank: Rank,
    /// The index of the place, or `None` if several places have this rank.
    place: Option<usize>,
}

/// The lower rank wins a name: an outer field before a nested one, and then a key before an alias.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    depth: usize,
    is_alias: bool,
}

impl Names {
    fn add(&mut self, name: String, rank: Rank, place: usize) {
        let best = self.0.entry(name).or_insert(Claim { rank, place: Some(place) });
        match rank.cmp(&best.rank) {
            Ordering::Less => *best = Claim { rank, place: Some(place) },
            Ordering::Equal if best.place != Some(place) => best.place = None,
            Ordering::Equal | Ordering::Greater => {}
        }
    }
}

/// The document, or an object in it, whose fields are yet to get their places.
struct Object<'m> {
    shape: ShapeRef,
    /// The fields that lead to it.
    path: Vec<&'m Field>,
}

impl Columns {
    /// Lists the places of a type's own fields, and then level by level those in its objects.
    pub fn of(model: &Model, ty: &RecordType) -> Self {
        let mut columns = Self::default();
        let mut level = vec![Object { shape: ty.shape, path: Vec::new() }];
        for _ in 0..MAX_DEPTH {
            let mut next_level = Vec::new();
            for object in level {
                if columns.places.len() > MAX_PLACES {
                    return columns;
                }
                for field in &model[object.shape].fields {
                    columns.add_field(&object.path, field);
                    let is_money = matches!(field.rule, Some(Rule::Money(_)));
                    let kind = match &field.kind {
                        Kind::List(item) if object.path.is_empty() => &item.kind,
                        kind => kind,
                    };
                    if !is_money && let Kind::Object(shape) = *kind {
                        let mut path = object.path.clone();
                        path.push(field);
                        next_level.push(Object { shape, path });
                    }
                }
            }
            level = next_level;
        }
        columns
    }

    /// Returns the index of the place that a heading names.
    ///
    /// An exact spelling comes before a loose one, and keys before GraphQL names and titles.
    pub fn find(&self, heading: &str) -> Option<usize> {
        self.choice_for(heading).unwrap_or_else(|| self.named_by(heading))
    }

    /// Has a heading stand for a field, or for nothing if `field` is empty.
    pub fn choose(&mut self, heading: &str, field: &str) -> Result<(), String> {
        let place = self.named_by(field);
        if place.is_none() && !field.is_empty() {
            let hint = did_you_mean(field, self.places.iter().map(|place| place.heading.as_str()));
            return Err(format!("--map names the field \"{field}\", which does not exist{hint}"));
        }
        self.chosen.insert(folded(heading.trim()), place);
        Ok(())
    }

    /// Returns what the caller has chosen for a heading, in any letter case, if anything.
    pub fn choice_for(&self, heading: &str) -> Option<Option<usize>> {
        if self.chosen.is_empty() {
            return None;
        }
        self.chosen.get(&folded(heading.trim())).copied()
    }

    fn named_by(&self, heading: &str) -> Option<usize> {
        let claim = self.exact_names.0.get(heading).or_else(|| self.loose_names.0.get(&loose_name(heading)))?;
        claim.place
    }

    /// Whether a heading for which [`Self::find`] has no place fits several.
    pub fn is_ambiguous(&self, heading: &str) -> bool {
        self.loose_names.0.contains_key(&loose_name(heading))
    }

    /// Adds a field's place. Money has two, for its amount and its currency.
    fn add_field(&mut self, parents: &[&Field], field: &Field) {
        let place = Place::of_field(parents, field);
        let mut aliases = vec![label(field), field.name.as_str()];
        aliases.extend(field.other_keys.iter().chain(&field.former_names).map(String::as_str));
        let keys = field.keys();
        let [minor_units_key @ .., amount_key, currency_key] = keys.as_slice() else {
            self.add(parents, place, &aliases);
            return;
        };

        // People write 12.50 under "Price", whichever key has the amount in documents.
        let minor_units_key = minor_units_key.first().map(|key| (*key).to_owned());
        let amount = Place {
            key: (*amount_key).to_owned(),
            kind: Kind::Scalar(Scalar::Decimal { scale: None, as_text: minor_units_key.is_some() }),
            nullable: false,
            minor_units_key,
            currency: Some(CurrencyRule { key: (*currency_key).to_owned(), expected: expected_currencies(field) }),
            ..place.clone()
        };
        aliases.push(amount_key);
        self.add(parents, amount, &aliases);

        let currency = Place {
            key: (*currency_key).to_owned(),
            kind: Kind::Scalar(Scalar::String),
            heading: (*currency_key).to_owned(),
            nullable: false,
            ..place
        };
        self.add(parents, currency, &[&format!("{} currency", label(field))]);
    }

    /// Adds a place under its heading and its aliases.
    fn add(&mut self, parents: &[&Field], place: Place, aliases: &[&str]) {
        let depth = parents.len();
        self.name_next_place(parents, &place.heading, Rank { depth, is_alias: false });
        for alias in aliases {
            self.name_next_place(parents, alias, Rank { depth, is_alias: true });
        }
        self.places.push(place);
    }

    /// A nested place's name follows either its parents' keys or their labels, as in
    /// `address.city`.
    fn name_next_place(&mut self, parents: &[&Field], name: &str, rank: Rank) {
        let index = self.places.len();
        let keys: String = parents.iter().map(|parent| format!("{}.", parent.key)).collect();
        let labels: String = parents.iter().map(|parent| format!("{}.", label(parent))).collect();
        for prefix in [keys, labels] {
            let exact = prefix + name;
            let loose = loose_name(&exact);
            if !loose.is_empty() {
                self.loose_names.add(loose, rank, index);
            }
            self.exact_names.add(exact, rank, index);
        }
    }
}

fn expected_currencies(field: &Field) -> Vec<String> {
    let Some(Rule::Money(money)) = &field.rule else { return Vec::new() };
    money.expected_currencies().map(str::to_owned).collect()
}

/// Returns a field's title, or else its GraphQL name.
fn label(field: &Field) -> &str {
    field.title.as_deref().unwrap_or(&field.name)
}

/// Folds text for comparing, with full-width and other compatibility forms made plain.
pub(super) fn folded(text: &str) -> String {
    values::fold(&text.nfkc().collect::<String>())
}

/// Whether two headings differ only in letter case and the spaces around them.
pub(crate) fn is_same_heading(one: &str, other: &str) -> bool {
    folded(one.trim()) == folded(other.trim())
}

/// Returns what `First name`, `first_name` and `FIRSTNAME` have in common.
pub(crate) fn loose_name(heading: &str) -> String {
    folded(heading).replace(|letter: char| !letter.is_alphanumeric(), "")
}

/// Whether an export needs `_id`: nothing else tells the records apart, or relations name them by
/// it.
pub(crate) fn carries_id(model: &Model, ty: &RecordType) -> bool {
    let is_linked_by_id = model.relations.iter().any(|relation| {
        let uses_ids = !matches!(relation.form, Form::ExternalId | Form::Joined);
        uses_ids && model.target_ids(relation).contains(&ty.id)
    });
    model.takes_ids(ty) && (!ty.has_external_id() || is_linked_by_id)
}
