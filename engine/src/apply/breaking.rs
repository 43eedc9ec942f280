//! Finds what stops valid GraphQL operations from being valid, or their answers from having the types that they had.

use apollo_compiler::ast::InputValueDefinition;
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::{Name, Schema};
use indexmap::IndexMap;
use schema_gen::Id;
use schema_gen::compare::{self, Change, Places, Severity};

use crate::{Snapshot, sdl};

/// The changes between two models. The verdict comes from the schemas that clients see, so that nothing escapes it.
pub(super) fn changes(old: &Snapshot, new: &Snapshot, replaced: &[Id]) -> Vec<Change> {
    let (mut changes, breaks) =
        (compare::changes(&old.model, &new.model, replaced), breaks(&old.api.schema, &new.api.schema));
    if breaks.is_empty() {
        return changes;
    }
    let (before, after, mut by_path) = (Places::of(&old.model), Places::of(&new.model), IndexMap::new());
    for Break { ty, field, what } in breaks {
        let field = field.map(Name::as_str);
        // Where the two differ, the longer one has found the field.
        let path = [after.path(ty, field), before.path(ty, field)].into_iter().flatten().max_by_key(String::len);
        let subject = field.map_or_else(|| ty.to_string(), |field| format!("{ty}.{field}"));
        by_path.entry(path.unwrap_or_default()).or_insert_with(|| format!("{subject} {what}"));
    }
    // A built-in type only goes with the last field that had it.
    if by_path.len() > 1 {
        by_path.shift_remove("");
    }
    let is_gone = |change: &Change| {
        change.message.starts_with("removes the type") || change.message.starts_with("removes the field")
    };
    for (path, what) in by_path {
        match changes
            .iter_mut()
            .find(|change| change.path == path || (is_gone(change) && path.starts_with(&format!("{}/", change.path))))
        {
            Some(change) if is_gone(change) => change.severity = Severity::Breaking,
            Some(change) => {
                (change.severity, change.message) = (Severity::Breaking, format!("{}; {what}", change.message))
            }
            None => changes.push(Change::new(&path, Severity::Breaking, what)),
        }
    }
    changes
}

struct Break<'s> {
    ty: &'s Name,
    field: Option<&'s Name>,
    what: String,
}

fn breaks<'s>(old: &'s Schema, new: &'s Schema) -> Vec<Break<'s>> {
    let (was_reached, is_reached, mut found) = (sdl::reachable(old), sdl::reachable(new), Vec::new());
    for (ty, before) in old.types.iter().filter(|(name, _)| was_reached.contains(name)) {
        let mut note = |field: Option<&'s Name>, what: String| found.push(Break { ty, field, what });
        match (before, new.types.get(ty).filter(|_| is_reached.contains(ty))) {
            (_, None) => note(None, "is removed".into()),
            (ExtendedType::Object(before), Some(ExtendedType::Object(after))) => {
                for (name, was) in &before.fields {
                    match after.fields.get(name) {
                        None => note(Some(name), "is removed".into()),
                        Some(field) if !field.ty.is_assignable_to(&was.ty) => {
                            note(Some(name), format!("changes from {} to {}", was.ty, field.ty))
                        }
                        Some(field) => {
                            let [before, after] = [was, field]
                                .map(|field| field.arguments.iter().map(|argument| &**argument).collect::<Vec<_>>());
                            inputs(&before, &after, |argument, what| {
                                note(Some(name), format!("has an argument {argument} that {what}"))
                            });
                        }
                    }
                }
            }
            (ExtendedType::InputObject(before), Some(ExtendedType::InputObject(after))) => {
                let [before, after] =
                    [before, after].map(|input| input.fields.values().map(|field| &***field).collect::<Vec<_>>());
                inputs(&before, &after, |name, what| note(Some(name), what));
            }
            (ExtendedType::Enum(before), Some(ExtendedType::Enum(after))) => {
                before
                    .values
                    .keys()
                    .filter(|value| !after.values.contains_key(*value))
                    .for_each(|value| note(Some(value), "is removed".into()));
            }
            (ExtendedType::Union(before), Some(ExtendedType::Union(after))) => {
                before.members.difference(&after.members).for_each(|member| note(None, format!("loses {member}")));
            }
            (before, Some(after)) if std::mem::discriminant(before) == std::mem::discriminant(after) => {}
            _ => note(None, "becomes another kind of type".into()),
        }
    }
    found
}

fn inputs<'s>(
    before: &[&'s InputValueDefinition],
    after: &[&'s InputValueDefinition],
    mut note: impl FnMut(&'s Name, String),
) {
    let mut after: IndexMap<&Name, &InputValueDefinition> = after.iter().map(|input| (&input.name, *input)).collect();
    for was in before {
        match after.swap_remove(&was.name) {
            None => note(&was.name, "is removed".into()),
            Some(input) if !was.ty.is_assignable_to(&input.ty) => {
                note(&was.name, format!("changes from {} to {}", was.ty, input.ty))
            }
            Some(_) => {}
        }
    }
    after
        .into_values()
        .filter(|input| input.is_required())
        .for_each(|input| note(&input.name, "is new and required".into()));
}
