//! Writes records, and pages of them.

use schema_gen::Id;
use schema_gen::document::link::{self, StoredLink};
use schema_gen::graphql::builtins::ANY_RECORD;
use schema_gen::model::Model;
use schema_gen::values::time;
use serde_json::Value;
use store::{Record, RecordKey};

use super::connection::ConnectionData;
use super::{Null, Projector, Written};
use crate::access::Masked;
use crate::graphql::load::{ListKey, Loaded};
use crate::graphql::plan::{PagePlan, RecordPlan, RecordStep};

impl Projector<'_> {
    /// Writes a page of records. `parent` is `None` at the root.
    pub(super) fn page(&mut self, loaded: &Loaded, plan: &PagePlan<'_>, parent: Option<&Masked<Record>>) -> Written {
        let model = self.model;
        let list = ListKey { part: plan.connection.id, parent: parent.map(|parent| parent.key) };
        // Only the root page of a stable query has stable cursors.
        let cursor_suffix = match loaded.stable {
            Some(stable) if parent.is_none() => stable.cursor_suffix(),
            _ => String::new(),
        };
        let page = loaded.pages.get(&list);
        let data = ConnectionData { loaded, parent: list.parent, page, cursor_suffix: &cursor_suffix };
        let tags_of = |record: &Masked<Record>| {
            let tags = match (plan.link, parent) {
                (Some(link), Some(parent)) if link.backward => link_tags(model, record, link.field, parent.key),
                (Some(link), Some(parent)) => link_tags(model, parent, link.field, record.key),
                _ => None,
            };
            tags.unwrap_or_default()
        };
        self.connection(
            &plan.connection,
            &data,
            |projector, plan, record| projector.record(loaded, plan, record),
            tags_of,
        )
    }

    /// Writes one record. A record of a type that does not belong here reads as null.
    pub(super) fn record(&mut self, loaded: &Loaded, plan: &RecordPlan<'_>, record: &Masked<Record>) -> Written {
        let planned = plan.for_type(record.type_id).ok_or(Null::Unset)?;
        self.allowance.spend(1)?;
        let ty = planned.ty;
        let object = &plan.objects[planned.object_index];
        if object.steps().any(RecordStep::shows_value) {
            self.mentioned.push(record.key);
        }
        let type_name: &str = if object.name == ANY_RECORD { &ty.names.object } else { &object.name };
        let document = &record.document;
        self.object_as(object, type_name, |projector, step| match step {
            RecordStep::Id => projector.put(&record.id),
            RecordStep::Type => projector.put(ty.name()),
            RecordStep::ExternalId => projector.put(&ty.external_id(document)),
            RecordStep::Version => projector.put(&record.version),
            RecordStep::Title => projector.put(&ty.title(document)),
            RecordStep::CreatedAt => projector.put(&time::print_micros(record.created_at)),
            RecordStep::UpdatedAt => projector.put(&time::print_micros(record.updated_at)),
            RecordStep::DeletedAt => projector.put(&record.deleted_at.map(time::print_micros)),
            RecordStep::Data => projector.document(loaded, document),
            RecordStep::Value(field, plan) => {
                let value = field.read(document).unwrap_or_default();
                projector.value(loaded, plan, &value).map_err(Null::in_whole_field)
            }
            RecordStep::Download => projector.put(&projector.files.url(projector.caller, record)),
            RecordStep::Remote(call) => {
                projector.mention_targets(loaded, document.values());
                projector.placeholder(loaded, call, record)
            }
            RecordStep::ViewField(view, field, plan) => {
                projector.mention_targets(loaded, document.values());
                let model = projector.model;
                let public = projector.public_document(loaded, document);
                let value = view.mapping(model, ty.id).and_then(|mapping| mapping.read(model, field, &public));
                projector.value(loaded, plan, &value.unwrap_or_default())
            }
            RecordStep::ViewedRecord(plan) => projector.record(loaded, plan, record),
            RecordStep::Page(plan) => projector.page(loaded, plan, Some(record)),
            RecordStep::Feed(plan) => projector.feed(loaded, plan, Some(record.key)),
        })
    }
}

/// The tags of the link that leads from a field of `source` to `target`.
fn link_tags(model: &Model, source: &Record, field: Id, target: RecordKey) -> Option<Vec<Value>> {
    let ty = model.by_id(source.type_id)?;
    let field = model[ty.shape].fields.iter().find(|known| known.id == field)?;
    let entries = link::entries(source.document.get(&field.key)?);
    let leads_to_target = |value: &Value| StoredLink::read(value).is_some_and(|link| link.target == target.0);
    let entry = entries.iter().find(|entry| leads_to_target(&entry.target))?;
    Some(entry.tags().to_vec())
}
