//! Attributes that have options.

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::formats::reader::{At, Reader};

pub(super) fn one<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    schema(reader, attribute, |choice| choice)
}

pub(super) fn several<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>) -> Value {
    schema(reader, attribute, |choice| json!({ "type": "array", "items": choice }))
}

fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, hold: fn(Value) -> Value) -> Value {
    let mut options = IndexMap::new();
    for option in reader.list(attribute, "options") {
        let (value, title) = match option.value {
            Value::Null => continue,
            Value::String(value) => (Some(value.as_str()), None),
            _ if option.value["value"] == "" => (Some(""), reader.text(&option, "title")),
            _ => (reader.required_text(&option, "value"), reader.text(&option, "title")),
        };
        if let Some(value) = value {
            let titled = |title| json!({ "const": value, "title": title });
            options.entry(value).or_insert_with(|| title.map_or_else(|| json!({ "const": value }), titled));
        }
    }
    let open = reader.flag(attribute, "allow_any") || reader.flag(attribute, "allow_extra_options");
    if options.is_empty() && !open {
        reader.warning(attribute, "there are no options, so any text is accepted");
    }
    let mut schema = hold(if open || options.is_empty() {
        json!({ "type": "string", "examples": Vec::from_iter(options.keys()) })
    } else {
        json!({ "type": "string", "oneOf": Vec::from_iter(options.values()) })
    });
    if reader.flag(attribute, "disable_case_sensitive") {
        schema["x-rule"] = json!({ "caseless": Vec::from_iter(options.keys()) });
    }
    schema
}
