//! The model's definitions: two types, whose names and fields change.

use std::ops::{Index, IndexMut};

use serde_json::{Value, json};

use crate::support::fixtures::definition;

pub type Key = &'static str;

/// Few, so that a field often takes a key that another has had.
pub const KEYS: [Key; 9] = ["label", "size", "state", "tags", "owner", "fans", "extra", "spare", "other"];
pub const OPTIONS: [&str; 5] = ["red", "green", "blue", "grey", "pink"];
/// Some can be converted to an option or an integer, and some cannot.
pub const TEXTS: [&str; 8] = ["red", "Green", "blue", "red apple", "007", "7", "12", "pear tree"];
pub const INTEGERS: [i64; 4] = [0, 7, 12, 100];

/// One of the two types, whatever it is called now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Which {
    Item,
    Owner,
}

impl Which {
    pub const ALL: [Self; 2] = [Self::Item, Self::Owner];

    /// The names that it may have. All have a plural in `s`.
    pub fn names(self) -> [&'static str; 3] {
        match self {
            Self::Item => ["Item", "Thing", "Article"],
            Self::Owner => ["Owner", "Keeper", "Holder"],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Text,
    Integer,
    Choice(Vec<&'static str>),
    TextList,
    /// To one owner, who has the inverse `owned`.
    Link,
    /// To many owners, who have the inverse `liked`.
    Links,
}

impl Kind {
    /// The kinds that a field can be added with or converted to.
    pub fn plain() -> [Self; 4] {
        [Self::Text, Self::Integer, Self::Choice(OPTIONS[..3].to_vec()), Self::TextList]
    }

    pub fn is_relation(&self) -> bool {
        matches!(self, Self::Link | Self::Links)
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Text | Self::Integer | Self::Choice(_))
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub key: Key,
    /// In GraphQL. It is not the key where that has been the name of another field.
    pub name: String,
    pub kind: Kind,
    pub is_indexed: bool,
}

impl Field {
    pub fn new(key: Key, kind: Kind) -> Self {
        Self { key, name: key.to_owned(), kind, is_indexed: false }
    }
}

/// Beside its fields, it has the external id `code`.
#[derive(Clone, Debug)]
pub struct Type {
    pub name: &'static str,
    pub fields: Vec<Field>,
}

impl Type {
    pub fn field(&self, key: Key) -> Option<&Field> {
        self.fields.iter().find(|field| field.key == key)
    }

    pub fn free_keys(&self) -> Vec<Key> {
        KEYS.into_iter().filter(|key| self.field(key).is_none()).collect()
    }

    /// The root field that gives one record.
    pub fn one(&self) -> String {
        self.name.to_lowercase()
    }

    /// The root field that lists its records.
    pub fn list(&self) -> String {
        format!("{}s", self.one())
    }
}

#[derive(Clone, Debug)]
pub struct Schema([Type; 2]);

impl Schema {
    pub fn first() -> Self {
        let [text, integer, choice, list] = Kind::plain();
        let item = vec![
            Field::new("label", text.clone()),
            Field::new("size", integer),
            Field::new("state", choice.clone()),
            Field::new("tags", list),
            Field::new("owner", Kind::Link),
            Field::new("fans", Kind::Links),
        ];
        let owner = vec![Field::new("label", text), Field::new("state", choice)];
        Self([Type { name: "Item", fields: item }, Type { name: "Owner", fields: owner }])
    }

    /// An item always has one field of each kind of relation.
    pub fn relation(&self, kind: &Kind) -> &Field {
        self[Which::Item].fields.iter().find(|field| field.kind == *kind).unwrap()
    }

    pub fn sources(&self) -> Vec<Value> {
        let source =
            |ty: &Type| definition(ty.name, ty.fields.iter().map(|field| (field.key, self.property(field))).collect());
        self.0.iter().map(source).collect()
    }

    fn property(&self, field: &Field) -> Value {
        let owner = format!("schemas/{}", self[Which::Owner].name);
        let mut property = match &field.kind {
            Kind::Text => json!({ "type": "string" }),
            Kind::Integer => json!({ "type": "integer" }),
            Kind::Choice(options) => json!({ "enum": options }),
            Kind::TextList => json!({ "type": "array", "items": { "type": "string" } }),
            Kind::Link => json!({ "$ref": owner, "x-inverse": "owned" }),
            Kind::Links => json!({ "type": "array", "items": { "$ref": owner, "x-inverse": "liked" } }),
        };
        if field.is_indexed {
            property["x-indexed"] = true.into();
        }
        property
    }
}

impl Index<Which> for Schema {
    type Output = Type;

    fn index(&self, which: Which) -> &Type {
        &self.0[which as usize]
    }
}

impl IndexMut<Which> for Schema {
    fn index_mut(&mut self, which: Which) -> &mut Type {
        &mut self.0[which as usize]
    }
}
