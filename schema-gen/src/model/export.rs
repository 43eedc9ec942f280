//! A definition as one JSON Schema that needs no other.

use serde_json::{Value, json};

use super::{Model, RecordType};

const LATEST_DRAFT: &str = "https://json-schema.org/draft/2020-12/schema";

impl Model {
    /// Describes documents in their public form. Embedded definitions are bundled, each under an id.
    pub fn json_schema(&self, ty: &RecordType) -> Value {
        let mut root = self.resource(ty, ty.embeds.len() > 1);
        let holder = if root["$schema"].as_str().is_some_and(|draft| draft.contains("draft-0")) {
            "definitions"
        } else {
            "$defs"
        };
        for embedded in ty.embeds.iter().skip(1).map(|embedded| &self[*embedded]) {
            root[holder][format!("schemas:{}", embedded.name())] = self.resource(embedded, true);
        }
        let definition = &ty.definition;
        root["title"] = definition.name.as_str().into();
        let external_id = definition.external_id.first().filter(|_| definition.external_id.len() == 1);
        let settings = [
            ("description", definition.description.as_ref()),
            ("plural_name", definition.plural.as_ref()),
            ("title_template", definition.title_template.as_ref()),
            ("external_id_field", external_id),
        ];
        for (key, setting) in settings.into_iter().filter_map(|(key, setting)| Some((key, setting?))) {
            root[key] = setting.as_str().into();
        }
        let mut required = root["required"].as_array().cloned().unwrap_or_default();
        required.retain(|key| definition.external_id.iter().all(|own| key != own));
        required.splice(..0, definition.external_id.iter().map(|key| key.as_str().into()));
        if !required.is_empty() {
            root["required"] = required.into();
        }
        root
    }

    fn resource(&self, ty: &RecordType, with_id: bool) -> Value {
        let mut schema = ty.definition.schema.clone();
        for (pointer, target, fragment) in &ty.references {
            let Some(Value::Object(keywords)) = schema.pointer_mut(pointer) else { continue };
            if let Some(fragment) = fragment {
                keywords.insert("$ref".into(), format!("{}#{fragment}", address(&self[*target])).into());
            } else {
                keywords.shift_remove("$ref");
                keywords.insert("type".into(), json!(["string", "integer"]));
                keywords
                    .insert("x-relation".into(), json!({ "form": "externalIds", "targets": [self[*target].name()] }));
            }
        }
        if let Some(keywords) = schema.as_object_mut() {
            keywords.entry("$schema").or_insert(LATEST_DRAFT.into());
            keywords.extend(with_id.then(|| (id_keyword(ty).to_owned(), address(ty).into())));
        }
        schema
    }
}

fn id_keyword(ty: &RecordType) -> &'static str {
    if ty.definition.schema["$schema"].as_str().is_some_and(|draft| draft.contains("draft-04")) { "id" } else { "$id" }
}

/// A schema's own absolute id stays, because its references may use it.
fn address(ty: &RecordType) -> String {
    let own = ty.definition.schema[id_keyword(ty)].as_str().filter(|id| url::Url::parse(id).is_ok());
    own.map_or_else(|| format!("urn:uuid:{}", ty.definition.id), |id| id.trim_end_matches('#').to_owned())
}
