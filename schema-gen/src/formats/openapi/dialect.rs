//! Rewrites what OpenAPI and Swagger spell otherwise than JSON Schema 2020-12 does.

use indexmap::IndexSet;
use serde_json::{Map, Value, json};

use super::references::local_pointer;

type Keywords = Map<String, Value>;

/// Rewrites the keywords of the subschema that the document has at `place`. Returns a warning for
/// each rule that is not kept.
pub(super) fn respell(document: &Value, place: &str, keywords: &mut Keywords) -> Vec<String> {
    // References lead to copies, so no id or draft applies and no schema is found in these.
    for keyword in ["$id", "$schema", "$defs", "definitions"] {
        keywords.shift_remove(keyword);
    }
    rename(keywords, "x-nullable", "nullable");
    if keywords.get("examples").is_some_and(|examples| !examples.is_array()) {
        rename(keywords, "examples", "example");
    }
    if keywords.get("items").is_some_and(Value::is_array) {
        rename(keywords, "items", "prefixItems");
    }
    if keywords.get("type").is_some_and(|ty| ty == "file") {
        keywords.insert("type".into(), "string".into());
    }
    respell_bounds(keywords);
    respell_required(keywords);

    let mut warnings = Vec::new();
    warnings.extend(remove_unreadable_pattern(keywords));
    warnings.extend(remove_own_subtypes(document, place, keywords));
    respell_discriminator(document.pointer(place).unwrap_or(&Value::Null), keywords);
    if keywords.get("writeOnly").is_some_and(|flag| flag == true) {
        warnings
            .push("a \"writeOnly\" value can be read like any other; deny the attribute in a role to hide it".into());
    }
    warnings
}

fn rename(keywords: &mut Keywords, from: &str, to: &str) {
    if let Some(value) = keywords.shift_remove(from) {
        keywords.insert(to.into(), value);
    }
}

/// An exclusive bound is a flag beside the bound, and `int32` has bounds that need no saying.
fn respell_bounds(keywords: &mut Keywords) {
    let is_int32 = keywords.get("format").is_some_and(|format| format == "int32");
    for (bound, exclusive, of_int32) in
        [("minimum", "exclusiveMinimum", i32::MIN), ("maximum", "exclusiveMaximum", i32::MAX)]
    {
        if let Some(&Value::Bool(is_exclusive)) = keywords.get(exclusive) {
            keywords.shift_remove(exclusive);
            if is_exclusive {
                rename(keywords, bound, exclusive);
            }
        }
        if is_int32 && !keywords.contains_key(exclusive) {
            keywords.entry(bound).or_insert(of_int32.into());
        }
    }
}

/// Documents often say `"required": true` on a property, as they would on a parameter.
fn respell_required(keywords: &mut Keywords) {
    let listed = keywords.get("required").and_then(Value::as_array).into_iter().flatten();
    let mut required: IndexSet<Value> = listed.cloned().collect();
    for (key, property) in keywords.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten() {
        let Some(property) = property.as_object_mut() else { continue };
        if let Some(&Value::Bool(is_required)) = property.get("required") {
            property.shift_remove("required");
            required.extend(is_required.then(|| key.as_str().into()));
        }
    }
    if !required.is_empty() && keywords.get("required").is_none_or(Value::is_array) {
        keywords.insert("required".into(), required.into_iter().collect());
    }
}

/// Documents have patterns in the syntax of whichever language their server is written in.
fn remove_unreadable_pattern(keywords: &mut Keywords) -> Option<String> {
    let pattern = keywords.get("pattern")?;
    if crate::schema::is_pattern(pattern) {
        return None;
    }
    keywords.shift_remove("pattern");
    Some("the \"pattern\" is no regular expression of JSON Schema, so it is not checked".into())
}

/// A base type may list its subtypes, each of which has the base in its `allOf`. Checking a value
/// against that would never end.
fn remove_own_subtypes(document: &Value, place: &str, keywords: &mut Keywords) -> Option<String> {
    let target_of = |schema: &Value| local_pointer(schema["$ref"].as_str()?);
    let extends_this = |branch: &Value| {
        let subtype = target_of(branch).and_then(|pointer| document.pointer(&pointer)).unwrap_or(branch);
        subtype["allOf"].as_array().into_iter().flatten().any(|part| target_of(part).as_deref() == Some(place))
    };
    // The branches in `keywords` refer to definitions already.
    let as_written = document.pointer(place)?;
    let lists_subtypes =
        |keyword: &&str| as_written[*keyword].as_array().is_some_and(|all| all.iter().any(extends_this));
    let keyword = ["oneOf", "anyOf"].into_iter().find(lists_subtypes)?;
    keywords.shift_remove(keyword);
    Some(format!(
        "the subtypes under \"{keyword}\" extend this schema, so here only its own fields are typed and checked"
    ))
}

/// A discriminator decides between branches that a value may fit several of.
fn respell_discriminator(as_written: &Value, keywords: &mut Keywords) {
    let Some(key) = as_written["discriminator"]["propertyName"].as_str() else { return };
    let written_branches = as_written.get("anyOf").unwrap_or(&as_written["oneOf"]);
    if !keywords.contains_key("anyOf") {
        rename(keywords, "oneOf", "anyOf");
    }
    let Some(mapping) = as_written["discriminator"]["mapping"].as_object() else { return };
    let branches = keywords.get_mut("anyOf").and_then(Value::as_array_mut).into_iter().flatten();
    for (index, branch) in branches.enumerate() {
        let Some(name) = schema_name(&written_branches[index]["$ref"]) else { continue };
        let leading_here = mapping.iter().filter(|(_, target)| schema_name(target) == Some(name));
        let values: Vec<&String> = leading_here.map(|(value, _)| value).collect();
        if !values.is_empty() && branch.get("properties").is_none() {
            branch["properties"] = json!({ key: { "enum": values } });
        }
    }
}

/// A mapping has a reference, or only the name that it would end in.
fn schema_name(reference: &Value) -> Option<&str> {
    reference.as_str()?.rsplit('/').next()
}
