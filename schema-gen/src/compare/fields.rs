//! Says how the fields of two shapes differ.

use std::collections::HashSet;

use super::{Change, Severity};
use crate::child_pointer;
use crate::model::{Field, Model, ShapeRef};

type Side<'m> = (&'m Model, ShapeRef);

pub(super) fn compare(old: Side<'_>, new: Side<'_>, path: &str, changes: &mut Vec<Change>) {
    let mut seen = HashSet::new();
    let mut pairs = vec![(old.1, new.1, path.to_owned())];
    while let Some((before, after, path)) = pairs.pop() {
        let (before, after) = (&old.0[before], &new.0[after]);
        let mut note = |field: &Field, severity, message: String| {
            changes.push(Change::new(&child_pointer(&path, &field.key), severity, message));
        };
        for field in before.fields.iter().filter(|field| after.by_key(&field.key).is_none()) {
            note(field, Severity::Breaking, format!("removes the field {}", field.name));
        }
        for field in &after.fields {
            let Some(was) = before.by_key(&field.key) else {
                let breaks = field.required && field.default.is_none();
                note(
                    field,
                    if breaks { Severity::Breaking } else { Severity::Safe },
                    format!("adds the field {}", field.name),
                );
                continue;
            };
            let (from, to) = (signature(old.0, was), signature(new.0, field));
            if from != to {
                note(field, Severity::Breaking, format!("changes {from} to {to}"));
            }
            if let (Some(before), Some(after)) = (was.kind.leaf().shape(), field.kind.leaf().shape())
                && seen.insert((before, after))
            {
                pairs.push((before, after, child_pointer(&path, &field.key)));
            }
        }
    }
}

fn signature(model: &Model, field: &Field) -> String {
    format!("{}: {}{}", field.name, model.kind_name(&field.kind), if field.always_set() { "!" } else { "" })
}
