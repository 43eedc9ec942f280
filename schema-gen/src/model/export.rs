//! A definition as one JSON Schema that needs no other.

use serde_json::{Map, Value, json};

use super::{Kind, Model, RecordType};

const LATEST_DRAFT: &str = "https://json-schema.org/draft/2020-12/schema";

impl Model {
    /// Describes documents in their public form. Embedded definitions are bundled, each under an id.
    pub fn json_schema(&self, ty: &RecordType) -> Value {
        let mut root = self.resource(ty, ty.references.iter().any(|(_, _, fragment)| fragment.is_some()));
        let holder = if root["$schema"].as_str().is_some_and(|draft| draft.contains("draft-0")) {
            "definitions"
        } else {
            "$defs"
        };
        for embedded in ty.embeds.iter().skip(1).map(|embedded| &self[*embedded]) {
            root[holder][format!("schemas:{}", embedded.name())] = self.bundled(embedded);
        }
        let definition = &ty.definition;
        root["title"] = definition.name.as_str().into();
        match definition.external_id.as_slice() {
            [] => {}
            [key] => root["external_id_field"] = key.as_str().into(),
            keys => root["external_id_field"] = keys.into(),
        }
        let settings = [
            ("description", definition.description.as_ref()),
            ("plural_name", definition.plural.as_ref()),
            ("title_template", definition.title_template.as_ref()),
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

    /// The inverses of an embedded definition's relations lead to its own records, and not to those that embed it.
    fn bundled(&self, ty: &RecordType) -> Value {
        let mut schema = self.resource(ty, true);
        let fields = self.reachable(ty.shape).into_iter().flat_map(|shape| &self[shape].fields);
        for field in
            fields.filter(|field| matches!(field.kind, Kind::Relation(_)) && self.types[field.origin.0].id == ty.id)
        {
            for place in [field.origin.1.clone(), format!("{}/items", field.origin.1)] {
                schema
                    .pointer_mut(&place)
                    .and_then(Value::as_object_mut)
                    .and_then(|keywords| keywords.shift_remove("x-inverse"));
            }
        }
        schema
    }

    fn resource(&self, ty: &RecordType, with_id: bool) -> Value {
        let mut schema = ty.definition.schema.clone();
        for (pointer, target, fragment) in &ty.references {
            let Some(Value::Object(keywords)) = schema.pointer_mut(pointer) else { continue };
            if let Some(fragment) = fragment {
                keywords.insert("$ref".into(), format!("{}#{fragment}", address(&self[*target])).into());
            } else {
                keywords.shift_remove("$ref");
                let nullable =
                    keywords.get("type").and_then(Value::as_array).is_some_and(|types| types.contains(&json!("null")));
                keywords.extend(relation(json!([self[*target].name()]), nullable));
            }
        }
        for (pointer, ..) in &ty.references {
            let choice = pointer.rsplit_once('/').and_then(|(list, _)| list.rsplit_once('/'));
            if let Some((holder, keyword @ ("anyOf" | "oneOf"))) = choice {
                schema.pointer_mut(holder).and_then(|holder| join_targets(holder.as_object_mut()?, keyword));
            }
        }
        if let Some(keywords) = schema.as_object_mut() {
            keywords.entry("$schema").or_insert(LATEST_DRAFT.into());
            keywords.extend(with_id.then(|| (id_keyword(ty).to_owned(), address(ty).into())));
        }
        schema
    }
}

/// Makes a choice between relations into one relation with all of their targets.
fn join_targets(holder: &mut Map<String, Value>, keyword: &str) -> Option<()> {
    let branches = holder.get(keyword)?.as_array()?;
    let linking = branches.iter().filter(|branch| branch["type"] != "null");
    let targets: Vec<&Value> = linking.map(|branch| branch["x-relation"]["targets"].get(0)).collect::<Option<_>>()?;
    if targets.len() > 1 {
        let joined = relation(json!(targets), targets.len() < branches.len());
        holder.shift_remove(keyword);
        holder.extend(joined);
    }
    Some(())
}

fn relation(targets: Value, nullable: bool) -> [(String, Value); 2] {
    let types = if nullable { json!(["string", "integer", "null"]) } else { json!(["string", "integer"]) };
    [("type".into(), types), ("x-relation".into(), json!({ "form": "externalIds", "targets": targets }))]
}

fn id_keyword(ty: &RecordType) -> &'static str {
    if ty.definition.schema["$schema"].as_str().is_some_and(|draft| draft.contains("draft-04")) { "id" } else { "$id" }
}

/// A schema's own absolute id stays, because its references may use it.
fn address(ty: &RecordType) -> String {
    let own = ty.definition.schema[id_keyword(ty)].as_str().filter(|id| url::Url::parse(id).is_ok());
    own.map_or_else(|| format!("urn:uuid:{}", ty.definition.id), |id| id.trim_end_matches('#').to_owned())
}
