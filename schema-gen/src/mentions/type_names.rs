//! Rewrites the definitions that refer to a renamed type, so that they use its new name.

use std::sync::Arc;

use percent_encoding::{percent_decode_str, utf8_percent_encode};
use serde_json::Value;

use super::places::{Place, TypeSyntax};
use super::{Mentions, Reading, search};
use crate::formats::{self, Definition, Source};
use crate::model::Model;
use crate::problem::Report;
use crate::schema::ESCAPED_IN_NAME;
use crate::{Id, Registry};

impl Mentions<'_> {
    /// Rewrites the names of types in `sources`. `registry` has the change's renames of types
    /// already.
    pub fn carry_type_names(&mut self, sources: &mut [Source], registry: &Registry) {
        if registry.type_renames.is_empty() {
            return;
        }
        let of_types: Vec<Source> = sources.iter().filter(|source| !source.is_mappings()).cloned().collect();
        let types = Types { old: self.old, new: formats::read_all(&of_types, &mut Report::default()), registry };
        let before = all_places(self.old_sources, |name| Some(types.old.find_current(name)?.id));
        let stored = self.stored(&before);
        for place in all_places(sources, |name| registry.type_id_by_name(name)) {
            let follow = |value: &Value, reading| Ok(types.follow(value, place.syntax, reading));
            self.carry(&mut sources[place.source], &place, stored.get(&place.address).copied(), follow);
        }
    }
}

/// A definition that is new in this change has no id yet, and none of its places is stored.
fn all_places(sources: &[Source], id_of: impl Fn(&str) -> Option<Id>) -> Vec<Place<TypeSyntax>> {
    let of_source = |(position, source): (usize, &Source)| {
        let owner = if source.is_mappings() { None } else { Some(id_of(&source.name).unwrap_or_default()) };
        search::of_types(position, source, owner)
    };
    sources.iter().enumerate().flat_map(of_source).collect()
}

/// The types before and after a change.
struct Types<'t> {
    old: &'t Model,
    new: Vec<Arc<Definition>>,
    registry: &'t Registry,
}

impl Types<'_> {
    fn follow(&self, value: &Value, syntax: TypeSyntax, reading: Reading) -> Value {
        let follow_text = |text: &str| self.follow_text(text, syntax, reading).unwrap_or_else(|| text.to_owned());
        match (value, syntax) {
            (Value::Object(entries), TypeSyntax::Keys) => {
                entries.iter().map(|(name, entry)| (follow_text(name), entry.clone())).collect()
            }
            (_, TypeSyntax::Keys) => value.clone(),
            (Value::Array(names), _) => names.iter().map(|name| self.follow(name, syntax, reading)).collect(),
            (Value::String(text), _) => follow_text(text).into(),
            _ => value.clone(),
        }
    }

    /// Returns the rewritten text, or `None` if it can stay as it is.
    fn follow_text(&self, text: &str, syntax: TypeSyntax, reading: Reading) -> Option<String> {
        match syntax {
            TypeSyntax::Names | TypeSyntax::Keys => self.new_name(&[text], reading),
            TypeSyntax::Namespace => self.new_name(&[text, text.strip_suffix('s').unwrap_or(text)], reading),
            TypeSyntax::ClarifyTarget => {
                let name = text.strip_prefix("core/").or_else(|| text.strip_prefix("entities/")).unwrap_or(text);
                self.new_name(&[name, &format!("c_{name}")], reading)
            }
            TypeSyntax::Reference => {
                let (address, fragment) = text.split_at(text.find('#').unwrap_or(text.len()));
                let name = address.strip_prefix("reach:").unwrap_or(address).strip_prefix("schemas/")?;
                let prefix = address.strip_suffix(name)?;
                let name = self.new_name(&[&percent_decode_str(name).decode_utf8_lossy()], reading)?;
                Some(format!("{prefix}{}{fragment}", utf8_percent_encode(&name, ESCAPED_IN_NAME)))
            }
        }
    }

    /// Returns the name of the type that is meant by the first of `spellings` that means any, or
    /// `None` if they lead to it as they are.
    fn new_name(&self, spellings: &[&str], reading: Reading) -> Option<String> {
        let found_now = spellings.iter().find_map(|name| self.new.iter().find(|one| one.answers_to(name)));
        let found_before =
            spellings.iter().find_map(|name| self.old.types.iter().find(|ty| ty.definition.answers_to(name)));
        let meant = match (found_before, found_now) {
            (Some(ty), _) if reading == Reading::Old => self.definition_of(ty.id)?,
            (_, Some(_)) => return None,
            _ => {
                let renames = self.registry.type_renames.iter().rev();
                let mut once_called = renames.filter(|rename| spellings.iter().any(|name| rename.answered_to(name)));
                once_called.find_map(|rename| self.definition_of(rename.ty))?
            }
        };
        let leads_there = found_now.is_some_and(|found| found.name == meant.name);
        if leads_there { None } else { Some(meant.name.clone()) }
    }

    fn definition_of(&self, ty: Id) -> Option<&Arc<Definition>> {
        self.new.iter().find(|definition| self.registry.type_id_by_name(&definition.name) == Some(ty))
    }
}
