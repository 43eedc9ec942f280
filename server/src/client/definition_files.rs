//! Reads definitions and migrations from JSON and YAML files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use schema_gen::formats::{Format, blueprints};
use serde_json::Value;

use super::openapi;
use crate::Failure;
use crate::data_dir::cannot;

/// Links can make a folder contain itself.
const MAX_FOLDER_DEPTH: usize = 16;

/// A definition that has been read.
pub struct Found {
    /// Where it came from, for messages.
    pub origin: String,
    pub document: Value,
}

/// Reads every definition in these files, folders and blueprints, apart from the `excluded` files.
/// `only` picks schemas of OpenAPI documents. The failure lists every file that cannot be read.
pub fn read(paths: &[PathBuf], excluded: &[PathBuf], only: Option<&[String]>) -> Result<Vec<Found>, Failure> {
    let mut found = Vec::new();
    let mut files = Vec::new();
    for path in paths {
        if let Some(name) = path.to_str().and_then(|path| path.strip_prefix("blueprint:")) {
            found.push(Found { origin: path.display().to_string(), document: blueprint(name)? });
            continue;
        }
        let count_before = files.len();
        list_files(path, 0, &mut files)?;
        if files.len() == count_before {
            return Err(format!("{} has no .json, .yaml or .yml file", path.display()).into());
        }
    }

    let mut seen: HashSet<PathBuf> = excluded.iter().map(|file| canonical(file)).collect();
    let mut failures = Vec::new();
    for file in &files {
        if !seen.insert(canonical(file)) {
            continue;
        }
        match definitions_in(file) {
            Ok(definitions) => found.extend(definitions),
            Err(failure) => failures.push(failure.to_string()),
        }
    }
    if failures.is_empty() { openapi::converted(found, only) } else { Err(failures.join("\nerror: ").into()) }
}

fn blueprint(name: &str) -> Result<Value, Failure> {
    blueprints::find(name).ok_or_else(|| {
        let known: Vec<_> = blueprints::names().collect();
        format!("there is no blueprint \"{name}\"; there are {}", known.join(", ")).into()
    })
}

fn definitions_in(file: &Path) -> Result<Vec<Found>, Failure> {
    let mut documents = documents(file)?;
    if documents.is_empty() {
        return Err(format!("{}: there is no definition in it", file.display()).into());
    }
    if documents.len() == 1 {
        let document = with_title(file, documents.remove(0));
        return Ok(vec![Found { origin: file.display().to_string(), document }]);
    }
    let mut found = Vec::new();
    for (index, document) in documents.into_iter().enumerate() {
        found.push(Found { origin: format!("{} (definition {})", file.display(), index + 1), document });
    }
    Ok(found)
}

/// A bare JSON Schema with no title is named after its file, or after the folder of a
/// `schema.json`.
fn with_title(file: &Path, mut document: Value) -> Value {
    let has_any = |keys: &[&str]| keys.iter().any(|key| document.get(key).is_some());
    let is_untitled = has_any(&["$schema", "type", "properties"]) && !has_any(&["title", "name", "schema"]);
    if is_untitled && Format::detect(&document) == Format::JsonSchema {
        let full_path = canonical(file);
        let name = match file.file_stem() {
            Some(stem) if stem != "schema" => Some(stem),
            _ => full_path.parent().and_then(Path::file_name),
        };
        document["title"] = name.unwrap_or_default().to_string_lossy().trim_end_matches(".schema").into();
    }
    document
}

fn canonical(file: &Path) -> PathBuf {
    file.canonicalize().unwrap_or_else(|_| file.to_owned())
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Adds the files under a path, in the order of their names. A file that was named directly may
/// have any extension. In a folder, hidden entries are left out.
fn list_files(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    if !path.is_dir() {
        if depth == 0 || matches!(extension(path).as_str(), "json" | "yaml" | "yml") {
            files.push(path.to_owned());
        }
        return Ok(());
    }
    if depth < MAX_FOLDER_DEPTH {
        for entry in visible_entries(path).map_err(|error| cannot("read", path, &error))? {
            list_files(&entry, depth + 1, files)?;
        }
    }
    Ok(())
}

/// The entries of a folder that are not hidden, in the order of their names.
pub fn visible_entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        if !entry.file_name().to_string_lossy().starts_with('.') {
            entries.push(entry.path());
        }
    }
    entries.sort();
    Ok(entries)
}

/// Reads the documents in a file. It may hold one, a list of them, or several YAML documents.
pub fn documents(file: &Path) -> Result<Vec<Value>, Failure> {
    let text = read_text(file)?;
    parse(&text, &extension(file)).map_err(|reason| format!("{}: {reason}", file.display()).into())
}

fn parse(text: &str, extension: &str) -> Result<Vec<Value>, Failure> {
    let is_json = match extension {
        "json" | "jsonc" => true,
        "yaml" | "yml" => false,
        _ => text.trim_start().starts_with(['{', '[']),
    };
    let values = if is_json { vec![parse_json(text)?] } else { parse_yaml(text)? };
    let mut documents = Vec::new();
    for value in values {
        match value {
            Value::Array(items) => documents.extend(items),
            document => documents.push(document),
        }
    }
    Ok(documents)
}

/// Takes comments and trailing commas too, as editors' settings files have them.
fn parse_json(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|error| {
        // They become spaces, so an error keeps its line and column.
        let mut plain = text.to_owned();
        match json_strip_comments::strip(&mut plain) {
            Ok(()) if !has_lost_lone_comma(text, &plain) => serde_json::from_str(&plain),
            Ok(()) | Err(_) => Err(error),
        }
    })
}

/// The comma in `{,}` trails nothing, and is stripped all the same.
fn has_lost_lone_comma(text: &str, stripped: &str) -> bool {
    text.match_indices(',').any(|(offset, _)| {
        stripped.as_bytes().get(offset) != Some(&b',') && text[..offset].trim_end().ends_with(['{', '['])
    })
}

fn parse_yaml(text: &str) -> Result<Vec<Value>, String> {
    // Without strict booleans, the country code `NO` would be read as false.
    let options = serde_saphyr::options! {
        strict_booleans: true,
        with_snippet: false,
        // Large OpenAPI documents have more than the defaults allow.
        budget: serde_saphyr::budget! { max_nodes: 5_000_000, max_events: 20_000_000 },
    };
    serde_saphyr::from_multiple_with_options(text, options).map_err(|error| error.to_string())
}

/// Reads a file in any of the encodings that editors save.
fn read_text(file: &Path) -> Result<String, Failure> {
    let bytes = std::fs::read(file).map_err(|error| cannot("read", file, &error))?;
    let mut warnings = Vec::new();
    let text = engine::decode_text(&bytes, &mut warnings).map_err(|error| format!("{}: {error}", file.display()))?;
    for warning in warnings {
        eprintln!("warning: {}: {warning}", file.display());
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_file_holds_one_document_or_several() {
        for (text, extension, expected) in [
            (r#"{"a":1}"#, "json", json!([{ "a": 1 }])),
            (r#" [{"a":1},{"b":2}]"#, "txt", json!([{ "a": 1 }, { "b": 2 }])),
            ("{ // one\n \"a\": \"//\", /* two */ \"b\": [1,], }", "json", json!([{ "a": "//", "b": [1] }])),
            ("a: NO\n---\n- b: true\n", "yaml", json!([{ "a": "NO" }, { "b": true }])),
        ] {
            assert_eq!(Value::from(parse(text, extension).unwrap()), expected);
        }
    }

    #[test]
    fn an_untitled_schema_is_named_after_its_file_or_folder() {
        for (file, document, title) in [
            ("none/book.json", json!({ "type": "object" }), "book"),
            ("none/book.schema.json", json!({ "type": "object" }), "book"),
            ("none/book/schema.json", json!({ "type": "object" }), "book"),
            ("none/book.json", json!({ "type": "object", "title": "Novel" }), "Novel"),
        ] {
            assert_eq!(with_title(Path::new(file), document)["title"], title, "{file}");
        }
    }
}
