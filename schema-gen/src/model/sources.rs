//! What a value is made from. Whatever is made from a hidden value is hidden with it, and this is
//! the one list of such.
//!
//! A title, a remote field, a file's URL and a view's fields are made when they are read, from a
//! record that has lost its hidden values already, so they need no entry.

use super::{CallPath, CallRoot, Field, Kind, Model, RecordType, Rule, Shape, WriteHook};
use crate::Id;
use crate::document::{Computed, Consent};

/// A value of an object that is made from others.
pub struct Derivation<'m> {
    /// The key of the object that has it.
    pub key: &'m str,
    pub made: Made<'m>,
    pub sources: Vec<Source<'m>>,
    /// The joined relation that it comes from. Each side of a join is made from the other, so a
    /// reader needs this to avoid going in a circle.
    pub join: Option<Id>,
}

/// How much of a value is made from its sources.
pub enum Made<'m> {
    Whole,
    /// What these keys lead to inside it.
    Part(Vec<&'m str>),
    /// Only what filters and orders compare. The value itself is made anew when it is read.
    Compared,
}

/// A value that another is made from.
pub enum Source<'m> {
    /// A key of the same object.
    Key(&'m str),
    /// A key of the record that a joined relation leads to.
    Target(&'m RecordType, &'m str),
    /// The keys of the same object that a template may read.
    Template(&'m Computed),
}

/// What a hook sends of a record, and so what its reason may quote.
pub enum Sent<'m> {
    Keys(Vec<&'m str>),
    Everything,
}

impl Model {
    /// Every value in an object of this shape that is made from others.
    pub fn derivations<'m>(&'m self, shape: &'m Shape) -> Vec<Derivation<'m>> {
        shape.fields.iter().flat_map(|field| self.derivations_by(shape, field)).collect()
    }

    fn derivations_by<'m>(&'m self, shape: &Shape, field: &'m Field) -> Vec<Derivation<'m>> {
        let of_field = |made, sources| vec![Derivation { key: &field.key, made, sources, join: None }];
        let identifiers = |consent: &'m Consent| {
            let paths = consent.identifier_paths(|key| shape.declares(key));
            paths.iter().filter_map(|path| path.first().copied()).map(Source::Key).collect()
        };
        match &field.rule {
            Some(Rule::Computed(computed)) => of_field(Made::Compared, vec![Source::Template(computed)]),
            Some(Rule::Consent(consent)) => of_field(Made::Part(vec![Consent::TRAILS]), identifiers(consent)),
            Some(Rule::Join(pairs)) => self.derivations_by_join(field, pairs),
            // Each item of a repeatable attribute has the attribute's rule.
            Some(Rule::Items) => match field.kind.leaf().shape().and_then(|item| self[item].principal_field()) {
                Some(Field { key, rule: Some(Rule::Consent(consent)), .. }) => {
                    of_field(Made::Part(vec![key, Consent::TRAILS]), identifiers(consent))
                }
                _ => Vec::new(),
            },
            Some(Rule::Download | Rule::Remote(_)) => Vec::new(),
            Some(Rule::Caseless(_) | Rule::EpochSeconds | Rule::Money(_) | Rule::Sequence(_)) | None => Vec::new(),
        }
    }

    /// The link is looked up by its keys, and each key is filled from the link's target.
    fn derivations_by_join<'m>(&'m self, link: &'m Field, pairs: &'m [(String, String)]) -> Vec<Derivation<'m>> {
        let Kind::Relation(relation) = link.kind else { return Vec::new() };
        let joined = |key: &'m str, sources| Derivation { key, made: Made::Whole, sources, join: Some(link.id) };
        let own_keys = pairs.iter().map(|(own, _)| Source::Key(own)).collect();
        let mut derivations = vec![joined(&link.key, own_keys)];
        for (own, theirs) in pairs {
            let targets = self.targets(&self[relation]).into_iter().map(|target| Source::Target(target, theirs));
            derivations.push(joined(own, targets.chain([Source::Key(&link.key)]).collect()));
        }
        derivations
    }
}

impl WriteHook {
    /// What the hook sends of a record of `ty`, which is the type that has it.
    pub fn sends(&self, model: &Model, ty: &RecordType) -> Sent<'_> {
        let mut keys = Vec::new();
        for CallPath { root, steps } in self.paths() {
            if matches!(model.call_root(ty, root), Some(CallRoot::Record)) {
                let Some(&key) = steps.first() else { return Sent::Everything };
                keys.push(key);
            }
        }
        Sent::Keys(keys)
    }
}
