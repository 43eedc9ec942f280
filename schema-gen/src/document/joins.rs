//! Relations that follow other keys of their record. Writing the keys moves the link, and writing the link fills them.

use serde_json::Value;

use super::Document;
use super::edit::{By, Edit, Reference, Relink};
use crate::child_pointer;
use crate::model::{Kind, Model, RecordType, Rule};

/// Adds to `edit` what its changes to the joined keys mean for the links. With `anew`, every link is looked up again.
pub fn follow(model: &Model, ty: &RecordType, edit: &mut Edit, stored: Option<&Document>, anew: bool) {
    for field in model[ty.shape].fields.iter().filter(|_| ty.has_rules) {
        let (Some(Rule::Join(pairs)), Kind::Relation(relation)) = (&field.rule, &field.kind) else { continue };
        let touches_keys = pairs.iter().any(|(parent, _)| edit.of_key(parent).is_some());
        match edit.of_key(&field.key) {
            Some(Edit::Unset) if !touches_keys => {
                let own = pairs.iter().filter(|(parent, _)| !ty.definition.external_id.contains(parent));
                own.for_each(|(parent, _)| edit.put(parent, Edit::Unset));
                continue;
            }
            Some(Edit::Relink(_) | Edit::Linked(..) | Edit::Then(_)) => continue,
            _ if touches_keys || anew => {}
            _ => continue,
        }
        let stored = stored.filter(|_| !matches!(edit, Edit::Replace(_)));
        let part = |(parent, child): &(String, String)| match edit.of_key(parent) {
            Some(Edit::Set(value)) => Some((child.clone(), value.clone())),
            Some(_) => None,
            None => Some((child.clone(), stored?.get(parent)?.clone())),
        };
        let key: Document = pairs.iter().filter_map(part).collect();
        let id = model.targets(&model[*relation]).first().and_then(|target| target.external_id(&key));
        let pointer = pairs.first().map(|(parent, _)| child_pointer("", parent)).unwrap_or_default();
        let link = id.map(|id| Relink::to(*relation, vec![Reference::new(*relation, By::ExternalId(id), pointer)]));
        edit.put(&field.key, link.map_or(Edit::Unset, Edit::Relink));
    }
}

pub(super) fn fill_keys(pairs: &[(String, String)], object: &mut Document, target: &Document) {
    for (parent, child) in pairs {
        if let Some(value) = target.get(child).filter(|value| !matches!(value, Value::Null)) {
            object.insert(parent.clone(), value.clone());
        }
    }
}
