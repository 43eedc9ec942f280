//! Definitions in JSON and YAML files.

use std::path::{Path, PathBuf};

use schema_gen::formats::{Format, blueprints};
use serde_json::Value;

use crate::Failure;
use crate::data_dir::cannot;

/// Links can make a folder contain itself.
const DEEPEST_FOLDER: usize = 16;

/// A definition, and where it stands, for messages.
pub struct Found {
    pub place: String,
    pub document: Value,
}

/// Every definition in these files and folders. A file may hold one, a list of them, or several YAML documents.
/// The files `apart` are passed over.
pub fn read(paths: &[PathBuf], apart: &[PathBuf]) -> Result<Vec<Found>, Failure> {
    let (mut files, mut found) = (Vec::new(), Vec::new());
    for path in paths {
        if let Some(name) = path.to_str().and_then(|path| path.strip_prefix("blueprint:")) {
            let unknown = || {
                format!(
                    "there is no blueprint \"{name}\"; there are {}",
                    Vec::from_iter(blueprints::names()).join(", ")
                )
            };
            found.push(Found {
                place: path.display().to_string(),
                document: blueprints::find(name).ok_or_else(unknown)?,
            });
            continue;
        }
        let known = files.len();
        list(path, 0, &mut files)?;
        if files.len() == known {
            return Err(format!("{} has no .json, .yaml or .yml file", path.display()).into());
        }
    }
    let whole = |file: &PathBuf| file.canonicalize().unwrap_or_else(|_| file.clone());
    let (mut faults, mut seen) = (Vec::new(), apart.iter().map(whole).collect::<std::collections::HashSet<_>>());
    for file in files.iter().filter(|file| seen.insert(whole(file))) {
        match documents(file) {
            Ok(documents) if documents.is_empty() => {
                faults.push(format!("{}: there is no definition in it", file.display()))
            }
            Ok(documents) => {
                let place = |at: usize, of: usize| {
                    if of > 1 {
                        format!("{} (definition {})", file.display(), at + 1)
                    } else {
                        file.display().to_string()
                    }
                };
                let count = documents.len();
                found.extend(documents.into_iter().enumerate().map(|(at, document)| Found {
                    place: place(at, count),
                    document: if count == 1 { named(file, document) } else { document },
                }));
            }
            Err(fault) => faults.push(fault.to_string()),
        }
    }
    if faults.is_empty() { Ok(found) } else { Err(faults.join("\nerror: ").into()) }
}

/// A bare JSON Schema with no title is called after its file, or after the folder of a `schema.json`.
fn named(file: &Path, mut document: Value) -> Value {
    let has = |keys: &[&str]| keys.iter().any(|key| document.get(key).is_some());
    let is_untitled = has(&["$schema", "type", "properties"]) && !has(&["title", "name", "schema"]);
    if is_untitled && Format::detect(&document) == Format::JsonSchema {
        let whole = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        let stem = file.file_stem().filter(|stem| *stem != "schema").or_else(|| whole.parent()?.file_name());
        document["title"] = stem.unwrap_or_default().to_string_lossy().trim_end_matches(".schema").into();
    }
    document
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn list(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    if !path.is_dir() {
        files.extend(
            (depth == 0 || ["json", "yaml", "yml"].contains(&extension(path).as_str())).then(|| path.to_owned()),
        );
    } else if depth < DEEPEST_FOLDER {
        let entries =
            path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
        let mut entries = entries.map_err(|error| cannot("read", path, &error))?;
        entries.retain(|entry| !entry.file_name().unwrap_or_default().to_string_lossy().starts_with('.'));
        entries.sort();
        entries.iter().try_for_each(|entry| list(entry, depth + 1, files))?;
    }
    Ok(())
}

pub fn documents(file: &Path) -> Result<Vec<Value>, Failure> {
    let text = decode(file)?;
    let is_json = match extension(file).as_str() {
        "json" => true,
        "yaml" | "yml" => false,
        _ => text.trim_start().starts_with(['{', '[']),
    };
    let parsed = if is_json {
        serde_json::from_str(&text).map(|value| vec![value]).map_err(|error| error.to_string())
    } else {
        yaml(&text)
    };
    let values = parsed.map_err(|reason| format!("{}: {reason}", file.display()))?;
    Ok(values.into_iter().flat_map(|value| if let Value::Array(items) = value { items } else { vec![value] }).collect())
}

fn yaml(text: &str) -> Result<Vec<Value>, String> {
    // Otherwise the country code `NO` would be read as false.
    let options = serde_saphyr::options! { strict_booleans: true, with_snippet: false };
    serde_saphyr::from_multiple_with_options(text, options).map_err(|error| error.to_string())
}

/// Text as editors save it.
fn decode(file: &Path) -> Result<String, Failure> {
    let (bytes, mut warnings) = (std::fs::read(file).map_err(|error| cannot("read", file, &error))?, Vec::new());
    let text = engine::decode_text(&bytes, &mut warnings).map_err(|error| format!("{}: {error}", file.display()))?;
    warnings.iter().for_each(|warning| eprintln!("warning: {}: {warning}", file.display()));
    Ok(text)
}
