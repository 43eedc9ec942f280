//! Fields that get another key and stay the same field.

use std::collections::HashSet;

use super::{Migration, TypeRenames, copies, each_object, no_field, place};
use crate::document::Document;
use crate::model::{Field, Model, RecordType, Shape};
use crate::{Id, Problem, Registry, Rename, child_pointer};

/// The renames of one change. They are known before its model is made, because they decide its fields' ids.
#[derive(Default)]
pub struct Renames(Vec<Wanted>);

struct Wanted {
    shape: Id,
    from: String,
    to: String,
    /// The position of the migration that asks for it, if one does.
    migration: Option<usize>,
}

/// Tells whether a rename takes a key that one of these frees.
fn waits_for(others: &[Wanted]) -> impl Fn(&Wanted) -> bool + use<> {
    let freed: HashSet<(Id, String)> = others.iter().map(|other| (other.shape, other.from.clone())).collect();
    move |wanted| freed.contains(&(wanted.shape, wanted.to.clone()))
}

fn shape_of(model: &Model, id: Id) -> Option<&Shape> {
    model.shapes.iter().find(|shape| shape.id == id)
}

impl Renames {
    /// A rename that has been made already is passed over, so the same call can be sent again.
    pub fn of(old: &Model, migrations: &[Migration], types: &TypeRenames) -> Result<Self, Vec<Problem>> {
        let (mut renames, mut problems) = (Self::default(), Vec::new());
        for (at, migration) in migrations.iter().enumerate() {
            let (Some(path), Some(to)) = (&migration.field, &migration.rename_to) else { continue };
            let Some(ty) = types.before(old, &migration.r#type) else { continue };
            let Some(mut fields) = old.fields_along(ty.shape, path) else {
                // A slip of the pen would otherwise drop the field that was meant.
                if migration.paths().iter().all(|path| old.fields_along(ty.shape, path).is_none()) {
                    problems.push(Problem::new(place(at), no_field(old, ty, path)));
                }
                continue;
            };
            let (Some(field), parent) = (fields.pop(), fields.pop()) else { continue };
            let shape = &old[parent.and_then(|parent| parent.kind.leaf().shape()).unwrap_or(ty.shape)];
            if shape.built_in.is_some() {
                problems.push(Problem::new(place(at), "the fields of a built-in value cannot be renamed"));
                continue;
            }
            let wanted = |shape: &Shape, migration| Wanted {
                shape: shape.id,
                from: field.key.clone(),
                to: to.clone(),
                migration,
            };
            renames.0.push(wanted(shape, Some(at)));
            renames.0.extend(copies(old, ty, field).map(|(shape, _)| wanted(shape, None)));
        }
        renames.drop_those_made(old);
        renames.0.sort_by_key(|wanted| wanted.migration.is_none());
        for wanted in std::mem::take(&mut renames.0) {
            let meets =
                |other: &&Wanted| other.shape == wanted.shape && (other.from == wanted.from || other.to == wanted.to);
            match (renames.0.iter().find(meets), wanted.migration) {
                (None, _) => renames.0.push(wanted),
                (Some(_), Some(at)) => problems
                    .push(Problem::new(place(at), "another migration renames this field, or takes the same name")),
                (Some(_), None) => {}
            }
        }
        if problems.is_empty() { Ok(renames) } else { Err(problems) }
    }

    /// A rename onto a field that stays where it is can only be one that has been made, whose old key is in use again.
    fn drop_those_made(&mut self, old: &Model) {
        let is_taken =
            |wanted: &Wanted| shape_of(old, wanted.shape).is_some_and(|shape| shape.by_key(&wanted.to).is_some());
        loop {
            let (waits, count) = (waits_for(&self.0), self.0.len());
            self.0.retain(|wanted| wanted.from != wanted.to && (!is_taken(wanted) || waits(wanted)));
            if self.0.len() == count {
                return;
            }
        }
    }

    /// Puts each after the one that frees its key.
    pub fn order(&mut self) -> Result<(), Vec<Problem>> {
        let mut waiting = std::mem::take(&mut self.0);
        loop {
            let (waits, count) = (waits_for(&waiting), waiting.len());
            self.0.extend(waiting.extract_if(.., |wanted| !waits(wanted)));
            if waiting.len() == count {
                break;
            }
        }
        let circular = |Wanted { from, to, migration, .. }: Wanted| {
            let reason =
                format!("renaming \"{from}\" to \"{to}\" is part of a swap, which needs a revision in between");
            Problem::new(migration.map(place).unwrap_or_default(), reason)
        };
        if waiting.is_empty() { Ok(()) } else { Err(waiting.into_iter().map(circular).collect()) }
    }

    /// Adds those that take back the renames since a revision.
    pub fn undo_since(&mut self, old: &Model, revision: i32) {
        let mut undone = Vec::<Wanted>::new();
        for Rename { shape, from, to, .. } in old.renames.iter().rev().take_while(|rename| rename.revision > revision) {
            match undone.iter_mut().find(|later| later.shape == *shape && later.to == *to) {
                Some(later) => later.to.clone_from(from),
                None => undone.push(Wanted { shape: *shape, from: to.clone(), to: from.clone(), migration: None }),
            }
        }
        let is_field =
            |wanted: &Wanted| shape_of(old, wanted.shape).is_some_and(|shape| shape.by_key(&wanted.from).is_some());
        self.0.extend(undone.into_iter().filter(|wanted| wanted.from != wanted.to && is_field(wanted)));
    }

    /// Records them in the registry that the model of `revision` is then made with.
    pub fn register(&self, old: &Model, registry: &mut Registry, revision: i32) {
        for Wanted { shape, from, to, .. } in &self.0 {
            let Some(field) = shape_of(old, *shape).and_then(|shape| shape.by_key(from)) else { continue };
            registry.move_field(*shape, from, to);
            let names = registry.former_names.entry(field.identity.to_string()).or_default();
            names.extend((!names.contains(&field.name)).then(|| field.name.clone()));
            // The keys beside a sum of money are named after it.
            for key in field.keys() {
                let to = key.strip_prefix(from.as_str()).map(|suffix| format!("{to}{suffix}"));
                registry.renames.extend(to.map(|to| Rename { revision, shape: *shape, from: key.to_owned(), to }));
            }
        }
    }

    /// Checks them against the model that was made with them. Returns whether they have changed, so that it must be made
    /// again: a definition's own ids can show a rename that nobody asked for.
    pub fn review(&mut self, old: &Model, new: &Model) -> Result<bool, Vec<Problem>> {
        let arrived =
            |wanted: &Wanted| shape_of(new, wanted.shape).is_some_and(|shape| shape.by_key(&wanted.to).is_some());
        let lacking = |wanted: &Wanted| {
            Some(Problem::new(place(wanted.migration?), format!("the new definition has no field \"{}\"", wanted.to)))
        };
        let problems: Vec<Problem> = self.0.iter().filter(|wanted| !arrived(wanted)).filter_map(lacking).collect();
        if !problems.is_empty() {
            return Err(problems);
        }
        let known = self.0.len();
        self.0.retain(arrived);
        let mut changed = self.0.len() != known;
        let marked = |shape: &&Shape| {
            shape.is_union() || shape.principal.is_some() || shape.fields.iter().any(|field| field.given_id.is_some())
        };
        // A union's member is called after the definition that it refers to, which may have been renamed.
        let member = |model: &Model, field: &Field| field.kind.shape().map(|shape| model[shape].id);
        for (before, after) in
            new.shapes.iter().filter(marked).filter_map(|after| Some((shape_of(old, after.id)?, after)))
        {
            for field in after.fields.iter().filter(|field| before.by_key(&field.key).is_none()) {
                let is_same = |was: &&Field| {
                    (was.given_id.is_some() && was.given_id == field.given_id)
                        || (after.is_union() && member(old, was) == member(new, field))
                        || (before.principal.as_ref() == Some(&was.key) && after.principal.as_ref() == Some(&field.key))
                };
                let is_open = |was: &&Field| {
                    self.0
                        .iter()
                        .all(|other| other.shape != after.id || (other.from != was.key && other.to != field.key))
                };
                if let Some(was) = before.fields.iter().find(is_same).filter(is_open) {
                    self.0.push(Wanted {
                        shape: after.id,
                        from: was.key.clone(),
                        to: field.key.clone(),
                        migration: None,
                    });
                    changed = true;
                }
            }
        }
        Ok(changed)
    }
}

/// Gives a document that was written under `revision` the keys that its fields have now. Returns the values of
/// undeclared keys that this overwrote.
pub fn upgrade(model: &Model, ty: &RecordType, document: &mut Document, revision: i32) -> Vec<Problem> {
    let (renames, mut lost) =
        (&model.renames[model.renames.partition_point(|rename| rename.revision <= revision)..], Vec::new());
    if !renames.is_empty() {
        each_object(model, ty.shape, document, &mut |shape, object| {
            for Rename { from, to, .. } in renames.iter().filter(|rename| rename.shape == shape.id) {
                let (Some(at), Some(value)) = (object.keys().position(|key| key == from), object.shift_remove(from))
                else {
                    continue;
                };
                if object.shift_remove(to).is_some_and(|other| !other.is_null() && other != value) {
                    lost.push(Problem::new(child_pointer("", to), "has a value, which the renamed field replaces"));
                }
                object.shift_insert(at.min(object.len()), to.clone(), value);
            }
        });
    }
    lost
}
