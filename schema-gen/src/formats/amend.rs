//! Small changes to a source document, in its own format.

use serde_json::{Map, Value, json};

use super::Source;
use crate::did_you_mean;
use crate::document::edit::merge;
use crate::model::{Field, Model, RecordType};

/// A change to one field. Fields and options are written as the definition's format writes them.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub enum Amendment {
    AddField {
        field: Value,
        required: Option<bool>,
    },
    /// Merges as RFC 7386 does.
    ChangeField {
        patch: Value,
        required: Option<bool>,
    },
    RemoveField,
    AddOption {
        option: Value,
    },
    ChangeOption {
        value: String,
        option: Value,
    },
    RemoveOption {
        value: String,
    },
}

const VALUE_KEYS: [&str; 2] = ["const", "value"];

type Amended = Result<(), String>;

impl Amendment {
    /// Changes `source`, which `ty` was made from.
    pub fn apply(&self, model: &Model, ty: &RecordType, name: &str, source: &mut Source) -> Amended {
        let shape = &model[ty.shape];
        let known = shape.by_key(name).or_else(|| shape.by_name(name));
        if let Self::AddField { field, required } = self {
            if known.is_some() {
                return Err(format!("{} has the field \"{name}\" already", ty.name()));
            }
            let pointer = add_field(ty, name, field.clone(), source)?;
            return set_required(source, &pointer, name, *required);
        }
        let hint = || did_you_mean(name, shape.fields.iter().map(|field| field.key.as_str()));
        let known = known.ok_or_else(|| format!("{} has no field \"{name}\"{}", ty.name(), hint()))?;
        let elsewhere = || format!("\"{name}\" is not declared in the document of {}", ty.name());
        let pointer = model.declaration(ty, known).ok_or_else(elsewhere)?;
        let field = source.at_mut(&pointer).ok_or_else(elsewhere)?;
        match (self, field) {
            (Self::ChangeField { patch: Value::Object(patch), required }, Value::Object(field)) => {
                merge(field, patch);
                set_required(source, &pointer, &known.key, *required)
            }
            (Self::ChangeField { .. } | Self::AddField { .. }, _) => {
                Err("The field and the patch must be objects".into())
            }
            (Self::RemoveField, _) => {
                remove_declaration(source, &pointer, &known.key, &repeats(model, ty, known)).ok_or_else(elsewhere)
            }
            (_, field) => {
                let (options, key) = options(field).ok_or_else(|| format!("\"{name}\" has no options of its own"))?;
                self.change_options(options, key)?;
                self.renamed_option().into_iter().for_each(|(old, new)| rename_default(field, old, new));
                Ok(())
            }
        }
    }

    /// The value that stored records have before this and after it, if it renames an option.
    pub fn renamed_option(&self) -> Option<(&str, &str)> {
        let Self::ChangeOption { value, option } = self else { return None };
        Some((value, option_value(option).filter(|new| new != value)?))
    }

    /// `key` is where an option that is an object has its value. Without one, options are only strings.
    fn change_options(&self, options: &mut Vec<Value>, key: Option<&str>) -> Amended {
        let find =
            |options: &[Value], value: &str| options.iter().position(|option| option_value(option) == Some(value));
        let place =
            |options: &[Value], value: &str| find(options, value).ok_or(format!("There is no option \"{value}\""));
        let has_objects = options.iter().any(Value::is_object);
        let spelled = |option: &Value| match (option, key) {
            (Value::String(_), Some(key)) if has_objects => Ok(json!({ key: option })),
            (Value::String(_), _) => Ok(option.clone()),
            (Value::Object(parts), Some(key)) => {
                let part = |(name, part): (&String, &Value)| {
                    (if VALUE_KEYS.contains(&name.as_str()) { key } else { name }.to_owned(), part.clone())
                };
                Ok(parts.iter().map(part).collect())
            }
            (_, Some(_)) => Err("An option is a string or an object"),
            (_, None) => Err("An option of this field is a string"),
        };
        let taken = match self {
            Self::AddOption { option } => Some(option_value(option).ok_or("An option is a string, or has a value")?),
            _ => self.renamed_option().map(|(_, new)| new),
        };
        if let Some(taken) = taken.filter(|value| find(options, value).is_some()) {
            return Err(format!("There is an option \"{taken}\" already"));
        }
        match self {
            Self::AddOption { option } => options.push(spelled(option)?),
            Self::RemoveOption { value } => {
                options.remove(place(options, value)?);
                // With none, some formats would take any text.
                if options.iter().all(|option| option_value(option).is_none()) {
                    return Err(format!("\"{value}\" is the only option"));
                }
            }
            Self::ChangeOption { value, option } => {
                let at = place(options, value)?;
                match (spelled(option)?, key) {
                    (Value::Object(patch), Some(key)) => {
                        let known = options[at].as_object().cloned();
                        let mut known =
                            known.unwrap_or_else(|| Map::from_iter([(key.to_owned(), value.as_str().into())]));
                        merge(&mut known, &patch);
                        options[at] = known.into();
                    }
                    (text, _) => options[at] = text,
                }
                option_value(&options[at]).ok_or("An option's value is a string")?;
            }
            _ => {}
        }
        Ok(())
    }
}

/// The other places in a type's source that declare one of its fields. The next of them would take the first one's place.
fn repeats(model: &Model, ty: &RecordType, field: &Field) -> Vec<String> {
    let definition = &ty.definition;
    let passed_over =
        definition.repeats.iter().filter(|(key, _)| *key == field.key).map(|(_, pointer)| pointer.clone());
    let own = field.repeats.iter().filter(|(source, _)| model.types[*source].id == ty.id);
    passed_over.chain(own.map(|(_, pointer)| definition.source_pointer(pointer))).collect()
}

/// `None` if the source does not declare it at `first`.
fn remove_declaration(source: &mut Source, first: &str, key: &str, repeats: &[String]) -> Option<()> {
    let mut pointers: Vec<&str> = repeats.iter().map(String::as_str).chain([first]).collect();
    // Later items of a list go first, so that the places of the others hold.
    pointers.sort_by_key(|pointer| (pointer.len(), *pointer));
    pointers.dedup();
    for pointer in pointers.into_iter().rev() {
        set_required(source, pointer, key, Some(false)).ok()?;
        let (parent, last) = pointer.rsplit_once('/')?;
        match (source.at_mut(parent)?, last.parse::<usize>()) {
            (Value::Array(fields), Ok(at)) if at < fields.len() => drop(fields.remove(at)),
            (Value::Object(fields), _) => drop(fields.shift_remove(key)),
            _ => return None,
        }
    }
    Some(())
}

/// Returns where the field then stands.
fn add_field(ty: &RecordType, name: &str, mut field: Value, source: &mut Source) -> Result<String, String> {
    let home = ty.definition.homes.iter().find(|home| home.marked_by.is_none_or(|key| field.get(key).is_some()));
    let place = home.and_then(|home| Some((home, source.at_mut(&home.parent)?.as_object_mut()?)));
    let (home, parent) = place.filter(|_| field.is_object()).ok_or("A field is an object")?;
    let fields = parent.entry(home.key).or_insert(Value::Null);
    let last = match home.named_by {
        Some(key) => {
            field[key] = name.into();
            let mut listed = if let Value::Array(listed) = fields.take() { listed } else { Vec::new() };
            listed.push(field);
            let last = listed.len() - 1;
            *fields = listed.into();
            last.to_string()
        }
        None => {
            let mut keyed = if let Value::Object(keyed) = fields.take() { keyed } else { Map::new() };
            keyed.insert(name.to_owned(), field);
            *fields = keyed.into();
            name.to_owned()
        }
    };
    Ok(crate::child_pointer(&format!("{}/{}", home.parent, home.key), &last))
}

/// A field in a map is required by a list beside the map, and one in a list says so itself.
fn set_required(source: &mut Source, pointer: &str, key: &str, required: Option<bool>) -> Amended {
    let Some(required) = required else { return Ok(()) };
    let schema = pointer.rsplit_once('/').and_then(|(map, _)| map.strip_suffix("/properties"));
    let holder =
        source.at_mut(schema.unwrap_or(pointer)).and_then(Value::as_object_mut).ok_or("A field is an object")?;
    if schema.is_none() {
        holder.insert("required".into(), required.into());
        return Ok(());
    }
    // Clarify's fields may say so themselves too.
    let field = holder.get_mut("properties").and_then(|fields| fields.get_mut(key)?.as_object_mut());
    field.into_iter().for_each(|field| field.retain(|keyword, value| keyword != "required" || !value.is_boolean()));
    let mut keys = holder.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
    if keys.contains(&key.into()) != required {
        keys.retain(|listed| listed != key);
        keys.extend(required.then(|| key.into()));
        // Draft 4 refuses an empty list.
        drop(if keys.is_empty() {
            holder.shift_remove("required")
        } else {
            holder.insert("required".into(), keys.into())
        });
    }
    Ok(())
}

/// The field's options, and the key under which those that are objects have their value.
fn options(field: &mut Value) -> Option<(&mut Vec<Value>, Option<&'static str>)> {
    let lists = [("options", Some("value")), ("enum", None), ("oneOf", Some("const")), ("anyOf", Some("const"))];
    let mut places = ["", "/items"].into_iter().flat_map(|at| lists.map(|(list, key)| (format!("{at}/{list}"), key)));
    let are_options = |listed: &Vec<Value>| listed.is_empty() || listed.iter().any(|one| option_value(one).is_some());
    let (place, key) =
        places.find(|(place, _)| field.pointer(place).and_then(Value::as_array).is_some_and(are_options))?;
    Some((field.pointer_mut(&place)?.as_array_mut()?, key))
}

fn option_value(option: &Value) -> Option<&str> {
    option.as_str().or_else(|| VALUE_KEYS.iter().find_map(|key| option.get(key))?.as_str())
}

fn rename_default(field: &mut Value, old: &str, new: &str) {
    for key in ["default", "default_value"] {
        let values = match field.get_mut(key) {
            Some(Value::Array(values)) => values.as_mut_slice(),
            Some(value) => std::slice::from_mut(value),
            None => continue,
        };
        values.iter_mut().filter(|value| *value == old).for_each(|value| *value = new.into());
    }
}
