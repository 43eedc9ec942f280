//! What every format's reader needs: typed access to the source, and a place to put what it finds.

use indexmap::IndexSet;
use serde_json::{Map, Value, json};

use super::definition::{Home, Origin};
use super::{Definition, Source, blueprints};
use crate::document::Template;
use crate::model::WriteHook;
use crate::problem::{Place, Report};
use crate::{Problem, child_pointer};

const LONGEST_NAME: usize = 128;

/// A value in the source document, and where it stands.
#[derive(Clone)]
pub(super) struct At<'a> {
    pub value: &'a Value,
    pub pointer: String,
}

impl<'a> At<'a> {
    /// The entry under `key`. Null counts as absent.
    pub fn get(&self, key: &str) -> Option<At<'a>> {
        let value = self.value.get(key).filter(|value| !value.is_null())?;
        Some(At { value, pointer: child_pointer(&self.pointer, key) })
    }
}

pub(super) struct Reader<'a, 'r> {
    pub root: At<'a>,
    pub definition: Definition,
    sources: &'a [Source],
    position: usize,
    report: &'r mut Report,
}

impl<'a, 'r> Reader<'a, 'r> {
    pub fn new(position: usize, sources: &'a [Source], report: &'r mut Report) -> Self {
        let source = &sources[position];
        let root = At { value: &source.document, pointer: String::new() };
        Self { root, definition: Definition::new(source), sources, position, report }
    }

    pub fn problem(&mut self, at: &At<'_>, reason: impl Into<String>) {
        self.report.problem(self.position, Place::Source(at.pointer.clone()), reason);
    }

    pub fn warning(&mut self, at: &At<'_>, reason: impl Into<String>) {
        self.report.warning(self.position, Place::Source(at.pointer.clone()), reason);
    }

    /// The name of the organisation's definition that has any of these names or ids.
    pub fn peer(&self, names: &[&str]) -> Option<&'a str> {
        let answers_to = |source: &&Source, name: &str| {
            let id = source.document.get("id").and_then(Value::as_str);
            source.key() == crate::values::fold(name) || id.is_some_and(|id| id.eq_ignore_ascii_case(name))
        };
        let found = names.iter().find_map(|name| self.sources.iter().find(|source| answers_to(source, name)));
        found.map(|source| source.name.as_str())
    }

    /// Whether all that the organisation has under this name are files that extend it.
    pub fn is_only_extended(&self, name: &str) -> bool {
        self.sources.iter().any(|source| source.name == name && source.is_extension())
    }

    /// [`Self::peer`] for a relation. Real definitions name targets that the organisation lacks, and the relation
    /// gains them when they are added.
    pub fn target(&mut self, at: &At<'_>, names: &[&str]) -> Option<&'a str> {
        let known = self.peer(names);
        if let (None, Some(name)) = (known, names.first()) {
            let advice = names.iter().find_map(|name| blueprints::advice(name)).unwrap_or_default();
            self.warning(at, format!("there is no definition \"{name}\", so nothing can be linked to it yet{advice}"));
        }
        known
    }

    /// Says where new fields go in the source.
    pub fn home(
        &mut self,
        parent: &At<'_>,
        key: &'static str,
        named_by: Option<&'static str>,
        marked_by: Option<&'static str>,
    ) {
        self.definition.homes.push(Home { parent: parent.pointer.clone(), key, named_by, marked_by });
    }

    /// Has values respelled on every write, and cast to their field's type on import.
    pub fn be_lenient(&mut self) {
        if let Some(root) = self.definition.schema.as_object_mut() {
            root.insert("x-lenient".into(), true.into());
        }
    }

    fn typed<T>(
        &mut self,
        parent: &At<'a>,
        key: &str,
        wanted: &str,
        cast: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<T> {
        let at = parent.get(key)?;
        let typed = cast(at.value);
        if typed.is_none() {
            self.problem(&at, format!("must be {wanted}"));
        }
        typed
    }

    pub fn text(&mut self, parent: &At<'a>, key: &str) -> Option<&'a str> {
        self.typed(parent, key, "a string", Value::as_str)
    }

    pub fn required_text(&mut self, parent: &At<'a>, key: &str) -> Option<&'a str> {
        if parent.get(key).is_none_or(|at| at.value == "") {
            self.problem(&At { value: parent.value, pointer: child_pointer(&parent.pointer, key) }, "is required");
            return None;
        }
        self.text(parent, key)
    }

    pub fn flag(&mut self, parent: &At<'a>, key: &str) -> bool {
        self.typed(parent, key, "true or false", Value::as_bool).unwrap_or(false)
    }

    pub fn list(&mut self, parent: &At<'a>, key: &str) -> Vec<At<'a>> {
        let items = self.typed(parent, key, "an array", Value::as_array).map_or(&[][..], Vec::as_slice);
        let pointer = child_pointer(&parent.pointer, key);
        items.iter().enumerate().map(|(at, value)| At { value, pointer: format!("{pointer}/{at}") }).collect()
    }

    pub fn entries(&mut self, parent: &At<'a>, key: &str) -> Vec<(&'a str, At<'a>)> {
        let pointer = child_pointer(&parent.pointer, key);
        let entries = self.typed(parent, key, "an object", Value::as_object).into_iter().flatten();
        entries.map(|(key, value)| (key.as_str(), At { value, pointer: child_pointer(&pointer, key) })).collect()
    }

    /// Reads the keys that mean the same at the top of every format.
    pub fn common_keys(&mut self) {
        let root = self.root.clone();
        self.definition.root.clone_from(&root.pointer);
        if let Some(id) = root.value["id"].as_str().filter(|id| uuid::Uuid::try_parse(id).is_ok()) {
            id.clone_into(&mut self.definition.id);
        }
        self.definition.description = self.text(&root, "description").map(str::to_owned);
        self.definition.title_template = self.text(&root, "title_template").map(str::to_owned);
        if let Some(hooks) = root.get("hooks").or_else(|| root.get("x-hooks")) {
            for (at, given) in
                hooks.value.as_array().map_or(std::slice::from_ref(hooks.value), Vec::as_slice).iter().enumerate()
            {
                match WriteHook::read(given) {
                    Ok(hook) => self.definition.hooks.push(hook),
                    Err(reason) => self.problem(&hooks, format!("the hook at position {at} is not valid: {reason}")),
                }
            }
        }
        let title = self.definition.title_template.as_deref().and_then(|source| Template::parse(source).ok());
        if let Some((helper, at)) = title.as_ref().and_then(Template::unknown_helper).zip(root.get("title_template")) {
            self.warning(&at, format!("there is no template helper \"{helper}\", so the title is null"));
        }
        let keys = |given: &'a Value| -> Option<IndexSet<&str>> {
            given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice).iter().map(Value::as_str).collect()
        };
        let keys = self.typed(&root, "external_id_field", "a field's name, or an array of them", keys);
        self.definition.external_id = keys.into_iter().flatten().map(str::to_owned).collect();
    }

    /// Takes a part of the source as the schema, unchanged.
    pub fn take_schema(&mut self, at: &At<'_>) {
        self.definition.schema = at.value.clone();
        self.home(at, "properties", None, None);
        self.definition.origins.push(Origin {
            in_schema: String::new(),
            in_source: at.pointer.clone(),
            verbatim: true,
        });
    }

    pub fn has_property(&self, key: &str) -> bool {
        self.definition.schema["properties"].get(key).is_some()
    }

    /// Adds a property that was made from the source at `from`.
    pub fn add_property(&mut self, from: &At<'_>, key: &str, schema: Value, required: bool) {
        let in_schema = child_pointer("/properties", key);
        self.definition.origins.push(Origin { in_schema, in_source: from.pointer.clone(), verbatim: false });
        let Some(root) = self.definition.schema.as_object_mut() else { return };
        if let Value::Object(properties) = root.entry("properties").or_insert_with(|| Map::new().into()) {
            properties.insert(key.to_owned(), schema);
        }
        if required && let Value::Array(keys) = root.entry("required").or_insert_with(|| Value::Array(Vec::new())) {
            keys.push(key.into());
        }
    }
}

/// The name under `key`, or what is wrong with it.
pub(super) fn name_at(document: &Value, key: &str) -> Result<String, Problem> {
    let problem = |reason: String| Err(Problem::new(child_pointer("", key), reason));
    match document.get(key).and_then(Value::as_str).map(str::trim) {
        None | Some("") => problem("a definition needs a name here".into()),
        Some(name) if name.chars().count() > LONGEST_NAME => {
            problem(format!("a name may be {LONGEST_NAME} characters long"))
        }
        Some(name) if name.contains(char::is_control) => problem("a name may not have control characters".into()),
        Some(name) => Ok(name.to_owned()),
    }
}

/// Copies the settings that every format of fields takes, from their plain spelling to that of JSON Schema.
pub(super) fn copy_settings(field: &At<'_>, schema: &mut Value) {
    const SETTINGS: [(&str, &str); 10] = [
        ("sorted_by", "x-sorted-by"),
        ("remote", "x-remote"),
        ("description", "description"),
        ("default", "default"),
        ("deprecated", "deprecated"),
        ("indexed", "x-indexed"),
        ("unique", "x-unique"),
        ("searchable", "x-searchable"),
        ("graphql_name", "x-graphql-name"),
        ("on_delete", "x-on-delete"),
    ];
    for (plain, keyword) in SETTINGS {
        if let Some(setting) = field.get(plain).or_else(|| field.get(keyword)) {
            schema[keyword] = setting.value.clone();
        }
    }
}

/// A relation whose value is the target's `_id`, or an array of them.
pub(super) fn relation_by_id(field: &At<'_>, target: Option<&str>, many: bool) -> Value {
    let mut schema =
        if many { json!({ "type": "array", "items": { "type": "string" } }) } else { json!({ "type": "string" }) };
    schema["x-relation"] = json!({ "form": "ids", "many": many, "targets": Vec::from_iter(target) });
    if let Some(inverse) = field.get("inverse") {
        schema["x-inverse"] = inverse.value.clone();
    }
    schema
}
