//! Definitions as they are stored: the documents exactly as they were sent.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::reader::At;
use super::{Format, zaius};
use crate::{Problem, values};

/// Pointers into a source's extensions begin with this and the extension's position.
pub(crate) const EXTENSION: &str = "/+";

/// The name that Reach's schema mappings are stored under.
const MAPPINGS: &str = "$mappings";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub format: Format,
    pub document: Value,
    /// Zaius files that add fields to it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Value>,
}

impl Source {
    /// The definitions that a document holds.
    pub fn identify(document: &Value, format: Option<Format>) -> Result<Vec<Self>, Vec<Problem>> {
        if !document.is_object() {
            return Err(vec![Problem::new("", "a definition is a JSON object")]);
        }
        let unstorable = values::unstorable(document);
        if !unstorable.is_empty() {
            return Err(unstorable);
        }
        let source = |format, (name, document)| Self { name, format, document, extensions: Vec::new() };
        if ["contactsSchema", "transactionsSchema"].iter().any(|key| document.get(key).is_some()) {
            return Ok(vec![source(Format::Reach, (MAPPINGS.to_owned(), document.clone()))]);
        }
        let format = format.unwrap_or_else(|| Format::detect(document));
        let named = (format.reading().split)(document).map_err(|problem| vec![problem])?;
        if named.iter().any(|(name, _)| values::fold(name) == MAPPINGS) {
            return Err(vec![Problem::new("", format!("the name \"{MAPPINGS}\" is kept for schema mappings"))]);
        }
        Ok(named.into_iter().map(|named| source(format, named)).collect())
    }

    /// What names are compared by.
    pub fn key(&self) -> String {
        values::fold(&self.name)
    }

    /// Whether it maps other definitions to standard contacts and transactions, and has no records of its own.
    pub fn is_mappings(&self) -> bool {
        self.name == MAPPINGS
    }

    /// Whether it only adds to a definition of the same name.
    pub fn is_extension(&self) -> bool {
        self.format == Format::Zaius && zaius::is_extension(&self.document)
    }

    /// Equal maps may differ in their order, which is the order of the fields.
    pub fn is_same_as(&self, other: &Self) -> bool {
        serde_json::to_string(self).ok() == serde_json::to_string(other).ok()
    }

    /// What is stored when `newer` arrives under this one's name. Extensions outlast their base, and an extension
    /// replaces those that declare any of its fields.
    #[must_use]
    pub fn replaced_by(self, newer: Self) -> Self {
        let (is_based, mut extensions) = (!self.is_extension(), self.extensions);
        let base = if is_based {
            Some(Self { extensions: Vec::new(), ..self })
        } else {
            extensions.insert(0, self.document);
            None
        };
        if !newer.is_extension() {
            return Self { extensions, ..newer };
        }
        let is_older = |known: &Value| *known == newer.document || zaius::overlap(known, &newer.document);
        let place = extensions.iter().position(is_older).unwrap_or(extensions.len());
        extensions.retain(|known| !is_older(known));
        extensions.insert(place, newer.document);
        match base {
            Some(base) => Self { extensions, ..base },
            None => Self { document: extensions.remove(0), extensions, ..newer },
        }
    }

    /// Gives it another name. Returns whether its document says so too, which takes a key that holds the plain name.
    pub(crate) fn rename(&mut self, name: &str) -> bool {
        name.clone_into(&mut self.name);
        for extension in self.extensions.iter_mut().filter_map(Value::as_object_mut) {
            extension.insert("name".into(), name.into());
        }
        let with_name_at = |(holder, key): (&str, &str)| {
            let mut document = self.document.clone();
            document.pointer_mut(holder)?.as_object_mut()?.insert(key.into(), name.into());
            let named = Self::identify(&document, Some(self.format)).ok()?;
            named.iter().all(|source| source.name == name).then_some(document)
        };
        let places = [("", "title"), ("", "name"), ("", "slug"), ("/schema", "slug")];
        let Some(document) = places.into_iter().find_map(with_name_at) else { return false };
        self.document = document;
        true
    }

    pub(super) fn extensions(&self) -> impl Iterator<Item = At<'_>> {
        self.extensions.iter().enumerate().map(|(at, value)| At { value, pointer: format!("{EXTENSION}{at}") })
    }

    /// The document that a finding's pointer is about, and the pointer within it.
    pub fn locate<'p>(&self, pointer: &'p str) -> (&Value, &'p str) {
        match self.extension_at(pointer) {
            Some((at, rest)) => (&self.extensions[at], rest),
            None => (&self.document, pointer),
        }
    }

    pub fn at(&self, pointer: &str) -> Option<&Value> {
        let (document, pointer) = self.locate(pointer);
        document.pointer(pointer)
    }

    pub(crate) fn at_mut(&mut self, pointer: &str) -> Option<&mut Value> {
        match self.extension_at(pointer) {
            Some((at, rest)) => self.extensions[at].pointer_mut(rest),
            None => self.document.pointer_mut(pointer),
        }
    }

    fn extension_at<'p>(&self, pointer: &'p str) -> Option<(usize, &'p str)> {
        let rest = pointer.strip_prefix(EXTENSION)?;
        let (at, rest) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        Some((at.parse().ok().filter(|at| *at < self.extensions.len())?, rest))
    }
}
