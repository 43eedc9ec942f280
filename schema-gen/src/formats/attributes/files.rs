//! File and image attributes, which are relations to the definition `file`.

use serde_json::{Value, json};

use super::relations;
use crate::formats::reader::{At, Reader};
use crate::model::Upload;

const IMAGES: [&str; 10] = ["avif", "bmp", "gif", "heic", "jpeg", "jpg", "png", "svg", "tiff", "webp"];

pub(super) fn schema<'a>(reader: &mut Reader<'a, '_>, attribute: &At<'a>, is_image: bool) -> Value {
    let listed = reader.list(attribute, "allowed_extensions");
    let listed = listed.iter().filter_map(|extension| extension.value.as_str());
    let mut extensions: Vec<String> =
        listed.map(|extension| extension.trim_start_matches('.').to_lowercase()).collect();
    if is_image && extensions.is_empty() {
        extensions = IMAGES.map(str::to_owned).into();
    }
    let public = match reader.text(attribute, "default_access_control") {
        Some(Upload::PUBLIC) => true,
        Some(Upload::PRIVATE) | None => false,
        Some(_) => {
            reader.problem(attribute, "\"default_access_control\" is \"private\" or \"public-read\"");
            false
        }
    };
    let many = reader.flag(attribute, "multiple") || reader.flag(attribute, "repeatable");
    let target = reader.target(attribute, &[Upload::TYPE]);
    let mut schema = relations::wrapped(reader, attribute, many, Some(Vec::from_iter(target)));
    let most_bytes = attribute.get("file_size_bytes").map(|size| size.value);
    schema["x-relation"]["upload"] = json!({ "extensions": extensions, "public": public, "mostBytes": most_bytes });
    schema
}

/// What an upload fills in, which the definition of files has without declaring it.
pub(super) fn standard_fields(definition: &str) -> Vec<(String, Value)> {
    if !definition.eq_ignore_ascii_case(Upload::TYPE) {
        return Vec::new();
    }
    let fields = [
        (Upload::NAME, json!({ "type": "string" })),
        (Upload::MEDIA_TYPE, json!({ "type": "string", "readOnly": true, "x-searchable": false })),
        (Upload::SIZE, json!({ "type": "integer", "minimum": 0, "readOnly": true })),
        (Upload::ACCESS, json!({ "enum": [Upload::PRIVATE, Upload::PUBLIC], "x-searchable": false })),
        (
            "url",
            json!({ "type": "string", "description": "Where to download it. A private file's URL expires.", "x-rule": "download" }),
        ),
    ];
    fields.map(|(key, schema)| (key.to_owned(), schema)).into()
}
