//! Reads file and image attributes, which are relations to the definition `file`.

use serde_json::{Value, json};

use super::{ImpliedProperty, relations};
use crate::formats::Definition;
use crate::formats::common::{Cardinality, without_fraction};
use crate::formats::reader::{Located, Reader};
use crate::model::Upload;

const IMAGE_EXTENSIONS: &[&str] = &["avif", "bmp", "gif", "heic", "jpeg", "jpg", "png", "svg", "tiff", "webp"];

/// Returns the schema of a file attribute, which takes any extension unless it lists some.
pub(super) fn file_schema<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    schema(reader, attribute, &[])
}

/// Returns the schema of an image attribute, which takes those of images unless it lists others.
pub(super) fn image_schema<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Value {
    schema(reader, attribute, IMAGE_EXTENSIONS)
}

fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>, default_extensions: &[&str]) -> Value {
    let listed = listed_extensions(reader, attribute);
    let extensions = if listed.is_empty() { json!(default_extensions) } else { json!(listed) };
    let is_public = is_public(reader, attribute);
    let is_many = reader.flag(attribute, "multiple") || reader.flag(attribute, "repeatable");
    let targets = Vec::from_iter(reader.find_target(attribute, &[Upload::TYPE]));
    let mut schema = relations::entities_schema(reader, attribute, Cardinality::many_if(is_many), Some(targets));
    let max_bytes = without_fraction(&attribute.value["file_size_bytes"]);
    schema["x-relation"]["upload"] = json!({ "extensions": extensions, "public": is_public, "mostBytes": max_bytes });
    schema
}

/// Returns the allowed extensions in lower case and without their dots.
fn listed_extensions<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> Vec<String> {
    let listed = reader.list(attribute, "allowed_extensions");
    let extensions = listed.iter().filter_map(|extension| extension.value.as_str());
    extensions.map(|extension| extension.trim_start_matches('.').to_lowercase()).collect()
}

fn is_public<'a>(reader: &mut Reader<'a, '_>, attribute: &Located<'a>) -> bool {
    match reader.text(attribute, "default_access_control") {
        Some(Upload::PUBLIC) => true,
        Some(Upload::PRIVATE) | None => false,
        Some(_) => {
            reader.problem(attribute, "\"default_access_control\" is \"private\" or \"public-read\"");
            false
        }
    }
}

/// Returns the properties that an upload fills in, if this is the definition of files. It has them
/// without declaring them.
pub(super) fn upload_properties(definition: &Definition) -> Vec<ImpliedProperty> {
    if !definition.name.eq_ignore_ascii_case(Upload::TYPE) {
        return Vec::new();
    }
    let url_key = if definition.has_property("url") { "download_url" } else { "url" };
    let url_description = "Where to download it. A private file's URL expires.";
    let property = |key: &str, schema| ImpliedProperty { key: key.to_owned(), schema };
    vec![
        property(Upload::NAME, json!({ "type": "string" })),
        property(Upload::MEDIA_TYPE, json!({ "type": "string", "readOnly": true, "x-searchable": false })),
        property(Upload::SIZE, json!({ "type": "integer", "minimum": 0, "readOnly": true })),
        property(Upload::ACCESS, json!({ "enum": [Upload::PRIVATE, Upload::PUBLIC], "x-searchable": false })),
        property(url_key, json!({ "type": "string", "description": url_description, "x-rule": "download" })),
    ]
}
