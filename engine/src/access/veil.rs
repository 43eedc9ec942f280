//! The attributes of one type that a caller may not see, or may not change.

use std::collections::HashSet;

use schema_gen::Id;
use schema_gen::document::Document;
use schema_gen::model::{Field, Model, RecordType, Rule};

use super::Access;
use super::grant::{Effect, Grant, Right, fits};

pub(crate) struct Veil {
    pub(super) hidden: Denied,
    locked: Denied,
    /// The computed fields that may read a hidden key.
    pub(super) tainted: HashSet<Id>,
    declared: HashSet<String>,
}

#[derive(Default)]
pub(super) struct Denied {
    pub fields: HashSet<Id>,
    keys: HashSet<String>,
    /// For keys that no field declares.
    patterns: Vec<String>,
}

/// A key, and those that it has had.
fn spellings<'m>(model: &'m Model, shape: Id, key: &'m str) -> Vec<&'m str> {
    let mut keys = vec![key];
    for rename in model.renames.iter().rev().filter(|rename| rename.shape == shape) {
        keys.extend((keys.last() == Some(&rename.to.as_str())).then_some(rename.from.as_str()));
    }
    keys
}

impl Denied {
    fn of(access: &Access<'_>, ty: &RecordType, right: Right) -> Self {
        let (model, mut denied) = (access.model, Self::default());
        let shape = &model[ty.shape];
        for (grant, since) in &access.rights.grants {
            let (name, group, attribute) = grant.parts();
            if grant.effect != Effect::Deny || !grant.is_about(right) || !fits(name, ty.name()) {
                continue;
            }
            let is_named =
                |key| spellings(model, shape.id, key).into_iter().any(|key| fits(attribute.unwrap_or("*"), key));
            let is_group = |given: &Option<String>| fits(group, given.as_deref().unwrap_or_default());
            let left: Vec<_> =
                model.regroupings.iter().filter(|left| left.ty == ty.id && is_group(&left.from)).collect();
            for field in &shape.fields {
                let has_left = left.iter().any(|left| left.field == field.identity && left.revision > *since);
                let mut names = field.keys().into_iter().chain(field.names().map(String::as_str));
                if (has_left || is_group(&field.group)) && names.any(is_named) {
                    denied.add(field);
                }
            }
            // History still has the values of the fields that were removed.
            let removed = left.iter().filter(|left| shape.by_identity(left.field).is_none() && is_named(&left.key));
            denied.patterns.extend(removed.map(|left| left.key.clone()));
            if fits(group, "") {
                let pattern = attribute.unwrap_or("*");
                let renamed = model.renames.iter().filter(|rename| rename.shape == shape.id && is_named(&rename.to));
                denied.patterns.extend(renamed.map(|rename| rename.to.clone()).chain([pattern.to_owned()]));
            }
        }
        // A joined relation and its keys say the same thing.
        for field in &shape.fields {
            if matches!(&field.rule, Some(Rule::Join(pairs)) if pairs.iter().any(|(key, _)| denied.keys.contains(key)))
            {
                denied.add(field);
            }
        }
        denied
    }

    fn add(&mut self, field: &Field) {
        self.fields.insert(field.id);
        self.keys.extend(field.keys().into_iter().chain([field.key.as_str()]).map(str::to_owned));
    }

    fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.patterns.is_empty()
    }
}

impl Access<'_> {
    /// Denies that name the attributes which the caller's own reach only through a rename or a change of group.
    pub fn followed_denies(&self) -> Vec<Grant> {
        let mut denies = Vec::new();
        for (ty, right) in
            self.model.types.iter().flat_map(|ty| [(ty, Right::ViewAttribute), (ty, Right::EditAttribute)])
        {
            let is_named = |field: &Field| {
                self.rights.about(right, Effect::Deny).map(Grant::parts).any(|(name, group, attribute)| {
                    fits(name, ty.name())
                        && fits(group, field.group.as_deref().unwrap_or_default())
                        && field
                            .keys()
                            .into_iter()
                            .chain([field.name.as_str()])
                            .any(|key| fits(attribute.unwrap_or("*"), key))
                })
            };
            let denied = Denied::of(self, ty, right).fields;
            let followed =
                self.model[ty.shape].fields.iter().filter(|field| denied.contains(&field.id) && !is_named(field));
            denies.extend(
                followed.map(|field| Grant::new(Effect::Deny, right.name(), &format!("{}:*:{}", ty.name(), field.key))),
            );
        }
        denies
    }
}

impl Veil {
    pub(super) fn of(access: &Access<'_>, ty: &RecordType) -> Option<Self> {
        let [hidden, mut locked] =
            [Right::ViewAttribute, Right::EditAttribute].map(|right| Denied::of(access, ty, right));
        if let Some((open, revision)) = &access.rights.attributes {
            let shape = &access.model[ty.shape];
            let open: Vec<Id> =
                open.iter().filter_map(|key| Some(access.model.field_keyed_at(shape, key, *revision)?.id)).collect();
            shape.fields.iter().filter(|field| !open.contains(&field.id)).for_each(|field| locked.add(field));
            locked.patterns.push("*".to_owned());
        }
        if hidden.is_empty() && locked.is_empty() {
            return None;
        }
        let fields = &access.model[ty.shape].fields;
        let reads_hidden = |field: &&Field| match &field.rule {
            Some(Rule::Computed(computed)) => {
                let pieces = hidden.patterns.iter().map(|pattern| pattern.split('*').next().unwrap_or_default());
                hidden.keys.iter().map(String::as_str).chain(pieces).any(|key| computed.may_read(key))
            }
            _ => false,
        };
        let tainted = fields.iter().filter(reads_hidden).map(|field| field.id).collect();
        Some(Self {
            hidden,
            locked,
            tainted,
            declared: fields.iter().flat_map(Field::keys).map(str::to_owned).collect(),
        })
    }

    fn denies(&self, denied: &Denied, key: &str) -> bool {
        denied.keys.contains(key)
            || (!self.declared.contains(key) && denied.patterns.iter().any(|pattern| fits(pattern, key)))
    }

    pub fn hides(&self, key: &str) -> bool {
        self.denies(&self.hidden, key)
    }

    /// What is hidden cannot be written either, or a write that changes nothing would tell its value.
    pub fn locks(&self, key: &str) -> bool {
        self.hides(key) || self.denies(&self.locked, key)
    }

    pub fn hides_any(&self) -> bool {
        !self.hidden.is_empty()
    }

    pub fn cover(&self, document: &mut Document) {
        document.retain(|key, _| !self.hides(key));
    }
}
